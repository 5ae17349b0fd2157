//! Telling a stuck start from its training likelihood alone.
//!
//! Distant supervision has false optima. In addition, reading every digit as 5 more keeps each column's sum modulo
//! 10 and spoils only the carries. Such a start stays far nearer to the loss of uniform outputs than a good one.
//! So does a good start that is merely slow: in a long sum no single digit says anything of the result, and the loss
//! stays level until chance has broken that symmetry.

use serde::{Deserialize, Serialize};

/// How often one start may be rescued.
const RESCUES: usize = 8;
/// A loss is falling if it is below this share of what it was at the judgement before.
const FALLING: f64 = 0.9;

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
    /// Whether a start above that share goes on while its loss falls, or another order of a network's outputs lowers it.
    /// A run whose recipe does not say began before that was done.
    pub rescue: Option<bool>,
}

impl Default for RestartSettings {
    fn default() -> Self {
        RestartSettings { attempts: 0, after: 100, above: 0.3, rescue: None }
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
    /// The share at each judgement that the current one has survived. Each lengthens its trial by half.
    #[serde(default)]
    rescues: Vec<f64>,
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
        settings.after as usize + self.rescues.len() * settings.after.div_ceil(2) as usize
    }

    pub fn may_rescue(&self, settings: &RestartSettings) -> bool {
        settings.rescue == Some(true) && self.rescues.len() < RESCUES
    }

    /// Whether the loss has fallen since the current start was last judged, or began.
    pub fn is_falling(&self, share: f64) -> bool {
        share < FALLING * self.rescues.last().unwrap_or(&1.0)
    }

    /// Lets the current start go on to another judgement.
    pub fn rescue(&mut self, share: f64) {
        self.rescues.push(share);
        self.window = [0.0; 2];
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
        self.rescues.clear();
        self.window = [0.0; 2];
        if self.current < settings.attempts as usize {
            return format!("{stuck}; starting again");
        }
        self.current = (0..self.stuck.len()).min_by(|&a, &b| self.stuck[a].total_cmp(&self.stuck[b])).unwrap_or(0);
        format!("warning: {stuck}; none got below restart.above, so training goes on from start {}", self.current + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_start_is_judged_again_while_its_loss_falls_and_the_next_begins_afresh() {
        let settings = RestartSettings { attempts: 2, after: 8, above: 0.3, rescue: Some(true) };
        let losses = |step: usize| (1.0 - step as f64 / 20.0).max(0.5);
        let mut starts = Starts::default();
        let mut judged = Vec::new();
        for step in 0..40 {
            let share = starts.watches(&settings, step).then(|| starts.observe(&settings, step, losses(step), 1.0));
            let Some(share) = share.flatten() else { continue };
            judged.push(step + 1);
            if !starts.is_falling(share) {
                starts.give_up(&settings, share);
                break;
            }
            starts.rescue(share);
        }
        assert_eq!(judged, [8, 12, 16]);
        assert_eq!((starts.current, starts.trial(&settings)), (1, 8));
    }
}
