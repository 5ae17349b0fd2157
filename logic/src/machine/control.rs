//! Control constructs: the built-ins that call other goals or leave choices.

use super::table::Control;
use super::{Alternative, Builtin, Frame, Heap, Machine, Op, Outcome};
use crate::term::tag;
use crate::{Functor, NodeKind, Program, Symbol, Term, Terms};

impl Machine {
    /// Runs a built-in on the dereferenced `goal` of the frame `at`.
    pub(super) fn builtin(&mut self, program: &Program, builtin: Builtin, at: u32, goal: Term) -> Outcome<()> {
        let frame = self.frames[at as usize];
        let succeeded = match builtin {
            Builtin::Control(control) => return self.control(program, control, at, goal),
            Builtin::Simple(simple) => self.simple(program.terms(), simple, goal)?,
            Builtin::Text(text) => self.text(program.terms(), text, goal)?,
            Builtin::System(system) => self.system(program, system, goal)?,
        };
        self.record(frame, NodeKind::Builtin, 0);
        self.current = succeeded.then_some(frame.next);
        Ok(())
    }

    fn control(&mut self, program: &Program, control: Control, at: u32, goal: Term) -> Outcome<()> {
        let (terms, frame) = (program.terms(), Frame { op: Op::Call, ..self.frames[at as usize] });
        let height = self.choices.len() as u32;
        // A goal that runs as plain Prolog, and from which no cut escapes.
        let sealed = |goal, next, cut| Frame { goal, next, cut, visible: false, ..frame };
        match control {
            Control::And => self.enter(terms, frame, goal, NodeKind::Call),
            Control::Or => {
                let left = self.heap.arg(terms, goal, 0);
                if let Some((Functor::IF | Functor::SOFT_IF, _)) = self.heap.parts(terms, left) {
                    self.conditional(terms, frame, left, Some(self.heap.arg(terms, goal, 1)));
                } else {
                    self.choose(Alternative::Right, at, self.heap.mark());
                    self.branch(program, at, NodeKind::Left);
                }
            }
            Control::If => self.conditional(terms, frame, goal, None),
            Control::Not => {
                self.record(frame, NodeKind::Builtin, 0);
                self.choose(Alternative::Resume, frame.next, self.heap.mark());
                let refute = self.push(Frame { op: Op::CutFail, cut: height, ..frame });
                self.current = Some(self.push(sealed(self.heap.arg(terms, goal, 0), refute, height + 1)));
            }
            // A cut that is written out makes its clause a helper, so a visible one is the value of a variable.
            Control::Cut if frame.visible => {
                return Err(self.mismatch(
                    terms,
                    goal,
                    "a goal with no cut, or call/1 around the variable that holds it",
                ));
            }
            Control::Cut => self.cut(frame.cut, Some(frame.next)),
            Control::Catch => self.enter_catch(terms, frame, goal),
            Control::Throw => return Err(self.throw(terms, self.heap.arg(terms, goal, 0))),
            Control::Dif { carried } => {
                if !carried {
                    self.record(frame, NodeKind::Builtin, 0);
                }
                self.post_dif(terms, self.args(terms, goal));
                self.current = Some(frame.next);
            }
            Control::Clause => self.call_asserted(terms, at, self.heap.arg(terms, goal, 0), true)?,
            Control::Call | Control::Phrase => {
                let callee = self.callee(terms, goal)?;
                let frame = Frame { cut: height, library: false, ..frame };
                if frame.visible && self.heap.has_cut(terms, callee) {
                    self.record(frame, NodeKind::Builtin, 0);
                    self.enter(terms, Frame { visible: false, ..frame }, callee, NodeKind::Call);
                } else {
                    self.enter(terms, frame, callee, NodeKind::Call);
                }
            }
            Control::Findall => {
                let [template, generator, list] = self.args(terms, goal);
                self.record(frame, NodeKind::Builtin, 0);
                self.collected.push(Vec::new());
                self.choose(Alternative::Collected(list), frame.next, self.heap.mark());
                let collect = self.push(Frame { goal: template, op: Op::Collect, ..frame });
                self.current = Some(self.push(sealed(generator, collect, height + 1)));
            }
            Control::Between => {
                let [low, high, value] = self.args(terms, goal);
                let endless = matches!(high.as_symbol(), Some(Symbol::INF | Symbol::INFINITE));
                let (low, high) = (self.int(terms, low)?, if endless { i64::MAX } else { self.int(terms, high)? });
                self.record(frame, NodeKind::Builtin, 0);
                if value.tag() == tag::REF {
                    self.enumerate(program, value, low, high, frame.next);
                } else {
                    self.current = (low..=high).contains(&self.int(terms, value)?).then_some(frame.next);
                }
            }
        }
        Ok(())
    }

