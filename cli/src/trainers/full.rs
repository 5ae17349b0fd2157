//! The build with libtorch.

use std::path::PathBuf;

pub use prooflog_agent::{DeviceChoice, use_threads, validate};
use prooflog_datasets::Reader;
use prooflog_experiment::{Progress, Recipe, Result, Run, Training};
use prooflog_ranking::Trained;

/// What `--version` says that this build can use on this machine.
pub(crate) fn abilities() -> String {
    format!("libtorch {}\ndevices: {}", prooflog_agent::LIBTORCH_VERSION, prooflog_agent::devices().join(", "))
}

/// Fails if the device is not there.
pub(crate) fn check_device(device: DeviceChoice) -> Result<()> {
    device.resolve().map(drop)
}

/// Trains a run by its recipe's trainer, or goes on with one.
pub fn train(recipe: &Recipe, training: &Training<DeviceChoice>, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    prooflog_agent::train(recipe, &training.with_device(training.device.resolve()?), progress)
}

/// Loads a run whose training has finished.
pub fn open(run: &Run, device: DeviceChoice) -> Result<Box<dyn Trained>> {
    prooflog_agent::open(run, device.resolve()?)
}

/// Loads a run with neural predicates, with these rows in the place of those of their names.
pub fn open_with_rows(
    run: &Run,
    device: DeviceChoice,
    rows: &[(String, PathBuf)],
    reader: &mut Reader,
) -> Result<Box<dyn Trained>> {
    prooflog_agent::open_with_rows(run, device.resolve()?, rows, reader)
}
