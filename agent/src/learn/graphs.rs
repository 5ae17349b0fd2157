//! The goal graphs and success probabilities of many examples at once.

use std::sync::Arc;

use prooflog_env::{ActionSets, Example, Explorer, GoalGraph, Policy, Searcher};
use prooflog_logic::Program;
use rayon::prelude::*;

use super::Settings;
use crate::Result;

/// How many graphs are held at once.
const TOGETHER: usize = 128;
/// The policy scores graphs together until they have this many actions, which keeps its tensors in cache.
const ACTIONS: usize = 8192;

/// The graph of each example, built on all threads.
pub(super) fn graphs(
    program: &Arc<Program>,
    settings: prooflog_env::Settings,
    examples: &[Example],
) -> Vec<prooflog_env::Result<GoalGraph>> {
    let explorer = || Explorer::new(program.clone(), settings);
    examples.par_iter().with_min_len(8).map_init(explorer, |explorer, example| explorer.graph(example)).collect()
}

/// The actions of several graphs, one graph after another, for a policy to score in one call.
#[derive(Default)]
pub(super) struct Joined(ActionSets);

impl Joined {
    pub fn push(&mut self, program: &Program, graph: &GoalGraph) {
        let sets = graph.sets();
        (0..sets.len())
            .filter(|&set| !sets.actions(set).is_empty())
            .for_each(|set| self.0.push_set(program, sets, set));
    }

    pub fn sets(&self) -> &ActionSets {
        &self.0
    }
}

/// The success probabilities of some examples.
pub(super) struct Successes<const N: usize> {
    /// For each example, the logarithm under each policy.
    pub logs: Vec<[f64; N]>,
    /// How many examples had a graph too large, and got a beam's lower bound.
    pub bounded: usize,
}

/// The success probability of each example under each policy.
pub(super) fn successes<const N: usize>(
    program: &Arc<Program>,
    settings: &Settings,
    examples: &[Example],
    mut policies: [&mut dyn Policy; N],
) -> Result<Successes<N>> {
    let mut found = Successes { logs: vec![[f64::NEG_INFINITY; N]; examples.len()], bounded: 0 };
    for (examples, logs) in examples.chunks(TOGETHER).zip(found.logs.chunks_mut(TOGETHER)) {
        let (mut waiting, mut joined) = (Vec::new(), Joined::default());
        for (at, graph) in graphs(program, settings.env, examples).into_iter().enumerate() {
            match graph {
                Ok(graph) if graph.is_provable() => {
                    joined.push(program, &graph);
                    waiting.push((at, graph));
                }
                Ok(_) => {}
                Err(error) if error.is_too_large() => {
                    let mut searcher = Searcher::new(program.clone(), settings.env);
                    for (policy, log) in policies.iter_mut().zip(&mut logs[at]) {
                        *log = searcher.beam(&examples[at], *policy, settings.beam_width)?.log_probability;
                    }
                    found.bounded += 1;
                }
                Err(error) => return Err(error.into()),
            }
            if joined.0.action_count() >= ACTIONS || at + 1 == examples.len() {
                for (nth, policy) in policies.iter_mut().enumerate() {
                    let (scores, mut start) = (policy.log_probabilities(program, &joined.0)?, 0);
                    for (at, graph) in &waiting {
                        logs[*at][nth] = graph.log_success(&scores[start..][..graph.targets().len()]);
                        start += graph.targets().len();
                    }
                }
                waiting.clear();
                joined.0.clear();
            }
        }
    }
    Ok(found)
}
