//! The index of a predicate's clauses on each of its arguments, and on those of the compounds that many heads share.

use hashbrown::HashMap;

use super::{Clause, ClauseId, Program};
use crate::machine::Heap;
use crate::term::tag;
use crate::{Functor, Term, Terms};

/// How many functors deep the index looks below an argument.
const MAX_NESTING: usize = 3;
/// Fewer clauses than this are quicker to try than to look up.
const MIN_NESTED: usize = 4;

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
    /// For a functor that many clauses have here, the index on each of its arguments. There, the open clauses
    /// include those that are open here.
    nested: HashMap<Term, Vec<Argument>>,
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
        tag::GROUND | tag::OPEN => Some(Term::header(terms.functor_of(term))),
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
            argument.nest(&program.terms, &|id| program.clause(id).head().args()[position], 0, postings);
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

    /// The clauses that may match these arguments on a heap, by the most selective of their subterms.
    #[inline]
    pub(crate) fn candidates_on(&self, heap: &Heap, terms: &Terms, args: &[Term]) -> Candidates {
        let mut best = Candidates { keyed: self.all, open: Span::default(), by_first: false };
        best.narrow(&self.arguments, heap, terms, args);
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

impl Span {
    fn clauses(self, postings: &[Posting]) -> Vec<ClauseId> {
        postings[self.start as usize..self.end as usize].iter().map(|posting| posting.clause).collect()
    }

    fn append(postings: &mut Vec<Posting>, clauses: impl IntoIterator<Item = ClauseId>) -> Self {
        let start = postings.len() as u32;
        postings.extend(clauses.into_iter().map(|clause| Posting { clause, other: Term::UNSET }));
        Span { start, end: postings.len() as u32 }
    }

    fn len(self) -> usize {
        (self.end - self.start) as usize
    }
}

impl Argument {
    /// Fills `nested`. `subterm` gives what a keyed clause has here, which is `depth` functors below an argument.
    fn nest(&mut self, terms: &Terms, subterm: &dyn Fn(ClauseId) -> Term, depth: usize, postings: &mut Vec<Posting>) {
        for (&functor, &span) in &self.keyed {
            // The open clauses are filed again for each functor, which must not outweigh its own.
            let is_worthwhile = span.len() >= MIN_NESTED && 2 * span.len() >= self.open.len();
            if depth == MAX_NESTING || functor.tag() != tag::FUNCTOR || !is_worthwhile {
                continue;
            }
            let clauses = span.clauses(postings);
            let arguments = (0..functor.header_functor().arity()).map(|position| {
                let inner = |id| terms.stored(subterm(id)).1[position];
                let mut argument = Argument::file(terms, &clauses, inner, self.open, postings);
                argument.nest(terms, &inner, depth + 1, postings);
                argument
            });
            let arguments: Vec<_> = arguments.collect();
            if arguments.iter().any(|argument| !argument.keyed.is_empty()) {
                self.nested.insert(functor, arguments);
            }
        }
    }

    /// The index of `clauses` on a subterm. Those in `outer` have a variable somewhere above it.
    fn file(
        terms: &Terms,
        clauses: &[ClauseId],
        subterm: impl Fn(ClauseId) -> Term,
        outer: Span,
        postings: &mut Vec<Posting>,
    ) -> Self {
        let mut filed: Vec<_> = clauses.iter().map(|&id| (key(terms, subterm(id)), id)).collect();
        let mut argument = Argument::default();
        if filed.iter().all(|(key, _)| key.is_none()) {
            return argument;
        }
        filed.extend(outer.clauses(postings).into_iter().map(|id| (None, id)));
        filed.sort_unstable();
        for run in filed.chunk_by(|a, b| a.0 == b.0) {
            *argument.span(run[0].0) = Span::append(postings, run.iter().map(|&(_, id)| id));
        }
        argument
    }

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
    /// Takes the fewest that the index on any of these heap terms leaves.
    fn narrow(&mut self, arguments: &[Argument], heap: &Heap, terms: &Terms, args: &[Term]) {
        for (argument, &arg) in arguments.iter().zip(args).filter(|(argument, _)| !argument.keyed.is_empty()) {
            if self.len() <= 1 {
                return;
            }
            let Some(key) = heap.key(terms, arg) else { continue };
            let keyed = argument.keyed.get(&key).copied().unwrap_or_default();
            let found = Candidates { keyed, open: argument.open, by_first: false };
            if found.len() < self.len() {
                *self = found;
            }
            if keyed.len() >= MIN_NESTED
                && let Some(nested) = argument.nested.get(&key)
                && let Some((_, inner)) = heap.parts(terms, heap.deref(arg))
            {
                self.narrow(nested, heap, terms, inner);
            }
        }
    }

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
