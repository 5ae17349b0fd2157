//! All the networks of a program with their optimisers: from calls to log-probabilities, and back.

use std::collections::BTreeMap;

use prooflog_datasets::LabelledQuery;
use prooflog_env::ActionSets;
use prooflog_logic::Term;
use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;
use tch::{Device, Kind, Tensor};

use super::chooser::{Choices, Chooser, ROW_ENCODER};
use super::grounded::Wiring;
use super::network::{Muon, Network, Signature};
use super::settings::{Precision, TrainingSettings};
use super::task::Task;
use super::thinning::thin;
use crate::policy::{floats, numbers};
use crate::{AdamStep, Parameters, Result, TensorFile};

/// A pass that keeps no gradient takes this many calls at a time, so that its activations stay in the cache.
const CPU_CHUNK: i64 = 128;
const DEVICE_CHUNK: i64 = 4096;

/// One use of a network.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Call {
    /// The position among the recipe's networks.
    pub network: usize,
    pub inputs: Box<[Term]>,
}

/// What one network did in a [`Pass`].
struct Part {
    network: usize,
    /// Where each call's outputs start in [`Pass::log_probabilities`].
    starts: Vec<usize>,
    inputs: Vec<Tensor>,
    log_probabilities: Tensor,
}

/// The log-probabilities that the model gives for one graph.
#[derive(Clone, Copy)]
pub(super) struct Outputs<'a> {
    /// Those of each call in turn.
    pub neural: &'a [f32],
    /// The policy's, one for each action; empty if there is no policy.
    pub choices: &'a [f64],
}

/// The model's work on a batch of graphs.
#[derive(Default)]
pub(super) struct Pass {
    /// Those of each call in turn.
    log_probabilities: Vec<f32>,
    parts: Vec<Part>,
    choices: Option<Choices>,
    chosen: Vec<f64>,
    /// How many outputs and how many actions each graph has.
    sizes: Vec<(usize, usize)>,
}

impl Pass {
    /// The outputs for each graph.
    pub fn outputs(&self) -> impl Iterator<Item = Outputs<'_>> {
        let (mut neural, mut choices) = (&self.log_probabilities[..], &self.chosen[..]);
        self.sizes.iter().map(move |&(width, actions)| Outputs {
            neural: neural.split_off(..width).unwrap_or_default(),
            choices: choices.split_off(..actions).unwrap_or_default(),
        })
    }
}

/// The loss's gradient, laid out like the [`Outputs`] of each graph in turn.
#[derive(Default)]
pub(super) struct Gradient {
    pub neural: Vec<f32>,
    pub choices: Vec<f64>,
}

pub(super) struct Model {
    networks: Vec<Network>,
    chooser: Option<Chooser>,
    parameters: Parameters,
    muon: Muon,
    settings: TrainingSettings,
    device: Device,
    kind: Kind,
}

fn has_fast_bf16(device: Device) -> bool {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx512bf16") {
        return device == Device::Cpu;
    }
    let _ = device;
    false
}

impl Model {
    /// The recipe's networks with new weights. `scripts` holds the TorchScript modules by name, and `queries`
    /// are those of training, whose symbols a policy embeds.
    pub fn new(
        task: &Task,
        (signatures, queries): (&[Signature], &[LabelledQuery]),
        scripts: &BTreeMap<String, Vec<u8>>,
        device: Device,
        rng: &mut impl Rng,
    ) -> Result<Self> {
        let settings = task.settings.training;
        let (mut parameters, mut muon, mut networks) = (Parameters::default(), Muon::default(), Vec::new());
        let mut register = |name: &str, weight, hidden| match hidden && settings.muon_rate > 0.0 {
            true => muon.matrix(name, weight),
            false => parameters.dense(name, weight),
        };
        for ((name, network), signature) in task.settings.networks.iter().zip(signatures) {
            let source = (network, scripts.get(name).map(Vec::as_slice));
            networks.push(Network::new(name, source, signature.clone(), device, rng, &mut register)?);
        }
        let script = scripts.get(ROW_ENCODER).map(Vec::as_slice);
        let chooser = |policy| Chooser::new(task, (policy, script), queries, &mut parameters, device, rng);
        let chooser = task.settings.policy.as_ref().map(chooser).transpose()?;
        let halved =
            settings.precision == Precision::Bf16 || settings.precision == Precision::Auto && has_fast_bf16(device);
        Ok(Model {
            networks,
            chooser,
            parameters,
            muon,
            settings,
            device,
            kind: if halved { Kind::BFloat16 } else { Kind::Float },
        })
    }

    /// Every network, the row encoder last.
    pub fn networks(&self) -> impl Iterator<Item = &Network> {
        self.networks.iter().chain(self.chooser.iter().flat_map(|chooser| &chooser.row_encoder))
    }

    /// Runs the model as it is after training: with no warps, no dropout and no gradient.
    pub fn predict(&mut self, task: &Task, graphs: &[(&Wiring, &ActionSets)]) -> Result<Pass> {
        self.forward(task, graphs, None)
    }

