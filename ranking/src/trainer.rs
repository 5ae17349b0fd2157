//! The `kg` trainer: mine rules, train the policy over them, then make it a ranker.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use prooflog_datasets::{Dataset, ReadOptions};
use prooflog_experiment::{Metrics, Progress, Recipe, Result, Run, Session, Training};
use prooflog_induction::mining;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::policy::{RulePolicy, RuleProver};
use super::{CombineSettings, EvaluationSettings, Knowledge, PolicySettings, PriorSettings, Ranker};
use crate::chains::{ChainSettings, Chains};
use crate::epochs::{self, Arrays, Learner};

/// A recipe whose trainer is `kg`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// How the data is read and split.
    pub data: ReadOptions,
    /// Which rules are added to the given ones.
    pub mining: mining::Settings,
    /// How the policy is trained.
    pub policy: PolicySettings,
    /// The embedding model.
    pub prior: PriorSettings,
    /// How the two are combined.
    pub combine: CombineSettings,
    /// What `eval` measures.
    pub evaluation: EvaluationSettings,
    /// The chains of relations that it measures too.
    pub chains: ChainSettings,
}

impl Settings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> Result<()> {
        self.mining.validate()?;
        self.policy.validate()?;
        self.prior.validate()
    }
}

/// Trains a run, or goes on with one.
pub fn train(recipe: &Recipe, training: &Training<impl Sized>, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    train_on_cpu(recipe, &training.without_device(), progress)
}

fn train_on_cpu(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let settings: Settings = recipe.settings()?;
    settings.validate()?;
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
        Knowledge::store(&run, &with_rules(session, dataset, &settings.mining)?)?;
    }

    let mut prover = untrained(&run, &settings)?;
    session.metrics.summarise("rules", prover.knowledge.dataset.rules.len() as f64);
    let epochs = policy_epochs(&prover, &settings);
    epochs::train(session, &mut prover, epochs)?;
    let Settings { prior, combine, evaluation, .. } = &settings;
    Ranker::train(session, prover.knowledge.clone(), Box::new(prover), prior, combine, evaluation)?;
    Ok(run)
}

/// The ranker of a run that [`train`] has finished.
pub fn open(run: &Run) -> Result<Ranker> {
    let settings: Settings = run.recipe()?.settings()?;
    let mut prover = untrained(run, &settings)?;
    let epochs = policy_epochs(&prover, &settings);
    epochs::load(run, RuleProver::NAME, prover.arrays(), epochs)?;
    Ranker::open(run, prover.knowledge.clone(), Box::new(prover))
}

fn with_rules(session: &mut Session, dataset: Dataset, settings: &mining::Settings) -> Result<Dataset> {
    let knowledge = Knowledge::new(dataset);
    let began = Instant::now();
    let settings = settings.clone();
    let max_paths = settings.max_paths;
    let seed = session.training.seed;
    let ((given, warning), mut knowledge) =
        session.unless_stopped(move || Ok((knowledge.measure_rules(max_paths)?, knowledge)))?;
    warning.inspect(|warning| session.note(warning));
    let length = settings.length_for(&knowledge.graph);
    if length > 0 {
        session.note(&format!("mining rules of up to {length} body atoms"));
    }
    let count = given.len();
    let dataset = session.unless_stopped(move || {
        knowledge.dataset.rules = knowledge.merge(given, knowledge.mine(&settings, seed)?);
        Ok(knowledge.dataset)
    })?;
    let mined = dataset.rules.len() - count;
    session.note(&format!("{count} given and {mined} mined rules, in {:.1} s", began.elapsed().as_secs_f64()));
    Ok(dataset)
}

fn untrained(run: &Run, settings: &Settings) -> Result<RuleProver> {
    let knowledge = Arc::new(Knowledge::open(run)?);
    let (rules, measures) = knowledge.rule_set()?;
    let policy = RulePolicy::new(&knowledge.graph, rules, &measures, &settings.policy, settings.mining.max_paths);
    Ok(RuleProver { knowledge, policy })
}

fn policy_epochs(prover: &RuleProver, settings: &Settings) -> usize {
    if prover.knowledge.dataset.rules.is_empty() { 0 } else { settings.policy.epochs }
}

impl Learner for RuleProver {
    const NAME: &'static str = "policy";

    fn arrays(&mut self) -> Arrays<'_> {
        self.policy.arrays()
    }

    fn epoch(&mut self, _: usize, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<Vec<(&'static str, f64)>> {
        Ok(vec![("loss", self.policy.train_epoch(&self.knowledge.graph, rng, stop)?)])
    }
}
