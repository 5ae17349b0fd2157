//! Why a program has no least model here, or why computing it stopped.

use prooflog_logic::SolveError;

use super::rule::Rule;

pub(super) type Result<T> = std::result::Result<T, Error>;

/// A cause, with the file and line of the rule at fault.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}{}", .0.0, .0.1)]
pub struct Error(Box<(String, ErrorKind)>);

/// The cause of an [`Error`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A variable would range over every constant.
    #[error("`{rule}` is unsafe: no positive atom binds {variable}")]
    Unsafe {
        /// The rule or goal.
        rule: String,
        /// The variable's name.
        variable: String,
    },
    /// A predicate depends on its own negation.
    #[error("the program is not stratified: {0} is a cycle through negation")]
    NegativeCycle(String),
    /// Prolog, but not Datalog.
    #[error("{0} is not Datalog")]
    NotDatalog(String),
    /// Arithmetic failed, or a goal names a predicate that the program lacks.
    #[error(transparent)]
    Solve(#[from] SolveError),
    /// A proof was asked of a model that keeps no history.
    #[error("proofs need a model made with the setting `proofs`")]
    NoHistory,
    /// A rule is larger than the planner takes.
    #[error("the rule passes the limit of {0} {1}; split it")]
    RuleSize(usize, &'static str),
    /// [`Settings::max_memory`](super::Settings::max_memory).
    #[error("the model passes the limit of {0} MiB (the option `max_memory`)")]
    Memory(usize),
    /// [`Settings::max_numbers`](super::Settings::max_numbers).
    #[error(
        "arithmetic passes the limit of {0} new numbers (the option `max_numbers`); does a recursion lack its bound?"
    )]
    Numbers(usize),
    /// [`Settings::max_steps`](super::Settings::max_steps).
    #[error("the joins pass the limit of {0} steps (the option `max_steps`)")]
    Steps(u64),
    /// [`Settings::max_proof_nodes`](super::Settings::max_proof_nodes).
    #[error("the proof passes the limit of {0} nodes (the option `max_proof_nodes`)")]
    ProofNodes(usize),
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.1
    }

    /// Whether a limit was reached, as opposed to the program being at fault.
    pub fn is_limit(&self) -> bool {
        use ErrorKind::*;
        match self.kind() {
            Solve(error) => error.is_limit(),
            kind => matches!(kind, RuleSize(..) | Memory(_) | Numbers(_) | Steps(_) | ProofNodes(_)),
        }
    }

    /// Places the error. `place` is `file:line: `, or empty for a goal.
    pub(super) fn at(mut self, place: &str) -> Self {
        self.0.0 = place.into();
        self
    }

    pub(super) fn in_rule(self, rule: &Rule) -> Self {
        self.at(&rule.place)
    }
}

impl<K: Into<ErrorKind>> From<K> for Error {
    #[cold]
    fn from(kind: K) -> Self {
        Error(Box::new((String::new(), kind.into())))
    }
}
