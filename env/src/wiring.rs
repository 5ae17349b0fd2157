//! Which output of which network each action takes its probability from.

use hashbrown::HashMap;
use prooflog_logic::{Program, Term};

use crate::{ActionSets, ClauseWeights, Error, Policy, Result, log_add_exp};

/// One use of a network.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NetworkCall {
    /// Its position among the caller's networks.
    pub network: usize,
    /// The terms that it reads, which last as long as their store.
    pub inputs: Box<[Term]>,
}

/// Where each action of some sets gets its probability: from the clause weights, or from a network that the caller runs.
///
/// The *outputs* are the log-probabilities of each call's values, laid end to end.
#[derive(Clone, Debug)]
pub struct Wiring {
    calls: Vec<NetworkCall>,
    /// Where the outputs of each call end.
    call_ends: Vec<u32>,
    /// Where the actions of each set end.
    set_ends: Vec<u32>,
    /// The log-probability of each action by the clause weights; minus infinity for a neural one.
    fixed: Vec<f64>,
    /// Each neural action with an output that leads to it. It has several if the rest of the goal ignores the value.
    links: Vec<(u32, u32)>,
}

/// Cuts `values` at `ends`.
fn cut<'a, T>(values: &'a [T], ends: &[u32]) -> impl Iterator<Item = &'a [T]> {
    let starts = [0].into_iter().chain(ends.iter().copied());
    starts.zip(ends).map(|(start, &end)| &values[start as usize..end as usize])
}

impl Wiring {
    /// Wires some sets to the networks of these names.
    pub fn new(program: &Program, sets: &ActionSets, networks: &[String]) -> Result<Self> {
        let mut wiring = Wiring {
            calls: Vec::new(),
            call_ends: Vec::new(),
            set_ends: (0..sets.len()).map(|set| sets.actions(set).end as u32).collect(),
            fixed: ClauseWeights.log_probabilities(program, sets)?,
            links: Vec::new(),
        };
        let mut starts = HashMap::new();
        for (set, call) in (0..sets.len()).filter_map(|set| Some((set, sets.neural_call(set)?))) {
            let predicate = &program.neural_predicates()[call.predicate];
            let network = networks.iter().position(|name| *name == predicate.network);
            let network = network.ok_or_else(|| Error::NoNetwork(predicate.network.clone()))?;
            let start = *starts.entry((network, call.inputs)).or_insert_with(|| {
                let start = wiring.width() as u32;
                wiring.calls.push(NetworkCall { network, inputs: call.inputs.into() });
                wiring.call_ends.push(start + predicate.domain.len() as u32);
                start
            });
            for action in sets.actions(set) {
                wiring.fixed[action] = f64::NEG_INFINITY;
                let outputs = sets.clauses(action).filter_map(|clause| program.clause(clause?).neural_output());
                wiring.links.extend(outputs.map(|output| (action as u32, start + output as u32)));
            }
        }
        Ok(wiring)
    }

    /// The distinct calls.
    pub fn calls(&self) -> &[NetworkCall] {
        &self.calls
    }

    /// The number of outputs of all the calls.
    pub fn width(&self) -> usize {
        self.call_ends.last().map_or(0, |&end| end as usize)
    }

    /// The number of actions.
    pub fn action_count(&self) -> usize {
        self.fixed.len()
    }

    /// Roughly the memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.fixed[..]) + size_of_val(&self.links[..])
    }

    /// Cuts `outputs` into those of each call.
    pub fn by_call<'a>(&self, outputs: &'a [f32]) -> impl Iterator<Item = &'a [f32]> {
        cut(outputs, &self.call_ends)
    }

    /// Cuts `actions` into those of each set.
    pub fn by_set<'a>(&self, actions: &'a [f64]) -> impl Iterator<Item = &'a [f64]> {
        cut(actions, &self.set_ends)
    }

    /// The log-probability of each action, from the networks' `outputs`. If `choices` is not empty, it has one for each
    /// action, and takes the place of the clause weights.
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

    /// If an action is neural, the position of its call and that of the likeliest value which leads to it.
    pub fn reading(&self, outputs: &[f32], action: usize) -> Option<(usize, usize)> {
        let own = self.links[self.links.partition_point(|link| (link.0 as usize) < action)..].iter();
        let own = own.take_while(|link| link.0 as usize == action).map(|link| link.1);
        let output = own.max_by(|&a, &b| outputs[a as usize].total_cmp(&outputs[b as usize]))?;
        let call = self.call_ends.partition_point(|&end| end <= output);
        let start = call.checked_sub(1).map_or(0, |before| self.call_ends[before]);
        Some((call, (output - start) as usize))
    }
}
