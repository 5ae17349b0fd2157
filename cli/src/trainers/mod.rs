//! The trainers of this build: all of them with the feature `libtorch`, and `kg` alone without it.

#[cfg_attr(feature = "libtorch", path = "full.rs")]
#[cfg_attr(not(feature = "libtorch"), path = "light.rs")]
mod build;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use prooflog_datasets::ReadOptions;
use prooflog_datasets::generate::{Kinship, Reachability};
use prooflog_experiment::{DefaultData, Error, Recipe, Result};

pub use self::build::{DeviceChoice, open, open_with_rows, train, use_threads, validate};
pub(crate) use self::build::{abilities, device_for, threads_for};

/// How to get what a build with no libtorch lacks.
const FULL_BUILD: &str = "needs libtorch, which this build of prooflog lacks. For the full build, run `make install` \
                          in prooflog's source folder; it needs Rust, a C++ compiler and Python";

/// Fails unless this build has the trainer. If the full build has it, the message says how to get that.
pub fn require_built_in(trainer: &str) -> Result<()> {
    if trainer == "kg" {
        return Ok(());
    }
    // Each trainer has a built-in recipe.
    let recipes = Recipe::built_in().map(|(name, _)| Recipe::load(name)).collect::<Result<Vec<_>>>()?;
    let mut known: Vec<&str> = recipes.iter().map(Recipe::trainer).collect();
    known.sort_unstable();
    known.dedup();
    if !known.contains(&trainer) {
        return Err(Error::Invalid(format!("there is no trainer `{trainer}`; there are {}", known.join(", "))));
    }
    if cfg!(feature = "libtorch") {
        Ok(())
    } else {
        Err(Error::Invalid(format!("the trainer `{trainer}` {FULL_BUILD}")))
    }
}

/// The threads to use unless the user says: the cores, up to 8.
pub fn default_threads() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get).min(8)
}

/// Overrides the recipe's `[data]` table with those of `options` that are not at their defaults.
pub fn set_read_options(recipe: &mut Recipe, options: &ReadOptions) -> Result<()> {
    let table = |options: &ReadOptions| toml::Table::try_from(options).map_err(|why| Error::Invalid(why.to_string()));
    let usual = table(&ReadOptions::default())?;
    for (key, value) in table(options)?.iter().filter(|(key, value)| usual.get(*key) != Some(value)) {
        recipe.set(&format!("data.{key}={value}"))?;
    }
    Ok(())
}

/// The data that a recipe names. `fetch` gives the folder of a benchmark. Generated data goes into `scratch`, and the
/// run keeps a copy.
pub fn default_data<E: From<Error>>(
    recipe: &Recipe,
    scratch: &Path,
    fetch: impl FnOnce(&str) -> Result<PathBuf, E>,
) -> Result<Option<PathBuf>, E> {
    Ok(match recipe.dataset() {
        None => None,
        Some(DefaultData::Path(path)) => Some(path),
        Some(DefaultData::Fetch(name)) => Some(fetch(name)?),
        Some(DefaultData::Generate(name)) => {
            generate(name, scratch)?;
            Some(scratch.into())
        }
    })
}

fn generate(name: &str, folder: &Path) -> Result<()> {
    match name {
        "kinship" => Ok(Kinship::default().write(folder)?),
        "reachability" => Ok(Reachability::default().write(folder)?),
        _ => Err(Error::Invalid(format!("the recipe's dataset `generate:{name}` is not kinship or reachability"))),
    }
}
