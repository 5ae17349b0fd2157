//! The binary, used as a user would.

mod abduction;
mod chains;
mod datalog;
mod graph_rules;
mod graphs;
mod markov;
mod proving;
mod surviving;
mod training;
