//! One update: networks forward, logic, networks backward.

use std::time::Instant;

use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::grounded::Grounded;
use super::model::{Gradient, Model, Outputs};
use super::reinforce::estimate;
use super::settings::Method;
use super::task::Task;
use crate::Result;
use crate::learn::settings::Loss;

/// The share of training over which the learning rates rise from 0. They then fall in a line to 0.
const WARM_UP: f64 = 0.02;

/// Sums over steps.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub queries: usize,
    pub calls: usize,
    /// The calls that the backward pass ran on.
    pub backward_calls: usize,
    pub cross_entropy: f64,
    pub seconds: f64,
    pub logic_seconds: f64,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.queries += other.queries;
        self.calls += other.calls;
        self.backward_calls += other.backward_calls;
        self.cross_entropy += other.cross_entropy;
        self.seconds += other.seconds;
        self.logic_seconds += other.logic_seconds;
    }
}

/// Trains on one batch, when this share of training is `done`.
pub(super) fn step(
    task: &Task,
    model: &mut Model,
    batch: &[&Grounded],
    done: f64,
    rng: &mut Xoshiro256PlusPlus,
) -> Result<Tally> {
    let (began, settings) = (Instant::now(), &task.settings);
    let calls = batch.iter().map(|query| query.wiring.calls.len()).sum();
    let mut tally = Tally { queries: batch.len(), calls, ..Tally::default() };
    let pass =
        model.forward(task, &batch.iter().map(|query| query.view()).collect::<Vec<_>>(), Some((done, &mut *rng)))?;

    let (logic_began, mut gradient) = (Instant::now(), Gradient::default());
    for (Grounded { graph, wiring, label }, outputs) in batch.iter().zip(pass.outputs()) {
        let scores = wiring.scores(outputs);
        let (mut success, ceiling) = match settings.training.method {
            Method::Dp => (graph.success(&scores), 0.0),
            // An estimate can reach 1 by chance, where the slope for a negative query has no bound.
            Method::Reinforce => {
                let ceiling = if *label { 0.0 } else { -(1.0 / f64::from(settings.reinforce.rollouts)).ln_1p() };
                (estimate(graph, &scores, &settings.reinforce, rng), ceiling)
            }
        };
        let log_probability = success.log_probability.clamp(f64::NEG_INFINITY, ceiling);
        // With no proof found there is no gradient either.
        if log_probability != f64::NEG_INFINITY {
            tally.cross_entropy += Loss::CrossEntropy.of(*label, log_probability).0;
        }
        let slope = settings.training.loss.of(*label, log_probability).1 / batch.len() as f64;
        success.posteriors.iter_mut().for_each(|posterior| *posterior *= slope);
        gradient.neural.extend(wiring.gradient(outputs.neural, &scores, &success.posteriors));
        gradient.choices.extend(&success.posteriors[..outputs.choices.len()]);
    }
    tally.logic_seconds = logic_began.elapsed().as_secs_f64();

    let rate = (done / WARM_UP).min((1.0 - done) / (1.0 - WARM_UP));
    tally.backward_calls = model.learn(pass, &gradient, rate, rng)?;
    Ok(Tally { seconds: began.elapsed().as_secs_f64(), ..tally })
}

/// The cross-entropy of a batch if every network's outputs were uniform.
pub(super) fn uniform_cross_entropy(batch: &[&Grounded]) -> f64 {
    let of_query = |Grounded { graph, wiring, label }: &Grounded| {
        let blank = vec![0.0; wiring.width()];
        let outputs: Vec<f32> =
            wiring.by_call(&blank).flat_map(|row| vec![-(row.len() as f32).ln(); row.len()]).collect();
        Loss::CrossEntropy.of(*label, graph.log_success(&wiring.scores(Outputs { neural: &outputs, choices: &[] }))).0
    };
    batch.iter().copied().map(of_query).sum()
}
