//! Goals: flat conjunctions whose variables are numbered by first occurrence.

use std::hash::{Hash, Hasher};

use hashbrown::HashTable;

use crate::store::{Lease, StepScope};
use crate::term::{hash_cells, mix, tag};
use crate::{Functor, Symbol, Term, Terms};

/// A predicate applied to arguments, inside a goal or a clause.
#[derive(Clone, Copy, Debug)]
pub struct Atom<'a>(pub(crate) &'a [Term], Option<&'a Lease>);

impl PartialEq for Atom<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Atom<'_> {}

impl Hash for Atom<'_> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<'a> Atom<'a> {
    /// The atom with these cells, which are kept or stay inside this crate.
    #[inline]
    pub(crate) fn new(cells: &'a [Term]) -> Self {
        Atom(cells, None)
    }

    /// The predicate.
    #[inline]
    pub fn functor(self) -> Functor {
        self.0[0].header_functor()
    }

    /// The arguments, which from now on last as long as their store. To read those of every step's goals in
    /// bounded memory, use [`Terms::args`] on a [`Terms::scope`].
    #[inline]
    pub fn args(self) -> &'a [Term] {
        if let Some(lease) = self.1 {
            lease.keep(&self.0[1..]);
        }
        &self.0[1..]
    }

    /// The atom as a term of the store.
    pub fn to_term(self, terms: &Terms) -> Term {
        terms.compound(self.functor().name(), &self.0[1..])
    }

    /// The atoms of a run of cells, in which each is its functor followed by its arguments.
    #[inline]
    pub(crate) fn split(mut cells: &'a [Term]) -> impl Iterator<Item = Atom<'a>> + Clone {
        std::iter::from_fn(move || {
            let atom;
            (atom, cells) = cells.split_at(1 + cells.first()?.header_functor().arity());
            Some(Atom::new(atom))
        })
    }
}

/// A conjunction left to prove. Goals that are variants of each other are equal.
///
/// An argument is one word however large it is, so copying a goal costs its atoms' arities.
#[derive(Clone, Copy, Debug)]
pub struct Goal<'a> {
    pub(crate) cells: &'a [Term],
    /// The rule applications above each atom; empty unless `rule_depth` is bounded. No part of equality.
    pub(crate) depths: &'a [u16],
    pub(crate) hash: u64,
    /// What keeps its terms from being reclaimed; none if all are kept.
    pub(crate) lease: Option<&'a Lease>,
}

impl PartialEq for Goal<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.cells == other.cells
    }
}

impl Eq for Goal<'_> {}

impl<'a> Goal<'a> {
    /// A goal whose terms are kept, or which a step is building.
    #[inline]
    pub(crate) fn new(cells: &'a [Term], depths: &'a [u16]) -> Self {
        Goal { cells, depths, hash: hash_cells(0, cells), lease: None }
    }

    /// All the atoms among its cells.
    #[inline]
    fn split(self) -> impl Iterator<Item = Atom<'a>> + Clone {
        Atom::split(self.cells).map(move |atom| Atom(atom.0, self.lease))
    }

    /// The atoms from left to right.
    #[inline]
    pub fn atoms(self) -> impl Iterator<Item = Atom<'a>> + Clone {
        let open = self.split().filter(|atom| atom.0[0].tag() == tag::FUNCTOR);
        open.take_while(|atom| atom.functor().name() != Symbol::ANSWER)
    }

    /// The ancestors of the leftmost atom, nearest first. Only a program with
    /// [complements](crate::Program::complement) keeps them, and it numbers a goal's variables from the right.
    #[inline]
    pub fn ancestors(self) -> impl Iterator<Item = Atom<'a>> + Clone {
        self.split().filter(|atom| atom.0[0].tag() == tag::ANCESTOR)
    }

    /// Whether nothing is left to prove.
    #[inline]
    pub fn is_true(self) -> bool {
        self.cells.first().is_none_or(|cell| cell.header_functor().name() == Symbol::ANSWER)
    }

    /// What the query's variables are bound to so far, if this goal came from
    /// [`Query::goal_with_answer`](crate::Query::goal_with_answer).
    pub fn answer(self) -> Option<&'a [Term]> {
        self.split().find(|atom| atom.functor().name() == Symbol::ANSWER).map(Atom::args)
    }

    /// The goal as a conjunction of the store.
    pub fn to_term(self, terms: &Terms) -> Term {
        terms.conjunction(&self.atoms().map(|atom| atom.to_term(terms)).collect::<Vec<_>>())
    }
}

