//! What mean field and loopy propagation return.

/// Probabilities from an iterative method. They are approximate even when it has converged.
#[derive(Debug, Clone, PartialEq)]
pub struct Approximation {
    /// One for each formula asked about.
    pub probabilities: Vec<f64>,
    /// The sweeps made.
    pub sweeps: usize,
    /// Whether the last sweep changed less than the tolerance.
    pub converged: bool,
    /// From mean field, a lower bound on `ln Z`.
    pub log_partition_bound: Option<f64>,
}
