//! What an outcome of the machine leaves to prove, on its way from the heap to a goal.

use crate::machine::{DONE, Heap, Machine};
use crate::{Bounds, Functor, Goal, Symbol, Term, Terms};

/// A goal's cells, whose arguments are heap terms until they are exported.
#[derive(Clone, Default)]
pub(super) struct Remainder {
    pub cells: Vec<Term>,
    pub depths: Vec<u16>,
}

impl Remainder {
    /// Flattens the frames from `at` on. It stops early once they pass the goal size.
    #[inline]
    pub fn gather(&mut self, terms: &Terms, machine: &Machine, mut at: u32, bounds: Bounds) {
        self.cells.clear();
        self.depths.clear();
        while at != DONE && self.cells.len() <= bounds.goal_size {
            let frame = &machine.frames[at as usize];
            let atom = [machine.heap.deref(frame.goal)];
            let call = (Functor::new(Symbol::CALL, 1), &atom[..]);
            let (functor, args) = machine.heap.parts(terms, atom[0]).unwrap_or(call);
            Term::push_all(&mut self.cells, Term::header(functor), args);
            if bounds.rule_depth.is_some() {
                self.depths.push(frame.depth);
            }
            at = frame.next;
        }
    }

    pub fn set(&mut self, cells: &[Term], depths: &[u16]) {
        cells.clone_into(&mut self.cells);
        depths.clone_into(&mut self.depths);
    }

    /// Makes the arguments stored terms. False if they pass the goal size, and then they are of no use.
    pub fn export(&mut self, terms: &Terms, heap: &mut Heap, goal_size: usize) -> bool {
        let mark = heap.begin_export();
        let mut interner = terms.interner();
        let mut size = 0;
        let fits = self.cells.iter_mut().all(|cell| {
            *cell = heap.export_with(&mut interner, *cell);
            size += interner.open_size(*cell) as usize;
            size <= goal_size
        });
        heap.undo(mark);
        fits
    }

    /// The goal, once exported.
    #[inline]
    pub fn as_goal(&self) -> Goal<'_> {
        Goal::new(&self.cells, &self.depths)
    }
}
