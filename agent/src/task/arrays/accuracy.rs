//! How well the networks do on a set of queries.

use prooflog_env::ClauseWeights;
use prooflog_experiment::{Result, mean};
use prooflog_logic::Program;

use crate::graphs::{Grounded, LabelledGraph, take_actions};
use crate::inputs::Arrays;
use crate::loss::Loss;
use crate::policy::{Classifier, Reading};

/// About how many calls the networks get at once.
const CALLS: usize = 1024;

/// What the networks make of some queries.
#[derive(Debug, Default)]
pub struct Accuracy {
    /// For each query, whether it comes out as labelled when every network gives its most probable value.
    pub right: Vec<bool>,
    /// The log-likelihood of the label of each query that has a proof.
    log_likelihoods: Vec<f64>,
    readings: Vec<Reading>,
}

impl Accuracy {
    pub fn of<P: Classifier>(program: &Program, policy: &mut P, queries: &[Grounded<P::Batch>]) -> Result<Self> {
        // With no weights, what a choice of clauses costs says nothing of the query, and any proof counts.
        let weighted = policy.chooses_clauses() || ClauseWeights::are_in(program);
        let threshold = if weighted { 0.5f64.ln() } else { f64::NEG_INFINITY };
        let calls: usize = queries.iter().map(|query| P::calls(&query.batch)).sum();

        let mut accuracy = Accuracy::default();
        for queries in queries.chunks((CALLS * queries.len() / calls.max(1)).clamp(1, CALLS)) {
            let classified = policy.classify(&P::join(queries.iter().map(|query| &query.batch)))?;
            let mut actions = &classified.actions[..];
            let mut certain = &classified.certain[..];
            for LabelledGraph { graph, label } in queries.iter().map(|query| &query.labelled) {
                accuracy.right.push((graph.log_success(take_actions(&mut certain, graph)) > threshold) == *label);
                let own = take_actions(&mut actions, graph);
                if graph.is_provable() {
                    accuracy.log_likelihoods.push(-Loss::CrossEntropy.of(*label, graph.log_success(own)).0);
                }
            }
            accuracy.readings.extend(classified.readings);
        }
        Ok(accuracy)
    }

    /// The share of the queries that are right.
    pub fn of_queries(&self) -> f64 {
        mean(self.right.iter().map(|&right| f64::from(right)))
    }

    /// The mean over the queries that have a proof; no network can change the others.
    pub fn log_likelihood(&self) -> f64 {
        mean(self.log_likelihoods.iter().copied())
    }

    /// For each distinct call on one labelled row, the label and whether the network gives it.
    pub fn of_rows(&self, program: &Program, arrays: &Arrays) -> Vec<(i64, bool)> {
        let mut seen = hashbrown::HashSet::new();
        let judge = |reading: &Reading| {
            let &[input] = &*reading.call.inputs else { return None };
            let label = arrays.input(program.terms(), input).ok()?.label()?;
            Some((label, label == reading.label))
        };
        self.readings.iter().filter(|reading| seen.insert(&reading.call)).filter_map(judge).collect()
    }
}
