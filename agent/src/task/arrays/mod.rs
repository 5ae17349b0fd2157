//! Labelled queries about the rows of arrays, such as the sums of handwritten digits. They measure a [`Classifier`].

mod accuracy;
mod data_folder;
mod grounding;
mod reading;
mod trained;

use std::sync::Arc;

use prooflog_datasets::{LabelledQuery, Split};
use prooflog_env::{ActionSets, Example, Inference, Settings};
use prooflog_experiment::{Result, Run};
use prooflog_logic::Program;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

pub use self::data_folder::DataFolder;
pub use self::reading::{QuerySource, SplitSettings, program_texts};
use super::{Examples, Task};
use crate::Trained;
use crate::inputs::Arrays;
use crate::policy::Classifier;

/// Lays a graph's actions out as a policy's batch `B`, and gives its size in bytes. Several threads call it at once.
pub type Batcher<B> = Box<dyn Fn(&ActionSets) -> Result<(B, usize)> + Sync>;

pub struct ArrayTask<B> {
    pub program: Arc<Program>,
    pub arrays: Arc<Arrays>,
    /// In the order of [`Split::ALL`]. One that the recipe does not have is empty.
    pub splits: Splits,
    pub env: Settings,
    pub inference: Inference,
    /// The probability above which a query holds, if the recipe says.
    pub threshold: Option<f64>,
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
        Ok(Box::new(trained::TrainedOnArrays { task: *self, policy: policy.into(), too_large: Default::default() }))
    }
}
