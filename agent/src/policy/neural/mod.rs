//! Neural predicates as a policy.
//!
//! `nn(digit_net, [Image], Digit, [0,1,2]) :: digit(Image, Digit).` makes the actions of a step take their
//! probabilities from a network. The other steps follow the clause weights, or goal embeddings that are learned too.

mod chooser;
mod hints;
mod network;
mod passes;
mod settings;
mod thinning;
mod wiring;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use hashbrown::HashMap;
use prooflog_datasets::LabelledQuery;
use prooflog_env::{ActionSets, NetworkCall, Policy};
use prooflog_experiment::{Checkpoint, Error, Result};
use prooflog_logic::{Program, Term};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use tch::{Device, Kind};

use self::chooser::Chooser;
pub use self::chooser::ROW_ENCODER;
pub use self::network::Signature;
use self::network::{Muon, Network};
use self::passes::Wired;
pub use self::settings::{NetworkSettings, Precision};
pub use self::wiring::{Batch, Declarations};
use super::embeddings::EmbeddingSettings;
use super::parameters::Parameters;
use super::{Classified, Classifier, Cost, Hint, Modules, Objective, Outputs, Reading, Trainable, Update};
use crate::tensors;

/// In episodes, no action and no False is less likely than this, so that ratios and entropies stay finite.
const LEAST_PROBABILITY: f64 = 1e-6;

/// How the weights are updated. Each field is the key of that name in a recipe's `[training]`.
#[derive(Clone, Copy, Debug)]
pub struct Optimiser {
    pub learning_rate: f64,
    pub muon_rate: f64,
    pub weight_decay: f64,
    pub backward_sample: f64,
    pub precision: Precision,
}

/// All that decides the shape of the policy.
pub struct Blueprint<'a> {
    pub declarations: &'a Declarations,
    pub networks: &'a BTreeMap<String, NetworkSettings>,
    /// One for each network.
    pub signatures: &'a [Signature],
    /// The goal embeddings that choose between clauses, if any do.
    pub embeddings: Option<&'a EmbeddingSettings>,
    pub row_encoder: Option<&'a NetworkSettings>,
    /// The training queries, whose symbols get embeddings.
    pub queries: &'a [LabelledQuery],
    pub optimiser: Optimiser,
    pub device: Device,
}

/// What a forward pass is for.
enum Mode<'a> {
    /// It keeps no gradient, and has no noise.
    Predict,
    /// A backward pass follows. `noise` is as in [`Update`].
    Learn { noise: Option<f64>, rng: &'a mut Rng },
}

impl Mode<'_> {
    fn noise(&mut self) -> Option<(f64, &mut Rng)> {
        match self {
            Mode::Learn { noise, rng } => noise.map(|done| (done, &mut **rng)),
            Mode::Predict => None,
        }
    }
}

/// All the networks of a program, with their optimisers. It has no value function.
pub struct NeuralPredicates {
    declarations: Declarations,
    networks: Vec<Network>,
    /// The values of each network.
    values: Vec<Arc<[Term]>>,
    chooser: Option<Chooser>,
    parameters: Parameters,
    muon: Muon,
    optimiser: Optimiser,
    device: Device,
    kind: Kind,
    /// What each call gave while this served as a [`Policy`], with the weights as they are.
    read: HashMap<NetworkCall, Vec<f32>>,
}

fn has_fast_bf16(device: Device) -> bool {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx512bf16") {
        return device == Device::Cpu;
    }
    let _ = device;
    false
}

impl NeuralPredicates {
    /// Built-in networks get new weights, and the others are the `modules`.
    pub fn new(blueprint: &Blueprint, modules: &Modules, rng: &mut Rng) -> Result<Self> {
        let &Blueprint { optimiser, device, .. } = blueprint;
        let module = |name: &str| modules.get(name).map(Vec::as_slice);
        let mut parameters = Parameters::default();
        let mut muon = Muon::default();
        let mut register = |name: &str, weight, hidden| match hidden && optimiser.muon_rate > 0.0 {
            true => muon.matrix(name, weight),
            false => parameters.dense(name, weight),
        };
        let mut networks = Vec::new();
        for ((name, settings), signature) in blueprint.networks.iter().zip(blueprint.signatures) {
            networks.push(Network::new(name, settings, module(name), signature.clone(), device, rng, &mut register)?);
        }
        let chooser = |settings| Chooser::new(blueprint, settings, module(ROW_ENCODER), &mut parameters, rng);
        let chooser = blueprint.embeddings.map(chooser).transpose()?;

        let kind = match optimiser.precision {
            Precision::Bf16 => Kind::BFloat16,
            Precision::Auto if has_fast_bf16(device) => Kind::BFloat16,
            Precision::Auto | Precision::F32 => Kind::Float,
        };
        let declarations = blueprint.declarations.clone();
        let values = (0..networks.len()).map(|network| declarations.domain(network).into()).collect();
        let read = HashMap::new();
        Ok(NeuralPredicates {
            declarations,
            networks,
            values,
            chooser,
            parameters,
            muon,
            optimiser,
            device,
            kind,
            read,
        })
    }

