//! How well one relation reproduces another.

use prooflog_tensor::datalog::Matrix;

/// The sizes of a derived relation, of the observed one, and of their intersection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Agreement {
    /// Pairs that the hypothesis derives.
    pub derived: u64,
    /// Pairs that were observed.
    pub observed: u64,
    /// Pairs that are both.
    pub common: u64,
}

impl Agreement {
    /// Compares two relations.
    pub fn between(derived: &Matrix, observed: &Matrix) -> Self {
        Agreement { derived: derived.len(), observed: observed.len(), common: derived.common(observed) }
    }

    /// The pairs in just one of the two relations.
    pub fn error(&self) -> u64 {
        self.derived + self.observed - 2 * self.common
    }

    /// The harmonic mean of precision and recall.
    pub fn f_measure(&self) -> f64 {
        share(2 * self.common, self.derived + self.observed)
    }

    /// The intersection's share of the union.
    pub fn jaccard(&self) -> f64 {
        share(self.common, self.derived + self.observed - self.common)
    }

    /// The share of derived pairs that were observed: a rule's confidence.
    pub fn precision(&self) -> f64 {
        share(self.common, self.derived)
    }

    /// The share of observed pairs that were derived.
    pub fn recall(&self) -> f64 {
        share(self.common, self.observed)
    }
}

fn share(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { part as f64 / whole as f64 }
}
