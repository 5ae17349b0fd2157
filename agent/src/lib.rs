//! Policies, their training, ranking and run folders.

mod device;
pub mod embedding;
mod error;
mod explain;
mod explanation;
pub mod kg;
mod learn;
mod metrics;
mod neural;
mod parameters;
mod policy;
mod recipe;
mod run;
mod session;
mod trainers;

pub use device::{DeviceChoice, LIBTORCH_VERSION, devices, use_threads};
pub(crate) use error::require;
pub use error::{Error, Result};
pub use explanation::{Explanation, FigureTable, Findings, Picture};
pub use metrics::{Figures, Metrics, Progress};
pub use parameters::{AdamStep, Parameters, Rows, TensorFile};
pub use recipe::{DefaultData, Recipe};
pub use run::{Existing, Manifest, RUN_FORMAT, Run, Training};
pub use session::Session;
pub(crate) use session::generator;
pub use trainers::{EvalRequest, ProveRequest, Trained, open, train};