    fn read_sets(&mut self, sets: &ActionSets) -> Result<Vec<f64>> {
        let batch = self.declarations.batch(sets)?;
        if let Some(actions) = self.recall(&batch) {
            return Ok(actions);
        }
        let pass = self.forward(&batch, Mode::Predict)?;
        for Wired { wiring, outputs, .. } in pass.by_wiring(&batch) {
            self.read.extend(wiring.calls().iter().cloned().zip(wiring.by_call(outputs).map(<[f32]>::to_vec)));
        }
        Ok(pass.actions(&batch))
    }

    /// The log-probability of each action, if all its calls have been read before. A search repeats many.
    fn recall(&self, batch: &Batch) -> Option<Vec<f64>> {
        let mut actions = Vec::new();
        for wiring in batch.wirings() {
            let outputs: Option<Vec<&[f32]>> =
                wiring.calls().iter().map(|call| Some(&self.read.get(call)?[..])).collect();
            actions.extend(wiring.actions(&outputs?.concat(), &[]));
        }
        self.chooser.is_none().then_some(actions)
    }
}

/// The actions of each set of a batch.
fn by_set<'a>(batch: &'a Batch, mut actions: &'a [f64]) -> impl Iterator<Item = &'a [f64]> {
    batch
        .wirings()
        .flat_map(move |wiring| wiring.by_set(actions.split_off(..wiring.action_count()).unwrap_or_default()))
}

/// What the actions of one set leave to False.
fn remainder(actions: &[f64]) -> f64 {
    1.0 - actions.iter().map(|action| action.exp()).sum::<f64>()
}

fn outputs(batch: &Batch, actions: &[f64], for_episodes: bool) -> Outputs {
    if !for_episodes {
        return Outputs { actions: actions.into(), ..Outputs::default() };
    }
    Outputs {
        actions: actions.iter().map(|action| action.clamp(LEAST_PROBABILITY.ln(), f64::INFINITY)).collect(),
        falses: by_set(batch, actions).map(|set| remainder(set).max(LEAST_PROBABILITY).ln()).collect(),
        values: Vec::new(),
    }
}

/// Carries a gradient back through [`outputs`]: an action that gains takes its probability from False.
fn gradient_of_actions(batch: &Batch, actions: &[f64], gradient: Outputs) -> Vec<f64> {
    let mut of_actions = gradient.actions;
    let mut unvisited = of_actions.iter_mut();
    for (of_false, set) in gradient.falses.into_iter().zip(by_set(batch, actions)) {
        let remainder = remainder(set);
        for (action, of_action) in set.iter().zip(&mut unvisited).filter(|_| remainder > LEAST_PROBABILITY) {
            *of_action -= of_false * action.exp() / remainder;
        }
    }
    of_actions
}

impl Policy for NeuralPredicates {
    fn log_probabilities(&mut self, _: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        self.read_sets(sets).map_err(|error| prooflog_env::Error::Policy(error.into()))
    }

    fn likeliest_way(
        &mut self,
        program: &Program,
        sets: &ActionSets,
        set: usize,
        action: usize,
    ) -> prooflog_env::Result<usize> {
        let likeliest = sets.neural_call(set).and_then(|call| {
            let network = self.declarations.network_of(call.predicate)?;
            let outputs = self.read.get(&NetworkCall { network, inputs: call.inputs.into() })?;
            let scores =
                sets.clauses(action).filter_map(|clause| Some(outputs[program.clause(clause?).neural_output()?]));
            scores.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
        });
        Ok(likeliest.map_or(0, |(way, _)| way))
    }

    fn is_local(&self) -> bool {
        self.chooser.as_ref().is_none_or(|chooser| chooser.network.is_classical())
    }
}

impl Trainable for NeuralPredicates {
    type Batch = Batch;

    fn batch(&self, _: &Program, sets: &ActionSets) -> Result<Batch> {
        self.declarations.batch(sets)
    }

