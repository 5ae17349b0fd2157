//! The figures of a run: `metrics.json`, the same as TensorBoard events, and live progress.

use std::collections::BTreeMap;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::{RUN_FORMAT, Result, Run, tensorboard};

const METRICS: &str = "metrics.json";

/// The values of some metrics, by name.
pub type Scalars = BTreeMap<String, f64>;

/// What training tells its caller as it goes.
#[derive(Clone, Copy, Debug)]
pub enum Progress<'a> {
    /// Something that the user should read, such as a warning about the data.
    Note(&'a str),
    /// How far a stage has come.
    Step {
        /// What is being done.
        stage: &'a str,
        /// The work done.
        done: u64,
        /// The work in all.
        total: u64,
        /// A few current figures.
        figures: &'a [(&'a str, f64)],
    },
}

/// The contents of `metrics.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Metrics {
    format: u32,
    /// The figures of the whole run.
    pub summary: Scalars,
    /// One row for each time that figures were logged; each has a `step`.
    pub history: Vec<Scalars>,
    #[serde(skip)]
    logged_at: Times,
}

/// When this process logged each row, by its position. Times are no part of what metrics are, so all are equal.
#[derive(Clone, Debug, Default)]
struct Times(BTreeMap<usize, SystemTime>);

impl PartialEq for Times {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Default for Metrics {
    fn default() -> Self {
        Metrics { format: RUN_FORMAT, summary: Scalars::new(), history: Vec::new(), logged_at: Times::default() }
    }
}

impl Metrics {
    /// The run's metrics, or none if it has not written any.
    pub fn load(run: &Run) -> Result<Self> {
        if run.has(METRICS) { run.read_json(METRICS) } else { Ok(Self::default()) }
    }

    /// Adds a row, leaving out figures that are not finite, which JSON cannot hold.
    pub fn log(&mut self, step: u64, figures: &[(&str, f64)]) {
        let row = figures.iter().copied().chain([("step", step as f64)]).filter(|(_, value)| value.is_finite());
        self.logged_at.0.insert(self.history.len(), SystemTime::now());
        self.history.push(row.map(|(name, value)| (name.into(), value)).collect());
    }

    /// Sets a figure of the whole run, if it is finite.
    pub fn summarise(&mut self, name: &str, value: f64) {
        self.summary.extend(value.is_finite().then(|| (name.into(), value)));
    }

    /// Writes `metrics.json`, and adds what is new to the TensorBoard events.
    pub fn save(&self, run: &Run) -> Result<()> {
        let time = |at| self.logged_at.0.get(&at).copied().unwrap_or_else(SystemTime::now);
        tensorboard::append(run, self.history.iter().enumerate().map(|(at, row)| (row, time(at))))?;
        run.write_json(METRICS, self)
    }
}
