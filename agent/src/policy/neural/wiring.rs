//! Which output of which network each action takes its probability from.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;
use prooflog_datasets::did_you_mean;
use prooflog_env::{ActionSets, ClauseWeights, Policy, log_add_exp};
use prooflog_experiment::{Error, Result};
use prooflog_logic::{Program, Term};

use super::NetworkSettings;
use super::network::Signature;
use crate::inputs::{Arrays, Call, Scaling};

/// A program's neural predicates, matched with a recipe's networks and with the arrays that those read.
#[derive(Clone)]
pub struct Declarations {
    pub program: Arc<Program>,
    pub arrays: Arc<Arrays>,
    /// The names of the networks, in the recipe's order.
    pub networks: Vec<String>,
    /// Whether a policy scores the other steps, and so needs their goals.
    pub keeps_goals: bool,
}

impl Declarations {
    /// Refuses declarations that contradict each other or the names of the `networks`.
    pub fn check<'a>(program: &Program, mut networks: impl Iterator<Item = &'a String>) -> Result<()> {
        let mut declared = BTreeMap::new();
        for predicate in program.neural_predicates() {
            let name = predicate.network.as_str();
            let sizes = [predicate.inputs.len(), predicate.domain.len()];
            if predicate.inputs.is_empty() {
                return Err(Error::Invalid(format!("network {name} is declared with no input")));
            }
            if *declared.entry(name).or_insert(sizes) != sizes {
                let message = format!("network {name} is declared with different numbers of inputs or values");
                return Err(Error::Invalid(message));
            }
        }
        let Some(name) = networks.find(|name| !declared.contains_key(name.as_str())) else { return Ok(()) };
        let hint = did_you_mean(name, declared.keys().copied());
        Err(Error::Invalid(format!("the recipe has [networks.{name}], which no nn(...) declares{hint}")))
    }

    /// The position in the recipe of a neural predicate's network.
    pub(super) fn network_of(&self, predicate: usize) -> Result<usize> {
        let name = &self.program.neural_predicates()[predicate].network;
        let network = self.networks.iter().position(|known| known == name);
        network.ok_or_else(|| Error::Invalid(format!("the recipe has no [networks.{name}]")))
    }

    /// The values of a network, by its position in the recipe, as its first declaration has them.
    pub(super) fn domain(&self, network: usize) -> &[Term] {
        let mut predicates = self.program.neural_predicates().iter();
        predicates.find(|predicate| predicate.network == self.networks[network]).map_or(&[], |found| &found.domain)
    }

    /// Each network takes its shapes from the first call of it, and the statistics of its features from all.
    pub fn signatures<'a>(
        &self,
        networks: &BTreeMap<String, NetworkSettings>,
        batches: impl Iterator<Item = &'a Batch> + Clone,
    ) -> Result<Vec<Signature>> {
        let read = |input: Term| self.arrays.input(self.program.terms(), input);
        let signature = |(network, (name, settings)): (usize, (&String, &NetworkSettings))| {
            let calls = || batches.clone().flat_map(Batch::calls).filter(|call| call.network == network);
            let uncalled = || Error::Invalid(format!("no proof of a training query calls network {name}"));
            let shapes = calls().next().ok_or_else(uncalled)?.inputs.iter().map(|&input| Ok(read(input)?.shape()));
            let inputs: Vec<_> = shapes.collect::<Result<_>>()?;

            let scaling = |(position, shape): (usize, &Vec<usize>)| {
                let (&[width], Some(true)) = (&shape[..], settings.standardise) else { return None };
                let mut rows = Vec::new();
                let all = calls().filter_map(|call| read(call.inputs[position]).ok());
                all.filter(|input| input.shape() == *shape).for_each(|input| input.append_to(&mut rows));
                Some(Scaling::fit(&rows, width))
            };
            let scalings = inputs.iter().enumerate().map(scaling).collect();
            Ok(Signature { inputs, outputs: self.domain(network).len(), scalings })
        };
        networks.iter().enumerate().map(signature).collect()
    }

    /// Wires some action sets. It needs no weights, so several threads can do it at once.
    pub fn batch(&self, sets: &ActionSets) -> Result<Batch> {
        let program = &self.program;
        let mut wiring = Wiring {
            calls: Vec::new(),
            call_ends: Vec::new(),
            set_ends: (0..sets.len()).map(|set| sets.actions(set).end as u32).collect(),
            fixed: ClauseWeights.log_probabilities(program, sets)?,
            links: Vec::new(),
            sets: self.keeps_goals.then(|| sets.clone()),
        };
        let mut starts = HashMap::new();
        for (set, call) in (0..sets.len()).filter_map(|set| Some((set, sets.neural_call(set)?))) {
            let network = self.network_of(call.predicate)?;
            let start = *starts.entry((network, call.inputs)).or_insert_with(|| {
                let start = wiring.width() as u32;
                wiring.calls.push(Call { network, inputs: call.inputs.into() });
                wiring.call_ends.push(start + program.neural_predicates()[call.predicate].domain.len() as u32);
                start
            });
            for action in sets.actions(set) {
                wiring.fixed[action] = f64::NEG_INFINITY;
                let outputs = sets.clauses(action).filter_map(|clause| program.clause(clause?).neural_output());
                wiring.links.extend(outputs.map(|output| (action as u32, start + output as u32)));
            }
        }
        for &input in wiring.calls.iter().flat_map(|call| &call.inputs) {
            self.arrays.input(program.terms(), input)?;
        }
        Ok(Batch(vec![Arc::new(wiring)]))
    }
}

