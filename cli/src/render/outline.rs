//! What every drawn format shows of a proof, as a list of rows.

use prooflog_agent::Explanation;
use prooflog_logic::{NodeKind, ProofNode};

use super::phrase::{Phrase, clip, shorten};

/// Rows below this depth are not indented further, and show their depth as a number.
pub const DEEPEST_INDENT: usize = 12;
/// The most probable alternatives of a step are listed, and the others summed.
const ALTERNATIVES: usize = 5;
pub const LONGEST_NOTE: usize = 600;

/// One node of a proof. Rows come in pre-order.
pub struct Row<'a> {
    /// The parent's position among the rows.
    pub parent: Option<usize>,
    pub depth: usize,
    /// Whether no sibling follows.
    pub last: bool,
    pub node: &'a ProofNode,
    pub atom: Phrase<'a>,
    /// The most probable first.
    pub alternatives: Vec<(String, f64)>,
}

/// The rows of one of the proofs, made as they are asked for.
pub fn rows(explanation: &Explanation, position: usize) -> impl Iterator<Item = Row<'_>> {
    fn entries(nodes: &[usize], parent: Option<usize>, depth: usize) -> impl Iterator<Item = Entry> {
        nodes.iter().rev().enumerate().map(move |(after, &node)| (node, parent, depth, after == 0))
    }
    type Entry = (usize, Option<usize>, usize, bool);
    let proof = &explanation.proofs.proofs[position];
    let mut pending: Vec<Entry> = entries(&proof.roots, None, 0).collect();
    (0..).map_while(move |row| {
        let (at, parent, depth, last) = pending.pop()?;
        let node = &proof.nodes[at];
        pending.extend(entries(&node.children, Some(row), depth + 1));
        let alternatives =
            explanation.alternatives.get(&(position, at)).map_or(Vec::new(), |all| best(all, explanation));
        Some(Row { parent, depth, last, node, atom: Phrase::new(&node.atom, explanation), alternatives })
    })
}

fn best(actions: &[(String, f64)], explanation: &Explanation) -> Vec<(String, f64)> {
    let mut actions: Vec<_> = actions.iter().collect();
    actions.sort_by(|a, b| b.1.total_cmp(&a.1));
    let others = if actions.len() > ALTERNATIVES + 1 { actions.split_off(ALTERNATIVES) } else { Vec::new() };
    let rest = (format!("{} others", others.len()), others.iter().map(|action| action.1).sum());
    let listed =
        actions.iter().map(|(action, probability)| (Phrase::new(action, explanation).to_string(), *probability));
    listed.chain((!others.is_empty()).then_some(rest)).collect()
}

impl Row<'_> {
    pub fn kind(&self) -> &'static str {
        match self.node.kind {
            NodeKind::Fact => "fact",
            NodeKind::Rule => "rule",
            NodeKind::Neural => "neural",
            NodeKind::Builtin => "built-in",
            NodeKind::Helper => "helper",
            NodeKind::Left => "left branch",
            NodeKind::Right => "right branch",
            NodeKind::Call => "call",
        }
    }

    /// The kind, with the step's probability unless it is 1.
    pub fn caption(&self) -> String {
        match self.node.probability {
            1.0 => self.kind().into(),
            probability => format!("{}, p = {}", self.kind(), figure(probability)),
        }
    }

    /// The caption, with the depth where indentation no longer shows it.
    pub fn caption_with_depth(&self) -> String {
        if self.depth > DEEPEST_INDENT { format!("{}, depth {}", self.caption(), self.depth) } else { self.caption() }
    }

    /// The clause, unless the atom says it all.
    pub fn clause(&self) -> Option<String> {
        let clause = self.node.clause.as_ref();
        clause
            .filter(|&clause| *clause != self.node.atom && self.node.kind != NodeKind::Neural)
            .map(|clause| shorten(clause))
    }

    /// `X = a, Y = b`, where the clause is shown.
    pub fn bindings(&self) -> Option<String> {
        let bindings = self.node.bindings.iter().map(|(name, value)| format!("{name} = {value}"));
        let shown = !self.node.bindings.is_empty() && self.node.kind != NodeKind::Neural;
        shown.then(|| shorten(&bindings.collect::<Vec<_>>().join(", ")))
    }
}

/// The query's probability, and how it was got.
pub fn outcome(Explanation { proofs, verdict, .. }: &Explanation) -> String {
    let verdict = verdict.as_ref().map_or(String::new(), |verdict| format!("{verdict}, "));
    let unproved = if proofs.proofs.is_empty() { "no proof, " } else { "" };
    clip(&format!("{verdict}{unproved}probability {} ({})", figure(proofs.probability), proofs.estimate), LONGEST_NOTE)
}

/// The query with its outcome, and then the notes, one a line.
pub fn heading(explanation: &Explanation) -> Vec<String> {
    let first = format!("{}: {}", Phrase::new(&explanation.proofs.goal, explanation), outcome(explanation));
    [first].into_iter().chain(explanation.notes.iter().map(|note| clip(note, LONGEST_NOTE))).collect()
}

/// `proof 1, probability 0.6`, with the answer if the query has variables.
pub fn proof_heading(explanation: &Explanation, position: usize) -> String {
    let proof = &explanation.proofs.proofs[position];
    let heading = format!("proof {}, probability {}", position + 1, figure(proof.probability));
    match proof.answer == explanation.proofs.goal {
        true => heading,
        false => format!("{heading}: {}", Phrase::new(&proof.answer, explanation)),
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
