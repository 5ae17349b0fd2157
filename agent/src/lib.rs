//! Policies and how they learn.
//!
//! Inside are three axes that know each other only by a trait: a policy, an algorithm that trains it, and a task that
//! gives examples and measures it. A trainer joins one of each.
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

mod algorithm;
mod device;
mod graphs;
mod inputs;
mod loss;
mod policy;
mod registry;
mod task;
mod tensors;

pub use device::{DeviceChoice, LIBTORCH_VERSION, device_name, devices, use_threads};
pub use prooflog_experiment::{
    DefaultData, Error, EvalRequest, Existing, Explanation, Manifest, MetricTable, Metrics, Picture, Progress,
    ProveRequest, RUN_FORMAT, Recipe, ReportContents, Result, Run, Scalars,
};
pub use prooflog_ranking as kg;
pub use prooflog_ranking::{Searching, Trained};
pub use registry::{device_for, open, open_with_rows, threads_for, train, validate};

/// What a training run is given besides its recipe, with one of libtorch's devices.
pub type Training<'a> = prooflog_experiment::Training<'a, tch::Device>;

/// A training run in progress, with one of libtorch's devices.
pub type Session<'a> = prooflog_experiment::Session<'a, tch::Device>;

/// The former name of [`Scalars`].
#[deprecated = "use `Scalars`"]
pub type Figures = Scalars;

/// The former name of [`MetricTable`].
#[deprecated = "use `MetricTable`"]
pub type FigureTable = MetricTable;

/// The former name of [`ReportContents`].
#[deprecated = "use `ReportContents`"]
pub type Findings = ReportContents;

/// The former home of [`kg::ChainSettings`].
#[deprecated = "use `kg::ChainSettings`"]
pub mod embedding {
    pub use prooflog_ranking::ChainSettings;
}
