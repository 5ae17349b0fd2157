//! The index of a predicate's clauses on each of its arguments.

use hashbrown::HashMap;

use super::{ClauseId, Program};
use crate::term::tag;
use crate::{Term, Terms};

/// A range of [`Program::postings`], in clause order.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    end: u32,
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
    pub(super) fn build(program: &Program, clauses: &[ClauseId], postings: &mut Vec<ClauseId>) -> Self {
        let start = postings.len() as u32;
        postings.extend(clauses);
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
            postings.resize(next as usize, ClauseId(0));
            for &id in clauses {
                let span = argument.span(key_of(id));
                postings[span.end as usize] = id;
                span.end += 1;
            }
            argument
        });
        Index { all, arguments: arguments.collect() }
    }

    /// The clauses that may match arguments with these keys, by the most selective argument.
    #[inline]
    pub(crate) fn candidates(&self, keys: impl Iterator<Item = Option<Term>>) -> Candidates {
        let mut best = Candidates { keyed: self.all, open: Span::default() };
        for (argument, key) in self.arguments.iter().zip(keys) {
            if let Some(key) = key {
                let keyed = argument.keyed.get(&key).copied().unwrap_or_default();
                let found = Candidates { keyed, open: argument.open };
                best = if found.len() < best.len() { found } else { best };
            }
        }
        best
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
}

impl Candidates {
    #[inline]
    pub(crate) fn len(&self) -> u32 {
        (self.keyed.end - self.keyed.start) + (self.open.end - self.open.start)
    }

    #[inline]
    pub(crate) fn next(&mut self, program: &Program) -> Option<ClauseId> {
        let first = |span: Span| (span.start < span.end).then(|| program.postings[span.start as usize]);
        let (span, id) = match (first(self.keyed), first(self.open)) {
            (Some(keyed), Some(open)) if open < keyed => (&mut self.open, open),
            (Some(keyed), _) => (&mut self.keyed, keyed),
            (None, open) => (&mut self.open, open?),
        };
        span.start += 1;
        Some(id)
    }
}
