//! Long-lived threads that run borrowed jobs.

use std::panic::{AssertUnwindSafe, RefUnwindSafe, UnwindSafe, catch_unwind, resume_unwind};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

type Task<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Threads that start when first needed, and end when this is dropped. A clone has its own.
#[derive(Default)]
pub(crate) struct Workers {
    queues: Vec<Sender<Task<'static>>>,
}

// A job's panic is caught on its thread and raised again on the caller's, which leaves the workers as they were.
impl UnwindSafe for Workers {}
impl RefUnwindSafe for Workers {}

impl Clone for Workers {
    fn clone(&self) -> Self {
        Workers::default()
    }
}

/// Waits, even during a panic, until every sender of the channel is gone.
struct Wait(Receiver<()>);

impl Drop for Wait {
    fn drop(&mut self) {
        while self.0.recv().is_ok() {}
    }
}

impl Workers {
    /// Runs the first job on this thread and each other on a worker, and gives their results in order.
    /// The nth job always goes to the same worker, whose cache may still hold its data.
    pub fn run<T: Send>(&mut self, jobs: impl IntoIterator<Item = impl FnOnce() -> T + Send>) -> Vec<T> {
        let mut jobs: Vec<_> = jobs.into_iter().map(Some).collect();
        let mut results: Vec<_> = jobs.iter().map(|_| None).collect();
        let tasks = jobs.iter_mut().zip(&mut results).map(|(job, result)| -> Task {
            Box::new(move || *result = job.take().map(|job| catch_unwind(AssertUnwindSafe(job))))
        });
        self.run_tasks(tasks.collect());

        let results = results.into_iter().map(|result| result.expect("every task has run"));
        results.map(|result| result.unwrap_or_else(|panic| resume_unwind(panic))).collect()
    }

    #[allow(unsafe_code)]
    fn run_tasks(&mut self, tasks: Vec<Task>) {
        while self.queues.len() + 1 < tasks.len() {
            let (queue, incoming) = unbounded::<Task>();
            std::thread::spawn(move || incoming.into_iter().for_each(|task| task()));
            self.queues.push(queue);
        }

        let (running, finished) = bounded(0);
        let _wait = Wait(finished);
        // Declared after `_wait`, so that it is dropped before it.
        let running = running;
        let mut tasks = tasks.into_iter();
        let own = tasks.next();
        for (task, queue) in tasks.zip(&self.queues) {
            // SAFETY: only the lifetime changes. The task ends before its `running` is dropped, and `_wait` keeps
            // this function from returning or unwinding until all of those are.
            let task = unsafe { std::mem::transmute::<Task<'_>, Task<'static>>(task) };
            let running = running.clone();
            let signalled = move || {
                task();
                drop(running);
            };
            queue.send(Box::new(signalled)).expect("a worker lives as long as its queue");
        }
        if let Some(task) = own {
            task();
        }
    }
}
