//! The one machine behind `query`, the resolution step and the proof checker.
//!
//! Terms under construction live on a [`Heap`] with a trail. What is left to prove is a linked list of
//! [`Frame`]s, and what is left to try is a stack of [`Choice`]s. Backtracking truncates all three.
//!
//! A frame is *visible* if it is part of an SLD goal. The machine pauses at a visible atom of a decision
//! predicate, and runs everything else as plain Prolog.

mod arithmetic;
mod builtins;
mod control;
mod database;
mod dif;
mod effects;
mod exceptions;
mod format;
mod grammar;
mod heap;
mod member;
mod order;
mod table;
mod tabling;
mod text;

pub(crate) use grammar::translate_rule;
pub(crate) use heap::Heap;
pub(crate) use table::{BUILTINS, Builtin, EFFECTS_LIBRARY, GRAMMAR_LIBRARY, LIBRARY, is_unsupported};

use crate::program::{Candidates, Predicate, Procedure};
use crate::{Atom, Budget, ClauseId, Functor, Limit, NodeKind, Program, SolveError, Symbol, Term, Terms, interrupt};

pub(crate) type Outcome<T = bool> = Result<T, SolveError>;

/// The end of a list of frames.
pub(crate) const DONE: u32 = u32::MAX;
/// One inference buys this many visits to a term cell.
const CELLS_PER_INFERENCE: i64 = 8;
/// The fuel that is spent between two points at which a run may be interrupted.
const FUEL_PER_CHECK: i64 = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Op {
    Call,
    /// Resolve this atom even if it is a decision: it is the step being taken.
    Decide,
    /// Drop the choices from `cut` up.
    Cut,
    /// Disable the choice at `cut` alone.
    SoftCut,
    /// Drop the choices from `cut` up, and fail.
    CutFail,
    /// Add a copy of `goal` to the innermost findall, and fail.
    Collect,
    /// Leave the `catch/3` in `goal`, whose choice is at `cut`.
    ExitCatch,
    /// Resolve this atom with its clauses although it is tabled: they fill its table.
    Clauses,
    /// Add a copy of `goal` to the table numbered `cut`, and fail.
    Answer,
}

#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub goal: Term,
    pub next: u32,
    /// The height of the choice stack to which a cut here returns.
    cut: u32,
    /// The user's clause that this call stands in, for messages.
    source: Option<ClauseId>,
    pub depth: u16,
    op: Op,
    visible: bool,
    library: bool,
}

impl Frame {
    /// An atom of an SLD goal.
    pub fn visible(goal: Term, next: u32, depth: u16) -> Self {
        Frame { goal, next, cut: 0, source: None, depth, op: Op::Call, visible: true, library: false }
    }

    /// A goal for plain Prolog.
    pub fn plain(goal: Term) -> Self {
        Frame { visible: false, ..Frame::visible(goal, DONE, 0) }
    }
}

#[derive(Clone, Copy)]
enum Alternative {
    /// Go on from the frame.
    Resume,
    /// Try the right side of the frame's disjunction.
    Right,
    Clauses(Candidates),
    /// Bind the variable to the next integer of the range, and go on from the frame.
    Between(Term, i64, i64),
    /// Unify the term with the results of the innermost findall, and go on from the frame.
    Collected(Term),
    /// Go on filling this table, and then give its answers to the frame.
    Complete(u32),
    /// Give the frame the answers of a complete table, from this position on.
    Answers(u32, u32),
    /// Try the next asserted clause of this cursor.
    Asserted(u32),
    Disabled,
}

#[derive(Clone, Copy)]
struct Choice {
    alternative: Alternative,
    frame: u32,
    frames: u32,
    events: u32,
    difs: u32,
    mark: heap::Mark,
}

/// A visible atom that was worked off: one node of the proof, in pre-order.
pub(crate) struct Event {
    pub atom: Term,
    pub kind: NodeKind,
    pub clause: Option<(ClauseId, Vec<Term>)>,
    pub children: usize,
}

