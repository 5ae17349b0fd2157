//! How many positive examples have no proof because a bound of the decision process cut their search off.

use prooflog_datasets::Split;
use prooflog_env::{Cutoffs, Example, Explorer, Settings};
use prooflog_experiment::{Progress, spread};
use rayon::prelude::*;
use serde_json::{Map, Value};

use super::Examples;
use crate::graphs::LabelledGraph;

const BOUNDS: [&str; 3] = ["max_depth", "rule_depth", "goal_size"];
/// The goals that all the searches may visit together, so that counting stays quick where goal graphs are vast.
const NODES: usize = 2_000_000;
/// The goals that one search may visit in any case, and at the most.
const LEAST_NODES: usize = 2000;
const MOST_NODES: usize = 50_000;
/// Training searches at most this many positives.
const TRAINING_SAMPLE: usize = 2000;

/// Warns of the bounds that cut off positive training examples.
pub fn warn_of_cutoffs(task: &dyn Examples, progress: &mut dyn FnMut(Progress)) {
    let mut all = task.split(Split::Train);
    all.retain(|example| example.label);
    let sample: Vec<_> = spread(all.len(), TRAINING_SAMPLE).map(|at| all[at].clone()).collect();
    CutOff::count(task, &sample).warn(if sample.len() < all.len() { "sampled train" } else { "train" }, progress);
}

/// Adds to the metrics of a split how many of its positives each bound cut off, and warns if any did.
pub(super) fn with_cutoffs(
    mut metrics: Map<String, Value>,
    task: &dyn Examples,
    split: Split,
    progress: &mut dyn FnMut(Progress),
) -> Map<String, Value> {
    let counts = CutOff::count(task, &task.split(split));
    counts.warn(&split.to_string(), progress);
    metrics.extend(counts.metrics());
    metrics
}

/// Counts over some positive examples.
#[derive(Debug, Default)]
pub struct CutOff {
    positives: usize,
    /// For each of [`BOUNDS`], those with no proof of which it cut a derivation short.
    by_bound: [usize; 3],
    /// Those whose search was too large to tell.
    undecided: usize,
}

impl CutOff {
    /// Searches the positives among `examples`.
    fn count(task: &dyn Examples, examples: &[Example]) -> Self {
        let positives: Vec<_> = examples.iter().filter(|example| example.label).collect();
        let max_nodes = (NODES / positives.len().max(1)).clamp(LEAST_NODES, MOST_NODES).min(task.env().max_nodes);
        let settings = Settings { max_nodes, ..task.env() };
        let program = task.program();
        let explorer = || Explorer::new(program.clone(), settings);
        let searches = positives.par_iter().with_min_len(8).map_init(explorer, |explorer, one| explorer.obstacles(one));

        let mut counts = CutOff { positives: positives.len(), ..CutOff::default() };
        for search in searches.collect::<Vec<_>>() {
            match search {
                Ok(cutoffs) => counts.add(cutoffs),
                // An error of the program is raised where it matters, by the step that meets it.
                Err(_) => counts.undecided += 1,
            }
        }
        counts
    }

    /// The same from graphs that have been built.
    pub fn of_graphs<'a>(graphs: impl Iterator<Item = &'a LabelledGraph>) -> Self {
        let mut counts = CutOff::default();
        graphs.for_each(|graph| counts.add_graph(graph));
        counts
    }

    pub fn add_graph(&mut self, LabelledGraph { graph, label }: &LabelledGraph) {
        if *label {
            self.positives += 1;
            self.add(if graph.is_provable() { Cutoffs::default() } else { graph.cutoffs() });
        }
    }

    fn add(&mut self, cutoffs: Cutoffs) {
        for (bound, count) in BOUNDS.iter().zip(&mut self.by_bound) {
            *count += usize::from(cutoffs.settings().any(|setting| setting == *bound));
        }
    }

    /// Warns of the bounds that cut any off. `which` says what the examples are, such as `test`.
    pub fn warn(&self, which: &str, progress: &mut dyn FnMut(Progress)) {
        let CutOff { positives, by_bound, undecided } = self;
        let each = BOUNDS.iter().zip(by_bound).filter(|(_, count)| **count > 0);
        let each: Vec<_> = each.map(|(bound, count)| format!("env.{bound} cut off {count}")).collect();
        if each.is_empty() {
            return;
        }
        let rest = if *undecided > 0 { format!(" ({undecided} more are too large to tell)") } else { String::new() };
        progress(Progress::Note(&format!(
            "warning: of {positives} positive {which} queries, {}{rest}; they count as unprovable, and a higher bound \
             may prove them",
            each.join(" and ")
        )));
    }

    /// The counts as `eval` gives them.
    pub fn metrics(&self) -> Map<String, Value> {
        let each = BOUNDS.iter().zip(self.by_bound).map(|(bound, count)| (format!("cut_off_by_{bound}"), count.into()));
        each.chain((self.undecided > 0).then(|| ("cut_off_undecided".into(), self.undecided.into()))).collect()
    }
}
