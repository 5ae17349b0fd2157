//! The rules and the untrained policy that a recipe asks for, which training and its trials both start from.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use prooflog_experiment::{Background, Error, Result, Session, check_stop};
use prooflog_induction::mining::{Measures, MinedRule, RuleSet, mine_sampled};

use crate::policy::RulePolicy;
use crate::{Knowledge, TrainerSettings};

/// Mines in the background, and gives that up if training is asked to stop.
pub(super) fn mine(
    session: &mut Session,
    knowledge: &Arc<Knowledge>,
    settings: &TrainerSettings,
    shows_progress: bool,
) -> Result<Vec<MinedRule>> {
    check_stop(session.training.stop)?;
    let (sender, shares) = mpsc::channel();
    let knowledge = knowledge.clone();
    let TrainerSettings { mining, sampling, .. } = settings.clone();
    let seed = session.training.seed;
    let miner = Background::start(0, move || {
        mine_sampled(&knowledge.graph, &mining, sampling, seed, &mut |share| _ = sender.send(share))
    })?;
    loop {
        match shares.recv_timeout(Duration::from_millis(10)) {
            Err(mpsc::RecvTimeoutError::Disconnected) => break,
            Ok(share) if shows_progress => (session.progress)(crate::rules::mining_progress(share)),
            _ => {}
        }
        if session.training.should_stop() {
            session.note("mining had not finished, and will start over");
            return Err(Error::Interrupted);
        }
    }
    Ok(miner.join()?)
}

pub(super) fn untrained_policy(
    settings: &TrainerSettings,
    knowledge: &Knowledge,
    rules: RuleSet,
    measures: &[Measures],
) -> RulePolicy {
    let policy = RulePolicy::new(&knowledge.graph, rules, measures, &settings.policy, settings.mining.max_paths);
    policy.sampling(settings.sampling).with_context(settings.context, knowledge)
}
