//! A policy together with its program and weights.

use std::sync::Arc;

use prooflog_env::{ActionSets, Policy};
use prooflog_logic::Program;

use super::Settings;
use crate::policy::{Batch, GoalPolicy, Pass, SymbolTable};
use crate::{Parameters, Result, generator};

pub(super) struct Model {
    pub program: Arc<Program>,
    pub policy: GoalPolicy,
    pub parameters: Parameters,
    pub device: tch::Device,
}

impl Model {
    pub fn new(
        program: Arc<Program>,
        symbols: SymbolTable,
        settings: &Settings,
        seed: u64,
        device: tch::Device,
    ) -> Result<Self> {
        let (mut parameters, mut rng) = (Parameters::default(), generator(seed, "weights", 0));
        let policy = GoalPolicy::new(&program, symbols, &settings.policy, &mut parameters, device, &mut rng)?;
        Ok(Model { program, policy, parameters, device })
    }

    pub fn batch(&self, sets: &ActionSets) -> Batch {
        self.policy.batch(&self.program, sets, &|_| false)
    }

    pub fn pass<'a>(&self, batch: &'a Batch, estimate: bool) -> Pass<'a> {
        self.policy.pass(&self.parameters, batch, estimate)
    }
}

impl Policy for &Model {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        let scores = self.policy.log_probabilities(&self.parameters, program, sets);
        scores.map_err(|error| prooflog_env::Error::Policy(error.into()))
    }
}
