//! Policies, their training, ranking and run folders.
//!
//! A [`Recipe`] names a trainer and its settings. [`train`] makes a [`Run`] of it, and [`open`] loads that as a
//! [`Trained`], which measures and proves.
//!
//! ```
//! use prooflog_agent::{DeviceChoice, Existing, ProveRequest, Recipe, Training};
//! use prooflog_env::Estimator;
//!
//! let folder = tempfile::tempdir()?;
//! let training = Training {
//!     data: Some("../examples/grammar".into()),
//!     out: folder.path().join("run"),
//!     seed: 0,
//!     device: DeviceChoice::Cpu.resolve()?,
//!     threads: 1,
//!     existing: Existing::Refuse,
//!     stop: &false.into(),
//! };
//! let run = prooflog_agent::train(&Recipe::load("slp")?, &training, &mut |_| ())?;
//!
//! let request = ProveRequest { goal: "word([a])", top: 1, estimator: Estimator::Exact, settings: None };
//! let proved = prooflog_agent::open(&run, training.device)?.prove(request)?;
//! // Of the 19 steps in the training words, 10 write an `a` and 6 end the word.
//! assert!((proved.proofs.probability - 10.0 / 19.0 * 6.0 / 19.0).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod checkpoint;
mod device;
pub mod embedding;
mod error;
mod explanation;
pub mod kg;
mod learn;
mod metrics;
mod neural;
mod parameters;
mod policy;
mod recipe;
mod run;
mod sample;
mod session;
mod tensor_file;
mod trainers;

pub use device::{DeviceChoice, LIBTORCH_VERSION, devices, use_threads};
pub(crate) use error::require;
pub use error::{Error, Result};
pub use explanation::{Explanation, FigureTable, Findings, Picture};
pub use metrics::{Figures, Metrics, Progress};
pub(crate) use parameters::{AdamStep, Parameters, Rows};
pub use recipe::{DefaultData, Recipe};
pub(crate) use run::check_stop;
pub use run::{Existing, Manifest, RUN_FORMAT, Run, Training};
pub use session::Session;
pub(crate) use session::generator;
pub(crate) use tensor_file::TensorFile;
pub use trainers::{EvalRequest, ProveRequest, Trained, open, train};
