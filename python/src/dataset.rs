//! Datasets: a graph in three splits with its rules, a program with labelled queries, or TPTP problems.

use std::iter::empty;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashSet;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods};
use prooflog_datasets::{
    self as datasets, EntityId, LabelledQuery, Reader, RelationId, Split, Symbols, Task, Text, Triple,
};
use prooflog_logic::interrupt;
use prooflog_theorems::{Problem, ProblemSet, Refutation, is_problem_file};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::facts::{Facts, write_folder};
use crate::interrupt::{apart, detach};
use crate::options;
use crate::problems::Problems;
use crate::program::{Loaded, Program, Report, consult, report, stored_proofs};
use crate::queries::Start;
use crate::tokens::Tokens;

pub struct Graph {
    pub loaded: Arc<Loaded>,
    pub dataset: datasets::Dataset,
    pub symbols: Symbols,
    pub train_entities: usize,
    /// The facts of the validation and test splits.
    pub held_out: HashSet<Triple>,
}

#[derive(Clone)]
pub enum Content {
    /// The queries of each split.
    Task([Arc<[Start]>; 3]),
    Graph(Arc<Graph>),
    Problems(Arc<Problems>),
}

impl Content {
    pub fn size(&self, split: Split) -> usize {
        match self {
            Content::Task(splits) => splits[split as usize].len(),
            Content::Graph(graph) => graph.dataset.split(split).len(),
            Content::Problems(problems) => problems.split(split).len(),
        }
    }
}

/// Whether a path holds problems, and is no dataset of another kind, whose train file would say so.
fn holds_problems(path: &Path) -> bool {
    let is_train_file = |entry: std::fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().to_lowercase();
        name.starts_with("train") && entry.path().is_file() && !is_problem_file(name)
    };
    !path.read_dir().into_iter().flatten().flatten().any(is_train_file) && ProblemSet::is_in(path)
}

pub fn numbers(Triple { head, relation, tail }: Triple) -> [u32; 3] {
    [head.0, relation.0, tail.0]
}

#[pyclass(frozen, module = "prooflog._native")]
pub struct Dataset {
    /// For problems, the program of the first.
    loaded: Arc<Loaded>,
    pub content: Content,
}

impl Dataset {
    fn of_task(reader: &Reader, Task { program, train, valid, test }: Task) -> (Self, Report) {
        let goals = [&train, &valid, &test].into_iter().flatten().map(|labelled| labelled.query.goal().as_goal());
        let (report, tokens) = (report(reader, &program), Tokens::new(&program, empty(), empty(), goals));
        let loaded = Arc::new(Loaded::new(Arc::new(program), tokens));
        let start = |labelled: LabelledQuery| Start::new(loaded.clone(), labelled.query, labelled.label);
        let splits = [train, valid, test].map(|split| split.into_iter().map(start).collect());
        (Dataset { loaded, content: Content::Task(splits) }, report)
    }

    pub fn of_graph(reader: &Reader, dataset: datasets::Dataset) -> Result<(Self, Report)> {
        let (program, symbols) = dataset.program()?;
        let relations = (0..dataset.vocabulary.relations.len() as u32).map(|id| symbols.functor(RelationId(id)));
        let entities = (0..dataset.vocabulary.entities.len() as u32).map(|id| symbols.term(EntityId(id)));
        let (report, tokens) = (report(reader, &program), Tokens::new(&program, relations, entities, empty()));
        let held_out = dataset.valid.iter().chain(&dataset.test).copied().collect();
        let loaded = Arc::new(Loaded::new(Arc::new(program), tokens));
        let train_entities = dataset.train_entities();
        let graph = Graph { loaded: loaded.clone(), train_entities, dataset, symbols, held_out };
        Ok((Dataset { loaded, content: Content::Graph(Arc::new(graph)) }, report))
    }

    fn of_problems(reader: &Reader, set: &ProblemSet) -> (Self, Report) {
        let problems = Arc::new(Problems::new(set));
        let loaded = problems.start(0).loaded;
        let warnings = reader.warnings().iter().map(ToString::to_string).collect();
        let files = reader.checksums().iter().map(|checksum| checksum.path.clone()).collect();
        (Dataset { loaded, content: Content::Problems(problems) }, (warnings, files))
    }

