//! Run folders: everything that a training run made and needs, written so that no crash spoils it.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use prooflog_datasets::Checksum;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Error, Existing, Recipe, Result, Training, check_stop};

/// The version of the layout of a run folder and of the files in it.
pub const RUN_FORMAT: u32 = 1;

const MANIFEST: &str = "run.json";
const RECIPE: &str = "recipe.toml";
const LOCK: &str = ".lock";
const PARTIAL: &str = ".partial";

/// What `run.json` says of a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Manifest {
    /// [`RUN_FORMAT`] when it was written.
    pub format: u32,
    /// The version of prooflog that wrote it.
    pub version: String,
    /// The recipe's name.
    pub recipe: String,
    /// The recipe's trainer.
    pub trainer: String,
    /// The seed.
    pub seed: u64,
    /// The thread count, on which rounding depends.
    pub threads: usize,
    /// The name and SHA-256 of each data file read.
    pub data: Vec<(String, String)>,
}

/// All of `run.json`. No reader needs the device, which early runs lack.
#[derive(Serialize)]
struct Record<'a> {
    #[serde(flatten)]
    manifest: &'a Manifest,
    device: &'a str,
}

/// An open run folder.
#[derive(Debug)]
pub struct Run {
    path: PathBuf,
    manifest: Manifest,
    /// Held while training. The system releases it however the process ends.
    _lock: Option<File>,
}

impl Run {
    /// Opens a run to read. It is refused if a file that its weights depend on has changed.
    pub fn open(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        if !path.join(MANIFEST).is_file() {
            return Err(Error::run(path, format!("this is not a run folder: it has no {MANIFEST}")));
        }
        let Version { format } = read_json(&path.join(MANIFEST))?;
        if format != RUN_FORMAT {
            return Err(Error::run(path, format!("this run has format {format}, and this version reads {RUN_FORMAT}")));
        }
        let run = Run { path: path.into(), manifest: read_json(&path.join(MANIFEST))?, _lock: None };
        run.verify_checksums().map(|()| run)
    }

    /// Takes the folder `training.out` for writing. When resuming, the settings, seed and data must be
    /// those that it began with; a folder with no run yet is simply begun.
    pub fn create<T: Serialize + DeserializeOwned>(
        training: &Training<impl Sized>,
        recipe: &Recipe,
        settings: &T,
        data: &[Checksum],
    ) -> Result<Self> {
        Self::create_on("cpu", training, recipe, settings, data)
    }

