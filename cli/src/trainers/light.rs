//! The build with no libtorch.

use std::path::PathBuf;
use std::str::FromStr;

use prooflog_datasets::Reader;
use prooflog_experiment::{Error, Progress, Recipe, Result, Run, Training};
use prooflog_ranking::Trained;

use super::{FULL_BUILD, require_built_in};

/// The device that the user asked for. It reads and names them as the full build does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DeviceChoice {
    /// The CPU, since this build has no other.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// The CUDA device with this index, which this build refuses.
    Cuda(usize),
}

impl FromStr for DeviceChoice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let cuda = text.strip_prefix("cuda:").and_then(|index| index.parse().ok()).map(DeviceChoice::Cuda);
        match text {
            "auto" => Ok(DeviceChoice::Auto),
            "cpu" => Ok(DeviceChoice::Cpu),
            "cuda" => Ok(DeviceChoice::Cuda(0)),
            _ => cuda.ok_or_else(|| Error::Invalid("expected auto, cpu, cuda or cuda:N".into())),
        }
    }
}

/// What `--version` says that this build can use on this machine.
pub(crate) fn abilities() -> String {
    "no libtorch\ndevices: cpu".into()
}

/// The name of the device on which this recipe's policy will be.
pub(crate) fn device_for(_: &Recipe, choice: DeviceChoice) -> Result<String> {
    check_device(choice).map(|()| "cpu".into())
}

/// How many threads this recipe should train on, up to `most`.
pub(crate) fn threads_for(_: &Recipe, most: usize) -> Result<usize> {
    Ok(most)
}

fn check_device(device: DeviceChoice) -> Result<()> {
    match device {
        DeviceChoice::Cuda(_) => Err(Error::Invalid(format!("a CUDA device {FULL_BUILD}"))),
        DeviceChoice::Auto | DeviceChoice::Cpu => Ok(()),
    }
}

/// Sets how many threads the global rayon pool uses. The pool is sized by the first call.
pub fn use_threads(threads: usize) {
    let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
}

/// Fails if a recipe needs libtorch, or its settings are unknown or out of range. It reads no data.
pub fn validate(recipe: &Recipe) -> Result<()> {
    require_built_in(recipe.trainer())?;
    prooflog_ranking::validate(recipe)
}

/// Trains a run by its recipe's trainer, or goes on with one.
pub fn train(recipe: &Recipe, training: &Training<DeviceChoice>, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    validate(recipe)?;
    check_device(training.device)?;
    prooflog_ranking::train(recipe, training, progress)
}

/// Loads a run whose training has finished.
pub fn open(run: &Run, device: DeviceChoice) -> Result<Box<dyn Trained>> {
    require_built_in(&run.manifest().trainer)?;
    prooflog_ranking::validate(&run.recipe()?)?;
    check_device(device)?;
    Ok(Box::new(prooflog_ranking::open(run)?))
}

/// Refuses, since only a run with neural predicates has rows.
pub fn open_with_rows(_: &Run, _: DeviceChoice, _: &[(String, PathBuf)], _: &mut Reader) -> Result<Box<dyn Trained>> {
    Err(Error::Invalid(format!("the option `rows` is for a run of the trainer `neural`, which {FULL_BUILD}")))
}
