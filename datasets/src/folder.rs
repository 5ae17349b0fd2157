//! Finds the files of a dataset folder by their names.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::format::{is_prolog_file, stem_and_extension};
use crate::reader::file_names;
use crate::suggest::near_match;
use crate::{Error, Result, did_you_mean, openke};

/// One of the three parts of a dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Split {
    /// What is learned from.
    Train,
    /// What settings are chosen on.
    Valid,
    /// What figures are reported on.
    Test,
}

impl Split {
    /// Train, valid and test.
    pub const ALL: [Self; 3] = [Self::Train, Self::Valid, Self::Test];

    /// The stems that its file may have, the usual one first.
    fn stems(self) -> &'static [&'static str] {
        match self {
            Self::Train => &["train", "training"],
            Self::Valid => &["valid", "validation", "val", "dev"],
            Self::Test => &["test", "testing"],
        }
    }

    /// The split that a file holds, by its name.
    pub(crate) fn of_file(path: &Path) -> Option<Self> {
        stem_and_extension(path).0.parse().ok()
    }
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.stems()[0])
    }
}

impl FromStr for Split {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|split| split.stems().contains(&text));
        found.ok_or_else(|| Error::Setting(format!("`{text}` is no split: use train, valid or test")))
    }
}

/// The text files of a folder.
pub(crate) struct Folder {
    pub path: PathBuf,
    names: Vec<String>,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self> {
        let mut names = file_names(path)?;
        names.retain(|name| {
            let text = matches!(&*stem_and_extension(name).1, "" | "txt" | "tsv" | "csv" | "tab" | "nt" | "ttl");
            (text || is_prolog_file(name)) && !path.join(name).is_dir()
        });
        Ok(Self { path: path.into(), names })
    }

    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.names.iter().map(|name| self.path.join(name))
    }

    /// The one file with any of these stems.
    pub fn find(&self, stems: &[&str]) -> Result<Option<PathBuf>> {
        let mut found = self.names.iter().filter(|name| stems.contains(&&*stem_and_extension(name).0));
        match (found.next(), found.next()) {
            (Some(one), Some(other)) => {
                let message = format!("both {one} and {other} could be the {} file; move one away", stems[0]);
                Err(Error::invalid(&self.path, message))
            }
            (one, _) => Ok(one.map(|name| self.path.join(name))),
        }
    }

    /// The file of a split. OpenKE's `train2id.txt` and its like count only where there is no train file of names.
    pub fn split(&self, split: Split) -> Result<Option<PathBuf>> {
        if self.find(Split::Train.stems())?.is_some() {
            return self.find(split.stems());
        }
        let numbered: Vec<String> = split.stems().iter().map(|stem| format!("{stem}{}", openke::SUFFIX)).collect();
        let stems: Vec<&str> = split.stems().iter().copied().chain(numbered.iter().map(String::as_str)).collect();
        self.find(&stems)
    }

    /// The train file, or an error that says what a dataset folder holds.
    pub fn train(&self) -> Result<PathBuf> {
        self.split(Split::Train)?.ok_or_else(|| {
            let near = near_match("train.txt", self.names.iter().map(String::as_str));
            let hint = near.map_or_else(String::new, |name| format!("; is {name} misspelt?"));
            let message = "a dataset folder needs a train file (train.txt, .tsv, .csv, .nt or .ttl, with or without .gz) \
                or OpenKE's train2id.txt";
            Error::invalid(&self.path, format!("{message}; to split one file, name that file{hint}"))
        })
    }

    /// Files named like rule files: `rules.txt`, `rules_amie.txt`, `mined_rules.pl`.
    pub fn rule_files(&self) -> Vec<&str> {
        self.names.iter().map(String::as_str).filter(|name| stem_and_extension(name).0.contains("rules")).collect()
    }

    /// The rule file that `choice` names here or by its path. With no choice it is `rules.*`, or the only candidate.
    pub fn rules(&self, choice: Option<&str>) -> Result<Option<PathBuf>> {
        let candidates = self.rule_files();
        let Some(choice) = choice else {
            let only = if let [only] = candidates[..] { Some(self.path.join(only)) } else { None };
            return Ok(self.find(&["rules"])?.or(only));
        };
        if choice == "none" {
            return Ok(None);
        }
        if let Some(path) = [self.path.join(choice), choice.into()].into_iter().find(|path| path.exists()) {
            return Ok(Some(path));
        }
        self.find(&[&choice.to_lowercase()])?.map(Some).ok_or_else(|| {
            let hint = did_you_mean(choice, candidates.iter().copied());
            let listed = if candidates.is_empty() { "none".into() } else { candidates.join(", ") };
            Error::invalid(&self.path, format!("there is no rule file `{choice}` (the folder has {listed}){hint}"))
        })
    }
}
