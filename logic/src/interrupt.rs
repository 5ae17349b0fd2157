//! Cutting long work short from outside, as Ctrl-C does.
//!
//! A loop that may run for long calls [`check`] or [`check_after`]. They do nothing, except within [`interruptible`]:
//! there they ask whether to stop, and if so unwind to it. So no signature carries a flag, and no `catch/3` hides
//! a stop.
//!
//! ```
//! use prooflog_logic::interrupt::{Interrupted, interruptible};
//! use prooflog_logic::{Budget, Program};
//!
//! let program = Program::from_source("spin :- catch((repeat, fail), _, true).")?;
//! let query = program.query("spin")?;
//! let answer = interruptible(|| true, || program.solve(&query, Budget::default()).next());
//! assert_eq!(answer, Err(Interrupted));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The work between two questions.
const INTERVAL: usize = 1 << 12;

type ShouldStop = Box<dyn FnMut() -> bool>;

thread_local! {
    static SHOULD_STOP: Cell<Option<ShouldStop>> = const { Cell::new(None) };
    static WORK_LEFT: Cell<usize> = const { Cell::new(INTERVAL) };
}

/// The work was cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("interrupted")]
pub struct Interrupted;

/// Runs `work`, and ends it early once `should_stop` says so. That is asked on this thread alone, and often.
///
/// Whatever `work` was changing may be left half changed, so drop or reset it. A program is left whole.
pub fn interruptible<T>(
    should_stop: impl FnMut() -> bool + 'static,
    work: impl FnOnce() -> T,
) -> Result<T, Interrupted> {
    let outer = SHOULD_STOP.replace(Some(Box::new(should_stop)));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    SHOULD_STOP.set(outer);
    outcome.map_err(|cause| if cause.is::<Interrupted>() { Interrupted } else { resume_unwind(cause) })
}

/// A point at which work may be cut short. Hold no lock here.
#[inline(never)]
pub fn check() {
    let Some(mut should_stop) = SHOULD_STOP.take() else { return };
    let stops = should_stop();
    SHOULD_STOP.set(Some(should_stop));
    if stops {
        resume_unwind(Box::new(Interrupted));
    }
}

/// As [`check`], for an inner loop: it asks only once enough work has added up. A unit is up to a microsecond.
#[inline]
pub fn check_after(work: usize) {
    let left = WORK_LEFT.get().checked_sub(work);
    WORK_LEFT.set(left.unwrap_or(INTERVAL));
    if left.is_none() {
        check();
    }
}
