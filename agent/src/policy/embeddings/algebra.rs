//! The few matrix operations that the encoder is made of, and how libtorch does them on any device.

use tch::Tensor;

use crate::tensors::indices;

/// Weighted sums of rows of a matrix.
#[derive(Default)]
pub(super) struct Bags {
    /// Each member's row and weight.
    pub members: Vec<(u32, f32)>,
    /// Where each bag's members end.
    pub ends: Vec<u32>,
}

impl Bags {
    /// Ends the bag that has the members added since the last one.
    pub fn close(&mut self) {
        self.ends.push(self.members.len() as u32);
    }

    fn starts(&self) -> impl Iterator<Item = u32> {
        [0].iter().chain(&self.ends).copied().take(self.ends.len())
    }

    /// The members of each bag.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &[(u32, f32)]> {
        self.starts().zip(&self.ends).map(|(start, &end)| &self.members[start as usize..end as usize])
    }
}

/// Differentiable operations on matrices of 32-bit floats. The indices that they are given live for `'a`.
pub(super) trait Algebra<'a> {
    type Matrix;

    /// A tensor of two dimensions as a matrix, or one of one dimension as a row.
    fn input(&mut self, tensor: &Tensor) -> Self::Matrix;

    /// These rows.
    fn gather(&mut self, matrix: &Self::Matrix, rows: &'a [u32]) -> Self::Matrix;

    /// One row for each bag. An empty bag gives zeros.
    fn sums(&mut self, matrix: &Self::Matrix, bags: &'a Bags) -> Self::Matrix;

    /// The rows of each part in turn.
    fn stack(&mut self, parts: Vec<Self::Matrix>) -> Self::Matrix;

    /// `x weightᵀ + bias`. Each `k` consecutive rows of `x` are one input, for the `k` that fits.
    fn linear(&mut self, x: &Self::Matrix, weight: &Tensor, bias: Option<&Tensor>) -> Self::Matrix;

    fn relu(&mut self, x: Self::Matrix) -> Self::Matrix;

    fn tanh(&mut self, x: Self::Matrix) -> Self::Matrix;

    /// A column with the dot product of each pair of rows.
    fn dots(&mut self, matrix: &Self::Matrix, pairs: &'a [[u32; 2]]) -> Self::Matrix;

    /// A column as a tensor of one dimension.
    fn output(&mut self, column: Self::Matrix) -> Tensor;
}

/// The operations by libtorch, whose own backward pass differentiates them.
pub(super) struct Torch;

impl<'a> Algebra<'a> for Torch {
    type Matrix = Tensor;

    fn input(&mut self, tensor: &Tensor) -> Tensor {
        tensor.shallow_clone()
    }

    fn gather(&mut self, matrix: &Tensor, rows: &[u32]) -> Tensor {
        matrix.index_select(0, &indices(rows.iter().copied(), matrix.device()))
    }

    fn sums(&mut self, matrix: &Tensor, bags: &Bags) -> Tensor {
        let device = matrix.device();
        let members = bags.members.iter();
        let rows = indices(members.clone().map(|&(row, _)| row), device);
        let starts = indices(bags.starts(), device);
        let weights = Tensor::from_slice(&members.map(|&(_, weight)| weight).collect::<Vec<_>>()).to_device(device);
        Tensor::embedding_bag(matrix, &rows, &starts, false, 0, false, Some(&weights), false).0
    }

    fn stack(&mut self, parts: Vec<Tensor>) -> Tensor {
        Tensor::cat(&parts, 0)
    }

    fn linear(&mut self, x: &Tensor, weight: &Tensor, bias: Option<&Tensor>) -> Tensor {
        let width = weight.size()[1];
        x.view([x.numel() as i64 / width, width]).linear(weight, bias)
    }

    fn relu(&mut self, x: Tensor) -> Tensor {
        x.relu()
    }

    fn tanh(&mut self, x: Tensor) -> Tensor {
        x.tanh()
    }

    fn dots(&mut self, matrix: &Tensor, pairs: &[[u32; 2]]) -> Tensor {
        let [left, right] =
            [0, 1].map(|side| matrix.index_select(0, &indices(pairs.iter().map(|pair| pair[side]), matrix.device())));
        Tensor::linalg_vecdot(&left, &right, 1)
    }

    fn output(&mut self, column: Tensor) -> Tensor {
        column.flatten(0, -1)
    }
}
