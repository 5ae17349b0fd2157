//! Datasets: a graph in three splits with its rules, or a program with labelled queries.

use std::iter::empty;
use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashSet;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use prooflog_datasets::fetch::{Fetcher, Source};
use prooflog_datasets::generate::{Kinship, Reachability};
use prooflog_datasets::{self as datasets, EntityId, Reader, RelationId, Split, Symbols, Task, Text, Triple};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::options;
use crate::program::{Loaded, Program, Report, consult, report};
use crate::queries::Start;
use crate::tokens::Tokens;

pub struct Graph {
    pub dataset: datasets::Dataset,
    pub symbols: Symbols,
    pub train_entities: usize,
    /// The facts of the validation and test splits.
    pub held_out: HashSet<Triple>,
}

pub enum Content {
    /// The queries of each split.
    Task([Arc<[Start]>; 3]),
    Graph(Arc<Graph>),
}

/// A split as the text of a file, or as names.
#[derive(FromPyObject)]
enum Facts {
    Text(String),
    Names(Vec<[String; 3]>),
}

pub fn numbers(Triple { head, relation, tail }: Triple) -> [u32; 3] {
    [head.0, relation.0, tail.0]
}

#[pyclass(frozen, module = "prooflog._native")]
pub struct Dataset {
    loaded: Arc<Loaded>,
    pub content: Content,
}

impl Dataset {
    fn of_task(reader: &Reader, Task { program, train, valid, test }: Task) -> (Self, Report) {
        let goals = [&train, &valid, &test].into_iter().flatten().map(|labelled| labelled.query.goal().as_goal());
        let (report, tokens) = (report(reader, &program), Tokens::new(&program, empty(), empty(), goals));
        let splits =
            [train, valid, test].map(|split| split.into_iter().map(|q| Start::new(q.query, q.label)).collect());
        let loaded = Arc::new(Loaded { program: Arc::new(program), tokens });
        (Dataset { loaded, content: Content::Task(splits) }, report)
    }

    fn of_graph(reader: &Reader, dataset: datasets::Dataset) -> Result<(Self, Report)> {
        let (program, symbols) = dataset.program()?;
        let relations = (0..dataset.vocabulary.relations.len() as u32).map(|id| symbols.functor(RelationId(id)));
        let entities = (0..dataset.vocabulary.entities.len() as u32).map(|id| symbols.term(EntityId(id)));
        let (report, tokens) = (report(reader, &program), Tokens::new(&program, relations, entities, empty()));
        let held_out = dataset.valid.iter().chain(&dataset.test).copied().collect();
        let graph = Graph { train_entities: dataset.train_entities(), dataset, symbols, held_out };
        let loaded = Arc::new(Loaded { program: Arc::new(program), tokens });
        Ok((Dataset { loaded, content: Content::Graph(Arc::new(graph)) }, report))
    }

    pub fn graph(&self) -> Result<&Arc<Graph>> {
        match &self.content {
            Content::Graph(graph) => Ok(graph),
            Content::Task(_) => Err(Error::value("this needs a graph, and the dataset holds labelled queries")),
        }
    }
}

#[pymethods]
impl Dataset {
    #[staticmethod]
    fn load(py: Python, path: PathBuf, options: &str) -> Result<(Self, Report)> {
        let mut reader = Reader::new(options::parse(options)?);
        py.detach(|| {
            if reader.is_task(&path)? {
                let task = reader.task(&path)?;
                return Ok(Self::of_task(&reader, task));
            }
            let dataset = reader.dataset(&path)?;
            Self::of_graph(&reader, dataset)
        })
    }

    #[staticmethod]
    fn from_triples(py: Python, splits: [Facts; 3], rules: String) -> Result<(Self, Report)> {
        py.detach(|| {
            let (mut reader, mut dataset) = (Reader::default(), datasets::Dataset::default());
            let datasets::Dataset { vocabulary, train, valid, test, .. } = &mut dataset;
            for ((split, facts), triples) in Split::ALL.into_iter().zip(splits).zip([train, valid, test]) {
                *triples = match facts {
                    Facts::Text(text) => reader.parse_triples(Text::new(format!("<{split}>"), text), vocabulary)?,
                    Facts::Names(names) => {
                        let (triples, mut seen) =
                            (names.iter().map(|[h, r, t]| vocabulary.triple(h, r, t)), HashSet::new());
                        triples.filter(|&triple| seen.insert(triple)).collect()
                    }
                };
            }
            if !rules.trim().is_empty() {
                dataset.rules = reader.parse_rules(&Text::new("<rules>", rules))?;
            }
            Self::of_graph(&reader, dataset)
        })
    }

    #[staticmethod]
    fn from_source(py: Python, source: String, splits: [String; 3]) -> Result<(Self, Report)> {
        py.detach(|| {
            let (mut reader, program) = (Reader::default(), consult(source)?);
            let [train, valid, test] = Split::ALL.map(|split| {
                reader.parse_queries(&Text::new(format!("<{split}>"), splits[split as usize].as_str()), &program)
            });
            Ok(Self::of_task(&reader, Task { train: train?, valid: valid?, test: test?, program }))
        })
    }

    pub fn program(&self) -> Program {
        Program(self.loaded.clone())
    }

    fn is_graph(&self) -> bool {
        self.graph().is_ok()
    }

    fn size(&self, split: &str) -> Result<usize> {
        let split: Split = split.parse()?;
        Ok(match &self.content {
            Content::Task(splits) => splits[split as usize].len(),
            Content::Graph(graph) => graph.dataset.split(split).len(),
        })
    }

    /// The names of the entities and of the relations, and the text of the rules.
    fn names(&self) -> Result<(Vec<&str>, Vec<&str>, Vec<String>)> {
        let datasets::Dataset { vocabulary, rules, .. } = &self.graph()?.dataset;
        let rules = rules.iter().map(ToString::to_string).collect();
        Ok((vocabulary.entities.iter().collect(), vocabulary.relations.iter().collect(), rules))
    }

    fn triples<'py>(&self, py: Python<'py>, split: &str) -> Result<Bound<'py, PyArray2<i64>>> {
        let triples = self.graph()?.dataset.split(split.parse()?);
        let cells: Vec<i64> = triples.iter().copied().flat_map(numbers).map(i64::from).collect();
        Ok(cells.into_pyarray(py).reshape([triples.len(), 3])?)
    }

    fn queries(&self, split: &str) -> Result<Vec<(String, bool)>> {
        let described = |start: &Start| (start.text(&self.loaded), start.label);
        Ok(self.starts(split.parse()?).iter().map(described).collect())
    }
}

/// The folder of a published dataset, which is downloaded unless the cache has it.
#[pyfunction]
pub fn fetch(py: Python, name: &str) -> Result<PathBuf> {
    let (source, fetcher) = (Source::named(name)?, Fetcher::from_env()?);
    Ok(py.detach(|| fetcher.cached(source).map_or_else(|| fetcher.fetch(source, |_| {}), Ok))?)
}

#[pyfunction]
pub fn write_reachability(folder: PathBuf, layers: Option<Vec<usize>>, branching: usize, seed: u64) -> Result<()> {
    let layers = layers.unwrap_or_else(|| Reachability::default().layers);
    Ok(Reachability { layers, branching, seed }.write(folder)?)
}

#[pyfunction]
pub fn write_kinship(py: Python, folder: PathBuf, people: usize, missing: f64, seed: u64) -> Result<()> {
    Ok(py.detach(|| Kinship { people, missing, seed }.write(folder))?)
}
