//! `catch/3` and `throw/1`, and the ISO terms that stand for the machine's own errors.
//!
//! Only a fault of the program can be caught. A limit, or something that this system does not support, ends the run:
//! a program that caught it would go on to an answer that no other Prolog gives.

use super::{Alternative, DONE, Frame, Machine, Op, Outcome};
use crate::term::tag;
use crate::{NodeKind, Program, Reader, SolveError, SolveErrorKind, Symbol, Term, Terms};

/// What a message says was expected, with the ISO error and the type or domain that say the same.
const EXPECTATIONS: &[(&str, &str, &str)] = &[
    ("a goal", "type_error", "callable"),
    ("an integer", "type_error", "integer"),
    ("a list", "type_error", "list"),
    ("an atom", "type_error", "atom"),
    ("a constant", "type_error", "atomic"),
    ("a compound term", "type_error", "compound"),
    ("a pair", "type_error", "pair"),
    ("a character", "type_error", "character"),
    ("a character code", "type_error", "character_code"),
    ("an atom, a string or a number", "type_error", "text"),
    ("a number or an arithmetic function", "type_error", "evaluable"),
    ("a number", "type_error", "number"),
    ("an integer of 0 or more", "domain_error", "not_less_than_zero"),
    ("a list of a name and its arguments", "domain_error", "non_empty_list"),
    ("one of @<, @=<, @> and @>=", "domain_error", "order"),
    ("one of <, = and >", "domain_error", "order"),
];

/// `name(words..., last...)`, where each word is an atom.
pub(super) fn formal(terms: &Terms, name: &str, words: &[&str], last: &[Term]) -> Term {
    let args: Vec<_> = words.iter().map(|word| terms.atom(word)).chain(last.iter().copied()).collect();
    terms.compound(terms.symbol(name), &args)
}

/// The error that a ball is if nothing catches it.
fn uncaught(terms: &Terms, ball: Term) -> SolveErrorKind {
    let Some(("error", &[formal, _])) = terms.named(ball) else {
        return SolveErrorKind::Exception(terms.excerpt(ball));
    };
    match terms.named(formal) {
        Some(("instantiation_error", [])) => SolveErrorKind::Instantiation,
        Some(("type_error" | "domain_error", &[wanted, found])) => {
            let wanted = terms.spelling(wanted);
            let phrase = EXPECTATIONS.iter().find(|known| known.2 == wanted).map(|known| known.0.to_string());
            SolveErrorKind::Type { expected: phrase.unwrap_or(wanted), found: terms.excerpt(found) }
        }
        _ => SolveErrorKind::Exception(terms.excerpt(formal)),
    }
}

/// The ISO term for an error, if a program may catch it. `culprit` is the term at fault, where that is known.
fn formal_of(terms: &Terms, kind: &SolveErrorKind, culprit: Option<Term>) -> Option<Term> {
    let read = |text: &str| Some(Reader::new(terms, text).single().ok()?.term);
    let indicator = |text: &str| {
        let (name, arity) = text.rsplit_once('/')?;
        Some(terms.compound(Symbol::SLASH, &[read(name)?, read(arity)?]))
    };
    Some(match kind {
        SolveErrorKind::Instantiation => terms.atom("instantiation_error"),
        SolveErrorKind::Type { expected, found } => {
            let &(_, error, wanted) = EXPECTATIONS.iter().find(|known| known.0 == expected)?;
            formal(terms, error, &[wanted], &[culprit.or_else(|| indicator(found)).or_else(|| read(found))?])
        }
        SolveErrorKind::Evaluation(why) => {
            let cause = match *why {
                "division by zero" => "zero_divisor",
                "float overflow" => "float_overflow",
                _ => "undefined",
            };
            formal(terms, "evaluation_error", &[cause], &[])
        }
        SolveErrorKind::UnknownPredicate { name, .. } => {
            formal(terms, "existence_error", &["procedure"], &[indicator(name)?])
        }
        _ => return None,
    })
}

/// What is known of the error being raised beyond its message. Both terms are stored ones.
#[derive(Clone, Copy, Default)]
pub(super) struct Raised {
    ball: Option<Term>,
    pub culprit: Option<Term>,
}

/// `error(Formal, _)`.
fn error_term(terms: &Terms, formal: Term) -> Term {
    let mut heap = super::Heap::unbounded();
    let args = [heap.import(terms, formal), heap.variable()];
    let error = heap.compound(terms.symbol("error"), &args);
    heap.snapshot(terms, error)
}

impl Machine {
    /// Throws a dereferenced heap term.
    pub(super) fn throw(&mut self, terms: &Terms, ball: Term) -> SolveError {
        if ball.tag() == tag::REF {
            return SolveErrorKind::Instantiation.into();
        }
        let ball = self.heap.snapshot(terms, ball);
        self.raised.ball = Some(ball);
        uncaught(terms, ball).into()
    }

    /// Throws `error(Formal, _)` for a stored `formal`.
    pub(super) fn throw_error(&mut self, terms: &Terms, formal: Term) -> SolveError {
        let ball = error_term(terms, formal);
        self.raised.ball = Some(ball);
        uncaught(terms, ball).into()
    }

    /// Starts the goal of a `catch/3`. It is active for as long as its exit lies among the frames left to run.
    pub(super) fn enter_catch(&mut self, terms: &Terms, frame: Frame, goal: Term) {
        self.record(frame, NodeKind::Builtin, 0);
        let height = self.choices.len() as u32;
        let exit = self.push(Frame { goal, op: Op::ExitCatch, cut: height, visible: false, ..frame });
        self.choose(Alternative::Disabled, exit, self.heap.mark());
        let call = self.heap.compound(Symbol::CALL, &[self.heap.arg(terms, goal, 0)]);
        self.current = Some(self.push(Frame { goal: call, next: exit, visible: false, ..frame }));
    }

    /// Hands an error that `frame` raised to the innermost catch that takes it, or gives it back with its place.
    #[cold]
    pub(super) fn recover(&mut self, program: &Program, frame: Frame, error: SolveError) -> Outcome<()> {
        let terms = program.terms();
        let Raised { ball, culprit } = std::mem::take(&mut self.raised);
        let error = self.locate(program, frame, error);
        let ball = ball.or_else(|| Some(error_term(terms, formal_of(terms, error.kind(), culprit)?)));
        let Some(ball) = ball.filter(|_| !error.is_limit()) else { return Err(error) };

        let mut at = frame.next;
        while at != DONE {
            let exit = self.frames[at as usize];
            at = exit.next;
            if exit.op != Op::ExitCatch {
                continue;
            }
            self.unwind(exit.cut as usize);
            let [_, catcher, recovery] = self.args(terms, exit.goal);
            let copy = self.heap.import_fresh(terms, ball);
            if self.heap.unify(terms, catcher, copy) && self.difs_hold(terms) {
                let goal = self.heap.compound(Symbol::CALL, &[recovery]);
                self.current = Some(self.push(Frame { goal, op: Op::Call, ..exit }));
                return Ok(());
            }
        }
        Err(error)
    }

    /// Returns to the state at the choice at `height`, and drops that choice and all above it.
    fn unwind(&mut self, height: usize) {
        for choice in self.choices.split_off(height).into_iter().rev() {
            match choice.alternative {
                Alternative::Collected(_) => self.held_cells -= self.collected.pop().map_or(0, |found| found.len()),
                Alternative::Complete(table) => self.abandon_table(table),
                _ => {}
            }
            self.restore(choice);
        }
    }
}
