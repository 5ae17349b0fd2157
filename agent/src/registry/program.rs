//! The trainers `ppo`, `dp` and `reinforce`: a policy for any program, from labelled queries or from a graph with rules.

use prooflog_datasets::Reader;
use prooflog_experiment::{Error, Metrics, Progress, Recipe, Result, Run, Session, generator};
use prooflog_ranking::Knowledge;
use tch::Device;

use super::program_settings::Settings;
use crate::algorithm::{Dp, Ppo};
use crate::policy::embeddings::GoalEmbeddings;
use crate::policy::{AdamStep, Trainable};
use crate::task::graph::GraphTask;
use crate::task::queries::QueryTask;
use crate::task::{Examples, Task};
use crate::{Trained, Training};

/// The task that a run holds.
enum Data {
    Queries(Box<QueryTask>),
    Graph(Box<GraphTask>),
}

impl Data {
    fn open(run: &Run, settings: &Settings) -> Result<Self> {
        Ok(match QueryTask::open(run, &settings.data, settings.query_task())? {
            Some(task) => Data::Queries(Box::new(task)),
            None => Data::Graph(Box::new(GraphTask::open(run, settings.graph_task())?)),
        })
    }

    fn into_task<P: Trainable + 'static>(self) -> Box<dyn Task<P>> {
        match self {
            Data::Queries(task) => task,
            Data::Graph(task) => task,
        }
    }

    fn embeddings(&self, settings: &Settings, seed: u64, device: Device) -> Result<GoalEmbeddings> {
        let adam = AdamStep { max_gradient_norm: settings.max_gradient_norm, ..AdamStep::new(settings.learning_rate) };
        let (program, goals) = match self {
            Data::Queries(task) => (task.program(), task.training_goals().collect()),
            Data::Graph(task) => (task.program(), Vec::new()),
        };
        let rng = &mut generator(seed, "weights", 0);
        GoalEmbeddings::new(program, goals.into_iter(), &settings.policy, adam, device, rng)
    }
}

pub(super) fn validate(recipe: &Recipe) -> Result<()> {
    recipe.settings::<Settings>()?.validate(recipe.trainer())
}

pub(super) fn train(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let settings: Settings = recipe.settings()?;
    let run = begin(recipe, &settings, training, progress)?;
    let data = Data::open(&run, &settings)?;
    if let Data::Graph(graph) = &data {
        graph.prepare_training()?;
    }

    let metrics = &mut Metrics::load(&run)?;
    let session = &mut Session { run: &run, training: &training.without_device(), metrics, progress };
    let policy = data.embeddings(&settings, training.seed, training.device)?;
    policy.store_symbols(&run)?;
    train_policy(session, recipe.trainer(), &settings, data.into_task(), policy)?;
    Ok(run)
}

/// Trains any policy on any task, by the algorithm that the trainer is named for.
fn train_policy<P: Trainable>(
    session: &mut Session,
    trainer: &str,
    settings: &Settings,
    task: Box<dyn Task<P>>,
    mut policy: P,
) -> Result<()> {
    let seed = session.training.seed;
    let validation = &task.validation(settings.validation_size, seed);
    if trainer == "ppo" {
        let ppo = &mut Ppo::new(settings.ppo, &*task, validation, session.training);
        settings.schedule().train(session, &mut policy, ppo)?;
    } else {
        let rollouts = (trainer == "reinforce").then(|| settings.reinforce.unwrap_or_default());
        let dp = &mut Dp::new(settings.dp, rollouts, &*task, validation, seed);
        settings.schedule().train(session, &mut policy, dp)?;
    }

    if let Some(weights) = policy.clause_scores()?.filter(|_| settings.policy.classical) {
        let weighted = task.program().clauses().filter(|clause| clause.weight().is_some());
        let lines = weighted.map(|clause| format!("{:.6} :: {clause}.\n", weights.by_group[clause.group()]));
        session.run.write("learned/weights.pl", lines.collect::<String>().as_bytes())?;
    }
    task.finish(session, policy)
}

pub(super) fn open(run: &Run, device: Device) -> Result<Box<dyn Trained>> {
    let settings: Settings = run.recipe()?.settings()?;
    let data = Data::open(run, &settings)?;
    let mut policy = data.embeddings(&settings, 0, device)?;
    policy.check_symbols(run)?;
    policy.restore(&settings.schedule().best(run)?)?;
    data.into_task().trained(run, policy)
}

/// Reads the data, and gives the run with a copy of it.
fn begin(recipe: &Recipe, settings: &Settings, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let missing = "this recipe needs the option `data`: a graph with rules, or a folder with a Prolog program and labelled queries";
    let path = training.data.as_ref().ok_or(Error::Invalid(missing.into()))?;
    let mut reader = Reader::new(settings.data.clone());
    if !reader.is_task(path)? {
        let (dataset, checksums) = Knowledge::read(training, &settings.data, progress)?;
        settings.evaluation.candidates(&dataset)?;
        if dataset.rules.is_empty() {
            let advice = "name a rule file with the option `rules`, or use the recipe `kg`, which mines rules";
            return Err(Error::Invalid(format!("{}: there are no rules to prove with; {advice}", path.display())));
        }
        let run = Run::create(training, recipe, settings, &checksums)?;
        if !Knowledge::is_stored(&run) {
            Knowledge::store(&run, &dataset)?;
        }
        return Ok(run);
    }

    let task = QueryTask::read(&mut reader, path, settings.query_task());
    reader.warnings().iter().for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
    let task = task?;
    let program = task.program();
    program.warnings().iter().for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
    if let Some(neural) = program.neural_predicates().first() {
        let name = program.terms().indicator(neural.functor);
        let advice = "takes a recipe with `trainer = \"neural\"`, whose `training.method` chooses the algorithm";
        return Err(Error::Invalid(format!("{name} is a neural predicate, which {advice}")));
    }
    settings.policy.check_program(program)?;
    let [train, valid, test] = task.sizes();
    progress(Progress::Note(&format!("{train} train, {valid} valid and {test} test queries")));
    let run = Run::create(training, recipe, settings, reader.checksums())?;
    QueryTask::store(&run, &reader)?;
    Ok(run)
}
