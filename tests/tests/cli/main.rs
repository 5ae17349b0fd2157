//! The binary, used as a user would.

mod graph_rules;
mod graphs;
mod markov;
mod proving;
