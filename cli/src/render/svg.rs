//! Proofs as a picture. A tree that fits a page is drawn from the top down, and any other as an outline.

use std::io::{self, Write};

use super::markup::{COLOURS, data_uri, escape};
use super::outline::{DEEPEST_INDENT, Outline, Row};

// All in pixels. Glyphs of a monospace font are 0.6 of its size wide.
const FONT: f64 = 13.0;
const SMALL_FONT: f64 = 11.0;
const LINE: f64 = 17.0;
const PADDING: f64 = 8.0;
const GAP: f64 = 16.0;
const INDENT: f64 = 28.0;
const PICTURE: f64 = 42.0;
const WIDEST_TREE: f64 = 1400.0;

const STYLE: &str = "text { font-family: 'DejaVu Sans Mono', Menlo, Consolas, monospace; white-space: pre; }
text { fill: var(--ink); } .small { fill: var(--faint); } path, rect { stroke: var(--line); }
rect { fill: var(--other); } .paper { fill: var(--paper); stroke: none; }
.rule { fill: var(--rule); } .fact { fill: var(--fact); } .neural { fill: var(--neural); }";

/// The rectangle of one row.
struct Card<'a> {
    row: Row<'a>,
    /// The atom, then smaller lines.
    lines: Vec<String>,
    x: f64,
    y: f64,
    width: f64,
    height: f64,
}

impl<'a> Card<'a> {
    fn new(row: Row<'a>) -> Self {
        let lines: Vec<_> = [row.step.atom.to_string()]
            .into_iter()
            .chain(row.step.clause.clone())
            .chain([row.caption_with_depth()])
            .collect();
        let pictures = row.step.atom.pictures().count() as f64;
        let widths = lines.iter().enumerate().map(|(at, line)| width(line, if at == 0 { FONT } else { SMALL_FONT }));
        let width = widths.fold(pictures * PICTURE, f64::max) + 2.0 * PADDING;
        let height = lines.len() as f64 * LINE + pictures.min(1.0) * PICTURE + 1.5 * PADDING;
        Card { row, lines, x: 0.0, y: 0.0, width, height }
    }
}

/// East Asian characters and emoji take two cells.
fn width(text: &str, font: f64) -> f64 {
    let cells = text.chars().map(|c| if c >= '\u{2e80}' || ('\u{1100}'..'\u{1200}').contains(&c) { 2.0 } else { 1.0 });
    (cells.sum::<f64>() * 0.61 * font).ceil()
}

/// Centres each card over its children, and gives the edges. Gives nothing if the tree is too wide or deep.
fn top_down(cards: &mut [Card], top: f64) -> Option<String> {
    let (mut below, mut spans) = (vec![0.0; cards.len()], vec![0.0; cards.len()]);
    let (mut total, mut heights) = (0.0, [0.0; DEEPEST_INDENT + 1]);
    for (at, card) in cards.iter().enumerate().rev() {
        spans[at] = (card.width + GAP).max(below[at]);
        *card.row.parent.map_or(&mut total, |parent| &mut below[parent]) += spans[at];
        let height = heights.get_mut(card.row.depth)?;
        *height = card.height.max(*height);
    }
    if total > WIDEST_TREE {
        return None;
    }
    // Where the next child of each card, or the next root, begins.
    let (mut next, mut next_root, mut edges) = (vec![0.0; cards.len()], GAP / 2.0, String::new());
    for at in 0..cards.len() {
        let Row { parent, depth, .. } = cards[at].row;
        let start = parent.map_or(&mut next_root, |parent| &mut next[parent]);
        let centre = *start + spans[at] / 2.0;
        *start += spans[at];
        next[at] = centre - below[at] / 2.0;
        let y = top + heights[..depth].iter().map(|height| height + 2.0 * GAP).sum::<f64>();
        (cards[at].x, cards[at].y) = (centre - cards[at].width / 2.0, y);
        if let Some(above) = parent.map(|parent| &cards[parent]) {
            edges += &format!("M{} {}V{}H{centre}V{y}", above.x + above.width / 2.0, above.y + above.height, y - GAP);
        }
    }
    Some(edges)
}