#[derive(Default)]
pub(crate) struct Machine {
    pub heap: Heap,
    pub frames: Vec<Frame>,
    choices: Vec<Choice>,
    /// The frame to run next, or `None` to backtrack first.
    current: Option<u32>,
    collected: Vec<Vec<Term>>,
    /// Roughly the cells that `collected`, the tables and the asserted clauses take.
    held_cells: usize,
    /// The pairs of terms that must stay different.
    difs: Vec<[Term; 2]>,
    /// Whether a pair has been added to `difs` since this was cleared.
    pub has_posted_dif: bool,
    tables: Option<Box<tabling::Tables>>,
    raised: exceptions::Raised,
    /// Present only where side effects are allowed.
    pub effects: Option<Box<effects::Effects>>,
    values: Vec<arithmetic::Number>,
    pub budget: Budget,
    /// The fuel below which it is time to look for an interruption.
    next_check: i64,
    /// The store's size when the run began; what the run adds counts as its memory.
    stored_before: usize,
    /// The cells of a fact to treat as absent.
    pub hidden: Vec<Term>,
    pub rule_depth: Option<u16>,
    /// Whether `rule_depth` has kept a rule from a decision.
    pub withheld: bool,
    /// The clause that the latest decision took.
    pub decision: Option<ClauseId>,
    /// Whether this machine takes resolution steps, in which a choice with a probability must be a decision.
    pub stepping: bool,
    /// Recorded only while a proof is being built.
    pub events: Option<Vec<Event>>,
}

impl Machine {
    pub fn new(budget: Budget) -> Self {
        Machine { budget, ..Machine::default() }
    }

    /// Forgets all terms and goals, and renews the budget.
    pub fn reset(&mut self, program: &Program) {
        self.heap.clear();
        self.heap.max_cells = (self.budget.max_memory.saturating_mul(1 << 17) as usize).min(u32::MAX as usize / 2);
        self.frames.clear();
        self.difs.clear();
        self.stored_before = program.terms().bytes();
        self.refuel();
    }

    pub fn refuel(&mut self) {
        self.heap.fuel = (self.budget.max_inferences.min(1 << 59) as i64) * CELLS_PER_INFERENCE;
        self.next_check = self.heap.fuel - FUEL_PER_CHECK;
        interrupt::check_after(16);
    }

    #[inline]
    pub fn push(&mut self, frame: Frame) -> u32 {
        self.frames.push(frame);
        self.frames.len() as u32 - 1
    }

    /// Begins a search at `frame`, keeping the bindings made so far and dropping their alternatives.
    pub fn start(&mut self, frame: u32) {
        self.choices.clear();
        self.collected.clear();
        self.held_cells = 0;
        self.tables = None;
        self.current = Some(frame);
    }

    /// Begins one resolution step on the goal that starts at `frame`.
    pub fn start_step(&mut self, frame: u32) {
        if frame != DONE {
            self.frames[frame as usize].op = Op::Decide;
        }
        (self.withheld, self.decision) = (false, None);
        self.difs.clear();
        self.start(frame);
    }

    /// Begins to run what follows the atom at `frame`, as the end of a step that has proved that atom.
    pub fn start_after(&mut self, frame: u32) {
        self.withheld = false;
        self.decision = None;
        self.start(self.frames[frame as usize].next);
    }

    /// Runs to the next answer, and gives the frames that are left: none for plain Prolog.
    pub fn next_answer(&mut self, program: &Program) -> Outcome<Option<u32>> {
        loop {
            if !self.difs.is_empty() && self.current.is_some() && !self.difs_hold(program.terms()) {
                self.current = None;
            }
            self.check_budget(program)?;
            if self.heap.fuel < self.next_check {
                self.next_check = self.heap.fuel - FUEL_PER_CHECK;
                interrupt::check();
            }
            let Some(at) = self.current.take() else {
                let Some(choice) = self.choices.pop() else { return Ok(None) };
                self.retry(program, choice)?;
                continue;
            };
            if at == DONE {
                return Ok(Some(DONE));
            }
            let at = if self.frames[at as usize].op == Op::Decide { self.adopt_difs(program, at) } else { at };
            let frame = self.frames[at as usize];
            self.heap.fuel -= CELLS_PER_INFERENCE;
            match frame.op {
                Op::Call | Op::Decide | Op::Clauses => match self.call(program, at, frame) {
                    Ok(true) => {}
                    Ok(false) if self.difs.is_empty() => return Ok(Some(at)),
                    Ok(false) => return Ok(Some(self.carry_difs(program, at))),
                    Err(error) => self.recover(program, frame, error)?,
                },
                Op::Cut => self.cut(frame.cut, Some(frame.next)),
                Op::CutFail => self.cut(frame.cut, None),
                Op::SoftCut => {
                    self.choices[frame.cut as usize].alternative = Alternative::Disabled;
                    self.current = Some(frame.next);
                }
                Op::Collect => {
                    let copy = self.copy_unconstrained(program.terms(), frame.goal)?;
                    self.collected.last_mut().expect("a findall is running").push(copy);
                    self.held_cells += 1;
                }
                Op::ExitCatch if self.choices.len() as u32 == frame.cut + 1 => self.cut(frame.cut, Some(frame.next)),
                Op::ExitCatch => self.current = Some(frame.next),
                Op::Answer => self.add_answer(program.terms(), frame)?,
            }
        }
    }

