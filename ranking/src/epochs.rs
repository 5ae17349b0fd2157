//! The models of this crate as stages of training: each makes whole passes over the facts, and has a file of its own.

use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Checkpoint, Error, Metrics, Position, Result, Run, Scalars, Session, Stage, generator};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

/// A model's weights and optimiser state, by name.
pub type Arrays<'a> = Vec<(&'static str, &'a mut [f32])>;

/// Something that is trained in epochs.
pub trait Learner {
    /// Names its file and its metrics.
    const NAME: &'static str;

    fn arrays(&mut self) -> Arrays<'_>;

    /// Makes pass number `epoch`, and gives metrics of which the first is the loss. Once `stop` is set, it may give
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
struct History {
    /// The metrics of each finished epoch.
    epochs: Vec<Scalars>,
}

struct Epochs<'a, L> {
    learner: &'a mut L,
    total: usize,
    history: History,
}

/// Brings `learner` from its checkpoint, if the run has one, to the end of its last epoch.
pub fn train(session: &mut Session, learner: &mut impl Learner, epochs: usize) -> Result<()> {
    session.train(&mut Epochs { learner, total: epochs, history: History::default() })
}

/// Loads the weights of the learner of this name, which must have made all its `epochs`.
pub fn load(run: &Run, name: &str, arrays: Arrays, epochs: usize) -> Result<()> {
    let file = file_name(name);
    let finished = run.has(&file) && restore(&Checkpoint::load(run, &file)?, arrays)?.epochs.len() >= epochs;
    if finished { Ok(()) } else { Err(run.unfinished()) }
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
        Position { done: self.history.epochs.len() as u64, total: self.total as u64, unit: "epoch" }
    }

    fn advance(&mut self, session: &mut Session) -> Result<Vec<(&'static str, f64)>> {
        let epoch = self.history.epochs.len();
        let rng = &mut generator(session.training.seed, L::NAME, epoch);
        let metrics = self.learner.epoch(epoch, rng, session.training.stop)?;
        if metrics.iter().any(|(_, value)| !value.is_finite()) {
            return Err(Error::Diverged(epoch as u64 + 1));
        }
        let named = metrics.iter().map(|(name, value)| (format!("{}_{name}", L::NAME), *value));
        self.history.epochs.push(named.chain([("step".into(), epoch as f64 + 1.0)]).collect());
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
