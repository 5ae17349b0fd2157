//! The least model of a Datalog program.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use hashbrown::HashSet;
use prooflog_datasets::{Reader, Text};
use prooflog_logic::{self as logic, Functor, ProgramBuilder, ProofSet, Query, Term, interrupt};
use prooflog_tensor::datalog::{Model, Settings};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::answers::value;
use crate::error::{Error, Result};
use crate::interrupt::{Reporter, apart};
use crate::options;
use crate::program::{Report, report, stored_proofs};
use crate::resident::Resident;

/// The most answers of a query that sets no limit of its own.
const MAX_ANSWERS: u64 = 10_000_000;

/// The keywords that bound a model.
#[derive(Serialize, Deserialize)]
struct Limits {
    max_memory: usize,
    max_numbers: usize,
    max_steps: u64,
    max_proof_nodes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        let Settings { max_memory, max_numbers, max_steps, max_proof_nodes, .. } = Settings::default();
        Limits { max_memory, max_numbers, max_steps, max_proof_nodes }
    }
}

/// A program's model, as far as it has been asked about.
struct Kept<'p> {
    program: &'p logic::Program,
    settings: Settings,
    model: Option<Model<'p>>,
}

impl<'p> Kept<'p> {
    /// The history that proofs need costs memory, so the model is computed with it only once one is asked for.
    fn with<T>(&mut self, proofs: bool, work: impl FnOnce(&mut Model<'p>) -> Result<T>) -> Result<T> {
        let kept = self.model.take().filter(|_| self.settings.proofs || !proofs);
        self.settings.proofs |= proofs;
        let mut model = kept.map_or_else(|| Model::new(self.program, self.settings), Ok)?;
        let result = work(&mut model);
        // A limit may have left a relation half computed.
        self.model = result.is_ok().then_some(model);
        result
    }
}

type Job = Box<dyn for<'p> FnOnce(&mut Kept<'p>) + Send>;

#[derive(FromPyObject)]
enum Cell {
    Name(String),
    Number(f64),
}

/// A name, an arity, and the arguments of all its facts, one fact after another.
type Relation = (String, usize, Vec<Cell>);

fn add_relation(builder: &mut ProgramBuilder, (name, arity, cells): Relation) {
    let functor = Functor::new(builder.terms().data_symbol(&name), arity);
    let term = |cell: &Cell| match cell {
        Cell::Name(name) => builder.terms().name(name),
        Cell::Number(number) => builder.terms().float(*number),
    };
    let args: Vec<Term> = cells.iter().map(term).collect();
    let mut seen = HashSet::new();
    builder.declare(functor);
    args.chunks(arity).filter(|&fact| seen.insert(fact)).for_each(|fact| _ = builder.add_fact(functor, fact));
}

#[pyclass(frozen, module = "prooflog._native")]
pub struct Datalog {
    program: Arc<logic::Program>,
    resident: Resident<Job>,
}

impl Datalog {
    fn ask<T: Send + 'static>(
        &self,
        py: Python,
        proofs: bool,
        work: impl for<'p> FnOnce(&mut Model<'p>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reporter, events) = Reporter::new();
        self.resident.call(py, Box::new(move |kept| reporter.finish(kept.with(proofs, work))), events, None)
    }

    fn goal(&self, text: &str) -> Result<Query> {
        self.program.query(text).map_err(|error| Error::in_goal(text, error))
    }
}

#[pymethods]
impl Datalog {
    #[staticmethod]
    fn load(
        py: Python,
        paths: Vec<PathBuf>,
        source: Option<String>,
        relations: Vec<Relation>,
        read_options: &str,
        limits: &str,
    ) -> Result<(Self, Report)> {
        let Limits { max_memory, max_numbers, max_steps, max_proof_nodes } = options::parse(limits)?;
        let settings = Settings { proofs: false, max_memory, max_numbers, max_steps, max_proof_nodes };
        let mut reader = Reader::new(options::parse(read_options)?);
        let (program, report) = apart(py, move || {
            let mut builder = ProgramBuilder::new();
            builder.accept_tabling();
            relations.into_iter().for_each(|relation| add_relation(&mut builder, relation));
            reader.load(&paths, &mut builder)?;
            if let Some(source) = source {
                reader.load_text(Text::new("<source>.pl", source), &mut builder)?;
            }
            let program = builder.finish();
            Model::new(&program, settings)?;
            let report = report(&reader, &program);
            Ok((Arc::new(program), report))
        })?;

        let served = program.clone();
        let serve = move |jobs: Receiver<Job>| {
            let mut kept = Kept { program: &served, settings, model: None };
            jobs.into_iter().for_each(|job| job(&mut kept));
        };
        Ok((Datalog { program, resident: Resident::new(1, serve) }, report))
    }

    fn count_facts(&self, py: Python, name: &str, arity: u16) -> Result<u64> {
        let functor = self.program.terms().functor(name, arity.into());
        self.ask(py, false, move |model| Ok(model.count(functor)?))
    }

    fn count_answers(&self, py: Python, goal: &str) -> Result<u64> {
        let query = self.goal(goal)?;
        self.ask(py, false, move |model| Ok(model.answers(&query)?.len()))
    }

    fn query<'py>(&self, py: Python<'py>, goal: &str, limit: Option<usize>) -> Result<Vec<Bound<'py, PyDict>>> {
        let query = self.goal(goal)?;
        let (names, count, cells) = self.ask(py, false, move |model| {
            let answers = model.answers(&query)?;
            if limit.is_none() && answers.len() > MAX_ANSWERS {
                let message = format!("the goal has {} answers; give a `limit`, or count them", answers.len());
                return Err(Error::new("LimitError", message));
            }
            let count = limit.unwrap_or(usize::MAX).min(answers.len() as usize);
            let cells: Vec<Term> =
                answers.rows().take(count).inspect(|_| interrupt::check_after(1)).flatten().collect();
            Ok((answers.variables().into_iter().map(String::from).collect::<Vec<_>>(), count, cells))
        })?;

        let keys: Vec<_> = names.iter().map(|name| (name != "_").then(|| PyString::new(py, name))).collect();
        let answer = |row: usize| {
            let bindings = PyDict::new(py);
            for (key, &cell) in keys.iter().zip(&cells[row * keys.len()..]).filter(|(key, _)| key.is_some()) {
                bindings.set_item(key, value(py, self.program.terms(), cell, 0)?)?;
            }
            Ok(bindings)
        };
        (0..count).map(answer).collect()
    }

    fn prove(&self, py: Python, goal: &str, top: usize) -> Result<String> {
        let query = self.goal(goal)?;
        self.ask(py, true, move |model| {
            let answers = model.answers(&query)?;
            Ok(json!(model.proofs(&answers, top)?).to_string())
        })
    }

    fn check(&self, py: Python, proofs: &str, budget: &str) -> Result<()> {
        let proofs: ProofSet = stored_proofs(proofs)?;
        let budget = options::parse(budget)?;
        self.ask(py, false, move |model| Ok(model.check(&proofs, budget)??))
    }
}
