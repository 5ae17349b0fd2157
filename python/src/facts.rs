//! Triples, however the caller holds them.

use std::path::{Path, PathBuf};

use hashbrown::HashSet;
use prooflog_datasets::{Dataset, Reader, RuleFormat, Split, Text, Triple, Vocabulary, write_rules};
use prooflog_ranking::Knowledge;
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::interrupt::apart;
use crate::options;

/// The text of a file, or names.
#[derive(FromPyObject)]
pub enum Facts {
    Text(String),
    Names(Vec<[String; 3]>),
}

impl Facts {
    /// The graph of the training, the validation and the test facts.
    pub fn dataset(splits: [Facts; 3], reader: &mut Reader) -> Result<Dataset> {
        let mut dataset = Dataset::default();
        let Dataset { vocabulary, train, valid, test, .. } = &mut dataset;
        for ((split, facts), triples) in Split::ALL.into_iter().zip(splits).zip([train, valid, test]) {
            *triples = facts.read(&format!("<{split}>"), reader, vocabulary)?;
        }
        Ok(dataset)
    }

    /// The distinct triples. Messages call a text `name`.
    pub fn read(self, name: &str, reader: &mut Reader, vocabulary: &mut Vocabulary) -> Result<Vec<Triple>> {
        match self {
            Facts::Text(text) => Ok(reader.parse_triples(Text::new(name, text), vocabulary)?),
            Facts::Names(names) => {
                let mut seen = HashSet::new();
                let triples = names.iter().map(|[head, relation, tail]| vocabulary.triple(head, relation, tail));
                Ok(triples.filter(|&triple| seen.insert(triple)).collect())
            }
        }
    }
}

/// The names in a file of triples, and the warnings. With a `text`, the path only names it.
#[pyfunction]
pub fn read_triples(
    py: Python,
    path: PathBuf,
    text: Option<String>,
    options: &str,
) -> Result<(Vec<[String; 3]>, Vec<String>)> {
    let mut reader = Reader::new(options::parse(options)?);
    apart(py, move || {
        let mut vocabulary = Vocabulary::default();
        let triples = match text {
            Some(text) => reader.parse_triples(Text::new(path, text), &mut vocabulary)?,
            None => reader.triples(path, &mut vocabulary)?,
        };
        let names = triples.into_iter().map(|triple| vocabulary.names(triple).map(String::from));
        Ok((names.collect(), reader.warnings().iter().map(ToString::to_string).collect()))
    })
}

/// Writes the files of a dataset folder that have something in them.
pub fn write_folder(dataset: &Dataset, folder: &Path) -> Result<()> {
    let mut rules = Vec::new();
    write_rules(&mut rules, &dataset.rules, RuleFormat::Prolog).expect("Prolog can state any rule");
    let rules = (!rules.is_empty()).then(|| ("rules.pl".into(), rules));
    for (name, text) in Knowledge::files(dataset).into_iter().chain(rules) {
        let path = folder.join(name);
        std::fs::write(&path, text).map_err(prooflog_experiment::Error::io(&path))?;
    }
    Ok(())
}

/// Writes three splits as a dataset folder, and gives the warnings.
#[pyfunction]
pub fn write_splits(py: Python, folder: PathBuf, splits: [Facts; 3]) -> Result<Vec<String>> {
    apart(py, move || {
        let mut reader = Reader::default();
        let dataset = Facts::dataset(splits, &mut reader)?;
        if dataset.train.is_empty() {
            return Err(Error::new("DataError", "there are no training facts"));
        }
        write_folder(&dataset, &folder)?;
        Ok(reader.warnings().iter().map(ToString::to_string).collect())
    })
}
