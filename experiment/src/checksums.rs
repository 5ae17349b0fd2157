//! The record of the files that a run's weights were trained on, by which an edited run is refused.
//!
//! Weights are stored by position, and positions come from the order of the facts and rules. So even sorting a file
//! would give wrong answers with no error.

use std::collections::BTreeMap;
use std::fs;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{Error, RUN_FORMAT, Result, Run};

const FILE: &str = "checksums.json";

/// Files that training rewrites, or that no weight depends on. The recipe is read by its keys, and weights that do not
/// fit it are refused by their shapes.
const UNCHECKED: [&str; 7] =
    ["run.json", "recipe.toml", "metrics.json", "report.html", "test.txt", "entity2text.txt", "domain2constants.txt"];

#[derive(Serialize, Deserialize)]
struct Record {
    format: u32,
    sha256: BTreeMap<String, String>,
}

impl Run {
    /// Whether the run has the checksums of its own files, which runs of early versions lack.
    pub fn has_checksums(&self) -> bool {
        self.has(FILE)
    }

    /// Takes the files that the folder holds before any weights as what those depend on.
    pub(crate) fn record_checksums(&self) -> Result<()> {
        let entries = fs::read_dir(self.path()).map_err(Error::io(self.path()))?.flatten();
        let files = entries.filter(|entry| entry.path().is_file());
        let mut names: Vec<String> = files.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        if self.has_checksums() || names.iter().any(|name| name.ends_with(".safetensors")) {
            return Ok(());
        }
        names.retain(|name| {
            !name.starts_with('.') && !name.ends_with(".partial") && !UNCHECKED.contains(&name.as_str())
        });
        let sha256 = names.into_iter().map(|name| self.sha256(&name).map(|sum| (name, sum))).collect::<Result<_>>()?;
        self.write_json(FILE, &Record { format: RUN_FORMAT, sha256 })
    }

    /// Fails if one of those files is missing or has changed.
    pub(crate) fn verify_checksums(&self) -> Result<()> {
        for (name, recorded) in self.checksums()? {
            let change = match self.has(&name) {
                true if self.sha256(&name)? == recorded => continue,
                true => "has changed since training",
                false => "is missing",
            };
            let advice = "Restore it, or train again. `predict` takes new facts with the option `facts`";
            return Err(Error::run(
                &self.path().join(name),
                format!("this file {change}, and the weights depend on it. {advice}"),
            ));
        }
        Ok(())
    }

    /// An early run has only the checksums of the data that it was given. Those serve for a program with its queries,
    /// which it copied byte for byte, but not for a graph, which it wrote anew.
    fn checksums(&self) -> Result<BTreeMap<String, String>> {
        if self.has_checksums() {
            return Ok(self.read_json::<Record>(FILE)?.sha256);
        }
        let has_copies = self.has("task.json") && self.has("last.safetensors");
        let is_copy =
            |(name, _): &&(String, String)| has_copies && self.has(name) && !UNCHECKED.contains(&name.as_str());
        Ok(self.manifest().data.iter().filter(is_copy).cloned().collect())
    }

    fn sha256(&self, name: &str) -> Result<String> {
        Ok(Sha256::digest(self.read(name)?).iter().map(|byte| format!("{byte:02x}")).collect())
    }
}
