//! Random numbers, even samples and means.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use sha2::{Digest, Sha256};

/// A generator that depends on nothing but its arguments, so that no generator's state needs saving.
pub fn generator(seed: u64, purpose: &str, number: usize) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::from_seed(Sha256::digest(format!("{seed} {purpose} {number}")).into())
}

/// At most `count` of the positions below `length`, spread evenly over them.
pub fn spread(length: usize, count: usize) -> impl ExactSizeIterator<Item = usize> {
    let count = count.min(length);
    (0..count).map(move |nth| nth * length / count)
}

/// The items at those positions.
pub fn spread_over<T: Copy>(items: &[T], count: usize) -> Vec<T> {
    spread(items.len(), count).map(|at| items[at]).collect()
}

/// The mean, which is NaN if there are no values.
pub fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
