//! Unification, with the occurs check.

use super::{Heap, compound_parts};
use crate::term::tag;
use crate::{Clause, Term, Terms};

impl Heap {
    /// Calls `visit` on the unbound variables of a term from left to right, until it says true.
    ///
    /// A compound with none is marked closed, so that walking down a long ground list with an occurs
    /// check at every cell is linear and not quadratic.
    pub fn any_variable(&mut self, term: Term, mut visit: impl FnMut(Term) -> bool) -> bool {
        let mut met = 0;
        self.walk.clear();
        self.walk.push((term, 0));
        while let Some((term, met_before)) = self.walk.pop() {
            self.fuel -= 1;
            let term = self.deref(term);
            let at = term.address();
            match term.tag() {
                _ if self.fuel < 0 => return true,
                tag::REF if visit(term) => return true,
                tag::REF => met += 1,
                tag::STRUCT if self.cells[at].tag() == tag::FUNCTOR => {
                    self.walk.push((term.retag(tag::CLOSED), met));
                    let args = &self.cells[at + 1..][..self.cells[at].header_functor().arity()];
                    self.walk.extend(args.iter().rev().filter(|arg| !arg.is_ground()).map(|&arg| (arg, 0)));
                }
                tag::CLOSED if met == met_before => self.set(at, self.cells[at].retag(tag::CLOSED)),
                _ => {}
            }
        }
        false
    }

    /// Binds an unbound variable to a dereferenced term that is not the variable itself.
    #[inline]
    fn bind(&mut self, variable: Term, value: Term) -> bool {
        match value.tag() {
            tag::STRUCT if self.any_variable(value, |inside| inside == variable) => return false,
            // Newer points to older, so that chains stay short and the older keeps its place in the order.
            tag::REF if value.address() > variable.address() => self.set(value.address(), variable),
            _ => self.set(variable.address(), value),
        }
        true
    }

    /// Unifies two heap terms, with the occurs check. A failure may leave bindings to undo.
    #[inline]
    pub fn unify(&mut self, terms: &Terms, left: Term, right: Term) -> bool {
        let (left, right) = (self.deref(left), self.deref(right));
        match (left.tag(), right.tag()) {
            _ if left == right => true,
            (tag::REF, _) => self.bind(left, right),
            (_, tag::REF) => self.bind(right, left),
            (tag::STRUCT, tag::STRUCT | tag::GROUND) | (tag::GROUND, tag::STRUCT) => {
                self.unify_args(terms, left, right)
            }
            _ => false,
        }
    }

    fn unify_args(&mut self, terms: &Terms, left: Term, right: Term) -> bool {
        let mut next = Some((left, right));
        while let Some((left, right)) = next {
            self.fuel -= 1;
            let left = self.deref(left);
            let right = self.deref(right);
            let unified = match (left.tag(), right.tag()) {
                _ if left == right => true,
                (tag::REF, _) => self.bind(left, right),
                (_, tag::REF) => self.bind(right, left),
                _ => self.fuel >= 0 && self.push_argument_pairs(terms, left, right),
            };
            if !unified {
                self.pairs.clear();
                return false;
            }
            next = self.pairs.pop();
        }
        true
    }

    /// Whether two heap terms are the same, variables included.
    #[inline]
    pub fn identical(&mut self, terms: &Terms, left: Term, right: Term) -> bool {
        let mut next = Some((left, right));
        while let Some((left, right)) = next {
            self.fuel -= 1;
            let left = self.deref(left);
            let right = self.deref(right);
            if left != right && (self.fuel < 0 || !self.push_argument_pairs(terms, left, right)) {
                self.pairs.clear();
                return false;
            }
            next = self.pairs.pop();
        }
        true
    }

    /// Adds the pairs of arguments of two different dereferenced terms to `pairs`. False if they cannot be equal
    /// by way of their arguments.
    #[inline]
    fn push_argument_pairs(&mut self, terms: &Terms, left: Term, right: Term) -> bool {
        if !matches!((left.tag(), right.tag()), (tag::STRUCT, tag::STRUCT | tag::GROUND) | (tag::GROUND, tag::STRUCT)) {
            return false;
        }
        let (left_functor, lefts) = compound_parts(&self.cells, terms, left);
        let (right_functor, rights) = compound_parts(&self.cells, terms, right);
        if left_functor == right_functor {
            self.pairs.extend(lefts.iter().copied().zip(rights.iter().copied()).rev());
        }
        left_functor == right_functor
    }

    /// Unifies a renamed copy of the clause's head with a dereferenced atom, building only what a
    /// variable of the atom gets bound to. The registers then hold the clause's variables.
    #[inline]
    pub fn unify_head(&mut self, terms: &Terms, clause: Clause, atom: Term) -> bool {
        self.clear_registers();
        self.registers.resize(clause.variable_count(), Term::UNSET);
        for (position, &pattern) in clause.head().args().iter().enumerate() {
            let mut next = Some((pattern, self.arg(terms, atom, position)));
            while let Some((pattern, term)) = next {
                if !self.unify_pattern(terms, pattern, term) {
                    self.patterns.clear();
                    return false;
                }
                next = self.patterns.pop();
            }
        }
        true
    }

    #[inline]
    fn unify_pattern(&mut self, terms: &Terms, pattern: Term, term: Term) -> bool {
        let term = self.deref(term);
        match (pattern.tag(), term.tag()) {
            (tag::VAR, _) if self.registers[pattern.address()] == Term::UNSET => {
                self.registers[pattern.address()] = term;
                true
            }
            (tag::OPEN, tag::STRUCT | tag::GROUND) => {
                let (functor, patterns) = terms.stored(pattern);
                let same = self.key(terms, term) == Some(Term::header(functor));
                for (position, &pattern) in patterns.iter().enumerate().rev().filter(|_| same) {
                    self.patterns.push((pattern, self.arg(terms, term, position)));
                }
                self.fuel -= patterns.len() as i64;
                // If the head unifies, the term is this pattern's instance, and the body need not build another.
                self.imports.note(pattern, term);
                same
            }
            (tag::OPEN, tag::ATOM | tag::INT | tag::STR | tag::NUMBER) => false,
            _ => {
                let built = self.import(terms, pattern);
                self.unify(terms, term, built)
            }
        }
    }
}
