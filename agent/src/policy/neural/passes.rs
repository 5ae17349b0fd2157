//! The networks' forward and backward passes over the calls of a batch.

use prooflog_env::{NetworkCall, Wiring};
use prooflog_experiment::Result;
use prooflog_logic::Term;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use tch::{Device, Kind, Tensor};

use super::chooser::Choices;
use super::thinning::thin;
use super::wiring::Batch;
use super::{Mode, NeuralPredicates};
use crate::policy::AdamStep;
use crate::tensors::{flattened, floats, indices, to_vec};

/// A pass that keeps no gradient takes this many calls at a time, so that its activations stay in the cache.
const CPU_CHUNK: usize = 128;
const DEVICE_CHUNK: usize = 4096;

/// What one network did in a [`Pass`].
struct Part {
    network: usize,
    /// Where each call's outputs start in [`Pass::outputs`].
    starts: Vec<usize>,
    inputs: Vec<Tensor>,
    log_probabilities: Tensor,
}

/// A forward pass.
#[derive(Default)]
pub(super) struct Pass {
    /// The log-probabilities of each call in turn.
    outputs: Vec<f32>,
    parts: Vec<Part>,
    choices: Option<Choices>,
    /// The values of `choices`.
    chosen: Vec<f64>,
}

/// The share of a [`Pass`] that belongs to one wiring.
pub(super) struct Wired<'a> {
    pub wiring: &'a Wiring,
    pub outputs: &'a [f32],
    /// One for each action; empty if no policy chooses between clauses.
    pub choices: &'a [f64],
}

impl Pass {
    pub fn by_wiring<'a>(&'a self, batch: &'a Batch) -> impl Iterator<Item = Wired<'a>> {
        let mut outputs = &self.outputs[..];
        let mut choices = &self.chosen[..];
        batch.wirings().map(move |wiring| Wired {
            wiring,
            outputs: outputs.split_off(..wiring.width()).unwrap_or_default(),
            choices: choices.split_off(..wiring.action_count()).unwrap_or_default(),
        })
    }

    /// The log-probability of each action.
    pub fn actions(&self, batch: &Batch) -> Vec<f64> {
        self.by_wiring(batch).flat_map(|Wired { wiring, outputs, choices }| wiring.actions(outputs, choices)).collect()
    }
}