/// The wirings of some action sets, one after another.
pub struct Batch(pub(super) Vec<Arc<Wiring>>);

impl Batch {
    pub(super) fn calls(&self) -> impl Iterator<Item = &Call> {
        self.0.iter().flat_map(|wiring| &wiring.calls)
    }

    /// Roughly the memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        let of_sets = |wiring: &Wiring| wiring.sets.as_ref().map_or(0, ActionSets::bytes);
        let of_arrays = |wiring: &Wiring| size_of_val(&wiring.fixed[..]) + size_of_val(&wiring.links[..]);
        self.0.iter().map(|wiring| of_sets(wiring) + of_arrays(wiring)).sum()
    }
}

/// Where each action of some sets gets its probability. The outputs of the calls are laid end to end.
pub(super) struct Wiring {
    /// The distinct calls.
    pub calls: Vec<Call>,
    /// Where the outputs of each call end.
    call_ends: Vec<u32>,
    /// Where the actions of each set end.
    set_ends: Vec<u32>,
    /// The log-probability of each action by the clause weights; minus infinity for a neural one.
    fixed: Vec<f64>,
    /// Each neural action with an output that leads to it. It has several if the rest of the goal ignores the value.
    links: Vec<(u32, u32)>,
    /// The sets themselves, if a policy reads their goals.
    pub sets: Option<ActionSets>,
}

/// Cuts `values` at `ends`.
fn cut<'a, T>(values: &'a [T], ends: &[u32]) -> impl Iterator<Item = &'a [T]> {
    let starts = [0].into_iter().chain(ends.iter().copied());
    starts.zip(ends).map(|(start, &end)| &values[start as usize..end as usize])
}

impl Wiring {
    /// The number of outputs of all the calls.
    pub fn width(&self) -> usize {
        self.call_ends.last().map_or(0, |&end| end as usize)
    }

    pub fn action_count(&self) -> usize {
        self.fixed.len()
    }

    /// Cuts `outputs` into those of each call.
    pub fn by_call<'a>(&self, outputs: &'a [f32]) -> impl Iterator<Item = &'a [f32]> {
        cut(outputs, &self.call_ends)
    }

    /// Cuts `actions` into those of each set.
    pub fn by_set<'a>(&self, actions: &'a [f64]) -> impl Iterator<Item = &'a [f64]> {
        cut(actions, &self.set_ends)
    }

    /// The log-probability of each action, from the networks' `outputs` and a policy's `choices`, which may be empty.
    pub fn actions(&self, outputs: &[f32], choices: &[f64]) -> Vec<f64> {
        let mut actions = self.fixed.clone();
        for (action, &chosen) in actions.iter_mut().zip(choices).filter(|(fixed, _)| fixed.is_finite()) {
            *action = chosen;
        }
        for &(action, output) in &self.links {
            actions[action as usize] = log_add_exp(actions[action as usize], outputs[output as usize].into());
        }
        actions
    }

    /// Carries a gradient back through [`Wiring::actions`] to the networks' outputs.
    pub fn gradient(&self, outputs: &[f32], actions: &[f64], of_actions: &[f64]) -> Vec<f32> {
        let mut gradient = vec![0.0; self.width()];
        for (action, output) in self.links.iter().map(|&(action, output)| (action as usize, output as usize)) {
            if of_actions[action] != 0.0 {
                gradient[output] += (of_actions[action] * (f64::from(outputs[output]) - actions[action]).exp()) as f32;
            }
        }
        gradient
    }
}
