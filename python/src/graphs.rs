//! The goal graphs of many queries, side by side, with exact sums for the caller's scores.
//!
//! The caller's actions are a graph's edges with False after those of each node.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use prooflog_datasets::{EntityId, RelationId, Triple};
use prooflog_env::{ActionSets, ClauseWeights, Explorer, GoalGraph, Policy, SetKind, Settings};
use prooflog_logic::{Bounds, ProofSet, Resolver, interrupt};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use serde_json::json;

use crate::dataset::Dataset;
use crate::error::{Error, Result};
use crate::features::{self, FeatureArrays, Features};
use crate::interrupt::detach;
use crate::options;
use crate::program::{Loaded, Program};
use crate::queries::Start;
use crate::ragged::Ragged;

type Array<'py, T> = Bound<'py, PyArray1<T>>;
/// The action sets, then each node's kind, each action's target, and where each graph's nodes begin.
type Arrays<'py> = (Bound<'py, PyTuple>, Array<'py, u8>, Array<'py, i64>, Array<'py, i64>);

/// A node, its network, the inputs, and the positions of the values behind each action.
type Call = (usize, String, Vec<String>, Vec<Vec<usize>>);

#[pyclass(frozen, module = "prooflog._native")]
pub struct Graphs {
    loaded: Arc<Loaded>,
    settings: Settings,
    hide_facts: bool,
    graphs: Vec<Arc<(Start, GoalGraph)>>,
}

fn action_count(graph: &GoalGraph) -> usize {
    graph.sets().action_count() + graph.sets().len()
}

/// The log-probability of each action but False, from the scores of all.
pub fn edge_log_probabilities(sets: &ActionSets, scores: &[f64], normalize: bool) -> Vec<f64> {
    let mut of_edges = Vec::new();
    let mut of_false = Vec::new();
    for node in 0..sets.len() {
        let edges = sets.actions(node);
        of_edges.extend(&scores[edges.start + node..edges.end + node]);
        of_false.push(scores[edges.end + node]);
    }
    if normalize { sets.log_softmax(&of_edges, &of_false) } else { of_edges }
}

/// A copy of the scores, which other threads cannot change, if they are as many as expected.
pub fn checked_scores(scores: &PyReadonlyArray1<f64>, expected: usize) -> Result<Vec<f64>> {
    let scores = scores.as_array().to_vec();
    if scores.len() != expected {
        return Err(Error::value(format!("expected {expected} scores, one an action, found {}", scores.len())));
    }
    match scores.iter().position(|&score| score.is_nan() || score == f64::INFINITY) {
        Some(at) => Err(Error::value(format!("the score of action {at} is {}", scores[at]))),
        None => Ok(scores),
    }
}

impl Graphs {
    fn build(
        py: Python,
        program: &Program,
        starts: impl FnOnce() -> Result<Arc<[Start]>> + Send,
        hide_facts: bool,
        settings: &str,
    ) -> Result<Self> {
        let loaded = program.0.clone();
        let settings = options::parse(settings)?;
        let mut explorer = Explorer::new(loaded.program.clone(), settings);
        let build = |start: &Start| match explorer.graph(&start.example(hide_facts)) {
            Ok(graph) => Ok(Arc::new((start.clone(), graph))),
            Err(error) => Err(Error::in_derivations(error, &start.text(), &settings)),
        };
        let graphs = detach(py, || starts()?.iter().map(build).collect())?;
        Ok(Graphs { loaded, settings, hide_facts, graphs })
    }

    fn graphs(&self) -> impl Iterator<Item = &GoalGraph> {
        self.graphs.iter().map(|entry| &entry.1)
    }

    fn scores(&self, scores: &PyReadonlyArray1<f64>) -> Result<Vec<f64>> {
        checked_scores(scores, self.graphs().map(action_count).sum())
    }

    /// Each graph with its own scores.
    fn scored<'a>(&'a self, mut scores: &'a [f64]) -> impl Iterator<Item = (&'a (Start, GoalGraph), &'a [f64])> {
        self.graphs.iter().map(move |entry| {
            interrupt::check_after(action_count(&entry.1));
            let own;
            (own, scores) = scores.split_at(action_count(&entry.1));
            (&**entry, own)
        })
    }
}

