//! Telling a stuck start from its training likelihood alone.
//!
//! Distant supervision has false optima. In addition, reading every digit as 5 more keeps each column's sum modulo
//! 10 and spoils only the carries. Such a start stays far nearer to the loss of uniform outputs than a good one.

use serde::{Deserialize, Serialize};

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
}

impl Default for RestartSettings {
    fn default() -> Self {
        RestartSettings { attempts: 0, after: 100, above: 0.3 }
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
}

impl Starts {
    /// Whether a step, counted from 0, is in the last quarter of the current start's trial.
    pub fn watches(&self, settings: &RestartSettings, step: usize) -> bool {
        let after = settings.after as usize;
        self.stuck.len() < settings.attempts as usize && (after - after.div_ceil(4)..after).contains(&step)
    }

    /// Takes in the losses of a watched step. If that ends the trial, gives the share that decides it.
    pub fn observe(&mut self, settings: &RestartSettings, step: usize, loss: f64, uniform: f64) -> Option<f64> {
        self.window = [self.window[0] + loss, self.window[1] + uniform];
        (step + 1 == settings.after as usize).then(|| self.window[0] / self.window[1].max(f64::MIN_POSITIVE))
    }

    /// Moves on to a new start, or back to the best if all have been tried. Says which, for the user.
    pub fn give_up(&mut self, settings: &RestartSettings, share: f64) -> String {
        let stuck = format!("start {} is stuck: its loss is {share:.2} of that of uniform outputs", self.current + 1);
        self.stuck.push(share);
        self.current = self.stuck.len();
        self.window = [0.0; 2];
        if self.current < settings.attempts as usize {
            return format!("{stuck}; starting again");
        }
        self.current = (0..self.stuck.len()).min_by(|&a, &b| self.stuck[a].total_cmp(&self.stuck[b])).unwrap_or(0);
        format!("warning: {stuck}; none got below restart.above, so training goes on from start {}", self.current + 1)
    }
}
