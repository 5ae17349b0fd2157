//! TPTP problems. Each is a program of its own, and all share one table of tokens.

use std::iter::empty;
use std::sync::Arc;

use hashbrown::HashMap;
use prooflog_datasets::{Split, did_you_mean};
use prooflog_logic::interrupt;
use prooflog_theorems::{Compiled, Problem, ProblemSet};

use crate::error::{Error, Result};
use crate::program::Loaded;
use crate::queries::Start;
use crate::tokens::{SharedSymbols, Tokens};

pub struct Problems {
    /// The problems of all the splits, each under a name that no other has.
    all: Vec<(String, Problem)>,
    positions: HashMap<String, usize>,
    /// The positions in `all` of each split.
    splits: [Vec<usize>; 3],
    symbols: Arc<SharedSymbols>,
}

fn own_tokens(compiled: &Compiled) -> Tokens {
    Tokens::new(compiled.program(), empty(), empty(), empty())
}

impl Problems {
    pub fn new(set: &ProblemSet) -> Self {
        let mut symbols = SharedSymbols::default();
        let mut all = Vec::new();
        let mut positions = HashMap::new();
        let mut add = |problem: &Problem| {
            interrupt::check();
            let compiled = problem.compile();
            symbols.add(compiled.program().terms(), &own_tokens(&compiled));

            let numbered = (2..).map(|number| format!("{}#{number}", problem.name()));
            let mut names = [problem.name().to_owned()].into_iter().chain(numbered);
            let name = names.find(|name| !positions.contains_key(name)).expect("the names have no end");
            positions.insert(name.clone(), all.len());
            all.push((name, problem.clone()));
            all.len() - 1
        };
        let splits = Split::ALL.map(|split| set.split(split).iter().map(&mut add).collect());
        Problems { all, positions, splits, symbols: Arc::new(symbols) }
    }

    pub fn split(&self, split: Split) -> &[usize] {
        &self.splits[split as usize]
    }

    pub fn name(&self, position: usize) -> &str {
        &self.all[position].0
    }

    pub fn problem(&self, position: usize) -> &Problem {
        &self.all[position].1
    }

    pub fn position(&self, name: &str) -> Result<usize> {
        self.positions.get(name).copied().ok_or_else(|| {
            let hint = did_you_mean(name, self.positions.keys().map(String::as_str));
            Error::value(format!("there is no problem `{name:.200}`{hint}"))
        })
    }

    /// A problem as a query. Its program is compiled anew, which is quick, where keeping them all would be large.
    pub fn start(&self, position: usize) -> Start {
        let (name, problem) = &self.all[position];
        let compiled = problem.compile();
        let tokens = own_tokens(&compiled).shared(compiled.program().terms(), self.symbols.clone());
        let goal = compiled.example().goal;
        let program = compiled.program().clone();
        let loaded = Loaded { theorem: Some((name.clone(), compiled)), ..Loaded::new(program, tokens) };
        Start::of_goal(Arc::new(loaded), goal, true)
    }
}
