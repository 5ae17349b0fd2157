//! Matrices that are stored row by row in a slice.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

/// One row of a matrix with this many columns.
#[inline(always)]
pub fn row(values: &[f32], columns: usize, at: u32) -> &[f32] {
    &values[at as usize * columns..][..columns]
}

/// The same row, to change.
#[inline(always)]
pub fn row_mut(values: &mut [f32], columns: usize, at: u32) -> &mut [f32] {
    &mut values[at as usize * columns..][..columns]
}

/// Values that are stored row by row.
pub trait RowMajor {
    /// The values, and how many make a row.
    fn values_and_width(&self) -> (&[f32], usize);

    /// One row.
    #[inline(always)]
    fn row(&self, at: u32) -> &[f32] {
        let (values, width) = self.values_and_width();
        row(values, width, at)
    }

    /// The given rows, one after another.
    fn gather(&self, rows: &[u32]) -> Vec<f32> {
        let mut gathered = Vec::with_capacity(rows.len() * self.values_and_width().1);
        rows.iter().for_each(|&row| gathered.extend_from_slice(self.row(row)));
        gathered
    }
}

/// A view of values that are stored row by row.
pub fn matrix(values: &[f32], columns: usize) -> MatRef<'_, f32> {
    MatRef::from_row_major_slice(values, values.len() / columns, columns)
}

/// Writes `left * right` row by row, on this thread.
pub fn multiply(product: &mut [f32], left: MatRef<f32>, right: MatRef<f32>) {
    product_into(product, Accum::Replace, left, right);
}

/// Adds `left * right` to `sum`, on this thread.
pub fn add_matrix_product(sum: &mut [f32], left: MatRef<f32>, right: MatRef<f32>) {
    product_into(sum, Accum::Add, left, right);
}

fn product_into(values: &mut [f32], accumulate: Accum, left: MatRef<f32>, right: MatRef<f32>) {
    let result = MatMut::from_row_major_slice_mut(values, left.nrows(), right.ncols());
    matmul(result, accumulate, left, right, 1.0, Par::Seq);
}
