//! How well the networks do on a set of queries.

use prooflog_env::ClauseWeights;
use prooflog_logic::Term;

use super::grounded::Grounded;
use super::model::{Call, Model, Outputs};
use super::task::Task;
use crate::Result;
use crate::learn::settings::Loss;
use crate::sample::mean;

/// About how many calls the networks get at once.
const CALLS: usize = 1024;

/// What the networks make of some queries.
#[derive(Debug, Default)]
pub(super) struct Score {
    /// For each query, whether it comes out as labelled when every network gives its most probable value.
    pub right: Vec<bool>,
    /// The log-likelihood of the label of each query that has a proof.
    log_likelihoods: Vec<f64>,
    /// Each call, with the position of its most probable value.
    readings: Vec<(Call, usize)>,
}

impl Score {
    pub fn of(task: &Task, model: &mut Model, queries: &[Grounded]) -> Result<Self> {
        let mut score = Score::default();
        // With no weights, what a choice of clauses costs says nothing of the query, and any proof counts.
        let weighted = task.settings.policy.is_some() || ClauseWeights::are_in(&task.program);
        let threshold = if weighted { 0.5f64.ln() } else { f64::NEG_INFINITY };
        let calls: usize = queries.iter().map(|query| query.wiring.calls.len()).sum();
        for batch in queries.chunks((CALLS * queries.len() / calls.max(1)).clamp(1, CALLS)) {
            let pass = model.predict(task, &batch.iter().map(Grounded::view).collect::<Vec<_>>())?;
            for (Grounded { graph, wiring, label }, outputs) in batch.iter().zip(pass.outputs()) {
                let mut certain = Vec::with_capacity(outputs.neural.len());
                for (call, row) in wiring.calls.iter().zip(wiring.by_call(outputs.neural)) {
                    let best = (0..row.len()).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(0);
                    certain.extend((0..row.len()).map(|at| if at == best { 0.0 } else { f32::NEG_INFINITY }));
                    score.readings.push((call.clone(), best));
                }
                score.right.push(
                    (graph.log_success(&wiring.scores(Outputs { neural: &certain, ..outputs })) > threshold) == *label,
                );
                if graph.is_provable() {
                    score
                        .log_likelihoods
                        .push(-Loss::CrossEntropy.of(*label, graph.log_success(&wiring.scores(outputs))).0);
                }
            }
        }
        Ok(score)
    }

    pub fn accuracy(&self) -> f64 {
        mean(self.right.iter().map(|&right| f64::from(right)))
    }

    /// The mean over the queries that have a proof; no network can change the others.
    pub fn log_likelihood(&self) -> f64 {
        mean(self.log_likelihoods.iter().copied())
    }

    /// For each distinct call on one labelled row, the label and whether the network gives it. A label is the
    /// value itself, or its position if the values are not integers.
    pub fn labelled_readings(&self, task: &Task) -> Vec<(i64, bool)> {
        let mut seen = hashbrown::HashSet::new();
        let judge = |(call, best): &(Call, usize)| {
            let &[input] = &*call.inputs else { return None };
            let label = task.arrays.input(task.program.terms(), input).ok()?.label()?;
            let value = task.domain(call.network).get(*best).copied().and_then(Term::as_int);
            Some((label, label == value.unwrap_or(*best as i64)))
        };
        self.readings.iter().filter(|(call, _)| seen.insert(call)).filter_map(judge).collect()
    }
}
