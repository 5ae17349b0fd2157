//! Gathering what the prior and the prover know about the answers of many queries.

use prooflog_experiment::Result;
use prooflog_induction::mining::{Graph, OpenQuery};
use prooflog_kernels::log_sum_exp;
use rayon::prelude::*;

use super::combine::{Degrees, Evidence};
use super::prior::{Prior, Shape};
use super::{AnswerProver, Request};

/// The most scores that one thread holds at a time.
const MAX_SCORES: usize = 1 << 21;

/// The models to ask. One that is left out costs nothing, and is silent.
#[derive(Clone, Copy)]
pub(super) struct Models<'a> {
    pub graph: &'a Graph,
    pub prior: Option<&'a dyn Prior>,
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
        let shape = Shape::of(graph);
        let size = (MAX_SCORES / shape.entities).clamp(1, 64);
        let chunk = |(number, requests): (usize, &[Request])| {
            let asked = |query: &OpenQuery| prior.is_some() && shape.knows(*query);
            let queries: Vec<OpenQuery> = requests.iter().map(|request| request.query).filter(asked).collect();
            let mut scores = vec![0.0; queries.len() * shape.entities];
            if let Some(prior) = prior.filter(|_| !queries.is_empty()) {
                prior.score(graph, &queries, &mut scores);
            }
            let mut rows = scores.chunks_exact_mut(shape.entities);
            let mut lifts = vec![0.0; graph.entities()];
            let mut results = Vec::with_capacity(requests.len());
            for group in requests.chunk_by(|a, b| a.query.step == b.query.step) {
                let degrees = &Degrees::new(graph, group[0].query.step);
                for request @ &Request { query, .. } in group {
                    match asked(&query).then(|| rows.next()).flatten() {
                        Some(row) => lift(graph, request, row, &mut lifts),
                        None => lifts.fill(0.0),
                    }
                    let at = number * size + results.len();
                    let log_entities = (shape.entities as f32).ln();
                    let proved = &proved[at];
                    let uniform = &uniform[at];
                    results.push(visit(at, &Evidence { query, lifts: &lifts, log_entities, proved, uniform, degrees }));
                }
            }
            results
        };
        Ok(requests.par_chunks(size).enumerate().flat_map_iter(chunk).collect())
    }
}

/// Turns the prior's logits into the logarithm of its probability over the uniform one. The query's known answers
/// would take nearly all the mass, so they are left out of the normaliser.
fn lift(graph: &Graph, request: &Request, logits: &mut [f32], lifts: &mut [f32]) {
    lifts[..logits.len()].copy_from_slice(logits);
    let known = graph.neighbours(request.query.anchor, request.query.step);
    if known.len() < logits.len() {
        let visible = known.iter().filter(|&&answer| Some(request.query.answered(answer)) != request.hidden);
        visible.for_each(|&answer| logits[answer as usize] = f32::NEG_INFINITY);
    }
    let mean = log_sum_exp(logits) - (logits.len() as f32).ln();
    lifts[..logits.len()].iter_mut().for_each(|lift| *lift -= mean);
}
