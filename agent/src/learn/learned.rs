//! A trained policy with its program, and what a user can ask of it.

use std::rc::Rc;

use prooflog_datasets::Split;
use prooflog_env::{Estimator, Prover};
use serde_json::{Map, Value};

use super::Settings;
use super::model::Model;
use super::problem::{Data, Problem};
use crate::kg::Ranker;
use crate::{EvalRequest, Explanation, FigureTable, Findings, Progress, ProveRequest, Result, Trained};

pub(super) struct Learned {
    pub settings: Settings,
    pub problem: Problem,
    pub model: Model,
}

impl Learned {
    /// A prover with the run's own settings.
    pub fn prover(&self) -> Prover {
        Prover::new(self.problem.program.clone(), self.settings.env, Estimator::ExactOrBeam(self.settings.beam_width))
    }

    /// The weighted clauses of a classical policy's program, with the weights that it learned.
    pub fn weighted_clauses(&self) -> Result<String> {
        let (weights, clauses) = (self.model.policy.clause_scores()?, self.problem.program.clauses());
        let weighted = clauses.filter(|clause| clause.weight().is_some());
        Ok(weighted.map(|clause| format!("{:.6} :: {clause}.\n", weights[clause.group()])).collect())
    }
}

pub(super) struct Opened {
    pub learned: Rc<Learned>,
    /// For a graph.
    pub ranker: Option<Ranker>,
}

impl Trained for Opened {
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        match &self.ranker {
            Some(ranker) => Trained::evaluate(ranker, request, progress),
            None => self.learned.evaluate_queries(request),
        }
    }

    fn prove(&self, ProveRequest { goal, top, estimator, settings }: ProveRequest) -> Result<Explanation> {
        let Learned { settings: own, problem: Problem { program, .. }, model } = &*self.learned;
        let mut prover = Prover::new(program.clone(), settings.map_or(own.env, |change| change(own.env)), estimator);
        Ok(prover.prove(&program.query(goal)?, &mut &*model, top)?.into())
    }

    fn findings(&self, split: Split, queries: usize, progress: &mut dyn FnMut(Progress)) -> Result<Findings> {
        match (&self.ranker, &self.learned.problem.data) {
            (Some(ranker), _) => Trained::findings(ranker, split, queries, progress),
            (None, Data::Task(splits)) => self.learned.query_findings(split, &splits[split as usize], queries),
            (None, Data::Graph(_)) => unreachable!("a graph has a ranker"),
        }
    }

    fn ranker(&self) -> Option<&Ranker> {
        self.ranker.as_ref()
    }

    fn search_effort(&self, split: Split, queries: usize) -> Result<FigureTable> {
        self.learned.search_effort(split, queries)
    }
}
