//! From the crates' errors to the exceptions of `prooflog.errors`.

use std::io::ErrorKind;

use prooflog_datasets::{Error as DataError, Location};
use prooflog_logic::{CheckError, LoadError, SolveError, SyntaxError};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Error>;

/// An exception that can be made without the GIL.
pub enum Error {
    /// A class of `prooflog.errors`.
    Typed {
        class: &'static str,
        message: String,
        at: Option<Location>,
    },
    Python(PyErr),
}

impl Error {
    pub fn new(class: &'static str, message: impl ToString) -> Self {
        Error::Typed { class, message: message.to_string(), at: None }
    }

    pub fn value(message: impl ToString) -> Self {
        Error::Python(PyValueError::new_err(message.to_string()))
    }

    /// An error in the text of a goal.
    pub fn in_goal(text: &str, SyntaxError { line, column, message }: SyntaxError) -> Self {
        let message = format!("<goal>:{line}:{column}: {message}, in `{text:.200}`");
        let at = Some(Location::column("<goal>", line as usize, column as usize));
        Error::Typed { class: "ParseError", message, at }
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let (class, message, at) = match error {
            Error::Typed { class, message, at } => (class, message, at),
            Error::Python(error) => return error,
        };
        let (file, line, column) =
            at.map_or((None, None, None), |at| (Some(at.path.display().to_string()), at.line, at.column));
        Python::attach(|py| {
            let made = py.import("prooflog.errors").and_then(|errors| errors.getattr(class));
            made.and_then(|class| class.call1((message, file, line, column))).map_or_else(|e| e, PyErr::from_value)
        })
    }
}

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Error::Python(error)
    }
}

impl From<DataError> for Error {
    fn from(error: DataError) -> Self {
        let class = match &error {
            DataError::Io { cause, .. } if cause.kind() == ErrorKind::NotFound => "MissingFileError",
            DataError::Syntax { .. } => "ParseError",
            DataError::Limit { .. } => "LimitError",
            DataError::Download { .. } => "DownloadError",
            DataError::Setting(_) => return Error::value(error),
            _ => "DataError",
        };
        Error::Typed { class, at: error.location().cloned(), message: error.to_string() }
    }
}

impl From<LoadError> for Error {
    fn from(error: LoadError) -> Self {
        DataError::from(error).into()
    }
}

impl From<SolveError> for Error {
    fn from(error: SolveError) -> Self {
        // The message begins with `file:line: ` if a clause was running.
        let message = error.to_string();
        let place = message.strip_suffix(&error.kind().to_string()).unwrap_or_default();
        let at = place.match_indices(": ").find_map(|(end, _)| {
            let (file, line) = place[..end].rsplit_once(':')?;
            Some(Location::line(file, line.parse().ok()?))
        });
        Error::Typed { class: if error.is_limit() { "LimitError" } else { "SolveError" }, message, at }
    }
}

impl From<CheckError> for Error {
    fn from(error: CheckError) -> Self {
        match error {
            CheckError::Limit(limit) => limit.into(),
            other => Error::new("ProofError", other),
        }
    }
}

impl From<prooflog_env::Error> for Error {
    fn from(error: prooflog_env::Error) -> Self {
        match error {
            prooflog_env::Error::Solve(error) => error.into(),
            other => Error::new(if other.is_limit() { "LimitError" } else { "ProoflogError" }, other),
        }
    }
}
