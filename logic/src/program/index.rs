//! The index of a predicate's clauses on each of its arguments.

use hashbrown::HashMap;

use super::{Clause, ClauseId, Program};
use crate::term::tag;
use crate::{Functor, Term, Terms};

/// A range of [`Program::postings`], in clause order.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    end: u32,
}

/// A clause filed under a key.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub(super) struct Posting {
    clause: ClauseId,
    /// For a ground fact of two arguments filed under a constant, its other argument. Having it here spares
    /// two cache misses for each edge of a graph, which were a third of the time of a step.
    other: Term,
}

#[derive(Default)]
struct Argument {
    keyed: HashMap<Term, Span>,
    /// The clauses with a variable here, which match any key.
    open: Span,
}

#[derive(Default)]
pub(crate) struct Index {
    all: Span,
    arguments: Vec<Argument>,
}

/// What a stored term is filed under: a constant itself, a compound's functor, nothing for a variable.
#[inline]
pub(super) fn key(terms: &Terms, term: Term) -> Option<Term> {
    match term.tag() {
        tag::VAR => None,
        tag::GROUND | tag::OPEN => Some(Term::header(terms.stored(term).0)),
        _ => Some(term),
    }
}

impl Index {
    /// Files `clauses` by counting sort, appending to `postings`.
    pub(super) fn build(program: &Program, clauses: &[ClauseId], postings: &mut Vec<Posting>) -> Self {
        let start = postings.len() as u32;
        postings.extend(clauses.iter().map(|&clause| Posting { clause, other: Term::UNSET }));
        let all = Span { start, end: postings.len() as u32 };
        let arity = clauses.first().map_or(0, |&id| program.clause(id).head().args().len());
        let arguments = (0..arity).map(|position| {
            let key_of = |id| key(&program.terms, program.clause(id).head().args()[position]);
            let mut argument = Argument::default();
            for &id in clauses {
                argument.span(key_of(id)).end += 1;
            }
            let mut next = postings.len() as u32;
            for span in argument.keyed.values_mut().chain([&mut argument.open]) {
                (*span, next) = (Span { start: next, end: next }, next + span.end);
            }
            postings.resize(next as usize, Posting { clause: ClauseId(0), other: Term::UNSET });
            for &id in clauses {
                let span = argument.span(key_of(id));
                let (clause, args) = (program.clause(id), program.clause(id).head().args());
                let is_edge = arity == 2
                    && clause.is_fact()
                    && clause.variable_count() == 0
                    && args[position].tag() != tag::GROUND;
                postings[span.end as usize] =
                    Posting { clause: id, other: if is_edge { args[1 - position] } else { Term::UNSET } };
                span.end += 1;
            }
            argument
        });
        Index { all, arguments: arguments.collect() }
    }

    /// The clauses that may match arguments with these keys, by the most selective argument.
    #[inline]
    pub(crate) fn candidates(&self, keys: impl Iterator<Item = Option<Term>>) -> Candidates {
        let mut best = Candidates { keyed: self.all, open: Span::default(), by_first: false };
        for (position, (argument, key)) in self.arguments.iter().zip(keys).enumerate() {
            if let Some(key) = key {
                let keyed = argument.keyed.get(&key).copied().unwrap_or_default();
                let found = Candidates { keyed, open: argument.open, by_first: position == 0 };
                best = if found.len() < best.len() { found } else { best };
            }
        }
        best
    }
}

impl Program {
    /// The clauses that the index cannot rule out for a predicate with these arguments, in the order given. Every
    /// clause whose head unifies is among them.
    pub fn candidates(&self, functor: Functor, args: &[Term]) -> impl ExactSizeIterator<Item = Clause<'_>> {
        let mut candidates = self.user(functor).map(|predicate| predicate.candidates(&self.terms, args));
        (0..candidates.map_or(0, |candidates| candidates.len())).map(move |_| {
            let id = candidates.as_mut().and_then(|candidates| candidates.next(self));
            self.clause(id.expect("there are as many as their count says"))
        })
    }
}

impl Argument {
    fn span(&mut self, key: Option<Term>) -> &mut Span {
        match key {
            Some(key) => self.keyed.entry(key).or_default(),
            None => &mut self.open,
        }
    }
}

/// The clauses still to try: two spans, merged in clause order.
#[derive(Clone, Copy)]
pub(crate) struct Candidates {
    keyed: Span,
    open: Span,
    /// Whether the key is the first argument's.
    by_first: bool,
}

impl Candidates {
    #[inline]
    pub(crate) fn len(&self) -> u32 {
        (self.keyed.end - self.keyed.start) + (self.open.end - self.open.start)
    }

    /// Drops those that have a variable where the key is. Where every fact is ground, they are all rules.
    #[inline]
    pub(crate) fn drop_open(&mut self) {
        self.open = Span::default();
    }

    /// Whether some are here because they have a variable where the key is.
    #[inline]
    pub(crate) fn has_open(&self) -> bool {
        self.open.start < self.open.end
    }

    #[inline]
    pub(crate) fn next(&mut self, program: &Program) -> Option<ClauseId> {
        Some(self.next_posting(program)?.clause)
    }

    /// The next clause, with its arguments if the index alone tells them. `args` are those that gave the keys.
    #[inline]
    pub(crate) fn next_with_pair(&mut self, program: &Program, args: &[Term]) -> Option<(ClauseId, Option<[Term; 2]>)> {
        let Posting { clause, other } = self.next_posting(program)?;
        let pair = || if self.by_first { [args[0], other] } else { [other, args[1]] };
        Some((clause, (other != Term::UNSET).then(pair)))
    }

    #[inline]
    fn next_posting(&mut self, program: &Program) -> Option<Posting> {
        let first = |span: Span| (span.start < span.end).then(|| program.postings[span.start as usize]);
        let (span, id) = match (first(self.keyed), first(self.open)) {
            (Some(keyed), Some(open)) if { open.clause } < { keyed.clause } => (&mut self.open, open),
            (Some(keyed), _) => (&mut self.keyed, keyed),
            (None, open) => (&mut self.open, open?),
        };
        span.start += 1;
        Some(id)
    }
}
