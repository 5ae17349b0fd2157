//! What every trainer's checkpoints share: tensors with a note of how far training has come, and when to write them.

use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result, Run, TensorFile};

/// The weights that did best on the validation split, or the last if there is none.
pub const BEST: &str = "best.safetensors";
/// The latest weights with the optimiser's state. Written after all else, so it is what a run has reached.
pub const LAST: &str = "last.safetensors";

/// Writes tensors and their note as one file, so that no crash can part them.
pub fn save(run: &Run, name: &str, mut file: TensorFile, note: &impl Serialize) -> Result<()> {
    file.note = serde_json::to_string(note).map_err(|error| Error::run(&run.path().join(name), error.to_string()))?;
    file.save(run, name)
}

/// What [`save`] wrote.
pub fn load<T: DeserializeOwned>(run: &Run, name: &str) -> Result<(TensorFile, T)> {
    let file = TensorFile::load(run, name)?;
    let note = serde_json::from_str(&file.note)
        .map_err(|error| Error::run(&run.path().join(name), format!("this file is damaged: {error}")))?;
    Ok((file, note))
}

/// Bounds the work that a crash can undo, beyond the update in hand.
pub struct Timer {
    interval: Duration,
    saved: Instant,
}

impl Timer {
    pub fn every(interval: Duration) -> Self {
        Timer { interval, saved: Instant::now() }
    }

    pub fn is_due(&self) -> bool {
        self.saved.elapsed() > self.interval
    }

    /// Call it after saving, so that a slow disk does not take the time of training.
    pub fn reset(&mut self) {
        self.saved = Instant::now();
    }
}
