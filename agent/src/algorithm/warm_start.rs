//! Starting from the few calls about which the queries say anything by themselves.
//!
//! In a long sum, every value of a digit is as likely as any other until its neighbours can be read. The gradient of such
//! calls only magnifies what the first weights happen to prefer, and often into a false optimum. The last column is
//! different: a final carry says that its digits are large. Where calls like those are rare, they are drowned out unless
//! the networks learn from them first.

use prooflog_experiment::{Result, spread};
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::graphs::Grounded;
use crate::policy::{Classifier, Hint, Update};

/// Hints are rare if less than this share of the calls have one.
const RARE: f64 = 0.03;
/// That is first tried on this many queries, so that a task with many hints is not summed in vain.
const PROBED_QUERIES: usize = 16;
/// The hints of one update.
const BATCH: usize = 64;

/// The hints of the positive ones among these queries, if they are rare.
fn hints_if_rare<'a, P: Classifier<Batch: 'a>>(
    queries: impl Iterator<Item = &'a Grounded<P::Batch>>,
) -> Option<Vec<Hint>> {
    let mut hints = Vec::new();
    let mut calls = 0;
    for Grounded { labelled, batch } in queries.filter(|query| query.labelled.label) {
        hints.extend(P::hints(batch, &labelled.graph.success(&P::uniform(batch)).posteriors));
        calls += P::calls(batch);
    }
    (hints.len() as f64 <= RARE * calls as f64).then_some(hints)
}

/// Makes so many updates towards the hints of the training queries, if there are some and they are rare.
pub fn warm_start<P: Classifier>(
    policy: &mut P,
    train: &[Grounded<P::Batch>],
    steps: u32,
    rng: &mut Rng,
) -> Result<()> {
    let probed = spread(train.len(), PROBED_QUERIES).map(|at| &train[at]);
    let hints = hints_if_rare::<P>(probed).and_then(|_| hints_if_rare::<P>(train.iter())).unwrap_or_default();
    for step in (0..steps).filter(|_| !hints.is_empty()) {
        let batch: Vec<&Hint> = hints.sample(rng, BATCH).collect();
        let rate = 1.0 - f64::from(step) / f64::from(steps);
        policy.follow(&batch, Update { rate, for_episodes: false, noise: Some(0.0) }, rng)?;
    }
    Ok(())
}
