//! A second look at the best answers of the linear combination, by small networks that are fitted on validation queries.
//!
//! The queries are dealt into folds, and each network leaves one out. That fold tells it when to stop, and lets every
//! validation query be scored as a new one would be. Other queries get the mean of all the networks.

mod features;
mod network;

use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Checkpoint, Result, check_stop, generator, require};
use prooflog_induction::mining::OpenQuery;
use prooflog_kernels::add_scaled;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::features::log_fanout;
use self::features::{FEATURES, Shortlist};
use self::network::{LabelledList, Network};
use crate::combine::Evidence;

const FOLDS: usize = 5;
const MOST_EPOCHS: usize = 20;
/// With fewer queries, a gain could not be told from chance.
const FEWEST_QUERIES: usize = 100;

/// The `[reranker]` table of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RerankerSettings {
    /// How many of a query's best answers are ranked again; 0 has no reranker.
    pub shortlist: usize,
    /// The most validation queries to fit on.
    pub queries: usize,
}

impl Default for RerankerSettings {
    fn default() -> Self {
        Self { shortlist: 0, queries: 40_000 }
    }
}

impl RerankerSettings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> Result<()> {
        require(&[(self.shortlist <= 1000, "reranker.shortlist", "at most 1000")])
    }
}

/// A validation query whose shortlist has both right and wrong answers.
pub struct ValidationList {
    fold: usize,
    list: LabelledList,
    /// The sum of the right answers' reciprocal ranks under the linear combination.
    linear: f64,
}

impl ValidationList {
    /// `right` is the query's validation answers, in ascending order, and the candidates are the ids below `entities`.
    pub fn new(evidence: &Evidence, linear: &[f32], right: &[u32], size: usize, entities: usize) -> Option<Self> {
        let Shortlist { answers, features } = Shortlist::new(evidence, linear, size, entities);
        let labels: Vec<bool> = answers.iter().map(|answer| right.binary_search(answer).is_ok()).collect();
        let scores: Vec<f32> = answers.iter().map(|&answer| linear[answer as usize]).collect();
        (labels.contains(&true) && labels.contains(&false)).then(|| Self {
            fold: fold_of(evidence.query),
            linear: reciprocal_ranks(&scores, &labels),
            list: LabelledList { step: evidence.query.step, features, labels },
        })
    }
}

fn fold_of(query: OpenQuery) -> usize {
    (query.anchor as usize + query.step.index()) % FOLDS
}

fn reciprocal_ranks(scores: &[f32], labels: &[bool]) -> f64 {
    let with = |wanted| scores.iter().zip(labels).filter(move |(_, label)| **label == wanted).map(|(&s, _)| s.into());
    with(true).map(|score| 1.0 / prooflog_env::ranking::rank_among(score, with(false))).sum()
}

pub struct Reranker {
    shortlist: usize,
    /// What is taken from each feature, and what it is then multiplied by.
    means: Vec<f32>,
    scales: Vec<f32>,
    networks: Vec<Network>,
}

impl Reranker {
    /// The reranker, if it ranks left-out queries better than the linear combination does, or worse by no more
    /// than `tolerance` standard errors.
    pub fn fit(
        mut lists: Vec<ValidationList>,
        shortlist: usize,
        steps: usize,
        tolerance: f64,
        seed: u64,
        stop: &AtomicBool,
    ) -> Result<Option<Self>> {
        lists.retain(|one| one.list.step.index() < steps);
        if lists.len() < FEWEST_QUERIES {
            return Ok(None);
        }
        let mut reranker = Self::scaled_to(&lists, shortlist);
        lists.iter_mut().for_each(|one| reranker.standardise(&mut one.list.features));
        let networks = (0..FOLDS).into_par_iter().map(|fold| train(&lists, fold, steps, seed, stop));
        reranker.networks = networks.collect::<Result<_>>()?;

        let gain = |ValidationList { fold, list, linear }: &ValidationList| {
            reciprocal_ranks(&reranker.networks[*fold].scores(list.step, &list.features), &list.labels) - linear
        };
        let gains: Vec<f64> = lists.iter().map(gain).collect();
        let error = gains.iter().map(|gain| gain * gain).sum::<f64>().sqrt();
        Ok((gains.iter().sum::<f64>() > -tolerance * error).then_some(reranker))
    }

