//! Policies, their training, ranking and run folders.

pub mod embedding;
pub mod kg;
pub mod neural;
