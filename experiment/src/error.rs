//! What can go wrong in training or in using a run.

use std::path::{Path, PathBuf};

use prooflog_logic::{LoadError, SolveError, SyntaxError};

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why training or using a run stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// A run folder or one of its files is not what it should be.
    #[error("{}: {message}", path.display())]
    Run {
        /// The folder or file.
        path: PathBuf,
        /// The cause, and what to do.
        message: String,
    },
    /// A recipe, a setting or a request that cannot be met.
    #[error("{0}")]
    Invalid(String),
    /// A stated limit was reached. The message names the setting.
    #[error("{0}")]
    Limit(String),
    /// The loss stopped being a number.
    #[error("the loss is not finite at step {0}; the last checkpoint is intact. Try a lower learning rate")]
    Diverged(u64),
    /// Training was asked to stop, and saved what it had finished.
    #[error("training was interrupted and its finished work saved; add the option `resume` to go on")]
    Interrupted,
    /// Data could not be read.
    #[error(transparent)]
    Data(#[from] prooflog_datasets::Error),
    /// A program could not be loaded.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// A goal could not be read.
    #[error("in the goal, {0}")]
    Syntax(SyntaxError),
    /// A goal raised an error.
    #[error(transparent)]
    Solve(#[from] SolveError),
    /// An episode, a search or a goal graph could not go on.
    #[error(transparent)]
    Env(#[from] prooflog_env::Error),
    /// libtorch refused an operation.
    #[cfg(feature = "torch")]
    #[error("libtorch: {}", .0.to_string().lines().next().unwrap_or_default())]
    Torch(tch::TchError),
}

impl From<SyntaxError> for Error {
    fn from(error: SyntaxError) -> Self {
        Error::Syntax(error)
    }
}

#[cfg(feature = "mining")]
impl From<prooflog_induction::mining::Error> for Error {
    fn from(error: prooflog_induction::mining::Error) -> Self {
        use prooflog_induction::mining::Error::{TooManyCandidates, TooManyPaths};
        match error {
            TooManyPaths { .. } | TooManyCandidates { .. } => Error::Limit(error.to_string()),
            _ => Error::Invalid(error.to_string()),
        }
    }
}

#[cfg(feature = "torch")]
impl From<tch::TchError> for Error {
    fn from(error: tch::TchError) -> Self {
        Error::Torch(error)
    }
}

impl Error {
    /// Whether a stated limit was reached, as opposed to the input being at fault.
    pub fn is_limit(&self) -> bool {
        match self {
            Error::Limit(_) | Error::Data(prooflog_datasets::Error::Limit { .. }) => true,
            Error::Solve(error) => error.is_limit(),
            Error::Env(error) => error.is_limit(),
            _ => false,
        }
    }

    /// Makes an [`Error::Io`] of a failure on this file.
    pub fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        |cause| Error::Io { path: path.into(), cause }
    }

    /// An [`Error::Run`].
    pub fn run(path: &Path, message: impl Into<String>) -> Self {
        Error::Run { path: path.into(), message: message.into() }
    }
}

/// Fails on the first check that is false, naming its key and what that must be.
pub fn require(checks: &[(bool, &str, &str)]) -> Result<()> {
    let failed = checks.iter().find(|(holds, ..)| !holds);
    failed.map_or(Ok(()), |(_, key, expected)| Err(Error::Invalid(format!("the setting `{key}` must be {expected}"))))
}
