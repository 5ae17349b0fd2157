//! Logic as contraction: sparse relations, Datalog and Markov logic.
//!
//! [`datalog`] joins sparse Boolean tensors to a fixpoint, and so finds all that follows from facts and rules. [`mln`]
//! contracts dense real ones, and so finds how likely a formula is when the others are only likely.
//!
//! ```
//! use prooflog_logic::Program;
//! use prooflog_tensor::{datalog, mln};
//!
//! let program = Program::from_source("rain(oslo). rain(lima). wet(City) :- rain(City).")?;
//! let mut model = datalog::Model::new(&program, datalog::Settings::default())?;
//! let answers = model.answers(&program.query("wet(City)")?)?;
//! assert_eq!(answers.lines().collect::<Vec<_>>(), ["wet(lima)", "wet(oslo)"]);
//!
//! // With a weight, the rule makes a wet world e² times as likely as a dry one.
//! let mut base: mln::KnowledgeBase = "rain. 2 :: imp(rain, wet).".parse()?;
//! let wet = base.formula("wet")?;
//! let probability = base.exact(mln::Budget::default()).probability(wet)?;
//! assert!((probability / (1.0 - probability) - 2f64.exp()).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod datalog;
pub mod mln;
