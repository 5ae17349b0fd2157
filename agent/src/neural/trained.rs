//! A finished run: its figures, and proofs under its networks.

use std::cell::RefCell;
use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use prooflog_datasets::{LabelledQuery, Reader, Split};
use prooflog_env::{ActionSets, Estimator, Policy, Prover};
use prooflog_logic::{Program, Query};
use serde_json::{Map, Value};
use tch::Device;

use super::data_folder::DataFolder;
use super::grounded::{Wiring, ground};
use super::model::{Call, Model};
use super::rows::Arrays;
use super::score::Score;
use super::settings::{Precision, Settings};
use super::store::{self, ORIGIN, Origin, PROGRAM};
use super::task::Task;
use super::train::Reached;
use crate::checkpoint::{BEST, LAST};
use crate::sample::spread;
use crate::{Error, EvalRequest, Explanation, FigureTable, Findings, Progress, ProveRequest, Result, Run};

const PROTOCOL: &str = "a query is right if it comes out as labelled when each network gives its most probable value";

struct Trained {
    task: Task,
    model: RefCell<Model>,
    data: DataFolder,
}

/// Loads the best weights of a finished run, and its arrays.
pub(super) fn open(run: &Run, device: Device) -> Result<Box<dyn crate::Trained>> {
    let mut settings: Settings = run.recipe()?.settings()?;
    if !run.has(LAST) || !store::load::<Reached>(run, LAST, &settings)?.note.finished {
        return Err(run.unfinished());
    }
    // So that a probability does not depend on which CPU works it out.
    settings.training.precision = Precision::F32;
    let Origin { data, signatures, .. } = run.read_json(ORIGIN)?;
    if signatures.len() != settings.networks.len() {
        return Err(Error::run(&run.path().join(ORIGIN), "these are not the networks of the run's recipe"));
    }
    let (program, data) =
        (Reader::default().text(run.path().join(PROGRAM))?, DataFolder::new(run, data, &settings.data)?);
    let task = Task::load(settings, &[program], |Settings { rows, .. }| {
        data.read(|folder| Arrays::files(folder, rows), |reader, folder| Arrays::read(reader, folder, rows))
    })?;
    let queries = if task.settings.policy.is_some() { queries_of(&task, &data, Split::Train)? } else { Vec::new() };
    let best = store::load::<()>(run, BEST, &task.settings)?;
    let mut model =
        Model::new(&task, (&signatures, &queries), &best.scripts, device, &mut crate::generator(0, "weights", 0))?;
    model.restore(&best.tensors, false)?;
    Ok(Box::new(Trained { task, model: RefCell::new(model), data }))
}

/// The queries of one split, which must have some.
fn queries_of(task: &Task, data: &DataFolder, split: Split) -> Result<Vec<LabelledQuery>> {
    let mut all = data.read(|folder| task.query_files(folder), |reader, folder| task.queries(reader, folder))?;
    let queries = std::mem::take(&mut all[split as usize]);
    if queries.is_empty() {
        return Err(Error::Invalid(format!("this run has no {split} queries; choose another with --split")));
    }
    Ok(queries)
}

/// The model as a policy, which remembers what its networks gave.
struct Reading<'a> {
    run: &'a Trained,
    outputs: HashMap<Call, Vec<f32>>,
}

impl Reading<'_> {
    fn scores(&mut self, sets: &ActionSets) -> Result<Vec<f64>> {
        let Trained { task, model, .. } = self.run;
        let wiring = Wiring::new(task, sets)?;
        let pass = model.borrow_mut().predict(task, &[(&wiring, sets)])?;
        let outputs = pass.outputs().next().expect("one graph went in");
        self.outputs.extend(wiring.calls.iter().cloned().zip(wiring.by_call(outputs.neural).map(<[f32]>::to_vec)));
        Ok(wiring.scores(outputs))
    }
}

impl Policy for Reading<'_> {
    fn log_probabilities(&mut self, _: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        self.scores(sets).map_err(|error| prooflog_env::Error::Policy(error.into()))
    }

    fn likeliest_way(
        &mut self,
        program: &Program,
        sets: &ActionSets,
        set: usize,
        action: usize,
    ) -> prooflog_env::Result<usize> {
        let likeliest = sets.neural_call(set).and_then(|call| {
            let network = self.run.task.network_of(call.predicate).ok()?;
            let outputs = self.outputs.get(&Call { network, inputs: call.inputs.into() })?;
            let scores =
                sets.clauses(action).filter_map(|clause| Some(outputs[program.clause(clause?).neural_output()?]));
            scores.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
        });
        Ok(likeliest.map_or(0, |(way, _)| way))
    }
}

fn share(outcomes: impl Iterator<Item = bool>) -> [f64; 2] {
    let (count, right) = outcomes.fold((0.0, 0.0), |(count, sum), right| (count + 1.0, sum + f64::from(right)));
    [count, right / count]
}

