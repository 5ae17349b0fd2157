//! Goal graphs, with the network outputs that their edges take their probabilities from.

use hashbrown::HashMap;
use prooflog_datasets::LabelledQuery;
use prooflog_env::{ActionSets, ClauseWeights, Example, Explorer, GoalGraph, Policy, log_add_exp};
use rayon::prelude::*;

use super::model::{Call, Outputs};
use super::task::Task;
use crate::{Error, Result};

/// How many graphs each thread builds between two looks at the memory limit and the stop signal.
const TOGETHER: usize = 16;

/// Where each action of some sets gets its probability. The outputs of the calls are laid end to end.
pub(super) struct Wiring {
    /// The distinct calls.
    pub calls: Vec<Call>,
    /// Where the outputs of each call end.
    ends: Vec<u32>,
    /// The log-probability of each action by the clause weights; minus infinity for a neural one.
    fixed: Vec<f64>,
    /// Each neural action with an output that leads to it. It has several if the rest of the goal ignores the value.
    links: Vec<(u32, u32)>,
}

impl Wiring {
    pub fn new(task: &Task, sets: &ActionSets) -> Result<Self> {
        let (program, mut starts) = (&task.program, HashMap::new());
        let fixed = ClauseWeights.log_probabilities(program, sets)?;
        let mut wiring = Wiring { calls: Vec::new(), ends: Vec::new(), fixed, links: Vec::new() };
        for (set, call) in (0..sets.len()).filter_map(|set| Some((set, sets.neural_call(set)?))) {
            let predicate = &program.neural_predicates()[call.predicate];
            let network = task.network_of(call.predicate)?;
            let start = *starts.entry((network, call.inputs)).or_insert_with(|| {
                let start = wiring.width() as u32;
                wiring.calls.push(Call { network, inputs: call.inputs.into() });
                wiring.ends.push(start + predicate.domain.len() as u32);
                start
            });
            for action in sets.actions(set) {
                wiring.fixed[action] = f64::NEG_INFINITY;
                let outputs = sets.clauses(action).filter_map(|clause| program.clause(clause?).neural_output());
                wiring.links.extend(outputs.map(|output| (action as u32, start + output as u32)));
            }
        }
        for &input in wiring.calls.iter().flat_map(|call| &call.inputs) {
            task.arrays.input(program.terms(), input)?;
        }
        Ok(wiring)
    }

    /// The number of outputs of all the calls.
    pub fn width(&self) -> usize {
        self.ends.last().map_or(0, |&end| end as usize)
    }

    /// Cuts `outputs` into those of each call.
    pub fn by_call<'a>(&self, outputs: &'a [f32]) -> impl Iterator<Item = &'a [f32]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &outputs[start as usize..end as usize])
    }

    /// The log-probability of each action.
    pub fn scores(&self, Outputs { neural: outputs, choices }: Outputs) -> Vec<f64> {
        let mut scores = self.fixed.clone();
        scores
            .iter_mut()
            .zip(choices)
            .filter(|(fixed, _)| fixed.is_finite())
            .for_each(|(score, &chosen)| *score = chosen);
        for &(action, output) in &self.links {
            scores[action as usize] = log_add_exp(scores[action as usize], outputs[output as usize].into());
        }
        scores
    }

    /// Carries a gradient back through [`Wiring::scores`].
    pub fn gradient(&self, outputs: &[f32], scores: &[f64], of_scores: &[f64]) -> Vec<f32> {
        let mut gradient = vec![0.0; self.width()];
        for (action, output) in self.links.iter().map(|&(action, output)| (action as usize, output as usize)) {
            if of_scores[action] != 0.0 {
                gradient[output] += (of_scores[action] * (f64::from(outputs[output]) - scores[action]).exp()) as f32;
            }
        }
        gradient
    }
}

/// A labelled query, ready to be scored again and again.
pub(super) struct Grounded {
    pub graph: GoalGraph,
    pub wiring: Wiring,
    pub label: bool,
}

impl Grounded {
    fn new(task: &Task, explorer: &mut Explorer, labelled: &LabelledQuery, hide_fact: bool) -> Result<Self> {
        let LabelledQuery { query, label } = labelled;
        // An open query would hide the clause of a neural predicate that it is a variant of.
        let hide_fact = hide_fact && query.term().is_ground();
        let mut graph = explorer.graph(&Example { goal: query.goal().clone(), label: *label, hide_fact })?;
        let wiring = Wiring::new(task, graph.sets())?;
        if task.settings.policy.is_none() {
            graph.forget_goals();
        }
        Ok(Grounded { graph, wiring, label: *label })
    }

    /// What the model is given of it.
    pub fn view(&self) -> (&Wiring, &ActionSets) {
        (&self.wiring, self.graph.sets())
    }

    fn bytes(&self) -> usize {
        self.graph.bytes() + size_of_val(&self.wiring.fixed[..]) + size_of_val(&self.wiring.links[..])
    }
}

/// Builds the graph of each query on all threads. `between` hears how many are done, and may end it with an error.
pub(super) fn ground(
    task: &Task,
    queries: &[LabelledQuery],
    hide_facts: bool,
    between: &mut dyn FnMut(usize) -> Result<()>,
) -> Result<Vec<Grounded>> {
    let (mut all, mut bytes, limit) = (Vec::with_capacity(queries.len()), 0, task.settings.training.graphs_mb);
    let explorer = || Explorer::new(task.program.clone(), task.settings.env.0);
    for chunk in queries.chunks(TOGETHER * rayon::current_num_threads()) {
        let build = |explorer: &mut _, labelled| Grounded::new(task, explorer, labelled, hide_facts);
        let built: Vec<_> = chunk.par_iter().with_min_len(TOGETHER / 2).map_init(explorer, build).collect();
        for (grounded, labelled) in built.into_iter().zip(chunk) {
            let grounded = grounded.map_err(|error| {
                let message = format!("in {}: {error}", task.program.terms().excerpt(labelled.query.term()));
                if error.is_limit() { Error::Limit(message) } else { Error::Invalid(message) }
            })?;
            bytes += grounded.bytes();
            all.push(grounded);
        }
        if bytes >> 20 >= limit {
            return Err(Error::Limit(format!("the goal graphs pass the limit of {limit} MiB (training.graphs_mb)")));
        }
        between(all.len())?;
    }
    Ok(all)
}
