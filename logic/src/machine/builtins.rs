//! The built-ins that test, take apart and build terms. Each succeeds at most once.

use hashbrown::HashSet;

use super::table::{Simple, kind};
use super::{Machine, Outcome};
use crate::term::tag;
use crate::{Functor, SolveError, SolveErrorKind, Symbol, Term, Terms, View};

impl Machine {
    /// The dereferenced arguments of a dereferenced compound.
    #[inline]
    pub(super) fn args<const N: usize>(&self, terms: &Terms, goal: Term) -> [Term; N] {
        std::array::from_fn(|position| self.heap.arg(terms, goal, position))
    }

    /// The error for finding a dereferenced `term` where something else was `expected`.
    #[cold]
    pub(super) fn mismatch(&mut self, terms: &Terms, term: Term, expected: &str) -> SolveError {
        if term.tag() == tag::REF {
            return SolveErrorKind::Instantiation.into();
        }
        let culprit = self.heap.snapshot(terms, term);
        self.raised.culprit = Some(culprit);
        SolveErrorKind::Type { expected: expected.into(), found: terms.excerpt(culprit) }.into()
    }

    pub(super) fn int(&mut self, terms: &Terms, term: Term) -> Outcome<i64> {
        let big = term.tag() == tag::NUMBER && matches!(terms.view(term), View::Big(_));
        let expected = if big { "an integer of at most 60 bits" } else { "an integer" };
        term.as_int().ok_or_else(|| self.mismatch(terms, term, expected))
    }

    pub(super) fn proper_list(&mut self, terms: &Terms, list: Term) -> Outcome<Vec<Term>> {
        match self.heap.items(terms, list) {
            (items, Term::NIL) => Ok(items),
            (_, tail) => Err(self.mismatch(terms, if tail.tag() == tag::REF { tail } else { list }, "a list")),
        }
    }

    pub(super) fn simple(&mut self, terms: &Terms, builtin: Simple, goal: Term) -> Outcome {
        let arg = |machine: &Self, position| machine.heap.arg(terms, goal, position);
        // Most built-ins end by unifying one argument with what they computed.
        let (position, value) = match builtin {
            Simple::Constant(truth) => return Ok(truth),
            Simple::Unify => (0, arg(self, 1)),
            Simple::NotUnify => {
                let mark = self.heap.mark();
                let unified = self.heap.unify(terms, arg(self, 0), arg(self, 1)) && self.difs_hold(terms);
                self.heap.undo(mark);
                return Ok(!unified);
            }
            Simple::Variant(wanted) => {
                let [left, right] = self.args(terms, goal).map(|term| self.heap.snapshot(terms, term));
                return Ok((left == right) == wanted);
            }
            Simple::Is => (0, self.evaluate(terms, arg(self, 1))?.to_term(terms)),
            Simple::Arithmetic(passes) => {
                let (left, right) = (self.evaluate(terms, arg(self, 0))?, self.evaluate(terms, arg(self, 1))?);
                // Of the comparisons with NaN, only `=\=` holds.
                let unordered = passes[0] && passes[2];
                return Ok(left.compare(&right).map_or(unordered, |order| passes[(order as i8 + 1) as usize]));
            }
            Simple::Order(passes) => {
                let (left, right) = (arg(self, 0), arg(self, 1));
                if passes[0] == passes[2] {
                    return Ok(passes[usize::from(self.heap.identical(terms, left, right))]);
                }
                return Ok(passes[(self.heap.compare(terms, left, right) as i8 + 1) as usize]);
            }
            Simple::Compare => {
                let given = arg(self, 0);
                match given.as_symbol() {
                    Some(Symbol::LESS | Symbol::EQUAL | Symbol::GREATER) => {}
                    None if given.tag() == tag::REF => {}
                    Some(_) => return Err(self.mismatch(terms, given, "one of <, = and >")),
                    None => return Err(self.mismatch(terms, given, "an atom")),
                }
                let order = self.heap.compare(terms, arg(self, 1), arg(self, 2));
                (0, Term::atom([Symbol::LESS, Symbol::EQUAL, Symbol::GREATER][(order as i8 + 1) as usize]))
            }
            Simple::Type(accepted) => return Ok(kind_of(terms, arg(self, 0)) & accepted != 0),
            Simple::IsList => return Ok(self.heap.items(terms, arg(self, 0)).1 == Term::NIL),
            Simple::Ground => return Ok(!self.heap.any_variable(arg(self, 0), |_| true)),
            Simple::Functor => return self.functor(terms, self.args(terms, goal)),
            Simple::Arg => {
                let position = self.int(terms, arg(self, 0))?;
                match self.heap.parts(terms, arg(self, 1)).and_then(|(_, args)| args.get((position - 1) as usize)) {
                    Some(&value) => (2, value),
                    None => return Ok(false),
                }
            }
            Simple::Univ => self.univ(terms, self.args(terms, goal))?,
            Simple::CopyTerm => {
                let stored = self.copy_unconstrained(terms, arg(self, 0))?;
                (1, self.heap.import_fresh(terms, stored))
            }
            Simple::TermVariables => {
                let (mut seen, mut variables) = (HashSet::new(), Vec::new());
                self.heap.any_variable(arg(self, 0), |variable| {
                    variables.extend(seen.insert(variable).then_some(variable));
                    false
                });
                (1, self.heap.list(&variables))
            }
            Simple::SkipList => {
                let (items, tail) = self.heap.items(terms, arg(self, 0));
                if !self.heap.unify(terms, arg(self, 2), tail) {
                    return Ok(false);
                }
                (1, terms.int(items.len() as i64))
            }
            Simple::Sort => (3, self.sort(terms, self.args(terms, goal))?),
            Simple::Raise => {
                let expected = self.heap.snapshot(terms, arg(self, 0));
                return Err(self.mismatch(terms, arg(self, 1), &terms.spelling(expected)));
            }
        };
        Ok(self.heap.unify(terms, arg(self, position), value))
    }

