//! The files that a run of this trainer keeps.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::model::Model;
use super::network::Signature;
use super::settings::Settings;
use crate::checkpoint::{self, LAST};
use crate::{Error, Result, Run, TensorFile};

/// The program's files and its parameters, as one text that `check` can be given.
pub(super) const PROGRAM: &str = "program.pl";
/// An [`Origin`].
pub(super) const ORIGIN: &str = "networks.json";
/// TorchScript modules, as `NAME-UPDATES.pt`. They have state besides their weights, such as running means.
const MODULES: &str = "modules";

/// What it takes to build a run's networks again and feed them.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Origin {
    pub format: u32,
    /// Where the arrays and queries, which are too large to copy, were in training.
    pub data: PathBuf,
    /// In the order of the recipe's networks.
    pub signatures: Vec<Signature>,
}

fn module_file(network: &str, updates: u64) -> String {
    let name: String = network
        .bytes()
        .map(|byte| match byte.is_ascii_alphanumeric() || byte == b'_' {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02x}"),
        })
        .collect();
    format!("{MODULES}/{name}-{updates}.pt")
}

/// Writes the model as it is after so many updates with a note. Only [`LAST`] gets the optimisers' state.
pub(super) fn save(run: &Run, name: &str, model: &Model, updates: u64, note: &impl Serialize) -> Result<()> {
    for (network, module) in model.networks().filter_map(|network| Some((&network.name, network.module()?))) {
        // libtorch writes only to a path, and not atomically.
        let scratch = run.path().join("module.partial");
        module.save(&scratch)?;
        run.write(&module_file(network, updates), &std::fs::read(&scratch).map_err(Error::io(&scratch))?)?;
        std::fs::remove_file(&scratch).map_err(Error::io(&scratch))?;
    }
    checkpoint::save(run, name, model.tensors(name == LAST), &(updates, note))
}

/// What [`save`] wrote.
pub(super) struct Saved<T> {
    pub tensors: TensorFile,
    /// The bytes of each TorchScript module, by network.
    pub scripts: BTreeMap<String, Vec<u8>>,
    pub note: T,
}

pub(super) fn load<T: DeserializeOwned>(run: &Run, name: &str, settings: &Settings) -> Result<Saved<T>> {
    let (tensors, (updates, note)) = checkpoint::load(run, name)?;
    let scripted = settings.all_networks().filter(|(_, network)| network.file.is_some());
    let scripts = scripted.map(|(network, _)| Ok((network.into(), run.read(&module_file(network, updates))?)));
    Ok(Saved { tensors, scripts: scripts.collect::<Result<_>>()?, note })
}

/// Deletes the modules that were saved at none of these numbers of updates.
pub(super) fn keep_modules(run: &Run, kept: &[u64]) -> Result<()> {
    for entry in std::fs::read_dir(run.path().join(MODULES)).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let updates = name.strip_suffix(".pt").and_then(|stem| stem.rsplit('-').next()?.parse().ok());
        if updates.is_some_and(|updates| !kept.contains(&updates)) {
            std::fs::remove_file(entry.path()).map_err(Error::io(&entry.path()))?;
        }
    }
    Ok(())
}
