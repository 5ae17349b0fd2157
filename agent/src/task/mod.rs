//! What is learned from. A [`Task`] gives [`Examples`] to an algorithm, and measures the policy that comes of them.

pub mod arrays;
mod cutoffs;
pub mod graph;
mod guided;
pub mod queries;
mod search;
pub mod theorems;

use std::sync::Arc;

use prooflog_datasets::Split;
use prooflog_env::{Example, Settings};
use prooflog_experiment::{Error, Result, Run, Session, generator};
use prooflog_logic::Program;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

pub use self::cutoffs::warn_of_cutoffs;
pub use self::search::store_search;
use crate::Trained;

/// An example with its program.
#[derive(Clone)]
pub struct Posed {
    pub program: Arc<Program>,
    pub example: Example,
}

/// Examples that need not share a program.
pub trait Goals: Sync {
    fn count(&self) -> usize;

    /// One of them. Its program may be made anew each time, but is always the same.
    fn pose(&self, at: usize) -> Posed;
}

impl Goals for Vec<Posed> {
    fn count(&self) -> usize {
        self.len()
    }

    fn pose(&self, at: usize) -> Posed {
        self[at].clone()
    }
}

/// Labelled goals of one program.
pub trait Examples {
    fn program(&self) -> &Arc<Program>;

    /// The decision process in which they are proved.
    fn env(&self) -> Settings;

    /// The examples that the data has in a split.
    fn split(&self, split: Split) -> Vec<Example>;

    /// The same with any negatives that the task makes up for training and validation.
    fn split_with_negatives(&self, split: Split, _rng: &mut Rng) -> Vec<Example> {
        self.split(split)
    }

    /// One training example, drawn at random, with any negatives that the task makes up for it.
    fn sample(&self, rng: &mut Rng) -> Vec<Example>;

    /// `count` training examples, drawn at random.
    fn draw(&self, count: usize, rng: &mut Rng) -> Vec<Example> {
        let mut examples = Vec::with_capacity(count);
        while examples.len() < count {
            examples.extend(self.sample(rng));
        }
        examples.truncate(count);
        // Episodes are dealt into minibatches by position, which must not follow the label.
        examples.shuffle(rng);
        examples
    }

    /// These examples, each with the program.
    fn pose(&self, examples: Vec<Example>) -> Vec<Posed> {
        examples.into_iter().map(|example| Posed { program: self.program().clone(), example }).collect()
    }

    /// Every training example, in random order.
    fn shuffled_training(&self, rng: &mut Rng) -> Vec<Example> {
        let mut examples = self.split_with_negatives(Split::Train, rng);
        examples.shuffle(rng);
        examples
    }

    /// Up to `count` examples of the validation split.
    fn validation(&self, count: usize, seed: u64) -> Vec<Example> {
        let rng = &mut generator(seed, "validation examples", 0);
        let mut examples = self.split_with_negatives(Split::Valid, rng);
        examples.shuffle(rng);
        examples.truncate(count);
        examples
    }
}

/// A task that can measure policies of the type `P`.
pub trait Task<P>: Examples {
    /// Fits whatever the task adds to a policy that has finished training.
    fn finish(self: Box<Self>, _session: &mut Session, _policy: P) -> Result<()> {
        Ok(())
    }

    /// The finished run, as users ask it.
    fn trained(self: Box<Self>, run: &Run, policy: P) -> Result<Box<dyn Trained>>;
}

/// The error for training examples of which none is provable.
pub fn nothing_to_learn() -> Error {
    Error::Invalid("no training query has a proof within the limits, so there is nothing to learn".into())
}
