//! The `[policy]` table of a recipe.

use prooflog_experiment::{Error, Result, require};
use prooflog_logic::Program;
use serde::{Deserialize, Serialize};

/// The widest layer for which a [`Tape`](super::tape::Tape) does the work on the CPU. Past it the matrix products are
/// most of the time, and libtorch shares those among threads.
const TAPED_WIDTH: u16 = 128;

/// How an atom's embedding is made from those of its predicate and arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AtomEncoder {
    /// The predicate, plus the first argument, minus the second, and so on by turns.
    TransE,
    /// A network with one hidden layer over all of them side by side.
    Mlp,
}

/// How a goal's embedding is made from those of its atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum GoalEncoder {
    /// Their sum.
    Sum,
    /// Their mean.
    Mean,
    /// A network with one hidden layer over the leftmost atom beside the mean of the others.
    Learned,
}

/// The shape of the policy.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EmbeddingSettings {
    /// The size of an embedding. At 0 there are none, and the clause biases are all.
    pub dimension: u16,
    /// The size of each hidden layer.
    pub hidden: u16,
    /// The atom encoder.
    pub atom_encoder: AtomEncoder,
    /// The goal encoder.
    pub goal_encoder: GoalEncoder,
    /// The standard deviation of a predicate's embedding before training.
    pub predicate_scale: f64,
    /// The same for a constant. Near 0, constants matter only once training has found a use for them.
    pub constant_scale: f64,
    /// Whether this is a stochastic logic program: the weights written before clauses are learned, and are all.
    pub classical: bool,
}

impl Default for EmbeddingSettings {
    fn default() -> Self {
        EmbeddingSettings {
            dimension: 64,
            hidden: 64,
            atom_encoder: AtomEncoder::Mlp,
            goal_encoder: GoalEncoder::Mean,
            predicate_scale: 1.0,
            constant_scale: 1.0,
            classical: false,
        }
    }
}

impl EmbeddingSettings {
    pub fn validate(&self) -> Result<()> {
        let scales = 0.0..=1e3;
        require(&[
            (self.dimension <= 4096, "policy.dimension", "at most 4096"),
            ((1..=4096).contains(&self.hidden), "policy.hidden", "from 1 to 4096"),
            (scales.contains(&self.predicate_scale), "policy.predicate_scale", "from 0 to 1000"),
            (scales.contains(&self.constant_scale), "policy.constant_scale", "from 0 to 1000"),
        ])
    }

    /// Whether it has embeddings, and a layer that is too wide for the tape.
    pub fn is_wide(&self) -> bool {
        self.dimension > 0 && !self.classical && self.dimension.max(self.hidden) > TAPED_WIDTH
    }

    /// Refuses a program of which this policy could learn nothing.
    pub fn check_program(&self, program: &Program) -> Result<()> {
        if self.classical && program.clauses().all(|clause| clause.weight().is_none()) {
            let message = "a classical policy learns weights such as `0.5 :: p :- q.`, and the program has none";
            return Err(Error::Invalid(message.into()));
        }
        Ok(())
    }
}
