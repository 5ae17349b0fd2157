//! Rules over a graph: mining, measuring and writing them.

use std::path::PathBuf;

use prooflog_datasets::{self as datasets, Dataset, Reader, Rule, Text, write_rules};
use prooflog_experiment::{self as experiment, Progress};
use prooflog_induction::mining::{Sampling, Settings};
use prooflog_ranking::Knowledge;
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::facts::Facts;
use crate::interrupt::in_background;
use crate::options;

/// The fields of `prooflog.Rule`.
type Row<'a> = (String, &'a str, usize, Option<f64>, Option<u64>, Option<u64>);

fn row(rule: &Rule) -> Row<'_> {
    (rule.to_string(), &rule.head.relation, rule.body.len(), rule.confidence, rule.support, rule.groundings)
}

/// The attributes of `prooflog.rules._Mining`.
#[derive(FromPyObject)]
struct Mining {
    paths: Vec<PathBuf>,
    facts: Facts,
    read_options: String,
    settings: String,
    max_fanout: Option<usize>,
    /// The text of rules to measure, in place of mining.
    given: Option<String>,
    seed: u64,
    threads: usize,
}

impl Mining {
    fn run(self, progress: &mut dyn FnMut(Progress)) -> Result<Vec<Rule>> {
        let settings: Settings = options::parse(&self.settings)?;
        settings.validate().map_err(experiment::Error::from)?;
        let mut reader = Reader::new(options::parse(&self.read_options)?);
        let mut knowledge = if self.paths.is_empty() {
            let mut dataset = Dataset::default();
            dataset.train = self.facts.read("<facts>", &mut reader, &mut dataset.vocabulary)?;
            Knowledge::new(dataset)
        } else {
            Knowledge::of_files(&mut reader, &self.paths)?
        };
        if let Some(given) = &self.given {
            knowledge.dataset.rules = reader.parse_rules(&Text::new("<rules>", given.as_str()))?;
        }
        reader.warnings().iter().for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
        if knowledge.dataset.train.is_empty() {
            return Err(Error::new("DataError", "there are no facts to mine"));
        }

        if self.given.is_some() {
            let (rules, warning) = knowledge.measure_rules(settings.max_paths)?;
            warning.inspect(|warning| progress(Progress::Note(warning)));
            return Ok(rules);
        }
        let suited = || Sampling::suited_to(&knowledge.graph, &settings);
        let sampling = self.max_fanout.map_or_else(suited, Sampling::beyond);
        if sampling.max_fanout > 0 {
            progress(Progress::Note("paths through hubs are sampled, so counts are estimates (max_fanout)"));
        }
        Ok(knowledge.mine_sampled(&settings, sampling, self.seed, progress)?)
    }
}

#[pyclass(frozen, module = "prooflog._native")]
pub struct Rules(pub Vec<Rule>);

#[pymethods]
impl Rules {
    #[staticmethod]
    fn mine(mining: Mining, listener: &Bound<PyAny>) -> Result<Self> {
        in_background(listener.py(), mining.threads, Some(listener), |reporter| {
            mining.run(&mut |progress| reporter.report(progress)).map(Rules)
        })
    }

    #[staticmethod]
    fn parse(text: String) -> Result<Self> {
        Ok(Rules(if text.is_empty() {
            Vec::new()
        } else {
            Reader::default().parse_rules(&Text::new("<rules>", text))?
        }))
    }

    fn rows(&self) -> Vec<Row<'_>> {
        self.0.iter().map(row).collect()
    }

    fn select(&self, positions: Vec<usize>) -> Result<Self> {
        let rules = positions.iter().map(|&at| self.0.get(at).cloned()).collect::<Option<_>>();
        rules.map(Rules).ok_or_else(|| Error::value("a position is past the last rule"))
    }

    fn text(&self, format: &str) -> Result<String> {
        let format: datasets::RuleFormat = format.parse()?;
        let mut text = Vec::new();
        write_rules(&mut text, &self.0, format).map_err(|error| Error::new("DataError", error))?;
        Ok(String::from_utf8_lossy(&text).into_owned())
    }
}
