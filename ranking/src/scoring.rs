//! Turning the evidence about a query into one score for each entity.

use std::fmt;
use std::str::FromStr;

use prooflog_induction::mining::Edge;
use serde::Serialize;

use crate::CombineMethod;
use crate::calibration::Calibration;
use crate::combine::{Combination, Evidence};
use crate::evidence::best_by;
use crate::protocol::SplitProtocol;
use crate::reranker::Reranker;

/// What orders the answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Scorer {
    /// The prior and the trained policy together.
    #[default]
    Combined,
    /// The trained policy's `p_success`.
    Policy,
    /// The prior.
    Prior,
    /// The uniform policy's `p_success`.
    Uniform,
}

impl Scorer {
    /// Every scorer.
    pub const ALL: [Self; 4] = [Self::Combined, Self::Policy, Self::Prior, Self::Uniform];
}

impl fmt::Display for Scorer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(["combined", "policy", "prior", "uniform"][*self as usize])
    }
}

impl FromStr for Scorer {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::ALL
            .into_iter()
            .find(|scorer| scorer.to_string() == text)
            .ok_or("expected combined, policy, prior or uniform")
    }
}

/// All that was fitted on the validation split for full ranking, either with the prior or without it.
pub(super) struct Combiner {
    pub linear: Combination,
    pub reranker: Option<Reranker>,
    pub calibration: Option<Calibration>,
}

impl From<Combination> for Combiner {
    fn from(linear: Combination) -> Self {
        Self { linear, reranker: None, calibration: None }
    }
}

impl Combiner {
    /// `left_out` scores a validation query as if the reranker had not been fitted on it.
    pub fn scores(&self, method: CombineMethod, evidence: &Evidence, left_out: bool) -> Vec<f32> {
        if method == CombineMethod::Paper {
            return evidence.paper_scores();
        }
        let mut scores = self.linear.scores(evidence);
        self.reranker.iter().for_each(|reranker| reranker.rerank(evidence, &mut scores, left_out));
        scores
    }
}

#[derive(Clone, Copy)]
pub(super) struct Scoring<'a> {
    pub method: CombineMethod,
    pub usual: &'a Combiner,
    /// For the entities that the prior never saw, on facts other than those of training.
    pub without_prior: Option<&'a Combiner>,
}

impl<'a> Scoring<'a> {
    /// A score for every entity. Under a policy alone, the unproved ones tie below all others.
    pub fn scores(self, scorer: Scorer, evidence: &Evidence) -> Vec<f32> {
        match scorer {
            Scorer::Combined => self.combined(evidence),
            Scorer::Policy => evidence.log_odds(evidence.proved),
            Scorer::Uniform => evidence.log_odds(evidence.uniform),
            Scorer::Prior => evidence.lifts.to_vec(),
        }
    }

    /// What turns this query's combined scores into probabilities, if that was fitted.
    pub fn calibration(self, evidence: &Evidence) -> Option<&'a Calibration> {
        self.combiner(evidence).calibration.as_ref()
    }

    fn combiner(self, evidence: &Evidence) -> &'a Combiner {
        self.without_prior.filter(|_| evidence.prior.is_none()).unwrap_or(self.usual)
    }

    /// A proved answer that the prior never saw gets the place among the others that it has without the prior.
    fn combined(self, evidence: &Evidence) -> Vec<f32> {
        const PLACES: usize = 200;
        let mut scores = self.combiner(evidence).scores(self.method, evidence, false);
        let (Some(without_prior), Some(prior)) = (self.without_prior, evidence.prior) else { return scores };
        let is_seen = |entity: usize| prior.id(entity as u32).is_some();
        if evidence.proved.iter().all(|proved| is_seen(proved.answer as usize)) {
            return scores;
        }

        let unknown = evidence.unknown();
        let log_odds = evidence.log_odds(evidence.proved);
        let silent = Evidence { prior: None, lifts: &vec![0.0; scores.len()], ..*evidence };
        let alone = without_prior.scores(self.method, &silent, false);
        let seen = best_by(PLACES, scores.len(), |at| (unknown[at] && is_seen(at)).then(|| scores[at]));
        let is_placed = |at: usize| unknown[at] && (is_seen(at) || log_odds[at] > f32::MIN);
        let mut seen =
            seen.into_iter().map(|entity| scores[entity as usize]).collect::<Vec<_>>().into_iter().peekable();
        let mut above = None;
        for entity in best_by(PLACES, scores.len(), |at| is_placed(at).then(|| alone[at])) {
            let Some(&below) = seen.peek() else { break };
            if is_seen(entity as usize) {
                above = seen.next();
            } else {
                // It leads the seen ones by as much as it does without the prior, or lies between two of them.
                let rival = || (0..alone.len()).filter(|&at| unknown[at] && is_seen(at)).map(|at| alone[at]);
                let lead = || alone[entity as usize] - rival().fold(f32::MIN, f32::max);
                let score = above.map_or_else(|| below + lead() + 1e-3, |above: f32| (above + below) / 2.0);
                scores[entity as usize] = score;
                above = above.and(Some(score));
            }
        }
        scores
    }
}

/// The answers that a query still lacks, which are those of one split. The facts of the others are known.
pub(super) struct MissingAnswers<'a> {
    pub all_splits: &'a SplitProtocol<'a>,
    pub own_split: SplitProtocol<'a>,
}

impl MissingAnswers<'_> {
    /// The missing answers of the edge's query, in ascending order.
    pub fn of(&self, edge: Edge) -> &[u32] {
        self.own_split.true_answers(edge)
    }

    /// For each entity, whether it is a missing answer or a wrong one.
    pub fn candidates(&self, edge: Edge, evidence: &Evidence) -> Vec<bool> {
        let mut candidates = evidence.unknown();
        for answer in self.all_splits.true_answers(edge) {
            candidates[*answer as usize] &= self.of(edge).binary_search(answer).is_ok();
        }
        candidates
    }
}
