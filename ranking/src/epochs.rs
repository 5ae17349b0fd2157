//! The models of this crate as stages of training: each makes whole passes over the facts, and has a file of its own.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Checkpoint, Error, Metrics, Position, Result, Run, Scalars, Session, Stage, generator};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

/// A model's weights and optimiser state, by name.
pub type Arrays<'a> = Vec<(&'static str, &'a mut [f32])>;

/// One of the equal parts of an epoch, between which training reports and saves.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub epoch: usize,
    pub index: usize,
    pub count: usize,
}

impl Part {
    /// An epoch in one part.
    pub fn whole(epoch: usize) -> Self {
        Self { epoch, index: 0, count: 1 }
    }

    /// This part's share of an epoch of `length` updates.
    pub fn of(self, length: usize) -> Range<usize> {
        self.index * length / self.count..(self.index + 1) * length / self.count
    }

    /// How many parts an epoch needs that takes about this long.
    pub fn count_for(seconds: f64) -> usize {
        const SECONDS_EACH: f64 = 4.0;
        ((seconds / SECONDS_EACH).ceil() as usize).max(1)
    }
}

/// Something that is trained in epochs.
pub trait Learner {
    /// Names its file and its metrics.
    const NAME: &'static str;

    fn arrays(&mut self) -> Arrays<'_>;

    /// How many parts an epoch has. The weights must not depend on it.
    fn parts(&self) -> usize;

