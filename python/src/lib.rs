//! `prooflog._native`: what the Python package needs of the logic, the environment and the datasets.
//!
//! The classes here are private to the package. They take and give plain values and NumPy arrays, and the Python
//! code in `prooflog/` makes the public classes of them. `prooflog/_native.pyi` lists their signatures.

mod answers;
mod batch;
mod dataset;
mod error;
mod graphs;
mod options;
mod player;
mod program;
mod queries;
mod ragged;
mod ranking;
mod shape;
mod tokens;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        batch::Batch,
        dataset::{Dataset, fetch, write_kinship, write_reachability},
        graphs::Graphs,
        program::Program,
        ranking::Ranking,
    };
}
