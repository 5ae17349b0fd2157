//! The binary, used as a user would.

mod abduction;
mod browser;
mod chains;
mod data;
mod datalog;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod devices;
mod graph_rules;
mod graphs;
mod help;
mod install;
mod limits;
mod manual;
mod markov;
mod neural;
mod neural_data;
mod neural_long;
mod pictures;
mod proving;
mod rendering;
mod report;
mod searching;
mod stored;
mod surviving;
mod theorems;
mod training;
