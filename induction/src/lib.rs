//! Where rules come from: mining, abduction and templates.
//!
//! [`mining`] counts the paths of a graph, [`abduction`] solves for a missing relation, and [`templates`] fills in rules
//! over word vectors by gradient descent. Each has an example.

pub mod abduction;
pub mod mining;
pub mod templates;
