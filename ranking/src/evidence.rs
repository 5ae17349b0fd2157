//! Gathering what the prior and the prover know about the answers of many queries.

use prooflog_experiment::Result;
use prooflog_induction::mining::Graph;
use rayon::prelude::*;

use super::combine::{Degrees, Evidence};
use super::prior::{PriorView, Shape};
use super::{AnswerProver, Request};

/// The most scores that one thread holds at a time.
const MAX_SCORES: usize = 1 << 21;

/// The models to ask. One that is left out costs nothing, and is silent.
#[derive(Clone, Copy)]
pub(super) struct Models<'a> {
    pub graph: &'a Graph,
    pub prior: Option<PriorView<'a>>,
    pub policy: Option<&'a dyn AnswerProver>,
    pub uniform: Option<&'a dyn AnswerProver>,
}

impl Models<'_> {
    /// Calls `visit` with the position and the evidence of each request. It is quickest if they are sorted by step.
    pub fn run<T: Send>(self, requests: &[Request], visit: impl Fn(usize, &Evidence) -> T + Sync) -> Result<Vec<T>> {
        let Models { graph, prior, policy, uniform } = self;
        let ask = |prover: Option<&dyn AnswerProver>, uniform| match prover {
            Some(prover) => prover.prove(requests, uniform),
            None => Ok(vec![Vec::new(); requests.len()]),
        };
        let proved = ask(policy, false)?;
        let uniform = ask(uniform, true)?;

        let entities = prior.map_or(Shape::of(graph), |prior| prior.shape).entities;
        let log_entities = (entities as f32).ln();
        let size = (MAX_SCORES / entities).clamp(1, 64);
        let chunk = |(number, requests): (usize, &[Request])| {
            let queries = requests.iter().map(|request| request.query);
            let mut logits = prior.map(|prior| prior.logits(queries)).unwrap_or_default();
            let mut rows = logits.chunks_exact_mut(entities);
            let mut lifts = vec![0.0; graph.entities()];
            let mut results = Vec::with_capacity(requests.len());
            for group in requests.chunk_by(|a, b| a.query.step == b.query.step) {
                let degrees = &Degrees::new(graph, group[0].query.step);
                for &Request { query, hidden, .. } in group {
                    let hidden_answer = hidden.and_then(|fact| fact.leads(query.anchor, query.step));
                    let mut known = graph.neighbours(query.anchor, query.step).to_vec();
                    known.retain(|&answer| Some(answer) != hidden_answer);
                    let prior = prior.filter(|prior| prior.own(query).is_some());
                    match prior.and_then(|prior| Some((prior, rows.next()?))) {
                        Some((prior, row)) => prior.lift(row, &known, &mut lifts),
                        None => lifts.fill(0.0),
                    }
                    let at = number * size + results.len();
                    let evidence = Evidence {
                        query,
                        graph,
                        known: &known,
                        prior,
                        lifts: &lifts,
                        log_entities,
                        proved: &proved[at],
                        uniform: &uniform[at],
                        degrees,
                    };
                    results.push(visit(at, &evidence));
                }
            }
            results
        };
        Ok(requests.par_chunks(size).enumerate().flat_map_iter(chunk).collect())
    }
}

/// The `count` entities below `entities` with the highest `key`, the best first. Those with no key are left out, and
/// of two that tie the lower id comes first.
pub(super) fn best_by(count: usize, entities: usize, key: impl Fn(usize) -> Option<f32>) -> Vec<u32> {
    let order = |a: &(f32, u32), b: &(f32, u32)| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1));
    let mut best: Vec<(f32, u32)> = Vec::new();
    let mut bar = f32::NEG_INFINITY;
    for entity in 0..entities {
        best.extend(key(entity).filter(|&key| key > bar).map(|key| (key, entity as u32)));
        if best.len() / 2 > count {
            bar = best.select_nth_unstable_by(count, order).1.0;
            best.truncate(count);
        }
    }
    best.sort_unstable_by(order);
    best.into_iter().take(count).map(|(_, entity)| entity).collect()
}
