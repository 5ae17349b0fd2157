//! Numbers for the symbols of goals, by which a network looks up their embeddings.

use hashbrown::{HashMap, HashSet};
use prooflog_logic::{Functor, Goal, Program, Term};

/// The numbers that come before those of a program's own symbols. The caller may use the gaps as it likes.
#[derive(Clone, Copy, Debug)]
pub struct ReservedSymbols {
    /// Stands for every symbol that the table lacks.
    pub unknown: u32,
    /// Stands for a goal's first variable.
    pub first_variable: u32,
    /// How many variables are told apart. Later ones share the last number.
    pub variables: u32,
}

/// Numbers the reserved symbols, then the functors and then the constants, each kind in order of first mention.
#[derive(Clone, Debug)]
pub struct SymbolTable {
    reserved: ReservedSymbols,
    functors: HashMap<Functor, u32>,
    constants: HashMap<Term, u32>,
}

/// The keys of a table, by their number.
fn in_order<T: Copy>(table: &HashMap<T, u32>) -> impl Iterator<Item = T> {
    let mut entries: Vec<_> = table.iter().map(|(&key, &number)| (number, key)).collect();
    entries.sort_unstable_by_key(|&(number, _)| number);
    entries.into_iter().map(|(_, key)| key)
}

impl SymbolTable {
    /// A table with no functor and no constant.
    pub fn new(reserved: ReservedSymbols) -> Self {
        SymbolTable { reserved, functors: HashMap::new(), constants: HashMap::new() }
    }

    /// Adds a predicate or function symbol, unless it is known.
    pub fn add_functor(&mut self, functor: Functor) {
        let next = self.functors.len() as u32;
        self.functors.entry(functor).or_insert(next);
    }

    /// Adds a constant, unless it is known.
    pub fn add_constant(&mut self, constant: Term) {
        let next = self.constants.len() as u32;
        self.constants.entry(constant).or_insert(next);
    }

    /// Adds the symbols of the clauses and then of the queries, but none of a term for which `leave_out` holds.
    pub fn add_program<'a>(
        &mut self,
        program: &'a Program,
        queries: impl Iterator<Item = Goal<'a>>,
        leave_out: &dyn Fn(Term) -> bool,
    ) {
        let of_clauses = program.clauses().flat_map(|clause| [clause.head()].into_iter().chain(clause.body()));
        let mut compounds = HashSet::new();
        let mut pending: Vec<Term> = Vec::new();
        for atom in of_clauses.chain(queries.flat_map(Goal::atoms)) {
            self.add_functor(atom.functor());
            pending.extend(atom.args().iter().rev());
            while let Some(term) = pending.pop() {
                match program.terms().parts(term) {
                    _ if term.as_var().is_some() || leave_out(term) => {}
                    Some((functor, args @ [_, ..])) if compounds.insert(term) => {
                        self.add_functor(functor);
                        pending.extend(args.iter().rev());
                    }
                    Some((_, [_, ..])) => {}
                    _ => self.add_constant(term),
                }
            }
        }
    }

    /// One more than the highest number.
    pub fn size(&self) -> usize {
        self.first_constant() + self.constants.len()
    }

    #[inline]
    fn first_functor(&self) -> u32 {
        self.reserved.first_variable + self.reserved.variables
    }

    /// The number of the first constant.
    #[inline]
    pub fn first_constant(&self) -> usize {
        self.first_functor() as usize + self.functors.len()
    }

    /// The number of a predicate or function symbol.
    #[inline]
    pub fn functor(&self, functor: Functor) -> u32 {
        self.functors.get(&functor).map_or(self.reserved.unknown, |nth| self.first_functor() + nth)
    }

    /// The number of a variable or a constant.
    #[inline]
    pub fn leaf(&self, term: Term) -> u32 {
        let ReservedSymbols { unknown, first_variable, variables } = self.reserved;
        match term.as_var() {
            Some(nth) => first_variable + nth.min(variables - 1),
            None => self.constants.get(&term).map_or(unknown, |nth| self.first_constant() as u32 + nth),
        }
    }

    /// The functors, by their number.
    pub fn functors(&self) -> impl Iterator<Item = Functor> {
        in_order(&self.functors)
    }

    /// The constants, by their number.
    pub fn constants(&self) -> impl Iterator<Item = Term> {
        in_order(&self.constants)
    }
}
