//! What can go wrong in reading, loading and running a program, and the budget that bounds a run.

use serde::{Deserialize, Serialize};
use thiserror::Error;

/// Text that is not Prolog.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("line {line}, column {column}: {message}")]
pub struct SyntaxError {
    /// From 1.
    pub line: u32,
    /// In characters, from 1.
    pub column: u32,
    /// The cause.
    pub message: String,
}

/// A source that cannot become part of a program.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("{file}:{line}:{column}: {message}")]
pub struct LoadError {
    /// The name under which the source was given.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// In characters, from 1.
    pub column: u32,
    /// The cause.
    pub message: String,
}

impl SyntaxError {
    /// The same error, placed in a file.
    pub fn in_file(self, file: &str) -> LoadError {
        LoadError { file: file.into(), line: self.line, column: self.column, message: self.message }
    }
}

/// The resources that one query, or one resolution step, may use. Running out is an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Budget {
    /// Calls, plus a share of one for each term cell visited.
    pub max_inferences: u64,
    /// Working memory in MiB.
    pub max_memory: u64,
    /// The size of an integer in bits.
    pub max_integer_bits: u64,
}

impl Default for Budget {
    fn default() -> Self {
        Budget { max_inferences: 100_000_000, max_memory: 640, max_integer_bits: 1 << 22 }
    }
}

/// The part of a [`Budget`] that ran out.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
pub enum Limit {
    /// [`Budget::max_inferences`].
    #[error("the limit of {0} inferences was reached (max_inferences)")]
    Inferences(u64),
    /// [`Budget::max_memory`].
    #[error("the limit of {0} MiB of working memory was reached (max_memory); is a rule left-recursive?")]
    Memory(u64),
    /// [`Budget::max_integer_bits`].
    #[error("an integer would pass the limit of {0} bits (max_integer_bits)")]
    IntegerBits(u64),
}

/// Why running a goal stopped.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolveErrorKind {
    /// An argument that must be bound is not.
    #[error("an argument is not sufficiently instantiated")]
    Instantiation,
    /// An argument of the wrong kind.
    #[error("expected {expected}, found {found}")]
    Type {
        /// What was needed.
        expected: String,
        /// What was given.
        found: String,
    },
    /// Arithmetic with no result.
    #[error("arithmetic: {0}")]
    Evaluation(&'static str),
    /// A predicate with no clause and no `dynamic` declaration.
    #[error("unknown predicate {name}{}", suggestion.as_ref().map_or(String::new(), |s| format!("; did you mean {s}?")))]
    UnknownPredicate {
        /// As `name/arity`.
        name: String,
        /// A known predicate that is spelled much the same.
        suggestion: Option<String>,
    },
    /// A built-in of other Prolog systems that this one lacks.
    #[error("the built-in {0} is not supported")]
    Unsupported(String),
    /// A use of a built-in that this system does not support.
    #[error("{0}")]
    Refused(String),
    /// A built-in with a side effect was called inside a resolution step.
    #[error(
        "{0} has a side effect or a result that varies, and a resolution step is tried many times over, \
         so it can run only in a plain query"
    )]
    SideEffect(String),
    /// A term was thrown, and nothing caught it.
    #[error("uncaught exception {0}")]
    Exception(String),
    /// A query's output could not be written.
    #[error("cannot write the output: {0}")]
    Output(std::io::ErrorKind),
    /// A predicate whose clauses have probabilities was run inside a step, where they would be lost.
    #[error(
        "{name} is {kind}, but here it runs as plain Prolog, which has no probabilities (in a predicate that uses cut, \
         negation, if-then-else or findall, or through one such as maplist); move that test to a predicate of its own"
    )]
    ChoiceInHelper {
        /// As `name/arity`.
        name: String,
        /// `weighted` or `a neural predicate`.
        kind: &'static str,
    },
    /// The budget ran out.
    #[error(transparent)]
    Limit(Limit),
    /// A derivation was replayed under a program or bounds that it does not belong to.
    #[error("the derivation does not lead this query to True")]
    Derivation,
}

/// An error raised while running a goal, with where it happened.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error("{}{}", .0.1, .0.0)]
pub struct SolveError(Box<(SolveErrorKind, String)>);

impl SolveError {
    /// The cause.
    pub fn kind(&self) -> &SolveErrorKind {
        &self.0.0
    }

    /// Whether the budget ran out, as opposed to the program being at fault.
    pub fn is_limit(&self) -> bool {
        matches!(self.kind(), SolveErrorKind::Limit(_))
    }

    pub(crate) fn within(mut self, place: &str) -> Self {
        self.0.1.insert_str(0, &format!("{place}: "));
        self
    }
}

impl From<SolveErrorKind> for SolveError {
    fn from(kind: SolveErrorKind) -> Self {
        SolveError(Box::new((kind, String::new())))
    }
}

impl From<Limit> for SolveError {
    fn from(limit: Limit) -> Self {
        SolveErrorKind::Limit(limit).into()
    }
}

/// The candidate that `word` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = (word.chars().count() / 3).clamp(1, 4);
    let lower = word.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= 4 * allowed && word.len() <= 1000)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}
