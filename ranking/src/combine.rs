//! One score for an answer from its prior, its probability of success and its place in the graph.

use std::cell::OnceCell;

use prooflog_induction::mining::{Graph, OpenQuery, Step};
use serde::{Deserialize, Serialize};

use super::ProvedAnswer;
use super::prior::PriorView;

/// How the prior and the prover are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CombineMethod {
    /// A weighted sum of terms, with weights fitted on the validation split.
    Fitted,
    /// DeepProofLog's: with `k` the prior's log-probability, `2k + log p_success` if proved, else `k - 100`.
    Paper,
}

/// The `[combine]` table of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CombineSettings {
    /// The method.
    pub method: CombineMethod,
    /// Whether the fitted sum has terms for how many facts an answer has.
    pub degrees: bool,
    /// The most validation queries to fit on. With none, the score is `log p_prior - log(1 - p_success)`.
    pub queries: usize,
    /// Fit on this many sampled corruptions of each query, which spares a slow prover; 0 takes all.
    pub corruptions: usize,
    /// The number of corruptions that the weights for sampled ranking are fitted for.
    pub negatives: usize,
}

impl Default for CombineSettings {
    fn default() -> Self {
        Self { method: CombineMethod::Fitted, degrees: true, queries: 12_000, corruptions: 0, negatives: 100 }
    }
}

pub(super) const TERMS: usize = 12;
const PRIOR_TERMS: std::ops::Range<usize> = 0..3;
pub(super) const PROOF_TERMS: std::ops::Range<usize> = 3..6;
pub(super) const DEGREE_TERMS: std::ops::Range<usize> = 6..TERMS;

pub(super) type Terms = [f32; TERMS];

/// How many facts each entity has: in all, and as an answer to one step.
#[derive(Clone, Debug)]
pub(super) struct Degrees {
    /// `log(1 + count)` of both.
    pub logs: Vec<[f32; 2]>,
    /// How well each entity's kinds of edges suit an answer to the step, which only a reranker asks.
    pub suitability: OnceCell<Vec<[f32; 2]>>,
}

impl Degrees {
    pub fn new(graph: &Graph, step: Step) -> Self {
        let log = |count: usize| (count as f32 + 1.0).ln();
        let of = |entity| [log(graph.degree(entity)), log(graph.neighbours(entity, step.reversed()).len())];
        Self { logs: (0..graph.entities() as u32).map(of).collect(), suitability: OnceCell::new() }
    }
}

/// All that is known about the answers of one open query.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    pub query: OpenQuery,
    pub graph: &'a Graph,
    /// The answers that are facts, less a hidden one, in ascending order.
    pub known: &'a [u32],
    /// The prior, if it knows the query's entity and relation.
    pub prior: Option<PriorView<'a>>,
    /// For each entity, the logarithm of the prior's probability over the uniform one; 0 where the prior is silent.
    pub lifts: &'a [f32],
    /// The logarithm of the number of entities that the prior knows.
    pub log_entities: f32,
    pub proved: &'a [ProvedAnswer],
    /// The same answers under the uniform policy, if they were asked for.
    pub uniform: &'a [ProvedAnswer],
    pub degrees: &'a Degrees,
}

/// `log(1 + e^x)`.
pub(super) fn softplus(x: f32) -> f32 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

impl Evidence<'_> {
    /// The terms of an unproved answer.
    #[inline(always)]
    pub fn terms(&self, answer: usize) -> Terms {
        let lift = self.lifts[answer];
        let [degree, as_answer] = self.degrees.logs[answer];
        let unseen_anchor = f32::from(self.degrees.logs[self.query.anchor as usize][0] == 0.0);
        let mut terms = [0.0; TERMS];
        // The two hinges let the weights bend the prior's scale where it starts to matter.
        terms[PRIOR_TERMS].copy_from_slice(&[lift, lift.max(0.0), (lift - self.log_entities / 2.0).max(0.0)]);
        terms[DEGREE_TERMS].copy_from_slice(&[
            degree,
            f32::from(degree == 0.0),
            as_answer,
            f32::from(as_answer == 0.0),
            as_answer * unseen_anchor,
            f32::from(answer == self.query.anchor as usize),
        ]);
        terms
    }

    /// That there is a proof, `-log(1 - p_success)` and `log p_success`.
    pub fn proof_terms(proved: ProvedAnswer) -> [f32; 3] {
        [1.0, softplus(proved.log_odds), -softplus(-proved.log_odds)]
    }

    /// The log-odds of every entity, given those that are proved. The others tie below them all.
    pub fn log_odds(&self, proved: &[ProvedAnswer]) -> Vec<f32> {
        let mut log_odds = vec![f32::MIN; self.lifts.len()];
        proved.iter().for_each(|proved| log_odds[proved.answer as usize] = proved.log_odds);
        log_odds
    }

    /// For every entity, whether it is no known answer.
    pub fn unknown(&self) -> Vec<bool> {
        let mut unknown = vec![true; self.lifts.len()];
        self.known.iter().for_each(|&answer| unknown[answer as usize] = false);
        unknown
    }

    /// Scores every entity by [`CombineMethod::Paper`].
    pub fn paper_scores(&self) -> Vec<f32> {
        let prior = |lift: f32| lift - self.log_entities;
        let mut scores: Vec<f32> = self.lifts.iter().map(|&lift| prior(lift) - 100.0).collect();
        for proved in self.proved {
            let answer = proved.answer as usize;
            scores[answer] = 2.0 * prior(self.lifts[answer]) - softplus(-proved.log_odds);
        }
        scores
    }
}

#[inline(always)]
pub(super) fn dot(weights: &[f32], terms: &[f32]) -> f32 {
    weights.iter().zip(terms).map(|(weight, term)| weight * term).sum()
}

/// What a [`Combination`] is fitted for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aim {
    /// The number of sampled corruptions, or `None` for full ranking.
    pub negatives: Option<usize>,
    pub degrees: bool,
    /// Whether the prior or the prover alone may take the place of a sum that does worse.
    pub tries_parts: bool,
}

/// The weights of the terms.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Combination {
    pub shared: Terms,
    /// What each step adds to the shared weights; empty if that did not help.
    pub by_step: Vec<Terms>,
}

impl Combination {
    /// `prior * log p_prior - proofs * log(1 - p_success)`.
    pub fn plain(prior: f32, proofs: f32) -> Self {
        let mut shared = [0.0; TERMS];
        shared[PRIOR_TERMS.start] = prior;
        shared[PROOF_TERMS.start + 1] = proofs;
        Self { shared, by_step: Vec::new() }
    }

    /// The order of the prover alone. The prior settles its ties.
    pub fn prover_first() -> Self {
        let mut combination = Self::plain(1e-3, 1.0);
        combination.shared[PROOF_TERMS].copy_from_slice(&[100.0, 1.0, 1.0]);
        combination
    }

    pub fn weights(&self, step: Step) -> Terms {
        let own = self.by_step.get(step.index()).unwrap_or(&[0.0; TERMS]);
        std::array::from_fn(|term| self.shared[term] + own[term])
    }

    /// Scores every entity.
    pub fn scores(&self, evidence: &Evidence) -> Vec<f32> {
        let weights = self.weights(evidence.query.step);
        let unproved = |answer| dot(&weights, &evidence.terms(answer));
        let mut scores: Vec<f32> = (0..evidence.lifts.len()).map(unproved).collect();
        for &proved in evidence.proved {
            scores[proved.answer as usize] += dot(&weights[PROOF_TERMS], &Evidence::proof_terms(proved));
        }
        scores
    }
}
