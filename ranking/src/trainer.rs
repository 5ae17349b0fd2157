//! The `kg` trainer: choose settings, mine rules, train the policy over them, then make it a ranker.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use prooflog_datasets::Dataset;
use prooflog_experiment::{Metrics, Progress, Recipe, Result, Run, Session, Training};
use prooflog_induction::mining;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::policy::RuleProver;
use super::{Knowledge, Ranker, TrainerSettings, tuning};
use crate::chains::Chains;
use crate::epochs::{self, Arrays, Learner, Part};
use crate::rule_learning::{mine, untrained_policy};

/// Fails if a recipe's settings are unknown or out of range. It reads no data.
pub fn validate(recipe: &Recipe) -> Result<()> {
    recipe.settings::<TrainerSettings>()?.validate()
}

/// Trains a run, or goes on with one.
pub fn train(recipe: &Recipe, training: &Training<impl Sized>, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    train_on_cpu(recipe, &training.without_device(), progress)
}

fn train_on_cpu(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let mut settings: TrainerSettings = recipe.settings()?;
    settings.validate()?;
    settings.tuning.choose.retain(|key| !recipe.overrides(key));
    let (mut dataset, checksums) = Knowledge::read(training, &settings.data, progress)?;
    let chains = Chains::draw(&settings.chains, settings.prior.model, &mut dataset)?;
    settings.evaluation.candidates(&dataset)?;
    let run = Run::create(training, recipe, &settings, &checksums)?;
    let mut metrics = Metrics::load(&run)?;
    let session = &mut Session { run: &run, training, metrics: &mut metrics, progress };
    if Knowledge::is_stored(&run) {
        drop(dataset);
    } else {
        chains.store(&run)?;
        let knowledge = Arc::new(Knowledge::new(dataset));
        tuning::choose(session, &knowledge, &settings)?;
        Knowledge::store(&run, &with_rules(session, &knowledge, &tuning::chosen(&run, settings.clone())?)?)?;
    }

    let settings = tuning::chosen(&run, settings)?;
    let mut prover = untrained(&run, &settings)?;
    session.metrics.summarise("rules", prover.knowledge.dataset.rules.len() as f64);
    let epochs = policy_epochs(&prover, &settings);
    let parts = policy_parts(&prover, &settings)?;
    epochs::train(session, &mut PolicyStage { prover: &mut prover, parts }, epochs)?;
    Ranker::train_by(session, prover.knowledge.clone(), Box::new(prover), &settings)?;
    Ok(run)
}

/// The ranker of a run that [`train`] has finished.
pub fn open(run: &Run) -> Result<Ranker> {
    if !Knowledge::is_stored(run) {
        return Err(run.unfinished());
    }
    let settings = tuning::chosen(run, run.recipe()?.settings()?)?;
    let mut prover = untrained(run, &settings)?;
    let epochs = policy_epochs(&prover, &settings);
    epochs::load(run, PolicyStage::NAME, prover.policy.arrays(), epochs)?;
    Ranker::open(run, prover.knowledge.clone(), Box::new(prover))
}

/// The dataset with its given rules measured, and after them those that are mined as `mining` says.
pub fn with_mined_rules(session: &mut Session, dataset: Dataset, mining: &mining::Settings) -> Result<Dataset> {
    let settings = TrainerSettings { mining: mining.clone(), ..TrainerSettings::default() };
    with_rules(session, &Arc::new(Knowledge::new(dataset)), &settings)
}

fn with_rules(session: &mut Session, knowledge: &Arc<Knowledge>, settings: &TrainerSettings) -> Result<Dataset> {
    let began = Instant::now();
    let max_paths = settings.mining.max_paths;
    let shared = knowledge.clone();
    let (given, warning) = session.unless_stopped(move || shared.measure_rules(max_paths))?;
    warning.inspect(|warning| session.note(warning));
    let length = settings.mining.length_for(&knowledge.graph);
    if length > 0 {
        session.note(&format!("mining rules of up to {length} body atoms"));
    }
    let mined = mine(session, knowledge, settings, true)?;
    let relations = knowledge.dataset.vocabulary.relations.len();
    if (1..relations).contains(&settings.mining.max_rules) {
        session.note(&format!("warning: `mining.max_rules` is below the {relations} relations, so some get no rule"));
    }

    let count = given.len();
    let mut dataset = knowledge.dataset.clone();
    dataset.rules = knowledge.merge(given, mined.iter().map(|rule| knowledge.named(rule)).collect());
    let is_sampled = mined.iter().any(|rule| !rule.measures.exact);
    session.note(&format!(
        "{count} given and {} mined rules, in {:.1} s{}",
        dataset.rules.len() - count,
        began.elapsed().as_secs_f64(),
        if is_sampled { "; some of their counts are estimates from samples" } else { "" }
    ));
    Ok(dataset)
}

fn untrained(run: &Run, settings: &TrainerSettings) -> Result<RuleProver> {
    let knowledge = Arc::new(Knowledge::open(run)?);
    let (rules, measures) = knowledge.rule_set()?;
    let policy = untrained_policy(settings, &knowledge, rules, &measures);
    Ok(RuleProver::new(knowledge, policy))
}

fn policy_epochs(prover: &RuleProver, settings: &TrainerSettings) -> usize {
    if prover.knowledge.dataset.rules.is_empty() { 0 } else { settings.policy.epochs }
}

fn policy_parts(prover: &RuleProver, settings: &TrainerSettings) -> Result<usize> {
    let graph = &prover.knowledge.graph;
    let most = if settings.policy.queries > 0 { settings.policy.queries } else { usize::MAX };
    let queries: usize = graph.steps().map(|step| graph.size(step).min(most)).sum();
    Ok(Part::count_for(queries as f64 * prover.policy.query_seconds(graph)?))
}

/// The policy while it trains.
struct PolicyStage<'a> {
    prover: &'a mut RuleProver,
    parts: usize,
}

impl Learner for PolicyStage<'_> {
    const NAME: &'static str = "policy";

    fn arrays(&mut self) -> Arrays<'_> {
        self.prover.policy.arrays()
    }

    fn parts(&self) -> usize {
        self.parts
    }

    fn train(&mut self, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64> {
        self.prover.policy.train(&self.prover.knowledge.graph, part, rng, stop)
    }
}
