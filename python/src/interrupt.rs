//! Native work that answers Ctrl-C.
//!
//! Work that is often brief runs on the caller's thread, and looks for signals as it goes: [`detach`]. Work that may
//! block, or that uses many threads, runs in the background while the caller's thread waits: [`in_background`].

use std::cell::Cell;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use prooflog_experiment::{Background, Progress};
use prooflog_logic::interrupt::{self, interruptible};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::Result;

/// The time between two looks for a signal, each of which takes the GIL.
const INTERVAL: Duration = Duration::from_millis(40);

thread_local! {
    /// What a signal's handler raised, until the work has unwound.
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Runs `work` until it ends, or until a signal's handler raises an exception. The GIL must be released.
pub fn watch<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let mut looked: Option<Instant> = None;
    let has_raised = move || {
        if looked.get_or_insert_with(Instant::now).elapsed() < INTERVAL {
            return false;
        }
        looked = None;
        Python::attach(|py| py.check_signals()).map_err(|error| RAISED.set(Some(error))).is_err()
    };
    interruptible(has_raised, work).unwrap_or_else(|_| Err(RAISED.take().expect("a handler has raised").into()))
}

/// [`watch`], with the GIL released.
pub fn detach<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    py.detach(|| watch(work))
}

/// What background work tells the thread that waits for it.
pub enum Event<T> {
    Note(String),
    /// The stage, the work done, the work in all, and some figures.
    Step(String, u64, u64, Vec<(String, f64)>),
    Done(Result<T>),
}

/// The background's end of a call.
pub struct Reporter<T>(Sender<Event<T>>);

impl<T> Reporter<T> {
    pub fn new() -> (Self, Receiver<Event<T>>) {
        let (sender, events) = mpsc::channel();
        (Reporter(sender), events)
    }

    /// Passes progress on. Work that has been abandoned ends here.
    pub fn report(&self, progress: Progress) {
        interrupt::check();
        _ = self.0.send(match progress {
            Progress::Note(text) => Event::Note(text.into()),
            Progress::Step { stage, done, total, figures } => {
                let figures = figures.iter().map(|&(name, value)| (name.into(), value));
                Event::Step(stage.into(), done, total, figures.collect())
            }
        });
    }

    pub fn finish(self, result: Result<T>) {
        _ = self.0.send(Event::Done(result));
    }
}

/// A `prooflog._progress.Listener`, if anybody listens.
pub type Listener<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// Waits for the work's own result. The outer error is what was raised meanwhile, and leaves the work running.
pub fn wait<T: Send>(py: Python, events: &mut Receiver<Event<T>>, listener: Listener) -> PyResult<Result<T>> {
    loop {
        py.check_signals()?;
        let events = &mut *events;
        match (py.detach(move || events.recv_timeout(INTERVAL)), listener) {
            (Ok(Event::Done(result)), _) => return Ok(result),
            (Ok(Event::Note(text)), Some(listener)) => drop(listener.call_method1("note", (text,))?),
            (Ok(Event::Step(stage, done, total, figures)), Some(listener)) => {
                listener.call_method1("step", (stage, done, total, figures))?;
            }
            (Ok(_) | Err(RecvTimeoutError::Timeout), _) => {}
            (Err(RecvTimeoutError::Disconnected), _) => {
                return Err(PyRuntimeError::new_err("the native code panicked"));
            }
        }
    }
}

/// Runs `work` on a pool of this many threads. If a signal's handler raises an exception, the work is abandoned.
pub fn in_background<T: Send + 'static>(
    py: Python,
    threads: usize,
    listener: Listener,
    work: impl FnOnce(&Reporter<T>) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (reporter, mut events) = Reporter::new();
    let _running = Background::start(threads, move || {
        let result = work(&reporter);
        reporter.finish(result);
    })?;
    wait(py, &mut events, listener)?
}

/// [`in_background`], for work on one thread that reports nothing, such as reading files.
pub fn apart<T: Send + 'static>(py: Python, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    in_background(py, 1, None, |_| work())
}
