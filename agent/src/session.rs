//! Training in epochs that can be stopped and resumed.

use std::time::Duration;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tch::Tensor;

use crate::checkpoint::{self, Timer};
use crate::{Error, Figures, Metrics, Progress, Result, Run, TensorFile, Training};

/// The most work that a crash can undo, beyond the current epoch.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(20);

/// A model's weights and optimiser state, by name.
pub(crate) type Arrays<'a> = Vec<(&'static str, &'a mut [f32])>;

/// A training run in progress.
pub struct Session<'a> {
    /// Its folder.
    pub run: &'a Run,
    /// Its seed, and its signal to stop.
    pub training: &'a Training<'a>,
    /// Its figures so far, which each stage adds to and saves.
    pub metrics: &'a mut Metrics,
    /// Where it reports.
    pub progress: &'a mut dyn FnMut(Progress),
}

/// Something that is trained in epochs.
pub(crate) trait Stage {
    /// Names its file and its figures.
    const NAME: &'static str;

    fn arrays(&mut self) -> Arrays<'_>;

    /// Makes pass number `epoch`, and gives figures of which the first is the loss.
    fn epoch(&mut self, epoch: usize, rng: &mut Xoshiro256PlusPlus) -> Result<Vec<(&'static str, f64)>>;
}

/// What is saved together with the weights.
#[derive(Default, Serialize, Deserialize)]
struct Checkpoint {
    /// The figures of each finished epoch.
    epochs: Vec<Figures>,
}

fn file_name(stage: &str) -> String {
    format!("{stage}.safetensors")
}

fn restore(run: &Run, stage: &str, arrays: Arrays) -> Result<Checkpoint> {
    let (file, reached) = checkpoint::load(run, &file_name(stage))?;
    let damaged = |why: String| Error::run(&run.path().join(file_name(stage)), why);
    for (name, values) in arrays {
        let length = values.len();
        let tensor = file.tensors.get(name).filter(|tensor| tensor.numel() == length);
        let unfit = || damaged(format!("`{name}` does not fit the run's facts and rules; were they edited?"));
        let tensor = tensor.ok_or_else(unfit)?;
        if length > 0 {
            tensor.f_copy_data(values, length)?;
        }
    }
    Ok(reached)
}

/// Loads the weights of a stage that has made all its `epochs`.
pub(crate) fn load(run: &Run, stage: &str, arrays: Arrays, epochs: usize) -> Result<()> {
    let finished = run.has(&file_name(stage)) && restore(run, stage, arrays)?.epochs.len() >= epochs;
    if finished { Ok(()) } else { Err(run.unfinished()) }
}

/// A generator that depends on nothing but its arguments, so that no generator's state needs saving.
pub(crate) fn generator(seed: u64, purpose: &str, number: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::from_seed(Sha256::digest(format!("{seed} {purpose} {number}")).into())
}

impl Session<'_> {
    pub(crate) fn note(&mut self, text: &str) {
        (self.progress)(Progress::Note(text));
    }

    pub(crate) fn check_stop(&self) -> Result<()> {
        if self.training.should_stop() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Brings `stage` from its checkpoint, if it has one, to the end of its last epoch.
    pub(crate) fn train<S: Stage>(&mut self, stage: &mut S, epochs: usize) -> Result<()> {
        let resumed = self.run.has(&file_name(S::NAME));
        let mut checkpoint = if resumed { restore(self.run, S::NAME, stage.arrays())? } else { Checkpoint::default() };
        let mut timer = Timer::every(CHECKPOINT_INTERVAL);
        let first = checkpoint.epochs.len();
        for epoch in first..epochs {
            self.check_stop()?;
            let figures = stage.epoch(epoch, &mut generator(self.training.seed, S::NAME, epoch))?;
            let done = epoch as u64 + 1;
            if figures.iter().any(|(_, value)| !value.is_finite()) {
                return Err(Error::Diverged(done));
            }
            (self.progress)(Progress::Step { stage: S::NAME, done, total: epochs as u64, figures: &figures });
            let named = figures.iter().map(|(name, value)| (format!("{}_{name}", S::NAME), *value));
            checkpoint.epochs.push(named.chain([("step".into(), done as f64)]).collect());
            if epoch + 1 < epochs && (self.training.should_stop() || timer.is_due()) {
                self.save(stage, &checkpoint)?;
                timer.reset();
            }
        }
        if first < epochs || !resumed { self.save(stage, &checkpoint) } else { self.record(S::NAME, &checkpoint) }
    }

    fn save<S: Stage>(&mut self, stage: &mut S, checkpoint: &Checkpoint) -> Result<()> {
        let mut file = TensorFile::default();
        for (name, values) in stage.arrays() {
            if !values.iter().all(|value| value.is_finite()) {
                return Err(Error::Diverged(checkpoint.epochs.len() as u64));
            }
            file.tensors.insert(name.into(), Tensor::from_slice(values));
        }
        checkpoint::save(self.run, &file_name(S::NAME), file, checkpoint)?;
        self.record(S::NAME, checkpoint)
    }

    /// Makes the metrics hold this stage's epochs once, whatever an earlier process left there.
    fn record(&mut self, stage: &str, checkpoint: &Checkpoint) -> Result<()> {
        self.metrics.history.retain(|row| !row.contains_key(&format!("{stage}_loss")));
        self.metrics.history.extend(checkpoint.epochs.iter().cloned());
        self.metrics.save(self.run)
    }
}
