//! From scores to the probability that an answer is a fact, given that its query lacks at least one.
//!
//! Two logistic regressions are fitted on validation queries: one for the first answer that is no known fact, and one
//! for those below it. They change no rank.

use prooflog_kernels::log_sum_exp;
use serde::{Deserialize, Serialize};

use crate::combine::{Evidence, softplus};
use crate::evidence::best_by;
use crate::reranker::log_fanout;

const TERMS: usize = 12;
type Terms = [f64; TERMS];

/// What the weights are drawn towards: a probability that is a softened share of the query's softmax.
const DEFAULT: Terms = [-0.5, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];

/// The candidates of one query in the order of their scores.
pub struct Order<'a> {
    evidence: &'a Evidence<'a>,
    scores: &'a [f32],
    log_odds: Vec<f32>,
    normaliser: f32,
    /// The best first.
    pub answers: Vec<u32>,
}

impl<'a> Order<'a> {
    /// The best `count` of the entities that are candidates.
    pub fn new(evidence: &'a Evidence<'a>, scores: &'a [f32], is_candidate: &[bool], count: usize) -> Self {
        let key = |entity: usize| is_candidate[entity].then(|| scores[entity]);
        let normaliser = log_sum_exp(&(0..scores.len()).filter_map(key).collect::<Vec<_>>());
        let answers = best_by(count.saturating_add(1), scores.len(), key);
        Self { evidence, scores, log_odds: evidence.log_odds(evidence.proved), normaliser, answers }
    }

    fn terms(&self, position: usize) -> Terms {
        let Evidence { query, graph, lifts, known, prior, .. } = *self.evidence;
        let answer = self.answers[position] as usize;
        let score = |position: usize| self.answers.get(position).map_or(f32::MIN, |&other| self.scores[other as usize]);
        let log_share = (score(position) - self.normaliser).clamp(-20.0, -1e-4);
        // An entity that the prior never saw counts as the next one that it did.
        let is_seen = |entity: &&u32| prior.is_none_or(|prior| prior.id(**entity).is_some());
        let lift = self.answers[position..].iter().take(2).find(is_seen).map_or(0.0, |&seen| lifts[seen as usize]);
        let terms = [
            1.0,
            (log_share - (-log_share.exp_m1()).ln()) / 4.0,
            log_share / 4.0,
            (score(position) - score(position + 1)).min(8.0).ln_1p(),
            (position as f32).ln_1p(),
            lift.clamp(-8.0, 12.0) / 4.0,
            f32::from(self.log_odds[answer] > f32::MIN),
            self.log_odds[answer].clamp(-8.0, 12.0) / 4.0,
            softplus(self.log_odds[answer].min(12.0)).ln_1p(),
            (known.len() as f32).ln_1p() / 2.0,
            f32::from(known.is_empty()),
            log_fanout(graph, query.step) / 2.0,
        ];
        terms.map(f64::from)
    }

    /// The first ten answers and ever fewer of the rest, each with whether it is one of `right`.
    pub fn observations(&self, right: &[u32], weight: f64) -> Vec<Observation> {
        let positions = (0..self.answers.len()).filter(|position| *position < 10 || position.is_power_of_two());
        let observe = |position: usize| Observation {
            is_first: position == 0,
            terms: self.terms(position),
            is_fact: right.binary_search(&self.answers[position]).is_ok(),
            weight,
        };
        positions.map(observe).collect()
    }
}

/// An answer to a validation query.
pub struct Observation {
    is_first: bool,
    terms: Terms,
    is_fact: bool,
    /// How many held-out triples ask its query.
    weight: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Calibration {
    first: Terms,
    later: Terms,
}

impl Calibration {
    /// How far down a list the observations go.
    pub const DEPTH: usize = 1024;

    /// None if there is nothing to fit on.
    pub fn fit(observations: &[Observation]) -> Option<Self> {
        let (first, later): (Vec<_>, Vec<_>) = observations.iter().partition(|one| one.is_first);
        (!first.is_empty()).then(|| Self { first: regress(&first), later: regress(&later) })
    }

    /// The probability of an answer far down the list.
    pub fn far_probability(&self, order: &Order, position: usize) -> f64 {
        logistic(&self.later, &order.terms(position))
    }

