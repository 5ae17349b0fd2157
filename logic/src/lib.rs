//! Terms, Prolog syntax, resolution and checkable proofs.
//!
//! A [`Program`] answers in two ways, through one machine. [`Program::solve`] is plain Prolog.
//! A [`Resolver`] takes a single step of SLD resolution and lists the goals that can follow, so
//! that something else may choose among them. The chosen steps become a [`Proof`], which
//! [`Proof::check`] replays.
//!
//! ```
//! use prooflog_logic::{Budget, Program};
//!
//! let program = Program::from_source(
//!     "parent(ann, bob). parent(bob, cy).
//!      grandparent(X, Z) :- parent(X, Y), parent(Y, Z).",
//! )?;
//! let query = program.query("grandparent(ann, Who)")?;
//! let answer = program.solve(&query, Budget::default()).next().unwrap()?;
//! assert_eq!(program.terms().display(answer).to_string(), "grandparent(ann,cy)");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Nothing here recurses over a user's term, so depth is bounded by memory alone.

mod error;
mod goal;
pub mod interrupt;
mod machine;
mod program;
mod proof;
mod query;
mod resolver;
mod store;
mod syntax;
mod term;

pub use error::{Budget, Limit, LoadError, SolveError, SolveErrorKind, SyntaxError, nearest};
pub use goal::{Atom, Goal, GoalBuf, GoalId, GoalTable};
pub use program::{Clause, ClauseId, NeuralPredicate, Program, ProgramBuilder, Source, Sources};
pub use proof::{CheckError, NodeKind, PROOF_FORMAT, Proof, ProofNode, ProofSet};
pub use query::{Answers, Query};
pub use resolver::{Bounds, Closure, Derivation, DerivationStep, Resolver, Successors, TableauNode, Way, Withheld};
pub use store::{Terms, View};
pub use syntax::{Reader, Sentence, TermDisplay};
pub use term::{Functor, Symbol, Term};
