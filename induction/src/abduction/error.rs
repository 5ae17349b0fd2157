//! The ways in which abduction fails.

/// Why nothing was abduced.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A setting is out of range.
    #[error("{0}")]
    Setting(&'static str),
    /// The dense matrices would not fit.
    #[error(
        "the dense matrices need {needed} MiB (the largest has side {side}), \
         past the limit of {allowed} (the option `max_memory`)"
    )]
    Memory {
        /// MiB needed.
        needed: usize,
        /// MiB allowed.
        allowed: usize,
        /// The side of the largest matrix.
        side: usize,
    },
    /// A transitive closure would not fit in this many MiB.
    #[error("the transitive closure passes the limit of {0} MiB (the option `max_memory`)")]
    Closure(usize),
    /// Rounding made the normal equations singular.
    #[error("lambda is too small for these relations: the normal equations are singular in floating point")]
    Singular,
}

impl Error {
    /// Whether a limit was reached, as opposed to a setting being at fault.
    pub fn is_limit(&self) -> bool {
        matches!(self, Error::Memory { .. } | Error::Closure(_))
    }
}

pub(super) fn require(holds: bool, message: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Setting(message)) }
}

pub(super) fn check_memory(bytes: usize, side: usize, allowed: usize) -> Result<(), Error> {
    let needed = bytes.div_ceil(1 << 20);
    if needed <= allowed { Ok(()) } else { Err(Error::Memory { needed, allowed, side }) }
}
