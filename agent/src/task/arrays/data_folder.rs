//! Finding a finished run's arrays and files of queries, which it does not copy, after either has moved.

use std::env;
use std::path::{Path, PathBuf};

use prooflog_datasets::fetch::Fetcher;
use prooflog_datasets::{Checksum, ReadOptions, Reader};
use prooflog_experiment::{Error, Result, Run};

/// Names the data folder, if the run cannot find it.
const VARIABLE: &str = "PROOFLOG_RUN_DATA";

pub struct DataFolder {
    /// Where the user says it is, or else where it was in training.
    expected: PathBuf,
    /// Where it may have gone.
    guesses: Vec<PathBuf>,
    /// The name and SHA-256 of each file that training read.
    fingerprints: Vec<(String, String)>,
    options: ReadOptions,
}

/// Each ending of `recorded`, the longest first, below `run` and below each folder above it, the nearest first. If the
/// two were moved together, one of these is the data.
fn near(run: &Path, recorded: &Path) -> Vec<PathBuf> {
    let parts: Vec<_> = recorded.components().collect();
    let endings: Vec<PathBuf> = (1..=parts.len()).map(|from| parts[from..].iter().collect()).collect();
    run.ancestors().flat_map(|folder| endings.iter().map(|ending| folder.join(ending))).collect()
}

impl DataFolder {
    /// The data of a run that was trained on the folder `recorded`.
    pub fn new(run: &Run, recorded: PathBuf, options: &ReadOptions) -> Result<Self> {
        let (expected, guesses) = match env::var_os(VARIABLE).filter(|given| !given.is_empty()) {
            Some(given) => (given.into(), Vec::new()),
            None => {
                let mut guesses = near(&run.path().canonicalize().map_err(Error::io(run.path()))?, &recorded);
                let cached = Fetcher::from_env().ok().zip(recorded.file_name());
                guesses.extend(cached.map(|(fetcher, name)| fetcher.cache.join(name)));
                (recorded, guesses)
            }
        };
        Ok(DataFolder { expected, guesses, fingerprints: run.manifest().data.clone(), options: options.clone() })
    }

    /// What `read` makes of the first folder whose files are those of training. `files` gives the paths that it needs
    /// in a folder.
    pub fn read<T>(
        &self,
        files: impl Fn(&Path) -> Vec<PathBuf>,
        read: impl Fn(&mut Reader, &Path) -> Result<T>,
    ) -> Result<T> {
        let attempt = |folder: &Path| {
            if let Some(missing) = files(folder).iter().find(|file| !file.exists()) {
                return Err(lost(missing, "the run needs this file, which is not there"));
            }
            let mut reader = Reader::new(self.options.clone());
            let found = read(&mut reader, folder);
            // A change comes before any error that it caused.
            match reader.checksums().iter().find(|file| !self.is_unchanged(file)) {
                Some(file) => Err(lost(&file.path, "this file has changed since the run was trained")),
                None => found,
            }
        };
        attempt(&self.expected).or_else(|error| self.guesses.iter().find_map(|guess| attempt(guess).ok()).ok_or(error))
    }

    fn is_unchanged(&self, Checksum { path, sha256 }: &Checksum) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        self.fingerprints.iter().any(|known| known.0 == name && known.1 == *sha256)
    }
}

fn lost(file: &Path, why: &str) -> Error {
    Error::run(file, format!("{why}; set {VARIABLE} to the folder with the data that it was trained on"))
}