/// An owned [`Goal`].
#[derive(Clone, Debug)]
pub struct GoalBuf {
    pub(crate) cells: Vec<Term>,
    pub(crate) depths: Vec<u16>,
    lease: Option<Lease>,
}

impl PartialEq for GoalBuf {
    fn eq(&self, other: &Self) -> bool {
        self.cells == other.cells && self.depths == other.depths
    }
}

impl Eq for GoalBuf {}

impl Hash for GoalBuf {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.cells.hash(state);
        self.depths.hash(state);
    }
}

impl GoalBuf {
    /// The goal with these cells, which are kept.
    pub(crate) fn new(cells: Vec<Term>) -> Self {
        GoalBuf { cells, depths: Vec::new(), lease: None }
    }

    /// The goal of one atom. Its variables, if any, must be numbered by first occurrence.
    pub fn atom(functor: Functor, args: &[Term]) -> Self {
        assert_eq!(functor.arity(), args.len(), "an atom has as many arguments as its functor says");
        GoalBuf::new([&[Term::header(functor)], args].concat())
    }

    /// The goal, borrowed.
    #[inline]
    pub fn as_goal(&self) -> Goal<'_> {
        Goal { lease: self.lease.as_ref(), ..Goal::new(&self.cells, &self.depths) }
    }
}

impl From<Goal<'_>> for GoalBuf {
    fn from(goal: Goal) -> Self {
        GoalBuf { cells: goal.cells.to_vec(), depths: goal.depths.to_vec(), lease: goal.lease.cloned() }
    }
}

/// A goal's position in a [`GoalTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GoalId(u32);

impl GoalId {
    /// Dense, from 0, in order of first arrival.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The id with this [`GoalId::index`].
    #[inline]
    pub fn from_index(index: usize) -> Self {
        GoalId(index as u32)
    }
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    hash: u64,
    cells: (u32, u32),
    depths: (u32, u32),
}

/// Goals kept once each, in one buffer.
#[derive(Clone, Debug, Default)]
pub struct GoalTable {
    cells: Vec<Term>,
    depths: Vec<u16>,
    entries: Vec<Entry>,
    /// The first entries. It is empty while the table is small enough to scan.
    index: HashTable<GoalId>,
    /// One bit set for each entry, by its hash, so that most misses in a small table need no scan.
    filter: u64,
    by_depth: bool,
    /// The [fingerprints](Terms::fingerprint) of the first goals, one each, made when they are asked for.
    fingerprints: HashTable<u64>,
    /// Each lease with the first goal that it covers. It covers those up to the next one's first.
    leases: Vec<(GoalId, Lease)>,
}

impl GoalTable {
    const SCANNED: usize = 16;

    /// A table that also tells goals apart by how many rule applications lie above each atom.
    pub fn by_depth() -> Self {
        GoalTable { by_depth: true, ..Self::default() }
    }

    /// The number of goals.
    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Roughly the memory in use, in bytes.
    #[inline]
    pub fn bytes(&self) -> usize {
        8 * self.cells.len() + 2 * self.depths.len() + 32 * self.entries.len()
    }