impl NeuralPredicates {
    /// A pass of the networks alone.
    pub(super) fn call_networks<'a>(
        &mut self,
        all: impl Iterator<Item = &'a NetworkCall>,
        mode: &mut Mode,
    ) -> Result<Pass> {
        let mut starts = vec![Vec::new(); self.networks.len()];
        let mut calls = vec![Vec::new(); self.networks.len()];
        let mut length = 0;
        for call in all {
            starts[call.network].push(length);
            calls[call.network].push(&*call.inputs);
            length += self.networks[call.network].signature.outputs;
        }

        let mut pass = Pass { outputs: vec![0.0; length], ..Pass::default() };
        for (network, starts) in starts.into_iter().enumerate().filter(|(_, starts)| !starts.is_empty()) {
            let part = self.call_network(network, &calls[network], starts, mode)?;
            let width = self.networks[network].signature.outputs;
            for (&start, row) in part.starts.iter().zip(flattened(&part.log_probabilities).chunks(width)) {
                pass.outputs[start..][..width].copy_from_slice(row);
            }
            pass.parts.push(part);
        }
        Ok(pass)
    }

    pub(super) fn forward(&mut self, batch: &Batch, mut mode: Mode) -> Result<Pass> {
        let mut pass = self.call_networks(batch.calls(), &mut mode)?;
        if let Some(chooser) = &mut self.chooser {
            let sets = batch.0.iter().flat_map(|part| &part.sets);
            pass.choices = chooser.choose(&self.declarations, sets, &self.parameters, self.kind, &mut mode)?;
            pass.chosen = pass.choices.as_ref().map_or(Ok(Vec::new()), |choices| to_vec(&choices.log_probabilities))?;
        }
        Ok(pass)
    }

    fn call_network(&mut self, at: usize, calls: &[&[Term]], starts: Vec<usize>, mode: &mut Mode) -> Result<Part> {
        let network = &mut self.networks[at];
        let terms = self.declarations.program.terms();
        let inputs = network.gather(&self.declarations.arrays, terms, calls, mode.noise())?;
        // A module may depend on its batch, as batch normalisation does, so it is never thinned.
        let is_thinned = self.optimiser.backward_sample > 0.0 && network.module().is_none();
        let scores = if matches!(mode, Mode::Predict) || is_thinned {
            let _guard = tch::no_grad_guard();
            let size = if self.device == Device::Cpu { CPU_CHUNK } else { DEVICE_CHUNK };
            let mut scores = Vec::new();
            for from in (0..calls.len()).step_by(size) {
                let rows = |input: &Tensor| input.slice(0, from as i64, (from + size) as i64, 1);
                scores.push(network.forward(&inputs.iter().map(rows).collect::<Vec<_>>(), self.kind, false)?);
            }
            Tensor::cat(&scores, 0)
        } else {
            network.forward(&inputs, self.kind, mode.noise().is_some())?
        };
        Ok(Part { network: at, starts, inputs, log_probabilities: scores.log_softmax(1, Kind::Float) })
    }

    /// Carries gradients by the networks' outputs and by the actions back to the weights, and updates those at this
    /// share of the peak rates. Gives the number of calls that the gradient went through.
    pub(super) fn backward(
        &mut self,
        pass: Pass,
        of_outputs: &[f32],
        of_actions: Vec<f64>,
        rate: f64,
        rng: &mut Rng,
    ) -> Result<usize> {
        let mut count = 0;
        for Part { network, starts, inputs, mut log_probabilities } in pass.parts {
            let network = &mut self.networks[network];
            let width = network.signature.outputs;
            let span = |at: usize| starts[at]..starts[at] + width;
            let mut chosen: Vec<_> = (0..starts.len()).map(|at| (at, 1.0)).collect();
            if !log_probabilities.requires_grad() && network.module().is_none() {
                let norm = |at| norm_at_scores(&of_outputs[span(at)], &pass.outputs[span(at)]);
                chosen = thin(&(0..starts.len()).map(norm).collect::<Vec<_>>(), self.optimiser.backward_sample, rng);
                let rows = indices(chosen.iter().map(|&(at, _)| at as i64), self.device);
                let inputs: Vec<_> = inputs.iter().map(|input| input.index_select(0, &rows)).collect();
                log_probabilities = network.forward(&inputs, self.kind, true)?.log_softmax(1, Kind::Float);
            }
            // A module whose weights are all frozen has nothing to learn.
            if log_probabilities.requires_grad() {
                let weighted =
                    |&(at, weight): &(usize, f64)| of_outputs[span(at)].iter().map(move |x| x * weight as f32);
                let weights: Vec<f32> = chosen.iter().flat_map(weighted).collect();
                log_probabilities.view(-1).dot(&Tensor::from_slice(&weights).to_device(self.device)).f_backward()?;
                count += chosen.len();
            }
        }
        if let Some(choices) = &pass.choices {
            choices.log_probabilities.dot(&floats(of_actions, self.device)).f_backward()?;
        }

        let weight_decay = self.optimiser.weight_decay;
        let adam = AdamStep { weight_decay, ..AdamStep::new(self.optimiser.learning_rate) };
        self.parameters.step(&pass.choices.map_or(Vec::new(), |choices| choices.symbols), adam.scaled(rate))?;
        self.muon.step(rate * self.optimiser.muon_rate, weight_decay, self.kind);
        Ok(count)
    }
}

/// The norm of a gradient at the log-probabilities, once it has passed back through the softmax.
fn norm_at_scores(gradient: &[f32], log_probabilities: &[f32]) -> f64 {
    let total: f32 = gradient.iter().sum();
    let square = |(gradient, log): (&f32, &f32)| f64::from(gradient - total * log.exp()).powi(2);
    gradient.iter().zip(log_probabilities).map(square).sum::<f64>().sqrt()
}
