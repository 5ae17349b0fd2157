//! Work on threads of its own, which its caller may walk away from.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use prooflog_logic::interrupt::interruptible;
use rayon::{ThreadBuilder, ThreadPoolBuilder};

use crate::{Error, Result};

/// That of a main thread.
const STACK_BYTES: usize = 8 << 20;

/// Work in progress. Dropping it [interrupts](prooflog_logic::interrupt) the work, and does not wait for it to end.
#[derive(Debug)]
pub struct Background<T> {
    worker: JoinHandle<Option<T>>,
    _abandon: Abandon,
}

#[derive(Debug)]
struct Abandon(Arc<AtomicBool>);

impl Drop for Abandon {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl<T: Send + 'static> Background<T> {
    /// Starts `work`, whose parallel parts get this many threads. With 0, they get as many as the caller's would.
    pub fn start(threads: usize, work: impl FnOnce() -> T + Send + 'static) -> Result<Self> {
        let abandoned = Arc::new(AtomicBool::new(false));
        let watcher = || {
            let abandoned = abandoned.clone();
            move || abandoned.load(Ordering::Relaxed)
        };
        let spawn = |member: ThreadBuilder| {
            let is_abandoned = watcher();
            let serve = move || interruptible(is_abandoned, || member.run());
            thread::Builder::new().stack_size(STACK_BYTES).spawn(serve).map(drop)
        };
        let threads = if threads == 0 { rayon::current_num_threads() } else { threads };
        let pool = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(spawn).build();
        let pool = pool.map_err(|cause| Error::Limit(format!("cannot start {threads} threads: {cause}")))?;

        let is_abandoned = watcher();
        let worker = thread::spawn(move || interruptible(is_abandoned, || pool.install(work)).ok());
        Ok(Background { worker, _abandon: Abandon(abandoned) })
    }

    /// Whether [`Background::join`] would return at once.
    pub fn is_finished(&self) -> bool {
        self.worker.is_finished()
    }

    /// Waits for the result. If the work panicked, so does this.
    pub fn join(self) -> T {
        let result = self.worker.join().unwrap_or_else(|cause| resume_unwind(cause));
        result.expect("only dropping interrupts the work")
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use prooflog_logic::interrupt;
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn dropping_it_ends_the_work_on_every_thread() {
        let (alive, ended) = mpsc::channel::<()>();
        let spin = move || {
            (0..2).into_par_iter().for_each(|_| {
                let _alive = &alive;
                loop {
                    interrupt::check();
                }
            });
        };
        drop(Background::start(2, spin).unwrap());
        assert_eq!(ended.recv(), Err(mpsc::RecvError));
        assert_eq!(Background::start(3, rayon::current_num_threads).unwrap().join(), 3);
    }
}
