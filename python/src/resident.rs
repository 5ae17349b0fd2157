//! State that lives on a thread of its own, because it borrows from itself or may not change threads.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};

use prooflog_experiment::Background;
use pyo3::prelude::*;

use crate::error::Result;
use crate::interrupt::{Event, Listener, wait};

/// A thread that is serving jobs.
struct Server<Job> {
    jobs: Sender<Job>,
    /// A fork has none of its parent's threads.
    process: u32,
    _thread: Background<()>,
}

/// Jobs for a function that builds some state, and then applies each job to it.
///
/// A server is checked out for each call. So an interrupted call, which may leave the state half changed, takes its
/// server with it, and calls from several threads each get their own.
pub struct Resident<Job> {
    serve: Arc<dyn Fn(Receiver<Job>) + Send + Sync>,
    threads: usize,
    idle: Mutex<Vec<Server<Job>>>,
}

impl<Job: Send + 'static> Resident<Job> {
    pub fn new(threads: usize, serve: impl Fn(Receiver<Job>) + Send + Sync + 'static) -> Self {
        Resident { serve: Arc::new(serve), threads, idle: Mutex::default() }
    }

    fn check_out(&self) -> Result<Server<Job>> {
        let process = std::process::id();
        let mut idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        idle.extract_if(.., |server| server.process != process).for_each(std::mem::forget);
        if let Some(server) = idle.pop() {
            return Ok(server);
        }
        let (jobs, incoming) = mpsc::channel();
        let serve = self.serve.clone();
        Ok(Server { jobs, process, _thread: Background::start(self.threads, move || serve(incoming))? })
    }

    /// Hands over a job, and waits for the result that it sends to `events`.
    pub fn call<T: Send>(&self, py: Python, job: Job, mut events: Receiver<Event<T>>, listener: Listener) -> Result<T> {
        let server = self.check_out()?;
        _ = server.jobs.send(job);
        let result = wait(py, &mut events, listener)?;
        self.idle.lock().unwrap_or_else(PoisonError::into_inner).push(server);
        result
    }
}
