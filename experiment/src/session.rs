//! The one training loop. It resumes, reports, checkpoints and stops whatever is a [`Stage`].

use std::thread;
use std::time::{Duration, Instant};

use crate::{Background, Checkpoint, Error, Metrics, Progress, Result, Run, Training, check_stop};

/// The most work that a crash can undo, beyond the unit in hand.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(5);
/// Large checkpoints come more seldom, so that training takes at least this many times as long as saving.
const TRAINING_PER_SAVING: u32 = 20;

/// A training run in progress.
pub struct Session<'a, D = ()> {
    /// Its folder.
    pub run: &'a Run,
    /// Its seed, and its signal to stop.
    pub training: &'a Training<'a, D>,
    /// Its metrics so far, which each stage adds to.
    pub metrics: &'a mut Metrics,
    /// Where it reports.
    pub progress: &'a mut dyn FnMut(Progress),
}

/// How far a [`Stage`] has come.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    /// The units of work done.
    pub done: u64,
    /// The units in all.
    pub total: u64,
    /// What one is called, such as `epoch`.
    pub unit: &'static str,
}

impl Position {
    fn is_finished(self) -> bool {
        self.done >= self.total
    }
}

/// Something that is trained a unit of work at a time.
///
/// A unit must depend on nothing but the stage's checkpoint and the seed. Then a resumed run ends as an unbroken one.
pub trait Stage {
    /// Its name in progress reports.
    fn name(&self) -> &'static str;

    /// The file of the run that holds its checkpoint.
    fn file(&self) -> String;

    /// How far it has come.
    fn position(&self) -> Position;

    /// Does the next unit of work, and gives a few metrics to show.
    fn advance(&mut self, session: &mut Session) -> Result<Vec<(&'static str, f64)>>;

    /// Whether [`Stage::advance`] may give up with [`Error::Interrupted`] and leave the weights half changed. A
    /// checkpoint is then kept in memory after each unit, to be saved in their place.
    fn stops_midway(&self) -> bool {
        false
    }

    /// A copy of all that it needs to go on from here.
    fn checkpoint(&mut self) -> Result<Checkpoint>;

    /// Goes back to a checkpoint.
    fn restore(&mut self, run: &Run, checkpoint: &Checkpoint) -> Result<()>;

    /// Brings the metrics up to date, and writes the files that must be in place before a checkpoint is.
    fn before_saving(&mut self, run: &Run, metrics: &mut Metrics) -> Result<()>;

    /// Deletes the files that only earlier checkpoints needed.
    fn after_saving(&self, _run: &Run) -> Result<()> {
        Ok(())
    }
}

impl<D> Session<'_, D> {
    /// Tells the user something.
    pub fn note(&mut self, text: &str) {
        (self.progress)(Progress::Note(text));
    }

    /// Does work that has no use for a device.
    pub fn without_device<T>(&mut self, work: impl FnOnce(&mut Session) -> T) -> T {
        let training = &self.training.without_device();
        work(&mut Session { run: self.run, training, metrics: self.metrics, progress: self.progress })
    }
}