    /// The queries of a split. Those of a graph are its facts.
    pub fn starts(&self, split: Split) -> Result<Arc<[Start]>> {
        match &self.content {
            Content::Task(splits) => Ok(splits[split as usize].clone()),
            Content::Graph(graph) => {
                Ok(graph.dataset.split(split).iter().map(|&fact| Start::of_triple(graph, fact, true)).collect())
            }
            Content::Problems(_) => Err(Error::value("the goal graph of a theorem has no end; search for a proof")),
        }
    }

    fn problems(&self) -> Result<&Problems> {
        match &self.content {
            Content::Problems(problems) => Ok(problems),
            _ => Err(Error::value("this needs TPTP problems, and the dataset holds none")),
        }
    }

    pub fn graph(&self) -> Result<&Arc<Graph>> {
        match &self.content {
            Content::Graph(graph) => Ok(graph),
            Content::Task(_) => Err(Error::value("this needs a graph, and the dataset holds labelled queries")),
            Content::Problems(_) => Err(Error::value("this needs a graph, and the dataset holds TPTP problems")),
        }
    }
}

#[pymethods]
impl Dataset {
    #[staticmethod]
    fn load(py: Python, path: PathBuf, options: &str) -> Result<(Self, Report)> {
        let mut reader = Reader::new(options::parse(options)?);
        apart(py, move || {
            if holds_problems(&path) {
                let set = ProblemSet::read(&mut reader, &path)?;
                return Ok(Self::of_problems(&reader, &set));
            }
            if reader.is_task(&path)? {
                let task = reader.task(&path)?;
                return Ok(Self::of_task(&reader, task));
            }
            let dataset = reader.dataset(&path)?;
            Self::of_graph(&reader, dataset)
        })
    }

    /// One problem as a dataset. With a `text`, the path only names it.
    #[staticmethod]
    fn of_problem(py: Python, path: PathBuf, text: Option<String>) -> Result<(Self, Report)> {
        apart(py, move || {
            let mut reader = Reader::default();
            let mut set = ProblemSet::default();
            set.train.push(match text {
                Some(text) => Problem::parse(&path.to_string_lossy(), &text)?,
                None => Problem::read(&mut reader, &path)?,
            });
            Ok(Self::of_problems(&reader, &set))
        })
    }

    #[staticmethod]
    fn from_triples(py: Python, splits: [Facts; 3], rules: String) -> Result<(Self, Report)> {
        apart(py, move || {
            let mut reader = Reader::default();
            let mut dataset = Facts::dataset(splits, &mut reader)?;
            if !rules.trim().is_empty() {
                dataset.rules = reader.parse_rules(&Text::new("<rules>", rules))?;
            }
            Self::of_graph(&reader, dataset)
        })
    }

    #[staticmethod]
    fn from_source(py: Python, source: String, splits: [String; 3]) -> Result<(Self, Report)> {
        apart(py, move || {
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

    fn has_problems(&self) -> bool {
        self.problems().is_ok()
    }

    fn size(&self, split: &str) -> Result<usize> {
        Ok(self.content.size(split.parse()?))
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

    fn queries(&self, py: Python, split: &str) -> Result<Vec<(String, bool)>> {
        let split = split.parse()?;
        if let Ok(problems) = self.problems() {
            return Ok(problems.split(split).iter().map(|&at| (problems.name(at).into(), true)).collect());
        }
        let described = |start: &Start| {
            interrupt::check_after(1);
            start.described()
        };
        detach(py, || Ok(self.starts(split)?.iter().map(described).collect()))
    }

    /// Writes a graph as a dataset folder.
    fn write(&self, py: Python, folder: PathBuf) -> Result<()> {
        let graph = self.graph()?.clone();
        apart(py, move || write_folder(&graph.dataset, &folder))
    }

    fn clauses(&self, name: &str) -> Result<Vec<String>> {
        let problems = self.problems()?;
        Ok(problems.problem(problems.position(name)?).clause_texts().collect())
    }

    fn check(&self, py: Python, name: &str, proof: &str) -> Result<()> {
        let problems = self.problems()?;
        let problem = problems.problem(problems.position(name)?);
        detach(py, || Ok(stored_proofs::<Refutation>(proof)?.check(problem)?))
    }
}
