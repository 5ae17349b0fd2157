//! Building the derivations of queries, once for all the times that they are scored.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use prooflog_env::{Derivations, Exact, Example, Inference, Obstacle};
use prooflog_experiment::{Error, Progress, Result};

use super::{ArrayTask, Batcher};
use crate::graphs::{Grounded, LabelledGraph, map_examples};
use crate::task::cutoffs::CutOff;

/// How many graphs each thread builds between two looks at the memory limit and the stop signal.
const TOGETHER: usize = 16;

/// Takes notes and progress, and may end the work with an error.
pub type Report<'a> = dyn FnMut(Progress) -> Result<()> + 'a;

/// Some examples, as far as the first that has too many derivations.
pub struct Grounding<B> {
    pub done: Vec<Grounded<B>>,
    /// Why the next one is not among them, if there is a next.
    pub too_large: Option<prooflog_env::Error>,
}

/// An example's derivations with their batch, and the size of both in bytes.
pub(super) fn batched<B>(
    batcher: &Batcher<B>,
    example: &Example,
    mut graph: Derivations,
) -> Result<(Grounded<B>, usize)> {
    let (batch, bytes) = batcher(graph.sets())?;
    graph.forget_goals();
    let bytes = bytes + graph.bytes();
    Ok((Grounded { labelled: LabelledGraph { graph, label: example.label }, batch }, bytes))
}

fn needs_own_shares(error: &prooflog_env::Error) -> Option<&Obstacle> {
    let prooflog_env::Error::Untabled { why, .. } = error else { return None };
    match &**why {
        prooflog_env::Error::Tabling(obstacle @ Obstacle::Shares(_)) => Some(obstacle),
        _ => None,
    }
}

impl<B: Send> ArrayTask<B> {
    /// Builds the derivations of examples on all threads, with at most `max_nodes` for each.
    pub fn ground_within(&self, examples: &[Example], max_nodes: usize, report: &mut Report) -> Result<Grounding<B>> {
        let exact = Exact::new(self.program.clone(), self.env, self.inference);
        let batcher = &self.batcher;
        let mut done = Vec::with_capacity(examples.len());
        let mut total_bytes = 0;
        for chunk in examples.chunks(TOGETHER * rayon::current_num_threads()) {
            // A failure takes long, and makes the examples after it needless.
            let first_failure = AtomicUsize::new(usize::MAX);
            let build = |exact: &mut Exact, at: usize| {
                let graph =
                    (at < first_failure.load(Relaxed)).then(|| exact.derivations_within(&chunk[at], max_nodes))?;
                if graph.is_err() {
                    first_failure.fetch_min(at, Relaxed);
                }
                Some(graph.map(|graph| batched(batcher, &chunk[at], graph)))
            };
            for (built, example) in map_examples(&exact, chunk.len(), build).into_iter().flatten().zip(chunk) {
                let (grounded, bytes) = match built {
                    Err(error) if error.is_too_large() => return Ok(Grounding { done, too_large: Some(error) }),
                    built => built.map_err(Error::from).flatten().map_err(|error| self.within(example, error))?,
                };
                total_bytes += bytes;
                done.push(grounded);
            }

            let limit = self.graphs_mb;
            if total_bytes >> 20 >= limit {
                return Err(Error::Limit(format!(
                    "the goal graphs pass the limit of {limit} MiB (training.graphs_mb)"
                )));
            }
            let total = examples.len() as u64;
            report(Progress::Step { stage: "goal graphs", done: done.len() as u64, total, figures: &[] })?;
        }
        Ok(Grounding { done, too_large: None })
    }

    /// The derivations of every example.
    pub fn ground(&self, examples: &[Example], report: &mut Report) -> Result<Vec<Grounded<B>>> {
        self.all_of(examples, self.ground_within(examples, self.env.max_nodes, report)?)
    }

    fn all_of(&self, examples: &[Example], Grounding { done, too_large }: Grounding<B>) -> Result<Vec<Grounded<B>>> {
        let Some(error) = too_large else { return Ok(done) };
        let way_out = if needs_own_shares(&error).is_some() { ", or set training.inference to \"tables\"" } else { "" };
        Err(self.within(&examples[done.len()], Error::Limit(format!("{error}{way_out}"))))
    }

    /// The derivations of those training examples that have a proof. The others have no gradient.
    ///
    /// If a query has a chart and no goal graph, and the two would differ, the task goes over to charts for good.
    pub fn ground_provable(&mut self, examples: &[Example], report: &mut Report) -> Result<Vec<Grounded<B>>> {
        let grounding = self.ground_within(examples, self.env.max_nodes, report)?;
        let mut graphs = match grounding.too_large.as_ref().and_then(needs_own_shares) {
            Some(Obstacle::Shares(predicate)) => {
                report(Progress::Note(&format!(
                    "the goal graphs are too large, so this run takes training.inference = \"tables\": the clauses of \
                     {predicate} share each call among themselves, whatever follows it"
                )))?;
                self.inference = Inference::Tables;
                self.ground(examples, report)?
            }
            _ => self.all_of(examples, grounding)?,
        };

        let is_provable = |grounded: &Grounded<B>| grounded.labelled.graph.is_provable();
        let mut lost =
            examples.iter().zip(&graphs).filter(|(example, grounded)| example.label && !is_provable(grounded));
        if let Some((first, _)) = lost.next() {
            report(Progress::Note(&format!(
                "warning: whatever the networks give, {} of the positive queries cannot be proved, such as {}",
                1 + lost.count(),
                self.excerpt(first)
            )))?;
        }
        let mut reported = Ok(());
        CutOff::of_graphs(graphs.iter().map(|query| &query.labelled))
            .warn("train", &mut |note| reported = report(note));
        reported?;
        graphs.retain(is_provable);
        if graphs.is_empty() { Err(crate::task::nothing_to_learn()) } else { Ok(graphs) }
    }

    /// An error with the example that it came in.
    pub(super) fn within(&self, example: &Example, error: Error) -> Error {
        let message = format!("in {}: {error}", self.excerpt(example));
        if error.is_limit() { Error::Limit(message) } else { Error::Invalid(message) }
    }

    fn excerpt(&self, example: &Example) -> String {
        let terms = self.program.terms();
        terms.excerpt(example.goal.as_goal().to_term(terms)).to_string()
    }
}
