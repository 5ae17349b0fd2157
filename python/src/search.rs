//! Best-first search under the caller's scores.

use numpy::PyReadonlyArray1;
use prooflog_env::features::FeatureSettings;
use prooflog_env::{self as env, ActionSets, BestFirst, Cutoffs, Policy, Searcher, Settings, Uniform};
use prooflog_logic::{Derivation, Program};
use prooflog_theorems::{Compiled, ProofError, Status};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use serde_json::json;

use crate::error::{Error, Result};
use crate::features::{self, FeatureArrays, Features};
use crate::graphs::{checked_scores, edge_log_probabilities};
use crate::program::{Loaded, stored_proof};
use crate::queries::{Source, Start};
use crate::ragged::Ragged;
use crate::{interrupt, options};

/// The arguments of `prooflog.ActionSets.of`.
type Sets<'py> = (Bound<'py, PyTuple>, Option<FeatureArrays<'py>>);

/// How the caller is shown action sets.
#[derive(Clone, Copy)]
struct View<'a> {
    loaded: &'a Loaded,
    width: usize,
    features: Option<FeatureSettings>,
}

impl View<'_> {
    fn write(self, sets: &ActionSets) -> Result<(Ragged, Option<Features>)> {
        let mut ragged = Ragged::new(self.width);
        ragged.push_sets(self.loaded, sets);
        let mut features = self.features.map(Features::new);
        features.iter_mut().try_for_each(|features| features.push_sets(self.loaded, sets))?;
        Ok((ragged, features))
    }
}

fn arrays(py: Python<'_>, (ragged, features): (Ragged, Option<Features>)) -> PyResult<Sets<'_>> {
    Ok((ragged.into_arrays(py)?, features.map(|features| features.into_arrays(py))))
}

/// A Python function as a policy.
struct Scorer<'a> {
    view: View<'a>,
    score: &'a Py<PyAny>,
    /// Whether it has given some action no chance, so that a search which ends has not tried everything.
    has_barred: bool,
}

impl Scorer<'_> {
    fn scores(&self, sets: &ActionSets) -> Result<Vec<f64>> {
        let written = self.view.write(sets)?;
        Python::attach(|py| {
            let scores = self.score.bind(py).call1(arrays(py, written)?)?;
            let scores = scores.extract::<PyReadonlyArray1<f64>>()?;
            checked_scores(&scores, sets.action_count() + sets.len())
        })
    }
}

impl Policy for Scorer<'_> {
    fn log_probabilities(&mut self, _: &Program, sets: &ActionSets) -> env::Result<Vec<f64>> {
        let scores = self.scores(sets).map_err(|error| env::Error::Policy(Box::new(PyErr::from(error))))?;
        let log_probabilities = edge_log_probabilities(sets, &scores, true);
        self.has_barred |= log_probabilities.iter().any(|value| !value.is_finite());
        Ok(log_probabilities)
    }
}

/// How one search ended.
#[derive(Default)]
struct Ending {
    outcome: &'static str,
    status: Option<Status>,
    expanded: Option<u64>,
    cutoffs: Cutoffs,
    /// In its stored form.
    proof: Option<String>,
    derivation: Option<Derivation>,
}

