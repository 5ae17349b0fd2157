//! The decision process, held against hand calculations, brute force and sampling.

mod best_first;
mod cutoffs;
mod episodes;
mod exact;
mod features;
mod memory;
mod ranking;
mod search;
mod tabling;

use std::sync::Arc;

use prooflog_env::Example;
use prooflog_logic::Program;

fn load(source: &str, goal: &str) -> (Arc<Program>, Example) {
    let program = Arc::new(Program::from_source(source).unwrap());
    let example = Example::positive(program.query(goal).unwrap().goal_with_answer());
    (program, example)
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "found {found}, expected {expected}");
}
