//! What a trained run of any trainer can do.

use std::path::Path;

use prooflog_datasets::Split;
use prooflog_env::{BestFirst, Policy, Settings};
use prooflog_experiment::{
    Error, EvalRequest, Explanation, MetricTable, Progress, ProveRequest, ReportContents, Result,
};
use prooflog_logic::Program;
use serde_json::{Map, Value};

use crate::Ranker;

/// The largest budget of [`Trained::search_effort`].
const CURVE_GOALS: u64 = 3000;

/// A run whose training has finished.
pub trait Trained {
    /// Metrics by name, with the `protocol` by which they were got.
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>>;

    /// The probability of a goal, and its best proofs.
    fn prove(&self, request: ProveRequest) -> Result<Explanation>;

    /// A lower bound on the probability of a goal, and the proofs that make it up. The request's estimator plays no part.
    fn prove_best_first(&self, _request: ProveRequest, _search: BestFirst) -> Result<Explanation> {
        Err(Error::Invalid("this kind of run does not prove goals by best-first search".into()))
    }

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
    fn search_effort(&self, split: Split, queries: usize) -> Result<MetricTable> {
        let refusal = "only runs of the trainers `search`, `ppo` and `dp` search goal by goal";
        let searching = self.searching().ok_or_else(|| Error::Invalid(refusal.into()))?;
        let mut search = searching.best_first();
        search.max_expanded = CURVE_GOALS;
        searching.curve(split, queries, search)
    }

    /// Best-first search under its policy, if it has one that goes goal by goal.
    fn searching(&self) -> Option<Box<dyn Searching + '_>> {
        None
    }
}

/// What a trained run can do by best-first search.
pub trait Searching {
    /// The search that it was trained for, with the budget that it had in training.
    fn best_first(&self) -> BestFirst;

    /// Metrics by name, with `proved`: the share of the positive goals of a split that `search` proves. With `data`,
    /// the goals are that folder's problems.
    fn evaluate(
        &self,
        request: &EvalRequest,
        search: BestFirst,
        data: Option<&Path>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Map<String, Value>>;

    /// The share of up to `count` goals of a split that is proved within each budget, up to that of `search`, with the
    /// policy and without it. The budgets are in seconds if `search` has any, and otherwise in goals.
    fn curve(&self, split: Split, count: usize, search: BestFirst) -> Result<MetricTable>;

    /// If the run learned from theorems, its policy for the program of another, and its decision process.
    fn policy_for(&self, _program: &Program) -> Option<(Box<dyn Policy + '_>, Settings)> {
        None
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
