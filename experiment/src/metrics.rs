//! The figures of a run: `metrics.json`, the same as TensorBoard events, and live progress.

use std::collections::BTreeMap;
use std::time::SystemTime;

use protobuf::Message;
use serde::{Deserialize, Serialize};
use tensorboard_proto::event::Event;
use tensorboard_rs::record_writer::RecordWriter;

use crate::{Error, RUN_FORMAT, Result, Run};

const METRICS: &str = "metrics.json";
const EVENTS: &str = "tensorboard/events.out.tfevents.prooflog";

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
}

impl Default for Metrics {
    fn default() -> Self {
        Metrics { format: RUN_FORMAT, summary: Scalars::new(), history: Vec::new() }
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
        self.history.push(row.map(|(name, value)| (name.into(), value)).collect());
    }

    /// Sets a figure of the whole run, if it is finite.
    pub fn summarise(&mut self, name: &str, value: f64) {
        self.summary.extend(value.is_finite().then(|| (name.into(), value)));
    }

    /// Writes `metrics.json` and the TensorBoard events, each whole, so that a resumed run repeats no step.
    pub fn save(&self, run: &Run) -> Result<()> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let mut events = vec![Event::new()];
        events[0].set_file_version("brain.Event:2".into());
        for row in &self.history {
            for (name, &value) in row.iter().filter(|(name, _)| *name != "step") {
                let mut event = Event::new();
                event.set_step(row.get("step").map_or(0, |&step| step as i64));
                event.set_summary(tensorboard_rs::summary::scalar(name, value as f32));
                events.push(event);
            }
        }
        let mut bytes = Vec::new();
        let mut writer = RecordWriter::new(&mut bytes);
        for mut event in events {
            event.set_wall_time(now);
            let record = event.write_to_bytes().map_err(|error| Error::run(run.path(), error.to_string()))?;
            writer.write(&record).map_err(Error::io(run.path()))?;
        }
        run.write(EVENTS, &bytes)?;
        run.write_json(METRICS, self)
    }
}