    fn outputs(&mut self, batch: &Batch, for_episodes: bool) -> Result<Outputs> {
        Ok(outputs(batch, &self.forward(batch, Mode::Predict)?.actions(batch), for_episodes))
    }

    fn update(&mut self, batch: &Batch, update: Update, rng: &mut Rng, objective: &mut Objective) -> Result<Cost> {
        self.read.clear();
        let pass = self.forward(batch, Mode::Learn { noise: update.noise, rng })?;

        let began = Instant::now();
        let actions = pass.actions(batch);
        let gradient = objective(&outputs(batch, &actions, update.for_episodes), rng)?;
        let of_actions = gradient_of_actions(batch, &actions, gradient);
        let mut of_outputs = Vec::new();
        let mut first = 0;
        for Wired { wiring, outputs, .. } in pass.by_wiring(batch) {
            of_outputs.extend(wiring.gradient(outputs, &actions[first..], &of_actions[first..]));
            first += wiring.action_count();
        }
        let logic_seconds = began.elapsed().as_secs_f64();

        let backward_calls = self.backward(pass, &of_outputs, of_actions, update.rate, rng)?;
        Ok(Cost { backward_calls, logic_seconds })
    }

    fn checkpoint(&self, with_optimiser: bool) -> Result<Checkpoint> {
        let mut checkpoint = self.parameters.checkpoint(with_optimiser);
        self.muon.tensors(with_optimiser).for_each(|(name, tensor)| tensors::store(&mut checkpoint, &name, &tensor));
        Ok(checkpoint)
    }

    fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        self.read.clear();
        self.parameters.restore(checkpoint)?;
        let mut of_muon = self.muon.tensors(Parameters::has_optimiser(checkpoint));
        of_muon.try_for_each(|(name, tensor)| tensors::restore(checkpoint, &name, &tensor))
    }
}

impl Classifier for NeuralPredicates {
    fn join<'a>(batches: impl Iterator<Item = &'a Batch>) -> Batch {
        Batch(batches.flat_map(|batch| batch.0.iter().cloned()).collect())
    }

    fn calls(batch: &Batch) -> usize {
        batch.wirings().map(|wiring| wiring.calls().len()).sum()
    }

    fn uniform(batch: &Batch) -> Vec<f64> {
        batch.actions_with(wiring::uniform)
    }

    fn chooses_clauses(&self) -> bool {
        self.chooser.is_some()
    }

    fn classify(&mut self, batch: &Batch) -> Result<Classified> {
        let pass = self.forward(batch, Mode::Predict)?;
        let mut classified = Classified { actions: pass.actions(batch), ..Classified::default() };
        for Wired { wiring, outputs, choices } in pass.by_wiring(batch) {
            let first_call = classified.readings.len();
            let mut certain = Vec::with_capacity(outputs.len());
            for (call, row) in wiring.calls().iter().zip(wiring.by_call(outputs)) {
                let position = (0..row.len()).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(0);
                certain.extend((0..row.len()).map(|at| if at == position { 0.0 } else { f32::NEG_INFINITY }));
                let values = self.values[call.network].clone();
                classified.readings.push(Reading { call: call.clone(), values, position });
            }
            classified.certain.extend(wiring.actions(&certain, choices));

            let taken = (0..wiring.action_count()).map(|action| wiring.reading(outputs, action));
            classified.taken.extend(taken.map(|taken| taken.map(|(call, value)| (first_call + call, value))));
        }
        Ok(classified)
    }

    fn hints(batch: &Batch, posteriors: &[f64]) -> Vec<Hint> {
        batch.hints(posteriors)
    }

    fn follow(&mut self, hints: &[&Hint], update: Update, rng: &mut Rng) -> Result<()> {
        self.follow_hints(hints, update, rng)
    }

    fn take_inputs(&mut self) -> Vec<Term> {
        self.read.drain().flat_map(|(call, _)| call.inputs).collect()
    }

    fn modules(&self, scratch: &Path) -> Result<Modules> {
        let mut modules = Modules::new();
        for network in self.networks.iter().chain(self.chooser.iter().flat_map(|chooser| &chooser.row_encoder)) {
            let Some(module) = network.module() else { continue };
            module.save(scratch)?;
            modules.insert(network.name.clone(), std::fs::read(scratch).map_err(Error::io(scratch))?);
            std::fs::remove_file(scratch).map_err(Error::io(scratch))?;
        }
        Ok(modules)
    }
}
