//! Queries whose neural predicates take their probabilities from the caller's networks.
//!
//! A batch goes in three steps. [`NeuralProgram::batch`] finds the distinct calls. The caller runs its networks on
//! them, and lays the log-probabilities end to end, and after them the logarithms of the learned clause weights. These are
//! the *outputs*. [`NeuralBatch::success`] then sums over the derivations.

use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use prooflog_env::{Derivations, Exact, Example, Inference, NetworkCall, Settings, Wiring};
use prooflog_logic::{self as logic, ProofSet, Query, Term, interrupt};
use pyo3::prelude::*;
use serde_json::json;

use crate::error::{Error, Result};
use crate::inputs::{CallGroups, Group, Inputs};
use crate::interrupt::detach;
use crate::options;
use crate::program::{Loaded, Program};
use crate::templates::Templates;
use crate::weights::{self, Weights};

/// The memory for the derivations of queries that may come again. Once it is full, no more are kept.
const KEPT_BYTES: usize = 256 << 20;
/// What a kept query takes besides its arrays.
const BYTES_PER_QUERY: usize = 1024;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// All the derivations of a query, with the networks' outputs that they read.
struct Wired {
    query: Query,
    example: Example,
    derivations: Derivations,
    wiring: Wiring,
    /// The clause groups whose learned weights it reads, after its networks' outputs.
    learned: Vec<usize>,
}

impl Wired {
    fn reads(&self) -> usize {
        self.wiring.width() + self.learned.len()
    }
}

#[derive(Default)]
struct Kept {
    by_query: HashMap<Term, Arc<Wired>>,
    bytes: usize,
}

#[pyclass(frozen, module = "prooflog._native")]
pub struct NeuralProgram {
    loaded: Arc<Loaded>,
    settings: Settings,
    exact: Mutex<Exact>,
    hide_facts: bool,
    /// The name of each network, and how many values it chooses among.
    networks: Vec<String>,
    widths: Vec<usize>,
    learned: Vec<(usize, weights::Description)>,
    kept: Mutex<Kept>,
    templates: Option<Templates>,
}

impl NeuralProgram {
    fn exact(&self) -> Exact {
        self.exact.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Only proofs need each answer told apart, and the text of the goals.
    fn wire(&self, exact: &mut Exact, query: Query, text: &str, for_proofs: bool) -> Result<Wired> {
        let goal = if for_proofs { query.goal_with_answer() } else { query.goal().clone() };
        let example = Example { goal, label: true, hide_fact: self.hide_facts };
        let derivations = exact.derivations(&example);
        let mut derivations = derivations.map_err(|error| Error::in_derivations(error, text, &self.settings))?;
        let wiring = Wiring::new(&self.loaded.program, derivations.sets(), &self.networks)?;
        let learned = if self.learned.is_empty() {
            Vec::new()
        } else {
            weights::groups_in(&self.loaded.program, derivations.sets())
        };
        if !for_proofs {
            derivations.forget_goals();
        }
        Ok(Wired { query, example, derivations, wiring, learned })
    }

    fn wire_or_recall(&self, exact: &mut Exact, term: Term, text: &str) -> Result<Arc<Wired>> {
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(wired) = kept().by_query.get(&term) {
            return Ok(wired.clone());
        }
        let query = Query::from_term(self.loaded.program.terms(), term).map_err(|error| Error::in_goal(text, error))?;
        let wired = Arc::new(self.wire(exact, query, text, false)?);
        let bytes = wired.derivations.bytes() + wired.wiring.bytes() + BYTES_PER_QUERY;
        let mut kept = kept();
        if kept.bytes + bytes <= KEPT_BYTES {
            kept.bytes += bytes;
            kept.by_query.insert(term, wired.clone());
        }
        Ok(wired)
    }

    /// The derivations of a query's template, with the query's own calls. None if anything stands in the way: an
    /// error is left to the query itself, so that it names the query's own rows.
    fn by_template(&self, exact: &mut Exact, query: &Query, text: &str) -> Option<(Arc<Wired>, Vec<NetworkCall>)> {
        let program = &self.loaded.program;
        let template = self.templates.as_ref()?.of(program, query)?;
        let wired = self.wire_or_recall(exact, template.term, text).ok()?;
        let restore = |call: &NetworkCall| {
            let inputs = call.inputs.iter().map(|&input| template.restore(program.terms(), input));
            Some(NetworkCall { network: call.network, inputs: inputs.collect::<Option<_>>()? })
        };
        let calls = wired.wiring.calls().iter().map(restore).collect::<Option<_>>()?;
        Some((wired, calls))
    }

    /// The derivations of a query, and the calls whose outputs they read.
    fn derivations(&self, exact: &mut Exact, text: &str, for_proofs: bool) -> Result<(Arc<Wired>, Vec<NetworkCall>)> {
        let query = self.loaded.query(text)?;
        let wired = match for_proofs {
            true => Arc::new(self.wire(exact, query, text, true)?),
            false => match self.by_template(exact, &query, text) {
                Some(shared) => return Ok(shared),
                None => self.wire_or_recall(exact, query.term(), text)?,
            },
        };
        let calls = wired.wiring.calls().to_vec();
        Ok((wired, calls))
    }
}

#[pymethods]
impl NeuralProgram {
    #[new]
    fn new(program: &Program, inference: &str, hide_facts: bool, settings: &str) -> Result<Self> {
        let loaded = program.0.clone();
        let settings = options::parse_over(Settings::for_networks(), settings)?;
        let inference = serde_json::from_value::<Inference>(inference.into());
        let inference = inference.map_err(|error| Error::value(format!("inference: {error}")))?;

        let mut networks = Vec::new();
        let mut widths = Vec::new();
        for predicate in loaded.program.neural_predicates() {
            let width = predicate.domain.len();
            match networks.iter().position(|name| *name == predicate.network) {
                Some(known) if widths[known] != width => {
                    let message = format!("has {} values in one predicate and {width} in another", widths[known]);
                    return Err(Error::new("DataError", format!("the network {} {message}", predicate.network)));
                }
                Some(_) => {}
                None => {
                    networks.push(predicate.network.clone());
                    widths.push(width);
                }
            }
        }
        let exact = Mutex::new(Exact::new(loaded.program.clone(), settings, inference));
        let learned = weights::learned(&loaded.program);
        let templates = Templates::new(&loaded.program);
        Ok(NeuralProgram {
            templates,
            learned,
            loaded,
            settings,
            exact,
            hide_facts,
            networks,
            widths,
            kept: Mutex::default(),
        })
    }

