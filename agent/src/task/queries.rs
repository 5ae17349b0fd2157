//! A program with labelled queries.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use prooflog_datasets::{Checksum, LabelledQuery, ReadOptions, Reader, Split};
use prooflog_env::{BestFirst, Example, Policy, Searcher, Settings, Uniform};
use prooflog_experiment::{
    Error, EvalRequest, Explanation, MetricTable, Progress, ProveRequest, RUN_FORMAT, ReportContents, Result, Run,
    generator, mean, spread,
};
use prooflog_logic::{Clause, Goal, Program};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde::Serialize;
use serde_json::{Map, Value};

use super::cutoffs::with_cutoffs;
use super::guided::GuidedProver;
use super::search::ProgramSearch;
use super::{Examples, Task};
use crate::graphs::successes;
use crate::policy::Trainable;
use crate::{Searching, Trained};

/// Marks a run whose files of this task are all in place. It lists them.
const FILE: &str = "task.json";
/// How many clauses a report lists.
const CLAUSES: usize = 30;

/// What a recipe says of this task.
#[derive(Clone, Copy, Debug)]
pub struct QuerySettings {
    pub env: Settings,
    /// Whether a training query that is a fact is hidden from itself.
    pub hide_facts: bool,
    pub beam_width: usize,
}

pub struct QueryTask {
    program: Arc<Program>,
    /// In the order of [`Split::ALL`].
    splits: [Vec<LabelledQuery>; 3],
    settings: QuerySettings,
}

impl QueryTask {
    /// Reads a folder with Prolog files and a file of queries for each split.
    pub fn read(reader: &mut Reader, folder: &Path, settings: QuerySettings) -> Result<Self> {
        let task = reader.task(folder)?;
        Ok(QueryTask { program: Arc::new(task.program), splits: [task.train, task.valid, task.test], settings })
    }

    /// Copies the files that `reader` has read into a run, which can then stand in for their folder.
    pub fn store(run: &Run, reader: &Reader) -> Result<()> {
        let mut names = Vec::new();
        for Checksum { path, .. } in reader.checksums() {
            // A file that another one loads is inside that one's copy.
            let Some(contents) = reader.stored_form(path)? else { continue };
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            run.write(&name, &contents)?;
            names.push(name);
        }
        run.write_json(FILE, &serde_json::json!({ "format": RUN_FORMAT, "files": names }))
    }

    /// The task that a run holds, if it is of this kind.
    pub fn open(run: &Run, options: &ReadOptions, settings: QuerySettings) -> Result<Option<Self>> {
        run.has(FILE).then(|| Self::read(&mut Reader::new(options.clone()), run.path(), settings)).transpose()
    }

    /// How many queries each split has.
    pub fn sizes(&self) -> [usize; 3] {
        self.splits.each_ref().map(Vec::len)
    }

    /// The goals of the training queries.
    pub fn training_goals(&self) -> impl Iterator<Item = Goal<'_>> {
        self.splits[Split::Train as usize].iter().map(|labelled| labelled.query.goal().as_goal())
    }

    fn example(&self, split: Split, LabelledQuery { query, label }: &LabelledQuery) -> Example {
        let hide_fact = self.settings.hide_facts && split == Split::Train;
        Example { goal: query.goal_with_answer(), label: *label, hide_fact }
    }
}

impl Examples for QueryTask {
    fn program(&self) -> &Arc<Program> {
        &self.program
    }

    fn env(&self) -> Settings {
        self.settings.env
    }

    fn split(&self, split: Split) -> Vec<Example> {
        self.splits[split as usize].iter().map(|labelled| self.example(split, labelled)).collect()
    }

    fn sample(&self, rng: &mut Rng) -> Vec<Example> {
        let train = &self.splits[Split::Train as usize];
        vec![self.example(Split::Train, &train[rng.random_range(0..train.len())])]
    }
}

impl<P: Trainable + 'static> Task<P> for QueryTask {
    fn trained(self: Box<Self>, run: &Run, policy: P) -> Result<Box<dyn Trained>> {
        let guided = GuidedProver::new(run, &*self, policy, self.settings.beam_width)?;
        Ok(Box::new(TrainedOnQueries { task: *self, guided }))
    }
}

/// A share of no queries is NaN, which JSON writes as null.
#[derive(Serialize)]
struct QueryMetrics {
    scorer: &'static str,
    split: Split,
    protocol: String,
    estimate: String,
    /// The share of the queries whose success probability is on their label's side of one half.
    accuracy: f64,
    /// The share of the positive queries that one sampled episode proves.
    proved: f64,
    /// The same for the negative ones.
    proved_negatives: f64,
    /// The mean success probability of the positive queries.
    mean_probability: f64,
    /// The share of the positive queries that have a proof.
    provable: f64,
    queries: usize,
}

struct TrainedOnQueries {
    task: QueryTask,
    guided: GuidedProver,
}

