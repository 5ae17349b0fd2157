//! Exact message passing on a contraction plan, which is a cluster tree with the running intersection property.
//!
//! Each edge holds one message, and all of them point at one node, the focus. Moving the focus over an edge turns
//! that message round. So the beliefs of all cores cost two passes, and a core beside the focus can be replaced
//! without making any message stale, which is what weight fitting needs.

use super::plan::{Budget, Plan};
use super::table::{Factor, Scope, Var, each_assignment};
use crate::mln::Result;

pub struct Messages<F> {
    plan: Plan,
    /// The cores, then for each inner node the message on the edge to its parent.
    tables: Vec<F>,
    focus: usize,
}

impl<F: Factor> Messages<F> {
    /// Passes all messages towards the root.
    pub fn new(mut tables: Vec<F>, budget: Budget) -> Result<Self> {
        // With this leaf and the probe, there is an inner node even if there is no core.
        tables.push(F::unit());
        let plan = Plan::new(tables.iter().map(F::scope), &[]);
        plan.check::<F>(budget, true)?;
        tables.push(F::unit());
        for node in plan.inner_nodes() {
            let [left, right] = plan.children(node);
            tables.push(tables[left].contract(&tables[right], &plan.scopes[node]));
        }
        let focus = tables.len() - 1;
        tables[focus] = F::unit();
        Ok(Self { plan, tables, focus })
    }

    /// The entries of the largest message or core.
    pub fn largest(&self) -> f64 {
        self.plan.largest()
    }

    /// The position of each core in an order of visits that crosses every edge at most twice.
    pub fn tour(&self) -> Vec<usize> {
        let mut positions = vec![0; self.plan.leaves];
        let (mut stack, mut next) = (vec![self.tables.len() - 1], 0);
        while let Some(node) = stack.pop() {
            if node < self.plan.leaves {
                positions[node] = next;
                next += 1;
            } else {
                stack.extend(self.plan.children(node));
            }
        }
        positions
    }

    fn parent(&self, node: usize) -> usize {
        self.plan.parents[node].expect("only the root has no parent")
    }

    /// The message into `node` from its parent, which must be the focus.
    fn downwards(&self, node: usize) -> F {
        let sibling = self.plan.sibling(node, self.focus);
        self.tables[self.focus].contract(&self.tables[sibling], &self.plan.scopes[node])
    }

    fn move_to(&mut self, mut target: usize) {
        let mut descent = Vec::new();
        while self.focus != target {
            if self.focus < target {
                let [left, right] = self.plan.children(self.focus);
                let message = self.tables[left].contract(&self.tables[right], &self.plan.scopes[self.focus]);
                self.tables[self.focus] = message;
                self.focus = self.parent(self.focus);
            } else {
                descent.push(target);
                target = self.parent(target);
            }
        }
        for node in descent.into_iter().rev() {
            self.tables[node] = self.downwards(node);
            self.focus = node;
        }
    }

    /// The network without one core, contracted to that core's variables.
    pub fn without(&mut self, core: usize) -> F {
        self.move_to(self.parent(core));
        self.downwards(core)
    }

    /// The whole network contracted to some variables of one core.
    pub fn belief(&mut self, core: usize, open: &[Var]) -> F {
        self.without(core).contract(&self.tables[core], open)
    }

    /// The whole network contracted to a scalar.
    pub fn total(&self) -> F {
        let [left, right] = self.plan.children(self.focus);
        let below = self.tables[left].contract(&self.tables[right], &self.plan.scopes[self.focus]);
        below.contract(&self.tables[self.focus], &[])
    }

    /// Replaces a core by one over the same variables.
    pub fn replace(&mut self, core: usize, table: F) {
        self.move_to(self.parent(core));
        self.tables[core] = table;
    }

    /// Gives every variable of the cores a value in `values`, from the root down.
    ///
    /// At each node, `choose` gets the log weight of each joint value of the variables summed there, given the values
    /// above, and picks one: at random for a forward sample, or the largest for the traceback of max-product.
    pub fn descend(
        &mut self,
        values: &mut [u32],
        log_weight: impl Fn(&F, &[u32]) -> f64,
        mut choose: impl FnMut(&[f64]) -> usize,
    ) {
        self.move_to(self.tables.len() - 1);
        let mut weights = Vec::new();
        for node in self.plan.inner_nodes().rev() {
            let [left, right] = self.plan.children(node).map(|child| &self.tables[child]);
            let all = left.scope().iter().chain(right.scope().iter().filter(|var| !left.scope().contains(var)));
            let free: Scope = all.copied().filter(|var| !self.plan.scopes[node].contains(var)).collect();
            if free.is_empty() {
                continue;
            }
            weights.clear();
            each_assignment(&free, |assignment| {
                free.iter().zip(assignment).for_each(|(var, &value)| values[var.id as usize] = value);
                weights.push(log_weight(left, values) + log_weight(right, values));
            });
            let mut index = choose(&weights);
            for var in free.iter().rev() {
                values[var.id as usize] = (index % var.size as usize) as u32;
                index /= var.size as usize;
            }
        }
    }
}
