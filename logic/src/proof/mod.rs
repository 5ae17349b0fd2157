//! Proof trees: what they hold, how a derivation becomes one, and how one is checked.
//!
//! A proof is plain text, so it does not depend on the order in which a program was loaded. Its nodes
//! lie in one list and point to their children, so that no reader of it needs deep recursion.

mod build;
mod check;

use std::collections::BTreeMap;

pub use check::CheckError;
pub(crate) use check::clause_named;
use serde::{Deserialize, Serialize};

use crate::{Clause, Term, Terms};

/// The version of the stored form of a [`ProofSet`].
pub const PROOF_FORMAT: u32 = 1;

/// What justifies a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NodeKind {
    /// A clause with no body.
    Fact,
    /// A clause whose body atoms are the children.
    Rule,
    /// One output of a neural predicate.
    Neural,
    /// A built-in, which the checker runs.
    Builtin,
    /// A predicate of the program that runs as ordinary Prolog, which the checker runs.
    Helper,
    /// The left side of a disjunction, whose atoms are the children.
    Left,
    /// The right side of one.
    Right,
    /// `call/N`, whose goal's atoms are the children.
    Call,
}

impl NodeKind {
    pub(crate) fn of(clause: Clause) -> Self {
        match (clause.neural_output(), clause.is_fact()) {
            (Some(_), _) => NodeKind::Neural,
            (None, true) => NodeKind::Fact,
            (None, false) => NodeKind::Rule,
        }
    }
}

/// One proved atom.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProofNode {
    /// The atom as the finished proof instantiates it.
    pub atom: String,
    /// What justifies it.
    pub kind: NodeKind,
    /// The clause, for a fact, rule or neural output.
    pub clause: Option<String>,
    /// The value of each named variable of the clause.
    pub bindings: BTreeMap<String, String>,
    /// The probability of the step that began here; 1 inside a step.
    pub probability: f64,
    /// The positions of the children in [`Proof::nodes`].
    pub children: Vec<usize>,
}

impl ProofNode {
    /// A childless node with probability 1 for `atom`, by `clause` with `values` for its variables by number.
    pub fn by_clause(terms: &Terms, atom: Term, clause: Clause, values: &[Term]) -> Self {
        let named = clause.variable_names().iter().zip(values).filter(|(name, _)| *name != "_");
        ProofNode {
            clause: Some(clause.to_string()),
            bindings: named.map(|(name, &value)| (name.clone(), terms.display(value).to_string())).collect(),
            ..Self::bare(terms, atom, NodeKind::of(clause))
        }
    }

    /// A childless node with probability 1 and no clause.
    pub fn bare(terms: &Terms, atom: Term, kind: NodeKind) -> Self {
        let atom = terms.display(atom).to_string();
        ProofNode { atom, kind, clause: None, bindings: BTreeMap::new(), probability: 1.0, children: Vec::new() }
    }
}

/// One successful derivation, as a tree for each atom of the query.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Proof {
    /// The query as this proof instantiates it.
    pub answer: String,
    /// The product of the nodes' probabilities.
    pub probability: f64,
    /// The positions of the query's atoms in `nodes`.
    pub roots: Vec<usize>,
    /// The nodes in pre-order, which is the order of resolution.
    pub nodes: Vec<ProofNode>,
}

impl Proof {
    /// Links nodes given in pre-order, each with its number of children.
    pub fn from_preorder(answer: String, preorder: impl IntoIterator<Item = (ProofNode, usize)>) -> Self {
        let mut proof = Proof { answer, probability: 1.0, roots: Vec::new(), nodes: Vec::new() };
        // One entry for each child still to come, holding its parent.
        let mut parents: Vec<usize> = Vec::new();
        for (at, (node, children)) in preorder.into_iter().enumerate() {
            parents.pop().map_or(&mut proof.roots, |parent| &mut proof.nodes[parent].children).push(at);
            parents.extend(std::iter::repeat_n(at, children));
            proof.probability *= node.probability;
            proof.nodes.push(node);
        }
        proof
    }
}

/// The best proofs of one query, with its probability: the stored form of an answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProofSet {
    /// [`PROOF_FORMAT`] when it was written.
    pub format: u32,
    /// The query.
    pub goal: String,
    /// The query's success probability, over all its proofs and not only those listed.
    pub probability: f64,
    /// Whether `probability` is exact.
    pub exact: bool,
    /// How `probability` was got, in words.
    pub estimate: String,
    /// Whether the proofs hold in the least model, where bodies have no order, and not by Prolog's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub least_model: bool,
    /// The most probable first.
    pub proofs: Vec<Proof>,
}

impl ProofSet {
    /// Proofs of `goal` with its exact probability.
    pub fn exact(goal: String, probability: f64, proofs: Vec<Proof>) -> Self {
        ProofSet {
            format: PROOF_FORMAT,
            goal,
            probability,
            exact: true,
            estimate: "exact".into(),
            least_model: false,
            proofs,
        }
    }
}
