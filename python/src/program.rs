//! Programs: loading, plain queries, proving and checking.

use std::iter::empty;
use std::path::PathBuf;
use std::sync::Arc;

use prooflog_datasets::{Reader, Text, did_you_mean};
use prooflog_env::{ClauseWeights, Estimator, Outcome, Policy, Prover, Settings, Uniform};
use prooflog_logic::{self as logic, ProgramBuilder, ProofSet, Query};
use prooflog_theorems::Compiled;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;

use crate::answers::bindings;
use crate::error::{Error, Result};
use crate::features::Describer;
use crate::interrupt::{apart, detach};
use crate::options;
use crate::tokens::{Names, Tokens};

/// The most answers of a query that sets no limit of its own.
const MAX_ANSWERS: usize = 1_000_000;

/// A program with the tokens of its symbols.
pub struct Loaded {
    pub program: Arc<logic::Program>,
    pub tokens: Tokens,
    pub describer: Describer,
    /// The name of the problem that the program was compiled from, and the way back to it.
    pub theorem: Option<(String, Compiled)>,
}

impl Loaded {
    pub fn new(program: Arc<logic::Program>, tokens: Tokens) -> Self {
        Loaded { program, tokens, describer: Describer::default(), theorem: None }
    }

    /// Reads a goal, all of whose predicates must be known.
    pub fn query(&self, text: &str) -> Result<Query> {
        logic::interrupt::check_after(4 + text.len() / 16);
        let (program, terms) = (&self.program, self.program.terms());
        let query = program.query(text).map_err(|error| Error::in_goal(text, error))?;
        let is_known = |functor: &_| program.is_builtin(*functor) || program.predicates().contains(functor);
        let unknown = query.goal().as_goal().atoms().map(|atom| atom.functor()).find(|functor| !is_known(functor));
        let Some(name) = unknown.map(|functor| terms.indicator(functor)) else { return Ok(query) };
        let known: Vec<String> = program.predicates().iter().map(|&known| terms.indicator(known)).collect();
        let hint = did_you_mean(&name, known.iter().map(String::as_str));
        Err(Error::new("SolveError", format!("unknown predicate {name} in `{text:.200}`{hint}")))
    }

    pub fn text(&self, goal: logic::Goal) -> String {
        let terms = self.program.terms().scope();
        if goal.is_true() { "True".into() } else { terms.display(goal.to_term(&terms)).to_string() }
    }
}

/// The stored form of proofs for which no success probability was worked out.
pub fn stored_proof(loaded: &Loaded, query: &Query, proof: logic::Proof) -> String {
    let set = ProofSet::exact(query.text(loaded.program.terms()), proof.probability, vec![proof]);
    json!(ProofSet { exact: false, estimate: "not estimated: the proof of one episode".into(), ..set }).to_string()
}

pub fn stored_proofs<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::new("ProofError", format!("these are no stored proofs: {error}")))
}

/// What reading brought beside its result: the warnings, and the files that were read.
pub type Report = (Vec<String>, Vec<PathBuf>);

pub fn report(reader: &Reader, program: &logic::Program) -> Report {
    let warnings = reader.warnings().iter().map(ToString::to_string).chain(program.warnings()).collect();
    (warnings, reader.checksums().iter().map(|checksum| checksum.path.clone()).collect())
}

/// The program in a Prolog text.
pub fn consult(source: String) -> Result<logic::Program> {
    let mut builder = ProgramBuilder::new();
    Reader::default().load_text(Text::new("<source>.pl", source), &mut builder)?;
    Ok(builder.finish())
}

#[pyclass(frozen, module = "prooflog._native")]
pub struct Program(pub Arc<Loaded>);

impl Program {
    fn reported(reader: &Reader, program: logic::Program) -> (Self, Report) {
        let (report, tokens) = (report(reader, &program), Tokens::new(&program, empty(), empty(), empty()));
        (Program(Arc::new(Loaded::new(Arc::new(program), tokens))), report)
    }
}

#[pymethods]
impl Program {
    #[staticmethod]
    fn load(py: Python, paths: Vec<PathBuf>, options: &str) -> Result<(Self, Report)> {
        let mut reader = Reader::new(options::parse(options)?);
        apart(py, move || {
            let program = reader.program(&paths)?;
            Ok(Self::reported(&reader, program))
        })
    }

