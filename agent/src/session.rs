//! Training in epochs that can be stopped and resumed.

use std::sync::atomic::AtomicBool;
use std::time::Duration;
use std::{panic, thread};

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tch::Tensor;

use crate::checkpoint::{self, Timer};
use crate::{Error, Figures, Metrics, Progress, Result, Run, TensorFile, Training, check_stop};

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

    /// Makes pass number `epoch`, and gives figures of which the first is the loss. Once `stop` is set, it may give
    /// up with [`Error::Interrupted`] and leave its arrays half changed.
    fn epoch(
        &mut self,
        epoch: usize,
        rng: &mut Xoshiro256PlusPlus,
        stop: &AtomicBool,
    ) -> Result<Vec<(&'static str, f64)>>;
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

/// A copy of the arrays, or none if a value is not finite.
fn copy(arrays: Arrays) -> Option<TensorFile> {
    let mut file = TensorFile::default();
    for (name, values) in arrays {
        // Unlike `all`, this has no early exit, and so is vectorised.
        if !values.iter().fold(true, |finite, value| finite & value.is_finite()) {
            return None;
        }
        file.tensors.insert(name.into(), Tensor::from_slice(values));
    }
    Some(file)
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

    /// Does work that never looks at the stop signal, and abandons it if that comes.
    pub(crate) fn unless_stopped<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        check_stop(self.training.stop)?;
        let worker = thread::spawn(work);
        while !worker.is_finished() {
            thread::sleep(Duration::from_millis(5));
            check_stop(self.training.stop)?;
        }
        worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
    }

    /// Brings `stage` from its checkpoint, if it has one, to the end of its last epoch.
    pub(crate) fn train<S: Stage>(&mut self, stage: &mut S, epochs: usize) -> Result<()> {
        let resumed = self.run.has(&file_name(S::NAME));
        let mut checkpoint = if resumed { restore(self.run, S::NAME, stage.arrays())? } else { Checkpoint::default() };
        let (first, stop, mut timer) = (checkpoint.epochs.len(), self.training.stop, Timer::every(CHECKPOINT_INTERVAL));
        // The arrays after the last finished epoch, unless the checkpoint has them. Copying is far quicker than saving.
        let mut unsaved = None;
        for epoch in first..epochs {
            let rng = &mut generator(self.training.seed, S::NAME, epoch);
            let figures = match (check_stop(stop).and_then(|()| stage.epoch(epoch, rng, stop)), unsaved.take()) {
                (Err(Error::Interrupted), Some(file)) => {
                    return self.save(S::NAME, file, &checkpoint).and(Err(Error::Interrupted));
                }
                (figures, _) => figures?,
            };
            let done = epoch as u64 + 1;
            if figures.iter().any(|(_, value)| !value.is_finite()) {
                return Err(Error::Diverged(done));
            }
            (self.progress)(Progress::Step { stage: S::NAME, done, total: epochs as u64, figures: &figures });
            let named = figures.iter().map(|(name, value)| (format!("{}_{name}", S::NAME), *value));
            checkpoint.epochs.push(named.chain([("step".into(), done as f64)]).collect());
            let file = copy(stage.arrays()).ok_or(Error::Diverged(done))?;
            if epoch + 1 == epochs || timer.is_due() {
                self.save(S::NAME, file, &checkpoint)?;
                timer.reset();
            } else {
                unsaved = Some(file);
            }
        }
        if !resumed && epochs == 0 {
            self.save(S::NAME, copy(stage.arrays()).ok_or(Error::Diverged(0))?, &checkpoint)?;
        } else if first >= epochs {
            self.record(S::NAME, &checkpoint)?;
        }
        Ok(())
    }

    fn save(&mut self, stage: &str, file: TensorFile, reached: &Checkpoint) -> Result<()> {
        checkpoint::save(self.run, &file_name(stage), file, reached)?;
        self.record(stage, reached)
    }

    /// Makes the metrics hold this stage's epochs once, whatever an earlier process left there.
    fn record(&mut self, stage: &str, checkpoint: &Checkpoint) -> Result<()> {
        self.metrics.history.retain(|row| !row.contains_key(&format!("{stage}_loss")));
        self.metrics.history.extend(checkpoint.epochs.iter().cloned());
        self.metrics.save(self.run)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering;

    use super::*;
    use crate::{Existing, Recipe, kg};

    /// Each epoch adds 1 to both counts, and one of them is stopped between the two.
    struct Counter {
        counts: [f32; 2],
        stop_in: usize,
    }

    impl Stage for Counter {
        const NAME: &'static str = "counter";

        fn arrays(&mut self) -> Arrays<'_> {
            vec![("counts", &mut self.counts)]
        }

        fn epoch(
            &mut self,
            epoch: usize,
            _: &mut Xoshiro256PlusPlus,
            stop: &AtomicBool,
        ) -> Result<Vec<(&'static str, f64)>> {
            self.counts[0] += 1.0;
            stop.store(epoch == self.stop_in, Ordering::Relaxed);
            check_stop(stop)?;
            self.counts[1] += 1.0;
            Ok(vec![("loss", 0.0)])
        }
    }

    #[test]
    fn a_stop_within_an_epoch_saves_the_one_before() {
        let (folder, stop) = (tempfile::tempdir().unwrap(), &AtomicBool::new(false));
        let (out, device) = (folder.path().into(), tch::Device::Cpu);
        let training = &Training { data: None, out, seed: 0, device, threads: 1, existing: Existing::Refuse, stop };
        let run = &Run::create(training, &Recipe::load("kg").unwrap(), &kg::Settings::default(), &[]).unwrap();
        // The second stop comes before the resumed run has finished an epoch.
        for (stop_in, finished) in [(3, 3), (3, 3), (9, 5)] {
            stop.store(false, Ordering::Relaxed);
            let mut session = Session { run, training, metrics: &mut Metrics::default(), progress: &mut |_| () };
            let ended = session.train(&mut Counter { counts: [0.0; 2], stop_in }, 5);
            assert_eq!(matches!(ended, Err(Error::Interrupted)), finished < 5);
            let mut saved = Counter { counts: [0.0; 2], stop_in };
            let epochs = restore(run, Counter::NAME, saved.arrays()).unwrap().epochs.len();
            assert_eq!((epochs, saved.counts), (finished, [finished as f32; 2]));
        }
    }
}
