//! Policies, their training, ranking and run folders.

pub mod embedding;
mod explanation;
pub mod kg;
pub mod neural;

pub use explanation::{Explanation, FigureTable, Findings, Picture};
