//! What can go wrong in an episode, a search or a goal graph.

use prooflog_logic::SolveError;

use crate::Obstacle;

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an episode, a search or a goal graph could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A resolution step raised an error.
    #[error(transparent)]
    Solve(#[from] SolveError),
    /// [`Settings::max_nodes`](crate::Settings::max_nodes) was reached.
    #[error("the goal graph passes the limit of {0} nodes (max_nodes)")]
    Nodes(usize),
    /// The goals kept would pass [`Budget::max_memory`](prooflog_logic::Budget::max_memory).
    #[error("the goals explored pass the limit of {0} MiB (max_memory)")]
    Memory(u64),
    /// A chart was asked for where tabling does not apply.
    #[error("tabling does not apply: {0}")]
    Tabling(Obstacle),
    /// The goal graph is too large, and no chart can stand in for it.
    #[error("{limit}, and {why}")]
    Untabled {
        /// The limit that the goal graph passed.
        limit: Box<Error>,
        /// Why there is no chart.
        why: Box<Error>,
    },
    /// A neural predicate was called whose network the caller does not have.
    #[error("there is no network {0}")]
    NoNetwork(String),
    /// The action is not among those offered.
    #[error("there is no action {action}: this goal offers {offered}, counted from 0")]
    NoSuchAction {
        /// The action asked for.
        action: usize,
        /// How many there are, with False.
        offered: usize,
    },
    /// A step was asked of an episode that has ended or not begun.
    #[error("no episode is running; reset first")]
    NotRunning,
    /// A policy that reads a derivation's history was asked to score a goal graph.
    #[error("the policy reads the steps before each goal (history), and a goal graph keeps none, so it needs a search")]
    NoHistory,
    /// The program's `step_feature/3` gave something that is no feature.
    #[error("step_feature/3 {0}")]
    StepFeature(String),
    /// The policy could not score the actions.
    #[error(transparent)]
    Policy(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Whether a stated limit was reached, as opposed to the program or the caller being at fault.
    pub fn is_limit(&self) -> bool {
        matches!(self, Error::Solve(error) if error.is_limit()) || self.is_too_large()
    }

    /// Whether the goal graph is too large to hold, so that a beam or sampling may still answer.
    pub fn is_too_large(&self) -> bool {
        matches!(self, Error::Nodes(_) | Error::Memory(_) | Error::Untabled { .. })
    }
}
