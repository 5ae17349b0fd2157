//! Goals as numbers. An atom is a row of tokens: its predicate, then its arguments in prefix order.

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
/// The width of a row in a program whose terms can grow.
const NESTED_WIDTH: usize = 16;

/// The functor and the arguments of a term that has some.
fn compound(terms: &Terms, term: Term) -> Option<(Functor, &[Term])> {
    terms.parts(term).filter(|(_, args)| !args.is_empty())
}

/// The token of each symbol: the special ones, the variables, the functors and the constants, in that order.
pub struct Tokens {
    symbols: SymbolTable,
    /// A width of row that suits the atoms seen.
    width: usize,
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
        Tokens { symbols, width: of_atoms.chain(of_predicates).max().unwrap_or(1) }
    }

    pub fn len(&self) -> usize {
        self.symbols.size()
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The names of the tokens before the functors.
    pub fn special_names() -> Vec<String> {
        let named = ["<pad>", "True", "False", "<more>", "...", "<unknown>"].map(String::from);
        named.into_iter().chain((0..RESERVED.variables).map(|number| format!("_{number}"))).collect()
    }

    pub fn functors(&self) -> impl Iterator<Item = Functor> {
        self.symbols.functors()
    }

    pub fn constants(&self) -> impl Iterator<Item = Term> {
        self.symbols.constants()
    }

    /// Writes an atom into a row of padding, which is not empty. If it is too long, its last token is [`CUT`].
    #[inline]
    pub fn write_atom(&self, terms: &Terms, atom: Atom, row: &mut [i32]) {
        row[0] = self.symbols.functor(atom.functor()) as i32;
        let mut args = terms.args(atom).iter().copied();
        let mut pending = Vec::new();
        let width = row.len();
        for cell in &mut row[1..] {
            let Some(term) = pending.pop().or_else(|| args.next()) else { return };
            *cell = match compound(terms, term) {
                Some((functor, inner)) => {
                    pending.extend(inner.iter().take(width).rev());
                    self.symbols.functor(functor) as i32
                }
                None => self.symbols.leaf(term) as i32,
            };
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
