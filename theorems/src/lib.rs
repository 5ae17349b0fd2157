//! First-order theorems: TPTP problems as programs, and their derivations as checked proofs.
//!
//! There is no prover here. A [`Problem`] is clausified and [compiled](Problem::compile) to a program whose derivations
//! are connection proofs (Bibel 1987; Otten and Bibel 2003), so any search and any policy of `prooflog_env` can seek
//! one. A derivation becomes a [`Refutation`], which speaks of the problem's own formulas and has its own checker.
//!
//! ```
//! use prooflog_env::{BestFirst, Uniform};
//! use prooflog_theorems::{Compiled, Problem, Status};
//!
//! let problem = Problem::parse(
//!     "socrates.p",
//!     "fof(men_die, axiom, ![X]: (man(X) => mortal(X))).
//!      fof(a_man, axiom, man(socrates)).
//!      fof(someone_dies, conjecture, ?[X]: mortal(X)).",
//! )?;
//! let attempt = problem.compile().prove(&mut Uniform, Compiled::settings(), &BestFirst::within(100))?;
//! assert_eq!(attempt.status, Status::Theorem);
//! assert_eq!(attempt.proof.unwrap().formulas(), ["someone_dies", "men_die", "a_man"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attempt;
mod clause;
mod clausify;
mod compile;
mod formula;
mod problem;
mod proof;
mod selection;
mod set;
mod signature;
mod source;
mod status;
mod syntax;

pub use attempt::Attempt;
pub use clause::Role;
pub use compile::Compiled;
pub use problem::Problem;
pub use proof::{Inference, Instance, ProofError, REFUTATION_FORMAT, Refutation, RefutationNode};
pub use set::{ProblemSet, is_problem_file};
pub use status::Status;
