//! The outline of a query's proofs.

use prooflog_experiment::Explanation;
use prooflog_logic::NodeKind;

use super::outline::{LONGEST_NOTE, Outline, Step, Tint, figure};
use super::phrase::{Phrase, bindings, clip, shorten};

/// The most probable alternatives of a step are listed, and the others summed.
const ALTERNATIVES: usize = 5;

impl Outline for Explanation {
    fn subject(&self) -> Phrase<'_> {
        Phrase::new(&self.proofs.goal, self)
    }

    /// The query's probability, and how it was got.
    fn outcome(&self) -> String {
        let Explanation { proofs, verdict, .. } = self;
        let verdict = verdict.as_ref().map_or(String::new(), |verdict| format!("{verdict}, "));
        let unproved = if proofs.proofs.is_empty() { "no proof, " } else { "" };
        clip(
            &format!("{verdict}{unproved}probability {} ({})", figure(proofs.probability), proofs.estimate),
            LONGEST_NOTE,
        )
    }

    fn notes(&self) -> &[String] {
        &self.notes
    }

    fn proof_count(&self) -> usize {
        self.proofs.proofs.len()
    }

    /// `proof 1, probability 0.6`, with the answer if the query has variables.
    fn proof_heading(&self, position: usize) -> String {
        let proof = &self.proofs.proofs[position];
        let heading = format!("proof {}, probability {}", position + 1, figure(proof.probability));
        match proof.answer == self.proofs.goal {
            true => heading,
            false => format!("{heading}: {}", Phrase::new(&proof.answer, self)),
        }
    }

    fn node_count(&self, proof: usize) -> usize {
        self.proofs.proofs[proof].nodes.len()
    }

    fn children(&self, proof: usize, node: Option<usize>) -> &[usize] {
        let proof = &self.proofs.proofs[proof];
        node.map_or(&proof.roots, |node| &proof.nodes[node].children)
    }

    fn step(&self, proof: usize, at: usize) -> Step<'_> {
        let node = &self.proofs.proofs[proof].nodes[at];
        let (kind, tint) = match node.kind {
            NodeKind::Fact => ("fact", Tint::Fact),
            NodeKind::Rule => ("rule", Tint::Rule),
            NodeKind::Neural => ("neural", Tint::Neural),
            NodeKind::Builtin => ("built-in", Tint::Other),
            NodeKind::Helper => ("helper", Tint::Other),
            NodeKind::Left => ("left branch", Tint::Other),
            NodeKind::Right => ("right branch", Tint::Other),
            NodeKind::Call => ("call", Tint::Other),
        };
        let shows_clause = node.kind != NodeKind::Neural;
        Step {
            atom: Phrase::new(&node.atom, self),
            kind,
            tint,
            probability: node.probability,
            clause: node.clause.as_deref().filter(|&clause| shows_clause && clause != node.atom).map(shorten),
            bindings: bindings(&node.bindings).filter(|_| shows_clause),
            alternatives: self.alternatives.get(&(proof, at)).map_or(Vec::new(), |all| best(all, self)),
        }
    }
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
