//! The symbols of a problem, and terms as flat runs of them.

use hashbrown::{HashMap, HashSet};

/// A symbol's position in its [`Signature`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SymbolId(u32);

impl SymbolId {
    pub const EQUALITY: SymbolId = SymbolId(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A term or an atom is a run of cells in prefix order, so that no walk over it recurses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Cell {
    Variable(u32),
    Symbol(SymbolId),
}

impl Cell {
    pub fn variable(self) -> Option<u32> {
        if let Cell::Variable(number) = self { Some(number) } else { None }
    }

    pub fn symbol(self) -> Option<SymbolId> {
        if let Cell::Symbol(id) = self { Some(id) } else { None }
    }
}

/// The sorts of constant that stand for themselves. Two of one sort differ if their values do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Sort {
    Object,
    Integer,
    Rational,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Predicate,
    Function,
    Value(Sort),
}

/// Why the clausifier made a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Invention {
    /// A Skolem function of an axiom.
    Skolem,
    /// A Skolem function of the negated conjecture.
    Witness,
    /// A predicate that stands for a subformula.
    Definition,
}

#[derive(Clone, Debug)]
pub(crate) struct Symbol {
    /// As TPTP writes it, with any quotes.
    pub name: String,
    pub arity: usize,
    pub kind: Kind,
    pub invention: Option<Invention>,
}

/// Symbols are told apart by name, arity and kind.
#[derive(Clone, Debug)]
pub(crate) struct Signature {
    symbols: Vec<Symbol>,
    ids: HashMap<(String, usize, Kind), SymbolId>,
    names: HashSet<String>,
    /// The latest number in the name of a Skolem function, and in that of a definition.
    invented: [usize; 2],
}

impl Default for Signature {
    fn default() -> Self {
        let mut signature = Signature { symbols: vec![], ids: HashMap::new(), names: HashSet::new(), invented: [0; 2] };
        signature.intern("=", 2, Kind::Predicate);
        signature
    }
}

impl std::ops::Index<SymbolId> for Signature {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.index()]
    }
}

impl Signature {
    pub fn len(&self) -> usize {
        self.symbols.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (0..self.symbols.len() as u32).map(SymbolId)
    }

    pub fn intern(&mut self, name: &str, arity: usize, kind: Kind) -> SymbolId {
        *self.ids.entry((name.into(), arity, kind)).or_insert_with(|| {
            self.names.insert(name.into());
            self.symbols.push(Symbol { name: name.into(), arity, kind, invention: None });
            SymbolId(self.symbols.len() as u32 - 1)
        })
    }

    /// A symbol whose name nothing else has. The whole problem must have been read.
    pub fn invent(&mut self, invention: Invention, arity: usize) -> SymbolId {
        let (stem, kind, count) = match invention {
            Invention::Skolem | Invention::Witness => ("sk", Kind::Function, &mut self.invented[0]),
            Invention::Definition => ("def", Kind::Predicate, &mut self.invented[1]),
        };
        let name = loop {
            *count += 1;
            let name = format!("{stem}{count}");
            if !self.names.contains(&name) {
                break name;
            }
        };
        let id = self.intern(&name, arity, kind);
        self.symbols[id.index()].invention = Some(invention);
        id
    }

    pub fn arity(&self, cell: Cell) -> usize {
        cell.symbol().map_or(0, |id| self[id].arity)
    }

    /// The first term of a run of cells, and what follows it.
    pub fn split_term<'a>(&self, cells: &'a [Cell]) -> (&'a [Cell], &'a [Cell]) {
        let mut length = 0;
        let mut missing = 1;
        while missing > 0 {
            missing = missing - 1 + self.arity(cells[length]);
            length += 1;
        }
        cells.split_at(length)
    }

    /// Appends a term in TPTP syntax.
    pub fn write_term(&self, out: &mut String, cells: &[Cell], variable_name: &impl Fn(u32) -> String) {
        let mut arguments_left: Vec<usize> = Vec::new();
        for &cell in cells {
            match cell {
                Cell::Variable(number) => out.push_str(&variable_name(number)),
                Cell::Symbol(id) => out.push_str(&self[id].name),
            }
            if self.arity(cell) > 0 {
                out.push('(');
                arguments_left.push(self.arity(cell));
                continue;
            }
            while arguments_left.pop_if(|left| *left == 1).is_some() {
                out.push(')');
            }
            if let Some(left) = arguments_left.last_mut() {
                *left -= 1;
                out.push(',');
            }
        }
    }
}
