//! Proofs for people to read, in six formats.
//!
//! JSON is the stored form and leaves nothing out. The others draw the same outline, in which long terms are
//! shortened. A proof may be thousands of nodes deep, so nothing here recurses.

mod answers;
mod dot;
pub(crate) mod html;
mod latex;
pub(crate) mod markup;
mod outline;
mod phrase;
mod query;
mod svg;
mod text;
pub(crate) mod theorem;

use std::io::{self, Write};

pub use answers::{write_answers, write_ranking};
use outline::Outline;
pub(crate) use outline::figure;
use prooflog_experiment::Explanation;
use serde::Serialize;

/// How proofs are written.
#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An indented tree
    #[default]
    Text,
    /// The whole proof, as `check` reads it
    Json,
    /// A Graphviz graph
    Dot,
    /// A picture
    Svg,
    /// One page that needs no other file
    Html,
    /// A LaTeX document of `forest` trees
    Latex,
}

/// Writes the proofs of one query.
pub fn write(out: &mut impl Write, explanation: &Explanation, format: Format) -> io::Result<()> {
    match format {
        Format::Json => json(out, &Stored::of(explanation)),
        _ => write_ranked(out, &explanation.proofs.goal, std::slice::from_ref(explanation), format),
    }
}

/// Writes several answers to the question `title` as one document. In JSON it is an array.
fn write_ranked(out: &mut impl Write, title: &str, answers: &[Explanation], format: Format) -> io::Result<()> {
    match format {
        Format::Json => json(out, &answers.iter().map(Stored::of).collect::<Vec<_>>()),
        _ => draw(out, title, answers, format),
    }
}

/// Writes any format but JSON.
fn draw(out: &mut impl Write, title: &str, answers: &[impl Outline], format: Format) -> io::Result<()> {
    let out = &mut io::BufWriter::new(out);
    match format {
        Format::Dot => dot::write(out, answers),
        Format::Svg => svg::write(out, title, answers),
        Format::Html => html::write(out, title, answers),
        Format::Latex => latex::write(out, answers),
        Format::Text | Format::Json => text::write(out, answers),
    }?;
    out.flush()
}

/// A proof set with the keys that the checker passes over.
#[derive(Serialize)]
struct Stored<'a> {
    #[serde(flatten)]
    proofs: &'a prooflog_logic::ProofSet,
    #[serde(skip_serializing_if = "Option::is_none")]
    verdict: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    notes: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    alternatives: Vec<Alternative<'a>>,
}

#[derive(Serialize)]
struct Alternative<'a> {
    proof: usize,
    node: usize,
    action: &'a str,
    probability: f64,
}

impl<'a> Stored<'a> {
    fn of(Explanation { proofs, verdict, notes, alternatives, .. }: &'a Explanation) -> Self {
        let alternatives = alternatives.iter().flat_map(|(&(proof, node), actions)| {
            actions.iter().map(move |&(ref action, probability)| Alternative { proof, node, action, probability })
        });
        Stored { proofs, verdict: verdict.as_deref(), notes, alternatives: alternatives.collect() }
    }
}

fn json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    serde_json::to_writer_pretty(&mut out, value)?;
    writeln!(out)?;
    out.flush()
}
