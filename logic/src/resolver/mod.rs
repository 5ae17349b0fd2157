//! One step of SLD resolution: from a goal to the distinct goals that can follow it.

mod ancestors;
mod calls;
mod drafts;
mod flat;
mod forward;
mod remainder;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use ancestors::AncestorStep;
pub use ancestors::{Closure, TableauNode};
use drafts::{Builder, Drafts};
use flat::{FlatGoal, FlatStep};
use remainder::Remainder;

use crate::machine::{DONE, Frame, Machine};
use crate::store::Lease;
use crate::{Atom, Budget, ClauseId, Goal, GoalId, GoalTable, Limit, Program, SolveError, Term};

/// What a step may produce. A successor past a bound is withheld, and [`Withheld`] says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    /// The most rule applications that may be nested. At 0, only facts apply.
    pub rule_depth: Option<u16>,
    /// The most cells in a goal: one for each predicate, variable and constant, where a ground subterm
    /// counts as one constant.
    pub goal_size: usize,
}

impl Default for Bounds {
    fn default() -> Self {
        Bounds { rule_depth: None, goal_size: 10_000 }
    }
}

impl Bounds {
    /// Whether no rule may resolve an atom under this many rule applications. A query's atoms record none.
    #[inline]
    fn bars_rules(self, depth: Option<&u16>) -> bool {
        self.rule_depth.is_some_and(|limit| depth.copied().unwrap_or(0) >= limit)
    }
}

/// Which [`Bounds`] kept a successor out of a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Withheld {
    /// [`Bounds::rule_depth`] did.
    pub rule_depth: bool,
    /// [`Bounds::goal_size`] did.
    pub goal_size: bool,
}

/// One way from a goal to a successor. Several may lead to the same one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Way {
    /// The successor's position in [`Successors`].
    pub successor: u32,
    /// The clause used; none if the goal began with a built-in, or if an ancestor closed its first atom.
    pub clause: Option<ClauseId>,
    /// Its position among the step's outcomes, which is what a [`Derivation`] records.
    pub ordinal: u32,
}

/// The result of a step. Reusing one saves its allocations.
#[derive(Clone, Debug, Default)]
pub struct Successors {
    /// Empty if there are drafts.
    goals: GoalTable,
    drafts: Drafts,
    ways: Vec<Way>,
    withheld: Withheld,
}

impl Successors {
    /// The number of distinct successors.
    #[inline]
    pub fn len(&self) -> usize {
        self.goals.len() + self.drafts.len()
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Roughly the memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        self.goals.bytes() + self.drafts.bytes() + size_of_val(&self.ways[..])
    }

    #[inline]
    fn clear(&mut self) {
        self.goals.clear();
        self.ways.clear();
        self.withheld = Withheld::default();
        if !self.drafts.is_empty() {
            self.drafts.clear();
        }
    }

    #[inline]
    fn sort_ways(&mut self) {
        if self.ways.len() > self.len() {
            self.ways.sort_by_key(|way| way.successor);
        }
    }

    #[inline]
    fn is_built(&self) -> bool {
        self.drafts.is_empty() || self.drafts.are_built()
    }

    /// Whether building the successors was put off in vain, since they have all been built for a look at one.
    #[inline]
    pub fn was_built_late(&self) -> bool {
        self.drafts.are_built()
    }

    /// The distinct successors, in clause order.
    #[inline]
    pub fn goals(&self) -> &GoalTable {
        if self.drafts.is_empty() { &self.goals } else { self.drafts.goals() }
    }

    /// The successor at this position.
    #[inline]
    pub fn goal(&self, position: usize) -> Goal<'_> {
        self.goals().get(GoalId::from_index(position))
    }

    /// Every way, ordered by successor and then by clause.
    #[inline]
    pub fn ways(&self) -> &[Way] {
        &self.ways
    }

    /// The ways to the successor at this position; never empty.
    #[inline]
    pub fn ways_to(&self, position: usize) -> &[Way] {
        if self.ways.len() == self.len() {
            return &self.ways[position..=position];
        }
        let bound = |position| self.ways.partition_point(|way| (way.successor as usize) < position);
        &self.ways[bound(position)..bound(position + 1)]
    }

    /// Which bounds kept something out.
    #[inline]
    pub fn withheld(&self) -> Withheld {
        self.withheld
    }
}

/// One step of a [`Derivation`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DerivationStep {
    /// The [`Way::ordinal`] taken.
    pub ordinal: u32,
    /// The probability with which it was taken.
    pub probability: f64,
}

/// The steps from a query to True. [`Resolver::proof`] turns one into a tree.
pub type Derivation = Vec<DerivationStep>;

/// Which of the public steps is being taken.
#[derive(Clone, Copy, PartialEq)]
enum Manner {
    Whole,
    Viable,
    Lazy,
}

/// Takes resolution steps in one program. Each thread needs its own.
pub struct Resolver {
    pub(crate) program: Arc<Program>,
    pub(crate) machine: Machine,
    bounds: Bounds,
    remainder: Remainder,
    builder: Builder,
    /// The lease of the goal that `builder` last built for a caller.
    built_lease: Option<Lease>,
    flat: FlatStep,
    ancestors: AncestorStep,
}

impl Clone for Resolver {
    fn clone(&self) -> Self {
        let mut copy = Resolver::new(self.program.clone(), self.bounds, self.machine.budget);
        copy.machine.hidden.clone_from(&self.machine.hidden);
        copy
    }
}