impl Trained {
    fn score(&self, split: Split, progress: &mut dyn FnMut(Progress)) -> Result<(Vec<LabelledQuery>, Score)> {
        let queries = queries_of(&self.task, &self.data, split)?;
        let graphs = ground(&self.task, &queries, split == Split::Train, &mut |done| {
            progress(Progress::Step {
                stage: "goal graphs",
                done: done as u64,
                total: queries.len() as u64,
                figures: &[],
            });
            Ok(())
        })?;
        Ok((queries, Score::of(&self.task, &mut self.model.borrow_mut(), &graphs)?))
    }

    fn explain(&self, query: &Query, mut prover: Prover, top: usize) -> Result<Explanation> {
        let (mut reading, terms) = (Reading { run: self, outputs: HashMap::new() }, self.task.program.terms());
        let mut explanation = Explanation::from(prover.prove(query, &mut reading, top)?);
        // Every row that the answer mentions, whether a network or the policy read it.
        let (mut pending, mut seen) = (vec![query.term()], HashSet::new());
        pending.extend(reading.outputs.keys().flat_map(|call| &call.inputs));
        while let Some(term) = pending.pop() {
            if self.task.arrays.row(terms, term).is_some() {
                let picture = self.task.arrays.input(terms, term).ok().and_then(|input| input.picture());
                explanation.pictures.extend(picture.map(|picture| (terms.display(term).to_string(), picture)));
            } else if let Some((_, args)) = terms.parts(term).filter(|_| seen.insert(term)) {
                pending.extend(args);
            }
        }
        Ok(explanation)
    }
}

impl crate::Trained for Trained {
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        if request.negatives.is_some() || !["combined", "policy"].contains(&request.scorer.as_str()) {
            return Err(Error::Invalid("this run ranks nothing, so --negatives and --scorer do not apply".into()));
        }
        let (queries, score) = self.score(request.split, progress)?;
        let mut figures = Map::from_iter([("accuracy".into(), score.accuracy().into())]);
        let readings = score.labelled_readings(&self.task);
        if !readings.is_empty() {
            figures.insert("digit_accuracy".into(), share(readings.iter().map(|&(_, right)| right))[1].into());
            figures.insert("digits".into(), readings.len().into());
        }
        figures.insert("log_likelihood".into(), score.log_likelihood().into());
        figures.insert("queries".into(), queries.len().into());
        figures.insert("split".into(), request.split.to_string().into());
        figures.insert("protocol".into(), PROTOCOL.into());
        Ok(figures)
    }

    fn prove(&self, request: ProveRequest) -> Result<Explanation> {
        let (program, own) = (&self.task.program, self.task.settings.env.0);
        let settings = request.settings.map_or(own, |change| change(own));
        self.explain(
            &program.query(request.goal)?,
            Prover::new(program.clone(), settings, request.estimator),
            request.top,
        )
    }

    fn findings(&self, split: Split, count: usize, progress: &mut dyn FnMut(Progress)) -> Result<Findings> {
        let (queries, score) = self.score(split, progress)?;
        let table = |title: &str, protocol: &str, counted: &str, rows| FigureTable {
            title: title.into(),
            protocol: protocol.into(),
            columns: ["label", counted, "accuracy"].map(String::from).into(),
            rows,
        };
        let labels = queries.iter().map(|query| i64::from(query.label));
        let mut tables =
            vec![table("Queries", PROTOCOL, "queries", by_label(labels.zip(score.right.iter().copied()).collect()))];
        let readings = score.labelled_readings(&self.task);
        if !readings.is_empty() {
            tables.push(table(
                "Rows read",
                "the most probable value against the row's label",
                "rows",
                by_label(readings),
            ));
        }
        let explain = |at: usize| {
            let prover = Prover::new(self.task.program.clone(), self.task.settings.env.0, Estimator::Exact);
            let verdict = format!(
                "labelled {}, {}",
                u8::from(queries[at].label),
                if score.right[at] { "right" } else { "wrong" }
            );
            Ok(Explanation { verdict: Some(verdict), ..self.explain(&queries[at].query, prover, 1)? })
        };
        Ok(Findings { tables, queries: spread(queries.len(), count).map(explain).collect::<Result<_>>()? })
    }
}

/// A row with the count and the accuracy of all the outcomes, then one for each label.
fn by_label(outcomes: Vec<(i64, bool)>) -> Vec<(String, Vec<f64>)> {
    let mut groups: BTreeMap<i64, Vec<bool>> = BTreeMap::new();
    outcomes.iter().for_each(|&(label, right)| groups.entry(label).or_default().push(right));
    let all = ("all".into(), share(outcomes.iter().map(|&(_, right)| right)).into());
    [all]
        .into_iter()
        .chain(groups.into_iter().map(|(label, own)| (label.to_string(), share(own.into_iter()).into())))
        .collect()
}
