//! Contraction plans: a binary tree whose leaves are tables and whose inner nodes each contract two.
//!
//! The table on an edge has the variables that occur on both of its sides. That is so in either direction, which
//! lets one tree be read from any leaf at the same cost.

use super::planner::Problem;
use super::table::{Factor, Scope, Var, entries};
use crate::mln::{Error, Result};

/// Planning stops counting once a table has more than two to this power entries.
pub const COUNTED_WIDTH: i32 = 200;

/// The memory that the tables of one exact contraction may take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Budget {
    bytes: u64,
}

impl Budget {
    /// A budget of so many bytes.
    pub fn bytes(bytes: u64) -> Self {
        Self { bytes }
    }

    pub(in crate::mln) fn check(self, entries: f64, bytes: f64) -> Result<()> {
        if bytes <= self.bytes as f64 { Ok(()) } else { Err(Error::TooLarge { entries, bytes, budget: self.bytes }) }
    }
}

impl Default for Budget {
    /// One GiB.
    fn default() -> Self {
        Self::bytes(1 << 30)
    }
}

/// Nodes are numbered leaves first, and a child before its parent.
#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub(super) leaves: usize,
    /// The children of each inner node.
    pub(super) merges: Vec<[usize; 2]>,
    /// The variables of each node's table.
    pub(super) scopes: Vec<Scope>,
    pub(super) parents: Vec<Option<usize>>,
    /// Multiplications; infinite if planning gave up.
    pub(super) cost: f64,
}

impl Plan {
    /// A tree over the tables with these scopes and one more leaf, the probe, at which `<tables>[open]` arrives.
    pub fn new<'a>(scopes: impl Iterator<Item = &'a [Var]>, open: &'a [Var]) -> Self {
        let mut plan = Problem::new(scopes.chain([open]), |_| false).best_plan();
        let roots = plan.roots();
        roots.into_iter().reduce(|left, right| plan.merge(left, right, Scope::new()));
        plan
    }

    pub(super) fn merge(&mut self, left: usize, right: usize, scope: Scope) -> usize {
        let node = self.scopes.len();
        self.merges.push([left, right]);
        self.scopes.push(scope);
        self.parents.push(None);
        (self.parents[left], self.parents[right]) = (Some(node), Some(node));
        node
    }

    fn roots(&self) -> Vec<usize> {
        (0..self.parents.len()).filter(|&node| self.parents[node].is_none()).collect()
    }

    pub(super) fn inner_nodes(&self) -> std::ops::Range<usize> {
        self.leaves..self.scopes.len()
    }

    pub(super) fn children(&self, node: usize) -> [usize; 2] {
        self.merges[node - self.leaves]
    }

    pub(super) fn sibling(&self, node: usize, parent: usize) -> usize {
        let [left, right] = self.children(parent);
        if left == node { right } else { left }
    }

    /// The entries of the largest table.
    pub fn largest(&self) -> f64 {
        let largest = self.scopes.iter().map(|scope| entries(scope)).fold(1.0, f64::max);
        if self.cost.is_finite() { largest } else { f64::INFINITY }
    }

    /// Refuses a plan that passes the budget, when its tables are dropped after use or else all kept.
    pub(super) fn check<F: Factor>(&self, budget: Budget, keep_all: bool) -> Result<()> {
        let size = |node: usize| if node < self.leaves { 0.0 } else { entries(&self.scopes[node]) };
        let (mut held, mut peak) = (0.0, self.largest());
        for node in self.inner_nodes() {
            held += size(node);
            peak = peak.max(held);
            if !keep_all {
                held -= self.children(node).map(size).iter().sum::<f64>();
            }
        }
        // A contraction may copy its larger operand to align it.
        budget.check(self.largest(), (peak + self.largest()) * F::ENTRY_BYTES as f64)
    }

    /// Contracts upwards every inner node that is `wanted`, dropping its children.
    fn run<F: Factor>(&self, tables: Vec<F>, wanted: impl Fn(usize) -> bool) -> Vec<Option<F>> {
        let mut tables: Vec<Option<F>> = tables.into_iter().map(Some).collect();
        tables.resize_with(self.scopes.len(), || None);
        for node in self.inner_nodes().filter(|&node| wanted(node)) {
            let [left, right] = self.children(node).map(|child| tables[child].take().expect("children come first"));
            tables[node] = Some(left.contract(&right, &self.scopes[node]));
        }
        tables
    }
}

/// `<tables>[open]`.
pub fn contract<F: Factor>(tables: Vec<F>, open: &[Var], budget: Budget) -> Result<F> {
    budget.check(entries(open), entries(open) * F::ENTRY_BYTES as f64)?;
    let plan = Plan::new(tables.iter().map(F::scope), open);
    plan.check::<F>(budget, false)?;
    // Everything off the path from the probe to the root is contracted upwards, and the path itself downwards.
    let path: Vec<usize> = std::iter::successors(Some(tables.len()), |&node| plan.parents[node]).collect();
    let mut tables = plan.run(tables, |node| path.binary_search(&node).is_err());
    let mut message = F::unit();
    for step in path.windows(2).rev() {
        let sibling = tables[plan.sibling(step[0], step[1])].take().expect("a sibling is off the path");
        message = message.contract(&sibling, &plan.scopes[step[0]]);
    }
    Ok(if path.len() == 1 { message.contract(&F::unit(), open) } else { message })
}

/// Sums out all variables but those to `keep`, leaving a network over them in place of one table.
pub fn contract_partly<F: Factor>(tables: Vec<F>, keep: impl Fn(Var) -> bool, budget: Budget) -> Result<Vec<F>> {
    let plan = Problem::new(tables.iter().map(F::scope), &keep).best_plan();
    plan.check::<F>(budget, false)?;
    let roots = plan.run(tables, |_| true).into_iter().flatten();
    let kept = |table: &F| table.scope().iter().copied().filter(|&var| keep(var)).collect::<Scope>();
    Ok(roots.map(|table| table.contract(&F::unit(), &kept(&table))).collect())
}