    /// Work that runs out of budget stops early with a meaningless result, so this comes before any use.
    #[inline]
    pub fn check_budget(&self, program: &Program) -> Outcome<()> {
        let bytes = self.heap.bytes()
            + size_of_val(&self.frames[..])
            + size_of_val(&self.choices[..])
            + size_of::<Term>() * self.held_cells
            + (program.terms().bytes() - self.stored_before);
        if (bytes >> 20) as u64 >= self.budget.max_memory || self.heap.overflowed {
            return Err(Limit::Memory(self.budget.max_memory).into());
        }
        if self.heap.fuel < 0 { Err(Limit::Inferences(self.budget.max_inferences).into()) } else { Ok(()) }
    }

    #[cold]
    fn locate(&self, program: &Program, frame: Frame, mut error: SolveError) -> SolveError {
        if let Err(limit) = self.check_budget(program) {
            error = limit;
        } else if let Some((functor, _)) = self.heap.parts(program.terms(), self.heap.deref(frame.goal))
            && program.is_builtin(functor)
            && !frame.library
        {
            error = error.within(&format!("in {}", program.terms().indicator(functor)));
        }
        match frame.source.and_then(|clause| program.clause(clause).place()) {
            Some((file, line)) => error.within(&format!("{file}:{line}")),
            None => error,
        }
    }

    /// Works on one frame's goal. False if it is a decision, at which the machine pauses.
    #[inline]
    fn call(&mut self, program: &Program, at: u32, frame: Frame) -> Outcome {
        let (terms, goal) = (program.terms(), self.heap.deref(frame.goal));
        let Some((functor, args)) = self.heap.parts(terms, goal) else {
            return Err(self.mismatch(terms, goal, "a goal"));
        };
        if self.is_asserted(functor) && !frame.library {
            return self.call_asserted(terms, at, goal, false).map(|()| true);
        }
        match program.procedure(functor, frame.library) {
            Some(Procedure::Clauses(predicate)) => {
                let predicate = program.predicate(predicate);
                let decision = frame.visible && !predicate.helper;
                if decision && frame.op == Op::Call {
                    return Ok(false);
                }
                if !decision {
                    self.refuse_lost_choice(terms, predicate, functor)?;
                    if predicate.special && frame.op != Op::Clauses {
                        if !predicate.library {
                            return self
                                .call_tabled(terms, frame, goal, &program.declarations.tabled[&functor])
                                .map(|()| true);
                        }
                        if self.effects.is_none() {
                            return Err(crate::SolveErrorKind::SideEffect(terms.indicator(functor)).into());
                        }
                    }
                }
                let candidates = predicate.index.candidates_on(&self.heap, terms, args);
                let mut at = at;
                if !decision && (frame.visible || frame.library != predicate.library) {
                    self.record(frame, if predicate.library { NodeKind::Builtin } else { NodeKind::Helper }, 0);
                    at = self.push(Frame { visible: false, library: predicate.library, op: Op::Call, ..frame });
                }
                let at = if predicate.is_member { self.skip_failing_members(program, at) } else { Some(at) };
                if let Some(at) = at {
                    self.resolve(program, at, candidates);
                }
            }
            Some(Procedure::Builtin(builtin)) => self.builtin(program, builtin, at, goal)?,
            None if functor.name() == Symbol::ANSWER && frame.visible => return Ok(false),
            None => return Err(program.undefined(functor).into()),
        }
        Ok(true)
    }

    /// Refuses a predicate whose clauses have probabilities where it would run as plain Prolog inside a step.
    #[inline]
    fn refuse_lost_choice(&self, terms: &Terms, predicate: &Predicate, functor: Functor) -> Outcome<()> {
        if (predicate.neural || predicate.weighted) && self.stepping {
            let kind = if predicate.neural { "a neural predicate" } else { "weighted" };
            return Err(crate::SolveErrorKind::ChoiceInHelper { name: terms.indicator(functor), kind }.into());
        }
        Ok(())
    }

