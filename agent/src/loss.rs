//! The losses of a labelled query, as functions of its success probability.

use serde::{Deserialize, Serialize};

/// What exact training minimises, for a query with label `y` and success probability `p`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Loss {
    /// `(1 - 2y) p`, the paper's: minus the expected reward.
    Linear,
    /// `-y log p - (1 - y) log(1 - p)`.
    CrossEntropy,
}

impl Loss {
    /// The loss and its derivative by `log p`.
    pub fn of(self, label: bool, log_probability: f64) -> (f64, f64) {
        let (probability, failure) = (log_probability.exp(), (-log_probability.exp_m1()).max(1e-6));
        match (self, label) {
            (Loss::Linear, true) => (-probability, -probability),
            (Loss::Linear, false) => (probability, probability),
            (Loss::CrossEntropy, true) => (-log_probability, -1.0),
            (Loss::CrossEntropy, false) => (-failure.ln(), probability / failure),
        }
    }
}
