//! Datalog as contraction: the least model of a program, computed over sparse Boolean tensors.
//!
//! A rule is an einsum followed by a step function (Domingos, "Tensor Logic", 2025; Shah and Zadrozny,
//! arXiv:2601.17188). Those papers multiply whole dense tensors until nothing changes. Here a round contracts only the
//! facts that the round before added, and a tensor is stored as its non-empty *fibres*: the tuples that differ on one
//! *axis* share a *key*, and their values on that axis form a [`Row`]. A variable that passes from the body to that axis
//! of the head is never bound; its rows are combined whole, 64 facts to a machine word.
//!
//! ```
//! use prooflog_logic::Program;
//! use prooflog_tensor::datalog::{Model, Settings};
//!
//! let program = Program::from_source(
//!     "edge(a, b). edge(b, a). edge(b, c).
//!      path(X, Y) :- edge(X, Y).
//!      path(X, Z) :- path(X, Y), edge(Y, Z).",
//! )?;
//! let mut model = Model::new(&program, Settings::default())?;
//! assert_eq!(model.count(program.terms().functor("path", 2))?, 6);
//! let answers = model.answers(&program.query("path(a, X), \\+ path(X, _)")?)?;
//! assert_eq!(answers.rows().collect::<Vec<_>>(), [[program.terms().atom("c")]]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answers;
mod compile;
mod condition;
mod constants;
mod einsum;
mod error;
mod fixpoint;
mod join;
mod matrix;
mod model;
mod plan;
mod proof;
mod relation;
mod row;
mod rule;
mod safety;
mod settings;
mod strata;
mod tensor;

pub use answers::Answers;
pub use einsum::Einsum;
pub use error::{Error, ErrorKind};
pub use fixpoint::Round;
pub use matrix::Matrix;
pub use model::Model;
pub use row::Row;
pub use settings::Settings;
