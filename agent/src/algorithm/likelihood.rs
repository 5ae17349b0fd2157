//! The one gradient step on success probabilities: policy forward, a sum over each goal graph, policy backward.

use prooflog_env::{Derivations, Success};
use prooflog_experiment::Result;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::reinforce::{ReinforceSettings, sampled_success};
use crate::graphs::{LabelledGraph, take_actions};
use crate::loss::Loss;
use crate::policy::{Cost, Outputs, Trainable, Update};

/// What to minimise, and how to sum over a goal graph.
#[derive(Clone, Copy, Debug)]
pub struct Likelihood {
    pub loss: Loss,
    /// If given, REINFORCE estimates the sum from rollouts. Otherwise DP gets it exactly.
    pub rollouts: Option<ReinforceSettings>,
}

/// Sums over the queries of one update.
#[derive(Clone, Copy, Debug, Default)]
pub struct Losses {
    pub loss: f64,
    /// The same, whichever loss was minimised.
    pub cross_entropy: f64,
}

impl Likelihood {
    /// Lowers the sum of the graphs' losses divided by `batch_size`. `batch` has the actions of each graph in turn.
    pub fn update<'a, P: Trainable>(
        &self,
        policy: &mut P,
        batch: &P::Batch,
        graphs: impl Iterator<Item = &'a LabelledGraph> + Clone,
        batch_size: usize,
        update: Update,
        rng: &mut Rng,
    ) -> Result<(Losses, Cost)> {
        let mut losses = Losses::default();
        let cost = policy.update(batch, update, rng, &mut |outputs, rng| {
            let mut actions = &outputs.actions[..];
            let mut gradient = Vec::with_capacity(actions.len());
            for labelled in graphs.clone() {
                let success = self.success(labelled, take_actions(&mut actions, &labelled.graph), rng);
                let (loss, derivative) = self.loss.of(labelled.label, success.log_probability);
                // With no proof found there is no gradient either.
                if success.log_probability != f64::NEG_INFINITY {
                    losses.loss += loss;
                    losses.cross_entropy += Loss::CrossEntropy.of(labelled.label, success.log_probability).0;
                }
                let scale = derivative / batch_size as f64;
                gradient.extend(success.posteriors.into_iter().map(|posterior| posterior * scale));
            }
            Ok(Outputs { actions: gradient, ..Outputs::default() })
        })?;
        Ok((losses, cost))
    }

    fn success(&self, LabelledGraph { graph, label }: &LabelledGraph, actions: &[f64], rng: &mut Rng) -> Success {
        let (Some(settings), Derivations::Graph(graph)) = (&self.rollouts, graph) else {
            return at_most(graph.success(actions), 0.0);
        };
        // An estimate can reach 1 by chance, where the gradient for a negative query has no bound.
        let ceiling = if *label { 0.0 } else { -(1.0 / f64::from(settings.rollouts)).ln_1p() };
        at_most(sampled_success(graph, actions, settings, rng), ceiling)
    }
}

fn at_most(success: Success, ceiling: f64) -> Success {
    // Unlike `min`, this keeps a NaN.
    Success { log_probability: success.log_probability.clamp(f64::NEG_INFINITY, ceiling), ..success }
}

/// The sum of the graphs' losses, given the log-probabilities of the actions of each in turn.
pub fn total_loss<'a>(loss: Loss, graphs: impl Iterator<Item = &'a LabelledGraph>, mut actions: &[f64]) -> f64 {
    let of_graph = |LabelledGraph { graph, label }: &LabelledGraph| {
        loss.of(*label, graph.log_success(take_actions(&mut actions, graph))).0
    };
    graphs.map(of_graph).sum()
}
