//! Symbols and clauses as hashes that hold across programs.

use hashbrown::HashMap;
use prooflog_logic::{ClauseId, Symbol, Term, Terms};

use super::Scope;
use super::cells::Cells;
use super::rows::{hash_text, mix};

/// The hashes of a symbol's text.
#[derive(Clone, Copy)]
pub(super) struct Name {
    /// A made-up name such as `sk#3` means nothing in another program, so here it goes without its number.
    pub portable: u64,
    pub whole: u64,
}

/// The names of the symbols met so far, by their index.
#[derive(Default)]
pub(super) struct Names(Vec<Option<Name>>);

impl Names {
    #[inline]
    pub fn of(&mut self, terms: &Terms, symbol: Symbol) -> Name {
        self.0.get(symbol.index()).copied().flatten().unwrap_or_else(|| self.learn(terms, symbol))
    }

    #[cold]
    fn learn(&mut self, terms: &Terms, symbol: Symbol) -> Name {
        let text = terms.text(symbol);
        let numbered = text.rsplit_once('#').filter(|(_, number)| number.parse::<u64>().is_ok());
        let portable = numbered.map_or(text, |(stem, _)| &text[..=stem.len()]);
        let name = Name { portable: mix(0, hash_text(portable)), whole: mix(0, hash_text(text)) };
        if terms.is_kept(Term::atom(symbol)) {
            self.0.resize(self.0.len().max(symbol.index() + 1), None);
            self.0[symbol.index()] = Some(name);
        }
        name
    }
}

/// A clause, up to the names of its variables.
#[derive(Clone, Copy, Default)]
pub(super) struct Signature {
    /// With its symbols.
    pub named: u64,
    /// With each symbol known only by its arity and by where else it occurs.
    pub anonymous: u64,
    /// The symbols of its head.
    pub head_symbols: usize,
    /// The variables that only its body has.
    pub fresh_variables: usize,
}

/// The signatures of the clauses met so far.
#[derive(Default)]
pub(super) struct Signatures {
    known: HashMap<ClauseId, Signature>,
    cells: Cells,
}

impl Signatures {
    /// The signature of a clause. A step that takes none has one of its own.
    pub fn of(&mut self, scope: Scope, names: &mut Names, clause: Option<ClauseId>, limit: usize) -> Signature {
        let Some(id) = clause else { return Signature::default() };
        *self.known.entry(id).or_insert_with(|| {
            let clause = scope.program.clause(id);
            self.cells.read(scope.terms, names, clause.head(), limit);
            let head_symbols = self.cells.symbol_count();
            let head_variables = self.cells.variables().len();
            for atom in clause.body() {
                self.cells.append(scope.terms, names, atom, limit);
            }
            Signature {
                named: self.cells.all().iter().map(|cell| cell.name).fold(0, mix),
                anonymous: self.cells.anonymous_hash(),
                head_symbols,
                fresh_variables: self.cells.variables().len() - head_variables,
            }
        })
    }
}
