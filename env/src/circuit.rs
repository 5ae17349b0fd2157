//! Sums of products of actions' probabilities, in log space: the value, its gradient and the largest products.
//!
//! A goal graph and a chart are both such circuits. A node is a sum of terms, and a term is the product of two
//! factors. Every term refers to lower nodes alone, so the root is the last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::log_add_exp;

/// A query's success probability, with its gradient.
#[derive(Clone, Debug, PartialEq)]
pub struct Success {
    /// The logarithm of the sum over all successful derivations.
    pub log_probability: f64,
    /// For each action, how often a successful derivation takes it on average. In a goal graph that is the share of the
    /// sum that passes through it. It is also the derivative of `log_probability` by the action's log-probability.
    /// All 0 if there is no proof.
    pub posteriors: Vec<f64>,
}

/// One successful derivation.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    /// The sum of its actions' log-probabilities.
    pub log_probability: f64,
    /// The edges from the root to True. Those of a [`Chart`](crate::Chart) are its own, and
    /// [`Derivations::actions`](crate::Derivations::actions) gives their actions.
    pub edges: Vec<usize>,
}

/// The first factor of a term. The second is always a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Factor {
    Action(u32),
    Node(u32),
}

pub(crate) trait Circuit {
    fn node_count(&self) -> usize;

    fn action_count(&self) -> usize;

    /// Whether a node has the value 1, in which case it has no terms.
    fn is_one(&self, node: usize) -> bool;

    fn terms(&self, node: usize) -> Range<usize>;

    fn factors(&self, term: usize) -> (Factor, usize);

    /// The logarithm of a term, given those of the actions and of the nodes.
    #[inline]
    fn product(&self, term: usize, actions: &[f64], nodes: &[f64]) -> f64 {
        match self.factors(term) {
            (Factor::Action(action), node) => actions[action as usize] + nodes[node],
            (Factor::Node(first), node) => nodes[first as usize] + nodes[node],
        }
    }

    /// For each node, the largest of its products or their sum, as `combine` has it.
    fn fold(&self, actions: &[f64], combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        assert_eq!(actions.len(), self.action_count(), "one log-probability for each edge");
        let mut values: Vec<f64> = Vec::with_capacity(self.node_count());
        for node in 0..self.node_count() {
            let products = self.terms(node).map(|term| self.product(term, actions, &values));
            values.push(products.fold(if self.is_one(node) { 0.0 } else { f64::NEG_INFINITY }, &combine));
        }
        values
    }

    fn log_sum(&self, actions: &[f64]) -> f64 {
        self.fold(actions, log_add_exp)[self.node_count() - 1]
    }

    fn log_sum_with_gradient(&self, actions: &[f64]) -> Success {
        let values = self.fold(actions, log_add_exp);
        let root = values.len() - 1;
        let mut posteriors = vec![0.0; actions.len()];

        // How often a successful derivation uses each node on average. That is never large, so it needs no logs.
        let mut shares = vec![0.0; values.len()];
        shares[root] = if values[root] == f64::NEG_INFINITY { 0.0 } else { 1.0 };
        for node in (0..values.len()).rev() {
            let of_node = shares[node];
            for term in self.terms(node).filter(|_| of_node != 0.0) {
                let share = of_node * (self.product(term, actions, &values) - values[node]).exp();
                let (first, second) = self.factors(term);
                match first {
                    Factor::Action(action) => posteriors[action as usize] += share,
                    Factor::Node(first) => shares[first as usize] += share,
                }
                shares[second] += share;
            }
        }
        Success { log_probability: values[root], posteriors }
    }

    /// The action of a term, if it has one.
    #[inline]
    fn action(&self, term: usize) -> Option<usize> {
        match self.factors(term).0 {
            Factor::Action(action) => Some(action as usize),
            Factor::Node(_) => None,
        }
    }

    /// Puts a term's nodes on a stack of those that have yet to choose a term, the first factor on top.
    fn unfold(&self, term: usize, pending: &mut Vec<usize>) {
        let (first, second) = self.factors(term);
        let first = if let Factor::Node(node) = first { Some(node as usize) } else { None };
        pending.extend([Some(second), first].into_iter().flatten().filter(|&node| !self.is_one(node)));
    }

    /// Up to `count` products, the largest first, each as its terms from left to right. Among equals, earlier terms win.
    ///
    /// Each is an earlier one up to some node, then another term, then the best way on from there.
    fn largest(&self, actions: &[f64], count: usize) -> Vec<Path> {
        let best = self.fold(actions, f64::max);
        let root = best.len() - 1;
        let through = |term: usize| self.product(term, actions, &best);
        let mut paths: Vec<Path> = Vec::new();
        // What a detour loses against the best path, as the bits of a float that is not negative; then the
        // path that it leaves, after how many terms, and by which term. The first entry stands for no detour.
        let mut detours = BinaryHeap::new();
        detours.extend(best[root].is_finite().then_some(Reverse((0u64, 0, Reverse(0), None))));
        while let Some(Reverse((loss, left, Reverse(shared), by))) = detours.pop().filter(|_| paths.len() < count) {
            let mut terms: Vec<usize> = by.map_or(Vec::new(), |term| [&paths[left].edges[..shared], &[term]].concat());
            let mut pending = vec![root];
            for &term in &terms {
                pending.pop();
                self.unfold(term, &mut pending);
            }

            let is_last = paths.len() + 1 == count;
            while let Some(node) = pending.pop() {
                let Some(next) = self.terms(node).find(|&term| through(term) == best[node]) else { break };
                for other in self.terms(node).filter(|&term| !is_last && term != next && through(term).is_finite()) {
                    let loss = f64::from_bits(loss) + (best[node] - through(other));
                    detours.push(Reverse((loss.to_bits(), paths.len(), Reverse(terms.len()), Some(other))));
                }
                terms.push(next);
                self.unfold(next, &mut pending);
            }
            let log_probability = terms.iter().filter_map(|&term| Some(actions[self.action(term)?])).sum();
            paths.push(Path { log_probability, edges: terms });
        }
        paths
    }
}