/// Puts each card on a line of its own, and gives the edges.
fn indented(cards: &mut [Card], mut y: f64) -> String {
    let mut edges = String::new();
    for at in 0..cards.len() {
        let Row { parent, depth, .. } = cards[at].row;
        let x = GAP + INDENT * depth.min(DEEPEST_INDENT + 1) as f64;
        (cards[at].x, cards[at].y) = (x, y);
        if let Some(above) = parent.map(|parent| &cards[parent]) {
            edges += &format!("M{} {}V{}H{x}", x - INDENT / 2.0, above.y + above.height, y + LINE);
        }
        y += cards[at].height + PADDING;
    }
    edges
}

/// The elements so far, and the corner that they reach.
#[derive(Default)]
struct Canvas {
    body: Vec<u8>,
    right: f64,
    bottom: f64,
}

impl Canvas {
    fn text(&mut self, x: f64, top: f64, font: f64, text: &str) -> io::Result<()> {
        (self.right, self.bottom) = (self.right.max(x + width(text, font)), self.bottom.max(top + LINE));
        let class = if font < FONT { r#" class="small""# } else { "" };
        writeln!(self.body, r#"<text x="{x}" y="{}" font-size="{font}"{class}>{}</text>"#, top + FONT, escape(text))
    }

    fn card(&mut self, &Card { ref row, ref lines, x, y, width, height }: &Card) -> io::Result<()> {
        (self.right, self.bottom) = (self.right.max(x + width), self.bottom.max(y + height));
        // The attributes serve viewers that know no CSS variables.
        let place = format!(r#"x="{x}" y="{y}" width="{width}" height="{height}""#);
        writeln!(self.body, r#"<rect class="{}" {place} rx="6" fill="white" stroke="grey"/>"#, row.step.tint.class())?;
        let (left, mut top) = (x + PADDING, y + 0.75 * PADDING);
        for (at, line) in lines.iter().enumerate() {
            self.text(left, top, if at == 0 { FONT } else { SMALL_FONT }, line)?;
            top += LINE;
        }
        for (at, picture) in row.step.atom.pictures().enumerate() {
            let (x, side, uri) = (left + at as f64 * PICTURE, PICTURE - 2.0, data_uri(picture)?);
            writeln!(self.body, r#"<image x="{x}" y="{}" width="{side}" height="{side}" href="{uri}"/>"#, top + 2.0)?;
        }
        Ok(())
    }

    fn answer(&mut self, answer: &impl Outline) -> io::Result<()> {
        self.bottom += GAP;
        for (at, line) in answer.heading().iter().enumerate() {
            self.text(GAP, self.bottom, if at == 0 { FONT } else { SMALL_FONT }, line)?;
        }
        for position in 0..answer.proof_count() {
            self.text(GAP, self.bottom + PADDING, SMALL_FONT, &answer.proof_heading(position))?;
            let mut cards: Vec<Card> = answer.rows(position).map(Card::new).collect();
            let top = self.bottom + PADDING;
            let edges = top_down(&mut cards, top).unwrap_or_else(|| indented(&mut cards, top));
            writeln!(self.body, r#"<path d="{edges}" fill="none" stroke="grey" stroke-width="1.5"/>"#)?;
            cards.iter().try_for_each(|card| self.card(card))?;
        }
        Ok(())
    }
}

pub fn write(out: &mut impl Write, title: &str, answers: &[impl Outline]) -> io::Result<()> {
    let mut canvas = Canvas::default();
    answers.iter().try_for_each(|answer| canvas.answer(answer))?;
    let (width, height) = ((canvas.right + GAP).ceil(), (canvas.bottom + GAP).ceil());
    let size = format!(r#"width="{width}" height="{height}""#);
    writeln!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}" role="img">"#)?;
    writeln!(out, "<title>{}</title>", escape(&super::phrase::shorten(title)))?;
    writeln!(out, "<style>\n{COLOURS}@supports (fill: var(--ink)) {{\n{STYLE}\n}}\n</style>")?;
    writeln!(out, r#"<rect class="paper" {size} rx="8" fill="white"/>"#)?;
    writeln!(out, r#"<g font-family="monospace">"#)?;
    out.write_all(&canvas.body)?;
    writeln!(out, "</g>\n</svg>")
}
