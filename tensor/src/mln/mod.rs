//! Markov logic by tensor networks (Goessmann, "The Tensor Network Approach to Efficient and Explainable AI", 2025).
//!
//! Every subformula of a model has a Boolean variable, its *head*, and a *core*: a table that is 1 where the head
//! agrees with the arguments. A weight θ is the *activation* `(1, exp θ)` on a head, and a hard formula is `(0, 1)`.
//! Every query is then a contraction `<N>[V]`: multiply the cores of N and sum out all variables but V.
//!
//! ```
//! use prooflog_tensor::mln::{Budget, KnowledgeBase};
//!
//! let mut base: KnowledgeBase = "
//!     1.5 :: imp(rain, wet).
//!     0.8 :: imp(spr, wet).
//!     -0.5 :: rain.
//!     not(and(rain, spr))."
//!     .parse()?;
//! let wet = base.formula("wet")?;
//! let probability = base.exact(Budget::default()).probability(wet)?;
//! assert!((probability - 0.621906333995).abs() < 1e-12);
//! # Ok::<(), prooflog_tensor::mln::Error>(())
//! ```
//!
//! | Question | Exact | Approximate |
//! | --- | --- | --- |
//! | entailment, counting | [`Exact`] | [`KnowledgeBase::propagate`] |
//! | probabilities | [`Exact`] | [`Gibbs`], [`MeanField`], [`Loopy`] |
//! | the most probable world | [`Exact`], [`KnowledgeBase::export`] | [`Gibbs`], [`LeastSquares`] |
//! | weights and formulas from [`Rows`] | [`Fit`], [`Learn`] | [`Search`] |
//!
//! [`Extract`] makes rows of a knowledge graph, and [`KnowledgeBase::rules`] reads what was learned as Horn clauses.

mod error;
mod formula;
mod inference;
mod knowledge_base;
mod learning;
mod network;
mod polynomial;
mod selector;
mod syntax;

pub use error::{Error, Result};
pub use formula::Formula;
pub use inference::{
    Approximation, Estimate, Exact, Export, Gibbs, LeastSquares, Loopy, Map, MeanField, Shape, Summary, Verdict,
};
pub use knowledge_base::KnowledgeBase;
pub use learning::{AddedFormula, Extract, Fit, Fitted, Learn, Rows, Rule, Score, Search};
pub use network::Budget;
pub use polynomial::Polynomial;

/// The former name of [`AddedFormula`].
#[deprecated = "use `AddedFormula`"]
pub type Step = AddedFormula;
