//! Sums, distributions and draws from weights that are given as logarithms.

use rand::{Rng, RngExt};

use super::scaled::Scaled;
use super::semiring::{Log, Semiring};
use crate::mln::{Error, Result};

/// `ln Σ exp(term)`.
pub fn log_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = Log::zero();
    for term in terms {
        sum.add_product(&Log(term), &Log::one());
    }
    sum.0
}

/// The logarithm of a scalar that must not be zero.
pub fn log_total(scalar: &Scaled) -> Result<f64> {
    let total = scalar.logs().values[0];
    if total.is_positive() { Ok(total.0) } else { Err(Error::Inconsistent) }
}

/// The probabilities proportional to the exponentials, or `None` if all are zero.
pub fn normalised(log_weights: impl Iterator<Item = f64> + Clone) -> Option<Vec<f64>> {
    let top = log_weights.clone().fold(f64::NEG_INFINITY, f64::max);
    let mut weights: Vec<f64> = log_weights.map(|weight| (weight - top).exp()).collect();
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    top.is_finite().then_some(weights)
}

/// The index of the first largest value.
pub fn argmax(values: &[f64]) -> usize {
    (1..values.len()).fold(0, |best, index| if values[index] > values[best] { index } else { best })
}

/// An index drawn in proportion to the exponentials, of which one at least is positive.
pub fn draw(log_weights: &[f64], rng: &mut impl Rng) -> usize {
    let best = argmax(log_weights);
    let weights = log_weights.iter().map(|weight| (weight - log_weights[best]).exp());
    let mut left = rng.random::<f64>() * weights.clone().sum::<f64>();
    let passed = |weight| {
        left -= weight;
        left < 0.0
    };
    weights.into_iter().position(passed).unwrap_or(best)
}
