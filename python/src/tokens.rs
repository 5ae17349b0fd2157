//! Goals as numbers. An atom is a row of tokens: its predicate, then its arguments in prefix order.

use std::hash::Hash;
use std::sync::Arc;

use hashbrown::HashMap;
use prooflog_env::{ReservedSymbols, SymbolTable};
use prooflog_logic::{Atom, Functor, Goal, Program, Term, Terms};

/// Fills what is unused. It is 0, so a zeroed array is all padding.
pub const PAD: i32 = 0;
pub const TRUE: i32 = 1;
pub const FALSE: i32 = 2;
/// The action that shows the next successors.
pub const MORE: i32 = 3;
/// Stands for the part of a goal or an atom that does not fit.
pub const CUT: i32 = 4;
const RESERVED: ReservedSymbols = ReservedSymbols { unknown: 5, first_variable: 6, variables: 26 };
const FIRST_FUNCTOR: usize = (RESERVED.first_variable + RESERVED.variables) as usize;
/// The width of a row in a program whose terms can grow.
const NESTED_WIDTH: usize = 16;

/// The functor and the arguments of a term that has some.
fn compound(terms: &Terms, term: Term) -> Option<(Functor, &[Term])> {
    terms.parts(term).filter(|(_, args)| !args.is_empty())
}

/// Numbers by first mention.
struct Numbering<T>(HashMap<T, usize>);

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering(HashMap::new())
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn add(&mut self, name: T) {
        let next = self.0.len();
        self.0.entry(name).or_insert(next);
    }

    fn in_order(&self) -> Vec<T> {
        let mut entries: Vec<_> = self.0.iter().collect();
        entries.sort_unstable_by_key(|&(_, number)| number);
        entries.into_iter().map(|(name, _)| name.clone()).collect()
    }
}

/// The name and arity of each functor, and the name of each constant, in the order of their tokens.
pub type Names = (Vec<(String, usize)>, Vec<String>);

/// The symbols of many programs, known by their text.
#[derive(Default)]
pub struct SharedSymbols {
    functors: Numbering<(String, usize)>,
    constants: Numbering<String>,
    width: usize,
}

impl SharedSymbols {
    pub fn add(&mut self, terms: &Terms, tokens: &Tokens) {
        let (functors, constants) = tokens.names(terms);
        functors.into_iter().for_each(|functor| self.functors.add(functor));
        constants.into_iter().for_each(|constant| self.constants.add(constant));
        self.width = self.width.max(tokens.width);
    }
}

/// The token of each symbol: the special ones, the variables, the functors and the constants, in that order.
pub struct Tokens {
    symbols: SymbolTable,
    /// A width of row that suits the atoms seen.
    width: usize,
    /// If the tokens are those of many programs: their symbols, and the token for each number of `symbols`.
    shared: Option<(Arc<SharedSymbols>, Vec<i32>)>,
}

