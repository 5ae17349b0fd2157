//! The trainers `search`, `ppo`, `dp` and `reinforce`: a policy for any program, from labelled queries or from a graph
//! with rules. They hand a set of problems over to [`theorems`].

use std::path::Path;

use prooflog_datasets::Reader;
use prooflog_experiment::{Error, Metrics, Progress, Recipe, Result, Run, Session, generator};
use prooflog_ranking::Knowledge;
use tch::Device;

use super::program_settings::{Architecture, Settings};
use super::theorems;
use crate::algorithm::{Dp, FoundProofs, Ppo};
use crate::device::create_run;
use crate::policy::embeddings::{GoalEmbeddings, NODES, SharedEmbeddings, sees_all_of};
use crate::policy::rules::RuleWeights;
use crate::policy::steps::{StepPolicy, StepSettings};
use crate::policy::{Guiding, Trainable};
use crate::task::graph::GraphTask;
use crate::task::queries::QueryTask;
use crate::task::theorems::{are_problems, has_problems};
use crate::task::{Examples, Task, store_search, warn_of_cutoffs};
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
        let (program, goals) = match self {
            Data::Queries(task) => (task.program(), task.training_goals().collect()),
            Data::Graph(task) => (task.program(), Vec::new()),
        };
        let rng = &mut generator(seed, "weights", 0);
        GoalEmbeddings::new(program, goals.into_iter(), &settings.policy, settings.adam(), device, rng)
    }

    /// Rule weights, if the recipe asks for them.
    fn rule_weights(&mut self, settings: &Settings) -> Result<Option<RuleWeights>> {
        let (Data::Graph(task), Some(Architecture::Rules), Some(mining)) =
            (self, settings.architecture, &settings.mining)
        else {
            return Ok(None);
        };
        let model = task.rule_model(mining.max_paths)?;
        Ok(Some(RuleWeights::new(model, task.program(), task.symbols().clone(), settings.adam().learning_rate)))
    }

    fn steps(&self, settings: &Settings, steps: StepSettings, seed: u64, device: Device) -> StepPolicy {
        let program = match self {
            Data::Queries(task) => task.program(),
            Data::Graph(task) => task.program(),
        };
        StepPolicy::new(Some(program), steps, settings.adam(), device, &mut generator(seed, "weights", 0))
    }
}

pub(super) fn validate(recipe: &Recipe) -> Result<()> {
    recipe.settings::<Settings>()?.validate(recipe.trainer())
}

pub(super) fn train(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let missing = "this recipe needs the option `data`: a folder with a Prolog program and labelled queries, \
                   a graph with rules, or TPTP problems";
    let path = training.data.as_ref().ok_or(Error::Invalid(missing.into()))?;
    if are_problems(path) {
        return theorems::train(recipe, path, training, progress);
    }
    let (run, settings) = begin(recipe, path, training, progress)?;
    let mut data = Data::open(&run, &settings)?;
    let rule_weights = data.rule_weights(&settings)?;
    if let Data::Graph(graph) = &data {
        graph.prepare_training()?;
    }

    let metrics = &mut Metrics::load(&run)?;
    let session = &mut Session { run: &run, training: &training.without_device(), metrics, progress };
    if let Some(policy) = rule_weights {
        train_policy(session, recipe.trainer(), &settings, data.into_task(), policy)?;
    } else if let Some(steps) = settings.steps {
        let policy = data.steps(&settings, steps, training.seed, training.device);
        train_policy(session, recipe.trainer(), &settings, data.into_task(), policy)?;
    } else {
        let policy = data.embeddings(&settings, training.seed, training.device)?;
        policy.store_symbols(&run)?;
        train_policy(session, recipe.trainer(), &settings, data.into_task(), SharedEmbeddings::of_one_program(policy))?;
    }
    Ok(run)
}

