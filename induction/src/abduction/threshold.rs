//! Choosing a threshold by F-measure.

use super::agreement::Agreement;

/// A value this close above a threshold is taken to equal it, so that rounding does not turn exact zeros into facts.
const ROUNDING: f64 = 1e-7;

/// Evenly spaced thresholds.
pub(super) struct Ladder {
    lowest: f64,
    step: f64,
    levels: usize,
}

/// For each height, how many pairs of that height were not observed, and how many were.
pub(super) struct Tally(Vec<[u64; 2]>);

impl Ladder {
    pub fn single(threshold: f64) -> Self {
        Ladder { lowest: threshold, step: 1.0, levels: 1 }
    }

    /// Divides the range of the values, and of the zeros that are not stored, into `levels` steps.
    pub fn spanning(values: impl Iterator<Item = f32>, levels: usize) -> Self {
        let (lowest, highest) = values.fold((0f32, 0f32), |(low, high), value| (low.min(value), high.max(value)));
        let range = f64::from(highest - lowest).max(f64::MIN_POSITIVE);
        Ladder { lowest: lowest.into(), step: range / levels as f64, levels }
    }

    pub fn threshold(&self, level: usize) -> f64 {
        self.lowest + self.step * level as f64
    }

    /// The number of thresholds that `value` exceeds.
    pub fn height(&self, value: f32) -> usize {
        // The cast rounds towards zero and turns negative numbers into 0.
        (((f64::from(value) - self.lowest) / self.step + (1.0 - ROUNDING)) as usize).min(self.levels)
    }

    pub fn tally(&self) -> Tally {
        Tally(vec![[0; 2]; self.levels + 1])
    }
}

impl Tally {
    pub fn add(&mut self, height: usize, is_observed: bool) {
        self.0[height][usize::from(is_observed)] += 1;
    }

    /// The level with the best F-measure. Of equals it is the highest, which abduces the fewest facts.
    pub fn best(&self, observed: u64) -> (usize, Agreement) {
        let mut agreement = Agreement { derived: 0, observed, common: 0 };
        let descending = self.0[1..].iter().enumerate().rev().map(|(level, &[wrong, right])| {
            agreement.derived += wrong + right;
            agreement.common += right;
            (level, agreement)
        });
        let better = |best: (usize, Agreement), next: (usize, Agreement)| {
            if next.1.f_measure() > best.1.f_measure() { next } else { best }
        };
        descending.reduce(better).expect("there is at least one level")
    }
}
