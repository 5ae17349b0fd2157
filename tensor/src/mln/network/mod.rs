//! Tensor networks over finite variables. Nothing here knows of formulas.

mod knowledge;
mod log_weights;
mod messages;
mod order;
mod plan;
mod planner;
mod scaled;
mod semiring;
mod table;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::Result;
pub(super) use knowledge::Knowledge;
pub(super) use log_weights::{argmax, draw, log_sum, log_total, normalised};
pub(super) use messages::Messages;
pub use plan::Budget;
pub(super) use plan::{COUNTED_WIDTH, contract, contract_partly};
pub(super) use scaled::Scaled;
pub(super) use semiring::{Log, Max, Semiring};
pub(super) use table::{Scope, Table, Var, each_assignment, entries, value_in};

/// A nonnegative table.
pub(super) type Core = Table<Log>;

/// A core reads categorical variables in place of their atoms while it has at most this many entries.
const MAX_SUBSTITUTED_ENTRIES: f64 = 16_384.0;

/// A product of cores.
#[derive(Debug, Clone, Default)]
pub(super) struct Network {
    sizes: Vec<u32>,
    pub cores: Vec<Core>,
    /// The Boolean variables that are `[variable = value]`.
    indicators: HashMap<Var, (Var, u32)>,
}

impl Network {
    /// A network with no cores, and Boolean variables numbered from zero.
    pub fn with_booleans(count: usize) -> Self {
        Self { sizes: vec![2; count], ..Self::default() }
    }

    pub fn variable(&mut self, size: usize) -> Var {
        self.sizes.push(size as u32);
        Var { id: self.sizes.len() as u32 - 1, size: size as u32 }
    }

    pub fn variable_count(&self) -> usize {
        self.sizes.len()
    }

    /// Adds the core `[flag = [var = value]]`. If `substitute`, later cores read `var` in place of `flag`, so that
    /// m exclusive flags widen a table m times and not 2^m times.
    pub fn add_indicator(&mut self, flag: Var, var: Var, value: u32, substitute: bool) {
        self.cores.push(Core::from_fn(&[flag, var], |v| Log::indicator((v[0] == 1) == (v[1] == value))));
        if substitute {
            self.indicators.insert(flag, (var, value));
        }
    }

    /// Adds a core given as a function of arguments, which may repeat.
    pub fn add(&mut self, arguments: &[Var], weight: impl Fn(&[u32]) -> Log) {
        let distinct = |sources: &[(Var, Option<u32>)]| {
            let mut scope = Scope::new();
            for (var, _) in sources {
                if !scope.contains(var) {
                    scope.push(*var);
                }
            }
            scope
        };
        let source = |var: &Var| self.indicators.get(var).map_or((*var, None), |&(var, value)| (var, Some(value)));
        let mut sources: SmallVec<[_; 5]> = arguments.iter().map(source).collect();
        if entries(&distinct(&sources)) > MAX_SUBSTITUTED_ENTRIES {
            sources = arguments.iter().map(|&var| (var, None)).collect();
        }
        let scope = distinct(&sources);
        let mut values: SmallVec<[u32; 5]> = SmallVec::from_elem(0, arguments.len());
        self.cores.push(Core::from_fn(&scope, |assignment| {
            for (value, &(var, indicated)) in values.iter_mut().zip(&sources) {
                let read = value_in(&scope, assignment, var);
                *value = indicated.map_or(read, |indicated| u32::from(read == indicated));
            }
            weight(&values)
        }));
    }

    /// Adds a core over one variable, as it stands, and returns its index.
    pub fn add_unary(&mut self, var: Var, log_weights: &[f64]) -> usize {
        self.cores.push(Core::from_fn(&[var], |value| Log(log_weights[value[0] as usize])));
        self.cores.len() - 1
    }

    /// Slices out every variable that knowledge propagation fixes: the evidence, and what follows from it.
    pub fn sliced(mut self) -> Result<Sliced> {
        let knowledge = Knowledge::new(&self)?;
        let vars = self.sizes.iter().zip(0..).map(|(&size, id)| Var { id, size });
        let fixed: Vec<Option<u32>> = vars.map(|var| knowledge.fixed(var)).collect();
        for core in &mut self.cores {
            if core.scope.iter().any(|var| fixed[var.id as usize].is_some()) {
                *core = core.slice(|var| fixed[var.id as usize]);
            }
        }
        Ok(Sliced { cores: self.cores, fixed })
    }
}

/// The cores of a network, in their order, without the variables that have a single possible value.
pub(super) struct Sliced {
    pub cores: Vec<Core>,
    fixed: Vec<Option<u32>>,
}

impl Sliced {
    pub fn fixed(&self, var: Var) -> Option<u32> {
        self.fixed[var.id as usize]
    }

    /// A value for every variable: its own if it is fixed, else zero.
    pub fn values(&self) -> Vec<u32> {
        self.fixed.iter().map(|value| value.unwrap_or(0)).collect()
    }

    pub fn scaled(&self) -> Vec<Scaled> {
        self.cores.iter().map(Scaled::new).collect()
    }

    /// The distinct variables among `vars` that are not fixed.
    pub fn free(&self, vars: &[Var]) -> Scope {
        let first = |&(index, var): &(usize, &Var)| self.fixed(*var).is_none() && !vars[..index].contains(var);
        vars.iter().enumerate().filter(first).map(|(_, &var)| var).collect()
    }

    /// Spreads a table over `self.free(vars)` to `vars`, with `zero` where a fixed or repeated variable disagrees.
    pub fn expand<T: Clone>(&self, table: &Table<T>, vars: &[Var], zero: T) -> Vec<T> {
        let entry = |values: &[u32]| {
            let value_of = |var| self.fixed(var).unwrap_or_else(|| value_in(vars, values, var));
            let agrees = vars.iter().zip(values).all(|(&var, &value)| value_of(var) == value);
            if agrees { table.at(value_of).clone() } else { zero.clone() }
        };
        Table::from_fn(vars, entry).values
    }
}
