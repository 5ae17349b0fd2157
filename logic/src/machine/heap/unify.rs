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
            self.visit();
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
        self.all_pairs(terms, left, right, |heap, left, right| match (left.tag(), right.tag()) {
            (tag::REF, _) => heap.bind(left, right),
            (_, tag::REF) => heap.bind(right, left),
            _ => false,
        })
    }

    /// Whether two heap terms are the same, variables included.
    #[inline]
    pub fn identical(&mut self, terms: &Terms, left: Term, right: Term) -> bool {
        self.all_pairs(terms, left, right, |_, _, _| false)
    }

    /// Walks two terms side by side, from left to right. Whether their functors agree, and `reconcile` accepts each
    /// pair of different dereferenced subterms that are not both compounds.
    #[inline(always)]
    fn all_pairs(
        &mut self,
        terms: &Terms,
        mut left: Term,
        mut right: Term,
        reconcile: impl Fn(&mut Self, Term, Term) -> bool,
    ) -> bool {
        loop {
            self.visit();
            left = self.deref(left);
            right = self.deref(right);
            if left != right {
                let is_compound = |term: Term| term.tag() == tag::STRUCT || term.tag() == tag::GROUND;
                // Different stored terms differ.
                if is_compound(left) && is_compound(right) && !(left.is_ground() && right.is_ground()) {
                    let (left_functor, lefts) = compound_parts(&self.cells, terms, left);
                    let (right_functor, rights) = compound_parts(&self.cells, terms, right);
                    if left_functor != right_functor || self.fuel < 0 {
                        break;
                    }
                    (1..lefts.len()).rev().for_each(|position| self.pairs.push((lefts[position], rights[position])));
                    left = lefts[0];
                    right = rights[0];
                    continue;
                }
                if !reconcile(self, left, right) {
                    break;
                }
            }
            let Some(next) = self.pairs.pop() else { return true };
            (left, right) = next;
        }
        self.pairs.clear();
        false
    }

    /// Unifies a renamed copy of the clause's head with a dereferenced atom, building only what a
    /// variable of the atom gets bound to. The registers then hold the clause's variables.
    #[inline]
    pub fn unify_head(&mut self, terms: &Terms, clause: Clause, atom: Term) -> bool {
        self.clear_registers();
        self.registers.resize(clause.variable_count(), Term::UNSET);
        let patterns = clause.head().args();
        (0..patterns.len())
            .all(|position| self.unify_pattern(terms, patterns[position], self.arg(terms, atom, position)))
    }

    #[inline(always)]
    fn unify_pattern(&mut self, terms: &Terms, mut pattern: Term, mut term: Term) -> bool {
        loop {
            term = self.deref(term);
            if pattern.tag() == tag::VAR && self.registers[pattern.address()] == Term::UNSET {
                self.registers[pattern.address()] = term;
            } else if pattern.tag() == tag::OPEN && term.tag() != tag::REF {
                if term.tag() != tag::STRUCT && term.tag() != tag::GROUND {
                    break;
                }
                let (functor, patterns) = terms.stored(pattern);
                let (found, args) = compound_parts(&self.cells, terms, term);
                self.fuel -= patterns.len() as i64;
                if found != functor {
                    break;
                }
                // If the head unifies, the term is this pattern's instance, and the body need not build another.
                self.imports.note(pattern, term);
                (1..args.len()).rev().for_each(|position| self.patterns.push((patterns[position], args[position])));
                pattern = patterns[0];
                term = args[0];
                continue;
            } else if (pattern != term || !pattern.is_ground()) && !self.unify_built(terms, pattern, term) {
                break;
            }
            let Some(next) = self.patterns.pop() else { return true };
            (pattern, term) = next;
        }
        self.patterns.clear();
        false
    }

    #[inline(never)]
    fn unify_built(&mut self, terms: &Terms, pattern: Term, term: Term) -> bool {
        let built = self.import(terms, pattern);
        self.unify(terms, term, built)
    }
}
