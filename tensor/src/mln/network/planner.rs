//! Choosing a contraction plan: an elimination order for few multiplications, then a grouping and a layout of the
//! tables for few passes over memory.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::order::Graph;
use super::plan::{COUNTED_WIDTH, Plan};
use super::table::{MIN_RUN, Scope, Var, entries};

/// No table with more bits than this could be built, so min-fill need not go on.
const HOPELESS_WIDTH: u64 = 64;
/// A plan with fewer multiplications than this for each table runs in less time than a better one takes to find.
const CHEAP: f64 = 4096.0;
/// A table with more entries than this does not stay in the cache.
const LARGE: f64 = 8192.0;
/// So many multiplications for each entry of a large table take about as long as one pass over it.
const PRODUCTS_A_PASS: f64 = 8.0;
/// The entries that the fastest variables of a table should span.
const RUN: f64 = 128.0;

type Clique = SmallVec<[u32; 4]>;

/// The tables to contract, with their variables numbered from zero.
pub struct Problem {
    vars: Vec<Var>,
    cliques: Vec<Clique>,
    summed: Vec<bool>,
}

impl Problem {
    pub fn new<'a>(scopes: impl Iterator<Item = &'a [Var]>, keep: impl Fn(Var) -> bool) -> Self {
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

    fn named(&self, clique: &[u32]) -> Scope {
        clique.iter().map(|&var| self.vars[var as usize]).collect()
    }

    fn graph(&self) -> Graph {
        let sizes: Vec<u32> = self.vars.iter().map(|var| var.size).collect();
        Graph::new(&sizes, self.summed.clone(), self.cliques.iter().map(|clique| &clique[..]))
    }

    /// Min-fill, unless its plan is dear and a sweep that takes over from it at some width is cheaper.
    pub fn best_plan(&self) -> Plan {
        let mut graph = self.graph();
        graph.min_fill(HOPELESS_WIDTH);
        let mut order = graph.finish_by_sweep();
        let mut best = self.eliminate(&order, f64::INFINITY);
        if best.cost > CHEAP * self.cliques.len() as f64 {
            let mut graph = self.graph();
            for width in [2, 4, 6, 9] {
                graph.min_fill(width);
                let other = graph.finish_by_sweep();
                let plan = self.eliminate(&other, best.cost);
                if plan.cost < best.cost {
                    (best, order) = (plan, other);
                }
            }
        }
        if best.cost.is_finite() && best.largest() > LARGE { self.regroup(&best, &order) } else { best }
    }

    /// For each variable in turn, merges the tables that hold it, smallest first. Gives up past `max_cost`.
    fn eliminate(&self, order: &[u32], max_cost: f64) -> Plan {
        let mut tree = Tree::new(self, order);
        let mut holders: Vec<SmallVec<[usize; 4]>> = vec![SmallVec::new(); self.vars.len()];
        for (node, clique) in self.cliques.iter().enumerate() {
            clique.iter().for_each(|&var| holders[var as usize].push(node));
        }
        for &var in order {
            let mut bucket = std::mem::take(&mut holders[var as usize]);
            bucket.retain(|node| tree.plan.parents[*node].is_none());
            bucket.sort_by(|&a, &b| tree.size(a).total_cmp(&tree.size(b)));
            let Some((&(mut merged), rest @ [_, ..])) = bucket.split_first() else { continue };
            for &next in rest {
                merged = tree.merge(merged, next);
                if tree.plan.cost > max_cost || tree.size(merged) > 2f64.powi(COUNTED_WIDTH) {
                    return Plan { cost: f64::INFINITY, ..Plan::default() };
                }
            }
            tree.cliques[merged].iter().for_each(|&var| holders[var as usize].push(merged));
        }
        tree.plan
    }

    /// Turns `(large × a) × b` into `large × (a × b)` where the pass that it saves is worth the extra products.
    fn regroup(&self, plan: &Plan, order: &[u32]) -> Plan {
        let mut tree = Tree::new(self, order);
        // Each node of the old plan is a node of the new one, times perhaps a small one that is still waiting.
        let mut nodes: Vec<(usize, Option<usize>)> = (0..plan.leaves).map(|leaf| (leaf, None)).collect();
        let settle = |tree: &mut Tree, (node, waiting): (usize, Option<usize>)| {
            waiting.map_or(node, |small| tree.merge(node, small))
        };
        for node in plan.inner_nodes() {
            let mut children = plan.children(node);
            children.sort_by(|&a, &b| entries(&plan.scopes[a]).total_cmp(&entries(&plan.scopes[b])));
            let (small, (large, waiting)) = (settle(&mut tree, nodes[children[0]]), nodes[children[1]]);
            let (scopes, result) = (&tree.plan.scopes, &plan.scopes[node]);
            let joins = |&waiting: &usize| {
                let pass = tree.size(large).max(entries(result));
                joint(&scopes[large], result) <= PRODUCTS_A_PASS * pass
                    && joint(&scopes[waiting], &scopes[small]) <= LARGE
            };
            nodes.push(match waiting.filter(joins) {
                Some(waiting) => (large, Some(tree.merge(waiting, small))),
                None => match settle(&mut tree, (large, waiting)) {
                    large if tree.size(large) > LARGE => (large, Some(small)),
                    large => (tree.merge(large, small), None),
                },
            });
            if plan.parents[node].is_none() {
                settle(&mut tree, nodes[node]);
            }
        }
        tree.plan
    }
}

