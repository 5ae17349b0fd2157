//! Runs a plan.

use hashbrown::HashMap;

use super::constants::Constants;
use super::error::Result;
use super::plan::{Access, Instruction, Plan, RowUse, Scan, Slot};
use super::relation::Relation;
use super::row::Row;
use super::rule::{Arg, Variable};
use super::settings::Budget;
use super::tensor::{Tensor, Tuple};

/// A projection only saves work, so past this size it starts afresh.
const MAX_PROJECTION_BYTES: usize = 64 << 20;

/// What happens to each solution of a body.
pub(super) enum Output<'a> {
    /// Its head is added to the tensor.
    Heads(&'a mut Tensor),
    /// The search ends at the first bindings that the function accepts.
    First(&'a mut dyn FnMut(&[u32]) -> bool),
}

/// What a join reads and spends.
pub(super) struct Context<'a, 'p> {
    pub relations: &'a [Relation],
    pub delta: Option<&'a Relation>,
    pub constants: &'a mut Constants<'p>,
    pub budget: &'a mut Budget,
}

/// Runs a prepared plan from the given bindings, and says whether it had a solution.
pub(super) fn run<'a>(
    plan: &'a Plan<'a>,
    bindings: Vec<u32>,
    context: Context<'a, '_>,
    output: Output<'a>,
) -> Result<bool> {
    let settled = if matches!(output, Output::First(_)) { 0 } else { plan.settled };
    let mut join =
        Join { plan, context, output, bindings, kept: Vec::new(), removed: Vec::new(), projections: HashMap::new() };
    join.solve(Rest { steps: &plan.steps, unsettled: settled, negated: false })
}

struct Join<'a, 'p> {
    plan: &'a Plan<'a>,
    context: Context<'a, 'p>,
    output: Output<'a>,
    bindings: Vec<u32>,
    kept: Vec<&'a Row>,
    removed: Vec<&'a Row>,
    /// By the number of steps left.
    projections: HashMap<usize, Tensor>,
}

/// The steps still to take.
#[derive(Clone, Copy)]
struct Rest<'a> {
    steps: &'a [Instruction<'a>],
    /// How many of them must try all their alternatives.
    unsettled: usize,
    negated: bool,
}

