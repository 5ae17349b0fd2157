//! The policy's outputs in plain loops. A call of libtorch costs more than all the rest of expanding a goal.

use prooflog_env::features::{Feature, FeatureSettings, StepFeatures};
use prooflog_env::{ActionSets, Policy, Result};
use prooflog_kernels::{add_scaled, vectorised};
use prooflog_logic::Program;

use super::{Batch, SetShape};
use crate::policy::{Guide, Outputs};

/// A copy of the weights, which threads may share.
pub(super) struct Weights {
    pub features: FeatureSettings,
    pub table: Vec<f32>,
    /// The weight of each hidden unit.
    pub output: Vec<f32>,
}

impl Weights {
    /// The score of a row of features, and what it gives to the hidden layer, which is added to `hidden`.
    #[inline(always)]
    fn score(&self, features: &[Feature], hidden: &mut [f32]) -> f64 {
        let width = hidden.len() + 2;
        let mut score = 0.0;
        for &Feature { index, value } in features {
            let row = &self.table[index as usize * width..][..width - 1];
            score += value * row[0];
            add_scaled(hidden, value, &row[1..]);
        }
        let from_hidden: f32 = hidden.iter().zip(&self.output).map(|(input, weight)| input.max(0.0) * weight).sum();
        f64::from(score + from_hidden)
    }

    fn value(&self, features: &[Feature]) -> f64 {
        let width = self.output.len() + 2;
        let term = |feature: &Feature| feature.value * self.table[(feature.index as usize + 1) * width - 1];
        let log_odds = f64::from(features.iter().map(term).sum::<f32>());
        1.0 / (1.0 + (-log_odds).exp())
    }

    /// The outputs for a batch. `scratch` is only there to be reused.
    pub fn outputs(&self, batch: &Batch, for_episodes: bool, scratch: &mut Vec<f32>) -> Outputs {
        let mut outputs = Outputs { actions: Vec::with_capacity(batch.rows.len()), ..Outputs::default() };
        scratch.resize(2 * self.output.len(), 0.0);
        let (of_goal, of_action) = scratch.split_at_mut(self.output.len());
        let mut goal_row = 0;
        for &SetShape { actions, is_choice } in &batch.sets {
            let first = outputs.actions.len();
            let false_score = vectorised(
                #[inline(always)]
                || {
                    of_goal.fill(0.0);
                    let false_score = self.score(batch.rows.row(goal_row), of_goal);
                    for row in goal_row + 1..=goal_row + actions {
                        of_action.copy_from_slice(of_goal);
                        outputs.actions.push(self.score(batch.rows.row(row), of_action));
                    }
                    false_score
                },
            );

            let scores = &mut outputs.actions[first..];
            let highest = scores.iter().copied().fold(false_score, f64::max);
            let sum: f64 = scores.iter().chain([&false_score]).map(|score| (score - highest).exp()).sum();
            let normalised = |score: f64| if is_choice { score - highest - sum.ln() } else { 0.0 };
            scores.iter_mut().for_each(|score| *score = normalised(*score));
            if for_episodes {
                outputs.falses.push(normalised(false_score));
                outputs.values.push(self.value(batch.rows.row(goal_row)));
            }
            goal_row += 1 + actions;
        }
        outputs
    }
}

/// What scoring the steps of one program reuses from call to call.
pub(super) struct Scorer {
    features: StepFeatures,
    batch: Batch,
    scratch: Vec<f32>,
}

impl Scorer {
    pub fn new(program: &Program, settings: FeatureSettings) -> Self {
        Scorer { features: StepFeatures::new(program, settings), batch: Batch::default(), scratch: Vec::new() }
    }

    pub fn score(&mut self, weights: &Weights, program: &Program, sets: &ActionSets) -> Result<Vec<f64>> {
        self.batch.clear();
        self.batch.push(&mut self.features, program, sets)?;
        Ok(weights.outputs(&self.batch, false, &mut self.scratch).actions)
    }
}

struct InProgram<'a> {
    weights: &'a Weights,
    scorer: Scorer,
}

impl Policy for InProgram<'_> {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> Result<Vec<f64>> {
        self.scorer.score(self.weights, program, sets)
    }

    fn reads_history(&self) -> bool {
        self.weights.features.history
    }
}

impl Guide for Weights {
    fn policy(&self, program: &Program) -> Box<dyn Policy + '_> {
        Box::new(InProgram { weights: self, scorer: Scorer::new(program, self.features) })
    }
}
