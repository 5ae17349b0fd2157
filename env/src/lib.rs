//! SLD resolution as a Markov decision process, after DeepProofLog (Jiao et al., arXiv:2511.08581).
//!
//! A state is a goal. The actions are the distinct goals that one resolution step can reach, and then
//! False, which gives up. An [`Env`] plays one [`Episode`] at a time, and a [`BatchEnv`] many. A
//! [`GoalGraph`] holds every episode of a query at once, and sums over them exactly; [`Exact`] builds a [`Chart`] in its
//! place where tabling makes that smaller. Scores come from outside, as a [`Policy`] or as plain numbers.
//!
//! ```
//! use std::sync::Arc;
//! use prooflog_env::{Env, Example, Explorer, Outcome, Policy, Settings, Uniform};
//! use prooflog_logic::Program;
//!
//! let program = Arc::new(Program::from_source("wet :- rain. wet :- hose. rain. hose :- fail.")?);
//! let example = Example::positive(program.query("wet")?.goal().clone());
//!
//! let mut env = Env::new(program.clone(), Settings::default());
//! env.reset(&example)?;
//! assert_eq!(env.episode().action_count(), 3); // rain, hose, False
//! env.step(0)?;
//! assert_eq!(env.step(0)?.outcome, Some(Outcome::Proved));
//!
//! let graph = Explorer::new(program.clone(), Settings::default()).graph(&example)?;
//! let log_probabilities = Uniform.log_probabilities(&program, graph.sets())?;
//! assert!((graph.log_success(&log_probabilities).exp() - 1.0 / 6.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod action_sets;
mod batch;
mod circuit;
mod cutoffs;
mod episode;
mod error;
mod exact;
pub mod features;
mod graph;
mod policy;
mod prove;
pub mod ranking;
mod recursion;
mod search;
mod settings;
mod symbols;
mod tabling;
mod wiring;
mod workers;

pub use action_sets::{ActionSets, NeuralCall, SetKind};
pub use batch::{BatchEnv, RandomPlay};
pub use circuit::{Path, Success};
pub use cutoffs::Cutoffs;
pub use episode::{Env, Episode, Example, Outcome, Transition};
pub use error::{Error, Result};
pub use exact::{Derivations, Exact, Inference};
pub use graph::{Explorer, GoalGraph};
pub use policy::{ClauseWeights, Policy, Uniform, log_add_exp};
pub use prove::{Alternative, Attempt, Estimator, Proved, Prover};
pub use search::{BestFirst, Failure, Found, Searcher};
pub use settings::Settings;
pub use symbols::{ReservedSymbols, SymbolTable};
pub use tabling::{Chart, Obstacle, Tabler};
pub use wiring::{NetworkCall, Wiring};
