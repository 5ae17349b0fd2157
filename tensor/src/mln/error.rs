//! What can go wrong in reading, querying or fitting a model.

use prooflog_logic::SyntaxError;

/// The result of a Markov logic operation.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a Markov logic operation failed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// A mistake in the text of a model.
    #[error(transparent)]
    Text(#[from] SyntaxError),
    /// A formula, a table of data or a setting that does not suit the model.
    #[error("{0}")]
    Invalid(String),
    /// The partition function is zero.
    #[error("no world satisfies the hard formulas, categoricals and evidence together")]
    Inconsistent,
    /// An exact contraction would pass the memory budget.
    #[error("exact inference needs {}; the memory budget is {}", need(*.entries, *.bytes), size(*.budget as f64))]
    TooLarge {
        /// The entries of the largest table, or infinity if planning gave up on counting them.
        entries: f64,
        /// The bytes of all tables held at one time.
        bytes: f64,
        /// The bytes allowed.
        budget: u64,
    },
    /// Another stated limit was reached.
    #[error("{0}")]
    Limit(String),
}

impl Error {
    /// Whether the input was sound, but too large or too hard.
    pub fn is_limit(&self) -> bool {
        matches!(self, Self::TooLarge { .. } | Self::Limit(_))
    }
}

/// Shorthand for returning [`Error::Invalid`].
pub(super) fn invalid<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Invalid(message.into()))
}

fn need(entries: f64, bytes: f64) -> String {
    if entries.is_finite() {
        format!("a table of {entries:.2e} entries (2^{:.0}) and {} in all", entries.log2(), size(bytes))
    } else {
        format!("a table of more than 2^{} entries", super::network::COUNTED_WIDTH)
    }
}

fn size(bytes: f64) -> String {
    let units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB"];
    let power = (bytes.max(1.0).log2() / 10.0) as usize;
    match units.get(power) {
        Some(unit) => format!("{:.1} {unit}", bytes / 1024f64.powi(power as i32)),
        None => format!("{bytes:.1e} bytes"),
    }
}
