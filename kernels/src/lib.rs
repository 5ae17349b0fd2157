//! The plain loops that stand in for libtorch on the CPU: vector and matrix kernels, and Adagrad.
//!
//! ```
//! use prooflog_kernels::{Adagrad, dot};
//!
//! assert_eq!(dot(&[1.0, 2.0], &[3.0, 4.0]), 11.0);
//!
//! // The first step of Adagrad is as long as its learning rate, whatever the size of the gradient.
//! let mut weight = 1.0;
//! Adagrad { learning_rate: 0.25, damping: 0.0 }.step(&mut weight, &mut 0.0, 8.0);
//! assert_eq!(weight, 0.75);
//! ```

mod adagrad;
mod matrices;
mod vectors;

pub use adagrad::Adagrad;
pub use matrices::{RowMajor, add_matrix_product, matrix, multiply, row, row_mut};
pub use vectors::{
    LANES, add_product, add_scaled, dot, exp_negative, log_sum_exp, parts, softmax, sum_over, vectorised,
};
