//! Ways of training. Each works on any [`Trainable`] policy, with the [`Examples`](crate::task::Examples) of any task.

mod dp;
mod episodes;
mod epochs;
mod likelihood;
pub mod modules;
mod ppo;
mod proofs;
mod reinforce;
mod restart;
mod schedule;
mod search;
mod warm_start;

use std::sync::atomic::AtomicBool;

use prooflog_experiment::Result;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde_json::Value;

pub use self::dp::{Dp, DpSettings};
pub use self::epochs::{EpochSettings, Epochs, Validation};
pub use self::likelihood::Likelihood;
pub use self::ppo::{Ppo, PpoSettings};
pub use self::proofs::FoundProofs;
pub use self::reinforce::ReinforceSettings;
pub use self::restart::RestartSettings;
pub use self::schedule::Schedule;
pub use self::search::SearchSettings;
use crate::policy::Trainable;

/// The weights that did best on the validation split, or the last if there is none.
const BEST: &str = "best.safetensors";
/// The latest weights with the optimiser's state.
const LAST: &str = "last.safetensors";

/// What one iteration did.
pub struct Iteration {
    /// Actions taken, or queries trained on.
    pub steps: u64,
    /// What training lowers.
    pub loss: f64,
    /// Its metrics, the most telling first.
    pub metrics: Vec<(&'static str, f64)>,
}

/// A way of training, which a [`Schedule`] runs. An iteration must depend on nothing but the weights, its arguments
/// and the algorithm's [memory](Algorithm::memory).
pub trait Algorithm<P: Trainable> {
    /// Improves the policy, at this share of its peak learning rate.
    fn iterate(&mut self, policy: &mut P, rate: f64, rng: &mut Rng, stop: &AtomicBool) -> Result<Iteration>;

    /// Whether an iteration can be so long that it gives up with [`Interrupted`](prooflog_experiment::Error::Interrupted) once `stop` is set.
    fn stops_midway(&self) -> bool {
        false
    }

    /// A metric of the validation split and its name, if there is one. Higher is better.
    fn validate(&mut self, policy: &mut P) -> Result<Option<(&'static str, f64)>>;

    /// What it carries from one iteration to the next, for a checkpoint to hold.
    fn memory(&self) -> Value {
        Value::Null
    }

    /// Takes back what [`Algorithm::memory`] gave.
    fn recall(&mut self, _memory: Value) -> Result<()> {
        Ok(())
    }
}
