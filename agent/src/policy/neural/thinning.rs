//! Choosing the calls that the backward pass runs on.
//!
//! Once a network reads most inputs well, a few calls hold nearly all of a batch's gradient. Taking each with a
//! probability in proportion to its gradient's norm, and dividing by that probability, leaves the sum unbiased
//! (Horvitz and Thompson's estimator) at a fraction of the cost.

use rand::{Rng, RngExt};

/// Samples are a multiple of this in size, since the CPU kernels are compiled anew for each batch size.
const GRAIN: usize = 16;

/// The positions chosen, each with its weight. Their number is `factor` times the effective number of `norms`, so
/// that sampling adds at most `1 / factor` to the variance that the batch's gradient already has.
pub(super) fn thin(norms: &[f64], factor: f64, rng: &mut impl Rng) -> Vec<(usize, f64)> {
    let mut rest: f64 = norms.iter().sum();
    let effective = rest * rest / norms.iter().map(|norm| norm * norm).sum::<f64>();
    let size = ((factor * effective).ceil() as usize).max(1).next_multiple_of(GRAIN);
    let mut order: Vec<usize> = (0..norms.len()).collect();
    order.sort_by(|&a, &b| norms[b].total_cmp(&norms[a]));
    // A norm above an even share of what is left is taken for certain.
    let mut chosen = Vec::new();
    for &at in order.iter().take(size) {
        if size < norms.len() && norms[at] * ((size - chosen.len()) as f64) < rest {
            break;
        }
        chosen.push((at, 1.0));
        rest -= norms[at];
    }
    // The others are laid end to end, and evenly spaced points with one random offset pick among them.
    let others = &order[chosen.len()..];
    let spacing = others.iter().map(|&at| norms[at]).sum::<f64>() / (size - chosen.len()) as f64;
    let mut to_next = spacing * rng.random::<f64>();
    for &at in others {
        to_next -= norms[at];
        if to_next < 0.0 {
            chosen.push((at, spacing / norms[at]));
            to_next += spacing;
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn every_call_has_a_mean_weight_of_one_in_a_small_sample() {
        let norms: Vec<f64> =
            (0..100).map(|at| if at % 25 == 3 { 1.0 } else { 0.01 + f64::from(at) / 5000.0 }).collect();
        let mut means = [0.0; 100];
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        for _ in 0..10_000 {
            let chosen = thin(&norms, 3.0, &mut rng);
            assert_eq!(chosen.len(), 32);
            chosen.into_iter().for_each(|(at, weight)| means[at] += weight / 10_000.0);
        }
        assert!(means.iter().all(|mean| (mean - 1.0).abs() < 0.1), "{means:?}");
    }

    #[test]
    fn equal_gradients_are_all_kept() {
        let chosen = thin(&[0.5; 40], 1.0, &mut Xoshiro256PlusPlus::seed_from_u64(0));
        assert_eq!(chosen, (0..40).map(|at| (at, 1.0)).collect::<Vec<_>>());
    }
}