impl Resolver {
    /// A resolver whose every step has the whole of `budget`.
    pub fn new(program: Arc<Program>, bounds: Bounds, budget: Budget) -> Self {
        let mut machine = Machine::new(budget);
        (machine.rule_depth, machine.stepping) = (bounds.rule_depth, true);
        machine.heap.share_imports();
        Resolver {
            program,
            machine,
            bounds,
            remainder: Remainder::default(),
            builder: Builder::default(),
            built_lease: None,
            flat: FlatStep::default(),
            ancestors: AncestorStep::default(),
        }
    }

    /// The program.
    #[inline]
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// From now on, treats the fact that is this atom as absent, inside helpers too.
    #[inline]
    pub fn hide(&mut self, fact: Option<Atom>) {
        self.machine.hidden.clear();
        self.machine.hidden.extend_from_slice(fact.map_or(&[], |atom| atom.0));
    }

    /// Resolves the leftmost atom with each clause in turn, and then runs built-ins and helpers until
    /// the leftmost atom is again a decision. Each outcome is a way. True has no successors.
    pub fn step(&mut self, goal: Goal, out: &mut Successors) -> Result<(), SolveError> {
        self.step_as(Manner::Whole, goal, out)
    }

    /// As [`Resolver::step`], but it may leave out successors that cannot reach True. The others
    /// keep their order and their [`Way::ordinal`], and [`Successors::withheld`] may miss a bound. It is quicker for a
    /// search that only cares what can be proved.
    pub fn step_viable(&mut self, goal: Goal, out: &mut Successors) -> Result<(), SolveError> {
        self.step_as(Manner::Viable, goal, out)
    }

    /// As [`Resolver::step`], with the same result, but it may put off building the successors. That is much quicker
    /// if only one is wanted, by [`Resolver::successor`], and a little slower if all are.
    pub fn step_lazily(&mut self, goal: Goal, out: &mut Successors) -> Result<(), SolveError> {
        self.step_as(Manner::Lazy, goal, out)
    }

    #[inline]
    fn step_as(&mut self, manner: Manner, goal: Goal, out: &mut Successors) -> Result<(), SolveError> {
        out.clear();
        if goal.is_true() {
            return Ok(());
        }
        // A flat step builds no term, so from kept terms it needs no scope.
        if goal.lease.is_some() || !self.step_flat(manner, goal, out) {
            self.step_in_scope(manner, goal, out)?;
        }
        crate::interrupt::check_after(4 + out.ways.len());
        out.sort_ways();
        Ok(())
    }

    /// False if the goal is not flat.
    #[inline]
    fn step_flat(&mut self, manner: Manner, goal: Goal, out: &mut Successors) -> bool {
        let Some(mut flat) = FlatGoal::new(&self.program, goal, self.machine.budget.max_memory) else { return false };
        self.flat.begin(&self.program, &mut flat, self.bounds, manner == Manner::Viable);
        self.flat.step(&self.program, flat, self.bounds, &self.machine.hidden, out);
        true
    }

    /// Takes a step such that the terms which it builds last only as long as goals hold them.
    fn step_in_scope(&mut self, manner: Manner, goal: Goal, out: &mut Successors) -> Result<(), SolveError> {
        let scope = self.program.terms().begin_step();
        let result = if goal.lease.is_some() && self.step_flat(manner, goal, out) {
            Ok(())
        } else if self.program.has_complements() {
            self.step_with_ancestors(goal, out)
        } else {
            self.step_by_machine(manner, goal, out)
        };
        if out.drafts.is_empty() {
            out.goals.lease_all(self.program.terms(), &scope);
        } else {
            out.drafts.hold(&self.program, goal, &scope);
        }
        result
    }

    fn step_by_machine(&mut self, manner: Manner, goal: Goal, out: &mut Successors) -> Result<(), SolveError> {
        let first = self.load(goal);
        self.machine.start_step(first);
        self.collect_outcomes(manner, out)
    }

    /// Runs the machine, which has been started, and adds a way for each of its answers.
    #[inline]
    fn collect_outcomes(&mut self, manner: Manner, out: &mut Successors) -> Result<(), SolveError> {
        let mut is_lazy = manner == Manner::Lazy;
        let mut ordinal = 0;
        while let Some(rest) = self.machine.next_answer(&self.program)? {
            self.remainder.gather(self.program.terms(), &self.machine, rest, self.bounds);
            let drafted = if is_lazy { self.draft(out) } else { None };
            is_lazy = drafted.is_some();
            let position = drafted.or_else(|| {
                let fits = self.remainder.export(self.program.terms(), &mut self.machine.heap, self.bounds.goal_size);
                fits.then(|| out.goals.intern(self.remainder.as_goal()).0.index())
            });
            match position {
                Some(position) => {
                    out.ways.push(Way { successor: position as u32, clause: self.machine.decision, ordinal })
                }
                None => out.withheld.goal_size = true,
            }
            ordinal += 1;
            if ((out.goals.bytes() + size_of_val(&out.ways[..])) >> 20) as u64 >= self.machine.budget.max_memory {
                return Err(Limit::Memory(self.machine.budget.max_memory).into());
            }
        }
        out.withheld.rule_depth = self.machine.withheld;
        Ok(())
    }

    /// Puts a goal on an empty machine, and gives its first frame.
    pub(crate) fn load(&mut self, goal: Goal) -> u32 {
        self.machine.reset(&self.program);
        let first = self.machine.push_body(&self.program, Atom::split(goal.cells), Frame::visible(Term::NIL, DONE, 0));
        for (frame, &depth) in self.machine.frames.iter_mut().zip(goal.depths) {
            frame.depth = depth;
        }
        first
    }
}
