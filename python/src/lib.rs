//! `prooflog._native`: what the Python package needs of the crates that are free of libtorch.
//!
//! The classes here are private to the package. They take and give plain values and NumPy arrays, and the Python
//! code in `prooflog/` makes the public classes of them. `prooflog/_native.pyi` lists their signatures.

mod answers;
mod batch;
mod datalog;
mod dataset;
mod error;
mod facts;
mod features;
mod graphs;
mod inputs;
mod interrupt;
mod neural;
mod options;
mod player;
mod problems;
mod program;
mod queries;
mod ragged;
mod ranking;
mod resident;
mod rules;
mod run;
mod search;
mod shape;
mod sources;
mod templates;
mod tokens;
mod train;
mod weights;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        batch::Batch,
        datalog::Datalog,
        dataset::Dataset,
        facts::{read_triples, write_splits},
        graphs::Graphs,
        neural::{NeuralBatch, NeuralProgram},
        program::Program,
        ranking::Ranking,
        rules::Rules,
        run::Run,
        search::Search,
        sources::{fetch, write_kinship, write_reachability},
        train::{Recipe, default_threads, finish_saving, main},
    };
}
