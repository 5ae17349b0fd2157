//! Logic as contraction: sparse relations, Datalog and Markov logic.
//!
//! [`datalog`] joins sparse Boolean tensors to a fixpoint, and [`mln`] contracts dense real ones. Each has an example.

pub mod datalog;
pub mod mln;