/// The number of joint values of two scopes together.
fn joint(left: &[Var], right: &[Var]) -> f64 {
    entries(left) * right.iter().filter(|var| !left.contains(var)).map(|var| f64::from(var.size)).product::<f64>()
}

/// A plan under construction.
struct Tree<'a> {
    problem: &'a Problem,
    plan: Plan,
    /// The variables of each node that has no parent yet.
    cliques: Vec<Clique>,
    /// For each variable, the number of such nodes that hold it, and its place in the elimination order.
    uses: Vec<usize>,
    ranks: Vec<usize>,
}

impl<'a> Tree<'a> {
    fn new(problem: &'a Problem, order: &[u32]) -> Self {
        let (mut uses, mut ranks) = (vec![0; problem.vars.len()], vec![usize::MAX; problem.vars.len()]);
        problem.cliques.iter().flatten().for_each(|&var| uses[var as usize] += 1);
        order.iter().enumerate().for_each(|(rank, &var)| ranks[var as usize] = rank);
        let (leaves, scopes) =
            (problem.cliques.len(), problem.cliques.iter().map(|clique| problem.named(clique)).collect());
        let plan = Plan { leaves, scopes, parents: vec![None; leaves], ..Plan::default() };
        Self { problem, plan, cliques: problem.cliques.clone(), uses, ranks }
    }

    fn size(&self, node: usize) -> f64 {
        entries(&self.plan.scopes[node])
    }

    /// Adds the node that contracts two others.
    ///
    /// The fastest variables of its table are those of the larger operand, which is so read in long slices. Next come
    /// the variables of the smaller one, so that each slice is used up while it is in the cache.
    fn merge(&mut self, left: usize, right: usize) -> usize {
        let problem = self.problem;
        let pair = if self.size(left) < self.size(right) { [right, left] } else { [left, right] };
        let [mut clique, small] = pair.map(|node| std::mem::take(&mut self.cliques[node]));
        let span = |vars: &[u32]| vars.iter().map(|&var| f64::from(problem.vars[var as usize].size)).product::<f64>();
        let untouched = span(&clique[clique.iter().rposition(|var| small.contains(var)).map_or(0, |last| last + 1)..]);
        clique.iter().filter(|var| small.contains(var)).for_each(|&var| self.uses[var as usize] -= 1);
        clique.retain(|var| !small.contains(var));
        let mut run = untouched.min(RUN);
        if run < MIN_RUN as f64 {
            // The slices are broken. The variables that are summed last will stay whole the longest.
            clique.sort_unstable_by_key(|&var| (self.ranks[var as usize], var));
            run = RUN;
        }
        let split = (0..clique.len()).rfind(|&split| span(&clique[split..]) >= run).unwrap_or(0);
        clique.insert_from_slice(split, &small);
        self.plan.cost += span(&clique);
        clique.retain(|var| self.uses[*var as usize] > 1 || !problem.summed[*var as usize]);
        let node = self.plan.merge(left, right, problem.named(&clique));
        self.cliques.push(clique);
        node
    }
}
