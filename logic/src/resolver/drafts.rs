//! Successors that are built only when they are looked at.
//!
//! Most of a step on nested terms goes to storing its successors' terms, and an episode may look at just one
//! successor. So a lazy step copies the heap as each outcome leaves it, and tells outcomes apart by their fingerprints.
//! Where two fingerprints are equal, both goals are built and compared, so nothing rests on the hash.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::remainder::Remainder;
use super::{Resolver, Successors};
use crate::machine::Heap;
use crate::store::{Lease, StepScope};
use crate::{Goal, GoalId, GoalTable, Program, Term};

/// Past these, copying heaps and scanning fingerprints would cost more than building does.
const MAX_HEAP_CELLS: usize = 4096;
const MAX_DRAFTS: usize = 256;

#[derive(Clone)]
struct Draft {
    fingerprint: u64,
    /// Ranges of [`Drafts::cells`].
    heap: Range<usize>,
    atoms: Range<usize>,
    depths: Range<usize>,
}

/// The distinct successors of one step, unbuilt.
#[derive(Clone, Default)]
pub(super) struct Drafts {
    drafts: Vec<Draft>,
    cells: Vec<Term>,
    depths: Vec<u16>,
    /// Those of the goal and of the step, whose terms the heaps refer to.
    leases: Vec<Lease>,
    program: Option<Arc<Program>>,
    built: OnceLock<GoalTable>,
}

impl fmt::Debug for Drafts {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Drafts").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// What builds a draft, without disturbing the machine.
pub(super) struct Builder {
    heap: Heap,
    remainder: Remainder,
}

impl Default for Builder {
    fn default() -> Self {
        Builder { heap: Heap::unbounded(), remainder: Remainder::default() }
    }
}

impl Drafts {
    #[inline]
    pub fn len(&self) -> usize {
        self.drafts.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.drafts.is_empty()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + self.built.get().map_or(0, GoalTable::bytes)
    }

    pub fn clear(&mut self) {
        self.drafts.clear();
        self.cells.clear();
        self.depths.clear();
        self.leases.clear();
        self.built.take();
    }

    /// Takes hold of what the drafts of this step need to be built after it.
    pub fn hold(&mut self, program: &Arc<Program>, goal: Goal, step: &StepScope) {
        self.leases.extend(goal.lease.into_iter().chain([step.lease()]).cloned());
        if !self.program.as_ref().is_some_and(|known| Arc::ptr_eq(known, program)) {
            self.program = Some(program.clone());
        }
    }

    fn push(&mut self, fingerprint: u64, heap: &Heap, remainder: &Remainder) -> usize {
        fn append<T: Copy>(buffer: &mut Vec<T>, items: &[T]) -> Range<usize> {
            buffer.extend_from_slice(items);
            buffer.len() - items.len()..buffer.len()
        }
        self.drafts.push(Draft {
            fingerprint,
            heap: append(&mut self.cells, heap.cells()),
            atoms: append(&mut self.cells, &remainder.cells),
            depths: append(&mut self.depths, &remainder.depths),
        });
        self.len() - 1
    }

    /// The goal of one draft, whose terms have no lease yet.
    fn build<'a>(&self, program: &Program, position: usize, builder: &'a mut Builder) -> Goal<'a> {
        let Draft { heap, atoms, depths, .. } = self.drafts[position].clone();
        builder.heap.restore(&self.cells[heap]);
        builder.remainder.set(&self.cells[atoms], &self.depths[depths]);
        builder.remainder.export(program.terms(), &mut builder.heap, usize::MAX);
        builder.remainder.as_goal()
    }

    fn build_all(&self, program: &Program, builder: &mut Builder, goals: &mut GoalTable) {
        for position in 0..self.len() {
            goals.push(self.build(program, position, builder));
        }
    }

    /// All their goals, which the first call builds.
    #[cold]
    pub fn goals(&self) -> &GoalTable {
        self.built.get_or_init(|| {
            let program = self.program.as_ref().expect("a step that leaves drafts holds its program");
            let scope = program.terms().begin_step();
            let mut goals = GoalTable::default();
            self.build_all(program, &mut Builder::default(), &mut goals);
            goals.lease_all(program.terms(), &scope);
            goals
        })
    }

    #[inline]
    pub fn are_built(&self) -> bool {
        self.built.get().is_some()
    }
}

impl Resolver {
    /// Adds the outcome in `remainder` to the drafts unless it is among them, and gives its position. If it does not
    /// suit a draft, this builds the earlier ones instead, and the rest of the step must build its own.
    #[inline]
    pub(super) fn draft(&mut self, out: &mut Successors) -> Option<usize> {
        let position = self.try_draft(&mut out.drafts);
        if position.is_none() {
            out.drafts.build_all(&self.program, &mut self.builder, &mut out.goals);
            out.drafts.clear();
        }
        position
    }

    #[inline]
    fn try_draft(&mut self, drafts: &mut Drafts) -> Option<usize> {
        let Resolver { program, machine, remainder, builder, bounds, .. } = self;
        if machine.heap.cells().len() > MAX_HEAP_CELLS || drafts.len() == MAX_DRAFTS {
            return None;
        }
        let outline = machine.heap.outline(program.terms(), &remainder.cells);
        if !outline.is_within(bounds.goal_size) {
            return None;
        }
        let Some(earlier) = drafts.drafts.iter().position(|draft| draft.fingerprint == outline.fingerprint) else {
            return Some(drafts.push(outline.fingerprint, &machine.heap, remainder));
        };
        let mut own = remainder.clone();
        own.export(program.terms(), &mut machine.heap, usize::MAX);
        (drafts.build(program, earlier, builder) == own.as_goal()).then_some(earlier)
    }

    /// The successor at this position. Unlike [`Successors::goal`], it builds no other after [`Resolver::step_lazily`].
    #[inline]
    pub fn successor<'a>(&'a mut self, successors: &'a Successors, position: usize) -> Goal<'a> {
        if successors.is_built() { successors.goal(position) } else { self.build_draft(&successors.drafts, position) }
    }

    fn build_draft(&mut self, drafts: &Drafts, position: usize) -> Goal<'_> {
        let terms = self.program.terms();
        let scope = terms.begin_step();
        let goal = drafts.build(&self.program, position, &mut self.builder);
        self.built_lease = terms.lease(&scope, goal.cells).cloned();
        Goal { lease: self.built_lease.as_ref(), ..goal }
    }

    /// Where the successor at this position is in a table, if it is. It seldom has to be built to tell.
    #[inline]
    pub fn find_successor(
        &mut self,
        successors: &Successors,
        position: usize,
        table: &mut GoalTable,
    ) -> Option<GoalId> {
        if successors.drafts.is_empty() {
            table.find_from(&successors.goals, GoalId::from_index(position))
        } else {
            self.find_draft(successors, position, table)
        }
    }

    fn find_draft(&mut self, successors: &Successors, position: usize, table: &mut GoalTable) -> Option<GoalId> {
        let fingerprint = successors.drafts.drafts[position].fingerprint;
        let may_be_there = table.has_fingerprint(self.program.terms(), fingerprint);
        if may_be_there { table.find(self.successor(successors, position)) } else { None }
    }
}
