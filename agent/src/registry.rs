//! The list of trainers. Each reads a recipe, and joins a policy, an algorithm and a task.

mod neural;
mod neural_settings;
mod placement;
mod program;
mod program_settings;
mod theorems;

use std::path::PathBuf;

use prooflog_datasets::Reader;
use prooflog_experiment::{Error, Existing, Progress, Recipe, Result, Run};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tch::Device;

pub use self::placement::{device_for, threads_for};
use crate::{Trained, Training};

type Train = fn(&Recipe, &Training, &mut dyn FnMut(Progress)) -> Result<Run>;

struct Trainer {
    name: &'static str,
    /// Refuses a recipe whose settings are out of range or make no sense together. It reads no data.
    validate: fn(&Recipe) -> Result<()>,
    train: Train,
    open: fn(&Run, Device) -> Result<Box<dyn Trained>>,
}

const TRAINERS: &[Trainer] = &[
    Trainer { name: "search", validate: program::validate, train: program::train, open: program::open },
    Trainer { name: "ppo", validate: program::validate, train: program::train, open: program::open },
    Trainer { name: "dp", validate: program::validate, train: program::train, open: program::open },
    Trainer { name: "reinforce", validate: program::validate, train: program::train, open: program::open },
    Trainer { name: "neural", validate: neural::validate, train: neural::train, open: neural::open },
    Trainer {
        name: "kg",
        validate: prooflog_ranking::validate,
        train: prooflog_ranking::train,
        open: |run, _| Ok(Box::new(prooflog_ranking::open(run)?)),
    },
];

fn named(name: &str) -> Result<&'static Trainer> {
    TRAINERS.iter().find(|trainer| trainer.name == name).ok_or_else(|| {
        let names: Vec<_> = TRAINERS.iter().map(|trainer| trainer.name).collect();
        Error::Invalid(format!("there is no trainer `{name}`; there are {}", names.join(", ")))
    })
}

/// The settings of the run that is being resumed, or whose stored recipe is being trained again.
fn earlier_settings<T: Serialize + DeserializeOwned>(recipe: &Recipe, training: &Training) -> Result<Option<T>> {
    let resumed = (training.existing == Existing::Resume).then_some(&*training.out);
    let stored_in = recipe.folder().filter(|_| recipe.name() == "recipe");
    let earlier = resumed.into_iter().chain(stored_in).find_map(|folder| Run::open(folder).ok());
    let earlier = earlier.filter(|run| run.manifest().trainer == recipe.trainer());
    earlier.map(|run| run.recipe()?.settings()).transpose()
}

/// Fails if a recipe's settings are unknown, out of range, or make no sense together. It reads no data.
pub fn validate(recipe: &Recipe) -> Result<()> {
    (named(recipe.trainer())?.validate)(recipe)
}

/// Trains a run by its recipe's trainer, or goes on with one.
pub fn train(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    validate(recipe)?;
    prooflog_libtorch::forbid_tf32();
    (named(recipe.trainer())?.train)(recipe, training, progress)
}

/// Loads a run whose training has finished.
pub fn open(run: &Run, device: Device) -> Result<Box<dyn Trained>> {
    let trainer = named(&run.manifest().trainer)?;
    (trainer.validate)(&run.recipe()?)?;
    prooflog_libtorch::forbid_tf32();
    (trainer.open)(run, device)
}

/// Loads a run of the trainer `neural`, with the images, table or array at each path in the place of the rows of that name.
pub fn open_with_rows(
    run: &Run,
    device: Device,
    rows: &[(String, PathBuf)],
    reader: &mut Reader,
) -> Result<Box<dyn Trained>> {
    if run.manifest().trainer != "neural" {
        return Err(Error::Invalid("the option `rows` needs a run of the trainer `neural`".into()));
    }
    neural::validate(&run.recipe()?)?;
    prooflog_libtorch::forbid_tf32();
    neural::open_with_rows(run, device, rows, reader)
}
