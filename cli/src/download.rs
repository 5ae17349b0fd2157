//! Fetching benchmark datasets, with their licence and progress on stderr.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use prooflog_datasets::fetch::{Fetcher, Progress, Source};

use crate::exit::{note, warn};

/// The folder of a benchmark dataset in the user's cache, downloaded if it is not there yet.
pub fn fetched(name: &str) -> Result<PathBuf> {
    let (fetcher, source) = (Fetcher::from_env()?, Source::named(name)?);
    fetcher.cached(source).map_or_else(|| download(&fetcher, source), Ok)
}

/// Downloads a dataset, showing its licence and the progress.
pub fn download(fetcher: &Fetcher, source: &Source) -> Result<PathBuf> {
    note(format_args!("fetching {}: {}\nlicence: {}", source.name, source.about, source.licence));
    let style = ProgressStyle::with_template("{msg} [{bar:24}] {bytes}/{total_bytes} {bytes_per_sec}")?;
    let bar = ProgressBar::no_length().with_style(style.progress_chars("=> "));
    let folder = fetcher.fetch(source, |progress| match progress {
        Progress::Started { file, .. } if bar.is_hidden() => note(format_args!("downloading {file}")),
        Progress::Started { file, size } => {
            bar.reset();
            bar.set_length(size.unwrap_or(0));
            bar.set_message(file.to_owned());
        }
        Progress::Received(bytes) => bar.set_position(bytes),
        Progress::Retrying(reason) => bar.suspend(|| warn(format_args!("{reason}; trying again"))),
    });
    bar.finish_and_clear();
    Ok(folder?)
}
