//! Telling a goal's fingerprint and size without storing its terms, at a fraction of the cost of an export.

use super::Heap;
use crate::term::{mix, tag};
use crate::{Term, Terms};

/// The walk recurses, for speed, so it takes any deeper term to be of [`MAX_SIZE`].
const MAX_DEPTH: u32 = 200;
const MAX_SIZE: u64 = u32::MAX as u64;

/// What a heap term or a goal would be once exported.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outline {
    /// As [`Terms::fingerprint`].
    pub fingerprint: u64,
    /// No less than its [`Terms::open_size`].
    size: u64,
}

impl Outline {
    #[inline(always)]
    fn of_word(term: Term) -> Self {
        Outline { fingerprint: term.word(), size: 1 }
    }

    /// Whether it is whole, and sure to have at most this many cells.
    #[inline]
    pub fn is_within(self, size: usize) -> bool {
        self.size < MAX_SIZE && self.size <= size as u64
    }
}

/// The outline of each compound and each unbound variable by its address, with the round in which it was made.
#[derive(Default)]
pub(super) struct Outlines {
    known: Vec<(Outline, u64)>,
    round: u64,
}

struct Walk<'a> {
    terms: &'a Terms,
    cells: &'a [Term],
    known: &'a mut [(Outline, u64)],
    round: u64,
    variables: u32,
}

impl Heap {
    /// The outline of the goal with these cells.
    pub fn outline(&mut self, terms: &Terms, goal: &[Term]) -> Outline {
        let Outlines { known, round } = &mut self.outlines;
        if known.len() < self.cells.len() {
            known.resize(self.cells.len(), Default::default());
        }
        *round += 1;
        Walk { terms, cells: &self.cells, known, round: *round, variables: 0 }.run(Outline::default(), goal, 0)
    }
}

impl Walk<'_> {
    /// Adds a run of cells to an outline.
    #[inline(always)]
    fn run(&mut self, mut outline: Outline, cells: &[Term], depth: u32) -> Outline {
        for &cell in cells {
            let inner = self.term(cell, depth);
            outline.fingerprint = mix(outline.fingerprint, inner.fingerprint);
            outline.size += inner.size;
        }
        outline
    }

    #[inline(always)]
    fn term(&mut self, mut term: Term, depth: u32) -> Outline {
        if term.tag() == tag::STRUCT {
            return self.remembered(term.address(), |walk| walk.compound(term.address(), depth));
        }
        while term.tag() == tag::REF {
            let value = self.cells[term.address()];
            if value == term {
                return self.remembered(term.address(), Self::number);
            }
            term = value;
        }
        if term.tag() == tag::STRUCT {
            self.remembered(term.address(), |walk| walk.compound(term.address(), depth))
        } else if term.tag() == tag::GROUND {
            self.ground(term)
        } else {
            Outline::of_word(term)
        }
    }

    #[inline(always)]
    fn remembered(&mut self, at: usize, make: impl FnOnce(&mut Self) -> Outline) -> Outline {
        let (outline, round) = self.known[at];
        if round == self.round {
            return outline;
        }
        let outline = make(self);
        self.known[at] = (outline, self.round);
        outline
    }

    #[inline(always)]
    fn number(&mut self) -> Outline {
        self.variables += 1;
        Outline::of_word(Term::var(self.variables - 1))
    }

    #[inline(never)]
    fn ground(&self, term: Term) -> Outline {
        Outline { fingerprint: self.terms.fingerprint(term), size: 1 }
    }

    #[inline(never)]
    fn compound(&mut self, at: usize, depth: u32) -> Outline {
        if depth == MAX_DEPTH {
            return Outline { fingerprint: 0, size: MAX_SIZE };
        }
        let cells = self.cells;
        let functor = cells[at].header_functor();
        let outline = self.run(Outline::of_word(Term::header(functor)), &cells[at + 1..][..functor.arity()], depth + 1);
        Outline { size: outline.size.min(MAX_SIZE), ..outline }
    }
}