    /// The goal with this id.
    #[inline(always)]
    pub fn get(&self, id: GoalId) -> Goal<'_> {
        let Entry { hash, cells, depths } = self.entries[id.index()];
        Goal {
            cells: &self.cells[cells.0 as usize..cells.1 as usize],
            depths: &self.depths[depths.0 as usize..depths.1 as usize],
            hash,
            lease: if self.leases.is_empty() { None } else { self.lease_of(id) },
        }
    }

    #[inline(never)]
    fn lease_of(&self, id: GoalId) -> Option<&Lease> {
        let (first, last) = self.leases.last()?;
        if *first <= id {
            return Some(last);
        }
        let later = self.leases.partition_point(|(first, _)| *first <= id);
        Some(&self.leases[later.checked_sub(1)?].1)
    }

    /// Puts the goals that a step has just added to an empty table under the step's lease.
    pub(crate) fn lease_all(&mut self, terms: &Terms, step: &StepScope) {
        self.leases.extend(terms.lease(step, &self.cells).map(|lease| (GoalId(0), lease.clone())));
    }

    #[inline(never)]
    fn lease_next(&mut self, lease: &Lease) {
        if self.leases.last().is_none_or(|(_, last)| !last.is_same(lease)) {
            self.leases.push((GoalId::from_index(self.len()), lease.clone()));
        }
    }

    /// The goals in order of arrival.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Goal<'_>> {
        (0..self.len()).map(|index| self.get(GoalId::from_index(index)))
    }

    /// False only if the goal is not here.
    #[inline]
    pub(crate) fn may_hold(&self, goal: Goal) -> bool {
        self.may_hold_hash(goal.hash)
    }

    #[inline]
    fn may_hold_hash(&self, hash: u64) -> bool {
        self.filter >> (hash >> 58) & 1 != 0
    }

    /// Where this table has the goal that `other` has under `id`, if it does.
    #[inline]
    pub(crate) fn find_from(&self, other: &GoalTable, id: GoalId) -> Option<GoalId> {
        if self.may_hold_hash(other.entries[id.index()].hash) { self.find(other.get(id)) } else { None }
    }

    /// False only if no goal here has this fingerprint.
    #[inline]
    pub(crate) fn has_fingerprint(&mut self, terms: &Terms, fingerprint: u64) -> bool {
        if self.fingerprints.len() < self.len() {
            let _scope = terms.begin_step();
            for id in (self.fingerprints.len()..self.len()).map(GoalId::from_index) {
                let own = self.get(id).cells.iter().fold(0, |hash, &cell| mix(hash, terms.fingerprint(cell)));
                self.fingerprints.insert_unique(own, own, |&known| known);
            }
        }
        self.fingerprints.find(fingerprint, |&known| known == fingerprint).is_some()
    }

    /// The id of this goal, if it is here.
    #[inline]
    pub fn find(&self, goal: Goal) -> Option<GoalId> {
        if !self.may_hold(goal) {
            return None;
        }
        let same = |id: &GoalId| {
            self.entries[id.index()].hash == goal.hash && {
                let known = self.get(*id);
                known.cells == goal.cells && (!self.by_depth || known.depths == goal.depths)
            }
        };
        let indexed = if self.index.is_empty() { None } else { self.index.find(goal.hash, same).copied() };
        indexed.or_else(|| (self.index.len()..self.len()).map(GoalId::from_index).find(same))
    }

    /// The id of this goal, and whether it is new.
    #[inline]
    pub fn intern(&mut self, goal: Goal) -> (GoalId, bool) {
        if self.len() > Self::SCANNED {
            for id in (self.index.len()..self.len()).map(GoalId::from_index) {
                let hash = |id: &GoalId| self.entries[id.index()].hash;
                self.index.insert_unique(hash(&id), id, hash);
            }
        }
        self.find(goal).map_or_else(|| (self.push(goal), true), |id| (id, false))
    }

    /// Adds a goal that is known to be new. It stays out of the index until the next [`GoalTable::intern`].
    #[inline(always)]
    pub(crate) fn push(&mut self, goal: Goal) -> GoalId {
        if let Some(lease) = goal.lease {
            self.lease_next(lease);
        }
        let span = |from: usize, length: usize| (from as u32, (from + length) as u32);
        let (cells, depths) = (span(self.cells.len(), goal.cells.len()), span(self.depths.len(), goal.depths.len()));
        self.entries.push(Entry { hash: goal.hash, cells, depths });
        self.cells.extend_from_slice(goal.cells);
        if !goal.depths.is_empty() {
            self.depths.extend_from_slice(goal.depths);
        }
        self.filter |= 1 << (goal.hash >> 58);
        GoalId::from_index(self.len() - 1)
    }

    /// Forgets every goal and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.cells.clear();
        self.depths.clear();
        self.entries.clear();
        self.index.clear();
        self.filter = 0;
        if !self.leases.is_empty() || !self.fingerprints.is_empty() {
            self.clear_nested();
        }
    }

    /// Out of line, since flat goals never need it.
    #[inline(never)]
    fn clear_nested(&mut self) {
        self.leases.clear();
        self.fingerprints.clear();
    }
}
