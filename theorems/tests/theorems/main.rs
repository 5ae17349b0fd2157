//! TPTP problems, from their text to a checked proof.

mod calculus;
mod checking;
mod folders;
mod reading;

use prooflog_env::{BestFirst, Uniform};
use prooflog_theorems::{Attempt, Compiled, Problem, Status};

#[track_caller]
fn problem(text: &str) -> Problem {
    Problem::parse("test.p", text).unwrap()
}

fn attempt(problem: &Problem) -> Attempt {
    problem.compile().prove(&mut Uniform, Compiled::settings(), &BestFirst::within(20_000)).unwrap()
}

#[track_caller]
fn status(text: &str) -> Status {
    attempt(&problem(text)).status
}

/// The status of a problem that is this conjecture alone.
#[track_caller]
fn status_of_formula(formula: &str) -> Status {
    status(&format!("fof(c, conjecture, {formula})."))
}

#[track_caller]
fn assert_says(error: impl ToString, words: &[&str]) {
    let error = error.to_string();
    assert!(words.iter().all(|word| error.contains(word)), "expected {words:?} in: {error}");
}
