//! What a trained run can be asked.

use prooflog_datasets::Split;
use prooflog_env::ranking::Negatives;
use prooflog_env::{Estimator, Settings};

/// What to measure.
#[derive(Clone, Debug)]
pub struct EvalRequest {
    /// The split.
    pub split: Split,
    /// For a graph, the corruptions to rank against, if not the recipe's.
    pub negatives: Option<Negatives>,
    /// `combined`, `policy`, `prior` or `uniform`.
    pub scorer: String,
    /// The seed of anything sampled.
    pub seed: u64,
}

/// What to prove.
#[derive(Clone, Copy)]
pub struct ProveRequest<'a> {
    /// The goal, as the user typed it.
    pub goal: &'a str,
    /// The most proofs to give.
    pub top: usize,
    /// How to get the probability.
    pub estimator: Estimator,
    /// Changes the run's settings, if the user asked for that.
    pub settings: Option<&'a dyn Fn(Settings) -> Settings>,
}
