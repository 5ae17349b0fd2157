//! Learning from what the queries say of single calls, before any network has an opinion.

use prooflog_experiment::Result;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::wiring::{outputs_with, uniform};
use super::{Batch, Mode, NeuralPredicates};
use crate::policy::{Classifier, Hint, Update};

/// A hint says at least this much, in nats: about as much as ruling out one value in ten.
const LEAST_INFORMATION: f32 = 0.1;

/// How far some shares, which add up to 1, are from being equal.
fn information(shares: &[f32]) -> f32 {
    let terms = shares.iter().filter(|&&share| share > 0.0).map(|share| share * (share * shares.len() as f32).ln());
    terms.sum()
}

impl Batch {
    /// See [`Classifier::hints`].
    pub(super) fn hints(&self, mut posteriors: &[f64]) -> Vec<Hint> {
        let mut actions = &NeuralPredicates::uniform(self)[..];
        let mut hints = Vec::new();
        for wiring in self.wirings() {
            let own_actions = actions.split_off(..wiring.action_count()).unwrap_or_default();
            let own_posteriors = posteriors.split_off(..wiring.action_count()).unwrap_or_default();
            let uses = wiring.gradient(&outputs_with(wiring, uniform), own_actions, own_posteriors);
            for (call, uses) in wiring.calls().iter().zip(wiring.by_call(&uses)) {
                let total: f32 = uses.iter().sum();
                let shares: Vec<f32> = uses.iter().map(|uses| uses / total).collect();
                if total.min(1.0) * information(&shares) >= LEAST_INFORMATION {
                    hints.push(Hint { call: call.clone(), shares });
                }
            }
        }
        hints
    }
}

impl NeuralPredicates {
    /// See [`Classifier::follow`].
    pub(super) fn follow_hints(&mut self, hints: &[&Hint], update: Update, rng: &mut Rng) -> Result<()> {
        let calls = hints.iter().map(|hint| &hint.call);
        let pass = self.call_networks(calls, &mut Mode::Learn { noise: update.noise, rng })?;
        let gradient: Vec<f32> =
            hints.iter().flat_map(|hint| &hint.shares).map(|share| -share / hints.len() as f32).collect();
        self.backward(pass, &gradient, Vec::new(), update.rate, rng).map(drop)
    }
}
