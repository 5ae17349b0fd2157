//! Policies with weights. An algorithm sees each as a [`Trainable`], which speaks in plain numbers.

pub mod embeddings;
pub mod neural;
mod parameters;
pub mod rules;
pub mod steps;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use prooflog_env::{ActionSets, NetworkCall, Policy};
use prooflog_experiment::{Checkpoint, Error, Result};
use prooflog_logic::{Program, Term};
use prooflog_ranking::{ProvedAnswer, Request};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

pub use self::parameters::AdamStep;

/// A policy's outputs for a batch of action sets, or the gradient of a loss by them.
#[derive(Debug, Default)]
pub struct Outputs {
    /// The log-probability of each action.
    pub actions: Vec<f64>,
    /// The log-probability of each set's False. Only episodes need it.
    pub falses: Vec<f64>,
    /// For each set, the probability of reaching True from its goal. Only episodes need it, and it is empty if the
    /// policy has no value function.
    ///
    /// The reward is that event times a sign that the label gives, so the label need not be an input.
    pub values: Vec<f64>,
}

/// How to make one update.
#[derive(Clone, Copy, Debug)]
pub struct Update {
    /// The share of the policy's peak learning rate to use.
    pub rate: f64,
    /// Whether the loss needs [`Outputs::falses`] and [`Outputs::values`].
    pub for_episodes: bool,
    /// If inputs may be warped and units dropped at random, the share of training that is done.
    pub noise: Option<f64>,
}

/// What an update cost, for a policy that calls networks on inputs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// The calls that the backward pass ran on.
    pub backward_calls: usize,
    /// The time spent between the networks' two passes.
    pub logic_seconds: f64,
}

/// Gives the gradient of a loss by the outputs.
pub type Objective<'a> = dyn FnMut(&Outputs, &mut Rng) -> Result<Outputs> + 'a;

/// The provable answers of each request with their odds, under a trained policy or, if asked, the uniform one.
pub type ClosedForm = dyn Fn(&[Request], bool) -> Result<Vec<Vec<ProvedAnswer>>>;

/// A learned number for each clause group of a program.
#[derive(Clone, Debug)]
pub struct ClauseScores {
    /// What the numbers are, such as `weight`.
    pub name: &'static str,
    pub by_group: Vec<f64>,
}

/// Action sets with their program.
pub struct Part {
    pub program: Arc<Program>,
    pub sets: ActionSets,
}

impl Part {
    /// The sets of the last part, which is first added unless it is of this program.
    pub fn last_of<'a>(parts: &'a mut Vec<Part>, program: &Arc<Program>) -> &'a mut ActionSets {
        if !parts.last().is_some_and(|part| Arc::ptr_eq(&part.program, program)) {
            parts.push(Part { program: program.clone(), sets: ActionSets::default() });
        }
        &mut parts.last_mut().expect("there is one by now").sets
    }
}

/// A policy together with its weights and their optimiser.
pub trait Trainable: Policy {
    /// Action sets in the form that the policy reads. It does not depend on the weights, so it can be kept.
    type Batch;

    fn batch(&self, program: &Program, sets: &ActionSets) -> Result<Self::Batch>;

    /// The sets of each part in turn. Only a policy that serves many programs takes more than one.
    fn batch_of_parts(&self, parts: &[Part]) -> Result<Self::Batch> {
        match parts {
            [Part { program, sets }] => self.batch(program, sets),
            _ => Err(Error::Invalid("this policy belongs to one program".into())),
        }
    }

    /// The outputs, with no gradient. `for_episodes` is as in [`Update`].
    fn outputs(&mut self, batch: &Self::Batch, for_episodes: bool) -> Result<Outputs>;

    /// Shows the outputs to `objective`, and moves the weights against the gradient that it gives.
    fn update(&mut self, batch: &Self::Batch, update: Update, rng: &mut Rng, objective: &mut Objective)
    -> Result<Cost>;

    /// A copy of the weights, and if asked of all that the optimiser needs to go on.
    fn checkpoint(&self, with_optimiser: bool) -> Result<Checkpoint>;

