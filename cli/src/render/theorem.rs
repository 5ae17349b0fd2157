//! The outcome of a search for a theorem, and its proof in the problem's own terms.

use std::io::{self, Write};

use prooflog_theorems::{Attempt, Inference, Instance, REFUTATION_FORMAT, Refutation, RefutationNode, Status};
use serde::Serialize;

use super::outline::{Outline, Step, Tint};
use super::phrase::{Phrase, bindings, clip, shorten};
use super::{Format, draw, json, text};

const LONGEST_NAME: usize = 100;

/// A [`Refutation`] with the size of its search. With no proof, it has no nodes.
#[derive(Serialize)]
pub struct Verdict<'a> {
    format: u32,
    problem: &'a str,
    status: Status,
    expanded: Option<u64>,
    nodes: &'a [RefutationNode],
    #[serde(skip)]
    notes: Vec<String>,
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn formulas_used(proof: &Refutation) -> String {
    format!("uses {}", proof.formulas().join(", "))
}

impl<'a> Verdict<'a> {
    /// The outcome of an attempt at the problem of this name.
    pub fn new(problem: &'a str, attempt: &'a Attempt) -> Self {
        let expanded = attempt.expanded.map(|goals| format!("{} expanded", counted(goals, "goal")));
        Verdict {
            format: REFUTATION_FORMAT,
            problem,
            status: attempt.status,
            expanded: attempt.expanded,
            nodes: attempt.proof.as_ref().map_or(&[], |proof| &proof.nodes),
            notes: expanded.into_iter().chain(attempt.proof.as_ref().map(formulas_used)).collect(),
        }
    }

    /// The line by which other tools know the outcome.
    pub fn status_line(&self) -> String {
        format!("% SZS status {} for {}", self.status, self.subject())
    }

    /// Writes the status and any proof.
    pub fn write(&self, out: &mut impl Write, format: Format) -> io::Result<()> {
        match format {
            Format::Text => self.write_text(out),
            Format::Json => json(out, self),
            _ => draw(out, self.problem, std::slice::from_ref(self), format),
        }
    }

    fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        let out = &mut io::BufWriter::new(out);
        writeln!(out, "{}", self.status_line())?;
        self.heading().iter().skip(1).try_for_each(|note| writeln!(out, "% {note}"))?;
        if self.proof_count() > 0 {
            writeln!(out, "% SZS output start Proof for {}", self.subject())?;
            text::tree(out, self, 0)?;
            writeln!(out, "% SZS output end Proof for {}", self.subject())?;
        }
        out.flush()
    }
}

/// `men_die (axiom): ~man(X) | mortal(X)`.
fn source(Instance { formula, role, clause, .. }: &Instance) -> String {
    format!("{} ({role}): {}", clip(formula, LONGEST_NAME), shorten(clause))
}

impl Outline for Verdict<'_> {
    fn subject(&self) -> Phrase<'_> {
        Phrase::plain(self.problem)
    }

    fn outcome(&self) -> String {
        self.status.to_string()
    }

    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn proof_count(&self) -> usize {
        usize::from(!self.nodes.is_empty())
    }

    fn proof_heading(&self, _: usize) -> String {
        format!("proof by contradiction, {}", counted(self.nodes.len() as u64, "inference"))
    }

    fn node_count(&self, _: usize) -> usize {
        self.nodes.len()
    }

    fn children(&self, _: usize, node: Option<usize>) -> &[usize] {
        node.map_or(&[0], |node| &self.nodes[node].children)
    }

    fn step(&self, _: usize, at: usize) -> Step<'_> {
        let node = &self.nodes[at];
        let (kind, tint, reason) = match &node.inference {
            Inference::Start(instance) => ("start", Tint::Rule, source(instance)),
            Inference::Extension(instance) if node.children.is_empty() => ("extension", Tint::Fact, source(instance)),
            Inference::Extension(instance) => ("extension", Tint::Rule, source(instance)),
            Inference::Reduction { ancestor } => {
                let assumed = shorten(&self.nodes[*ancestor].literal);
                ("reduction", Tint::Other, format!("the assumption above that {assumed} is false"))
            }
            Inference::Lemma { .. } => ("lemma", Tint::Other, "its earlier proof".into()),
        };
        Step {
            atom: Phrase::plain(&node.literal),
            kind,
            tint,
            probability: node.probability,
            clause: Some(reason),
            bindings: node.inference.instance().and_then(|instance| bindings(&instance.bindings)),
            alternatives: Vec::new(),
        }
    }
}
