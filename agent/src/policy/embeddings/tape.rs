//! The encoder's operations as plain loops on one CPU thread, with a backward pass of their own.
//!
//! With embeddings of some tens of numbers, libtorch's kernels took 71% of PPO's time, much of it in copying rows that
//! these loops read in place. A test holds the values and the gradients against libtorch's.

use prooflog_kernels::{add_matrix_product, add_scaled, dot, exp_negative, matrix, row, row_mut, vectorised};
use tch::{Kind, Tensor};

use super::algebra::{Algebra, Bags};
use crate::tensors::flattened;

/// A matrix of a [`Tape`]. It cannot be copied, so an activation that takes it may overwrite it.
pub(super) struct Node(usize);

/// How a matrix was made from earlier ones.
enum Operation<'a> {
    Input(Tensor),
    Gather(usize, &'a [u32]),
    Sums(usize, &'a Bags),
    Stack(Vec<Node>),
    Linear { x: usize, weight: usize, bias: Option<usize> },
    Dots(usize, &'a [[u32; 2]]),
}

#[derive(Clone, Copy)]
enum Activation {
    Relu,
    Tanh,
}

struct Entry<'a> {
    operation: Operation<'a>,
    activation: Option<Activation>,
    /// Row by row, after the activation.
    values: Vec<f32>,
    columns: usize,
}

/// The record of a forward pass. Its outputs are leaves to libtorch, so [`Tape::backward`] must follow libtorch's.
#[derive(Default)]
pub(super) struct Tape<'a> {
    entries: Vec<Entry<'a>>,
    outputs: Vec<(Node, Tensor)>,
}

impl<'a> Tape<'a> {
    fn push(&mut self, operation: Operation<'a>, values: Vec<f32>, columns: usize) -> Node {
        self.entries.push(Entry { operation, activation: None, values, columns });
        Node(self.entries.len() - 1)
    }

    /// Carries the gradients that the outputs have collected back to the inputs, and from there on through libtorch.
    pub fn backward(self) {
        let mut gradients: Vec<_> = self.entries.iter().map(|entry| vec![0.0; entry.values.len()]).collect();
        for (node, gradient) in self.outputs.iter().map(|(node, output)| (node, output.grad())) {
            if gradient.defined() {
                gradients[node.0] = flattened(&gradient);
            }
        }
        let mut shares = Vec::new();
        for entry in self.entries.iter().rev() {
            let mut gradient = gradients.pop().unwrap_or_default();
            match &entry.operation {
                // The gradient of this product by the input is the input's own.
                Operation::Input(input) => {
                    shares.push((input * Tensor::from_slice(&gradient).view_as(input)).sum(Kind::Float));
                }
                _ => vectorised(
                    #[inline(always)]
                    || self.pass_back(entry, &mut gradient, &mut gradients),
                ),
            }
        }
        Tensor::stack(&shares, 0).sum(Kind::Float).backward();
    }

    /// Adds to the gradients of the matrices that `entry` was made from.
    #[inline(always)]
    fn pass_back(&self, entry: &Entry, own: &mut [f32], gradients: &mut [Vec<f32>]) {
        let columns = entry.columns;
        let pairs = own.iter_mut().zip(&entry.values);
        match entry.activation {
            Some(Activation::Relu) => pairs.for_each(|(own, &y)| *own = if y > 0.0 { *own } else { 0.0 }),
            Some(Activation::Tanh) => pairs.for_each(|(own, &y)| *own *= 1.0 - y * y),
            None => {}
        }
        match entry.operation {
            Operation::Input(_) => {}
            Operation::Gather(from, rows) => {
                for (own, &at) in own.chunks(columns).zip(rows) {
                    add_scaled(row_mut(&mut gradients[from], columns, at), 1.0, own);
                }
            }
            Operation::Sums(from, bags) => {
                for (own, members) in own.chunks(columns).zip(bags.iter()) {
                    for &(at, weight) in members {
                        add_scaled(row_mut(&mut gradients[from], columns, at), weight, own);
                    }
                }
            }
            Operation::Stack(ref parts) => {
                let mut rest = &own[..];
                for part in parts {
                    add_scaled(&mut gradients[part.0], 1.0, rest);
                    rest = &rest[gradients[part.0].len()..];
                }
            }
            Operation::Linear { x, weight, bias } => {
                let width = self.entries[weight].columns;
                let of_output = matrix(own, columns);
                add_matrix_product(&mut gradients[x], of_output, matrix(&self.entries[weight].values, width));
                add_matrix_product(
                    &mut gradients[weight],
                    of_output.transpose(),
                    matrix(&self.entries[x].values, width),
                );
                if let Some(bias) = bias {
                    for own in own.chunks(columns) {
                        add_scaled(&mut gradients[bias], 1.0, own);
                    }
                }
            }
            Operation::Dots(from, pairs) => {
                let Entry { ref values, columns, .. } = self.entries[from];
                for (&own, &[left, right]) in own.iter().zip(pairs) {
                    add_scaled(row_mut(&mut gradients[from], columns, left), own, row(values, columns, right));
                    add_scaled(row_mut(&mut gradients[from], columns, right), own, row(values, columns, left));
                }
            }
        }
    }

