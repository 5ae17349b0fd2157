//! Which row of the embedding table stands for which symbol.

use hashbrown::{HashMap, HashSet};
use prooflog_logic::{Atom, Functor, Goal, Program, Term};
use serde::{Deserialize, Serialize};

use crate::{Error, RUN_FORMAT, Result, Run};

const FILE: &str = "symbols.json";
/// Variables are told apart up to this many, by their number in the goal.
const VARIABLES: u32 = 8;

/// The stored form: the rows in order, which are the special ones, the functors and the constants.
#[derive(PartialEq, Serialize, Deserialize)]
struct Stored {
    format: u32,
    special: Vec<String>,
    functors: Vec<String>,
    constants: Vec<String>,
}

/// A row for each functor and constant of a program and its training queries. All others share one.
pub(crate) struct SymbolTable {
    functors: HashMap<Functor, u32>,
    constants: HashMap<Term, u32>,
}

impl SymbolTable {
    const UNKNOWN: u32 = 0;
    pub const TRUE: u32 = 1;
    pub const FALSE: u32 = 2;
    const FIRST_VARIABLE: u32 = 3;
    const SPECIAL: u32 = Self::FIRST_VARIABLE + VARIABLES;

    /// Numbers the symbols in order of first mention, leaving out terms for which `is_external` holds.
    pub fn new<'a>(
        program: &'a Program,
        queries: impl Iterator<Item = Goal<'a>>,
        is_external: &dyn Fn(Term) -> bool,
    ) -> Self {
        let (mut table, terms) = (SymbolTable { functors: HashMap::new(), constants: HashMap::new() }, program.terms());
        let (mut pending, mut compounds) = (Vec::new(), HashSet::new());
        let mut add = |atom: Atom| {
            let mut parts = Some((atom.functor(), atom.args()));
            loop {
                if let Some((functor, args)) = parts.take() {
                    let next = table.functors.len() as u32;
                    table.functors.entry(functor).or_insert(next);
                    pending.extend(args.iter().rev().filter(|&&arg| arg.as_var().is_none() && !is_external(arg)));
                }
                let Some(term) = pending.pop() else { break };
                match terms.parts(term).filter(|(_, args)| !args.is_empty()) {
                    Some(inner) => parts = compounds.insert(term).then_some(inner),
                    None => {
                        let next = table.constants.len() as u32;
                        table.constants.entry(term).or_insert(next);
                    }
                }
            }
        };
        for clause in program.clauses() {
            [clause.head()].into_iter().chain(clause.body()).for_each(&mut add);
        }
        queries.flat_map(Goal::atoms).for_each(add);
        table
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.first_constant() + self.constants.len()
    }

    /// The row of the first constant. The constants are the last rows.
    pub fn first_constant(&self) -> usize {
        Self::SPECIAL as usize + self.functors.len()
    }

    #[inline]
    pub fn functor(&self, functor: Functor) -> u32 {
        self.functors.get(&functor).map_or(Self::UNKNOWN, |at| Self::SPECIAL + at)
    }

    /// The row of a variable or a constant.
    #[inline]
    pub fn leaf(&self, term: Term) -> u32 {
        match term.as_var() {
            Some(number) => Self::FIRST_VARIABLE + number.min(VARIABLES - 1),
            None => self.constants.get(&term).map_or(Self::UNKNOWN, |at| self.first_constant() as u32 + at),
        }
    }

    fn stored(&self, program: &Program) -> Stored {
        fn in_order<T: Copy>(rows: &HashMap<T, u32>, text: impl Fn(T) -> String) -> Vec<String> {
            let mut texts = vec![String::new(); rows.len()];
            rows.iter().for_each(|(&symbol, &at)| texts[at as usize] = text(symbol));
            texts
        }
        let (terms, variables) = (program.terms(), (0..VARIABLES).map(|number| format!("_{number}")));
        Stored {
            format: RUN_FORMAT,
            special: ["unknown", "True", "False"].map(String::from).into_iter().chain(variables).collect(),
            functors: in_order(&self.functors, |functor| terms.indicator(functor)),
            constants: in_order(&self.constants, |term| terms.display(term).to_string()),
        }
    }

    /// Writes the table into a run that has none, and otherwise makes sure that it is the one stored there.
    pub fn store_or_check(&self, program: &Program, run: &Run) -> Result<()> {
        if run.has(FILE) { self.check(program, run) } else { run.write_json(FILE, &self.stored(program)) }
    }

    /// Makes sure that this is the table which the run was trained with.
    pub fn check(&self, program: &Program, run: &Run) -> Result<()> {
        let changed = "these are not the symbols of the run's facts and rules; were they edited?";
        let same = run.read_json::<Stored>(FILE)? == self.stored(program);
        if same { Ok(()) } else { Err(Error::run(&run.path().join(FILE), changed)) }
    }
}
