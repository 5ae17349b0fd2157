//! Telling a stuck start from its training likelihood alone.
//!
//! Distant supervision has false optima. In addition, reading every digit as 5 more keeps each column's sum modulo
//! 10 and spoils only the carries. Such a start stays far nearer to the loss of uniform outputs than a good one.

use serde::{Deserialize, Serialize};

/// How often one start may be relabelled.
const RELABELLINGS: usize = 3;

/// When to give up on a start and draw new weights.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RestartSettings {
    /// The most starts to try. At 0, none is judged.
    pub attempts: u32,
    /// The step at which a start is judged.
    pub after: u32,
    /// It is stuck if its cross-entropy is above this share of that of uniform outputs.
    pub above: f64,
    /// Whether a stuck start first tries other orders of its networks' outputs. A run whose recipe does not say began
    /// before that was done.
    pub relabel: Option<bool>,
}

impl Default for RestartSettings {
    fn default() -> Self {
        RestartSettings { attempts: 0, after: 100, above: 0.3, relabel: None }
    }
}

/// The starts of a run so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Starts {
    /// The one being trained, which seeds its weights and its batches.
    pub current: usize,
    /// The loss of each that was given up, as a share of that of uniform outputs.
    pub stuck: Vec<f64>,
    /// The current one's loss over the steps that it is judged on, and that of uniform outputs.
    window: [f64; 2],
    /// How often the current one has been relabelled. Each time lengthens its trial by half.
    #[serde(default)]
    relabelled: usize,
}

impl Starts {
    /// Whether a step, counted from 0, is in the last quarter of the current start's trial.
    pub fn watches(&self, settings: &RestartSettings, step: usize) -> bool {
        let end = self.trial(settings);
        let window = settings.after.div_ceil(4) as usize;
        self.stuck.len() < settings.attempts as usize && (end - window..end).contains(&step)
    }

    /// The step at which the current start is judged.
    fn trial(&self, settings: &RestartSettings) -> usize {
        settings.after as usize + self.relabelled * settings.after.div_ceil(2) as usize
    }

    pub fn may_relabel(&self, settings: &RestartSettings) -> bool {
        settings.relabel == Some(true) && self.relabelled < RELABELLINGS
    }

    /// Goes on with a start whose outputs have been reordered. Says so, for the user.
    pub fn go_on_relabelled(&mut self, share: f64) -> String {
        self.relabelled += 1;
        self.window = [0.0; 2];
        format!("the loss is {share:.2} of that of uniform outputs; going on with the outputs in a better order")
    }

    /// Takes in the losses of a watched step. If that ends the trial, gives the share that decides it.
    pub fn observe(&mut self, settings: &RestartSettings, step: usize, loss: f64, uniform: f64) -> Option<f64> {
        self.window = [self.window[0] + loss, self.window[1] + uniform];
        (step + 1 == self.trial(settings)).then(|| self.window[0] / self.window[1].max(f64::MIN_POSITIVE))
    }

    /// Moves on to a new start, or back to the best if all have been tried. Says which, for the user.
    pub fn give_up(&mut self, settings: &RestartSettings, share: f64) -> String {
        let stuck = format!("start {} is stuck: its loss is {share:.2} of that of uniform outputs", self.current + 1);
        self.stuck.push(share);
        self.current = self.stuck.len();
        self.relabelled = 0;
        self.window = [0.0; 2];
        if self.current < settings.attempts as usize {
            return format!("{stuck}; starting again");
        }
        self.current = (0..self.stuck.len()).min_by(|&a, &b| self.stuck[a].total_cmp(&self.stuck[b])).unwrap_or(0);
        format!("warning: {stuck}; none got below restart.above, so training goes on from start {}", self.current + 1)
    }
}
