//! How well the networks do on a set of queries.

use prooflog_datasets::Split;
use prooflog_env::{ActionSets, ClauseWeights, Derivations, Example, Tabler};
use prooflog_experiment::{Progress, Result, mean};
use prooflog_logic::{Goal, Terms};

use super::ArrayTask;
use super::grounding::batched;
use crate::graphs::{Grounded, LabelledGraph, take_actions};
use crate::inputs::Label;
use crate::loss::Loss;
use crate::policy::{Classifier, Reading};
use crate::task::Examples;
use crate::task::cutoffs::CutOff;

/// About how many calls the networks get at once.
const CALLS: usize = 1024;
/// The most nodes of a query that is longer than any in training, before it is decoded instead.
const LONG_QUERY_NODES: usize = 50_000;
/// How many queries are decoded together.
const DECODED_TOGETHER: usize = 256;

/// What the networks make of some queries.
#[derive(Debug, Default)]
pub struct Accuracy {
    /// For each query, whether it comes out as labelled when every network gives its most probable value.
    pub right: Vec<bool>,
    /// How many queries were decoded, and so have no likelihood and no best proof.
    pub decoded: usize,
    pub cut_off: CutOff,
    /// The log-likelihood of the label of each query that has a proof.
    log_likelihoods: Vec<f64>,
    /// For each positive query, whether it has a proof, and the most probable one reads each labelled row as labelled.
    right_proofs: Vec<bool>,
    readings: Vec<Reading>,
}

/// The number of subterms of a goal, up to a million.
pub(super) fn size(terms: &Terms, goal: Goal) -> usize {
    let mut pending: Vec<_> = goal.atoms().flat_map(|atom| atom.args()).copied().collect();
    let subterms = std::iter::from_fn(|| {
        let term = pending.pop()?;
        pending.extend(terms.parts(term).into_iter().flat_map(|(_, args)| args));
        Some(term)
    });
    subterms.take(1_000_000).count()
}

impl<B: Send> ArrayTask<B> {
    /// Measures queries whose derivations have been built.
    pub fn accuracy<P: Classifier<Batch = B>>(&self, policy: &mut P, queries: &[Grounded<B>]) -> Result<Accuracy> {
        let threshold = self.log_threshold(policy);
        let calls: usize = queries.iter().map(|query| P::calls(&query.batch)).sum();
        let cut_off = CutOff::of_graphs(queries.iter().map(|query| &query.labelled));

        let mut accuracy = Accuracy { cut_off, ..Accuracy::default() };
        for queries in queries.chunks((CALLS * queries.len() / calls.max(1)).clamp(1, CALLS)) {
            let classified = policy.classify(&P::join(queries.iter().map(|query| &query.batch)))?;
            let mut actions = &classified.actions[..];
            let mut certain = &classified.certain[..];
            let mut first_action = 0;
            for LabelledGraph { graph, label } in queries.iter().map(|query| &query.labelled) {
                accuracy.right.push((graph.log_success(take_actions(&mut certain, graph)) > threshold) == *label);
                let own = take_actions(&mut actions, graph);
                if graph.is_provable() {
                    accuracy.log_likelihoods.push(-Loss::CrossEntropy.of(*label, graph.log_success(own)).0);
                }
                if *label {
                    let best = graph.best_paths(own, 1).pop().map(|path| graph.actions(&path));
                    let reads_right = |&action: &usize| {
                        let reading = classified.reading_of(first_action + action);
                        reading.and_then(|reading| self.judge(&reading)).is_none_or(|(_, right)| right)
                    };
                    accuracy.right_proofs.push(best.is_some_and(|actions| actions.iter().all(reads_right)));
                }
                first_action += own.len();
            }
            accuracy.readings.extend(classified.readings);
        }
        Ok(accuracy)
    }

