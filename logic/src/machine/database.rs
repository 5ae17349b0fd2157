//! The clauses that a query asserts and retracts, and `clause/2`.
//!
//! The program itself never changes. A dynamic predicate is copied here when it is first changed, and called from here
//! afterwards. A call sees the clauses as they were when it began, as ISO's logical update view asks.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use super::exceptions::formal;
use super::{Alternative, Frame, Machine, Op, Outcome};
use crate::program::Procedure;
use crate::term::tag;
use crate::{Clause, Functor, Program, SolveErrorKind, Symbol, Term, Terms};

/// How many leading arguments are indexed.
const INDEXED: usize = 3;
/// Roughly the cells that a clause takes outside the store.
const OVERHEAD: usize = 24;

/// What each indexed argument is filed under; none for a variable.
type Keys = [Option<Term>; INDEXED];
/// A clause's place in the order of its predicate.
type Rank = i64;

#[derive(Default)]
struct Clauses {
    /// Each as a stored `Head :- Body`.
    by_rank: BTreeMap<Rank, (Term, Keys)>,
    by_key: HashMap<(usize, Option<Term>), BTreeSet<Rank>>,
    /// The ranks given out so far, none of which is given again.
    ranks: std::ops::Range<Rank>,
}

/// A call that has clauses left to try.
struct Cursor {
    functor: Functor,
    /// The argument and the key that narrow the search most.
    key: Option<(usize, Term)>,
    /// The ranks that existed when the call began, and that it has not tried.
    ranks: std::ops::Range<Rank>,
    /// Those of them that have been retracted since.
    retracted: BTreeMap<Rank, Term>,
    /// Whether it is `'$clause'(Head, Body, Rank)`, which does not run the body.
    inspects: bool,
    /// The position of its choice.
    height: usize,
}

#[derive(Default)]
pub(super) struct Database {
    predicates: HashMap<Functor, Clauses>,
    cursors: Vec<Cursor>,
}

impl Clauses {
    fn add(&mut self, clause: Term, keys: Keys, at_front: bool) {
        let rank = if at_front { self.ranks.start - 1 } else { self.ranks.end };
        self.ranks = self.ranks.start.min(rank)..self.ranks.end.max(rank + 1);
        self.by_rank.insert(rank, (clause, keys));
        for key in keys.into_iter().enumerate() {
            self.by_key.entry(key).or_default().insert(rank);
        }
    }

    fn remove(&mut self, rank: Rank) -> Option<Term> {
        let (clause, keys) = self.by_rank.remove(&rank)?;
        for key in keys.into_iter().enumerate() {
            if self.by_key.get_mut(&key).is_some_and(|ranks| ranks.remove(&rank) && ranks.is_empty()) {
                self.by_key.remove(&key);
            }
        }
        Some(clause)
    }

    fn most_selective(&self, keys: Keys) -> Option<(usize, Term)> {
        let count = |key| self.by_key.get(&key).map_or(0, BTreeSet::len);
        let bound = keys.into_iter().enumerate().filter_map(|(position, key)| Some((position, key?)));
        bound.min_by_key(|&(position, key)| count((position, Some(key))) + count((position, None)))
    }

    /// The first clause that a cursor has left.
    fn peek(&self, cursor: &Cursor) -> Option<(Rank, Term)> {
        let first = |key| self.by_key.get(&key)?.range(cursor.ranks.clone()).next().copied();
        let rank = match cursor.key {
            Some((position, key)) => first((position, Some(key))).into_iter().chain(first((position, None))).min(),
            None => self.by_rank.range(cursor.ranks.clone()).next().map(|(&rank, _)| rank),
        };
        let retracted = cursor.retracted.range(cursor.ranks.clone()).next().map(|(&rank, &clause)| (rank, clause));
        rank.map(|rank| (rank, self.by_rank[&rank].0)).into_iter().chain(retracted).min()
    }
}

fn as_rule(terms: &Terms, clause: Clause) -> Term {
    let body: Vec<_> = clause.body().map(|atom| atom.to_term(terms)).collect();
    terms.compound(Symbol::NECK, &[clause.head().to_term(terms), terms.conjunction(&body)])
}

fn indicator(terms: &Terms, functor: Functor) -> Term {
    terms.compound(Symbol::SLASH, &[Term::atom(functor.name()), terms.int(functor.arity() as i64)])
}

impl Machine {
    /// Whether this predicate's clauses are here, and not in the program.
    #[inline]
    pub(super) fn is_asserted(&self, functor: Functor) -> bool {
        self.effects.as_ref().is_some_and(|effects| effects.database.predicates.contains_key(&functor))
    }

