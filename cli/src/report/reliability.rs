//! A reliability plot, as inline SVG: how often answers are right, against the probability that they were given.

use std::io::{self, Write};

/// The plot's left and bottom edges and its side, in a picture of 320 by 290.
const LEFT: f64 = 56.0;
const BOTTOM: f64 = 250.0;
const SIDE: f64 = 236.0;

/// Each row has a bin's mean probability, the share of it that is right, and its size.
pub fn write(out: &mut impl Write, rows: &[(String, Vec<f64>)]) -> io::Result<()> {
    let right = LEFT + SIDE;
    let top = BOTTOM - SIDE;
    write!(out, r#"<div class="curves"><figure><figcaption>Calibrated answers lie on the diagonal</figcaption>"#)?;
    write!(out, r#"<svg viewBox="0 0 320 290" role="img" aria-label="reliability plot">"#)?;
    write!(out, r#"<path d="M{LEFT} {top}V{BOTTOM}H{right}M{LEFT} {BOTTOM}L{right} {top}"/>"#)?;

    let total: f64 = rows.iter().map(|(_, bin)| bin[2]).sum();
    for (_, bin) in rows {
        let x = LEFT + SIDE * bin[0];
        let y = BOTTOM - SIDE * bin[1];
        let radius = 2.0 + 9.0 * (bin[2] / total).sqrt();
        write!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}"><title>{} queries</title></circle>"#, bin[2])?;
    }
    let labels = [
        (LEFT - 6.0, top + 4.0, "end", "1"),
        (LEFT - 6.0, BOTTOM - SIDE / 2.0, "end", "right"),
        (LEFT - 6.0, BOTTOM + 16.0, "end", "0"),
        (LEFT + SIDE / 2.0, BOTTOM + 16.0, "middle", "probability"),
        (right, BOTTOM + 16.0, "middle", "1"),
    ];
    for (x, y, anchor, label) in labels {
        write!(out, r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{label}</text>"#)?;
    }
    writeln!(out, "</svg></figure></div>")
}