    #[staticmethod]
    fn from_source(py: Python, source: String) -> Result<(Self, Report)> {
        apart(py, move || Ok(Self::reported(&Reader::default(), consult(source)?)))
    }

    fn clause_count(&self) -> usize {
        self.0.program.clauses().len()
    }

    fn predicates(&self) -> Vec<(&str, usize)> {
        let terms = self.0.program.terms();
        self.0.program.predicates().iter().map(|functor| (terms.text(functor.name()), functor.arity())).collect()
    }

    /// The text of each clause group.
    fn clause_groups(&self) -> Vec<String> {
        let program = &self.0.program;
        let mut texts = vec![String::new(); program.group_count()];
        for clause in program.clauses() {
            let is_plain = clause.is_fact() && clause.variable_count() == 0 && clause.place().is_none();
            match &mut texts[clause.group()] {
                text if !text.is_empty() => {}
                text if is_plain => *text = program.terms().indicator(clause.head().functor()),
                text => *text = clause.to_string(),
            }
        }
        texts
    }

    fn token_count(&self) -> usize {
        self.0.tokens.len()
    }

    fn width(&self) -> usize {
        self.0.tokens.width()
    }

    /// The special tokens, the functors and the constants.
    fn symbols(&self) -> (Vec<String>, Names) {
        (Tokens::special_names(), self.0.tokens.names(self.0.program.terms()))
    }

    fn query<'py>(
        &self,
        py: Python<'py>,
        goal: &str,
        limit: Option<usize>,
        budget: &str,
    ) -> Result<Vec<Bound<'py, PyDict>>> {
        let (program, budget) = (&self.0.program, options::parse(budget)?);
        let query = program.query(goal).map_err(|error| Error::in_goal(goal, error))?;
        let answers = || program.solve(&query, budget).take(limit.unwrap_or(MAX_ANSWERS + 1));
        let answers = detach(py, || Ok(answers().collect::<std::result::Result<Vec<_>, _>>()?))?;
        if limit.is_none() && answers.len() > MAX_ANSWERS {
            return Err(Error::new("LimitError", format!("the goal has over {MAX_ANSWERS} answers; give a `limit`")));
        }
        answers.into_iter().map(|answer| Ok(bindings(py, program.terms(), &query, answer)?)).collect()
    }

    /// The stored form of the best proofs, the bounds that ended attempts if there is none, and the warning about
    /// ProbLog. Choices follow the clause weights if there are any or a neural predicate, and are otherwise uniform.
    fn prove(
        &self,
        py: Python,
        goal: &str,
        top: usize,
        beam_width: usize,
        settings: &str,
    ) -> Result<(String, Vec<&'static str>, Option<String>)> {
        let program = &self.0.program;
        let query = self.0.query(goal)?;
        let has_networks = !program.neural_predicates().is_empty();
        let defaults = if has_networks { Settings::for_networks() } else { Settings::default() };
        let settings = options::parse_over(defaults, settings)?;
        detach(py, || {
            let is_weighted = has_networks || ClauseWeights::are_in(program);
            let policy: &mut dyn Policy = if is_weighted { &mut ClauseWeights } else { &mut Uniform };
            let mut prover = Prover::new(program.clone(), settings, Estimator::ExactOrBeam(beam_width));
            let proved = prover.prove(&query, policy, top)?;

            let bounds = [
                ("max_depth", Outcome::MaxDepth),
                ("rule_depth", Outcome::RuleDepth),
                ("goal_size", Outcome::GoalSize),
            ];
            let has_ended = |outcome| proved.attempts.iter().any(|attempt| attempt.outcome == outcome);
            let cutoffs = bounds.into_iter().filter_map(|(name, outcome)| has_ended(outcome).then_some(name));
            let warning = program.possible_worlds_warning(&proved.set, is_weighted);
            Ok((json!(proved.set).to_string(), cutoffs.collect(), warning))
        })
    }

    fn check(&self, py: Python, proofs: &str, budget: &str) -> Result<()> {
        let budget = options::parse(budget)?;
        detach(py, || Ok(prooflog::Checker::new(&self.0.program, budget).check(&stored_proofs(proofs)?)??))
    }
}