    /// Makes a part of a pass, and gives what it adds to the pass's mean loss. Every part of an epoch gets `rng` in the
    /// same state. Once `stop` is set, it may give up with [`Error::Interrupted`] and leave its arrays half changed.
    fn train(&mut self, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64>;

    /// The metrics besides the loss, at the end of an epoch.
    fn validate(&self, _epoch: usize, _stop: &AtomicBool) -> Result<Vec<(&'static str, f64)>> {
        Ok(Vec::new())
    }
}

/// What is saved together with the weights.
#[derive(Default, Serialize, Deserialize)]
struct History {
    /// The metrics of each finished epoch.
    epochs: Vec<Scalars>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    begun: Option<BegunEpoch>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct BegunEpoch {
    parts_done: usize,
    loss: f64,
}

struct Epochs<'a, L> {
    learner: &'a mut L,
    total: usize,
    parts: usize,
    history: History,
}

/// Brings `learner` from its checkpoint, if the run has one, to the end of its last epoch.
pub fn train(session: &mut Session, learner: &mut impl Learner, epochs: usize) -> Result<()> {
    session.train(&mut Epochs { parts: learner.parts(), learner, total: epochs, history: History::default() })
}

/// Loads the weights of the learner of this name, which must have made all its `epochs`, and gives its last metrics.
pub fn load(run: &Run, name: &str, arrays: Arrays, epochs: usize) -> Result<Scalars> {
    let file = file_name(name);
    if !run.has(&file) {
        return Err(run.unfinished());
    }
    let mut finished = restore(&Checkpoint::load(run, &file)?, arrays)?.epochs;
    if finished.len() >= epochs { Ok(finished.pop().unwrap_or_default()) } else { Err(run.unfinished()) }
}

fn file_name(learner: &str) -> String {
    format!("{learner}.safetensors")
}

fn restore(checkpoint: &Checkpoint, arrays: Arrays) -> Result<History> {
    for (name, values) in arrays {
        values.copy_from_slice(checkpoint.values(name, &[values.len()])?);
    }
    checkpoint.note()
}

impl<L: Learner> Stage for Epochs<'_, L> {
    fn name(&self) -> &'static str {
        L::NAME
    }

    fn file(&self) -> String {
        file_name(L::NAME)
    }

    fn position(&self) -> Position {
        let done = self.history.epochs.len() * self.parts + self.history.begun.unwrap_or_default().parts_done;
        let unit = if self.parts == 1 { "epoch" } else { "step" };
        Position { done: done as u64, total: (self.total * self.parts) as u64, unit }
    }

    fn advance(&mut self, session: &mut Session) -> Result<Vec<(&'static str, f64)>> {
        let epoch = self.history.epochs.len();
        let rng = &mut generator(session.training.seed, L::NAME, epoch);
        let BegunEpoch { parts_done, loss } = self.history.begun.unwrap_or_default();
        let part = Part { epoch, index: parts_done, count: self.parts };
        let loss = loss + self.learner.train(part, rng, session.training.stop)?;
        if parts_done + 1 < self.parts {
            self.history.begun = Some(BegunEpoch { parts_done: parts_done + 1, loss });
            return Ok(vec![("loss", loss * self.parts as f64 / (parts_done + 1) as f64)]);
        }

        let metrics = [vec![("loss", loss)], self.learner.validate(epoch, session.training.stop)?].concat();
        if metrics.iter().any(|(_, value)| !value.is_finite()) {
            return Err(Error::Diverged(epoch as u64 + 1));
        }
        let named = metrics.iter().map(|(name, value)| (format!("{}_{name}", L::NAME), *value));
        self.history.epochs.push(named.chain([("step".into(), epoch as f64 + 1.0)]).collect());
        self.history.begun = None;
        Ok(metrics)
    }

    fn stops_midway(&self) -> bool {
        true
    }

    fn checkpoint(&mut self) -> Result<Checkpoint> {
        let mut checkpoint = Checkpoint::default();
        for (name, values) in self.learner.arrays() {
            checkpoint.arrays.insert(name.into(), values[..].into());
        }
        checkpoint.with_note(&self.history)
    }

    fn restore(&mut self, _: &Run, checkpoint: &Checkpoint) -> Result<()> {
        self.history = restore(checkpoint, self.learner.arrays())?;
        Ok(())
    }

    /// Makes the metrics hold each epoch once, whatever an earlier process left there.
    fn before_saving(&mut self, _: &Run, metrics: &mut Metrics) -> Result<()> {
        metrics.history.retain(|row| !row.contains_key(&format!("{}_loss", L::NAME)));
        metrics.history.extend(self.history.epochs.iter().cloned());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering;

    use prooflog_experiment::{Existing, Progress, Recipe, Training};

    use super::*;

    /// Counts how often each of the six updates of an epoch was made.
    struct Visits([f32; 6]);

    impl Learner for Visits {
        const NAME: &'static str = "visits";

        fn arrays(&mut self) -> Arrays<'_> {
            vec![("visits", &mut self.0)]
        }

        fn parts(&self) -> usize {
            4
        }

        fn train(&mut self, part: Part, _: &mut Xoshiro256PlusPlus, _: &AtomicBool) -> Result<f64> {
            self.0[part.of(6)].iter_mut().for_each(|visits| *visits += 1.0);
            Ok(0.25)
        }
    }

    #[test]
    fn a_stop_within_the_first_epoch_keeps_its_finished_parts() {
        let folder = tempfile::tempdir().unwrap();
        let stop = &AtomicBool::new(false);
        let out = folder.path().into();
        let training = &Training { data: None, out, seed: 0, device: (), threads: 1, existing: Existing::Refuse, stop };
        let run = &Run::create(training, &Recipe::load("kg").unwrap(), &crate::Settings::default(), &[]).unwrap();
        let metrics = &mut Metrics::default();
        for (stop_at, visits) in [(2, [1.0, 1.0, 1.0, 0.0, 0.0, 0.0]), (0, [2.0; 6])] {
            stop.store(false, Ordering::Relaxed);
            let progress = &mut |progress: Progress| {
                stop.store(
                    matches!(progress, Progress::Step { done, total: 8, .. } if done == stop_at),
                    Ordering::Relaxed,
                );
            };
            let ended = train(&mut Session { run, training, metrics, progress }, &mut Visits([0.0; 6]), 2);
            assert_eq!(ended.is_err(), stop_at > 0);
            assert_eq!(Checkpoint::load(run, "visits.safetensors").unwrap().values("visits", &[6]).unwrap(), visits);
        }
        assert_eq!(metrics.history.iter().map(|row| row["visits_loss"]).collect::<Vec<_>>(), [1.0, 1.0]);
    }
}