    /// The database, without the cursors whose choices a cut has taken.
    fn database(&mut self) -> Outcome<&mut Database> {
        let effects = self.effects.as_mut().ok_or_else(|| SolveErrorKind::SideEffect("assert/1".into()))?;
        let cursors = &mut effects.database.cursors;
        while let Some(last) = cursors.last() {
            match self.choices.get(last.height).map(|choice| choice.alternative) {
                Some(Alternative::Asserted(cursor)) if cursor as usize + 1 == cursors.len() => break,
                _ => cursors.pop(),
            };
        }
        Ok(&mut effects.database)
    }

    /// The functor and the keys of a dereferenced head.
    fn head_keys(&mut self, terms: &Terms, head: Term) -> Outcome<(Functor, Keys)> {
        let Some((functor, args)) = self.heap.parts(terms, head) else {
            return Err(self.mismatch(terms, head, "a goal"));
        };
        Ok((functor, std::array::from_fn(|position| self.heap.key(terms, *args.get(position)?))))
    }

    /// `'$open'(Head)`: makes the predicate one that can be changed, unless it is static.
    pub(super) fn open_predicate(&mut self, program: &Program, head: Term) -> Outcome<()> {
        let terms = program.terms();
        let (functor, _) = self.head_keys(terms, head)?;
        if self.is_asserted(functor) {
            return Ok(());
        }
        let is_static = match program.procedure(functor, false) {
            Some(Procedure::Builtin(builtin)) => !builtin.may_be_redefined(),
            _ => program.user(functor).is_some() && !program.declarations.dynamic.contains(&functor),
        };
        if is_static {
            let words = ["modify", "static_procedure"];
            return Err(
                self.throw_error(terms, formal(terms, "permission_error", &words, &[indicator(terms, functor)]))
            );
        }
        if program.declarations.tabled.contains_key(&functor) {
            let name = terms.indicator(functor);
            return Err(
                SolveErrorKind::Refused(format!("changing the tabled predicate {name} is not supported")).into()
            );
        }
        let mut clauses = Clauses::default();
        for clause in program.clauses_of(functor) {
            let mark = self.heap.mark();
            let head = self.heap.import_fresh(terms, clause.head().to_term(terms));
            clauses.add(as_rule(terms, clause), self.head_keys(terms, head)?.1, false);
            self.heap.undo(mark);
            self.held_cells += OVERHEAD;
        }
        self.database()?.predicates.insert(functor, clauses);
        Ok(())
    }

    /// `'$assert'(Head :- Body)`.
    pub(super) fn assert(&mut self, program: &Program, rule: Term, at_front: bool) -> Outcome<()> {
        let terms = program.terms();
        let Some((_, [_, _])) = self.heap.parts(terms, rule) else { return Err(self.mismatch(terms, rule, "a goal")) };
        let [head, body] = self.args(terms, rule);
        self.open_predicate(program, head)?;
        let goals = self.heap.conjuncts(terms, body);
        if goals.iter().any(|&goal| goal.tag() != tag::REF && self.heap.parts(terms, goal).is_none()) {
            return Err(self.mismatch(terms, body, "a goal"));
        }
        let (functor, keys) = self.head_keys(terms, head)?;
        let clause = self.heap.snapshot(terms, rule);
        self.database()?.predicates.entry(functor).or_default().add(clause, keys, at_front);
        self.held_cells += OVERHEAD;
        Ok(())
    }

    /// `'$erase'(Head, Rank)`. The calls that are under way keep the clause.
    pub(super) fn erase(&mut self, terms: &Terms, [head, rank]: [Term; 2]) -> Outcome<()> {
        let (functor, _) = self.head_keys(terms, head)?;
        let rank = self.int(terms, rank)?;
        let Database { predicates, cursors } = self.database()?;
        let Some(clause) = predicates.get_mut(&functor).and_then(|clauses| clauses.remove(rank)) else { return Ok(()) };
        for cursor in cursors.iter_mut().filter(|cursor| cursor.functor == functor && cursor.ranks.contains(&rank)) {
            cursor.retracted.insert(rank, clause);
        }
        self.heap.fuel -= cursors.len() as i64;
        self.held_cells -= OVERHEAD;
        Ok(())
    }