    fn networks(&self) -> Vec<(&str, usize)> {
        self.networks.iter().map(String::as_str).zip(self.widths.iter().copied()).collect()
    }

    fn learned(&self) -> Vec<weights::Description> {
        self.learned.iter().map(|(_, description)| description.clone()).collect()
    }

    fn batch(&self, py: Python, queries: Vec<String>, for_proofs: bool) -> Result<NeuralBatch> {
        detach(py, || {
            let mut exact = self.exact();
            let mut calls = CallGroups::default();
            let mut wired = Vec::new();
            let mut places = Vec::new();
            for text in &queries {
                let (one, own_calls) = self.derivations(&mut exact, text, for_proofs)?;
                for call in &own_calls {
                    interrupt::check_after(1);
                    places.push(calls.add(self.loaded.program.terms(), call).map_err(|error| error.in_query(text))?);
                }
                wired.push(one);
            }

            let groups = calls.into_groups();
            let mut starts = vec![0];
            for group in &groups {
                starts.push(starts[starts.len() - 1] + group.len() * self.widths[group.network]);
            }
            let outputs_of = |&(group, call): &(usize, usize)| {
                let width = self.widths[groups[group].network];
                (starts[group] + call * width..).take(width).map(|position| position as i64)
            };
            let weight_of = |group: &usize| {
                (starts[groups.len()] + self.learned.partition_point(|(other, _)| other < group)) as i64
            };
            let mut places = places.iter();
            let mut positions = Vec::new();
            for one in &wired {
                positions.extend(places.by_ref().take(one.wiring.calls().len()).flat_map(outputs_of));
                positions.extend(one.learned.iter().map(weight_of));
            }
            Ok(NeuralBatch { program: self.loaded.program.clone(), exact: Mutex::new(exact), wired, groups, positions })
        })
    }
}

/// Some queries, waiting for the outputs of their networks.
#[pyclass(frozen, module = "prooflog._native")]
pub struct NeuralBatch {
    program: Arc<logic::Program>,
    exact: Mutex<Exact>,
    wired: Vec<Arc<Wired>>,
    groups: Vec<Group>,
    /// For each output that each query reads in turn, its place among the outputs of all the groups.
    positions: Vec<i64>,
}

impl NeuralBatch {
    /// Each query with the networks' outputs and the weights that it reads.
    fn with_outputs<'a>(
        &'a self,
        mut read: &'a [f32],
    ) -> Result<impl Iterator<Item = (&'a Wired, &'a [f32], Weights<'a>)>> {
        if read.len() != self.positions.len() {
            return Err(Error::value(format!("expected {} outputs, found {}", self.positions.len(), read.len())));
        }
        if read.iter().any(|output| output.is_nan()) {
            return Err(Error::value("a network's output is NaN"));
        }
        Ok(self.wired.iter().map(move |wired| {
            interrupt::check_after(wired.wiring.action_count());
            let own = read.split_off(..wired.reads()).expect("the outputs were counted");
            let (outputs, logs) = own.split_at(wired.wiring.width());
            let sets = wired.derivations.sets();
            (&**wired, outputs, Weights { program: &self.program, sets, groups: &wired.learned, logs })
        }))
    }
}