#[pymethods]
impl Graphs {
    #[staticmethod]
    fn of_queries(
        py: Python,
        program: &Program,
        queries: Vec<(String, bool)>,
        hide: bool,
        settings: &str,
    ) -> Result<Self> {
        let starts = || queries.iter().map(|(goal, label)| Start::read(&program.0, goal, *label)).collect();
        Self::build(py, program, starts, hide, settings)
    }

    #[staticmethod]
    fn of_split(py: Python, dataset: &Dataset, split: &str, hide: bool, settings: &str) -> Result<Self> {
        Self::build(py, &dataset.program(), || dataset.starts(split.parse()?), hide, settings)
    }

    #[staticmethod]
    fn of_triples(
        py: Python,
        dataset: &Dataset,
        triples: PyReadonlyArray2<i64>,
        hide: bool,
        settings: &str,
    ) -> Result<Self> {
        let graph = dataset.graph()?;
        let [entities, relations] = [graph.dataset.vocabulary.entities.len(), graph.dataset.vocabulary.relations.len()];
        let within = |id: i64, count: usize| (0..count as i64).contains(&id);
        let start = |row: Vec<i64>| match row[..] {
            [h, r, t] if within(h, entities) && within(r, relations) && within(t, entities) => {
                let triple =
                    Triple { head: EntityId(h as u32), relation: RelationId(r as u32), tail: EntityId(t as u32) };
                Ok(Start::of_triple(graph, triple, true))
            }
            _ => Err(Error::value(format!("{row:?} is no triple of {entities} entities and {relations} relations"))),
        };
        let starts =
            triples.as_array().rows().into_iter().map(|row| start(row.to_vec())).collect::<Result<Arc<_>>>()?;
        Self::build(py, &dataset.program(), || Ok(starts), hide, settings)
    }

    fn __len__(&self) -> usize {
        self.graphs.len()
    }

    fn select(&self, positions: Vec<usize>) -> Result<Self> {
        let graphs = positions.iter().map(|&at| self.graphs.get(at).cloned()).collect::<Option<_>>();
        let graphs = graphs.ok_or_else(|| Error::value("a position is past the last graph"))?;
        Ok(Graphs { loaded: self.loaded.clone(), graphs, ..*self })
    }

    fn queries(&self) -> Vec<(String, bool)> {
        self.graphs.iter().map(|entry| entry.0.described()).collect()
    }

    /// Each query's label, and whether it has a proof.
    fn flags(&self) -> (Vec<bool>, Vec<bool>) {
        self.graphs.iter().map(|entry| (entry.0.label, entry.1.is_provable())).unzip()
    }

