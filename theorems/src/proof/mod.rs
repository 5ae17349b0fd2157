//! Connection proofs in a problem's own terms: what they hold, how a derivation becomes one, and how one is checked.

mod build;
mod check;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Role, Status};

/// The version of the stored form of a [`Refutation`].
pub const REFUTATION_FORMAT: u32 = 1;

/// Why a proof could not be made, or does not hold.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProofError {
    /// The derivation is not one of this program, or replaying it passed a limit.
    #[error(transparent)]
    Replay(#[from] prooflog_logic::SolveError),
    /// The search that was to find it failed.
    #[error(transparent)]
    Search(#[from] prooflog_env::Error),
    /// Its terms share so much that they cannot be written out.
    #[error("the proof passes the limit of {0} symbols when it is written out")]
    TooLarge(usize),
    /// A later version wrote it.
    #[error("the proof has format {0}, and this version reads formats up to {REFUTATION_FORMAT}")]
    Format(u32),
    /// One of its nodes is at fault.
    #[error("node {node}: {message}")]
    Invalid {
        /// The node's position in [`Refutation::nodes`].
        node: usize,
        /// The fault.
        message: String,
    },
}

/// An instance of one of the problem's clauses.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Instance {
    /// The name of the formula that the clause comes from, or of the axiom of equality.
    pub formula: String,
    /// Why the clause may be used.
    pub role: Role,
    /// The clause.
    pub clause: String,
    /// The value of each of its variables.
    pub bindings: BTreeMap<String, String>,
}

/// Why a node's literal holds, given that the literals above it do not.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "rule", rename_all = "snake_case")]
pub enum Inference {
    /// The literal is `$false`, and the children are the complements of all the literals of the instance.
    Start(Instance),
    /// The literal is in the instance, and the children are the complements of its other literals.
    Extension(Instance),
    /// The literal is the complement of one above it.
    Reduction {
        /// That one's position in [`Refutation::nodes`].
        ancestor: usize,
    },
    /// The literal was shown before, by an earlier sibling of this node or of one above it.
    Lemma {
        /// That sibling's position in [`Refutation::nodes`].
        sibling: usize,
    },
}

/// One literal that a proof shows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RefutationNode {
    /// The literal in TPTP syntax. A variable is the same one throughout the proof, and any value will do for it.
    pub literal: String,
    /// Why it holds.
    #[serde(flatten)]
    pub inference: Inference,
    /// The probability with which the search took this step; 1 where it had no choice to make.
    pub probability: f64,
    /// The positions of the children in [`Refutation::nodes`].
    pub children: Vec<usize>,
}

/// A proof that a problem's clauses contradict each other: the stored form of a theorem.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refutation {
    /// [`REFUTATION_FORMAT`] when it was written.
    pub format: u32,
    /// The problem's name. The checker goes by the problem's content, so the file may be renamed.
    pub problem: String,
    /// What the proof shows.
    pub status: Status,
    /// The nodes in pre-order. The first is the start.
    pub nodes: Vec<RefutationNode>,
}

impl Inference {
    /// The clause that it uses, if any.
    pub fn instance(&self) -> Option<&Instance> {
        match self {
            Inference::Start(instance) | Inference::Extension(instance) => Some(instance),
            Inference::Reduction { .. } | Inference::Lemma { .. } => None,
        }
    }
}

impl Refutation {
    /// The names of the problem's formulas that it uses, in order of first use.
    pub fn formulas(&self) -> Vec<&str> {
        let mut seen = hashbrown::HashSet::new();
        let given = self.instances().filter(|instance| instance.role != Role::Equality);
        given.map(|instance| instance.formula.as_str()).filter(|&name| seen.insert(name)).collect()
    }

    fn instances(&self) -> impl Iterator<Item = &Instance> {
        self.nodes.iter().filter_map(|node| node.inference.instance())
    }

    /// What these nodes show of a problem, if they hold.
    fn shown_status(&self, has_conjecture: bool) -> Status {
        match self.instances().any(|instance| instance.role == Role::NegatedConjecture) {
            _ if !has_conjecture => Status::Unsatisfiable,
            true => Status::Theorem,
            false => Status::ContradictoryAxioms,
        }
    }
}
