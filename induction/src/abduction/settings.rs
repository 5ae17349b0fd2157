//! Settings of the linear methods, and the ways in which they fail.

/// Settings of [`Ridge`](super::Ridge).
#[derive(Clone, Debug)]
pub struct Settings {
    /// The weight of the penalty on the solution's norm.
    pub lambda: f64,
    /// A fixed threshold. Without one, the best of `levels` is chosen.
    pub threshold: Option<f64>,
    /// How many evenly spaced thresholds are tried.
    pub levels: usize,
    /// MiB that the dense matrices may take.
    pub max_memory: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { lambda: 1.0, threshold: None, levels: 50, max_memory: 1536 }
    }
}

impl Settings {
    pub(super) fn validate(&self) -> Result<(), Error> {
        require(self.lambda > 0.0 && self.lambda.is_finite(), "lambda must be a positive number")?;
        require((1..=100_000).contains(&self.levels), "levels must be from 1 to 100000")?;
        require(self.threshold.is_none_or(f64::is_finite), "the threshold must be a finite number")
    }
}

/// Why nothing was abduced.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A setting is out of range.
    #[error("{0}")]
    Setting(&'static str),
    /// The dense matrices would not fit.
    #[error(
        "the dense matrices need {needed} MiB (the largest has side {side}), past the limit of {allowed} (max-dense-memory)"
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
    #[error("the transitive closure passes the limit of {0} MiB (max-dense-memory)")]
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