    /// Runs the model. In training, `learning` holds the share of it that is done and a source of randomness.
    pub fn forward(
        &mut self,
        task: &Task,
        graphs: &[(&Wiring, &ActionSets)],
        mut learning: Option<(f64, &mut Xoshiro256PlusPlus)>,
    ) -> Result<Pass> {
        let mut grouped = vec![(Vec::new(), Vec::new()); self.networks.len()];
        let mut length = 0;
        for call in graphs.iter().flat_map(|(wiring, _)| &wiring.calls) {
            grouped[call.network].0.push(length);
            grouped[call.network].1.push(&*call.inputs);
            length += self.networks[call.network].signature.outputs;
        }
        let sizes = graphs.iter().map(|(wiring, sets)| (wiring.width(), sets.action_count())).collect();
        let mut pass = Pass { log_probabilities: vec![0.0; length], sizes, ..Pass::default() };
        for (at, (starts, calls)) in grouped.into_iter().enumerate().filter(|(_, (starts, _))| !starts.is_empty()) {
            let network = &mut self.networks[at];
            let warp = learning.as_mut().map(|(done, rng)| (*done, &mut **rng));
            let inputs = network.gather((&task.arrays, task.program.terms()), &calls, warp)?;
            // A module may depend on its batch, as batch normalisation does, so it is never thinned.
            let scores = if learning.is_some() && (self.settings.backward_sample == 0.0 || network.module().is_some()) {
                network.forward(&inputs, self.kind, true)?
            } else {
                let _guard = tch::no_grad_guard();
                let size = if self.device == Device::Cpu { CPU_CHUNK } else { DEVICE_CHUNK };
                let chunk = |from| inputs.iter().map(|input| input.slice(0, from, from + size, 1)).collect::<Vec<_>>();
                let chunks = (0..calls.len() as i64).step_by(size as usize).map(chunk);
                Tensor::cat(
                    &chunks.map(|chunk| network.forward(&chunk, self.kind, false)).collect::<Result<Vec<_>>>()?,
                    0,
                )
            };
            let log_probabilities = scores.log_softmax(1, Kind::Float);
            let values = Vec::<f32>::try_from(log_probabilities.detach().view(-1))?;
            for (&start, row) in starts.iter().zip(values.chunks(network.signature.outputs)) {
                pass.log_probabilities[start..][..row.len()].copy_from_slice(row);
            }
            pass.parts.push(Part { network: at, starts, inputs, log_probabilities });
        }
        if let Some(chooser) = &mut self.chooser {
            pass.choices =
                chooser.choose(task, graphs.iter().map(|&(_, sets)| sets), (&self.parameters, self.kind), learning)?;
            pass.chosen =
                pass.choices.as_ref().map_or(Ok(Vec::new()), |choices| numbers(&choices.log_probabilities))?;
        }
        Ok(pass)
    }

    /// Back-propagates, and updates the weights at this share of the peak rates. Gives the number of calls that
    /// the gradient went through.
    pub fn learn(&mut self, pass: Pass, gradient: &Gradient, rate: f64, rng: &mut impl Rng) -> Result<usize> {
        let Gradient { neural: gradient, choices: of_choices } = gradient;
        let mut count = 0;
        for Part { network, starts, inputs, mut log_probabilities } in pass.parts {
            let network = &mut self.networks[network];
            let width = network.signature.outputs;
            let span = |at: usize| starts[at]..starts[at] + width;
            let mut chosen: Vec<_> = (0..starts.len()).map(|at| (at, 1.0)).collect();
            if !log_probabilities.requires_grad() && network.module().is_none() {
                let norm = |at| norm_at_scores(&gradient[span(at)], &pass.log_probabilities[span(at)]);
                chosen = thin(&(0..starts.len()).map(norm).collect::<Vec<_>>(), self.settings.backward_sample, rng);
                let rows: Vec<_> = chosen.iter().map(|&(at, _)| at as i64).collect();
                let rows = Tensor::from_slice(&rows).to_device(self.device);
                let inputs: Vec<_> = inputs.iter().map(|input| input.index_select(0, &rows)).collect();
                log_probabilities = network.forward(&inputs, self.kind, true)?.log_softmax(1, Kind::Float);
            }
            // A module whose weights are all frozen has nothing to learn.
            if log_probabilities.requires_grad() {
                let weighted = |&(at, weight): &(usize, f64)| gradient[span(at)].iter().map(move |x| x * weight as f32);
                let weights: Vec<f32> = chosen.iter().flat_map(weighted).collect();
                log_probabilities.view(-1).dot(&Tensor::from_slice(&weights).to_device(self.device)).f_backward()?;
                count += chosen.len();
            }
        }
        if let Some(choices) = &pass.choices {
            choices.log_probabilities.dot(&floats(of_choices.iter().copied(), self.device)).f_backward()?;
        }
        let TrainingSettings { learning_rate, muon_rate, weight_decay, .. } = self.settings;
        let symbols = pass.choices.map_or(Vec::new(), |choices| choices.symbols);
        self.parameters.step(&symbols, AdamStep { weight_decay, ..AdamStep::new(rate * learning_rate) })?;
        self.muon.step(rate * muon_rate, weight_decay, self.kind);
        Ok(count)
    }

    /// The weights, and with `state` all that the optimisers need to go on.
    pub fn tensors(&self, state: bool) -> TensorFile {
        let mut file = if state { self.parameters.state() } else { self.parameters.weights() };
        file.tensors.extend(self.muon.tensors(state));
        file
    }

    /// Takes back what [`Model::tensors`] gave.
    pub fn restore(&mut self, file: &TensorFile, state: bool) -> Result<()> {
        self.parameters.restore(file)?;
        self.muon.tensors(state).try_for_each(|(name, tensor)| file.copy_into(&name, &tensor))
    }
}

/// The norm of a gradient at the log-probabilities, once it has passed back through the softmax.
fn norm_at_scores(gradient: &[f32], log_probabilities: &[f32]) -> f64 {
    let total: f32 = gradient.iter().sum();
    let square = |(slope, log): (&f32, &f32)| f64::from(slope - total * log.exp()).powi(2);
    gradient.iter().zip(log_probabilities).map(square).sum::<f64>().sqrt()
}