/// The outcome, the SZS status, the goals expanded, the cutoffs, the proof, and its choices with the action taken at each.
type Attempt<'py> =
    (&'static str, Option<String>, Option<u64>, Vec<&'static str>, Option<String>, Option<(Sets<'py>, Vec<usize>)>);

#[pyclass(frozen, module = "prooflog._native")]
pub struct Search {
    source: Source,
    settings: Settings,
    search: BestFirst,
    features: Option<FeatureSettings>,
    hide_facts: bool,
    width: usize,
}

impl Search {
    fn of_theorem(&self, compiled: &Compiled, policy: &mut dyn Policy) -> Result<Ending> {
        let attempt = match compiled.prove(policy, self.settings, &self.search) {
            // As in `prooflog eval`, one problem whose terms explode does not end the search of a whole set.
            Err(ProofError::Search(error)) if error.is_limit() => {
                return Ok(Ending { outcome: "cut_off", status: Some(Status::GaveUp), ..Ending::default() });
            }
            attempt => attempt?,
        };
        let outcome = match attempt.status {
            _ if attempt.proof.is_some() => "proved",
            Status::CounterSatisfiable | Status::Satisfiable => "no_proof",
            Status::ResourceOut => "max_expanded",
            Status::Timeout => "seconds",
            Status::MemoryOut => "max_memory",
            _ => "cut_off",
        };
        Ok(Ending {
            outcome,
            status: Some(attempt.status),
            expanded: attempt.expanded,
            cutoffs: attempt.cutoffs,
            proof: attempt.proof.map(|proof| json!(proof).to_string()),
            derivation: attempt.derivation,
        })
    }

    fn of_query(&self, start: &Start, policy: &mut dyn Policy) -> Result<Ending> {
        let mut searcher = Searcher::new(start.loaded.program.clone(), self.settings);
        let found = match searcher.best_first(&start.example(self.hide_facts), policy, &self.search) {
            Err(env::Error::Memory(_)) => return Ok(Ending { outcome: "max_memory", ..Ending::default() }),
            found => found?,
        };
        let cutoffs = searcher.cutoffs();
        let derivation = found.derivations.into_iter().next();
        let outcome = match found.complete {
            _ if derivation.is_some() => "proved",
            true if cutoffs.any() => "cut_off",
            true => "no_proof",
            false if found.expanded >= self.search.max_expanded => "max_expanded",
            false => "seconds",
        };

        let query = start.query();
        let proof = derivation.as_ref().map(|derivation| searcher.proof(&query, derivation)).transpose()?;
        let proof = proof.map(|proof| stored_proof(&start.loaded, &query, proof));
        Ok(Ending { outcome, status: None, expanded: Some(found.expanded), cutoffs, proof, derivation })
    }

    fn ending(&self, start: &Start, view: View, score: Option<&Py<PyAny>>) -> Result<Ending> {
        let mut scorer = score.map(|score| Scorer { view, score, has_barred: false });
        let policy: &mut dyn Policy = match &mut scorer {
            Some(scorer) => scorer,
            None => &mut Uniform,
        };
        let ending = match &start.loaded.theorem {
            Some((_, compiled)) => self.of_theorem(compiled, policy)?,
            None => self.of_query(start, policy)?,
        };
        if ending.outcome == "no_proof" && scorer.is_some_and(|scorer| scorer.has_barred) {
            return Ok(Ending { outcome: "cut_off", status: ending.status.and(Some(Status::GaveUp)), ..ending });
        }
        Ok(ending)
    }

    /// The sets at which a derivation chose, and the position in each of the action that it took.
    fn choices(&self, start: &Start, derivation: &Derivation) -> Result<(ActionSets, Vec<usize>)> {
        let ordinals: Vec<u32> = derivation.iter().map(|step| step.ordinal).collect();
        let mut sets = ActionSets::default();
        let mut searcher = Searcher::new(start.loaded.program.clone(), self.settings);
        let taken = searcher.replay(&start.example(self.hide_facts), &ordinals, &mut sets)?;
        let positions = taken.iter().enumerate().map(|(set, action)| action - sets.actions(set).start).collect();
        Ok((sets, positions))
    }
}

#[pymethods]
impl Search {
    #[new]
    fn new(
        source: Source,
        search: &str,
        features: Option<&str>,
        hide_facts: bool,
        max_tokens: Option<usize>,
        settings: &str,
    ) -> Result<Self> {
        let defaults = if source.has_problems() { Compiled::settings() } else { Settings::default() };
        let settings = options::parse_over(defaults, settings)?;
        if settings.lookahead {
            return Err(Error::value("lookahead needs the whole goal graph, so a search cannot have it"));
        }
        Ok(Search {
            search: options::parse(search)?,
            features: features::settings(features, source.has_problems())?,
            width: max_tokens.unwrap_or(source.loaded.tokens.width()),
            source,
            settings,
            hide_facts,
        })
    }

    fn attempt<'py>(&self, py: Python<'py>, query: (String, bool), score: Option<Py<PyAny>>) -> Result<Attempt<'py>> {
        let (ending, choices) = interrupt::detach(py, || {
            let start = self.source.read(&query)?;
            let view = View { loaded: &start.loaded, width: self.width, features: self.features };
            let ending = self.ending(&start, view, score.as_ref())?;
            let Some(derivation) = &ending.derivation else { return Ok((ending, None)) };
            let (sets, taken) = self.choices(&start, derivation)?;
            Ok((ending, Some((view.write(&sets)?, taken))))
        })?;
        let choices = choices.map(|(written, taken)| arrays(py, written).map(|sets| (sets, taken))).transpose()?;
        let status = ending.status.map(|status| status.to_string());
        Ok((ending.outcome, status, ending.expanded, ending.cutoffs.settings().collect(), ending.proof, choices))
    }
}