    /// Goes on with `body` in the frame's place.
    fn enter(&mut self, terms: &Terms, frame: Frame, body: Term, kind: NodeKind) {
        let mut next = frame.next;
        if frame.visible {
            let conjuncts = self.heap.conjuncts(terms, body);
            self.record(frame, kind, conjuncts.len());
            for &goal in conjuncts.iter().rev() {
                next = self.push(Frame { goal, next, ..frame });
            }
        } else if let Some((Functor::AND, &[left, right])) = self.heap.parts(terms, body) {
            next = self.push(Frame { goal: right, ..frame });
            next = self.push(Frame { goal: left, next, ..frame });
        } else {
            next = self.push(Frame { goal: body, ..frame });
        }
        self.current = Some(next);
    }

    /// Takes one side of the disjunction in the frame `at`.
    pub(super) fn branch(&mut self, program: &Program, at: u32, side: NodeKind) {
        let frame = Frame { op: Op::Call, ..self.frames[at as usize] };
        let body = self.heap.arg(program.terms(), self.heap.deref(frame.goal), usize::from(side == NodeKind::Right));
        self.enter(program.terms(), frame, body, side);
    }

    /// `Condition -> Then` or `Condition *-> Then`, with an else branch or none.
    fn conditional(&mut self, terms: &Terms, frame: Frame, arrow: Term, otherwise: Option<Term>) {
        let [condition, then] = self.args(terms, arrow);
        let soft = matches!(self.heap.parts(terms, arrow), Some((Functor::SOFT_IF, _)));
        self.record(frame, NodeKind::Builtin, 0);
        let (frame, height) = (Frame { visible: false, ..frame }, self.choices.len() as u32);
        let (alternative, otherwise) = match otherwise {
            Some(goal) => (Alternative::Resume, self.push(Frame { goal, ..frame })),
            None => (Alternative::Disabled, frame.next),
        };
        self.choose(alternative, otherwise, self.heap.mark());
        let then = self.push(Frame { goal: then, ..frame });
        let commit =
            self.push(Frame { op: if soft { Op::SoftCut } else { Op::Cut }, cut: height, next: then, ..frame });
        self.current = Some(self.push(Frame { goal: condition, next: commit, cut: height + 1, ..frame }));
    }

    /// A dereferenced goal without the modules before it, as all predicates share one namespace.
    pub(super) fn unqualified(&self, terms: &Terms, mut goal: Term) -> Term {
        while let Some((functor, &[_, inner])) = self.heap.parts(terms, goal)
            && terms.text(functor.name()) == ":"
        {
            goal = self.heap.deref(inner);
        }
        goal
    }

    /// What a dereferenced `call(Closure, Extra...)` or `phrase(Body, Lists...)` calls.
    pub(crate) fn callee(&mut self, terms: &Terms, call: Term) -> Outcome<Term> {
        if self.heap.parts(terms, call).is_some_and(|(functor, _)| functor.name() != Symbol::CALL) {
            return self.phrase_goal(terms, call);
        }
        let closure = self.heap.arg(terms, call, 0);
        match (self.heap.parts(terms, closure), self.heap.parts(terms, call)) {
            (Some(_), Some((_, [_]))) => Ok(closure),
            (Some(_), Some((_, [_, extra @ ..]))) => {
                let closure = self.unqualified(terms, closure);
                let Some((functor, args)) = self.heap.parts(terms, closure) else {
                    return Err(self.mismatch(terms, closure, "a goal"));
                };
                let args = [args, extra].concat();
                Ok(self.heap.compound(functor.name(), &args))
            }
            _ => Err(self.mismatch(terms, closure, "a goal")),
        }
    }

    pub(super) fn enumerate(&mut self, program: &Program, variable: Term, low: i64, high: i64, next: u32) {
        self.heap.fuel -= 1;
        if low < high {
            self.choose(Alternative::Between(variable, low + 1, high), next, self.heap.mark());
        }
        self.current =
            (low <= high && self.heap.unify(program.terms(), variable, program.terms().int(low))).then_some(next);
    }

    pub(super) fn finish_findall(&mut self, program: &Program, list: Term, next: u32) {
        let mut results = self.collected.pop().expect("a findall is running");
        self.held_cells -= results.len();
        if self.heap.has_room(3 * results.len()) {
            results.iter_mut().for_each(|result| *result = self.heap.import_fresh(program.terms(), *result));
            let results = self.heap.list(&results);
            self.current = self.heap.unify(program.terms(), list, results).then_some(next);
        }
    }
}

impl Heap {
    /// Whether a cut in `body` would reach beyond it.
    pub fn has_cut(&mut self, terms: &Terms, body: Term) -> bool {
        let mut pending = vec![body];
        while let Some(term) = pending.pop().filter(|_| self.fuel >= 0) {
            self.fuel -= 1;
            match self.parts(terms, self.deref(term)) {
                Some((Functor::CUT, _)) => return true,
                Some((Functor::AND | Functor::OR, args)) => pending.extend(args),
                Some((Functor::IF | Functor::SOFT_IF, args)) => pending.push(args[1]),
                _ => {}
            }
        }
        false
    }
}
