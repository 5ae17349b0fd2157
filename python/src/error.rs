//! From the crates' errors to the exceptions of `prooflog.errors`.

use std::io::ErrorKind;

use prooflog_datasets::{Error as DataError, Location};
use prooflog_logic::{CheckError, LoadError, SolveError, SyntaxError};
use prooflog_theorems::ProofError;
use pyo3::exceptions::{PyTypeError, PyValueError};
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

    /// The same error, for one query among many.
    pub fn in_query(mut self, query: &str) -> Self {
        if let Error::Typed { message, .. } = &mut self {
            let ellipsis = if query.chars().nth(200).is_some() { " ..." } else { "" };
            *message += &format!(", in the query `{query:.200}{ellipsis}`");
        }
        self
    }

    /// The same for an error in building a query's derivations. If they are too many, it says which bounds can help.
    pub fn in_derivations(error: prooflog_env::Error, query: &str, settings: &prooflog_env::Settings) -> Self {
        let is_too_large = error.is_too_large();
        let mut error = Error::from(error).in_query(query);
        if let (Error::Typed { message, .. }, true) = (&mut error, is_too_large) {
            let rule_depth = match settings.rule_depth {
                Some(depth) => format!("lower rule_depth from {depth}"),
                None => "bound recursive rules with rule_depth, such as rule_depth=2".into(),
            };
            *message += &format!("; {rule_depth}, lower max_depth or goal_size, or raise the limit");
        }
        error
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

/// The `file:line: ` with which a message begins if a clause was running.
fn place_before(message: &str, cause: &str) -> Option<Location> {
    let place = message.strip_suffix(cause)?;
    place.match_indices(": ").find_map(|(end, _)| {
        let (file, line) = place[..end].rsplit_once(':')?;
        Some(Location::line(file, line.parse().ok()?))
    })
}

impl From<SolveError> for Error {
    fn from(error: SolveError) -> Self {
        let message = error.to_string();
        let at = place_before(&message, &error.kind().to_string());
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
            prooflog_env::Error::Policy(cause) => match cause.downcast::<PyErr>() {
                Ok(raised) => Error::Python(*raised),
                Err(cause) => Error::new("ProoflogError", cause),
            },
            other => Error::new(if other.is_limit() { "LimitError" } else { "ProoflogError" }, other),
        }
    }
}

impl From<ProofError> for Error {
    fn from(error: ProofError) -> Self {
        match error {
            ProofError::Replay(error) => error.into(),
            ProofError::Search(error) => error.into(),
            ProofError::TooLarge(_) => Error::new("LimitError", error),
            other => Error::new("ProofError", other),
        }
    }
}

impl From<prooflog_tensor::datalog::Error> for Error {
    fn from(error: prooflog_tensor::datalog::Error) -> Self {
        let message = error.to_string();
        let at = place_before(&message, &error.kind().to_string());
        let class = match error.kind() {
            _ if error.is_limit() => "LimitError",
            prooflog_tensor::datalog::ErrorKind::Solve(_) => "SolveError",
            _ => "DataError",
        };
        Error::Typed { class, message, at }
    }
}

impl From<prooflog_experiment::Error> for Error {
    fn from(error: prooflog_experiment::Error) -> Self {
        use prooflog_experiment::Error::*;
        let in_file = |class, path| Error::Typed { class, message: error.to_string(), at: Some(Location::file(path)) };
        match error {
            Io { ref path, ref cause } if cause.kind() == ErrorKind::NotFound => in_file("MissingFileError", path),
            Run { ref path, .. } if !path.exists() => in_file("MissingFileError", path),
            Io { ref path, .. } | Run { ref path, .. } => in_file("DataError", path),
            // A recipe's setting is a keyword here, where the command line has a flag for it.
            Invalid(ref message) => match message.strip_prefix("the option `set` ") {
                Some(rest) if rest.contains("unknown key") => PyTypeError::new_err(rest.to_owned()).into(),
                rest => Error::new("RequestError", rest.unwrap_or(message)),
            },
            Limit(ref message) => Error::new("LimitError", message),
            Syntax(_) => Error::new("ParseError", error),
            Data(error) => error.into(),
            Load(error) => error.into(),
            Solve(error) => error.into(),
            Env(error) => error.into(),
            other => Error::new("ProoflogError", other),
        }
    }
}
