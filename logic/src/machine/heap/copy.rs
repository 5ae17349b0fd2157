//! Copying terms: importing them from the store to the heap, and exporting them back.

use hashbrown::HashMap;

use super::{Heap, Mark};
use crate::term::tag;
use crate::{Atom, Functor, Term, Terms};

/// An export remembers the compounds it has copied once it has met this many, to keep sharing linear.
const MEMO_AFTER: usize = 256;

impl Heap {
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
