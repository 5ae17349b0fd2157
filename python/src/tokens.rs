//! Goals as numbers. An atom is a row of tokens: its predicate, then its arguments in prefix order.

use hashbrown::{HashMap, HashSet};
use prooflog_logic::{Atom, Functor, Goal, Program, Term, Terms};

/// Fills what is unused. It is 0, so a zeroed array is all padding.
pub const PAD: i32 = 0;
pub const TRUE: i32 = 1;
pub const FALSE: i32 = 2;
/// The action that shows the next successors.
pub const MORE: i32 = 3;
/// Stands for the part of a goal or an atom that does not fit.
pub const CUT: i32 = 4;
const UNKNOWN: i32 = 5;
const FIRST_VARIABLE: i32 = 6;
/// Variables are told apart up to this many, by their number in the goal.
const VARIABLES: u32 = 26;
const FIRST_FUNCTOR: i32 = FIRST_VARIABLE + VARIABLES as i32;
/// The width of a row in a program whose terms can grow.
const NESTED_WIDTH: usize = 16;

/// The functor and the arguments of a term that has some.
fn compound(terms: &Terms, term: Term) -> Option<(Functor, &[Term])> {
    terms.parts(term).filter(|(_, args)| !args.is_empty())
}

/// The keys of a table, by their number.
fn in_order<T: Copy>(table: &HashMap<T, i32>) -> impl Iterator<Item = T> {
    let mut entries: Vec<_> = table.iter().map(|(&key, &number)| (number, key)).collect();
    entries.sort_unstable_by_key(|&(number, _)| number);
    entries.into_iter().map(|(_, key)| key)
}

/// The token of each symbol: the special ones, the variables, the functors and the constants, in that order.
#[derive(Default)]
pub struct Tokens {
    functors: HashMap<Functor, i32>,
    constants: HashMap<Term, i32>,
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
        let (functors, constants) = (functors.zip(0..).collect(), constants.zip(0..).collect());
        let (mut tokens, mut seen) = (Tokens { functors, constants, width: 1 }, HashSet::new());
        for &functor in program.predicates() {
            tokens.add_functor(functor);
            tokens.width = tokens.width.max(1 + functor.arity());
        }
        for clause in program.clauses() {
            // A helper runs inside a step, so its body is never part of a goal.
            let visible = program.is_decision(clause.head().functor());
            for atom in [clause.head()].into_iter().chain(clause.body()) {
                tokens.add_atom(program.terms(), atom, visible, &mut seen);
            }
        }
        queries.flat_map(Goal::atoms).for_each(|atom| tokens.add_atom(program.terms(), atom, true, &mut seen));
        tokens
    }

    fn add_functor(&mut self, functor: Functor) {
        let next = self.functors.len() as i32;
        self.functors.entry(functor).or_insert(next);
    }

    fn add_atom(&mut self, terms: &Terms, atom: Atom, visible: bool, seen: &mut HashSet<Term>) {
        self.add_functor(atom.functor());
        let (mut nested, mut pending) = (false, Vec::new());
        let mut args = atom.args().iter().copied();
        while let Some(term) = pending.pop().or_else(|| args.next()) {
            match compound(terms, term) {
                Some((functor, inner)) => {
                    nested = true;
                    if seen.insert(term) {
                        self.add_functor(functor);
                        pending.extend(inner.iter().rev());
                    }
                }
                None if term.as_var().is_some() => {}
                None => {
                    let next = self.constants.len() as i32;
                    self.constants.entry(term).or_insert(next);
                }
            }
        }
        if visible {
            self.width = self.width.max(1 + atom.args().len()).max(if nested { NESTED_WIDTH } else { 0 });
        }
    }

    pub fn len(&self) -> usize {
        self.first_constant() as usize + self.constants.len()
    }

    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    fn first_constant(&self) -> i32 {
        FIRST_FUNCTOR + self.functors.len() as i32
    }

    /// The names of the tokens before the functors.
    pub fn special_names() -> Vec<String> {
        let named = ["<pad>", "True", "False", "<more>", "...", "<unknown>"].map(String::from);
        named.into_iter().chain((0..VARIABLES).map(|number| format!("_{number}"))).collect()
    }

    pub fn functors(&self) -> impl Iterator<Item = Functor> {
        in_order(&self.functors)
    }

    pub fn constants(&self) -> impl Iterator<Item = Term> {
        in_order(&self.constants)
    }

    #[inline]
    fn functor(&self, functor: Functor) -> i32 {
        self.functors.get(&functor).map_or(UNKNOWN, |number| FIRST_FUNCTOR + number)
    }

    #[inline]
    fn leaf(&self, term: Term) -> i32 {
        match term.as_var() {
            Some(number) => FIRST_VARIABLE + number.min(VARIABLES - 1) as i32,
            None => self.constants.get(&term).map_or(UNKNOWN, |number| self.first_constant() + number),
        }
    }

    /// Writes an atom into a row of padding, which is not empty. If it is too long, its last token is [`CUT`].
    #[inline]
    pub fn write_atom(&self, terms: &Terms, atom: Atom, row: &mut [i32]) {
        row[0] = self.functor(atom.functor());
        let (mut args, mut pending, width) = (atom.args().iter().copied(), Vec::new(), row.len());
        for cell in &mut row[1..] {
            let Some(term) = pending.pop().or_else(|| args.next()) else { return };
            *cell = match compound(terms, term) {
                Some((functor, inner)) => {
                    pending.extend(inner.iter().take(width).rev());
                    self.functor(functor)
                }
                None => self.leaf(term),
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
