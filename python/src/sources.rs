//! Published and generated datasets, as folders.

use std::path::PathBuf;

use prooflog_datasets::fetch::{Fetcher, Progress as Download, Source};
use prooflog_datasets::generate::{Kinship, Reachability};
use prooflog_experiment::Progress;
use pyo3::prelude::*;

use crate::error::Result;
use crate::interrupt::{Listener, apart, in_background};

/// The folder of a published dataset, which is downloaded unless the cache has it.
#[pyfunction]
pub fn fetch(py: Python, name: &str, listener: Listener) -> Result<PathBuf> {
    let source = Source::named(name)?;
    let fetcher = Fetcher::from_env()?;
    if let Some(folder) = fetcher.cached(source) {
        return Ok(folder);
    }
    in_background(py, 1, listener, move |reporter| {
        let about = format!("fetching {}: {}\nlicence: {}", source.name, source.about, source.licence);
        reporter.report(Progress::Note(&about));
        let mut stage = String::new();
        let mut size = None;
        Ok(fetcher.fetch(source, |progress| match progress {
            Download::Started { file, size: stated } => {
                stage = format!("downloading {file}");
                size = stated;
            }
            Download::Received(done) => {
                reporter.report(Progress::Step { stage: &stage, done, total: size.unwrap_or(0), figures: &[] });
            }
            Download::Retrying(reason) => reporter.report(Progress::Note(&format!("{reason}; trying again"))),
        })?)
    })
}

#[pyfunction]
pub fn write_reachability(
    py: Python,
    folder: PathBuf,
    layers: Option<Vec<usize>>,
    branching: usize,
    seed: u64,
) -> Result<()> {
    let layers = layers.unwrap_or_else(|| Reachability::default().layers);
    apart(py, move || Ok(Reachability { layers, branching, seed }.write(folder)?))
}

#[pyfunction]
pub fn write_kinship(py: Python, folder: PathBuf, people: usize, missing: f64, seed: u64) -> Result<()> {
    apart(py, move || Ok(Kinship { people, missing, seed }.write(folder)?))
}
