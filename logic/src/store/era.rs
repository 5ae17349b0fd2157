//! Who still needs the terms that steps built.
//!
//! Time is cut into *eras*, each of which ends when a fixed amount of terms has been made. A term notes the first and
//! the last era in which it was used. Whatever holds goals holds a [`Lease`] on the era in which they were built,
//! and a term is reclaimed only if no leased era lies in its span and no term that is spared contains it. This is
//! interval-based reclamation (Wen et al. 2018) with tracing added: a goal that is held for ever costs one era's terms.
//!
//! A [`Scope`] is a lease that also keeps reclaimed slots from being written, so that borrowing from them is safe.

use std::cell::Cell;
use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Weak};

use super::shared::Store;
use crate::Term;

struct Era {
    number: u32,
    open_scopes: AtomicUsize,
    store: Weak<Store>,
}

/// Keeps the terms that were used in one era from being reclaimed.
#[derive(Clone)]
pub(crate) struct Lease(Arc<Era>);

impl Lease {
    #[inline]
    pub fn is_same(&self, other: &Lease) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Makes terms of a goal under this lease last as long as their store.
    #[cold]
    pub fn keep(&self, terms: &[Term]) {
        if let Some(store) = self.0.store.upgrade() {
            terms.iter().for_each(|&term| store.keep(term));
        }
    }
}

impl fmt::Debug for Lease {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Lease")
    }
}

/// While it is open, no slot that held a value at its start or since is written.
pub(super) struct Scope(Lease);

impl Scope {
    #[inline]
    pub fn era(&self) -> u32 {
        self.0.0.number
    }
}

impl Clone for Scope {
    fn clone(&self) -> Self {
        self.0.0.open_scopes.fetch_add(1, Relaxed);
        Scope(self.0.clone())
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        self.0.0.open_scopes.fetch_sub(1, Release);
    }
}

thread_local! {
    /// The era of the resolution step that this thread is taking. The machine and its built-ins reach the store
    /// through the program, which threads share, so the step's scope cannot travel with that reference.
    static STEP_ERA: Cell<Option<u32>> = const { Cell::new(None) };
}

/// The era of this thread's [`StepScope`], if it has one.
#[inline]
pub(super) fn step_era() -> Option<u32> {
    STEP_ERA.get()
}

/// A scope for all that this thread does with the store until it is dropped. No borrow of a term may outlive it,
/// and no caller's code may run under it.
pub(crate) struct StepScope {
    pub(super) scope: Scope,
    outer: Option<u32>,
}

impl StepScope {
    pub(super) fn new(scope: Scope) -> Self {
        StepScope { outer: STEP_ERA.replace(Some(scope.era())), scope }
    }

    pub fn lease(&self) -> &Lease {
        &self.scope.0
    }
}

impl Drop for StepScope {
    fn drop(&mut self) {
        STEP_ERA.set(self.outer);
    }
}

/// Evidence that every scope which was open at the last sweep has ended.
pub(super) struct Quiet(());

/// The eras of one store.
pub(super) struct Eras {
    current: Arc<Era>,
    /// The earlier ones that may still be leased, in order.
    past: Vec<Arc<Era>>,
    /// The era that began with the last sweep, if that sweep's slots have yet to be released.
    unreleased: Option<u32>,
}

impl Eras {
    pub fn new(store: Weak<Store>) -> Self {
        let current = Arc::new(Era { number: 0, open_scopes: AtomicUsize::new(0), store });
        Eras { current, past: Vec::new(), unreleased: None }
    }

    pub fn open_scope(&self) -> Scope {
        self.current.open_scopes.fetch_add(1, Relaxed);
        Scope(Lease(self.current.clone()))
    }

    pub fn begin_next(&mut self) {
        let number = self.current.number.checked_add(1).expect("a store sees fewer than 2^32 eras");
        let next = Era { number, open_scopes: AtomicUsize::new(0), store: self.current.store.clone() };
        self.past.push(std::mem::replace(&mut self.current, Arc::new(next)));
    }

    /// Notes a sweep at the start of an era, and gives the earlier eras that are leased, in order.
    pub fn begin_sweep(&mut self) -> Vec<u32> {
        self.unreleased = Some(self.current.number);
        self.past.retain_mut(|era| Arc::get_mut(era).is_none());
        self.past.iter().map(|era| era.number).collect()
    }

    /// Tells, once for each sweep, that its slots may be released.
    pub fn take_quiet(&mut self) -> Option<Quiet> {
        let swept_at = self.unreleased?;
        let mut before = self.past.iter().rev().filter(|era| era.number < swept_at);
        if before.any(|era| era.open_scopes.load(Acquire) > 0) {
            return None;
        }
        self.unreleased = None;
        Some(Quiet(()))
    }
}