impl<'a> Join<'a, '_> {
    /// Recurses once for each step, and a body's length is bounded.
    fn solve(&mut self, rest: Rest<'a>) -> Result<bool> {
        self.context.budget.spend(1)?;
        let Some((step, steps)) = rest.steps.split_first() else {
            return if rest.negated { Ok(true) } else { self.write() };
        };
        let after = Rest { steps, unsettled: rest.unsettled.saturating_sub(1), ..rest };
        let passes = match step {
            Instruction::Scan(scan) => return self.scan(scan, after, rest.unsettled == 0),
            Instruction::Not(steps) => !self.solve(Rest { steps, unsettled: 0, negated: true })?,
            Instruction::Test(condition) => {
                let Context { constants, budget, .. } = &mut self.context;
                condition.holds(&self.bindings, constants, budget)?
            }
            Instruction::Assign(condition, variable) => {
                let Context { constants, budget, .. } = &mut self.context;
                self.bindings[*variable] = condition.value(*variable, &self.bindings, constants, budget)?;
                true
            }
            Instruction::Project(variables) => self.is_new(variables, steps.len()),
        };
        Ok(passes && self.solve(after)?)
    }

    fn scan(&mut self, scan: &'a Scan, after: Rest<'a>, settled: bool) -> Result<bool> {
        let relation = self.context.delta.filter(|_| scan.delta).unwrap_or(&self.context.relations[scan.predicate]);
        let tensor = relation.along(scan.axis);
        match &scan.access {
            Access::Key(key) => match tensor.find(&self.values(key)) {
                Some(fibre) => self.use_row(scan.row, tensor.row(fibre), after, settled),
                None => Ok(scan.row == RowUse::Remove && self.solve(after)?),
            },
            Access::Index { positions, values } => {
                let fibres = tensor.matching(positions, &self.values(values));
                self.walk(scan, tensor, fibres.iter().map(|&fibre| fibre as usize), after, settled)
            }
            Access::All => self.walk(scan, tensor, 0..tensor.fibre_count(), after, settled),
        }
    }

    fn walk(
        &mut self,
        scan: &Scan,
        tensor: &'a Tensor,
        fibres: impl Iterator<Item = usize>,
        after: Rest<'a>,
        settled: bool,
    ) -> Result<bool> {
        let mut found = false;
        for fibre in fibres {
            self.context.budget.spend(1)?;
            let row = tensor.row(fibre);
            if !self.unify(&scan.key, tensor.key(fibre)) || self.lacks(scan.row, row) {
                continue;
            }
            found |= self.use_row(scan.row, row, after, settled)?;
            if scan.once || found && settled {
                break;
            }
        }
        Ok(found)
    }

    fn unify(&mut self, slots: &[Slot], key: &[u32]) -> bool {
        slots.iter().zip(key).all(|(slot, &value)| match *slot {
            Slot::Match(arg) => arg.value(&self.bindings) == value,
            Slot::Bind(variable) => {
                self.bindings[variable] = value;
                true
            }
        })
    }

    fn lacks(&self, row_use: RowUse, row: &Row) -> bool {
        matches!(row_use, RowUse::Contains(arg) if !row.contains(arg.value(&self.bindings)))
    }

    fn use_row(&mut self, row_use: RowUse, row: &'a Row, after: Rest<'a>, settled: bool) -> Result<bool> {
        let mut found = false;
        match row_use {
            RowUse::Contains(_) | RowUse::Any => found = !self.lacks(row_use, row) && self.solve(after)?,
            RowUse::Each(variable) => {
                for member in row.iter() {
                    self.bindings[variable] = member;
                    found |= self.solve(after)?;
                    if found && settled {
                        break;
                    }
                }
            }
            RowUse::Keep => {
                self.kept.push(row);
                found = self.solve(after)?;
                self.kept.pop();
            }
            RowUse::Remove => {
                self.removed.push(row);
                found = self.solve(after)?;
                self.removed.pop();
            }
        }
        Ok(found)
    }

    fn values(&self, args: &[Arg]) -> Tuple {
        args.iter().map(|arg| arg.value(&self.bindings)).collect()
    }

    fn is_new(&mut self, variables: &[Variable], steps_left: usize) -> bool {
        let mut key: Tuple = variables.iter().map(|&variable| self.bindings[variable]).collect();
        let member = key.pop().unwrap_or(0);
        let seen = self.projections.entry(steps_left).or_insert_with(|| Tensor::new(key.len() + 1, key.len()));
        if seen.bytes() > MAX_PROJECTION_BYTES {
            *seen = seen.empty_like();
        }
        seen.insert(&key, member)
    }

    fn write(&mut self) -> Result<bool> {
        let heads = match &mut self.output {
            Output::First(accepts) => return Ok(accepts(&self.bindings)),
            Output::Heads(heads) => heads,
        };
        let mut key: Tuple = self.plan.rule.head.args.iter().map(|arg| arg.value(&self.bindings)).collect();
        let member = key.remove(heads.axis());
        match (self.kept.as_slice(), self.removed.as_slice()) {
            ([], _) => _ = heads.insert(&key, member),
            ([row], []) => _ = heads.union_row(&key, row),
            ([first, others @ ..], removed) => {
                let mut row = others.first().map_or_else(|| (*first).clone(), |second| first.intersection(second));
                others.iter().skip(1).for_each(|other| row = row.intersection(other));
                removed.iter().for_each(|other| row.subtract(other));
                if !row.is_empty() {
                    heads.union_row(&key, &row);
                }
            }
        }
        self.context.budget.check_memory(heads.bytes()).map(|()| true)
    }
}
