//! Where rules come from: mining, abduction and templates.
//!
//! [`mining`] counts the paths of a graph, [`abduction`] solves for a missing relation, and [`templates`] fills in rules
//! over word vectors by gradient descent. Here the first two each explain `grandparent` by `parent`:
//!
//! ```
//! use prooflog_induction::abduction::{self, Ridge};
//! use prooflog_induction::mining::{self, Graph, Rule, Step};
//! use prooflog_tensor::datalog::Matrix;
//!
//! let parent = [(0, 1), (1, 2), (2, 3)];
//! let grandparent = [(0, 2), (1, 3)];
//!
//! // Mining finds the rule grandparent(X,Y) :- parent(X,A), parent(A,Y).
//! let parents = parent.map(|(x, y)| (x, 0, y));
//! let graph = Graph::new(4, 2, parents.into_iter().chain(grandparent.map(|(x, y)| (x, 1, y))));
//! let mined = mining::mine(&graph, &mining::Settings::default(), 0)?;
//! let rule = Rule::chain(1, &[Step::forward(0); 2]);
//! assert!(mined.iter().any(|mined| mined.rule == rule && mined.measures.confidence() == 1.0));
//!
//! // Abduction finds the facts of `link` in grandparent(X,Y) :- parent(X,A), link(A,Y).
//! let ridge = Ridge::new(&Matrix::from_iter(parent), &abduction::Settings::default())?;
//! let link = ridge.abduce(&Matrix::from_iter(grandparent))?;
//! assert_eq!(link.relation.pairs().collect::<Vec<_>>(), [(1, 2), (2, 3)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod abduction;
pub mod mining;
pub mod templates;
