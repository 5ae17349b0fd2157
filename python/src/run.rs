//! A run folder, and what its ranker can be asked.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use prooflog::{render, report, trainers};
use prooflog_datasets::{ReadOptions, Reader, Split};
use prooflog_env::ranking::Negatives;
use prooflog_experiment::{self as experiment, EvalRequest, Metrics, Progress, ReportContents};
use prooflog_logic::interrupt;
use prooflog_ranking::{Facts, PredictOptions, Predictor, Question, Ranker, Ranking};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::dataset::Dataset;
use crate::error::{Error, Result};
use crate::interrupt::{Listener, Reporter, in_background};
use crate::resident::Resident;
use crate::rules::Rules;

/// How many goals are answered between two reports of progress.
const BATCH: usize = 512;
/// How many rules that nearly fire are given.
const NEAR_MISSES: usize = 3;

/// The attributes of `prooflog.run._Known`: the facts that a predictor knows.
#[derive(Clone, PartialEq, FromPyObject)]
struct Known {
    added: Vec<[String; 3]>,
    hide_held_out: bool,
}

/// The attributes of `prooflog.run._Wanted`: which answers to give.
#[derive(FromPyObject)]
struct Wanted {
    top: usize,
    proofs: usize,
    new: bool,
    among: Option<Vec<String>>,
    domain: Option<String>,
    why_not: bool,
}

#[derive(FromPyObject)]
enum Goal {
    Text(String),
    /// `?` leaves a place open.
    Triple([String; 3]),
}

/// A loaded ranker, with its latest predictor, which takes a while to build.
struct Opened<'a> {
    ranker: &'a Ranker,
    predictor: Option<(Known, Predictor<'a>)>,
}

impl<'a> Opened<'a> {
    fn predictor(&mut self, known: Known) -> Result<&Predictor<'a>> {
        let kept = match self.predictor.take().filter(|(own, _)| *own == known) {
            Some((_, predictor)) => predictor,
            None => {
                let mut facts = Facts::default();
                facts.hide_held_out = known.hide_held_out;
                for [head, relation, tail] in &known.added {
                    facts.added.push(facts.names.triple(head, relation, tail));
                }
                Predictor::new(self.ranker, &facts)?
            }
        };
        Ok(&self.predictor.insert((known, kept)).1)
    }
}

type Job = Box<dyn for<'a> FnOnce(Result<&mut Opened<'a>>) + Send>;

fn open_ranker(run: &experiment::Run) -> Result<Ranker> {
    trainers::require_built_in(&run.manifest().trainer)?;
    trainers::validate(&run.recipe()?)?;
    Ok(prooflog_ranking::open(run)?)
}

/// Loads the ranker for the first job that finds it loadable, and keeps it for the rest.
fn serve(run: &experiment::Run, jobs: Receiver<Job>) {
    while let Ok(first) = jobs.recv() {
        match open_ranker(run) {
            Ok(ranker) => {
                let mut opened = Opened { ranker: &ranker, predictor: None };
                [first].into_iter().chain(&jobs).for_each(|job| job(Ok(&mut opened)));
            }
            Err(error) => first(Err(error)),
        }
    }
}

/// What `predict --json` prints, the rows of its CSV, and its text.
fn described(ranking: &Ranking, uses_held_out: bool) -> (String, String, String) {
    let mut text = Vec::new();
    render::write_answers(&mut text, ranking).expect("a vector takes any bytes");
    let text = String::from_utf8_lossy(&text).into_owned();
    (ranking.document(uses_held_out).to_string(), json!(ranking.rows()).to_string(), text)
}

#[pyclass(frozen, module = "prooflog._native")]
pub struct Run {
    run: Arc<experiment::Run>,
    resident: Resident<Job>,
}

impl Run {
    fn ask<T: Send + 'static>(
        &self,
        py: Python,
        listener: Listener,
        work: impl for<'a> FnOnce(&mut Opened<'a>, &mut dyn FnMut(Progress)) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (reporter, events) = Reporter::new();
        let job: Job = Box::new(move |opened| {
            let result = opened.and_then(|opened| work(opened, &mut |progress| reporter.report(progress)));
            reporter.finish(result);
        });
        self.resident.call(py, job, events, listener)
    }
}

