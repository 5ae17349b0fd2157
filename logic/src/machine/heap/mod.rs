//! Terms under construction, with the trail that undoes their bindings.

mod copy;
mod memo;
mod outline;
mod unify;

use memo::{Exports, Imports};

use crate::term::tag;
use crate::{Functor, Symbol, Term, Terms};

/// A state of the heap to return to.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    cells: u32,
    trail: u32,
}

#[derive(Default)]
pub(crate) struct Heap {
    cells: Vec<Term>,
    /// The cells changed: variables bound, and compounds marked closed.
    trail: Vec<u32>,
    /// What each numbered variable stands for while stored terms are imported. Only the heap may change them.
    pub registers: Vec<Term>,
    imports: Imports,
    exports: Exports,
    outlines: outline::Outlines,
    /// The number that the next variable exported gets.
    exported: u32,
    /// Cell visits left. Below zero, every walk gives up.
    pub fuel: i64,
    pub max_cells: usize,
    /// Whether a term was not built because it would pass `max_cells`.
    pub overflowed: bool,
    pairs: Vec<(Term, Term)>,
    patterns: Vec<(Term, Term)>,
    walk: Vec<(Term, usize)>,
    results: Vec<Term>,
}

/// Out of line, so that the common case of [`Heap::parts`] is small enough to inline.
#[inline(never)]
fn stored_parts(terms: &Terms, term: Term) -> Option<(Functor, &[Term])> {
    terms.parts(term)
}

/// The functor and arguments of a compound, which is stored or among these cells.
#[inline(always)]
fn compound_parts<'a>(cells: &'a [Term], terms: &'a Terms, term: Term) -> (Functor, &'a [Term]) {
    if term.tag() != tag::STRUCT {
        return terms.stored(term);
    }
    let functor = cells[term.address()].header_functor();
    (functor, &cells[term.address() + 1..][..functor.arity()])
}

impl Heap {
    /// A heap for work on stored terms that is linear in their written size.
    pub fn unbounded() -> Self {
        Heap { fuel: i64::MAX, max_cells: usize::MAX, ..Heap::default() }
    }

    /// Pays for one cell of a walk that shared subterms can make far longer than the term's size.
    #[inline(always)]
    pub fn visit(&mut self) {
        self.fuel -= 1;
        if self.fuel & (super::FUEL_PER_CHECK - 1) == 0 {
            crate::interrupt::check();
        }
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.trail.clear();
        self.clear_registers();
        self.exports.forget();
        self.overflowed = false;
    }

    /// Every cell, with the bindings that stand.
    #[inline]
    pub fn cells(&self) -> &[Term] {
        &self.cells
    }

    /// Becomes a copy of the heap that had these cells.
    pub fn restore(&mut self, cells: &[Term]) {
        self.clear();
        self.cells.extend_from_slice(cells);
    }

    /// From now on, imports a compound once however often it occurs. That pays where what is imported is exported
    /// again, as in a resolution step.
    pub fn share_imports(&mut self) {
        self.imports.enable();
    }

    #[inline]
    pub fn clear_registers(&mut self) {
        self.registers.clear();
        self.imports.forget();
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.trail[..])
    }

    /// Whether `cells` more fit. If not, the run is over.
    #[inline]
    pub fn has_room(&mut self, cells: usize) -> bool {
        self.overflowed |= self.cells.len().saturating_add(cells) > self.max_cells;
        !self.overflowed
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { cells: self.cells.len() as u32, trail: self.trail.len() as u32 }
    }

    #[inline]
    pub fn undo(&mut self, mark: Mark) {
        for &at in &self.trail[mark.trail as usize..] {
            let cell = &mut self.cells[at as usize];
            *cell =
                if cell.tag() == tag::CLOSED { cell.retag(tag::FUNCTOR) } else { Term::pack(tag::REF, at as usize) };
        }
        self.trail.truncate(mark.trail as usize);
        self.cells.truncate(mark.cells as usize);
        self.imports.forget();
        self.exports.forget();
    }

    #[inline]
    pub fn variable(&mut self) -> Term {
        let variable = Term::pack(tag::REF, self.cells.len());
        self.cells.push(variable);
        variable
    }

    #[inline]
    pub fn compound(&mut self, name: Symbol, args: &[Term]) -> Term {
        if args.is_empty() {
            return Term::atom(name);
        }
        let term = Term::pack(tag::STRUCT, self.cells.len());
        Term::push_all(&mut self.cells, Term::header(Functor::new(name, args.len())), args);
        term
    }

    pub fn list(&mut self, items: &[Term]) -> Term {
        items.iter().rev().fold(Term::NIL, |tail, &item| self.compound(Symbol::CONS, &[item, tail]))
    }

    #[inline]
    pub fn deref(&self, mut term: Term) -> Term {
        while term.tag() == tag::REF {
            let next = self.cells[term.address()];
            if next == term {
                break;
            }
            term = next;
        }
        term
    }

    /// The functor and arguments of a dereferenced compound or named constant.
    #[inline(always)]
    pub fn parts<'a>(&'a self, terms: &'a Terms, term: Term) -> Option<(Functor, &'a [Term])> {
        if term.tag() != tag::STRUCT {
            return stored_parts(terms, term);
        }
        Some(compound_parts(&self.cells, terms, term))
    }

    /// The dereferenced argument of a dereferenced compound.
    #[inline(always)]
    pub fn arg(&self, terms: &Terms, term: Term, position: usize) -> Term {
        match term.tag() {
            tag::STRUCT => self.deref(self.cells[term.address() + 1 + position]),
            _ => stored_parts(terms, term).expect("it is a compound").1[position],
        }
    }

    /// What the clause index files this term under.
    #[inline]
    pub fn key(&self, terms: &Terms, term: Term) -> Option<Term> {
        let term = self.deref(term);
        match term.tag() {
            tag::REF => None,
            tag::STRUCT => Some(self.cells[term.address()].retag(tag::FUNCTOR)),
            tag::GROUND => Some(Term::header(terms.stored(term).0)),
            _ => Some(term),
        }
    }

    /// The items of a list as far as it goes, and what it ends in.
    pub fn items(&mut self, terms: &Terms, list: Term) -> (Vec<Term>, Term) {
        let (mut items, mut tail) = (Vec::new(), self.deref(list));
        while let Some((Functor::CONS, &[item, rest])) = self.parts(terms, tail) {
            items.push(self.deref(item));
            tail = self.deref(rest);
        }
        self.fuel -= items.len() as i64;
        (items, tail)
    }

    /// The members of a conjunction, from left to right.
    pub fn conjuncts(&mut self, terms: &Terms, term: Term) -> Vec<Term> {
        let (mut pending, mut conjuncts) = (vec![term], Vec::new());
        while let Some(term) = pending.pop().map(|term| self.deref(term))
            && self.has_room(4 * conjuncts.len())
        {
            match self.parts(terms, term) {
                Some((Functor::AND, &[left, right])) => pending.extend([right, left]),
                _ => conjuncts.push(term),
            }
        }
        conjuncts
    }

    #[inline]
    fn set(&mut self, at: usize, value: Term) {
        self.cells[at] = value;
        self.trail.push(at as u32);
    }
}
