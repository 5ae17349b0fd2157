//! A goal taken apart into its first call and what follows it, so that a caller can solve each distinct call once.

use super::Manner;
use crate::{Atom, Functor, Goal, GoalBuf, Resolver, SolveError, Successors, Symbol, Term};

impl Resolver {
    /// The leftmost atom of a goal alone, carrying its variables as an [answer](Goal::answer). It has no rule depths.
    /// The program must have no complements, and the goal must not be True.
    pub fn first_call(&mut self, goal: Goal) -> GoalBuf {
        let _scope = self.program.terms().begin_step();
        let atom = Atom::split(goal.cells).next().expect("the goal is not True");
        self.machine.reset(&self.program);
        self.machine.heap.import_atom(self.program.terms(), atom);

        // Variables are numbered by first occurrence, so those of the leftmost atom come first.
        let variables = self.machine.heap.registers.len();
        let mut cells = atom.0.to_vec();
        if variables > 0 {
            cells.push(Term::header(Functor::new(Symbol::ANSWER, variables)));
            cells.extend((0..variables as u32).map(Term::var));
        }
        GoalBuf::from(Goal { lease: goal.lease, ..Goal::new(&cells, &[]) })
    }

    /// What is left of a goal once its [first call](Resolver::first_call) has ended in `answer`, which is True. As after
    /// a step, built-ins and helpers run until the leftmost atom is again a decision. The ways have no clause.
    pub fn resume(&mut self, goal: Goal, answer: Goal, out: &mut Successors) -> Result<(), SolveError> {
        out.clear();
        let scope = self.program.terms().begin_step();
        let first = self.load(goal);
        let terms = self.program.terms();
        let heap = &mut self.machine.heap;
        if let Some(values) = Atom::split(answer.cells).next() {
            let variables = heap.registers[..values.functor().arity()].to_vec();
            let variables = heap.compound(Symbol::ANSWER, &variables);
            heap.clear_registers();
            let values = heap.import_atom(terms, values);
            heap.unify(terms, variables, values);
        }

        self.machine.start_after(first);
        let result = self.collect_outcomes(Manner::Whole, out);
        out.goals.lease_all(self.program.terms(), &scope);
        out.sort_ways();
        result
    }

    /// Whether a `dif/2` has been left undecided since this was last asked. Such a condition on a call's variables is no
    /// part of its answers, so the call cannot be solved alone.
    pub fn take_undecided_dif(&mut self) -> bool {
        std::mem::take(&mut self.machine.has_posted_dif)
    }
}
