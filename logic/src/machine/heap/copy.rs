//! Copying terms: importing them from the store to the heap, and exporting them back.

use std::mem::replace;

use super::{Heap, Mark};
use crate::store::Interner;
use crate::term::tag;
use crate::{Atom, Term, Terms};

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
    #[inline(always)]
    fn register(&mut self, variable: Term, fresh: Term) -> Term {
        match self.registers.get_mut(variable.address()) {
            Some(register) if *register != Term::UNSET => return *register,
            Some(register) => *register = fresh,
            None => self.add_register(variable.address(), fresh),
        }
        fresh
    }

    #[inline(never)]
    fn add_register(&mut self, number: usize, value: Term) {
        self.registers.resize(number, Term::UNSET);
        self.registers.push(value);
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
                let start = self.cells.len();
                let imported = self.import_top(terms, term);
                self.import_arguments(terms, start);
                imported
            }
            _ => term,
        }
    }

    /// Like [`Heap::import`], with new variables throughout.
    pub fn import_fresh(&mut self, terms: &Terms, term: Term) -> Term {
        self.clear_registers();
        self.import(terms, term)
    }

    #[inline]
    pub fn import_atom(&mut self, terms: &Terms, atom: Atom) -> Term {
        let start = self.cells.len();
        if atom.0.len() == 1 {
            return Term::atom(atom.functor().name());
        }
        Term::push_all(&mut self.cells, Term::header(atom.functor()), &atom.0[1..]);
        self.import_arguments(terms, start);
        Term::pack(tag::STRUCT, start)
    }

    /// Copies the top level of a stored compound with variables, unless the heap has it already.
    #[inline(always)]
    fn import_top(&mut self, terms: &Terms, stored: Term) -> Term {
        if let Some(imported) = self.imports.find(stored) {
            return imported;
        }
        if self.cells.len() > self.max_cells {
            self.overflowed = true;
            return Term::NIL;
        }
        let (functor, args) = terms.stored(stored);
        let imported = Term::pack(tag::STRUCT, self.cells.len());
        self.fuel -= args.len() as i64;
        Term::push_all(&mut self.cells, Term::header(functor), args);
        self.imports.note(stored, imported);
        imported
    }

    /// Scans the cells that were copied from `start` on, and appends each nested compound in turn.
    #[inline]
    fn import_arguments(&mut self, terms: &Terms, start: usize) {
        let mut at = start + 1;
        while let Some(&cell) = self.cells.get(at) {
            if cell.tag() == tag::VAR {
                self.cells[at] = self.register(cell, Term::pack(tag::REF, at));
            } else if cell.tag() == tag::OPEN {
                self.cells[at] = self.import_top(terms, cell);
            }
            at += 1;
        }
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
        self.exports.cover(self.cells.len());
        self.export_shallow(term).unwrap_or_else(|compound| self.export_compound(&mut terms.interner(), compound))
    }

    #[inline]
    fn number(&mut self, variable: Term) -> Term {
        let numbered = Term::var(self.exported);
        self.exported += 1;
        self.set(variable.address(), numbered);
        numbered
    }

    /// As [`Heap::export`], for many terms under one lock.
    #[inline]
    pub fn export_with(&mut self, interner: &mut Interner, term: Term) -> Term {
        self.exports.cover(self.cells.len());
        self.export_shallow(term).unwrap_or_else(|compound| self.export_compound(interner, compound))
    }

    /// The stored form of a term if that takes no walk, and otherwise the dereferenced compound.
    #[inline(always)]
    fn export_shallow(&mut self, term: Term) -> Result<Term, Term> {
        let term = self.deref(term);
        match term.tag() {
            tag::REF => Ok(self.number(term)),
            tag::STRUCT => self.exports.find(term.address()).ok_or(term),
            _ => Ok(term),
        }
    }

    fn export_compound(&mut self, interner: &mut Interner, root: Term) -> Term {
        self.walk.clear();
        let mut compound = root;
        let mut done = 0;
        'compounds: loop {
            let at = compound.address();
            let functor = self.cells[at].header_functor();
            while done < functor.arity() {
                done += 1;
                match self.export_shallow(self.cells[at + done]) {
                    Ok(stored) => self.results.push(stored),
                    Err(inner) => {
                        self.walk.push((replace(&mut compound, inner), replace(&mut done, 0)));
                        continue 'compounds;
                    }
                }
            }

            self.fuel -= 2 * (1 + done as i64);
            let from = self.results.len() - done;
            let stored = interner.compound(functor, &self.results[from..]);
            self.exports.note(at, stored);
            self.results.truncate(from);
            let Some(parent) = self.walk.pop() else { return stored };
            self.results.push(stored);
            (compound, done) = parent;
        }
    }

    /// A stored copy of one term as it stands.
    pub fn snapshot(&mut self, terms: &Terms, term: Term) -> Term {
        let mark = self.begin_export();
        let stored = self.export(terms, term);
        self.undo(mark);
        stored
    }
}