    fn functor(&mut self, terms: &Terms, [term, name, arity]: [Term; 3]) -> Outcome {
        if term.tag() != tag::REF {
            let found = self.heap.parts(terms, term).map_or((term, 0), |(f, args)| (Term::atom(f.name()), args.len()));
            return Ok(
                self.heap.unify(terms, name, found.0) && self.heap.unify(terms, arity, terms.int(found.1 as i64))
            );
        }
        let count = usize::try_from(self.int(terms, arity)?).ok().filter(|&count| count <= Functor::MAX_ARITY);
        let count = count.ok_or_else(|| self.mismatch(terms, arity, "an integer of 0 or more"))?;
        if !self.heap.has_room(3 * count) {
            return Ok(false);
        }
        let args: Vec<_> = (0..count).map(|_| self.heap.variable()).collect();
        let built = self.construct(terms, name, &args)?;
        Ok(self.heap.unify(terms, term, built))
    }

    fn univ(&mut self, terms: &Terms, [term, list]: [Term; 2]) -> Outcome<(usize, Term)> {
        if term.tag() != tag::REF {
            let items =
                self.heap.parts(terms, term).map_or(vec![term], |(f, args)| [&[Term::atom(f.name())], args].concat());
            return Ok((1, self.heap.list(&items)));
        }
        match self.proper_list(terms, list)?.split_first() {
            Some((&name, args)) if args.len() <= Functor::MAX_ARITY => Ok((0, self.construct(terms, name, args)?)),
            _ => Err(self.mismatch(terms, list, "a list of a name and its arguments")),
        }
    }

    fn construct(&mut self, terms: &Terms, name: Term, args: &[Term]) -> Outcome<Term> {
        match name.as_symbol() {
            Some(name) => Ok(self.heap.compound(name, args)),
            None if args.is_empty() && kind_of(terms, name) & (kind::VAR | kind::COMPOUND) == 0 => Ok(name),
            None if kind_of(terms, name) == kind::COMPOUND => Err(self.mismatch(terms, name, "a constant")),
            None => Err(self.mismatch(terms, name, "an atom")),
        }
    }

    /// `sort(Key, Order, List, _)`: stable, on the whole item for key 0 and otherwise on that argument.
    fn sort(&mut self, terms: &Terms, [key, order, list]: [Term; 3]) -> Outcome<Term> {
        let position = self.int(terms, key)?;
        let (descending, unique) = match order.as_symbol().map(|name| terms.text(name)) {
            Some("@<") => (false, true),
            Some("@=<") => (false, false),
            Some("@>") => (true, true),
            Some("@>=") => (true, false),
            _ => return Err(self.mismatch(terms, order, "one of @<, @=<, @> and @>=")),
        };
        let mut keyed = Vec::new();
        for item in self.proper_list(terms, list)? {
            let argument =
                self.heap.parts(terms, item).and_then(|(_, args)| args.get((position - 1) as usize).copied());
            let key = if position == 0 { Some(item) } else { argument };
            let is_compound = kind_of(terms, item) == kind::COMPOUND;
            let expected = if is_compound { "a compound term with that argument" } else { "a compound term" };
            keyed.push((key.ok_or_else(|| self.mismatch(terms, item, expected))?, item));
        }
        let keys = self.heap.sort(terms, keyed, descending, unique);
        Ok(self.heap.list(&keys))
    }
}

pub(super) fn kind_of(terms: &Terms, term: Term) -> u8 {
    match term.tag() {
        tag::REF => kind::VAR,
        tag::ATOM if term == Term::NIL => kind::NIL,
        tag::ATOM => kind::ATOM,
        tag::STR => kind::STRING,
        tag::NUMBER if matches!(terms.view(term), View::Float(_)) => kind::FLOAT,
        tag::INT | tag::NUMBER => kind::INTEGER,
        _ => kind::COMPOUND,
    }
}
