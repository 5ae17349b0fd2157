//! What can go wrong with a file, and where.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use prooflog_logic::{LoadError, Term, Terms};

/// The result of reading, writing or downloading data.
pub type Result<T> = std::result::Result<T, Error>;

/// A place in a file. Lines and columns count from 1; columns count characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// The file or folder, as the caller named it.
    pub path: PathBuf,
    /// The line, unless the whole file is meant.
    pub line: Option<usize>,
    /// The column, unless the whole line is meant.
    pub column: Option<usize>,
}

impl Location {
    /// A whole file.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().into(), line: None, column: None }
    }

    /// A whole line.
    pub fn line(path: impl AsRef<Path>, line: usize) -> Self {
        Self { line: Some(line), ..Self::file(path) }
    }

    /// One character.
    pub fn column(path: impl AsRef<Path>, line: usize, column: usize) -> Self {
        Self { column: Some(column), ..Self::line(path, line) }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        self.line.iter().chain(&self.column).try_for_each(|number| write!(f, ":{number}"))
    }
}

/// Why data could not be read, written or downloaded. The message is complete without its sources.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The operating system refused.
    #[error("{at}: {cause}")]
    Io {
        /// The file.
        at: Location,
        /// The refusal.
        cause: io::Error,
    },
    /// A line does not follow its file's format.
    #[error("{at}: {message}")]
    Syntax {
        /// The line.
        at: Location,
        /// What was expected.
        message: String,
    },
    /// The file can be read in more than one way.
    #[error("{at}: {message}; settle it with {flag}")]
    Ambiguous {
        /// The first line that shows it.
        at: Location,
        /// The readings.
        message: String,
        /// The option that chooses one, named by its field in [`ReadOptions`](crate::ReadOptions).
        flag: String,
    },
    /// The file, folder or setting cannot serve its purpose.
    #[error("{at}: {message}")]
    Invalid {
        /// The file or folder.
        at: Location,
        /// What is wrong with it.
        message: String,
    },
    /// The file is larger than a setting allows.
    #[error("{at}: {message}")]
    Limit {
        /// The file.
        at: Location,
        /// The limit and its setting.
        message: String,
    },
    /// A setting has a value that cannot be used.
    #[error("{0}")]
    Setting(String),
    /// A download failed, or brought something other than the pinned file.
    #[error("{url}: {message}")]
    Download {
        /// The address.
        url: String,
        /// What happened.
        message: String,
    },
}

impl Error {
    /// An [`Error::Io`].
    pub fn io(path: impl AsRef<Path>, cause: io::Error) -> Self {
        Self::Io { at: Location::file(path), cause }
    }

    /// An [`Error::Syntax`] about a whole line.
    pub fn syntax(path: impl AsRef<Path>, line: usize, message: impl Into<String>) -> Self {
        Self::Syntax { at: Location::line(path, line), message: message.into() }
    }

    /// An [`Error::Invalid`] about a whole file.
    pub fn invalid(path: impl AsRef<Path>, message: impl Into<String>) -> Self {
        Self::Invalid { at: Location::file(path), message: message.into() }
    }

    pub(crate) fn ambiguous(at: Location, message: impl Into<String>, flag: impl Into<String>) -> Self {
        Self::Ambiguous { at, message: message.into(), flag: flag.into() }
    }

    /// The place that the error is about, if it is in a file.
    pub fn location(&self) -> Option<&Location> {
        match self {
            Self::Io { at, .. }
            | Self::Syntax { at, .. }
            | Self::Ambiguous { at, .. }
            | Self::Invalid { at, .. }
            | Self::Limit { at, .. } => Some(at),
            Self::Setting(_) | Self::Download { .. } => None,
        }
    }
}

impl From<LoadError> for Error {
    fn from(LoadError { file, line, column, message }: LoadError) -> Self {
        Self::Syntax { at: Location::column(file, line as usize, column as usize), message }
    }
}

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WarningKind {
    /// The file is not Unicode, and was read as Windows-1252.
    Encoding,
    /// A title, a column or a file was left out.
    Skipped,
    /// The header or the order of the columns may have been taken wrongly.
    Layout,
    /// Repeated facts or rules were dropped, or two terms of RDF became one name.
    Duplicates,
    /// Two splits share facts or queries.
    Overlap,
    /// A rule names a predicate that no fact has.
    UnknownPredicate,
}

/// Something that did not stop the reading, and that the user should hear of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// The first place that shows it.
    pub at: Location,
    /// What was found, and what was done about it.
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.at, self.message)
    }
}

/// Input as a message quotes it: in backticks, on one line, cut short if long.
pub(crate) fn excerpt(text: &str) -> String {
    const SHOWN: usize = 60;
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = characters.by_ref().take(SHOWN).collect();
    format!("`{shown}{}`", if characters.next().is_some() { "..." } else { "" })
}

/// A term as a message quotes it.
pub(crate) fn show(terms: &Terms, term: Term) -> String {
    excerpt(&terms.display(term).to_string())
}

/// `1 fact`, `2 facts`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
