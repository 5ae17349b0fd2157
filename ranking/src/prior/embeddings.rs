//! Embedding tables and their sparse updates, which RotatE and ComplEx share.

use prooflog_induction::mining::{Edge, Graph};
use prooflog_kernels::{Adagrad, RowMajor, row_mut, vectorised};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Rows of weights under Adagrad, with one accumulator for each row. An update touches only the rows that it names.
#[derive(Clone, Debug)]
pub struct Table {
    pub width: usize,
    pub values: Vec<f32>,
    squares: Vec<f32>,
}

impl RowMajor for Table {
    #[inline(always)]
    fn values_and_width(&self) -> (&[f32], usize) {
        (&self.values, self.width)
    }
}

impl Table {
    /// Values are uniform in `-scale..scale`.
    pub fn new(rows: usize, width: usize, scale: f64, rng: &mut Xoshiro256PlusPlus) -> Self {
        let values = (0..rows * width).map(|_| (2.0 * rng.random::<f32>() - 1.0) * scale as f32).collect();
        Self { width, values, squares: vec![0.0; rows] }
    }

    pub fn rows(&self) -> usize {
        self.squares.len()
    }

    fn descend(&mut self, gradient: &RowGradient, learning_rate: f32) {
        let adagrad = Adagrad { learning_rate, damping: 0.0 };
        vectorised(
            #[inline(always)]
            || {
                for (&row, row_gradient) in gradient.rows.iter().zip(gradient.values.chunks_exact(self.width)) {
                    let weights = row_mut(&mut self.values, self.width, row);
                    adagrad.step_row(weights, &mut self.squares[row as usize], row_gradient);
                }
            },
        );
    }
}

/// The gradient for some rows of a table. A row may be named more than once.
#[derive(Clone, Debug)]
pub struct RowGradient {
    pub rows: Vec<u32>,
    pub values: Vec<f32>,
}

impl RowGradient {
    pub fn zeros(table: &Table, rows: Vec<u32>) -> Self {
        Self { values: vec![0.0; rows.len() * table.width], rows }
    }

    /// The same gradient with each row named once. Many separate steps from one stale gradient would overshoot.
    pub fn merged(self) -> Self {
        let width = self.values.len() / self.rows.len();
        let mut order: Vec<(u32, &[f32])> = self.rows.iter().copied().zip(self.values.chunks_exact(width)).collect();
        order.sort_by_key(|&(row, _)| row);
        let mut merged = Self { rows: Vec::new(), values: Vec::with_capacity(self.values.len()) };
        for copies in order.chunk_by(|a, b| a.0 == b.0) {
            merged.rows.push(copies[0].0);
            merged.values.extend_from_slice(copies[0].1);
            let sum = &mut merged.values[(merged.rows.len() - 1) * width..];
            for (_, gradients) in &copies[1..] {
                sum.iter_mut().zip(*gradients).for_each(|(sum, row_gradient)| *sum += row_gradient);
            }
        }
        merged
    }
}

/// The summed loss of a group of examples, and its gradient.
#[derive(Clone, Debug)]
pub struct Gradient {
    pub loss: f64,
    pub entities: RowGradient,
    pub relations: RowGradient,
}

/// Examples that share their corruptions, which therefore stay in the cache.
#[derive(Clone, Debug)]
pub struct Group<'a> {
    pub edges: &'a [Edge],
    pub negatives: Vec<u32>,
}

/// The weights of a model.
#[derive(Clone, Debug)]
pub struct Embeddings {
    pub entities: Table,
    pub relations: Table,
}

impl Embeddings {
    /// Takes one step for each gradient, in order.
    pub fn descend(&mut self, gradients: &[Gradient], learning_rate: f64) {
        for gradient in gradients {
            self.entities.descend(&gradient.entities, learning_rate as f32);
            self.relations.descend(&gradient.relations, learning_rate as f32);
        }
    }

    pub fn arrays(&mut self) -> Vec<(&'static str, &mut [f32])> {
        vec![
            ("entities", &mut self.entities.values),
            ("entities.adagrad", &mut self.entities.squares),
            ("relations", &mut self.relations.values),
            ("relations.adagrad", &mut self.relations.squares),
        ]
    }
}

/// Every fact in both directions, in random order.
pub fn shuffled_edges(graph: &Graph, rng: &mut Xoshiro256PlusPlus) -> Vec<Edge> {
    let mut edges: Vec<Edge> = graph.steps().flat_map(|step| graph.edges(step)).collect();
    edges.shuffle(rng);
    edges
}