#[pymethods]
impl NeuralBatch {
    /// For each group of calls: its network, and for each input its source and a key for each call.
    fn groups<'py>(&self, py: Python<'py>) -> PyResult<Vec<(usize, Inputs<'_, 'py>)>> {
        self.groups.iter().map(|group| Ok((group.network, group.inputs(py)?))).collect()
    }

    /// For each output that a query reads, its place among all the outputs, and the query.
    fn reads<'py>(&self, py: Python<'py>) -> (Array<'py, i64>, Array<'py, i64>) {
        let owners = (0..).zip(&self.wired).flat_map(|(query, wired)| std::iter::repeat_n(query, wired.reads()));
        (PyArray1::from_slice(py, &self.positions), PyArray1::from_iter(py, owners))
    }

    /// Each query that has no proof and from which bounds kept some derivation, with those bounds.
    fn cut_off(&self) -> Vec<(usize, Vec<&'static str>)> {
        let all = self.wired.iter().map(|wired| &wired.derivations).enumerate();
        let cut = all.filter(|(_, derivations)| !derivations.is_provable() && derivations.cutoffs().any());
        cut.map(|(query, derivations)| (query, derivations.cutoffs().settings().collect())).collect()
    }

    /// The log of each query's success probability, and its derivative by each output that the query reads.
    fn success<'py>(&self, py: Python<'py>, read: PyReadonlyArray1<f32>) -> Result<(Array<'py, f64>, Array<'py, f32>)> {
        let read = read.as_array().to_vec();
        let mut values = Vec::new();
        let mut gradient = Vec::with_capacity(read.len());
        detach(py, || {
            for (Wired { derivations, wiring, .. }, outputs, weights) in self.with_outputs(&read)? {
                let actions = wiring.actions(outputs, &weights.log_probabilities());
                let success = derivations.success(&actions);
                gradient.extend(wiring.gradient(outputs, &actions, &success.posteriors));
                gradient.extend(weights.gradient(&success.posteriors));
                values.push(success.log_probability);
            }
            Ok(())
        })?;
        Ok((values.into_pyarray(py), gradient.into_pyarray(py)))
    }

    /// The stored form of each query's best proofs, with the warning about ProbLog. The batch must be one for proofs.
    fn prove(&self, py: Python, read: PyReadonlyArray1<f32>, top: usize) -> Result<Vec<(String, Option<String>)>> {
        let read = read.as_array().to_vec();
        let mut exact = self.exact.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let program = &self.program;
        let prove =
            |(Wired { query, example, derivations, wiring, learned }, outputs, weights): (&Wired, &[f32], Weights)| {
                let sets = derivations.sets();
                let actions = wiring.actions(outputs, &weights.log_probabilities());
                let likeliest_way = &mut |action| match wiring.reading(outputs, action) {
                    Some((_, value)) => {
                        let gives =
                            |clause: Option<_>| clause.and_then(|id| program.clause(id).neural_output()) == Some(value);
                        Ok(sets.clauses(action).position(gives).unwrap_or(0))
                    }
                    None => Ok(weights.likeliest_way(action)),
                };
                let mut proofs = Vec::new();
                for path in derivations.best_paths(&actions, top) {
                    let derivation = exact.derivation(example, derivations, &path, &actions, likeliest_way)?;
                    proofs.push(exact.proof_with_steps(example, query, &derivation)?.0);
                }
                let probability = derivations.log_success(&actions).exp().min(1.0);
                let set = ProofSet::exact(query.text(program.terms()), probability, proofs);
                Ok((json!(set).to_string(), program.possible_worlds_warning(&set, learned.is_empty())))
            };
        detach(py, || self.with_outputs(&read)?.map(prove).collect())
    }
}
