//! A shortcut for the library's `member/2`, which programs that carry a list of what they have met call at every step.
//!
//! Its clauses remain its definition. The shortcut only passes over the items at the front that are sure to fail,
//! which spares a choice, a frame and an occurs check for each.

use super::table::Simple;
use super::{Builtin, CELLS_PER_INFERENCE, Frame, Machine, Op};
use crate::program::Procedure;
use crate::term::tag;
use crate::{Functor, Program, Term};

impl Machine {
    /// For the call of `member/2` in the frame `at`, a frame with the same answers; none if it has no answer.
    pub(super) fn skip_failing_members(&mut self, program: &Program, at: u32) -> Option<u32> {
        let terms = program.terms();
        let frame = self.frames[at as usize];
        let call = self.heap.deref(frame.goal);
        let [wanted, list] = self.args(terms, call);
        let twin = match wanted.tag() {
            tag::REF => match self.required_twin(program, frame.next, wanted) {
                None => return Some(at),
                twin => twin,
            },
            _ => None,
        };

        let mut rest = list;
        while let Some((Functor::CONS, &[item, tail])) = self.heap.parts(terms, rest) {
            let may_succeed = match twin {
                Some(twin) => self.heap.identical(terms, item, twin),
                None => self.unifiable(terms, [wanted, item]),
            };
            if may_succeed {
                break;
            }
            self.heap.fuel -= CELLS_PER_INFERENCE;
            rest = self.heap.deref(tail);
        }

        if rest == Term::NIL {
            return None;
        }
        if rest == list {
            return Some(at);
        }
        let name = self.heap.parts(terms, call)?.0.name();
        let goal = self.heap.compound(name, &[wanted, rest]);
        Some(self.push(Frame { goal, ..frame }))
    }

    /// The other side, if the frame `at` tests an unbound variable with `==`. An item that the variable is bound to
    /// passes only if it is identical to that side already, since no term is identical to one that contains it.
    fn required_twin(&self, program: &Program, at: u32, variable: Term) -> Option<Term> {
        let frame = self.frames.get(at as usize).filter(|frame| frame.op == Op::Call)?;
        let (functor, &[left, right]) = self.heap.parts(program.terms(), self.heap.deref(frame.goal))? else {
            return None;
        };
        let Procedure::Builtin(Builtin::Simple(Simple::Order([false, true, false]))) =
            program.procedure(functor, frame.library)?
        else {
            return None;
        };
        match [left, right].map(|side| self.heap.deref(side)) {
            [left, right] if left == right => None,
            [left, other] | [other, left] if left == variable => Some(other),
            _ => None,
        }
    }
}