impl TrainedOnQueries {
    fn metrics(&self, split: Split, uniform: bool, seed: u64) -> Result<QueryMetrics> {
        let GuidedProver { program, env, beam_width, .. } = &self.guided;
        let examples = &self.task.split(split);
        if examples.is_empty() {
            let message = format!("this run's data has no {split} split; choose another with the option `split`");
            return Err(Error::Invalid(message));
        }
        let mut trained = self.guided.policy.borrow_mut();
        let policy: &mut dyn Policy = if uniform { &mut Uniform } else { &mut **trained };
        let exact = successes(program, *env, *beam_width, examples, [&mut *policy])?;

        let mut searcher = Searcher::new(program.clone(), *env);
        let rng = &mut generator(seed, "episodes", 0);
        let episodes =
            examples.iter().map(|example| Ok(searcher.sample(example, policy, 1, rng)?.first_proof.is_some()));
        let proved = episodes.collect::<Result<Vec<_>>>()?;

        let probability = |at: usize| exact.logs[at][0].exp();
        let labelled = |label| (0..examples.len()).filter(move |&at| examples[at].label == label);
        Ok(QueryMetrics {
            scorer: if uniform { "uniform" } else { "policy" },
            split,
            protocol: format!("accuracy at a success probability of 0.5; proved in one sampled episode, seed {seed}"),
            estimate: self.guided.estimate(exact.bounded),
            accuracy: mean((0..examples.len()).map(|at| ((probability(at) >= 0.5) == examples[at].label).into())),
            proved: mean(labelled(true).map(|at| proved[at].into())),
            proved_negatives: mean(labelled(false).map(|at| proved[at].into())),
            mean_probability: mean(labelled(true).map(probability)),
            provable: mean(labelled(true).map(|at| exact.logs[at][0].is_finite().into())),
            queries: examples.len(),
        })
    }

    fn scorer_table(&self, split: Split) -> Result<MetricTable> {
        let columns = ["scorer", "accuracy", "proved", "negatives proved", "mean probability", "provable"];
        let mut table =
            MetricTable { title: "Scorers".into(), columns: columns.map(String::from).into(), ..Default::default() };
        for uniform in [false, true] {
            let QueryMetrics {
                scorer, protocol, accuracy, proved, proved_negatives, mean_probability, provable, ..
            } = self.metrics(split, uniform, 0)?;
            table.protocol = protocol;
            table.rows.push((scorer.into(), vec![accuracy, proved, proved_negatives, mean_probability, provable]));
        }
        Ok(table)
    }

    fn rule_table(&self, explained: &[Explanation]) -> MetricTable {
        let mut uses = HashMap::<&str, f64>::new();
        let nodes = explained.iter().flat_map(|one| &one.proofs.proofs).flat_map(|proof| &proof.nodes);
        nodes.filter_map(|node| node.clause.as_deref()).for_each(|clause| *uses.entry(clause).or_default() += 1.0);

        let rules = self.task.program.clauses().filter(|clause| !clause.is_fact() || clause.weight().is_some());
        let row = |clause: Clause| {
            let text = clause.to_string();
            let uses = uses.get(&*text).copied().unwrap_or(0.0);
            (text, vec![uses, self.guided.clause_score(clause.group())])
        };
        let mut rows: Vec<_> = rules.map(row).collect();
        rows.sort_by(|a, b| b.1[0].total_cmp(&a.1[0]));
        rows.truncate(CLAUSES);
        let score = self.guided.clause_scores.as_ref().map_or("score", |scores| scores.name);
        MetricTable {
            title: "Most used rules".into(),
            protocol: format!("in the best proofs of the {} queries below", explained.len()),
            columns: ["rule", "uses", score].map(String::from).into(),
            rows,
        }
    }
}

impl Trained for TrainedOnQueries {
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        if request.scorer == "prior" || request.negatives.is_some() {
            let message =
                "the option `negatives` and the option `scorer` prior are for graphs; this run has labelled queries";
            return Err(Error::Invalid(message.into()));
        }
        let metrics = serde_json::to_value(self.metrics(request.split, request.scorer == "uniform", request.seed)?);
        let metrics = metrics.ok().and_then(|metrics| metrics.as_object().cloned()).unwrap_or_default();
        Ok(with_cutoffs(metrics, &self.task, request.split, progress))
    }

    fn prove(&self, request: ProveRequest) -> Result<Explanation> {
        self.guided.prove(request, None)
    }

    fn prove_best_first(&self, request: ProveRequest, search: BestFirst) -> Result<Explanation> {
        self.guided.prove(request, Some(search))
    }

    fn findings(&self, split: Split, count: usize, _: &mut dyn FnMut(Progress)) -> Result<ReportContents> {
        let scorers = self.scorer_table(split)?;
        let all = &self.task.splits[split as usize];
        let mut prover = self.guided.prover();
        let mut queries = Vec::new();
        for LabelledQuery { query, label } in spread(all.len(), count).map(|at| &all[at]) {
            let explanation = Explanation::from(prover.prove(query, &mut **self.guided.policy.borrow_mut(), 1)?);
            let right = (explanation.proofs.probability >= 0.5) == *label;
            let verdict = format!("label {}, {}", u8::from(*label), if right { "right" } else { "wrong" });
            queries.push(Explanation { verdict: Some(verdict), ..explanation });
        }
        Ok(ReportContents { tables: vec![scorers, self.rule_table(&queries)], queries })
    }

    fn searching(&self) -> Option<Box<dyn Searching + '_>> {
        Some(Box::new(ProgramSearch { task: &self.task, guided: &self.guided }))
    }
}