    /// For each query, the bounds that kept a derivation out of its graph.
    fn cutoffs(&self) -> Vec<Vec<&'static str>> {
        self.graphs().map(|graph| graph.cutoffs().settings().collect()).collect()
    }

    fn arrays<'py>(&self, py: Python<'py>, width: usize) -> Result<Arrays<'py>> {
        let mut ragged = Ragged::new(width);
        let (mut kinds, mut targets, mut node_offsets) = (Vec::new(), Vec::new(), vec![0]);
        detach(py, || {
            for graph in self.graphs() {
                let sets = graph.sets();
                let first_node = kinds.len() as i64;
                ragged.push_sets(&self.loaded, sets);
                for node in 0..sets.len() {
                    targets.extend(sets.actions(node).map(|edge| first_node + i64::from(graph.targets()[edge])));
                    targets.push(-1);
                    kinds.push(match sets.kind(node) {
                        // The values of `prooflog.NodeKind`.
                        _ if graph.is_true(node) => 3,
                        SetKind::Choice => 0,
                        SetKind::Forced => 1,
                        SetKind::Neural => 2,
                    });
                }
                node_offsets.push(kinds.len() as i64);
            }
            Ok(())
        })?;
        Ok((ragged.into_arrays(py)?, kinds.into_pyarray(py), targets.into_pyarray(py), node_offsets.into_pyarray(py)))
    }

    fn features<'py>(&self, py: Python<'py>, keywords: &str) -> Result<Option<FeatureArrays<'py>>> {
        let Some(mut features) = features::settings(Some(keywords), false)?.map(Features::new) else { return Ok(None) };
        detach(py, || self.graphs().try_for_each(|graph| features.push_sets(&self.loaded, graph.sets())))?;
        Ok(Some(features.into_arrays(py)))
    }

    /// The log-probability of each action by the clause weights, with every value of a network alike.
    fn weights<'py>(&self, py: Python<'py>) -> Result<Array<'py, f64>> {
        let mut weights = Vec::new();
        detach(py, || {
            for sets in self.graphs().map(GoalGraph::sets) {
                interrupt::check_after(sets.len());
                let of_edges = ClauseWeights.log_probabilities(&self.loaded.program, sets)?;
                for own in (0..sets.len()).map(|node| &of_edges[sets.actions(node)]) {
                    let left = 1.0 - own.iter().map(|edge| edge.exp()).sum::<f64>();
                    weights.extend(own.iter().copied().chain([left.max(0.0).ln()]));
                }
            }
            Ok(())
        })?;
        Ok(weights.into_pyarray(py))
    }

    /// The fields of a `prooflog.NeuralCall` for each node that calls a network.
    fn calls(&self, py: Python) -> Result<Vec<Call>> {
        let program = &self.loaded.program;
        let nodes = self.graphs().map(GoalGraph::sets).flat_map(|sets| (0..sets.len()).map(move |set| (sets, set)));
        let call = |(node, (sets, set)): (usize, (&ActionSets, usize))| {
            interrupt::check_after(1);
            let call = sets.neural_call(set)?;
            let inputs = call.inputs.iter().map(|&input| program.terms().display(input).to_string());
            let values = |action| sets.clauses(action).filter_map(|id| program.clause(id?).neural_output()).collect();
            let network = program.neural_predicates()[call.predicate].network.clone();
            Some((node, network, inputs.collect(), sets.actions(set).map(values).collect()))
        };
        detach(py, || Ok(nodes.enumerate().filter_map(call).collect()))
    }

    /// The log of each query's success probability, and its derivative by each of that query's scores.
    fn success<'py>(
        &self,
        py: Python<'py>,
        scores: PyReadonlyArray1<f64>,
        normalize: bool,
    ) -> Result<(Array<'py, f64>, Array<'py, f64>)> {
        let scores = self.scores(&scores)?;
        let (mut values, mut gradient) = (Vec::new(), Vec::with_capacity(scores.len()));
        detach(py, || {
            for ((_, graph), scores) in self.scored(&scores) {
                let (sets, log_probabilities) = (graph.sets(), edge_log_probabilities(graph.sets(), scores, normalize));
                let success = graph.success(&log_probabilities);
                let (of_edges, of_false) = match normalize {
                    true => sets.log_softmax_gradient(&log_probabilities, &success.posteriors),
                    false => (success.posteriors, vec![0.0; sets.len()]),
                };
                for (node, of_false) in of_false.iter().enumerate() {
                    gradient.extend(of_edges[sets.actions(node)].iter().chain([of_false]));
                }
                values.push(success.log_probability);
            }
            Ok(())
        })?;
        Ok((values.into_pyarray(py), gradient.into_pyarray(py)))
    }

    /// The stored form of each query's best proofs.
    fn prove(&self, py: Python, scores: PyReadonlyArray1<f64>, normalize: bool, top: usize) -> Result<Vec<String>> {
        let (scores, program) = (self.scores(&scores)?, &self.loaded.program);
        let bounds = Bounds { rule_depth: self.settings.rule_depth, goal_size: self.settings.goal_size };
        let mut resolver = Resolver::new(program.clone(), bounds, self.settings.budget);
        let prove = |((start, graph), scores): (&(Start, GoalGraph), &[f64])| {
            let (query, edges) = (start.query(), edge_log_probabilities(graph.sets(), scores, normalize));
            let mut atoms = start.goal.as_goal().atoms();
            resolver.hide(atoms.next().filter(|_| self.hide_facts && atoms.next().is_none()));
            let paths = graph.best_paths(&edges, top);
            let proofs = paths.iter().map(|path| Ok(resolver.proof(&query, &graph.derivation(path, &edges))?));
            let (proofs, probability) = (proofs.collect::<Result<_>>()?, graph.log_success(&edges).exp().min(1.0));
            Ok(json!(ProofSet::exact(query.text(program.terms()), probability, proofs)).to_string())
        };
        detach(py, || self.scored(&scores).map(prove).collect())
    }
}
