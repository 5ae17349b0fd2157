//! The trainers `search` and `ppo` on TPTP problems: one policy for them all.

use std::path::Path;
use std::sync::Arc;

use prooflog_datasets::Reader;
use prooflog_experiment::{Checkpoint, Error, Metrics, Progress, Recipe, Result, Run, Session, generator, spread};
use prooflog_theorems::ProblemSet;
use tch::Device;

use super::program_settings::Settings;
use crate::algorithm::{FoundProofs, Ppo};
use crate::device::create_run;
use crate::policy::embeddings::{SharedEmbeddings, Vocabulary};
use crate::policy::steps::StepPolicy;
use crate::policy::{Guide, Guiding};
use crate::task::theorems::{TrainedOnTheorems, has_problems, store_problems};
use crate::task::{Goals, store_search};
use crate::{Trained, Training};

pub(super) fn train(
    recipe: &Recipe,
    path: &Path,
    training: &Training,
    progress: &mut dyn FnMut(Progress),
) -> Result<Run> {
    let trainer = recipe.trainer();
    if !matches!(trainer, "search" | "ppo") {
        let reason = format!("the trainer `{trainer}` needs whole goal graphs, and that of a theorem has no end");
        return Err(Error::Invalid(format!("{reason}; use the recipe `theorems`")));
    }
    let settings = recipe.settings::<Settings>()?.settled(trainer, true);

    let mut reader = Reader::default();
    let problems = ProblemSet::read(&mut reader, path)?;
    if problems.train.is_empty() {
        return Err(Error::Invalid(format!("{}: there is no training problem", path.display())));
    }
    let [train, valid, test] = [&problems.train, &problems.valid, &problems.test].map(Vec::len);
    progress(Progress::Note(&format!("{train} train, {valid} valid and {test} test problems")));
    let run = create_run(training, recipe, &settings, reader.checksums())?;
    if !has_problems(&run) {
        store_problems(&run, path, reader.checksums())?;
    }

    let metrics = &mut Metrics::load(&run)?;
    let session = &mut Session { run: &run, training: &training.without_device(), metrics, progress };
    let rng = &mut generator(training.seed, "weights", 0);
    if let Some(steps) = settings.steps {
        let policy = StepPolicy::new(None, steps, settings.adam(), training.device, rng);
        train_policy(session, trainer, &settings, &problems, policy)?;
    } else {
        let vocabulary = Vocabulary::new((0..train).map(|at| problems.train.pose(at).program));
        vocabulary.store(&run)?;
        let policy = SharedEmbeddings::new(&vocabulary, &settings.policy, settings.adam(), training.device, rng)?;
        train_policy(session, trainer, &settings, &problems, policy)?;
    }
    Ok(run)
}

fn train_policy(
    session: &mut Session,
    trainer: &str,
    settings: &Settings,
    ProblemSet { train, valid, .. }: &ProblemSet,
    mut policy: impl Guiding,
) -> Result<()> {
    let chosen = spread(valid.len(), valid.len().min(settings.validation_size));
    let validation: &Vec<_> = &chosen.map(|at| valid[at].clone()).collect();
    let search = settings.search.unwrap_or_default();
    if trainer == "search" {
        let proofs = &mut FoundProofs::new(search, settings.env, train, validation);
        settings.schedule().train(session, &mut policy, proofs)?;
    } else {
        let ppo = &mut Ppo::across_programs(settings.ppo, settings.env, train, validation, session.training.seed);
        settings.schedule().train(session, &mut policy, ppo)?;
    }
    let search = if search.greedy == 0 { search } else { search.choose(validation, settings.env, &*policy.guide())?.0 };
    store_search(session.run, search.best_first())
}

fn restored(mut policy: impl Guiding, best: &Checkpoint) -> Result<Arc<dyn Guide>> {
    policy.restore(best)?;
    Ok(policy.guide())
}

pub(super) fn open(run: &Run, settings: &Settings, device: Device) -> Result<Box<dyn Trained>> {
    let best = &settings.schedule().best(run)?;
    let rng = &mut generator(0, "weights", 0);
    let guide = match settings.steps {
        Some(steps) => restored(StepPolicy::new(None, steps, settings.adam(), device, rng), best)?,
        None => restored(
            SharedEmbeddings::new(&Vocabulary::load(run)?, &settings.policy, settings.adam(), device, rng)?,
            best,
        )?,
    };
    Ok(Box::new(TrainedOnTheorems::new(run, guide, settings.env)?))
}
