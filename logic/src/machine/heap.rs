//! Terms under construction: unification, and copying between the heap and the store.

use hashbrown::HashMap;

use crate::term::tag;
use crate::{Atom, Clause, Functor, Symbol, Term, Terms};

/// An export remembers the compounds it has copied once it has met this many, to keep sharing linear.
const MEMO_AFTER: usize = 256;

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
    /// What each numbered variable stands for while stored terms are imported.
    pub registers: Vec<Term>,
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

impl Heap {
    /// A heap for work on stored terms that is linear in their written size.
    pub fn unbounded() -> Self {
        Heap { fuel: i64::MAX, max_cells: usize::MAX, ..Heap::default() }
    }

    /// Renumbers the variables of stored cells by first occurrence, and gives each one's old number.
    pub fn renumber(terms: &Terms, cells: &mut [Term]) -> Vec<u32> {
        let mut heap = Heap::unbounded();
        let mut open: Vec<_> = cells.iter_mut().filter(|cell| matches!(cell.tag(), tag::VAR | tag::OPEN)).collect();
        open.iter_mut().for_each(|cell| **cell = heap.import(terms, **cell));
        open.iter_mut().for_each(|cell| **cell = heap.export(terms, **cell));
        let mut old_numbers = vec![0; heap.exported as usize];
        for (old, &register) in heap.registers.iter().enumerate() {
            if let Some(new) = heap.deref(register).as_var() {
                old_numbers[new as usize] = old as u32;
            }
        }
        old_numbers
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.trail.clear();
        self.registers.clear();
        self.overflowed = false;
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.trail[..])
    }

    /// Whether `cells` more fit. If not, the run is over.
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
    }

    #[inline]
    pub fn variable(&mut self) -> Term {
        let variable = Term::pack(tag::REF, self.cells.len());
        self.cells.push(variable);
        variable
    }

    pub fn compound(&mut self, name: Symbol, args: &[Term]) -> Term {
        if args.is_empty() {
            return Term::atom(name);
        }
        let term = Term::pack(tag::STRUCT, self.cells.len());
        self.cells.push(Term::header(Functor::new(name, args.len())));
        self.cells.extend(args);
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
    #[inline]
    pub fn parts<'a>(&'a self, terms: &'a Terms, term: Term) -> Option<(Functor, &'a [Term])> {
        if term.tag() != tag::STRUCT {
            return terms.parts(term);
        }
        let (at, functor) = (term.address() + 1, self.cells[term.address()].header_functor());
        Some((functor, &self.cells[at..at + functor.arity()]))
    }

    /// The dereferenced argument of a dereferenced compound.
    #[inline]
    pub fn arg(&self, terms: &Terms, term: Term, position: usize) -> Term {
        match term.tag() {
            tag::STRUCT => self.deref(self.cells[term.address() + 1 + position]),
            _ => terms.stored(term).1[position],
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
        let mut pairs = std::mem::take(&mut self.pairs);
        pairs.push((left, right));
        let mut unified = true;
        while let Some((left, right)) = pairs.pop().filter(|_| unified) {
            self.fuel -= 1;
            let (left, right) = (self.deref(left), self.deref(right));
            let on_heap = left != right && (left.tag() == tag::STRUCT || right.tag() == tag::STRUCT);
            unified = match (self.parts(terms, left), self.parts(terms, right)) {
                (Some((f, lefts)), Some((g, rights))) if on_heap => {
                    pairs.extend(lefts.iter().copied().zip(rights.iter().copied()).rev());
                    f == g && self.fuel >= 0
                }
                _ => self.unify(terms, left, right),
            };
        }
        pairs.clear();
        self.pairs = pairs;
        unified
    }

    /// Unifies a renamed copy of the clause's head with a dereferenced atom, building only what a
    /// variable of the atom gets bound to. The registers then hold the clause's variables.
    #[inline]
    pub fn unify_head(&mut self, terms: &Terms, clause: Clause, atom: Term) -> bool {
        self.registers.clear();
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
                same
            }
            (tag::OPEN, tag::ATOM | tag::INT | tag::STR | tag::NUMBER) => false,
            _ => {
                let built = self.import(terms, pattern);
                self.unify(terms, term, built)
            }
        }
    }

    /// The register of a numbered variable, which becomes `fresh` at its first occurrence.
    #[inline]
    fn register(&mut self, variable: Term, fresh: Term) -> Term {
        let number = variable.address();
        if number >= self.registers.len() {
            self.registers.resize(number + 1, Term::UNSET);
        }
        if self.registers[number] == Term::UNSET {
            self.registers[number] = fresh;
        }
        self.registers[number]
    }

    /// Builds a stored term on the heap, with the registers for its variables. Ground parts are shared.
    #[inline]
    pub fn import(&mut self, terms: &Terms, term: Term) -> Term {
        match term.tag() {
            tag::VAR => {
                let fresh = Term::pack(tag::REF, self.cells.len());
                let value = self.register(term, fresh);
                if value == fresh { self.variable() } else { value }
            }
            tag::OPEN => {
                let (functor, args) = terms.stored(term);
                self.import_compound(terms, functor, args)
            }
            _ => term,
        }
    }

    /// Like [`Heap::import`], with new variables throughout.
    pub fn import_fresh(&mut self, terms: &Terms, term: Term) -> Term {
        self.registers.clear();
        self.import(terms, term)
    }

    #[inline]
    pub fn import_atom(&mut self, terms: &Terms, atom: Atom) -> Term {
        match atom.args() {
            [] => Term::atom(atom.functor().name()),
            args => self.import_compound(terms, atom.functor(), args),
        }
    }

    /// Copies the top level, then scans the new cells and appends each nested compound in turn.
    #[inline]
    fn import_compound(&mut self, terms: &Terms, functor: Functor, args: &[Term]) -> Term {
        let start = self.cells.len();
        self.cells.push(Term::header(functor));
        self.cells.extend_from_slice(args);
        let mut at = start + 1;
        while let Some(&cell) = self.cells.get(at) {
            match cell.tag() {
                tag::VAR => self.cells[at] = self.register(cell, Term::pack(tag::REF, at)),
                tag::OPEN if !self.has_room(0) => self.cells[at] = Term::NIL,
                tag::OPEN => {
                    let (functor, args) = terms.stored(cell);
                    self.cells[at] = self.compound(functor.name(), args);
                    self.fuel -= args.len() as i64;
                }
                _ => {}
            }
            at += 1;
        }
        Term::pack(tag::STRUCT, start)
    }

    /// Starts numbering exported variables from 0. Undoing to the mark unbinds them from their numbers.
    #[inline]
    pub fn begin_export(&mut self) -> Mark {
        self.exported = 0;
        self.mark()
    }

    /// A heap term as a stored one, numbering each variable at its first occurrence.
    #[inline]
    pub fn export(&mut self, terms: &Terms, term: Term) -> Term {
        let term = self.deref(term);
        match term.tag() {
            tag::REF => self.number(term),
            tag::STRUCT => self.export_compound(terms, term),
            _ => term,
        }
    }

    #[inline]
    fn number(&mut self, variable: Term) -> Term {
        let numbered = Term::var(self.exported);
        self.exported += 1;
        self.set(variable.address(), numbered);
        numbered
    }

    fn export_compound(&mut self, terms: &Terms, term: Term) -> Term {
        let (mut memo, mut met) = (HashMap::new(), 0);
        self.walk.clear();
        self.walk.push((term, 0));
        while let Some(&mut (compound, ref mut done)) = self.walk.last_mut() {
            let (at, position) = (compound.address(), *done);
            let functor = self.cells[at].header_functor();
            *done += 1;
            self.fuel -= 2;
            if position == functor.arity() {
                let from = self.results.len() - position;
                let stored = terms.compound(functor.name(), &self.results[from..]);
                self.results.truncate(from);
                self.results.push(stored);
                self.walk.pop();
                met += 1;
                if met > MEMO_AFTER {
                    memo.insert(compound, stored);
                }
                continue;
            }
            let arg = self.deref(self.cells[at + 1 + position]);
            let stored = match arg.tag() {
                tag::REF => self.number(arg),
                tag::STRUCT if !memo.contains_key(&arg) => {
                    self.walk.push((arg, 0));
                    continue;
                }
                tag::STRUCT => memo[&arg],
                _ => arg,
            };
            self.results.push(stored);
        }
        self.results.pop().expect("the walk leaves its root")
    }

    /// A stored copy of one term as it stands.
    pub fn snapshot(&mut self, terms: &Terms, term: Term) -> Term {
        let mark = self.begin_export();
        let stored = self.export(terms, term);
        self.undo(mark);
        stored
    }
}
