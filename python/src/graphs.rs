//! The goal graphs of many queries, side by side, with exact sums for the caller's scores.
//!
//! The caller's actions are a graph's edges with False after those of each node.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use prooflog_datasets::{EntityId, RelationId, Triple};
use prooflog_env::{Explorer, GoalGraph, SetKind, Settings};
use prooflog_logic::{Bounds, ProofSet, Resolver};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use serde_json::json;

use crate::dataset::Dataset;
use crate::error::{Error, Result};
use crate::options;
use crate::program::{Loaded, Program};
use crate::queries::Start;
use crate::ragged::Ragged;

/// How many graphs are built between two looks for Ctrl-C.
const CHUNK: usize = 64;

type Array<'py, T> = Bound<'py, PyArray1<T>>;
/// The action sets, then each node's kind, each action's target, and where each graph's nodes begin.
type Arrays<'py> = (Bound<'py, PyTuple>, Array<'py, u8>, Array<'py, i64>, Array<'py, i64>);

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

/// The log-probability of each edge, from the scores of a graph's actions.
fn edge_log_probabilities(graph: &GoalGraph, scores: &[f64], normalize: bool) -> Vec<f64> {
    let (sets, mut of_edges, mut of_false) = (graph.sets(), Vec::new(), Vec::new());
    for node in 0..sets.len() {
        let edges = sets.actions(node);
        of_edges.extend(&scores[edges.start + node..edges.end + node]);
        of_false.push(scores[edges.end + node]);
    }
    if normalize { sets.log_softmax(&of_edges, &of_false) } else { of_edges }
}

impl Graphs {
    fn build(py: Python, program: &Program, starts: &[Start], hide_facts: bool, settings: &str) -> Result<Self> {
        let (loaded, settings, mut graphs) = (program.0.clone(), options::parse(settings)?, Vec::new());
        let mut explorer = Explorer::new(loaded.program.clone(), settings);
        for starts in starts.chunks(CHUNK) {
            py.check_signals()?;
            py.detach(|| -> Result<()> {
                for start in starts {
                    graphs.push(Arc::new((start.clone(), explorer.graph(&start.example(hide_facts))?)));
                }
                Ok(())
            })?;
        }
        Ok(Graphs { loaded, settings, hide_facts, graphs })
    }

    fn graphs(&self) -> impl Iterator<Item = &GoalGraph> {
        self.graphs.iter().map(|entry| &entry.1)
    }

    /// A copy of the scores, which other threads cannot change, if they fit the graphs.
    fn scores(&self, scores: &PyReadonlyArray1<f64>) -> Result<Vec<f64>> {
        let (scores, expected) = (scores.as_array().to_vec(), self.graphs().map(action_count).sum::<usize>());
        if scores.len() != expected {
            return Err(Error::value(format!("expected {expected} scores, one an action, found {}", scores.len())));
        }
        match scores.iter().position(|&score| score.is_nan() || score == f64::INFINITY) {
            Some(at) => Err(Error::value(format!("the score of action {at} is {}", scores[at]))),
            None => Ok(scores),
        }
    }

    /// Each graph with its own scores.
    fn scored<'a>(&'a self, mut scores: &'a [f64]) -> impl Iterator<Item = (&'a (Start, GoalGraph), &'a [f64])> {
        self.graphs.iter().map(move |entry| {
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
        let starts = queries.iter().map(|query| Start::read(&program.0, query)).collect::<Result<Vec<_>>>()?;
        Self::build(py, program, &starts, hide, settings)
    }

    #[staticmethod]
    fn of_split(py: Python, dataset: &Dataset, split: &str, hide: bool, settings: &str) -> Result<Self> {
        Self::build(py, &dataset.program(), &dataset.starts(split.parse()?), hide, settings)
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
            triples.as_array().rows().into_iter().map(|row| start(row.to_vec())).collect::<Result<Vec<_>>>()?;
        Self::build(py, &dataset.program(), &starts, hide, settings)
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
        self.graphs.iter().map(|entry| (entry.0.text(&self.loaded), entry.0.label)).collect()
    }

    /// Each query's label, and whether it has a proof.
    fn flags(&self) -> (Vec<bool>, Vec<bool>) {
        self.graphs.iter().map(|entry| (entry.0.label, entry.1.is_provable())).unzip()
    }

    fn arrays<'py>(&self, py: Python<'py>, width: usize) -> Result<Arrays<'py>> {
        let (loaded, mut ragged) = (&*self.loaded, Ragged::new(&self.loaded, width));
        let (mut kinds, mut targets, mut node_offsets) = (Vec::new(), Vec::new(), vec![0]);
        py.detach(|| {
            for graph in self.graphs() {
                let (sets, first_goal, first_node) = (graph.sets(), ragged.goal_count(), kinds.len() as i64);
                sets.goals().iter().for_each(|goal| _ = ragged.push_goal(loaded, goal));
                for node in 0..sets.len() {
                    for edge in sets.actions(node) {
                        ragged.push_action(
                            loaded,
                            first_goal + sets.successor(edge).index() as i64,
                            sets.clauses(edge),
                        );
                        targets.push(first_node + i64::from(graph.targets()[edge]));
                    }
                    ragged.close_set(first_goal + sets.goal(node).index() as i64);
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
        });
        Ok((ragged.into_arrays(py)?, kinds.into_pyarray(py), targets.into_pyarray(py), node_offsets.into_pyarray(py)))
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
        py.detach(|| {
            for ((_, graph), scores) in self.scored(&scores) {
                let (sets, log_probabilities) = (graph.sets(), edge_log_probabilities(graph, scores, normalize));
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
        });
        Ok((values.into_pyarray(py), gradient.into_pyarray(py)))
    }

    /// The stored form of each query's best proofs.
    fn prove(&self, py: Python, scores: PyReadonlyArray1<f64>, normalize: bool, top: usize) -> Result<Vec<String>> {
        let (scores, program) = (self.scores(&scores)?, &self.loaded.program);
        let bounds = Bounds { rule_depth: self.settings.rule_depth, goal_size: self.settings.goal_size };
        let mut resolver = Resolver::new(program.clone(), bounds, self.settings.budget);
        let prove = |((start, graph), scores): (&(Start, GoalGraph), &[f64])| {
            let (query, edges) = (start.query(&self.loaded), edge_log_probabilities(graph, scores, normalize));
            let mut atoms = start.goal.as_goal().atoms();
            resolver.hide(atoms.next().filter(|_| self.hide_facts && atoms.next().is_none()));
            let paths = graph.best_paths(&edges, top);
            let proofs = paths.iter().map(|path| Ok(resolver.proof(&query, &graph.derivation(path, &edges))?));
            let (proofs, probability) = (proofs.collect::<Result<_>>()?, graph.log_success(&edges).exp().min(1.0));
            Ok(json!(ProofSet::exact(query.text(program.terms()), probability, proofs)).to_string())
        };
        py.detach(|| self.scored(&scores).map(prove).collect())
    }
}
