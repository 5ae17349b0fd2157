//! The rows of the embedding table, and the file that records which symbol each stands for.

use prooflog_env::{ReservedSymbols, SymbolTable};
use prooflog_experiment::{Error, RUN_FORMAT, Result, Run};
use prooflog_logic::{Goal, Program, Term};
use serde::{Deserialize, Serialize};

const FILE: &str = "symbols.json";

pub(super) const TRUE: u32 = 1;
pub(super) const FALSE: u32 = 2;
pub(super) const RESERVED: ReservedSymbols = ReservedSymbols { unknown: 0, first_variable: 3, variables: 8 };

/// The stored form: the rows in order, which are the special ones, the functors and the constants.
#[derive(PartialEq, Serialize, Deserialize)]
struct Stored {
    format: u32,
    special: Vec<String>,
    functors: Vec<String>,
    constants: Vec<String>,
}

/// A row for each symbol of a program and its training queries, but for terms of which `is_external` holds.
pub fn symbol_table<'a>(
    program: &'a Program,
    queries: impl Iterator<Item = Goal<'a>>,
    is_external: &dyn Fn(Term) -> bool,
) -> SymbolTable {
    let mut table = SymbolTable::new(RESERVED);
    table.add_program(program, queries, is_external);
    table
}

fn stored(table: &SymbolTable, program: &Program) -> Stored {
    let terms = program.terms();
    let variables = (0..RESERVED.variables).map(|number| format!("_{number}"));
    Stored {
        format: RUN_FORMAT,
        special: ["unknown", "True", "False"].map(String::from).into_iter().chain(variables).collect(),
        functors: table.functors().map(|functor| terms.indicator(functor)).collect(),
        constants: table.constants().map(|term| terms.display(term).to_string()).collect(),
    }
}

pub(super) fn store_or_check(table: &SymbolTable, program: &Program, run: &Run) -> Result<()> {
    if run.has(FILE) { check(table, program, run) } else { run.write_json(FILE, &stored(table, program)) }
}

pub(super) fn check(table: &SymbolTable, program: &Program, run: &Run) -> Result<()> {
    let changed = "these are not the symbols of the run's facts and rules; were they edited?";
    let same = run.read_json::<Stored>(FILE)? == stored(table, program);
    if same { Ok(()) } else { Err(Error::run(&run.path().join(FILE), changed)) }
}