impl Session<'_> {
    /// Brings `stage` from its checkpoint, if the run has one, to its end.
    pub fn train(&mut self, stage: &mut dyn Stage) -> Result<()> {
        self.run.record_checksums()?;
        let resumed = self.run.has(&stage.file());
        if resumed {
            stage.restore(self.run, &Checkpoint::load(self.run, &stage.file())?)?;
            let position = stage.position();
            if position.is_finished() {
                return Ok(());
            }
            self.note(&format!("going on from {} {}", position.unit, position.done));
        }

        let mut due = Instant::now() + CHECKPOINT_INTERVAL;
        let mut has_unsaved_work = false;
        let mut kept = None;
        while !stage.position().is_finished() {
            let shown = match check_stop(self.training.stop).and_then(|()| stage.advance(self)) {
                Err(Error::Interrupted) if has_unsaved_work => {
                    return self.save(stage, kept).and(Err(Error::Interrupted));
                }
                advanced => advanced?,
            };
            let Position { done, total, .. } = stage.position();
            if shown.iter().any(|(_, value)| !value.is_finite()) {
                return Err(Error::Diverged(done));
            }
            (self.progress)(Progress::Step { stage: stage.name(), done, total, figures: &shown });
            if done >= total {
                break;
            }

            drop(kept.take());
            let now = Instant::now();
            has_unsaved_work = now < due;
            if !has_unsaved_work {
                self.save(stage, None)?;
                due = Instant::now() + CHECKPOINT_INTERVAL.max(TRAINING_PER_SAVING * now.elapsed());
            } else if stage.stops_midway() {
                kept = Some(stage.checkpoint()?);
            }
        }
        drop(kept);
        self.save(stage, None)
    }

    /// Saves the checkpoint that was `kept`, or else a new one. It is written last, so it is what the run has reached.
    fn save(&mut self, stage: &mut dyn Stage, kept: Option<Checkpoint>) -> Result<()> {
        let checkpoint = kept.map_or_else(|| stage.checkpoint(), Ok)?;
        if !checkpoint.is_finite() {
            return Err(Error::Diverged(stage.position().done));
        }
        stage.before_saving(self.run, self.metrics)?;
        self.metrics.save(self.run)?;
        checkpoint.save(self.run, &stage.file())?;
        stage.after_saving(self.run)
    }

    /// Does work that never looks at the stop signal, and abandons it if that comes.
    pub fn unless_stopped<T: Send + 'static>(&self, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        check_stop(self.training.stop)?;
        let worker = Background::start(0, work)?;
        while !worker.is_finished() {
            thread::sleep(Duration::from_millis(5));
            check_stop(self.training.stop)?;
        }
        worker.join()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;
    use crate::{Existing, Recipe};

    /// Each epoch adds 1 to both counts, and one epoch is stopped between the two.
    struct Counter {
        counts: [f32; 2],
        epochs: u64,
        stop_in: u64,
    }

    impl Stage for Counter {
        fn name(&self) -> &'static str {
            "counter"
        }

        fn file(&self) -> String {
            "counter.safetensors".into()
        }

        fn position(&self) -> Position {
            Position { done: self.epochs, total: 5, unit: "epoch" }
        }

        fn advance(&mut self, session: &mut Session) -> Result<Vec<(&'static str, f64)>> {
            self.counts[0] += 1.0;
            session.training.stop.store(self.epochs == self.stop_in, Ordering::Relaxed);
            check_stop(session.training.stop)?;
            self.counts[1] += 1.0;
            self.epochs += 1;
            Ok(Vec::new())
        }

        fn stops_midway(&self) -> bool {
            true
        }

        fn checkpoint(&mut self) -> Result<Checkpoint> {
            let mut checkpoint = Checkpoint::default();
            checkpoint.arrays.insert("counts".into(), self.counts[..].into());
            checkpoint.with_note(&self.epochs)
        }

        fn restore(&mut self, _: &Run, checkpoint: &Checkpoint) -> Result<()> {
            self.counts.copy_from_slice(checkpoint.values("counts", &[2])?);
            self.epochs = checkpoint.note()?;
            Ok(())
        }

        fn before_saving(&mut self, _: &Run, _: &mut Metrics) -> Result<()> {
            Ok(())
        }
    }

    #[test]
    fn a_stop_within_an_epoch_saves_the_one_before() {
        let folder = tempfile::tempdir().unwrap();
        let stop = &AtomicBool::new(false);
        let out = folder.path().into();
        let training = &Training { data: None, out, seed: 0, device: (), threads: 1, existing: Existing::Refuse, stop };
        let run = &Run::create(training, &Recipe::load("kg").unwrap(), &toml::Table::new(), &[]).unwrap();
        // The second stop comes before the resumed run has finished an epoch.
        for (stop_in, finished) in [(3, 3), (3, 3), (9, 5)] {
            stop.store(false, Ordering::Relaxed);
            let mut session = Session { run, training, metrics: &mut Metrics::default(), progress: &mut |_| () };
            let ended = session.train(&mut Counter { counts: [0.0; 2], epochs: 0, stop_in });
            assert_eq!(matches!(ended, Err(Error::Interrupted)), finished < 5);
            let saved = Checkpoint::load(run, "counter.safetensors").unwrap();
            assert_eq!(saved.note::<u64>().unwrap(), finished);
            assert_eq!(saved.values("counts", &[2]).unwrap(), [finished as f32; 2]);
        }
    }
}
