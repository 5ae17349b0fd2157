//! What a training run is given besides its recipe.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

/// What to do if the run folder already holds a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Existing {
    /// Stop with an error.
    #[default]
    Refuse,
    /// Go on from its last checkpoint.
    Resume,
    /// Delete it first.
    Overwrite,
}

/// What a training run is given besides its recipe. `D` names a device, for the trainers that can use one.
#[derive(Clone, Debug)]
pub struct Training<'a, D = ()> {
    /// The data, if the user named it.
    pub data: Option<PathBuf>,
    /// The run folder.
    pub out: PathBuf,
    /// The seed of everything random.
    pub seed: u64,
    /// Where tensors live.
    pub device: D,
    /// How many threads to use.
    pub threads: usize,
    /// What to do if `out` holds a run.
    pub existing: Existing,
    /// Set from outside to make training save and end with [`Error::Interrupted`].
    pub stop: &'a AtomicBool,
}

impl<'a, D> Training<'a, D> {
    /// Whether training has been asked to stop.
    pub fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// The same, for code that has no use for a device.
    pub fn without_device(&self) -> Training<'a> {
        self.with_device(())
    }

    /// The same on another device.
    pub fn with_device<E>(&self, device: E) -> Training<'a, E> {
        let &Training { ref data, ref out, seed, threads, existing, stop, .. } = self;
        Training { data: data.clone(), out: out.clone(), seed, device, threads, existing, stop }
    }
}

/// Fails with [`Error::Interrupted`] once `stop` is set.
pub fn check_stop(stop: &AtomicBool) -> Result<()> {
    if stop.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}
