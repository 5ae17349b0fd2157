//! One learning curve, as inline SVG.

use std::io::{self, Write};

use crate::render::figure;
use crate::render::markup::escape;

/// The plot's left, right, top and bottom, in a picture of 320 by 150.
const FRAME: [f64; 4] = [62.0, 312.0, 8.0, 128.0];
/// A longer curve is drawn as the means of runs of points.
const MOST_POINTS: usize = 250;

/// `points` are pairs of step and value, and there is at least one.
pub fn write(out: &mut impl Write, name: &str, points: &[[f64; 2]]) -> io::Result<()> {
    let [left, right, top, bottom] = FRAME;
    let mean =
        |run: &[[f64; 2]]| [0, 1].map(|axis| run.iter().map(|point| point[axis]).sum::<f64>() / run.len() as f64);
    let drawn: Vec<[f64; 2]> = points.chunks(points.len().div_ceil(MOST_POINTS)).map(mean).collect();
    let range = |points: &[[f64; 2]], axis: usize| {
        let values = points.iter().map(|point| point[axis]);
        values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
    };
    let (steps, values) = (range(points, 0), range(&drawn, 1));
    let share = |value: f64, [low, high]: [f64; 2]| if high > low { (value - low) / (high - low) } else { 0.5 };
    let place = |&[step, value]: &[f64; 2]| {
        [left + (right - left) * share(step, steps), bottom + (top - bottom) * share(value, values)]
    };
    let line: Vec<String> = drawn.iter().map(place).map(|[x, y]| format!("{x:.1},{y:.1}")).collect();

    let (name, last) = (escape(name), figure(points[points.len() - 1][1]));
    write!(out, "<figure><figcaption>{name} <small>last {last}</small></figcaption>")?;
    write!(out, r#"<svg viewBox="0 0 320 150" role="img" aria-label="{name} by step">"#)?;
    write!(out, r#"<path d="M{left} {top}V{bottom}H{right}"/><polyline points="{}"/>"#, line.join(" "))?;
    let [x, y] = place(&drawn[drawn.len() - 1]);
    write!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.5"/>"#)?;
    let labels = [
        (left - 5.0, place(&[0.0, values[1]])[1] + 4.0, "end", figure(values[1])),
        (left - 5.0, bottom, "end", if values[0] < values[1] { figure(values[0]) } else { String::new() }),
        (left, bottom + 16.0, "start", format!("step {}", figure(steps[0]))),
        (right, bottom + 16.0, "end", figure(steps[1])),
    ];
    for (x, y, anchor, label) in labels {
        write!(out, r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{label}</text>"#)?;
    }
    writeln!(out, "</svg></figure>")
}
