//! A program's neural predicates, matched with a recipe's networks.

use std::collections::BTreeMap;
use std::sync::Arc;

use prooflog_datasets::did_you_mean;
use prooflog_env::{ActionSets, NetworkCall, Wiring};
use prooflog_experiment::{Error, Result};
use prooflog_logic::{Program, Term};

use super::NetworkSettings;
use super::network::Signature;
use crate::inputs::{Arrays, Scaling};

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
    pub(super) fn network_of(&self, predicate: usize) -> Option<usize> {
        let name = &self.program.neural_predicates()[predicate].network;
        self.networks.iter().position(|known| known == name)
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
        let wiring = Wiring::new(&self.program, sets, &self.networks).map_err(|error| match error {
            prooflog_env::Error::NoNetwork(name) => Error::Invalid(format!("the recipe has no [networks.{name}]")),
            error => error.into(),
        })?;
        for &input in wiring.calls().iter().flat_map(|call| &call.inputs) {
            self.arrays.input(self.program.terms(), input)?;
        }
        Ok(Batch(vec![Arc::new(Part { wiring, sets: self.keeps_goals.then(|| sets.clone()) })]))
    }
}

/// The wirings of some action sets, one after another.
pub struct Batch(pub(super) Vec<Arc<Part>>);

impl Batch {
    pub(super) fn wirings(&self) -> impl Iterator<Item = &Wiring> {
        self.0.iter().map(|part| &part.wiring)
    }

    pub(super) fn calls(&self) -> impl Iterator<Item = &NetworkCall> {
        self.wirings().flat_map(Wiring::calls)
    }

    /// The log-probability of each action under the clause weights, if every value of a call with so many had this one.
    pub fn actions_with(&self, output: impl Fn(usize) -> f32) -> Vec<f64> {
        self.wirings().flat_map(|wiring| wiring.actions(&outputs_with(wiring, &output), &[])).collect()
    }

    /// Roughly the memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|part| part.wiring.bytes() + part.sets.as_ref().map_or(0, ActionSets::bytes)).sum()
    }
}

/// The wiring of some sets, and the sets themselves if a policy reads their goals.
pub(super) struct Part {
    pub wiring: Wiring,
    pub sets: Option<ActionSets>,
}

/// The outputs of a wiring's calls, if every value of a call with so many had this log-probability.
pub(super) fn outputs_with(wiring: &Wiring, output: impl Fn(usize) -> f32) -> Vec<f32> {
    wiring.by_call(&vec![0.0; wiring.width()]).flat_map(|row| vec![output(row.len()); row.len()]).collect()
}

/// The log-probability of each of so many equally likely values.
pub(super) fn uniform(values: usize) -> f32 {
    -(values as f32).ln()
}