    /// The probabilities of the first `count` answers. None is above the one before it.
    pub fn probabilities(&self, order: &Order, count: usize) -> Vec<f64> {
        let mut ceiling = 1.0;
        let probability = |position| {
            ceiling =
                logistic(if position == 0 { &self.first } else { &self.later }, &order.terms(position)).min(ceiling);
            ceiling
        };
        (0..count.min(order.answers.len())).map(probability).collect()
    }
}

fn logistic(weights: &Terms, terms: &Terms) -> f64 {
    1.0 / (1.0 + (-weights.iter().zip(terms).map(|(weight, term)| weight * term).sum::<f64>()).exp())
}

/// Logistic regression by Newton's method, under a normal prior about [`DEFAULT`].
fn regress(observations: &[&Observation]) -> Terms {
    // A handful of queries that all came out right must not make every first answer likely.
    let precision = f64::max(1.0, 50.0 / observations.iter().map(|one| one.weight).sum::<f64>().max(1.0));
    let mut weights = DEFAULT;
    for _ in 0..50 {
        let mut gradient: Terms = std::array::from_fn(|term| precision * (weights[term] - DEFAULT[term]));
        let mut hessian: [Terms; TERMS] =
            std::array::from_fn(|row| std::array::from_fn(|at| precision * f64::from(row == at)));
        for Observation { terms, is_fact, weight, .. } in observations {
            let probability = logistic(&weights, terms);
            for (row, term) in terms.iter().enumerate() {
                gradient[row] += weight * (probability - f64::from(*is_fact)) * term;
                let scale = weight * probability * (1.0 - probability) * term;
                hessian[row].iter_mut().zip(terms).for_each(|(sum, other)| *sum += scale * other);
            }
        }
        let step = solve(hessian, gradient);
        // Far from the optimum a whole step can overshoot.
        let length = step.iter().map(|change| change * change).sum::<f64>().sqrt();
        weights.iter_mut().zip(step).for_each(|(weight, change)| *weight -= change / length.max(1.0));
        if length < 1e-4 {
            break;
        }
    }
    weights
}

/// Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting.
fn solve(mut matrix: [Terms; TERMS], mut values: Terms) -> Terms {
    for pivot in 0..TERMS {
        let pivot_row = matrix[pivot];
        for row in (0..TERMS).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            matrix[row].iter_mut().zip(pivot_row).for_each(|(value, other)| *value -= factor * other);
            values[row] -= factor * values[pivot];
        }
    }
    std::array::from_fn(|row| values[row] / matrix[row][row])
}

/// The first answers whose probabilities are in one tenth of the range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ReliabilityBin {
    /// The lower end of that tenth.
    pub from: f64,
    /// How many they are.
    pub queries: usize,
    /// Their mean probability.
    pub probability: f64,
    /// The share of them that are facts.
    pub accuracy: f64,
}

/// How the probabilities of first answers compare with how often those are right.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reliability {
    /// The tenths that have any answer.
    pub bins: Vec<ReliabilityBin>,
}

impl Reliability {
    /// The title of its table in a report.
    pub const TITLE: &str = "Reliability";

    /// Of each answer's probability, and whether it is a fact.
    pub fn of(answers: &[(f64, bool)]) -> Self {
        let bin = |tenth: usize| {
            let members = || answers.iter().filter(|(probability, _)| ((10.0 * probability) as usize).min(9) == tenth);
            let queries = members().count();
            let probability = members().map(|(probability, _)| probability).sum::<f64>() / queries as f64;
            let accuracy = members().filter(|(_, is_fact)| *is_fact).count() as f64 / queries as f64;
            (queries > 0).then_some(ReliabilityBin { from: tenth as f64 / 10.0, queries, probability, accuracy })
        };
        Self { bins: (0..10).filter_map(bin).collect() }
    }

    /// The expected calibration error: the mean, over the answers, of their bin's gap.
    pub fn error(&self) -> f64 {
        let gaps = self.bins.iter().map(|bin| bin.queries as f64 * (bin.probability - bin.accuracy).abs());
        gaps.sum::<f64>() / self.bins.iter().map(|bin| bin.queries).sum::<usize>().max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_calibration_error_is_the_mean_gap_of_the_bins() {
        let answers = [(0.9, true), (1.0, false), (0.2, false), (0.25, true), (0.21, false)];
        assert!((Reliability::of(&answers).error() - (2.0 * 0.45 + 3.0 * (1.0 / 3.0 - 0.22)) / 5.0).abs() < 1e-12);
    }

    #[test]
    fn regression_finds_the_frequencies() {
        let terms = |feature: f64| std::array::from_fn(|term| [1.0, feature].get(term).copied().unwrap_or(0.0));
        let counts = [(0.0, true, 1000.0), (0.0, false, 9000.0), (1.0, true, 7000.0), (1.0, false, 3000.0)];
        let observations = counts.map(|(feature, is_fact, weight)| Observation {
            is_first: true,
            terms: terms(feature),
            is_fact,
            weight,
        });
        let weights = regress(&observations.each_ref());
        assert!(
            (logistic(&weights, &terms(0.0)) - 0.1).abs() < 1e-3
                && (logistic(&weights, &terms(1.0)) - 0.7).abs() < 1e-3
        );
    }
}
