//! Contraction plans: a binary tree whose leaves are tables and whose inner nodes each contract two.
//!
//! The table on an edge has the variables that occur on both of its sides. That is so in either direction, which
//! lets one tree be read from any leaf at the same cost.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::order::Graph;
use super::table::{Factor, Scope, Var, entries};
use crate::mln::{Error, Result};

/// Planning stops counting once a table has more than two to this power entries.
pub const COUNTED_WIDTH: i32 = 200;
/// No table with more bits than this could be built, so min-fill need not go on.
const HOPELESS_WIDTH: u64 = 64;
/// A plan with fewer multiplications than this for each table runs in less time than a better one takes to find.
const CHEAP: f64 = 4096.0;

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
    merges: Vec<[usize; 2]>,
    /// The variables of each node's table.
    pub(super) scopes: Vec<Scope>,
    pub(super) parents: Vec<Option<usize>>,
    /// Multiplications; infinite if planning gave up.
    cost: f64,
}

/// The tables to contract, with their variables numbered from zero.
struct Problem {
    vars: Vec<Var>,
    cliques: Vec<SmallVec<[u32; 4]>>,
    summed: Vec<bool>,
}

impl Problem {
    fn new<'a>(scopes: impl Iterator<Item = &'a [Var]>, keep: impl Fn(Var) -> bool) -> Self {
        let (mut numbers, mut vars) = (HashMap::new(), Vec::new());
        let mut number = |&var: &Var| {
            *numbers.entry(var.id).or_insert_with(|| {
                vars.push(var);
                vars.len() as u32 - 1
            })
        };
        let cliques = scopes.map(|scope| scope.iter().map(&mut number).collect()).collect();
        let summed = vars.iter().map(|&var| !keep(var)).collect();
        Self { vars, cliques, summed }
    }

    fn graph(&self) -> Graph {
        let sizes: Vec<u32> = self.vars.iter().map(|var| var.size).collect();
        Graph::new(&sizes, self.summed.clone(), self.cliques.iter().map(|clique| &clique[..]))
    }

    /// Min-fill, unless its plan is dear and a sweep that takes over from it at some width is cheaper.
    fn best_plan(&self) -> Plan {
        let mut graph = self.graph();
        graph.min_fill(HOPELESS_WIDTH);
        let mut best = self.plan(&graph.finish_by_sweep(), f64::INFINITY);
        if best.cost > CHEAP * self.cliques.len() as f64 {
            let mut graph = self.graph();
            for width in [2, 4, 6, 9] {
                graph.min_fill(width);
                let plan = self.plan(&graph.finish_by_sweep(), best.cost);
                if plan.cost < best.cost {
                    best = plan;
                }
            }
        }
        best
    }

    /// For each variable in turn, merges the tables that hold it, smallest first. Gives up past `max_cost`.
    fn plan(&self, order: &[u32], max_cost: f64) -> Plan {
        let mut rank = vec![usize::MAX; self.vars.len()];
        order.iter().enumerate().for_each(|(position, &var)| rank[var as usize] = position);
        let named = |clique: &[u32]| clique.iter().map(|&var| self.vars[var as usize]).collect::<Scope>();
        let mut cliques = self.cliques.clone();
        let mut plan = Plan {
            leaves: cliques.len(),
            scopes: cliques.iter().map(|clique| named(clique)).collect(),
            parents: vec![None; cliques.len()],
            ..Plan::default()
        };
        let mut holders: Vec<SmallVec<[usize; 4]>> = vec![SmallVec::new(); self.vars.len()];
        for (node, clique) in cliques.iter().enumerate() {
            clique.iter().for_each(|&var| holders[var as usize].push(node));
        }
        let mut uses: Vec<usize> = holders.iter().map(SmallVec::len).collect();

        for &var in order {
            let mut bucket = std::mem::take(&mut holders[var as usize]);
            bucket.retain(|node| plan.parents[*node].is_none());
            bucket.sort_by(|&a, &b| entries(&plan.scopes[a]).total_cmp(&entries(&plan.scopes[b])));
            let Some((&(mut left), rest @ [_, ..])) = bucket.split_first() else { continue };
            for &right in rest {
                let mut clique = std::mem::take(&mut cliques[left]);
                for other in std::mem::take(&mut cliques[right]) {
                    if clique.contains(&other) { uses[other as usize] -= 1 } else { clique.push(other) }
                }
                plan.cost += entries(&named(&clique));
                clique.retain(|var| uses[*var as usize] > 1 || !self.summed[*var as usize]);
                // The variable summed next varies slowest, so that its halves are read straight through.
                clique.sort_unstable_by_key(|&var| (rank[var as usize], var));
                left = plan.merge(left, right, named(&clique));
                if plan.cost > max_cost || entries(&plan.scopes[left]) > 2f64.powi(COUNTED_WIDTH) {
                    return Plan { cost: f64::INFINITY, ..Plan::default() };
                }
                cliques.push(clique);
            }
            cliques[left].iter().for_each(|&var| holders[var as usize].push(left));
        }
        plan
    }
}

impl Plan {
    /// A tree over the tables with these scopes and one more leaf, the probe, at which `<tables>[open]` arrives.
    pub fn new<'a>(scopes: impl Iterator<Item = &'a [Var]>, open: &'a [Var]) -> Self {
        let mut plan = Problem::new(scopes.chain([open]), |_| false).best_plan();
        let roots = plan.roots();
        roots.into_iter().reduce(|left, right| plan.merge(left, right, Scope::new()));
        plan
    }

    fn merge(&mut self, left: usize, right: usize, scope: Scope) -> usize {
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
        budget.check(self.largest(), peak * F::ENTRY_BYTES as f64)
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
