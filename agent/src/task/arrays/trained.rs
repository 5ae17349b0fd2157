//! A finished run: its metrics, and proofs under its networks.

use std::cell::RefCell;
use std::collections::BTreeMap;

use hashbrown::HashSet;
use prooflog_datasets::Split;
use prooflog_env::{BestFirst, Estimator, Prover};
use prooflog_experiment::{
    Error, EvalRequest, Explanation, MetricTable, Progress, ProveRequest, ReportContents, Result, mean, spread,
};
use prooflog_logic::Query;
use serde_json::{Map, Value};

use super::{Accuracy, ArrayTask};
use crate::Trained;
use crate::policy::Classifier;
use crate::task::Examples;
use crate::task::cutoffs::CutOff;

const PROTOCOL: &str = "a query is right if it comes out as labelled when each network gives its most probable value";

pub(super) struct TrainedOnArrays<P: Classifier> {
    pub task: ArrayTask<P::Batch>,
    pub policy: RefCell<P>,
}

impl<P: Classifier<Batch: Send>> TrainedOnArrays<P> {
    fn accuracy(&self, split: Split, progress: &mut dyn FnMut(Progress)) -> Result<(Accuracy, CutOff)> {
        if self.task.splits.get(split)?.is_empty() {
            let message = format!("this run has no {split} queries; choose another with the option `split`");
            return Err(Error::Invalid(message));
        }
        let graphs = self.task.ground(&self.task.split(split), &mut |step| {
            progress(step);
            Ok(())
        })?;
        let cut_off = CutOff::of_graphs(graphs.iter().map(|query| &query.labelled));
        cut_off.warn(&split.to_string(), progress);
        Ok((Accuracy::of(&self.task.program, &mut *self.policy.borrow_mut(), &graphs)?, cut_off))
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
        let (accuracy, cut_off) = self.accuracy(request.split, progress)?;
        let mut metrics = Map::from_iter([("accuracy".into(), accuracy.of_queries().into())]);
        let rows = accuracy.of_rows(&self.task.program, &self.task.arrays);
        if !rows.is_empty() {
            metrics.insert("digit_accuracy".into(), mean(rows.iter().map(|&(_, right)| right.into())).into());
            metrics.insert("digits".into(), rows.len().into());
        }
        metrics.insert("log_likelihood".into(), accuracy.log_likelihood().into());
        metrics.insert("queries".into(), accuracy.right.len().into());
        metrics.insert("split".into(), request.split.to_string().into());
        metrics.insert("protocol".into(), PROTOCOL.into());
        metrics.extend(cut_off.metrics());
        Ok(metrics)
    }

    fn prove(&self, ProveRequest { goal, top, estimator, settings }: ProveRequest) -> Result<Explanation> {
        let ArrayTask { program, env, .. } = &self.task;
        let prover = Prover::new(program.clone(), settings.map_or(*env, |change| change(*env)), estimator);
        self.explain(&program.query(goal)?, prover, top)
    }

    fn prove_best_first(&self, request: ProveRequest, search: BestFirst) -> Result<Explanation> {
        let ArrayTask { program, env, .. } = &self.task;
        let prover =
            Prover::new(program.clone(), request.settings.map_or(*env, |change| change(*env)), request.estimator);
        self.explain(&program.query(request.goal)?, prover.best_first(search), request.top)
    }

    fn findings(&self, split: Split, count: usize, progress: &mut dyn FnMut(Progress)) -> Result<ReportContents> {
        let (accuracy, _) = self.accuracy(split, progress)?;
        let queries = self.task.splits.get(split)?;
        let outcomes: Vec<_> = queries.iter().map(|query| query.label.into()).zip(accuracy.right.clone()).collect();
        let mut tables = vec![by_label("Queries", PROTOCOL, "queries", &outcomes)];
        let rows = accuracy.of_rows(&self.task.program, &self.task.arrays);
        if !rows.is_empty() {
            tables.push(by_label("Rows read", "the most probable value against the row's label", "rows", &rows));
        }

        let explain = |at: usize| {
            let (label, right) = outcomes[at];
            let verdict = format!("labelled {label}, {}", if right { "right" } else { "wrong" });
            let prover = Prover::new(self.task.program.clone(), self.task.env, Estimator::Exact);
            Ok(Explanation { verdict: Some(verdict), ..self.explain(&queries[at].query, prover, 1)? })
        };
        Ok(ReportContents { tables, queries: spread(queries.len(), count).map(explain).collect::<Result<_>>()? })
    }
}

/// A table with the count and the accuracy of all the outcomes, and then of those of each label.
fn by_label(title: &str, protocol: &str, counted: &str, outcomes: &[(i64, bool)]) -> MetricTable {
    let mut groups: BTreeMap<Option<i64>, Vec<f64>> = BTreeMap::new();
    for &(label, right) in outcomes {
        [None, Some(label)].into_iter().for_each(|group| groups.entry(group).or_default().push(right.into()));
    }
    let row = |(label, own): (Option<i64>, Vec<f64>)| {
        (label.map_or("all".into(), |label| label.to_string()), vec![own.len() as f64, mean(own.into_iter())])
    };
    MetricTable {
        title: title.into(),
        protocol: protocol.into(),
        columns: ["label", counted, "accuracy"].map(String::from).into(),
        rows: groups.into_iter().map(row).collect(),
    }
}
