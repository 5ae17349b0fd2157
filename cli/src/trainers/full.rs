//! The build with libtorch.

use std::path::PathBuf;

pub(crate) use prooflog_agent::threads_for;
pub use prooflog_agent::{DeviceChoice, use_threads, validate};
use prooflog_datasets::Reader;
use prooflog_experiment::{Progress, Recipe, Result, Run, Training};
use prooflog_ranking::Trained;

/// What `--version` says that this build can use on this machine.
pub(crate) fn abilities() -> String {
    format!("libtorch {}\ndevices: {}", prooflog_agent::LIBTORCH_VERSION, prooflog_agent::devices().join(", "))
}

/// The name of the device on which this recipe's policy will be.
pub(crate) fn device_for(recipe: &Recipe, choice: DeviceChoice) -> Result<String> {
    prooflog_agent::device_for(recipe, choice).map(prooflog_agent::device_name)
}

/// Trains a run by its recipe's trainer, or goes on with one.
pub fn train(recipe: &Recipe, training: &Training<DeviceChoice>, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let device = prooflog_agent::device_for(recipe, training.device)?;
    prooflog_agent::train(recipe, &training.with_device(device), progress)
}

/// Loads a run whose training has finished.
pub fn open(run: &Run, device: DeviceChoice) -> Result<Box<dyn Trained>> {
    prooflog_agent::open(run, prooflog_agent::device_for(&run.recipe()?, device)?)
}

/// Loads a run with neural predicates, with these rows in the place of those of their names.
pub fn open_with_rows(
    run: &Run,
    device: DeviceChoice,
    rows: &[(String, PathBuf)],
    reader: &mut Reader,
) -> Result<Box<dyn Trained>> {
    prooflog_agent::open_with_rows(run, prooflog_agent::device_for(&run.recipe()?, device)?, rows, reader)
}