impl Tokens {
    /// Numbers symbols by first mention: the given ones, then the program's, then those of the queries.
    pub fn new<'a>(
        program: &'a Program,
        functors: impl Iterator<Item = Functor>,
        constants: impl Iterator<Item = Term>,
        queries: impl Iterator<Item = Goal<'a>>,
    ) -> Self {
        let queries: Vec<_> = queries.collect();
        let mut symbols = SymbolTable::new(RESERVED);
        functors.chain(program.predicates().iter().copied()).for_each(|functor| symbols.add_functor(functor));
        constants.for_each(|constant| symbols.add_constant(constant));
        symbols.add_program(program, queries.iter().copied(), &|_| false);

        // A helper runs inside a step, so its body is never part of a goal.
        let decisions = program.clauses().filter(|clause| program.is_decision(clause.head().functor()));
        let visible = decisions.flat_map(|clause| [clause.head()].into_iter().chain(clause.body()));
        let width_of = |atom: Atom| {
            let is_nested = atom.args().iter().any(|&arg| compound(program.terms(), arg).is_some());
            (1 + atom.args().len()).max(if is_nested { NESTED_WIDTH } else { 0 })
        };
        let of_atoms = visible.chain(queries.into_iter().flat_map(Goal::atoms)).map(width_of);
        let of_predicates = program.predicates().iter().map(|functor| 1 + functor.arity());
        Tokens { symbols, width: of_atoms.chain(of_predicates).max().unwrap_or(1), shared: None }
    }

    /// The same symbols with the tokens of a table to which they have been added.
    pub fn shared(self, terms: &Terms, table: Arc<SharedSymbols>) -> Self {
        let (functors, constants) = self.names(terms);
        let first_constant = FIRST_FUNCTOR + table.functors.0.len();
        let functors = functors.iter().map(|functor| FIRST_FUNCTOR + table.functors.0[functor]);
        let constants = constants.iter().map(|constant| first_constant + table.constants.0[constant]);
        let tokens = (0..FIRST_FUNCTOR).chain(functors).chain(constants).map(|token| token as i32).collect();
        Tokens { symbols: self.symbols, width: table.width, shared: Some((table, tokens)) }
    }

    pub fn len(&self) -> usize {
        match &self.shared {
            Some((table, _)) => FIRST_FUNCTOR + table.functors.0.len() + table.constants.0.len(),
            None => self.symbols.size(),
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The names of the tokens before the functors.
    pub fn special_names() -> Vec<String> {
        let named = ["<pad>", "True", "False", "<more>", "...", "<unknown>"].map(String::from);
        named.into_iter().chain((0..RESERVED.variables).map(|number| format!("_{number}"))).collect()
    }

    pub fn names(&self, terms: &Terms) -> Names {
        if let Some((table, _)) = &self.shared {
            return (table.functors.in_order(), table.constants.in_order());
        }
        let functors = self.symbols.functors().map(|functor| (terms.text(functor.name()).into(), functor.arity()));
        (functors.collect(), self.symbols.constants().map(|term| terms.spelling(term)).collect())
    }

    #[inline]
    fn token(&self, number: u32) -> i32 {
        self.shared.as_ref().map_or(number as i32, |(_, tokens)| tokens[number as usize])
    }

    /// Writes an atom into a row of padding, which is not empty. If it is too long, its last token is [`CUT`].
    ///
    /// A term whose functor is unknown is one token, since nothing would say where its arguments end.
    #[inline]
    pub fn write_atom(&self, terms: &Terms, atom: Atom, row: &mut [i32]) {
        row[0] = self.token(self.symbols.functor(atom.functor()));
        let mut args = terms.args(atom).iter().copied();
        let mut pending = Vec::new();
        let width = row.len();
        for cell in &mut row[1..] {
            let Some(term) = pending.pop().or_else(|| args.next()) else { return };
            *cell = self.token(match compound(terms, term) {
                Some((functor, inner)) => {
                    let number = self.symbols.functor(functor);
                    if number != RESERVED.unknown {
                        pending.extend(inner.iter().take(width).rev());
                    }
                    number
                }
                None => self.symbols.leaf(term),
            });
        }
        if !pending.is_empty() || args.next().is_some() {
            row[width - 1] = CUT;
        }
    }

    /// Writes a goal into rows of padding. If it has too many atoms, the last row is [`CUT`].
    #[inline]
    pub fn write_goal(&self, terms: &Terms, goal: Goal, rows: &mut [i32], width: usize) {
        let mut atoms = goal.atoms();
        if goal.is_true() {
            rows[0] = TRUE;
        }
        rows.chunks_exact_mut(width).zip(&mut atoms).for_each(|(row, atom)| self.write_atom(terms, atom, row));
        if atoms.next().is_some() {
            let last = rows.len() - width;
            rows[last..].fill(PAD);
            rows[last] = CUT;
        }
    }
}
