//! Markov logic against brute force, hand calculations and planted models.

mod approximate;
mod exact;
mod export;
mod extract;
mod learning;
mod oracle;
mod syntax;

use prooflog_tensor::mln::KnowledgeBase;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn model(text: &str) -> KnowledgeBase {
    text.parse().unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}
