//! Looking for a better order of a network's outputs.
//!
//! A network that learns from distant supervision may tell the classes apart and give them the wrong values. No small
//! step leads from there to the right ones, but a permutation of its outputs does.

use prooflog_experiment::Result;

use super::{Batch, Mode, NeuralPredicates};

/// A permutation is taken only if it lowers the loss to this share, so that noise moves nothing.
const WORTHWHILE: f64 = 0.9;
/// The most permutations to try on one network.
const TRIALS: usize = 2000;

/// The orders one move from `order`: each rotation of it or of its reverse, and each swap of two values.
fn neighbours(order: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    let count = order.len();
    let rotated = move |by: usize| (0..count).map(|at| order[(at + by) % count]).collect::<Vec<_>>();
    let reflected = move |by: usize| rotated(by).into_iter().rev().collect();
    let swaps = (0..count).flat_map(|second| (0..second).map(move |first| (first, second))).map(|(first, second)| {
        let mut swapped = order.to_vec();
        swapped.swap(first, second);
        swapped
    });
    (1..count).map(rotated).chain((0..count).map(reflected)).chain(swaps)
}

/// Climbs down from the order `0..count` by the best move each time. Gives where it ends, if that is worthwhile.
fn best_order(count: usize, loss: impl Fn(&[usize]) -> f64) -> Option<Vec<usize>> {
    let mut order: Vec<usize> = (0..count).collect();
    let before = loss(&order);
    let mut lowest = before;
    let mut trials = TRIALS;
    loop {
        let tried = neighbours(&order).take(trials).inspect(|_| trials -= 1).map(|next| (loss(&next), next));
        match tried.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((loss, next)) if loss < lowest => (lowest, order) = (loss, next),
            _ => return (lowest < WORTHWHILE * before).then_some(order),
        }
    }
}

impl NeuralPredicates {
    /// See [`Classifier::relabel`](crate::policy::Classifier::relabel).
    pub(super) fn reorder_outputs(&mut self, batch: &Batch, loss: &dyn Fn(&[f64]) -> f64) -> Result<bool> {
        let mut has_changed = false;
        for network in 0..self.networks.len() {
            if self.networks[network].module().is_some() {
                continue;
            }
            let pass = self.forward(batch, Mode::Predict)?;
            let count = self.networks[network].signature.outputs;
            if let Some(order) = best_order(count, |order| loss(&pass.actions_if_reordered(batch, network, order))) {
                self.networks[network].reorder_outputs(&order);
                has_changed = true;
            }
        }
        Ok(has_changed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shift_that_no_swap_improves_is_undone_with_a_swap_beside_it() {
        // Output `d` of the network fires on the digit `read[d]`, and a column is right if its sum is, carry included.
        let read = [5, 6, 7, 8, 9, 0, 1, 3, 2, 4];
        let wrong_columns = |order: &[usize]| {
            let pairs = (0..10).flat_map(|a| (0..10).map(move |b| (a, b)));
            pairs.filter(|&(a, b)| read[order[a]] + read[order[b]] != a + b).count() as f64
        };
        let order = best_order(10, wrong_columns).unwrap();
        assert_eq!(order.iter().map(|&output| read[output]).collect::<Vec<_>>(), Vec::from_iter(0..10));
        assert_eq!(best_order(10, |order| if order[0] == 0 { 1.0 } else { 0.95 }), None);
    }
}
