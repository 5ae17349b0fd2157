//! Logic as contraction: sparse relations, Datalog and Markov logic.

pub mod datalog;
pub mod mln;
