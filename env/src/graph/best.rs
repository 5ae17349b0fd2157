//! The most probable proofs in a goal graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use prooflog_logic::{Derivation, DerivationStep};

use super::GoalGraph;

/// One successful derivation in a [`GoalGraph`].
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    /// The sum of the edges' log-probabilities.
    pub log_probability: f64,
    /// The edges from the root to True.
    pub edges: Vec<usize>,
}

impl GoalGraph {
    /// Up to `count` derivations, the most probable first. Among equals, earlier clauses come first.
    ///
    /// Each is an earlier one up to some node, then another edge, then the best way on from there.
    pub fn best_paths(&self, log_probabilities: &[f64], count: usize) -> Vec<Path> {
        let best = self.fold_paths(log_probabilities, f64::max);
        let through = |edge: usize| log_probabilities[edge] + best[self.targets[edge] as usize];
        let mut paths: Vec<Path> = Vec::new();
        // What a detour loses against the best path, as the bits of a float that is not negative; then the
        // path that it leaves, after how many edges, and by which edge. The first entry stands for no detour.
        let mut detours = BinaryHeap::new();
        detours.extend(best[self.root()].is_finite().then_some(Reverse((0u64, 0, Reverse(0), None))));
        while let Some(Reverse((loss, left, Reverse(shared), by))) = detours.pop().filter(|_| paths.len() < count) {
            let mut edges: Vec<usize> = by.map_or(Vec::new(), |edge| [&paths[left].edges[..shared], &[edge]].concat());
            let mut node = by.map_or(self.root(), |edge| self.targets[edge] as usize);
            while let Some(next) = self.sets.actions(node).find(|&edge| through(edge) == best[node]) {
                for other in self.sets.actions(node).filter(|&edge| edge != next && through(edge).is_finite()) {
                    let loss = f64::from_bits(loss) + (best[node] - through(other));
                    detours.push(Reverse((loss.to_bits(), paths.len(), Reverse(edges.len()), Some(other))));
                }
                edges.push(next);
                node = self.targets[next] as usize;
            }
            paths.push(Path { log_probability: edges.iter().map(|&edge| log_probabilities[edge]).sum(), edges });
        }
        paths
    }

    /// Each edge of a path, after the node that it leaves.
    pub fn steps(&self, path: &Path) -> impl Iterator<Item = (usize, usize)> {
        let nodes = [self.root()].into_iter().chain(path.edges.iter().map(|&edge| self.targets[edge] as usize));
        nodes.zip(path.edges.iter().copied())
    }

    /// A path as the steps from which [`Explorer::proof`](super::Explorer::proof) makes a tree. Where several
    /// clauses lead to one successor, it takes the first.
    pub fn derivation(&self, path: &Path, log_probabilities: &[f64]) -> Derivation {
        let step = |&edge: &usize| DerivationStep {
            ordinal: self.sets.ordinals(edge).next().unwrap_or_default(),
            probability: log_probabilities[edge].exp().min(1.0),
        };
        path.edges.iter().map(step).collect()
    }
}