    /// The resolution step: replaces the frame's atom by the body of the first candidate that unifies.
    fn resolve(&mut self, program: &Program, at: u32, mut candidates: Candidates) {
        let (terms, frame) = (program.terms(), self.frames[at as usize]);
        let (goal, mark) = (self.heap.deref(frame.goal), self.heap.mark());
        let too_deep = frame.visible && self.rule_depth.is_some_and(|limit| frame.depth >= limit);
        while let Some(id) = candidates.next(program) {
            let clause = program.clause(id);
            let barred = too_deep && !clause.is_fact();
            if (barred && self.withheld) || clause.cells() == self.hidden {
                continue;
            }
            self.heap.fuel -= 1;
            let unifies = self.heap.unify_head(terms, clause, goal);
            if !unifies || barred {
                self.withheld |= unifies;
                self.heap.undo(mark);
                continue;
            }
            let cut = self.choices.len() as u32;
            if candidates.len() > 0 {
                self.choose(Alternative::Clauses(candidates), at, mark);
            }
            let source = if frame.library { frame.source } else { Some(id) };
            let depth = frame.depth + u16::from(frame.visible && self.rule_depth.is_some() && !clause.is_fact());
            self.current = Some(self.push_body(program, clause.body(), Frame { cut, source, depth, ..frame }));
            if frame.visible {
                self.decision = Some(id);
                if let Some(events) = &mut self.events {
                    let (kind, children) = (NodeKind::of(clause), clause.body().count());
                    events.push(Event { atom: goal, kind, clause: Some((id, self.heap.registers.clone())), children });
                }
            }
            return;
        }
    }

    /// Puts stored atoms before `like.next`, each in a frame like `like`, and gives the first.
    #[inline]
    pub fn push_body<'a>(&mut self, program: &Program, atoms: impl Iterator<Item = Atom<'a>>, like: Frame) -> u32 {
        let first = self.frames.len();
        for atom in atoms {
            let goal = self.heap.import_atom(program.terms(), atom);
            self.push(Frame { goal, next: self.frames.len() as u32 + 1, op: Op::Call, ..like });
        }
        let Some(last) = self.frames[first..].last_mut() else { return like.next };
        last.next = like.next;
        first as u32
    }

    #[inline]
    fn choose(&mut self, alternative: Alternative, frame: u32, mark: heap::Mark) {
        let events = self.events.as_ref().map_or(0, Vec::len) as u32;
        let difs = self.difs.len() as u32;
        self.choices.push(Choice { alternative, frame, frames: self.frames.len() as u32, events, difs, mark });
    }

    fn cut(&mut self, height: u32, then: Option<u32>) {
        self.choices.truncate(height as usize);
        self.current = then;
    }

    /// Returns to the state in which a choice was left.
    #[inline]
    fn restore(&mut self, choice: Choice) {
        self.heap.undo(choice.mark);
        self.frames.truncate(choice.frames as usize);
        self.difs.truncate(choice.difs as usize);
        if let Some(events) = &mut self.events {
            events.truncate(choice.events as usize);
        }
    }

    #[inline]
    fn retry(&mut self, program: &Program, choice: Choice) -> Outcome<()> {
        self.restore(choice);
        match choice.alternative {
            Alternative::Resume => self.current = Some(choice.frame),
            Alternative::Right => self.branch(program, choice.frame, NodeKind::Right),
            Alternative::Clauses(candidates) => self.resolve(program, choice.frame, candidates),
            Alternative::Between(variable, low, high) => self.enumerate(program, variable, low, high, choice.frame),
            Alternative::Collected(list) => self.finish_findall(program, list, choice.frame),
            Alternative::Complete(table) => self.complete_table(program.terms(), table, choice.frame)?,
            Alternative::Answers(table, index) => self.next_tabled_answer(program.terms(), table, index, choice.frame),
            Alternative::Asserted(cursor) => self.next_asserted(program.terms(), cursor, choice.frame),
            Alternative::Disabled => {}
        }
        Ok(())
    }

    fn record(&mut self, frame: Frame, kind: NodeKind, children: usize) {
        if let Some(events) = self.events.as_mut().filter(|_| frame.visible) {
            events.push(Event { atom: frame.goal, kind, clause: None, children });
        }
    }

    /// The functor of the atom in a frame.
    pub fn functor_at(&self, program: &Program, at: u32) -> Option<Functor> {
        let goal = self.heap.deref(self.frames.get(at as usize)?.goal);
        self.heap.parts(program.terms(), goal).map(|(functor, _)| functor)
    }
}
