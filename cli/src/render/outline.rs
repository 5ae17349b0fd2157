//! What every drawn format shows of a proof, as a list of rows.

use super::phrase::{Phrase, clip};

/// Rows below this depth are not indented further, and show their depth as a number.
pub const DEEPEST_INDENT: usize = 12;
pub const LONGEST_NOTE: usize = 600;

/// A question with its outcome and its proofs, of which there may be none.
pub trait Outline {
    /// What was asked.
    fn subject(&self) -> Phrase<'_>;

    /// What came of it, in a few words.
    fn outcome(&self) -> String;

    fn notes(&self) -> &[String];

    fn proof_count(&self) -> usize;

    fn proof_heading(&self, proof: usize) -> String;

    fn node_count(&self, proof: usize) -> usize;

    /// The nodes below this one, or with none the roots.
    fn children(&self, proof: usize, node: Option<usize>) -> &[usize];

    fn step(&self, proof: usize, node: usize) -> Step<'_>;

    /// The subject with its outcome, and then the notes, one a line.
    fn heading(&self) -> Vec<String> {
        let first = format!("{}: {}", self.subject(), self.outcome());
        [first].into_iter().chain(self.notes().iter().map(|note| clip(note, LONGEST_NOTE))).collect()
    }

    /// The rows of one of the proofs in pre-order, made as they are asked for.
    fn rows(&self, proof: usize) -> impl Iterator<Item = Row<'_>> {
        let mut pending: Vec<Place> = Place::of(self.children(proof, None), None, 0).collect();
        (0..).map_while(move |row| {
            let Place { node, parent, depth, last } = pending.pop()?;
            let children = self.children(proof, Some(node));
            pending.extend(Place::of(children, Some(row), depth + 1));
            Some(Row { parent, depth, last, is_leaf: children.is_empty(), step: self.step(proof, node) })
        })
    }
}

/// Where a node's row will stand.
struct Place {
    node: usize,
    parent: Option<usize>,
    depth: usize,
    last: bool,
}

impl Place {
    /// The places of siblings, from the last to the first.
    fn of(siblings: &[usize], parent: Option<usize>, depth: usize) -> impl Iterator<Item = Place> {
        siblings.iter().rev().enumerate().map(move |(after, &node)| Place { node, parent, depth, last: after == 0 })
    }
}

/// The colour of a row.
#[derive(Clone, Copy)]
pub enum Tint {
    Rule,
    Fact,
    Neural,
    Other,
}

impl Tint {
    /// Its name in the style sheets.
    pub fn class(self) -> &'static str {
        match self {
            Tint::Rule => "rule",
            Tint::Fact => "fact",
            Tint::Neural => "neural",
            Tint::Other => "other",
        }
    }
}

/// What one node shows.
pub struct Step<'a> {
    pub atom: Phrase<'a>,
    /// The kind of inference.
    pub kind: &'static str,
    pub tint: Tint,
    pub probability: f64,
    /// What the atom holds by, unless it says it all.
    pub clause: Option<String>,
    /// `X = a, Y = b`, where the clause is shown.
    pub bindings: Option<String>,
    /// The most probable first.
    pub alternatives: Vec<(String, f64)>,
}

/// One node of a proof, in its place.
pub struct Row<'a> {
    /// The parent's position among the rows.
    pub parent: Option<usize>,
    pub depth: usize,
    /// Whether no sibling follows.
    pub last: bool,
    pub is_leaf: bool,
    pub step: Step<'a>,
}

impl Row<'_> {
    /// The kind, with the step's probability unless it is 1.
    pub fn caption(&self) -> String {
        match self.step.probability {
            1.0 => self.step.kind.into(),
            probability => format!("{}, p = {}", self.step.kind, figure(probability)),
        }
    }

    /// The caption, with the depth where indentation no longer shows it.
    pub fn caption_with_depth(&self) -> String {
        if self.depth > DEEPEST_INDENT { format!("{}, depth {}", self.caption(), self.depth) } else { self.caption() }
    }
}

/// A number to about four digits. Only a whole number is shown as one.
pub fn figure(value: f64) -> String {
    match value.abs() {
        size if size.fract() == 0.0 && size < 1e15 => format!("{value}"),
        size if !(1e-3..1e15).contains(&size) => format!("{value:.2e}"),
        size if size < 10.0 => format!("{value:.4}"),
        _ => format!("{value:.1}"),
    }
}
