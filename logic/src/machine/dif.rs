//! `dif/2`: two terms that must never become identical.
//!
//! The machine keeps the undecided pairs in a list and looks at them before each goal. When a resolution step ends, they
//! become `'$dif'/2` atoms right after the successor's first atom, and the next step takes them back before it resolves.

use super::{DONE, Frame, Machine, Op, Outcome};
use crate::term::tag;
use crate::{Program, SolveErrorKind, Term, Terms};

impl Machine {
    /// Whether two terms can still be made equal.
    pub(super) fn unifiable(&mut self, terms: &Terms, [left, right]: [Term; 2]) -> bool {
        let mark = self.heap.mark();
        let unifies = self.heap.unify(terms, left, right);
        self.heap.undo(mark);
        unifies
    }

    /// Adds a pair, unless its terms already differ for good. It is tested before the next goal runs.
    pub(super) fn post_dif(&mut self, terms: &Terms, pair: [Term; 2]) {
        if self.unifiable(terms, pair) {
            self.difs.push(pair);
            self.has_posted_dif = true;
        }
    }

    /// Whether no pair has become identical.
    pub(crate) fn difs_hold(&mut self, terms: &Terms) -> bool {
        let heap = &mut self.heap;
        heap.fuel -= self.difs.len() as i64 / 8;
        self.difs.iter().all(|pair| {
            let [left, right] = pair.map(|term| heap.deref(term));
            let needs_walk = left.tag() == tag::STRUCT || right.tag() == tag::STRUCT;
            left != right && (!needs_walk || heap.compare(terms, left, right).is_ne())
        })
    }

    /// The pairs that could still become identical.
    pub(crate) fn undecided_difs(&mut self, terms: &Terms) -> Vec<[Term; 2]> {
        self.difs.clone().into_iter().filter(|&pair| self.unifiable(terms, pair)).collect()
    }

    /// A stored copy of a term. One with a variable that a `dif/2` constrains is refused, since the copy would lose that.
    pub(super) fn copy_unconstrained(&mut self, terms: &Terms, term: Term) -> Outcome<Term> {
        if !self.difs.is_empty() {
            let mut variables = hashbrown::HashSet::new();
            self.heap.any_variable(term, |variable| {
                variables.insert(variable);
                false
            });
            let pairs = if variables.is_empty() { Vec::new() } else { self.undecided_difs(terms) };
            if pairs.concat().into_iter().any(|side| self.heap.any_variable(side, |inside| variables.contains(&inside)))
            {
                let what = "copying, collecting or tabling a variable that an undecided dif/2 constrains";
                return Err(SolveErrorKind::Refused(format!("{what} is not supported; bind it first")).into());
            }
        }
        Ok(self.heap.snapshot(terms, term))
    }

    /// The goal at `at`, where a step has ended, with the undecided pairs after its first atom.
    #[cold]
    pub(super) fn carry_difs(&mut self, program: &Program, at: u32) -> u32 {
        if !self.functor_at(program, at).is_some_and(|functor| program.is_decision(functor)) {
            return at;
        }
        let first = self.frames[at as usize];
        let mut next = first.next;
        for pair in self.undecided_difs(program.terms()).into_iter().rev() {
            let goal = self.heap.compound(program.declarations.carried_dif.name(), &pair);
            next = self.push(Frame { goal, next, op: Op::Call, ..first });
        }
        self.push(Frame { next, ..first })
    }

    /// Takes back the pairs that follow the frame `at`, and gives that frame without them.
    #[inline]
    pub(super) fn adopt_difs(&mut self, program: &Program, at: u32) -> u32 {
        let first = self.frames[at as usize];
        let mut next = first.next;
        while next != DONE && self.functor_at(program, next) == Some(program.declarations.carried_dif) {
            let carried = self.frames[next as usize];
            self.difs.push(self.args(program.terms(), self.heap.deref(carried.goal)));
            next = carried.next;
        }
        if next == first.next { at } else { self.push(Frame { next, ..first }) }
    }
}
