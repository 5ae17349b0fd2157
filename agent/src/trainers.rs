//! The one list of trainers, and what a trained run of any of them can do.

use prooflog_datasets::Split;
use prooflog_env::ranking::Negatives;
use prooflog_env::{Estimator, Settings};
use serde_json::{Map, Value};
use tch::Device;

use crate::{Error, Explanation, FigureTable, Findings, Progress, Recipe, Result, Run, Training, kg};

/// What to measure.
#[derive(Clone, Debug)]
pub struct EvalRequest {
    /// The split.
    pub split: Split,
    /// For a graph, the corruptions to rank against, if not the recipe's.
    pub negatives: Option<Negatives>,
    /// `combined`, `policy`, `prior` or `uniform`.
    pub scorer: String,
    /// The seed of anything sampled.
    pub seed: u64,
}

/// What to prove.
#[derive(Clone, Copy)]
pub struct ProveRequest<'a> {
    /// The goal, as the user typed it.
    pub goal: &'a str,
    /// The most proofs to give.
    pub top: usize,
    /// How to get the probability.
    pub estimator: Estimator,
    /// Changes the run's settings, if the user asked for that.
    pub settings: Option<&'a dyn Fn(Settings) -> Settings>,
}

/// A run whose training has finished.
pub trait Trained {
    /// Figures by name, with the `protocol` by which they were got.
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>>;

    /// The probability of a goal, and its best proofs.
    fn prove(&self, request: ProveRequest) -> Result<Explanation>;

    /// Tables of figures for a split, and up to `queries` of its queries explained.
    fn findings(&self, split: Split, queries: usize, progress: &mut dyn FnMut(Progress)) -> Result<Findings>;

    /// The ranker, if the run is of a knowledge graph.
    fn ranker(&self) -> Option<&kg::Ranker> {
        None
    }

    /// Proofs found against goals expanded, for up to `queries` of a split, by the trained policy and without it.
    fn search_effort(&self, _split: Split, _queries: usize) -> Result<FigureTable> {
        Err(Error::Invalid("only runs of the trainers `ppo` and `dp` search goal by goal".into()))
    }
}

type Train = fn(&Recipe, &Training, &mut dyn FnMut(Progress)) -> Result<Run>;

pub(crate) struct Trainer {
    pub name: &'static str,
    /// The name and text of each of its built-in recipes.
    pub recipes: &'static [(&'static str, &'static str)],
    pub train: Train,
    pub open: fn(&Run, Device) -> Result<Box<dyn Trained>>,
}

pub(crate) const TRAINERS: &[Trainer] = &[
    crate::learn::PPO,
    crate::learn::DP,
    crate::neural::TRAINER,
    Trainer { name: "kg", recipes: kg::RECIPES, train: kg::train, open: |run, _| Ok(Box::new(kg::open(run)?)) },
];

fn named(name: &str) -> Result<&'static Trainer> {
    TRAINERS.iter().find(|trainer| trainer.name == name).ok_or_else(|| {
        let names: Vec<_> = TRAINERS.iter().map(|trainer| trainer.name).collect();
        Error::Invalid(format!("there is no trainer `{name}`; there are {}", names.join(", ")))
    })
}

/// Trains a run by its recipe's trainer, or goes on with one.
pub fn train(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    (named(recipe.trainer())?.train)(recipe, training, progress)
}

/// Loads a run whose training has finished.
pub fn open(run: &Run, device: Device) -> Result<Box<dyn Trained>> {
    (named(&run.manifest().trainer)?.open)(run, device)
}
