//! Training a run, and the command line itself.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use prooflog::trainers::{self, DeviceChoice};
use prooflog_experiment::{self as experiment, Background, Existing, Training};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::interrupt::{Listener, Reporter, wait};
use crate::sources::fetch;

/// How long an interrupted call waits for its training to save. Any longer saving goes on in the background.
const GRACE: Duration = Duration::from_millis(250);

/// Interrupted trainings that were still saving, each with the process that started it.
static SAVING: Mutex<Vec<(u32, Background<()>)>> = Mutex::new(Vec::new());

/// Waits until interrupted trainings have saved their work and let go of their folders.
#[pyfunction]
pub fn finish_saving(py: Python) -> PyResult<()> {
    let is_saving =
        |(process, training): &(u32, Background<()>)| *process == std::process::id() && !training.is_finished();
    while SAVING.lock().unwrap_or_else(PoisonError::into_inner).iter().any(is_saving) {
        py.check_signals()?;
        py.detach(|| thread::sleep(Duration::from_millis(5)));
    }
    Ok(())
}

/// Runs the command with these arguments, and gives its exit code.
#[pyfunction]
pub fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| prooflog::run(arguments))
}

#[pyfunction]
pub fn default_threads() -> usize {
    trainers::default_threads()
}

#[pyclass(frozen, module = "prooflog._native")]
pub struct Recipe(experiment::Recipe);

#[pymethods]
impl Recipe {
    /// A recipe with some `KEY=VALUE` overrides, all checked.
    #[new]
    fn new(name: &str, overrides: Vec<String>) -> Result<Self> {
        let mut recipe = experiment::Recipe::load(name)?;
        overrides.iter().try_for_each(|assignment| recipe.set(assignment))?;
        trainers::validate(&recipe)?;
        Ok(Recipe(recipe))
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    /// The data that it names, downloaded or generated in `scratch`.
    fn data(&self, py: Python, scratch: PathBuf, listener: Listener) -> Result<Option<PathBuf>> {
        trainers::default_data(&self.0, Path::new(&scratch), |name| fetch(py, name, listener))
    }

    /// `existing` is `refuse`, `resume` or `overwrite`.
    fn train(
        &self,
        data: Option<PathBuf>,
        out: PathBuf,
        seed: u64,
        threads: usize,
        existing: &str,
        listener: &Bound<PyAny>,
    ) -> Result<()> {
        let py = listener.py();
        finish_saving(py)?;
        let existing = match existing {
            "resume" => Existing::Resume,
            "overwrite" => Existing::Overwrite,
            _ => Existing::Refuse,
        };
        let recipe = self.0.clone();
        let stop = Arc::new(AtomicBool::new(false));
        let (reporter, mut events) = Reporter::new();
        let training = Background::start(threads, {
            let stop = stop.clone();
            move || {
                let device = DeviceChoice::default();
                let training = Training { data, out, seed, device, threads, existing, stop: &stop };
                let trained = trainers::train(&recipe, &training, &mut |progress| reporter.report(progress)).map(drop);
                reporter.finish(trained.map_err(Error::from));
            }
        })?;

        wait(py, &mut events, Some(listener)).unwrap_or_else(|raised| {
            stop.store(true, Ordering::Relaxed);
            let began = Instant::now();
            while !training.is_finished() && began.elapsed() < GRACE {
                py.detach(|| thread::sleep(Duration::from_millis(5)));
            }
            SAVING.lock().unwrap_or_else(PoisonError::into_inner).push((std::process::id(), training));
            Err(raised.into())
        })
    }
}
