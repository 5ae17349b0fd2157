//! The goal graph: every episode of a query at once, and exact sums over them in log space.
//!
//! An [`Explorer`] builds one in two passes. The first finds the distinct goals. The second makes of
//! them a graph without cycles, in which a goal has one node for each past that changes its future.

mod best;
mod explore;
mod unroll;

pub use best::Path;
pub use explore::Explorer;

use crate::{ActionSets, Cutoffs, log_add_exp};

/// The derivations of one query, as a graph without cycles.
///
/// Node `n` is set `n` of [`GoalGraph::sets`], and an edge is an action. Every edge leads to a lower node,
/// so the root is the last. A goal that cannot reach True has no edges, since they would add nothing.
#[derive(Clone, Debug, Default)]
pub struct GoalGraph {
    sets: ActionSets,
    targets: Vec<u32>,
    is_true: Vec<bool>,
    cutoffs: Cutoffs,
}

/// A query's success probability, with its gradient.
#[derive(Clone, Debug, PartialEq)]
pub struct Success {
    /// The logarithm of the sum over all successful derivations.
    pub log_probability: f64,
    /// For each edge, the share of that sum that passes through it. This is also the derivative of
    /// `log_probability` by the edge's log-probability. All 0 if there is no proof.
    pub posteriors: Vec<f64>,
}

impl GoalGraph {
    /// The nodes and their edges.
    #[inline]
    pub fn sets(&self) -> &ActionSets {
        &self.sets
    }

    /// The query's node.
    #[inline]
    pub fn root(&self) -> usize {
        self.sets.len() - 1
    }

    /// The node that each edge leads to.
    #[inline]
    pub fn targets(&self) -> &[u32] {
        &self.targets
    }

    /// Whether a node is True. An open query has one for each answer.
    #[inline]
    pub fn is_true(&self, node: usize) -> bool {
        self.is_true[node]
    }

    /// Whether the query has a proof.
    pub fn is_provable(&self) -> bool {
        self.is_true.contains(&true)
    }

    /// The bounds that kept a derivation out of the graph. Under lookahead it may miss `rule_depth`, which
    /// [`Explorer::obstacles`] does not.
    pub fn cutoffs(&self) -> Cutoffs {
        self.cutoffs
    }

    /// Drops the text of the goals, which is most of the memory, for a caller that scores by clauses and
    /// neural calls alone. [`ActionSets::goals`] is empty afterwards.
    pub fn forget_goals(&mut self) {
        self.sets.forget_goals();
        self.targets.shrink_to_fit();
    }

    /// Roughly the memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        self.sets.bytes() + size_of_val(&self.targets[..]) + self.is_true.len()
    }

    /// For each node, the best or the sum over its paths to True, as `combine` has it.
    fn fold_paths(&self, log_probabilities: &[f64], combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        assert_eq!(log_probabilities.len(), self.targets.len(), "one log-probability for each edge");
        let mut values: Vec<f64> = Vec::with_capacity(self.sets.len());
        for (node, &is_true) in self.is_true.iter().enumerate() {
            let paths =
                self.sets.actions(node).map(|edge| log_probabilities[edge] + values[self.targets[edge] as usize]);
            values.push(paths.fold(if is_true { 0.0 } else { f64::NEG_INFINITY }, &combine));
        }
        values
    }

    /// The log of each node's success probability, given the log-probability of each edge.
    fn log_values(&self, log_probabilities: &[f64]) -> Vec<f64> {
        self.fold_paths(log_probabilities, log_add_exp)
    }

    /// The log of the query's success probability, given the log-probability of each edge.
    pub fn log_success(&self, log_probabilities: &[f64]) -> f64 {
        self.log_values(log_probabilities)[self.root()]
    }

    /// The query's success probability and its gradient.
    pub fn success(&self, log_probabilities: &[f64]) -> Success {
        let values = self.log_values(log_probabilities);
        let (log_probability, mut posteriors) = (values[self.root()], vec![0.0; self.targets.len()]);
        // The share of the successful derivations that pass through each node. It is at most 1, so it needs no logs.
        let mut shares = vec![0.0; values.len()];
        shares[self.root()] = if log_probability == f64::NEG_INFINITY { 0.0 } else { 1.0 };
        for node in (0..values.len()).rev() {
            let share = shares[node];
            for edge in self.sets.actions(node).filter(|_| share != 0.0) {
                let target = self.targets[edge] as usize;
                posteriors[edge] = share * (log_probabilities[edge] + values[target] - values[node]).exp();
                shares[target] += posteriors[edge];
            }
        }
        Success { log_probability, posteriors }
    }
}
