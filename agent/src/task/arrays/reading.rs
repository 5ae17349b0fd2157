//! Reading the program and the labelled queries that a recipe names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use prooflog_datasets::{LabelledQuery, Reader, Text};
use prooflog_experiment::{Error, Result};
use prooflog_logic::{Budget, Program, Query, Term, Terms};
use serde::{Deserialize, Serialize};

use crate::inputs::{Arrays, Source};

/// The Prolog files that built-in recipes name.
const BUILT_IN: &[(&str, &str)] = &[
    ("addition.pl", include_str!("../../../../examples/mnist/addition.pl")),
    ("sums.pl", include_str!("../../../../examples/mnist/sums.pl")),
];

/// Each split is a file of labelled queries, or the name of an array whose rows the program turns into queries.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SplitSettings {
    pub train: String,
    pub valid: Option<String>,
    pub test: Option<String>,
    /// With no `valid`, `train` is cut in this ratio and its end is held out.
    pub split: [u32; 2],
}

impl Default for SplitSettings {
    fn default() -> Self {
        SplitSettings { train: "train".into(), valid: None, test: None, split: [5, 1] }
    }
}

/// The texts of the recipe's program, and last its parameters as facts. A built-in recipe has no `folder`.
pub fn program_texts(
    reader: &mut Reader,
    files: &[String],
    parameters: &BTreeMap<String, toml::Value>,
    folder: Option<&Path>,
) -> Result<Vec<Text>> {
    let read = |file: &String| {
        let path = folder.unwrap_or(Path::new("")).join(file);
        // A copy of a built-in recipe finds its program too, unless the user has put one beside it.
        match BUILT_IN.iter().find(|(name, _)| name == file).filter(|_| folder.is_none() || !path.exists()) {
            Some(&(name, text)) => Ok(Text::new(name, text)),
            None => reader.text(path),
        }
    };
    let mut texts = files.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    let terms = Terms::new();
    let mut facts = String::new();
    for (name, value) in parameters {
        let value = match value {
            toml::Value::Integer(number) => terms.int(*number),
            toml::Value::Float(number) => terms.float(*number),
            toml::Value::Boolean(truth) => terms.atom(&truth.to_string()),
            toml::Value::String(name) => terms.atom(name),
            _ => return Err(Error::Invalid(format!("the setting parameters.{name} must be a number or a name"))),
        };
        facts +=
            &format!("{}.\n", terms.display(terms.compound(terms.symbol("parameter"), &[terms.atom(name), value])));
    }
    texts.push(Text::new("parameters.pl", facts));
    Ok(reader.self_contained(texts)?)
}

/// Where the queries come from.
pub struct QuerySource {
    pub program: Arc<Program>,
    pub arrays: Arc<Arrays>,
    pub splits: SplitSettings,
    /// For making a query of some rows.
    pub budget: Budget,
}

impl QuerySource {
    /// The files that [`QuerySource::read`] reads.
    pub fn files(&self, data: &Path) -> Vec<PathBuf> {
        let named = &self.splits;
        let names = [&named.train].into_iter().chain(&named.valid).chain(&named.test);
        names.filter(|name| self.arrays.get(name).is_none()).map(|file| data.join(file)).collect()
    }

    /// The queries of each split, as train, valid and test. One that the recipe does not have is empty.
    pub fn read(&self, reader: &mut Reader, data: &Path) -> Result<[Vec<LabelledQuery>; 3]> {
        let named = &self.splits;
        let mut read = |name: Option<&String>| match name.map(|name| (name, self.arrays.get(name))) {
            Some((name, Some(source))) => self.examples(name, source),
            Some((file, None)) => Ok(reader.queries(data.join(file), &self.program)?),
            None => Ok(Vec::new()),
        };
        let mut train = read(Some(&named.train))?;
        let mut valid = read(named.valid.as_ref())?;
        if named.valid.is_none() {
            let [kept, held] = named.split.map(|part| part as usize);
            valid = train.split_off(train.len() - train.len() * held / (kept + held));
        }
        if train.is_empty() {
            return Err(Error::Invalid(format!("queries.train = \"{}\" gives no queries", named.train)));
        }
        Ok([train, valid, read(named.test.as_ref())?])
    }

    /// The queries that the program makes of an array: all at once by `examples/3`, or else one by `example/4` from each
    /// run of `example_size/1` consecutive rows. A run for which that fails is left out.
    fn examples(&self, name: &str, source: &Source) -> Result<Vec<LabelledQuery>> {
        let terms = self.program.terms();
        let unlabelled =
            || Error::Invalid(format!("rows.{name} needs `labels`, or a column of labels, to make queries from"));
        let labels = source.labels.as_ref().ok_or_else(unlabelled)?;
        let labels: Vec<Term> = labels.iter().map(|label| label.to_term(terms)).collect();
        let rows: Vec<Term> =
            source.keys(terms).into_iter().map(|key| terms.compound(terms.symbol(name), &[key])).collect();

        if self.program.predicates().contains(&terms.functor("examples", 3)) && !self.has_example_size() {
            let answer = self.first_answer("examples", &[terms.list(&rows), terms.list(&labels), Term::var(0)])?;
            let malformed = || Error::Invalid(format!("examples/3 must give a list of Label-Goal for rows.{name}"));
            let query = |pair: Term| match terms.parts(pair) {
                Some((functor, &[label, goal])) if terms.text(functor.name()) == "-" => {
                    self.query("examples/3", goal, label)
                }
                _ => Err(malformed()),
            };
            return answer
                .and_then(|args| terms.items(args[2]))
                .ok_or_else(malformed)?
                .into_iter()
                .map(query)
                .collect();
        }

        let count = rows.len();
        let size = self.first_answer("example_size", &[Term::var(0)])?.and_then(|args| args[0].as_int());
        let size = size.and_then(|size| usize::try_from(size).ok()).filter(|size| (1..=count).contains(size));
        let size = size.ok_or_else(|| {
            Error::Invalid(format!(
                "example_size/1 must give a whole number from 1 to {count}, the size of rows.{name}; check the \
                 recipe's parameters"
            ))
        })?;
        let mut queries = Vec::new();
        for (rows, labels) in rows.chunks_exact(size).zip(labels.chunks_exact(size)) {
            let asked = [terms.list(rows), terms.list(labels), Term::var(0), Term::var(1)];
            if let Some(args) = self.first_answer("example", &asked)? {
                queries.push(self.query("example/4", args[2], args[3])?);
            }
        }
        Ok(queries)
    }

    fn has_example_size(&self) -> bool {
        self.program.predicates().contains(&self.program.terms().functor("example_size", 1))
    }

    /// The query that the predicate `maker` has given.
    fn query(&self, maker: &str, goal: Term, label: Term) -> Result<LabelledQuery> {
        let terms = self.program.terms();
        match label.as_int() {
            Some(label @ (0 | 1)) => Ok(LabelledQuery { query: Query::from_term(terms, goal)?, label: label == 1 }),
            _ => Err(Error::Invalid(format!("{maker} must give the label 1 or 0, not {}", terms.display(label)))),
        }
    }

    /// The arguments of the first answer to one atom, run as plain Prolog.
    fn first_answer(&self, name: &str, args: &[Term]) -> Result<Option<&[Term]>> {
        let terms = self.program.terms();
        let query = Query::from_term(terms, terms.compound(terms.symbol(name), args))?;
        let answer = self.program.solve(&query, self.budget).next().transpose()?;
        Ok(answer.and_then(|answer| terms.parts(answer)).map(|(_, args)| args))
    }
}
