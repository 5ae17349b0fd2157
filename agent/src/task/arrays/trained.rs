//! A finished run: its metrics, and proofs under its networks.

use std::cell::RefCell;
use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use prooflog_datasets::Split;
use prooflog_env::{BestFirst, Estimator, Prover, Settings};
use prooflog_experiment::{
    Error, EvalRequest, Explanation, MetricTable, Progress, ProveRequest, ReportContents, Result, mean, spread,
};
use prooflog_logic::{Functor, Query};
use serde_json::{Map, Value};

use super::ArrayTask;
use super::accuracy::{Accuracy, size};
use crate::Trained;
use crate::inputs::Label;
use crate::policy::Classifier;

const PROTOCOL: &str = "a query is right if it comes out as labelled when each network gives its most probable value";

pub(super) struct TrainedOnArrays<P: Classifier> {
    pub task: ArrayTask<P::Batch>,
    pub policy: RefCell<P>,
    /// For each kind of query, the size of the smallest that had too many derivations, and what was said of it.
    pub too_large: RefCell<HashMap<Kind, (usize, Vec<String>)>>,
}

/// Queries that differ only in their constants, under one limit.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Kind {
    predicates: Vec<Functor>,
    variables: usize,
    max_nodes: usize,
}

/// A search that follows the networks' most probable values for half of its budget, unless it has an order of its own.
fn greedy_first(mut search: BestFirst) -> BestFirst {
    if search.greedy == 0 {
        search.greedy = search.max_expanded / 2;
    }
    search
}

impl<P: Classifier<Batch: Send>> TrainedOnArrays<P> {
    fn accuracy(&self, split: Split, progress: &mut dyn FnMut(Progress)) -> Result<Accuracy> {
        if self.task.splits.get(split)?.is_empty() {
            let message = format!("this run has no {split} queries; choose another with the option `split`");
            return Err(Error::Invalid(message));
        }
        let accuracy = self.task.measure(&mut *self.policy.borrow_mut(), split, progress)?;
        accuracy.cut_off.warn(&split.to_string(), progress);
        if accuracy.decoded > 0 {
            let decoded = accuracy.decoded;
            let message =
                format!("{decoded} of the queries are too long to sum over, and have no part in log_likelihood");
            progress(Progress::Note(&message));
        }
        Ok(accuracy)
    }

    fn prover(&self, env: Settings, estimator: Estimator) -> Prover {
        let prover = Prover::new(self.task.program.clone(), env, estimator).summing_by(self.task.inference);
        prover.falling_back_on(greedy_first(BestFirst::default()))
    }

    /// Sums exactly, or else searches. A query that is no smaller than one of its kind which was too large is not summed.
    fn sum_or_search(&self, query: &Query, env: Settings, top: usize) -> Result<Explanation> {
        let goal = query.goal().as_goal();
        let predicates = goal.atoms().map(|atom| atom.functor()).collect();
        let kind = Kind { predicates, variables: query.variables().len(), max_nodes: env.max_nodes };
        let size = size(self.task.program.terms(), goal);
        let prover = self.prover(env, Estimator::ExactOrBeam(1));

        let mut too_large = self.too_large.borrow_mut();
        if let Some((_, notes)) = too_large.get(&kind).filter(|(smallest, _)| size >= *smallest) {
            let explanation = self.explain(query, prover.best_first(greedy_first(BestFirst::default())), top)?;
            return Ok(Explanation { notes: notes.clone(), ..explanation });
        }
        let explanation = self.explain(query, prover, top)?;
        if !explanation.proofs.exact {
            too_large.insert(kind, (size, explanation.notes.clone()));
        }
        Ok(explanation)
    }

    fn explain(&self, query: &Query, mut prover: Prover, top: usize) -> Result<Explanation> {
        let ArrayTask { program, arrays, .. } = &self.task;
        let terms = program.terms();
        let mut policy = self.policy.borrow_mut();
        let mut explanation = Explanation::from(prover.prove(query, &mut *policy, top)?);

        // Every row that the answer mentions gets its picture, whether a network or the policy read it.
        let mut pending = policy.take_inputs();
        pending.push(query.term());
        let mut seen = HashSet::new();
        while let Some(term) = pending.pop() {
            if arrays.row(terms, term).is_some() {
                let picture = arrays.input(terms, term).ok().and_then(|input| input.picture());
                explanation.pictures.extend(picture.map(|picture| (terms.display(term).to_string(), picture)));
            } else if let Some((_, args)) = terms.parts(term).filter(|_| seen.insert(term)) {
                pending.extend(args);
            }
        }
        Ok(explanation)
    }
}