/// Trains any policy on any task, by the algorithm that the trainer is named for.
fn train_policy<P: Guiding>(
    session: &mut Session,
    trainer: &str,
    settings: &Settings,
    task: Box<dyn Task<P>>,
    mut policy: P,
) -> Result<()> {
    // Rule weights are defined by their bounds, which cannot be raised.
    if settings.architecture != Some(Architecture::Rules) {
        warn_of_cutoffs(&*task, session.progress);
    }
    let seed = session.training.seed;
    let validation = &task.validation(settings.validation_size, seed);
    let training_goals = || task.pose(task.shuffled_training(&mut generator(seed, "examples", 0)));
    if trainer == "search" {
        let train = &training_goals();
        let validation = &task.pose(validation.clone());
        let proofs = &mut FoundProofs::new(settings.search.unwrap_or_default(), task.env(), train, validation);
        settings.schedule().train(session, &mut policy, proofs)?;
    } else if trainer == "ppo" {
        let ppo = &mut Ppo::new(settings.ppo, &*task, validation, session.training);
        settings.schedule().train(session, &mut policy, ppo)?;
    } else {
        let rollouts = (trainer == "reinforce").then(|| settings.reinforce.unwrap_or_default());
        let dp = &mut Dp::new(settings.dp, rollouts, &policy, &*task, validation, seed);
        settings.schedule().train(session, &mut policy, dp)?;
    }

    if let Some(search) = settings.search {
        let mut goals = if validation.is_empty() { training_goals() } else { task.pose(validation.clone()) };
        goals.truncate(settings.validation_size);
        store_search(session.run, search.choose(&goals, task.env(), &*policy.guide())?.0.best_first())?;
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
    if has_problems(run) {
        return theorems::open(run, &settings, device);
    }
    let mut data = Data::open(run, &settings)?;
    if let Some(mut policy) = data.rule_weights(&settings)? {
        policy.restore(&settings.schedule().best(run)?)?;
        return data.into_task().trained(run, policy);
    }
    if let Some(steps) = settings.steps {
        let mut policy = data.steps(&settings, steps, 0, device);
        policy.restore(&settings.schedule().best(run)?)?;
        return data.into_task().trained(run, policy);
    }
    let mut policy = data.embeddings(&settings, 0, device)?;
    policy.check_symbols(run)?;
    policy.restore(&settings.schedule().best(run)?)?;
    data.into_task().trained(run, policy)
}

/// The settings for labelled queries, which may be too large for goal embeddings.
fn settle_for(
    task: &QueryTask,
    recipe: &Recipe,
    training: &Training,
    progress: &mut dyn FnMut(Progress),
) -> Result<Settings> {
    let asked: Settings = recipe.settings()?;
    let is_large = !task.training_goals().all(|goal| sees_all_of(task.program(), goal));
    let began_with_embeddings =
        super::earlier_settings(recipe, training)?.is_some_and(|was: Settings| was.steps.is_none());

    let usual = asked.clone().settled(recipe.trainer(), false);
    // The recipe that a run stores has a `[policy]`, and must keep its meaning.
    let is_free = !began_with_embeddings && !recipe.has("policy");
    let settings = asked.settled(recipe.trainer(), is_large && is_free);
    if is_large && usual.steps.is_none() && settings.policy.dimension > 0 && !settings.policy.classical {
        let blind =
            format!("goal embeddings see only the first {NODES} nodes of an argument, and some queries have more");
        progress(Progress::Note(&match settings.steps {
            Some(_) => format!("{blind}, so the policy reads step features; `architecture` chooses"),
            None => format!("warning: {blind}, so those may not be told apart; try `architecture = \"steps\"`"),
        }));
    }
    Ok(settings)
}

/// Reads the data, and gives the run with a copy of it, and the run's settings.
fn begin(
    recipe: &Recipe,
    path: &Path,
    training: &Training,
    progress: &mut dyn FnMut(Progress),
) -> Result<(Run, Settings)> {
    let settings = recipe.settings::<Settings>()?.settled(recipe.trainer(), false);
    let mut reader = Reader::new(settings.data.clone());
    if !reader.is_task(path)? {
        let (dataset, checksums) = Knowledge::read(training, &settings.data, progress)?;
        settings.evaluation.candidates(&dataset)?;
        if dataset.rules.is_empty() && settings.mining.as_ref().is_none_or(|mining| mining.max_length == 0) {
            let advice = "name a rule file with the option `rules`, or use the recipe `kg`, which mines rules";
            return Err(Error::Invalid(format!("{}: there are no rules to prove with; {advice}", path.display())));
        }
        let run = create_run(training, recipe, &settings, &checksums)?;
        if !Knowledge::is_stored(&run) {
            let metrics = &mut Metrics::default();
            let session = &mut Session { run: &run, training: &training.without_device(), metrics, progress };
            let dataset = match &settings.mining {
                Some(mining) => prooflog_ranking::with_mined_rules(session, dataset, mining)?,
                None => dataset,
            };
            Knowledge::store(&run, &dataset)?;
        }
        return Ok((run, settings));
    }

    if settings.mining.is_some() {
        let reason = "rule weights and [mining] are for a graph, and this is a program with labelled queries";
        return Err(Error::Invalid(format!("{}: {reason}", path.display())));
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
    let settings = settle_for(&task, recipe, training, progress)?;
    let run = create_run(training, recipe, &settings, reader.checksums())?;
    QueryTask::store(&run, &reader)?;
    Ok((run, settings))
}