    /// Starts on the clauses for the frame `at`, which calls `head` or inspects its clauses.
    pub(super) fn call_asserted(&mut self, terms: &Terms, at: u32, head: Term, inspects: bool) -> Outcome<()> {
        let (functor, keys) = self.head_keys(terms, head)?;
        let height = self.choices.len();
        let Database { predicates, cursors } = self.database()?;
        let Some(clauses) = predicates.get(&functor) else { return Ok(()) };
        let key = clauses.most_selective(keys);
        cursors.push(Cursor {
            functor,
            key,
            ranks: clauses.ranks.clone(),
            retracted: BTreeMap::new(),
            inspects,
            height,
        });
        let cursor = cursors.len() as u32 - 1;
        self.next_asserted(terms, cursor, at);
        Ok(())
    }

    /// Tries a cursor's next clause, and leaves a choice if it has another.
    pub(super) fn next_asserted(&mut self, terms: &Terms, id: u32, at: u32) {
        let Database { predicates, cursors } = &mut self.effects.as_mut().expect("only a query asserts").database;
        cursors.truncate(id as usize + 1);
        let cursor = &mut cursors[id as usize];
        let clauses = &predicates[&cursor.functor];
        let Some((rank, clause)) = clauses.peek(cursor) else { return };
        cursor.ranks.start = rank + 1;
        let Cursor { inspects, height, .. } = *cursor;
        if clauses.peek(cursor).is_some() {
            self.choose(Alternative::Asserted(id), at, self.heap.mark());
        }

        self.heap.fuel -= 4;
        let frame = self.frames[at as usize];
        let goal = self.heap.deref(frame.goal);
        let clause = self.heap.import_fresh(terms, clause);
        let [head, body] = self.args(terms, clause);
        if inspects {
            let wanted: [Term; 3] = self.args(terms, goal);
            let mut pairs = wanted.into_iter().zip([head, body, terms.int(rank)]);
            self.current = pairs.all(|(wanted, found)| self.heap.unify(terms, wanted, found)).then_some(frame.next);
        } else if self.heap.unify(terms, goal, head) {
            self.current = Some(self.push(Frame { goal: body, cut: height as u32, op: Op::Call, ..frame }));
        }
    }

    /// `'$program_clauses'(Head, Rules)`: the program's own clauses that may match, each as `Head :- Body`.
    pub(super) fn program_clauses(&mut self, program: &Program, head: Term) -> Outcome<Term> {
        let terms = program.terms();
        let (functor, _) = self.head_keys(terms, head)?;
        if program.is_builtin(functor) {
            let words = ["access", "private_procedure"];
            return Err(
                self.throw_error(terms, formal(terms, "permission_error", &words, &[indicator(terms, functor)]))
            );
        }
        let Some(predicate) = program.user(functor) else { return Ok(Term::NIL) };
        self.refuse_lost_choice(terms, predicate, functor)?;
        let stored = self.heap.snapshot(terms, head);
        let mut candidates = predicate.candidates(terms, terms.parts(stored).map_or(&[], |(_, args)| args));
        let mut rules = Vec::new();
        while let Some(clause) = candidates.next(program).map(|id| program.clause(id)) {
            self.heap.fuel -= 4;
            if clause.cells() != self.hidden {
                rules.push(self.heap.import_fresh(terms, as_rule(terms, clause)));
            }
        }
        Ok(self.heap.list(&rules))
    }

    /// `'$predicates'(List)`: `Name/Arity` of the program's predicates, and of those that have been asserted.
    pub(super) fn predicate_list(&mut self, program: &Program) -> Term {
        let asserted = self.effects.iter().flat_map(|effects| effects.database.predicates.keys().copied());
        let new: BTreeSet<_> = asserted.filter(|&functor| program.user(functor).is_none()).collect();
        let all = program.predicates().iter().chain(&new).map(|&functor| indicator(program.terms(), functor));
        let all: Vec<_> = all.collect();
        self.heap.fuel -= all.len() as i64;
        self.heap.list(&all)
    }

    /// `'$standing'(Head, Standing)`: `asserted`, `dynamic`, `static`, `built_in` or `undefined`.
    pub(super) fn standing(&mut self, program: &Program, head: Term) -> Outcome<Term> {
        let (functor, _) = self.head_keys(program.terms(), head)?;
        Ok(program.terms().atom(match program.user(functor) {
            _ if self.is_asserted(functor) => "asserted",
            Some(_) if program.declarations.dynamic.contains(&functor) => "dynamic",
            Some(_) => "static",
            None if program.is_builtin(functor) => "built_in",
            None => "undefined",
        }))
    }
}
