//! What can go wrong in reading, learning or applying graph rules.

use prooflog_logic::SyntaxError;

/// The result of an operation on graph rules.
pub type Result<T> = std::result::Result<T, Error>;

/// Why an operation on graph rules failed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A mistake in the text of rules, facts or examples.
    #[error(transparent)]
    Text(#[from] SyntaxError),
    /// Rules, vectors or settings that cannot serve their purpose.
    #[error("{0}")]
    Invalid(String),
}

/// Shorthand for returning [`Error::Invalid`].
pub(super) fn invalid<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Invalid(message.into()))
}
