//! A trained policy of any kind with its program and decision process: all that proving takes.

use std::cell::RefCell;
use std::sync::Arc;

use prooflog_env::{BestFirst, Estimator, Policy, Prover, Settings};
use prooflog_experiment::{Explanation, ProveRequest, Result, Run};
use prooflog_logic::Program;

use super::Examples;
use super::search::stored_search;
use crate::policy::{ClauseScores, Trainable};

pub(super) struct GuidedProver {
    pub program: Arc<Program>,
    pub env: Settings,
    /// The width of the beam that stands in for a goal graph that is too large.
    pub beam_width: usize,
    /// The run's best-first search.
    pub search: BestFirst,
    pub policy: RefCell<Box<dyn Policy>>,
    pub clause_scores: Option<ClauseScores>,
}

impl GuidedProver {
    pub fn new(run: &Run, task: &dyn Examples, policy: impl Trainable + 'static, beam_width: usize) -> Result<Self> {
        Ok(GuidedProver {
            program: task.program().clone(),
            env: task.env(),
            beam_width,
            search: stored_search(run)?,
            clause_scores: policy.clause_scores()?,
            policy: RefCell::new(Box::new(policy)),
        })
    }

    /// A prover with the run's own settings.
    pub fn prover(&self) -> Prover {
        Prover::new(self.program.clone(), self.env, Estimator::ExactOrBeam(self.beam_width))
    }

    /// Proves by the request's estimator, or else by `search`.
    pub fn prove(&self, request: ProveRequest, search: Option<BestFirst>) -> Result<Explanation> {
        let ProveRequest { goal, top, estimator, settings } = request;
        let env = settings.map_or(self.env, |change| change(self.env));
        let mut prover = Prover::new(self.program.clone(), env, estimator);
        if let Some(search) = search {
            prover = prover.best_first(search);
        }
        Ok(prover.prove(&self.program.query(goal)?, &mut **self.policy.borrow_mut(), top)?.into())
    }

    /// The learned score of a clause group, or NaN if the policy has no such scores.
    pub fn clause_score(&self, group: usize) -> f64 {
        self.clause_scores.as_ref().map_or(f64::NAN, |scores| scores.by_group[group])
    }

    /// How probabilities were got, if this many came from a beam.
    pub fn estimate(&self, bounded: usize) -> String {
        match bounded {
            0 => "exact".into(),
            _ => format!("exact, but for {bounded} lower bounds from a beam of width {}", self.beam_width),
        }
    }
}
