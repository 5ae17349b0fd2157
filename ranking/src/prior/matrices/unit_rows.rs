//! Weights whose rows have length 1, and their optimiser.

use prooflog_kernels::{RowMajor, add_scaled, dot, vectorised};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::whitening::whiten;

/// How much of the running mean of a gradient's square each update keeps.
const DECAY: f32 = 0.99;
/// A vector shorter than this has no direction.
const SHORTEST: f32 = 1e-4;

/// Scales `vector` to length 1, or to 0 if it has no direction, and gives the factor.
#[inline(always)]
pub fn normalise(vector: &mut [f32]) -> f32 {
    let length = dot(vector, vector).sqrt();
    let factor = if length < SHORTEST { 0.0 } else { 1.0 / length };
    vector.iter_mut().for_each(|value| *value *= factor);
    factor
}

/// A gradient in which many rows are multiples of the same few vectors, so that each vector is stored once.
#[derive(Default)]
pub struct RowGradients {
    vectors: Vec<f32>,
    /// A row, the start of a vector, and the multiple of that vector which the row's gradient has.
    terms: Vec<(u32, usize, f32)>,
}

impl RowGradients {
    /// Stores vectors, and gives the start of the first.
    pub fn store(&mut self, vectors: &[f32]) -> usize {
        self.vectors.extend_from_slice(vectors);
        self.vectors.len() - vectors.len()
    }

    pub fn add(&mut self, row: u32, start: usize, scale: f32) {
        self.terms.push((row, start, scale));
    }

    /// Adds one vector to each of `rows`.
    pub fn add_each(&mut self, rows: &[u32], vectors: &[f32]) {
        let first = self.store(vectors);
        let width = vectors.len() / rows.len().max(1);
        rows.iter().enumerate().for_each(|(at, &row)| self.add(row, first + at * width, 1.0));
    }
}

/// Points on the unit sphere under RMSProp. A row shares one second moment, since the sphere has no special axes, and an
/// update touches only the rows that have a gradient.
pub struct UnitRows {
    pub width: usize,
    pub values: Vec<f32>,
    /// For each row, the running mean of the gradient's squared length, and that of 1, which corrects its bias.
    squares: Vec<f32>,
    /// Zero between updates.
    gradient: Vec<f32>,
    touched: Vec<bool>,
    /// Room for one update, kept so that its pages are not mapped anew each time.
    scratch: [Vec<f32>; 2],
}

impl RowMajor for UnitRows {
    #[inline(always)]
    fn values_and_width(&self) -> (&[f32], usize) {
        (&self.values, self.width)
    }
}

impl UnitRows {
    pub fn random(rows: usize, width: usize, rng: &mut Xoshiro256PlusPlus) -> Self {
        let mut values: Vec<f32> = (0..rows * width).map(|_| rng.random::<f32>() - 0.5).collect();
        values.chunks_exact_mut(width).for_each(|row| _ = normalise(row));
        let squares = vec![0.0; 2 * rows];
        let gradient = vec![0.0; values.len()];
        let touched = vec![false; rows];
        UnitRows { width, values, squares, gradient, touched, scratch: Default::default() }
    }

    pub fn rows(&self) -> usize {
        self.touched.len()
    }

    /// Adds to the gradient of the next update, and gives that gradient so far.
    pub fn accumulate(&mut self, gradients: &RowGradients) -> &[f32] {
        vectorised(
            #[inline(always)]
            || {
                for &(row, start, scale) in &gradients.terms {
                    self.touched[row as usize] = true;
                    let sum = &mut self.gradient[row as usize * self.width..][..self.width];
                    add_scaled(sum, scale, &gradients.vectors[start..]);
                }
            },
        );
        &self.gradient
    }

    /// Turns each row against its gradient, by about `angle` radians.
    pub fn descend(&mut self, angle: f32, whitened: bool) {
        let UnitRows { width, values, squares, gradient, touched, scratch: [steps, spare] } = self;
        let width = *width;
        let rows: Vec<_> = (0..touched.len()).filter(|&row| touched[row]).collect();
        touched.fill(false);
        steps.clear();
        vectorised(
            #[inline(always)]
            || {
                for &row in &rows {
                    let value = &values[row * width..][..width];
                    let row_gradient = &mut gradient[row * width..][..width];
                    add_scaled(row_gradient, -dot(row_gradient, value), value);
                    let square = &mut squares[2 * row..][..2];
                    square[0] += (1.0 - DECAY) * (dot(row_gradient, row_gradient) - square[0]);
                    square[1] += (1.0 - DECAY) * (1.0 - square[1]);
                    let scale = 1.0 / ((square[0] / square[1]).sqrt() + 1e-8);
                    steps.extend(row_gradient.iter().map(|row_gradient| scale * row_gradient));
                    row_gradient.fill(0.0);
                }
            },
        );
        if whitened {
            spare.resize(steps.len(), 0.0);
            whiten(steps, width, spare);
            std::mem::swap(steps, spare);
        }
        vectorised(
            #[inline(always)]
            || {
                for (&row, step) in rows.iter().zip(steps.chunks_exact(width)) {
                    let value = &mut values[row * width..][..width];
                    add_scaled(value, -angle, step);
                    normalise(value);
                }
            },
        );
    }

    /// The weights and the optimiser's state.
    pub fn arrays(&mut self) -> [&mut [f32]; 2] {
        [&mut self.values, &mut self.squares]
    }
}