    /// Takes back what [`Trainable::checkpoint`] gave.
    fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()>;

    /// What it has learned of each clause, for a report to show.
    fn clause_scores(&self) -> Result<Option<ClauseScores>> {
        Ok(None)
    }

    /// A way to prove all the answers of a graph's open query at once, if the policy has one.
    fn closed_form(&self) -> Option<Box<ClosedForm>> {
        None
    }
}

/// A policy that many threads can search by at once.
pub trait Guide: Send + Sync {
    /// The policy for one search, which must be of this program.
    fn policy(&self, program: &Program) -> Box<dyn Policy + '_>;
}

/// A policy that can be a [`Guide`].
pub trait Guiding: Trainable {
    /// The guide, which holds until the next update.
    fn guide(&self) -> Arc<dyn Guide>;
}

/// [`Policy::log_probabilities`] for any trainable policy.
fn log_probabilities(
    policy: &mut impl Trainable,
    program: &Program,
    sets: &ActionSets,
) -> prooflog_env::Result<Vec<f64>> {
    if sets.action_count() == 0 {
        return Ok(Vec::new());
    }
    let outputs = policy.batch(program, sets).and_then(|batch| policy.outputs(&batch, false));
    outputs.map(|outputs| outputs.actions).map_err(|error| prooflog_env::Error::Policy(error.into()))
}

/// The bytes of TorchScript modules, by the name of their network. They have state besides their weights, such as
/// running means.
pub type Modules = BTreeMap<String, Vec<u8>>;

/// One value of one call.
#[derive(Clone, Debug)]
pub struct Reading {
    pub call: NetworkCall,
    /// All the network's values.
    pub values: Arc<[Term]>,
    /// Which of them it is.
    pub position: usize,
}

/// What a query says of one call by itself.
#[derive(Clone, Debug)]
pub struct Hint {
    call: NetworkCall,
    /// For each value, its share among the query's proofs if all outputs are uniform.
    shares: Vec<f32>,
}

/// What a [`Classifier`] makes of a batch.
#[derive(Debug, Default)]
pub struct Classified {
    /// The log-probability of each action.
    pub actions: Vec<f64>,
    /// The same if every network were certain of its most probable value.
    pub certain: Vec<f64>,
    /// The most probable value of each call.
    pub readings: Vec<Reading>,
    /// For each neural action, the position of its call in `readings`, and that of the value which it takes.
    taken: Vec<Option<(usize, usize)>>,
}

impl Classified {
    /// The value that an action takes, if it is neural.
    pub fn reading_of(&self, action: usize) -> Option<Reading> {
        self.taken[action].map(|(call, position)| Reading { position, ..self.readings[call].clone() })
    }
}

/// A policy in which some steps are calls of networks that classify their inputs.
pub trait Classifier: Trainable {
    /// Several batches as one, whose actions are those of each in turn.
    fn join<'a>(batches: impl Iterator<Item = &'a Self::Batch>) -> Self::Batch
    where
        Self::Batch: 'a;

    /// The number of calls.
    fn calls(batch: &Self::Batch) -> usize;

    /// The log-probability of each action if every network's outputs were uniform.
    fn uniform(batch: &Self::Batch) -> Vec<f64>;

    /// Whether it also learns the choices between clauses.
    fn chooses_clauses(&self) -> bool;

    fn classify(&mut self, batch: &Self::Batch) -> Result<Classified>;

    /// The calls whose values are far from equally likely in a proof, given each action's posterior under uniform outputs.
    fn hints(batch: &Self::Batch, posteriors: &[f64]) -> Vec<Hint>;

    /// Makes one update of the networks towards these hints.
    fn follow(&mut self, hints: &[&Hint], update: Update, rng: &mut Rng) -> Result<()>;

    /// The inputs that it has read as a [`Policy`] since this was last asked.
    fn take_inputs(&mut self) -> Vec<Term>;

    /// Its modules as they are now. libtorch writes only to a path, for which `scratch` is used.
    fn modules(&self, scratch: &Path) -> Result<Modules>;
}