impl<P: Classifier<Batch: Send>> Trained for TrainedOnArrays<P> {
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        if request.negatives.is_some() || !["combined", "policy"].contains(&request.scorer.as_str()) {
            let message = "this run ranks nothing, so the option `negatives` and the option `scorer` do not apply";
            return Err(Error::Invalid(message.into()));
        }
        let accuracy = self.accuracy(request.split, progress)?;
        let mut metrics = Map::from_iter([("accuracy".into(), accuracy.of_queries().into())]);
        let rows = self.task.of_rows(&accuracy);
        if !rows.is_empty() {
            metrics.insert("digit_accuracy".into(), mean(rows.iter().map(|&(_, right)| right.into())).into());
            metrics.insert("digits".into(), rows.len().into());
            metrics.extend(accuracy.of_proofs().map(|share| ("proof_accuracy".into(), share.into())));
        }
        metrics.insert("log_likelihood".into(), accuracy.log_likelihood().into());
        metrics.insert("queries".into(), accuracy.right.len().into());
        metrics.insert("split".into(), request.split.to_string().into());
        metrics.insert("protocol".into(), PROTOCOL.into());
        metrics.extend(accuracy.cut_off.metrics());
        metrics.extend((accuracy.decoded > 0).then(|| ("decoded".into(), accuracy.decoded.into())));
        Ok(metrics)
    }

    fn prove(&self, ProveRequest { goal, top, estimator, settings }: ProveRequest) -> Result<Explanation> {
        let env = settings.map_or(self.task.env, |change| change(self.task.env));
        let query = &self.task.program.query(goal)?;
        match estimator {
            Estimator::ExactOrBeam(_) => self.sum_or_search(query, env, top),
            _ => self.explain(query, self.prover(env, estimator), top),
        }
    }

    fn prove_best_first(&self, request: ProveRequest, search: BestFirst) -> Result<Explanation> {
        let env = request.settings.map_or(self.task.env, |change| change(self.task.env));
        let prover = self.prover(env, request.estimator).best_first(greedy_first(search));
        self.explain(&self.task.program.query(request.goal)?, prover, request.top)
    }

    fn findings(&self, split: Split, count: usize, progress: &mut dyn FnMut(Progress)) -> Result<ReportContents> {
        let accuracy = self.accuracy(split, progress)?;
        let queries = self.task.splits.get(split)?;
        let outcomes: Vec<_> =
            queries.iter().map(|query| Label::Number(query.label.into())).zip(accuracy.right.clone()).collect();
        let mut tables = vec![by_label("Queries", PROTOCOL, "queries", &outcomes)];
        let rows = self.task.of_rows(&accuracy);
        if !rows.is_empty() {
            tables.push(by_label("Rows read", "the most probable value against the row's label", "rows", &rows));
        }

        let explain = |at: usize| {
            let (label, right) = &outcomes[at];
            let verdict = format!("labelled {label}, {}", if *right { "right" } else { "wrong" });
            Ok(Explanation { verdict: Some(verdict), ..self.sum_or_search(&queries[at].query, self.task.env, 1)? })
        };
        Ok(ReportContents { tables, queries: spread(queries.len(), count).map(explain).collect::<Result<_>>()? })
    }
}

/// A table with the count and the accuracy of all the outcomes, and then of those of each label.
fn by_label(title: &str, protocol: &str, counted: &str, outcomes: &[(Label, bool)]) -> MetricTable {
    let mut groups: BTreeMap<Option<&Label>, Vec<f64>> = BTreeMap::new();
    for (label, right) in outcomes {
        [None, Some(label)].into_iter().for_each(|group| groups.entry(group).or_default().push((*right).into()));
    }
    let row = |(label, own): (Option<&Label>, Vec<f64>)| {
        (label.map_or("all".into(), |label| label.to_string()), vec![own.len() as f64, mean(own.into_iter())])
    };
    MetricTable {
        title: title.into(),
        protocol: protocol.into(),
        columns: ["label", counted, "accuracy"].map(String::from).into(),
        rows: groups.into_iter().map(row).collect(),
    }
}
