//! What every experiment needs, whatever it trains: a [`Recipe`] of settings, a [`Run`] folder that no crash spoils,
//! [`Metrics`], and the one loop, [`Session::train`], that checkpoints, stops and resumes a [`Stage`].
//!
//! ```
//! use prooflog_experiment::{Existing, Metrics, Recipe, Run, Training};
//!
//! let folder = tempfile::tempdir()?;
//! let out = folder.path().join("run");
//! let stop = &false.into();
//! let training = Training { data: None, out, seed: 7, device: (), threads: 1, existing: Existing::Refuse, stop };
//! let recipe = Recipe::load("dp")?;
//! let run = Run::create(&training, &recipe, &recipe.settings::<toml::Table>()?, &[])?;
//!
//! let mut metrics = Metrics::default();
//! metrics.log(1, &[("loss", 0.5)]);
//! metrics.save(&run)?;
//! assert_eq!(Metrics::load(&Run::open(run.path())?)?.history[0]["loss"], 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An error names a setting of a recipe by its key. It names a choice of the caller, such as [`Training::out`], as
//! "the option `out`", which the command line rewrites to its flag.

mod background;
mod built_in;
mod checkpoint;
mod checksums;
mod error;
mod explanation;
mod metrics;
mod recipe;
mod request;
mod run;
mod sample;
mod session;
mod tensorboard;
mod training;

pub use background::Background;
pub use built_in::GRAPH_RECIPES;
pub use checkpoint::{Array, Checkpoint};
pub use error::{Error, Result, require};
pub use explanation::{Explanation, MetricTable, Picture, ReportContents};
pub use metrics::{Metrics, Progress, Scalars};
pub use recipe::{DefaultData, Recipe};
pub use request::{EvalRequest, ProveRequest};
pub use run::{Manifest, RUN_FORMAT, Run};
pub use sample::{generator, mean, spread, spread_over};
pub use session::{Position, Session, Stage};
pub use training::{Existing, Training, check_stop};