    /// As [`Run::create`], for a run that begins on the device of this name.
    pub fn create_on<T: Serialize + DeserializeOwned>(
        device: &str,
        training: &Training<impl Sized>,
        recipe: &Recipe,
        settings: &T,
        data: &[Checksum],
    ) -> Result<Self> {
        let path = training.out.as_path();
        let resolved = recipe.resolved(settings)?;
        let file_name = |sum: &Checksum| sum.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let manifest = Manifest {
            format: RUN_FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            recipe: recipe.name().into(),
            trainer: recipe.trainer().into(),
            seed: training.seed,
            threads: training.threads,
            data: data.iter().map(|sum| (file_name(sum), sum.sha256.to_string())).collect(),
        };
        // A stop that came while the data was read must not cost the run that is there.
        check_stop(training.stop)?;
        fs::create_dir_all(path).map_err(Error::io(path))?;
        let entries =
            || Ok::<_, Error>(fs::read_dir(path).map_err(Error::io(path))?.flatten().map(|entry| entry.path()));
        let begun = || path.join(MANIFEST).exists();
        if !begun() && !path.join(LOCK).exists() && entries()?.next().is_some() {
            return Err(Error::run(path, "this folder holds other files; choose another with the option `out`"));
        }
        let lock = File::create(path.join(LOCK)).map_err(Error::io(path))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                return Err(Error::run(path, "another process is training in this folder"));
            }
            Err(TryLockError::Error(cause)) => return Err(Error::io(path)(cause)),
            Ok(()) => {}
        }
        match training.existing {
            _ if !begun() => {}
            Existing::Refuse => {
                return Err(Error::run(
                    path,
                    "this folder holds a run; add the option `resume` or the option `overwrite`, or choose another with the option `out`",
                ));
            }
            Existing::Resume => {
                let run = Run { _lock: Some(lock), ..Run::open(path)? };
                return run.check_unchanged::<T>(&manifest, &resolved).map(|()| run);
            }
            Existing::Overwrite if data.iter().any(|file| is_inside(&file.path, path)) => {
                return Err(Error::run(
                    path,
                    "the option `overwrite` would delete the data, which is in this folder; choose another with the option `out`",
                ));
            }
            // The manifest is replaced last, so that a folder is never a new run with old checkpoints.
            Existing::Overwrite => {
                for entry in entries()?.filter(|entry| !entry.ends_with(LOCK) && !entry.ends_with(MANIFEST)) {
                    if entry.is_dir() { fs::remove_dir_all(&entry) } else { fs::remove_file(&entry) }
                        .map_err(Error::io(&entry))?;
                }
            }
        }
        let run = Run { path: path.into(), manifest, _lock: Some(lock) };
        run.write(RECIPE, resolved.as_bytes())?;
        run.write_json(MANIFEST, &Record { manifest: &run.manifest, device })?;
        Ok(run)
    }

    fn check_unchanged<T: Serialize + DeserializeOwned>(&self, now: &Manifest, resolved: &str) -> Result<()> {
        let was = &self.manifest;
        let stored = String::from_utf8_lossy(&self.read(RECIPE)?).into_owned();
        let lacking = |text: &str, other: &str| {
            first_difference(&text.parse().unwrap_or_default(), &other.parse().unwrap_or_default())
        };
        let changed_file =
            now.data.iter().chain(&was.data).find(|file| !was.data.contains(file) || !now.data.contains(file));
        let change = if was.seed != now.seed {
            format!("it began with the option `seed` {}", was.seed)
        } else if let Some((name, _)) = changed_file {
            format!("the data has changed ({name})")
        } else if let Some(setting) = lacking(&stored, resolved) {
            format!("it began with {setting}")
        } else if let Some(setting) = lacking(resolved, &self.completed_recipe::<T>()?) {
            format!("it began without {setting}")
        } else {
            return Ok(());
        };
        Err(Error::run(&self.path, format!("cannot resume: {change}")))
    }

    /// The stored recipe, with the defaults of any keys that are newer than it.
    fn completed_recipe<T: Serialize + DeserializeOwned>(&self) -> Result<String> {
        let recipe = self.recipe()?;
        recipe.resolved(&recipe.settings::<T>()?)
    }

    /// The error for using a run whose training was stopped.
    pub fn unfinished(&self) -> Error {
        Error::run(&self.path, "training has not finished; train it again in the same way, with the option `resume`")
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What the run says of itself.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// The resolved recipe.
    pub fn recipe(&self) -> Result<Recipe> {
        Recipe::read(&self.path.join(RECIPE))
    }

    /// Whether the run has this file.
    pub fn has(&self, name: &str) -> bool {
        self.path.join(name).exists()
    }

    /// The contents of one of its files.
    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        fs::read(self.path.join(name)).map_err(Error::io(&self.path.join(name)))
    }

    /// One of its JSON files.
    pub fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        read_json(&self.path.join(name))
    }

    /// Replaces a file in one step, so that a reader or a crash finds the old contents or the new.
    pub fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        let path = self.path.join(name);
        let partial = self.path.join(format!("{name}{PARTIAL}"));
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(&self.path))?;
            let mut file = File::create(&partial)?;
            file.write_all(contents)?;
            file.sync_all()?;
            fs::rename(&partial, &path)
        };
        write().inspect_err(|_| drop(fs::remove_file(&partial))).map_err(Error::io(&path))
    }

    /// Like [`Run::write`], as JSON.
    pub fn write_json<T: Serialize>(&self, name: &str, value: &T) -> Result<()> {
        let json =
            serde_json::to_vec_pretty(value).map_err(|error| Error::run(&self.path.join(name), error.to_string()))?;
        self.write(name, &json)
    }
}

fn is_inside(file: &Path, folder: &Path) -> bool {
    matches!((file.canonicalize(), folder.canonicalize()), (Ok(file), Ok(folder)) if file.starts_with(&folder))
}

/// The first setting of `stored` that `current` lacks or has otherwise.
fn first_difference(stored: &toml::Table, current: &toml::Table) -> Option<String> {
    stored.iter().find_map(|(key, value)| match (value.as_table(), current.get(key)) {
        (Some(inner), Some(toml::Value::Table(now))) => {
            first_difference(inner, now).map(|found| format!("{key}.{found}"))
        }
        (_, now) => (now != Some(value)).then(|| format!("{key} = {value}")),
    })
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = fs::read(path).map_err(Error::io(path))?;
    serde_json::from_slice(&bytes).map_err(|error| Error::run(path, format!("this file is damaged: {error}")))
}