#[pymethods]
impl Run {
    #[new]
    fn new(py: Python, path: PathBuf, threads: usize) -> Result<Self> {
        let run = in_background(py, 1, None, move |_| Ok(Arc::new(experiment::Run::open(&path)?)))?;
        let served = run.clone();
        Ok(Run { run, resident: Resident::new(threads, move |jobs| serve(&served, jobs)) })
    }

    #[staticmethod]
    fn columns() -> Vec<&'static str> {
        Ranking::COLUMNS.into()
    }

    fn manifest(&self) -> String {
        json!(self.run.manifest()).to_string()
    }

    fn metrics(&self) -> Result<String> {
        Ok(json!(Metrics::load(&self.run)?).to_string())
    }

    fn rules(&self, py: Python) -> Result<Rules> {
        self.ask(py, None, |opened, _| Ok(Rules(opened.ranker.knowledge().dataset.rules.clone())))
    }

    /// The facts and rules that its proofs rest on.
    fn dataset(&self, py: Python, known: Known) -> Result<Dataset> {
        self.ask(py, None, move |opened, _| {
            let dataset = opened.predictor(known)?.ranker().knowledge().dataset.clone();
            Ok(Dataset::of_graph(&Reader::default(), dataset)?.0)
        })
    }

    /// `negatives` is a number or `all`.
    fn evaluate(
        &self,
        split: &str,
        negatives: Option<&str>,
        scorer: String,
        seed: u64,
        data: Option<PathBuf>,
        listener: &Bound<PyAny>,
    ) -> Result<String> {
        let negatives = negatives.map(str::parse::<Negatives>).transpose().map_err(Error::value)?;
        let request = EvalRequest { split: split.parse()?, negatives, scorer, seed };
        self.ask(listener.py(), Some(listener), move |opened, progress| {
            let Some(path) = data else {
                return Ok(Value::Object(opened.ranker.metrics(&request, progress)?).to_string());
            };
            let options = ReadOptions { rules: Some("none".into()), ..ReadOptions::default() };
            let mut reader = Reader::new(options);
            let dataset = reader.dataset(path)?;
            reader.warnings().iter().for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
            Ok(Value::Object(opened.ranker.on_dataset(dataset)?.metrics(&request, progress)?).to_string())
        })
    }

    fn predict(
        &self,
        goals: Vec<Goal>,
        known: Known,
        wanted: Wanted,
        listener: &Bound<PyAny>,
    ) -> Result<Vec<(String, String, String)>> {
        self.ask(listener.py(), Some(listener), move |opened, progress| {
            let predictor = opened.predictor(known)?;
            let mut options = PredictOptions::default();
            options.top = wanted.top;
            options.proofs = wanted.proofs;
            options.only_new = wanted.new;
            options.why_not = if wanted.why_not { NEAR_MISSES } else { 0 };
            options.among = wanted.domain.map(|domain| predictor.members_of(&domain)).transpose()?.or(wanted.among);

            let question = |goal: &Goal| match goal {
                Goal::Text(text) => predictor.question(text),
                Goal::Triple([head, relation, tail]) => predictor.triple_question([head, relation, tail]),
            };
            let questions = goals.iter().map(question).collect::<experiment::Result<Vec<Question>>>()?;
            let mut rankings = Vec::new();
            for batch in questions.chunks(BATCH) {
                interrupt::check();
                let answered = predictor.predict(batch, &options)?;
                rankings.extend(answered.iter().map(|ranking| described(ranking, predictor.uses_held_out())));
                if questions.len() > BATCH {
                    let (done, total) = (rankings.len() as u64, questions.len() as u64);
                    progress(Progress::Step { stage: "goals", done, total, figures: &[] });
                }
            }
            Ok(rankings)
        })
    }

    /// With no count of `queries`, it measures nothing.
    fn report(&self, path: PathBuf, split: &str, queries: Option<usize>, listener: &Bound<PyAny>) -> Result<()> {
        let split: Split = split.parse()?;
        report::check_destination(&path)?;
        let run = self.run.clone();
        let write = move |findings: ReportContents| {
            let page = report::page(&run, split, &findings)?;
            interrupt::check();
            Ok(std::fs::write(&path, page).map_err(experiment::Error::io(&path))?)
        };
        let Some(queries) = queries else { return write(ReportContents::default()) };
        self.ask(listener.py(), Some(listener), move |opened, progress| {
            write(opened.ranker.findings(split, queries, progress)?)
        })
    }
}
