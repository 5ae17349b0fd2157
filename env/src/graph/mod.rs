//! The goal graph: every episode of a query at once, and exact sums over them in log space.
//!
//! An [`Explorer`] builds one in two passes. The first finds the distinct goals. The second makes of
//! them a graph without cycles, in which a goal has one node for each past that changes its future.

mod explore;
mod unroll;

pub use explore::Explorer;

use std::ops::Range;

use prooflog_logic::{Derivation, DerivationStep};

use crate::circuit::{Circuit, Factor};
use crate::{ActionSets, Cutoffs, Path, Success};

/// The derivations of one query, as a graph without cycles.
///
/// Node `n` is set `n` of [`GoalGraph::sets`], and an edge is an action. Every edge leads to a lower node,
/// so the root is the last. A goal that cannot reach True has no edges, since they would add nothing.
#[derive(Clone, Debug, Default)]
pub struct GoalGraph {
    pub(crate) sets: ActionSets,
    targets: Vec<u32>,
    is_true: Vec<bool>,
    pub(crate) cutoffs: Cutoffs,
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

    /// The log of the query's success probability, given the log-probability of each edge.
    pub fn log_success(&self, log_probabilities: &[f64]) -> f64 {
        self.log_sum(log_probabilities)
    }

    /// The query's success probability and its gradient.
    pub fn success(&self, log_probabilities: &[f64]) -> Success {
        self.log_sum_with_gradient(log_probabilities)
    }

    /// Up to `count` derivations, the most probable first. Among equals, earlier clauses come first.
    pub fn best_paths(&self, log_probabilities: &[f64], count: usize) -> Vec<Path> {
        self.largest(log_probabilities, count)
    }

    /// Each edge of a path, after the node that it leaves.
    pub fn steps(&self, path: &Path) -> impl Iterator<Item = (usize, usize)> {
        let nodes = [self.root()].into_iter().chain(path.edges.iter().map(|&edge| self.targets[edge] as usize));
        nodes.zip(path.edges.iter().copied())
    }

    /// A path as the steps from which [`Explorer::proof`] makes a tree. Where several clauses lead to one successor, it
    /// takes the first.
    pub fn derivation(&self, path: &Path, log_probabilities: &[f64]) -> Derivation {
        let step = |&edge: &usize| DerivationStep {
            ordinal: self.sets.ordinals(edge).next().unwrap_or_default(),
            probability: log_probabilities[edge].exp().min(1.0),
        };
        path.edges.iter().map(step).collect()
    }
}

impl Circuit for GoalGraph {
    fn node_count(&self) -> usize {
        self.is_true.len()
    }

    fn action_count(&self) -> usize {
        self.targets.len()
    }

    #[inline]
    fn is_one(&self, node: usize) -> bool {
        self.is_true[node]
    }

    #[inline]
    fn terms(&self, node: usize) -> Range<usize> {
        self.sets.actions(node)
    }

    #[inline]
    fn factors(&self, edge: usize) -> (Factor, usize) {
        (Factor::Action(edge as u32), self.targets[edge] as usize)
    }
}
