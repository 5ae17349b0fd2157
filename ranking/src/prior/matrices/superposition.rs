//! The matrix of a relation as the superposition of its facts: R = E^T A E, the sum of `head ⊗ tail`.

use prooflog_induction::mining::{Graph, Step};
use prooflog_kernels::{RowMajor, add_scaled, matrix, multiply, vectorised};

use super::unit_rows::{RowGradients, UnitRows};

/// R in two factors, with a row for each entity on the side of the relation that has fewer.
pub struct Superposition<'a> {
    graph: &'a Graph,
    /// The relation, read from that side.
    step: Step,
    /// Whether that is against the direction asked for.
    is_reversed: bool,
    width: usize,
    /// The vectors of those entities, and for each the sum of its neighbours' vectors.
    keys: Vec<f32>,
    sums: Vec<f32>,
}

impl<'a> Superposition<'a> {
    pub fn new(graph: &'a Graph, entities: &UnitRows, step: Step) -> Self {
        let is_reversed = graph.sources(step.reversed()).len() < graph.sources(step).len();
        let step = if is_reversed { step.reversed() } else { step };
        let width = entities.width;
        let keys = entities.gather(graph.sources(step));
        let mut sums = vec![0.0; keys.len()];
        vectorised(
            #[inline(always)]
            || {
                for (sum, &key) in sums.chunks_exact_mut(width).zip(graph.sources(step)) {
                    for &neighbour in graph.neighbours(key, step) {
                        add_scaled(sum, 1.0, entities.row(neighbour));
                    }
                }
            },
        );
        Superposition { graph, step, is_reversed, width, keys, sums }
    }

    /// R, row by row.
    pub fn matrix(&self) -> Vec<f32> {
        let (left, right) = if self.is_reversed { (&self.sums, &self.keys) } else { (&self.keys, &self.sums) };
        let mut product = vec![0.0; self.width * self.width];
        multiply(&mut product, matrix(left, self.width).transpose(), matrix(right, self.width));
        product
    }

    /// Passes the gradient of R on to the entities that it is made of.
    pub fn backward(&self, matrix_gradient: &[f32], gradients: &mut RowGradients) {
        let width = self.width;
        let keys = self.graph.sources(self.step);
        let gradient = matrix(matrix_gradient, width);
        let gradient = if self.is_reversed { gradient.transpose() } else { gradient };
        let mut product = vec![0.0; self.keys.len()];
        multiply(&mut product, matrix(&self.sums, width), gradient.transpose());
        gradients.add_each(keys, &product);
        multiply(&mut product, matrix(&self.keys, width), gradient);
        let first = gradients.store(&product);
        for (at, &key) in keys.iter().enumerate() {
            self.graph
                .neighbours(key, self.step)
                .iter()
                .for_each(|&entity| gradients.add(entity, first + at * width, 1.0));
        }
    }
}
