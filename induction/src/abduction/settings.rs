//! Settings of the linear methods.

use super::error::{Error, require};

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