    #[inline(always)]
    fn activate(&mut self, x: Node, activation: Activation, function: impl Fn(f32) -> f32) -> Node {
        let entry = &mut self.entries[x.0];
        assert!(entry.activation.replace(activation).is_none(), "a matrix has one activation at most");
        vectorised(
            #[inline(always)]
            || {
                for value in &mut entry.values {
                    *value = function(*value);
                }
            },
        );
        x
    }
}

impl<'a> Algebra<'a> for Tape<'a> {
    type Matrix = Node;

    fn input(&mut self, tensor: &Tensor) -> Node {
        let columns = tensor.size().last().map_or(1, |&columns| columns as usize);
        self.push(Operation::Input(tensor.shallow_clone()), flattened(tensor), columns)
    }

    fn gather(&mut self, matrix: &Node, rows: &'a [u32]) -> Node {
        let Entry { ref values, columns, .. } = self.entries[matrix.0];
        let mut gathered = Vec::with_capacity(rows.len() * columns);
        rows.iter().for_each(|&at| gathered.extend_from_slice(row(values, columns, at)));
        self.push(Operation::Gather(matrix.0, rows), gathered, columns)
    }

    fn sums(&mut self, matrix: &Node, bags: &'a Bags) -> Node {
        let Entry { ref values, columns, .. } = self.entries[matrix.0];
        let mut sums = vec![0.0; bags.ends.len() * columns];
        vectorised(
            #[inline(always)]
            || {
                for (sum, members) in sums.chunks_mut(columns).zip(bags.iter()) {
                    for &(at, weight) in members {
                        add_scaled(sum, weight, row(values, columns, at));
                    }
                }
            },
        );
        self.push(Operation::Sums(matrix.0, bags), sums, columns)
    }

    fn stack(&mut self, parts: Vec<Node>) -> Node {
        let values = parts.iter().map(|part| &self.entries[part.0].values[..]).collect::<Vec<_>>().concat();
        let columns = self.entries[parts[0].0].columns;
        self.push(Operation::Stack(parts), values, columns)
    }

    fn linear(&mut self, x: &Node, weight: &Tensor, bias: Option<&Tensor>) -> Node {
        let weight = self.input(weight).0;
        let bias = bias.map(|bias| self.input(bias).0);
        let width = self.entries[weight].columns;
        let inputs = matrix(&self.entries[x.0].values, width);
        let weights = matrix(&self.entries[weight].values, width);
        let columns = weights.nrows();
        let mut values = match bias {
            Some(bias) => self.entries[bias].values.repeat(inputs.nrows()),
            None => vec![0.0; inputs.nrows() * columns],
        };
        add_matrix_product(&mut values, inputs, weights.transpose());
        self.push(Operation::Linear { x: x.0, weight, bias }, values, columns)
    }

    fn relu(&mut self, x: Node) -> Node {
        // Not `max`, which would hide a NaN.
        self.activate(x, Activation::Relu, |x| if x < 0.0 { 0.0 } else { x })
    }

    fn tanh(&mut self, x: Node) -> Node {
        self.activate(
            x,
            Activation::Tanh,
            #[inline(always)]
            |x| {
                let e = exp_negative(-2.0 * x.abs());
                if x.is_nan() { x } else { ((1.0 - e) / (1.0 + e)).copysign(x) }
            },
        )
    }

    fn dots(&mut self, matrix: &Node, pairs: &'a [[u32; 2]]) -> Node {
        let Entry { ref values, columns, .. } = self.entries[matrix.0];
        let mut dots = vec![0.0; pairs.len()];
        vectorised(
            #[inline(always)]
            || {
                for (product, &[left, right]) in dots.iter_mut().zip(pairs) {
                    *product = dot(row(values, columns, left), row(values, columns, right));
                }
            },
        );
        self.push(Operation::Dots(matrix.0, pairs), dots, 1)
    }

    fn output(&mut self, column: Node) -> Tensor {
        let output = Tensor::from_slice(&self.entries[column.0].values).set_requires_grad(true);
        self.outputs.push((column, output.shallow_clone()));
        output
    }
}
