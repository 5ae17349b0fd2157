//! An atom written out as a run of symbols and variables.

use hashbrown::HashMap;
use prooflog_logic::{Atom, Symbol, Term, Terms, View};

use super::names::{Name, Names};
use super::rows::{hash_text, key, mix};

/// One symbol, number or variable of an atom.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// A hash that holds across programs. For a variable, it is of its rank among the atom's variables.
    pub name: u64,
    /// A hash that tells apart all that differs within one program.
    pub identity: u64,
    pub arity: u32,
    /// For a variable, its rank by first occurrence.
    pub variable: Option<u32>,
    /// The cell whose argument it is, and which argument, from 0.
    pub parent: u32,
    pub position: u32,
    /// The predicate is at depth 0.
    pub depth: u32,
}

/// A term that has yet to be written out, with its place.
struct Pending {
    term: Term,
    parent: u32,
    position: u32,
    depth: u32,
}

/// A variable of the atoms read.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    /// Its number in the goal or clause.
    pub number: u32,
    pub occurrences: u32,
}

/// The cells of atoms, each term before its arguments.
#[derive(Default)]
pub(super) struct Cells {
    cells: Vec<Cell>,
    variables: Vec<Variable>,
    /// The rank of each variable number, which holds only if `variables` agrees.
    ranks: Vec<u32>,
    pending: Vec<Pending>,
    first_occurrences: HashMap<u64, u64>,
}

impl Cells {
    pub fn all(&self) -> &[Cell] {
        &self.cells
    }

    /// The distinct variables, by rank.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// A variable by whether it occurs twice, and a symbol by its name or else by its arity.
    #[inline]
    pub fn label(&self, cell: &Cell, named: bool) -> u64 {
        match cell.variable {
            Some(rank) => !u64::from(self.variables[rank as usize].occurrences > 1),
            None if named => cell.name,
            None => cell.arity.into(),
        }
    }

    pub fn symbol_count(&self) -> usize {
        self.cells.iter().filter(|cell| cell.variable.is_none()).count()
    }

    /// Writes out up to `limit` cells of an atom, in place of what was here.
    #[inline]
    pub fn read(&mut self, terms: &Terms, names: &mut Names, atom: Atom, limit: usize) {
        self.cells.clear();
        self.variables.clear();
        self.append(terms, names, atom, limit);
    }

    /// Writes out one more atom, which shares its variables with those before.
    pub fn append(&mut self, terms: &Terms, names: &mut Names, atom: Atom, limit: usize) {
        let end = self.cells.len().saturating_add(limit);
        let top = Pending { term: Term::NIL, parent: self.cells.len() as u32, position: 0, depth: 0 };
        self.pending.clear();
        self.push_symbol(terms, names, atom.functor().name(), terms.args(atom), &top);
        while self.cells.len() < end
            && let Some(at) = self.pending.pop()
        {
            match terms.view(at.term) {
                View::Var(number) => self.push_variable(number, &at),
                View::Atom(symbol) => self.push_symbol(terms, names, symbol, &[], &at),
                View::Compound(symbol, args) => self.push_symbol(terms, names, symbol, args, &at),
                View::Int(value) => self.push_value(key("integer", [value as u64]), &at),
                View::Big(value) => self.push_value(key("big", [hash_text(&value.to_string())]), &at),
                View::Float(value) => self.push_value(key("float", [value.to_bits()]), &at),
                View::Str(text) => self.push_value(key("string", [hash_text(text)]), &at),
            }
        }
    }

    #[inline]
    fn push(&mut self, name: u64, identity: u64, arity: usize, variable: Option<u32>, at: &Pending) {
        let &Pending { parent, position, depth, .. } = at;
        self.cells.push(Cell { name, identity, arity: arity as u32, variable, parent, position, depth });
    }

    fn push_value(&mut self, name: u64, at: &Pending) {
        self.push(name, name, 0, None, at);
    }

    #[inline]
    fn push_symbol(&mut self, terms: &Terms, names: &mut Names, symbol: Symbol, args: &[Term], at: &Pending) {
        let parent = self.cells.len() as u32;
        let Name { portable, whole } = names.of(terms, symbol);
        let arity = args.len() as u64;
        self.push(portable.wrapping_add(arity), whole.wrapping_add(arity), args.len(), None, at);
        for (position, &term) in args.iter().enumerate().rev() {
            self.pending.push(Pending { term, parent, position: position as u32, depth: at.depth + 1 });
        }
    }

    #[inline]
    fn push_variable(&mut self, number: u32, at: &Pending) {
        if self.ranks.len() <= number as usize {
            self.ranks.resize(number as usize + 1, 0);
        }
        let rank = &mut self.ranks[number as usize];
        match self.variables.get_mut(*rank as usize).filter(|known| known.number == number) {
            Some(known) => known.occurrences += 1,
            None => {
                *rank = self.variables.len() as u32;
                self.variables.push(Variable { number, occurrences: 1 });
            }
        }
        let rank = *rank;
        self.push(!u64::from(rank), !u64::from(rank), 0, Some(rank), at);
    }

    /// A hash that variants share, and nothing else of this program.
    #[inline]
    pub fn identity(&self) -> u64 {
        self.cells.iter().map(|cell| cell.identity).fold(0, mix)
    }

    /// A hash that no consistent renaming of the symbols changes.
    pub fn anonymous_hash(&mut self) -> u64 {
        self.first_occurrences.clear();
        let mut hash = 0;
        for (at, cell) in (0..).zip(&self.cells) {
            let first = *self.first_occurrences.entry(cell.identity).or_insert(at);
            hash = mix(mix(hash, first), cell.variable.map_or(cell.arity.into(), |_| u64::MAX));
        }
        hash
    }
}