    fn scaled_to(lists: &[ValidationList], shortlist: usize) -> Self {
        let mut sums = [[0.0; 2]; FEATURES];
        let mut count = 0.0;
        for row in lists.iter().flat_map(|one| one.list.features.chunks_exact(FEATURES)) {
            count += 1.0;
            for ([sum, squares], &value) in sums.iter_mut().zip(row) {
                *sum += f64::from(value);
                *squares += f64::from(value * value);
            }
        }
        let mut means: Vec<f32> = sums.iter().map(|[sum, _]| (sum / count) as f32).collect();
        // The floor keeps a feature that hardly varied here from swamping the others on another graph.
        let scale =
            |[sum, squares]: &[f64; 2]| (squares / count - (sum / count).powi(2)).max(0.04).sqrt().recip() as f32;
        let mut scales: Vec<f32> = sums.iter().map(scale).collect();
        // The first feature is the constant 1.
        means[0] = 0.0;
        scales[0] = 1.0;
        Self { shortlist, means, scales, networks: Vec::new() }
    }

    fn standardise(&self, features: &mut [f32]) {
        for row in features.chunks_exact_mut(FEATURES) {
            for ((value, mean), scale) in row.iter_mut().zip(&self.means).zip(&self.scales) {
                *value = ((*value - mean) * scale).clamp(-6.0, 6.0);
            }
        }
    }

    /// Replaces the linear `scores` of the shortlist, and shifts all others to follow it in their order. `left_out` asks only
    /// the network that was not fitted on this query.
    pub fn rerank(&self, evidence: &Evidence, scores: &mut [f32], left_out: bool) {
        let Shortlist { answers, mut features } = Shortlist::new(evidence, scores, self.shortlist, scores.len());
        if answers.is_empty() {
            return;
        }
        self.standardise(&mut features);
        let fold = fold_of(evidence.query);
        let networks = if left_out { &self.networks[fold..=fold] } else { &self.networks };
        let mut means = vec![0.0; answers.len()];
        for network in networks {
            add_scaled(&mut means, 1.0 / networks.len() as f32, &network.scores(evidence.query.step, &features));
        }

        // The others go on from the end of the answers that were listed for their scores. They may well be right, if a
        // query has many answers, so they pass those of the shortlist that the networks rate lower than that end.
        let by_score = answers.len().min(self.shortlist - self.shortlist / 4);
        let mut last = means[by_score - by_score.div_ceil(4)..by_score].to_vec();
        last.sort_by(f32::total_cmp);
        let shift = last[last.len() / 4] - scores[answers[by_score - 1] as usize] - 0.01;
        scores.iter_mut().for_each(|score| *score += shift);
        answers.iter().zip(means).for_each(|(&answer, mean)| scores[answer as usize] = mean);
    }

    /// Adds its weights to a checkpoint, under names that begin with `name`.
    pub fn store(&self, name: &str, checkpoint: &mut Checkpoint) {
        let networks: Vec<f32> = self.networks.iter().flat_map(|network| &network.weights).copied().collect();
        for (part, values) in [("means", &self.means), ("scales", &self.scales), ("networks", &networks)] {
            checkpoint.arrays.insert(format!("{name}.{part}"), values[..].into());
        }
    }

    /// What [`Reranker::store`] added under this name, if anything.
    pub fn load(name: &str, checkpoint: &Checkpoint, shortlist: usize, steps: usize) -> Result<Option<Self>> {
        if !checkpoint.arrays.contains_key(&format!("{name}.means")) {
            return Ok(None);
        }
        let part = |part: &str, length: usize| checkpoint.values(&format!("{name}.{part}"), &[length]);
        let networks = part("networks", FOLDS * Network::size(steps))?.chunks(Network::size(steps));
        Ok(Some(Self {
            shortlist,
            means: part("means", FEATURES)?.into(),
            scales: part("scales", FEATURES)?.into(),
            networks: networks.map(|weights| Network { weights: weights.into() }).collect(),
        }))
    }
}

/// Trains a network on all folds but one, for as long as its loss on that one falls.
fn train(lists: &[ValidationList], fold: usize, steps: usize, seed: u64, stop: &AtomicBool) -> Result<Network> {
    let (left_out, mut others): (Vec<_>, Vec<_>) = lists.iter().partition(|one| one.fold == fold);
    let loss_of = |network: &Network| left_out.iter().map(|one| f64::from(network.loss(&one.list))).sum::<f64>();
    let rng = &mut generator(seed, "reranker", fold);
    let mut network = Network::new(steps, rng);
    let mut squares = vec![0.0; network.weights.len()];
    let mut best = network.clone();
    let mut lowest = loss_of(&network);
    let mut failures = 0;
    for _ in 0..MOST_EPOCHS {
        check_stop(stop)?;
        others.shuffle(rng);
        others.iter().for_each(|one| network.learn(&one.list, &mut squares));
        let loss = loss_of(&network);
        failures = if loss < lowest { 0 } else { failures + 1 };
        match failures {
            0 => (best, lowest) = (network.clone(), loss),
            1 | 2 => {}
            _ => break,
        }
    }
    Ok(best)
}
