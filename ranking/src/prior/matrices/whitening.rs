//! Evens out an update across directions, as the optimisers Shampoo and Muon do.
//!
//! A superposed matrix sums thousands of entities, so moving them all one way changes it far more than moving them
//! apart does. A plain step must be short enough for those few common directions, and then barely moves in the others.

use prooflog_kernels::{dot, matrix, multiply};

/// Added to each eigenvalue, as a share of their mean, so that a direction that holds only noise is not blown up.
const DAMPING: f32 = 0.02;
/// The covariance is estimated from at least this many rows for each column.
const SAMPLE_ROWS: usize = 14;
/// Newton-Schulz steps. Each lifts the smallest eigenvalues 2.25-fold; they need not be exact.
const STEPS: usize = 9;

/// Writes `rows * C^(-1/2)` to `whitened`, where `C` is the rows' covariance, scaled to a mean eigenvalue of 1.
pub fn whiten(rows: &[f32], width: usize, whitened: &mut [f32]) {
    let stride = (rows.len() / (SAMPLE_ROWS * width * width)).max(1);
    let sample = rows.chunks_exact(width).step_by(stride).collect::<Vec<_>>().concat();
    let mut covariance = vec![0.0; width * width];
    multiply(&mut covariance, matrix(&sample, width).transpose(), matrix(&sample, width));
    let mean = covariance.iter().step_by(width + 1).sum::<f32>() / width as f32;
    scale_and_shift(&mut covariance, width, 1.0 / mean.max(f32::MIN_POSITIVE), DAMPING);
    multiply(whitened, matrix(rows, width), matrix(&inverse_root(covariance, width), width));
}

/// The coupled Newton-Schulz iteration, which takes `root` to the square root and `inverse` to its inverse.
fn inverse_root(mut root: Vec<f32>, width: usize) -> Vec<f32> {
    let norm = dot(&root, &root).sqrt();
    scale_and_shift(&mut root, width, 1.0 / norm, 0.0);
    let [mut inverse, mut factor, mut next] = [(); 3].map(|()| vec![0.0; root.len()]);
    scale_and_shift(&mut inverse, width, 0.0, 1.0);
    for _ in 0..STEPS {
        multiply(&mut factor, matrix(&inverse, width), matrix(&root, width));
        scale_and_shift(&mut factor, width, -0.5, 1.5);
        multiply(&mut next, matrix(&root, width), matrix(&factor, width));
        std::mem::swap(&mut next, &mut root);
        multiply(&mut next, matrix(&factor, width), matrix(&inverse, width));
        std::mem::swap(&mut next, &mut inverse);
    }
    scale_and_shift(&mut inverse, width, norm.sqrt().recip(), 0.0);
    inverse
}

/// `square = scale * square + shift * I`.
fn scale_and_shift(square: &mut [f32], width: usize, scale: f32, shift: f32) {
    square.iter_mut().for_each(|value| *value *= scale);
    square.iter_mut().step_by(width + 1).for_each(|value| *value += shift);
}