    /// Measures a split. The queries that have too many derivations are decoded.
    pub(super) fn measure<P: Classifier<Batch = B>>(
        &self,
        policy: &mut P,
        split: Split,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Accuracy> {
        let examples = self.split(split);
        let size = |example: &Example| size(self.program.terms(), example.goal.as_goal());
        let usual = self.split(Split::Train).iter().map(size).max().unwrap_or(0);
        let mut order: Vec<usize> = (0..examples.len()).collect();
        order.sort_by_cached_key(|&at| size(&examples[at]).max(usual));
        let examples: Vec<Example> = order.iter().map(|&at| examples[at].clone()).collect();

        // From the short to the long, so that one failure spares the longer queries theirs.
        let can_decode = policy.is_local() && Tabler::new(self.program.clone(), self.env).obstacle().is_none();
        let report = &mut |step: Progress| {
            progress(step);
            Ok(())
        };
        let mut graphs = Vec::new();
        if can_decode {
            let (short, long) = examples.split_at(examples.partition_point(|example| size(example) <= usual));
            graphs = self.ground_within(short, self.env.max_nodes, report)?.done;
            if graphs.len() == short.len() {
                graphs.extend(self.ground_within(long, LONG_QUERY_NODES, report)?.done);
            }
        } else {
            graphs.extend(self.ground(&examples, report)?);
        }

        let mut accuracy = self.accuracy(policy, &graphs)?;
        for chunk in examples[graphs.len()..].chunks(DECODED_TOGETHER) {
            self.decode(policy, chunk, &mut accuracy)?;
            let (done, total) = (accuracy.right.len() as u64, examples.len() as u64);
            report(Progress::Step { stage: "decoding", done, total, figures: &[] })?;
        }
        let right = accuracy.right.clone();
        order.into_iter().zip(right).for_each(|(at, right)| accuracy.right[at] = right);
        Ok(accuracy)
    }

    /// Adds to `accuracy` what comes of following each network's most probable value alone.
    fn decode<P: Classifier<Batch = B>>(
        &self,
        policy: &mut P,
        examples: &[Example],
        accuracy: &mut Accuracy,
    ) -> Result<()> {
        let allows = &mut |calls: &ActionSets| -> Result<Vec<bool>> {
            let classified = policy.classify(&(self.batcher)(calls)?.0)?;
            accuracy.readings.extend(classified.readings);
            Ok(classified.certain.iter().map(|action| action.is_finite()).collect())
        };
        let charts = Tabler::new(self.program.clone(), self.env).decode(examples, allows)?;
        for (chart, example) in charts.into_iter().zip(examples) {
            let chart = chart.map_err(|error| self.within(example, error.into()))?;
            let (Grounded { labelled, batch }, _) = batched(&self.batcher, example, Derivations::Chart(chart))?;
            let holds = match self.log_threshold(policy) {
                f64::NEG_INFINITY => labelled.graph.is_provable(),
                threshold => labelled.graph.log_success(&policy.classify(&batch)?.certain) > threshold,
            };
            accuracy.right.push(holds == example.label);
            accuracy.cut_off.add_graph(&labelled);
            accuracy.decoded += 1;
        }
        Ok(())
    }

    /// The log of the probability above which a query holds.
    fn log_threshold<P: Classifier>(&self, policy: &P) -> f64 {
        // With no weights, what a choice of clauses costs says nothing of the query, and any proof counts.
        let is_weighted = || policy.chooses_clauses() || ClauseWeights::are_in(&self.program);
        self.threshold.unwrap_or_else(|| if is_weighted() { 0.5 } else { 0.0 }).ln()
    }

    /// If a reading is of one row that has a label which the network could give: that label, and whether it is given.
    fn judge(&self, reading: &Reading) -> Option<(Label, bool)> {
        let terms = self.program.terms();
        let &[input] = &*reading.call.inputs else { return None };
        let label = self.arrays.input(terms, input).ok()?.label()?.clone();
        let value = reading.values[reading.position];
        let right = match &label {
            Label::Number(number) => *number == value.as_int().unwrap_or(reading.position as i64),
            Label::Name(name) => {
                reading.values.iter().position(|&value| terms.spelling(value) == **name)? == reading.position
            }
        };
        Some((label, right))
    }

    /// For each distinct call on one labelled row, the label and whether the network gives it.
    pub fn of_rows(&self, accuracy: &Accuracy) -> Vec<(Label, bool)> {
        let mut seen = hashbrown::HashSet::new();
        let distinct = accuracy.readings.iter().filter(|reading| seen.insert(&reading.call));
        distinct.filter_map(|reading| self.judge(reading)).collect()
    }
}

impl Accuracy {
    /// The share of the queries that are right.
    pub fn of_queries(&self) -> f64 {
        mean(self.right.iter().map(|&right| f64::from(right)))
    }

    /// The share of the positive queries whose most probable proof is right, if there are some and none was decoded.
    pub fn of_proofs(&self) -> Option<f64> {
        let is_known = self.decoded == 0 && !self.right_proofs.is_empty();
        is_known.then(|| mean(self.right_proofs.iter().map(|&right| f64::from(right))))
    }

    /// The mean over the queries that have a proof and were not decoded. No network can change those with no proof.
    pub fn log_likelihood(&self) -> f64 {
        mean(self.log_likelihoods.iter().copied())
    }
}
