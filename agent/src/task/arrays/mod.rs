//! Labelled queries about the rows of arrays, such as the sums of handwritten digits. They measure a [`Classifier`].

mod accuracy;
mod data_folder;
mod reading;
mod trained;

use std::sync::Arc;

use prooflog_datasets::{LabelledQuery, Split};
use prooflog_env::{ActionSets, Example, GoalGraph, Settings};
use prooflog_experiment::{Error, Progress, Result, Run};
use prooflog_logic::Program;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

pub use self::accuracy::Accuracy;
pub use self::data_folder::DataFolder;
pub use self::reading::{QuerySource, SplitSettings, program_texts};
use super::cutoffs::CutOff;
use super::{Examples, Task};
use crate::Trained;
use crate::graphs::{Grounded, LabelledGraph, map_graphs};
use crate::inputs::Arrays;
use crate::policy::Classifier;

/// How many graphs each thread builds between two looks at the memory limit and the stop signal.
const TOGETHER: usize = 16;

/// Lays a graph's actions out as a policy's batch `B`, and gives its size in bytes. Several threads call it at once.
pub type Batcher<B> = Box<dyn Fn(&ActionSets) -> Result<(B, usize)> + Sync>;

pub struct ArrayTask<B> {
    pub program: Arc<Program>,
    pub arrays: Arc<Arrays>,
    /// In the order of [`Split::ALL`]. One that the recipe does not have is empty.
    pub splits: Splits,
    pub env: Settings,
    /// The most MiB that the goal graphs of one split may take.
    pub graphs_mb: usize,
    pub batcher: Batcher<B>,
}

/// The queries of each split, which are read when first needed, since proving one goal does without.
pub struct Splits {
    read: Box<dyn Fn() -> Result<[Vec<LabelledQuery>; 3]>>,
    queries: std::cell::OnceCell<[Vec<LabelledQuery>; 3]>,
}

impl Splits {
    pub fn lazy(read: impl Fn() -> Result<[Vec<LabelledQuery>; 3]> + 'static) -> Self {
        Splits { read: Box::new(read), queries: Default::default() }
    }

    pub fn of(queries: [Vec<LabelledQuery>; 3]) -> Self {
        Splits { read: Box::new(|| Ok(Default::default())), queries: queries.into() }
    }

    pub fn get(&self, split: Split) -> Result<&[LabelledQuery]> {
        if self.queries.get().is_none() {
            let _ = self.queries.set((self.read)()?);
        }
        Ok(self.already_read(split))
    }

    fn already_read(&self, split: Split) -> &[LabelledQuery] {
        self.queries.get().map_or(&[], |queries| &queries[split as usize])
    }
}

fn example(split: Split, LabelledQuery { query, label }: &LabelledQuery) -> Example {
    // An open query would hide the clause of a neural predicate that it is a variant of.
    let hide_fact = split == Split::Train && query.term().is_ground();
    Example { goal: query.goal().clone(), label: *label, hide_fact }
}

impl<B: Send> ArrayTask<B> {
    /// Builds the graph of each example on all threads. `report` may end that with an error.
    pub fn ground(
        &self,
        examples: &[Example],
        report: &mut dyn FnMut(Progress) -> Result<()>,
    ) -> Result<Vec<Grounded<B>>> {
        let batcher = &self.batcher;
        let finish = |example: &Example, graph: prooflog_env::Result<GoalGraph>| {
            let mut graph = graph?;
            let (batch, bytes) = batcher(graph.sets())?;
            graph.forget_goals();
            let bytes = bytes + graph.bytes();
            Ok::<_, Error>((Grounded { labelled: LabelledGraph { graph, label: example.label }, batch }, bytes))
        };
        let mut all = Vec::with_capacity(examples.len());
        let mut total_bytes = 0;
        for chunk in examples.chunks(TOGETHER * rayon::current_num_threads()) {
            for (built, example) in map_graphs(&self.program, self.env, chunk, finish).into_iter().zip(chunk) {
                let (grounded, bytes) = built.map_err(|error| {
                    let message = format!("in {}: {error}", self.excerpt(example));
                    if error.is_limit() { Error::Limit(message) } else { Error::Invalid(message) }
                })?;
                total_bytes += bytes;
                all.push(grounded);
            }
            if total_bytes >> 20 >= self.graphs_mb {
                let limit = self.graphs_mb;
                return Err(Error::Limit(format!(
                    "the goal graphs pass the limit of {limit} MiB (training.graphs_mb)"
                )));
            }
            let done = all.len() as u64;
            report(Progress::Step { stage: "goal graphs", done, total: examples.len() as u64, figures: &[] })?;
        }
        Ok(all)
    }

    /// The graphs of those training examples that have a proof. The others have no gradient.
    pub fn ground_provable(
        &self,
        examples: &[Example],
        report: &mut dyn FnMut(Progress) -> Result<()>,
    ) -> Result<Vec<Grounded<B>>> {
        let mut graphs = self.ground(examples, report)?;
        let is_provable = |grounded: &Grounded<B>| grounded.labelled.graph.is_provable();
        let mut lost =
            examples.iter().zip(&graphs).filter(|(example, grounded)| example.label && !is_provable(grounded));
        if let Some((first, _)) = lost.next() {
            report(Progress::Note(&format!(
                "warning: whatever the networks give, {} of the positive queries cannot be proved, such as {}",
                1 + lost.count(),
                self.excerpt(first)
            )))?;
        }
        let mut reported = Ok(());
        CutOff::of_graphs(graphs.iter().map(|query| &query.labelled))
            .warn("train", &mut |note| reported = report(note));
        reported?;
        graphs.retain(is_provable);
        if graphs.is_empty() { Err(super::nothing_to_learn()) } else { Ok(graphs) }
    }

    fn excerpt(&self, example: &Example) -> String {
        let terms = self.program.terms();
        terms.excerpt(example.goal.as_goal().to_term(terms)).to_string()
    }
}

/// The examples are those of the splits that have been read.
impl<B> Examples for ArrayTask<B> {
    fn program(&self) -> &Arc<Program> {
        &self.program
    }

    fn env(&self) -> Settings {
        self.env
    }

    fn split(&self, split: Split) -> Vec<Example> {
        self.splits.already_read(split).iter().map(|labelled| example(split, labelled)).collect()
    }

    fn sample(&self, rng: &mut Rng) -> Vec<Example> {
        let train = self.splits.already_read(Split::Train);
        vec![example(Split::Train, train.choose(rng).expect("a task with no training queries is refused"))]
    }
}

impl<P: Classifier<Batch: Send> + 'static> Task<P> for ArrayTask<P::Batch> {
    fn trained(self: Box<Self>, _: &Run, policy: P) -> Result<Box<dyn Trained>> {
        Ok(Box::new(trained::TrainedOnArrays { task: *self, policy: policy.into() }))
    }
}
