//! Mining rules from a knowledge graph, and applying thousands of them in one walk.
//!
//! ```
//! use prooflog_induction::mining::{Graph, Settings, mine};
//!
//! // Relation 0 is `parent` and relation 1 is `grandparent`.
//! let facts = [(0, 0, 1), (1, 0, 2), (2, 0, 3), (3, 0, 4), (0, 1, 2), (1, 1, 3)];
//! let graph = Graph::new(5, 2, facts);
//! let mined = mine(&graph, &Settings { max_length: 2, ..Settings::default() }, 0)?;
//! let grandparent = mined.iter().find(|mined| mined.rule.head.relation == 1).unwrap();
//! assert_eq!((grandparent.measures.support, grandparent.measures.groundings), (2, 3));
//! # Ok::<(), prooflog_induction::mining::Error>(())
//! ```
//!
//! # Glossary
//!
//! - **Step**: a relation read forwards, from head to tail, or backwards.
//! - **Open query**: an *anchor* entity and a step. Its *answers* are the entities at the other end.
//! - **Chain rule**: `h(X,Y) :- b(X,A), c(Y,A)`, whose body is a path of steps from `X` to `Y`.
//! - **Object identity**: the distinct variables of a rule bind distinct entities. Mined rules have it.
//! - **Groundings** of a rule: the distinct head atoms that its body proves. **Support**: how many of them are
//!   facts. **Confidence**: the ratio of the two.

mod chains;
mod constants;
mod graph;
mod join;
mod miner;
mod rule;
mod rule_set;
mod sampling;
mod trie;
mod walker;

pub use graph::{Edge, Graph, OpenQuery, Step};
pub use join::{Grounding, NearMiss, near_miss};
pub use miner::{Error, Measures, MinedRule, Settings, mean_walks, measure, mine, mine_sampled};
pub use rule::{Argument, Atom, MAX_CHAIN_LENGTH, MAX_VARIABLES, Rule};
pub use rule_set::RuleSet;
pub use sampling::Sampling;
pub use walker::{Firing, Walker};
