//! What a trained run of any trainer can do.

use prooflog_datasets::Split;
use prooflog_experiment::{
    Error, EvalRequest, Explanation, MetricTable, Progress, ProveRequest, ReportContents, Result,
};
use prooflog_ranking::Ranker;
use serde_json::{Map, Value};

/// A run whose training has finished.
pub trait Trained {
    /// Metrics by name, with the `protocol` by which they were got.
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>>;

    /// The probability of a goal, and its best proofs.
    fn prove(&self, request: ProveRequest) -> Result<Explanation>;

    /// Whether [`Trained::prove`] has a choice of how to get a probability. If not, it ignores the request's estimator.
    fn takes_estimator(&self) -> bool {
        true
    }

    /// Tables of metrics for a split, and up to `queries` of its queries explained.
    fn findings(&self, split: Split, queries: usize, progress: &mut dyn FnMut(Progress)) -> Result<ReportContents>;

    /// The ranker, if the run is of a knowledge graph.
    fn ranker(&self) -> Option<&Ranker> {
        None
    }

    /// Proofs found against goals expanded, for up to `queries` of a split, by the trained policy and without it.
    fn search_effort(&self, _split: Split, _queries: usize) -> Result<MetricTable> {
        Err(Error::Invalid("only runs of the trainers `ppo` and `dp` search goal by goal".into()))
    }
}

impl Trained for Ranker {
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        self.metrics(request, progress)
    }

    fn prove(&self, request: ProveRequest) -> Result<Explanation> {
        if request.settings.is_some() {
            let message =
                "a ranker proves by the decision process that it was trained with; drop the options that change it";
            return Err(Error::Invalid(message.into()));
        }
        Ranker::prove(self, request.goal, request.top)
    }

    fn takes_estimator(&self) -> bool {
        false
    }

    fn findings(&self, split: Split, queries: usize, progress: &mut dyn FnMut(Progress)) -> Result<ReportContents> {
        Ranker::findings(self, split, queries, progress)
    }

    fn ranker(&self) -> Option<&Ranker> {
        Some(self)
    }
}
