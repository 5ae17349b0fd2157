//! The goal graphs and success probabilities of many examples at once.

use std::sync::Arc;

use prooflog_env::{ActionSets, Derivations, Exact, Example, Inference, Policy, Searcher, Settings};
use prooflog_experiment::{Error, Result};
use prooflog_logic::Program;
use rayon::prelude::*;

/// How many graphs are held at once.
const TOGETHER: usize = 128;
/// The policy scores graphs together until they have this many actions, which keeps its tensors in cache.
const ACTIONS: usize = 8192;

/// A goal graph or a chart, with its query's label.
pub struct LabelledGraph {
    pub graph: Derivations,
    pub label: bool,
}

/// A query that is ready to be scored again and again. `B` is its actions, as a policy reads them.
pub struct Grounded<B> {
    pub labelled: LabelledGraph,
    pub batch: B,
}

/// What `build` makes of each number below `count`. The work is shared among all threads, each with a copy of `exact`.
pub fn map_examples<T: Send>(
    exact: &Exact,
    count: usize,
    build: impl Fn(&mut Exact, usize) -> T + Send + Sync,
) -> Vec<T> {
    (0..count).into_par_iter().with_min_len(8).map_init(|| exact.clone(), build).collect()
}

/// The derivations of each example.
pub fn graphs_of(exact: &Exact, examples: &[Example]) -> Vec<prooflog_env::Result<Derivations>> {
    map_examples(exact, examples.len(), |exact, at| exact.derivations(&examples[at]))
}

/// The error for an example whose graph could not be built. If it is too large, `way_out` is one thing to try.
pub fn explain_failure(program: &Program, example: &Example, error: prooflog_env::Error, way_out: &str) -> Error {
    if !error.is_too_large() {
        return error.into();
    }
    let terms = program.terms();
    let goal = terms.display(example.goal.as_goal().to_term(terms));
    Error::Limit(format!(
        "for {goal}, {error}; raise that, bound the search with rule_depth or max_depth, or {way_out}"
    ))
}

/// Adds the sets that have actions to `joined`, so that a policy can score several graphs in one call.
pub fn push_open_sets(joined: &mut ActionSets, program: &Program, sets: &ActionSets) {
    for set in (0..sets.len()).filter(|&set| !sets.actions(set).is_empty()) {
        joined.push_set(program, sets, set);
    }
}

/// Takes one graph's numbers off the front of those of several.
pub fn take_actions<'a>(actions: &mut &'a [f64], graph: &Derivations) -> &'a [f64] {
    actions.split_off(..graph.sets().action_count()).expect("there is a number for each action")
}

/// The success probabilities of some examples.
pub struct Successes<const N: usize> {
    /// For each example, the logarithm under each policy.
    pub logs: Vec<[f64; N]>,
    /// How many examples got a beam's lower bound, since their graph is too large or a policy reads history.
    pub bounded: usize,
}

/// The success probability of each example under each policy.
pub fn successes<const N: usize>(
    program: &Arc<Program>,
    settings: Settings,
    beam_width: usize,
    examples: &[Example],
    mut policies: [&mut dyn Policy; N],
) -> Result<Successes<N>> {
    let mut found = Successes { logs: vec![[f64::NEG_INFINITY; N]; examples.len()], bounded: 0 };
    let needs_search = policies.iter().any(|policy| policy.reads_history());
    let are_local = policies.iter().all(|policy| policy.is_local());
    let exact = Exact::new(program.clone(), settings, if are_local { Inference::Auto } else { Inference::Graph });
    for (examples, logs) in examples.chunks(TOGETHER).zip(found.logs.chunks_mut(TOGETHER)) {
        let mut waiting = Vec::new();
        let mut joined = ActionSets::default();
        for (at, graph) in graphs_of(&exact, examples).into_iter().enumerate() {
            match graph {
                Ok(graph) if graph.is_provable() && !needs_search => {
                    push_open_sets(&mut joined, program, graph.sets());
                    waiting.push((at, graph));
                }
                Ok(graph) if !graph.is_provable() => {}
                Err(error) if !error.is_too_large() => return Err(error.into()),
                _ => {
                    let mut searcher = Searcher::new(program.clone(), settings);
                    for (policy, log) in policies.iter_mut().zip(&mut logs[at]) {
                        *log = searcher.beam(&examples[at], *policy, beam_width)?.log_probability;
                    }
                    found.bounded += 1;
                }
            }
            if joined.action_count() >= ACTIONS || at + 1 == examples.len() {
                for (nth, policy) in policies.iter_mut().enumerate() {
                    let mut actions = &policy.log_probabilities(program, &joined)?[..];
                    for (at, graph) in &waiting {
                        logs[*at][nth] = graph.log_success(take_actions(&mut actions, graph));
                    }
                }
                waiting.clear();
                joined.clear();
            }
        }
    }
    Ok(found)
}
