//! Differentiable graph rules: rules over word vectors, learned from pairs of facts and a goal.
//!
//! Facts are a graph whose nodes and edges carry words. A rule finds a subgraph whose items are each similar enough
//! to those of its MATCH pattern, and replaces the graph by its CREATE pattern, carrying matched nodes forward. A `*`
//! in a pattern is a vector to learn.
//!
//! ```
//! use prooflog_induction::templates::{Learn, Lexicon, RuleSet, Search};
//!
//! let words = ["cat", "lion", "eat", "fish"].map(String::from).to_vec();
//! let vectors = [[1.0, 0.0, 0.0], [1.0, 0.2, 0.2], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
//! let mut lexicon = Lexicon::new(words, 3, vectors.concat())?;
//! let templates = RuleSet::read("MATCH *(a) CREATE (a), *(a,b), *(b)", 0.6, &mut lexicon)?;
//! let examples = lexicon.examples("FACTS cat(a) GOAL cat(a), eat(a,b), fish(b)")?;
//! let rules = Learn::default().run(&templates, &examples, &lexicon)?.rules;
//!
//! let facts = lexicon.facts("lion(leo)")?;
//! let found = Search::default().apply(&rules, &facts, None, &lexicon)?;
//! assert_eq!(found.chains[0].steps[0].created, "lion(leo), fish(b), eat(leo,b)");
//! # Ok::<(), prooflog_induction::templates::Error>(())
//! ```
//!
//! # The truth of a chain
//!
//! The truth of the facts is `f = 1`, and a rule maps it to `R S f`. The similarity matrix is `S = M ⊙ σ((PᵀF - T) / τ)`:
//! the columns of P are the vectors of the MATCH pattern, those of F the vectors of the graph, T holds the thresholds
//! and the mask M says which item is matched with which. The propagation matrix R joins every matched item to every
//! created one, with the rule's weight. It has rank one, so all items of a graph share one truth value, and the chain
//! of matrices is computed as a product of their few nonzero entries.
//!
//! This departs in three ways from its source (Cetoli, "Semantic Reasoning with Differentiable Graph Transformations",
//! arXiv:2107.09579). The softmax is between a similarity and its threshold, since a softmax over similarities does not
//! change when the threshold does. R multiplies what it joins, where a sum would let one good match excuse a bad one.
//! And the loss is `-ln f`, with a term for negative examples.

mod chain;
mod error;
mod graph;
mod lexicon;
mod matching;
mod prolog;
mod rule;
mod saved;
mod scanner;
mod search;
mod syntax;
mod train;

pub use chain::{Accuracy, Chain, FiredRule, Found, Match};
pub use error::{Error, Result};
pub use graph::{Example, Facts, Goal};
pub use lexicon::Lexicon;
pub use rule::RuleSet;
pub use search::Search;
pub use train::{Learn, Learned};

/// The former name of [`FiredRule`].
#[deprecated = "use `FiredRule`"]
pub type Step = FiredRule;
