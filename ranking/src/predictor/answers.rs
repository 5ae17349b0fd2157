//! What a [`Predictor`](crate::Predictor) gives.

use prooflog_experiment::Explanation;
use prooflog_logic::ProofSet;
use serde::Serialize;

/// What an answer rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Grounds {
    /// It is a training fact, or one that was added.
    Fact,
    /// It is a fact of the validation or the test split.
    HeldOut,
    /// Rules prove it.
    Proof,
    /// Nothing proves it, and the prior ranks it.
    Prior,
    /// Nothing proves it, and no prior knows its entities.
    None,
}

/// A rule, with what was counted of it on the training facts.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RuleSummary {
    /// The rule as Prolog.
    pub text: String,
    /// The share of the triples that it proves which are facts.
    pub confidence: Option<f64>,
    /// How many of them are facts.
    pub support: Option<u64>,
    /// How many triples it proves.
    pub groundings: Option<u64>,
    /// Whether it says little more than how common the answer is.
    pub base_rate: bool,
}

/// A rule that would prove an answer, but for one fact.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MissingFact {
    /// The rule.
    pub rule: RuleSummary,
    /// The fact that it lacks.
    pub lacks: String,
    /// The facts that it has.
    pub has: Vec<String>,
}

/// One answer to a question.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RankedAnswer {
    /// Its place, from 1. Known facts come first, unless they are left out.
    pub rank: usize,
    /// The entity at the open end of the goal, or else the tail.
    pub entity: String,
    /// What the dataset's table of names says of that entity.
    pub description: Option<String>,
    /// The names of head, relation and tail, unless the goal is a chain.
    pub triple: Option<[String; 3]>,
    /// The probability that it is a fact, given that the graph lacks some answer to its query. It is 1 for a known fact,
    /// and absent if the run had no validation facts to calibrate on.
    pub calibrated: Option<f64>,
    /// The combined score.
    pub score: f32,
    /// What it rests on.
    pub grounds: Grounds,
    /// The rule of its first proof.
    pub rule: Option<RuleSummary>,
    /// Its probability of success and its best proofs.
    pub explanation: Explanation,
    /// If it is unproved, the best rules that nearly prove it.
    pub why_not: Vec<MissingFact>,
}

/// The best answers to a question.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ranking {
    /// The goal, as Prolog writes it.
    pub goal: String,
    /// The best first.
    pub answers: Vec<RankedAnswer>,
}

impl Ranking {
    /// The proofs of all the answers, in their order, as proofs of the goal.
    pub fn proofs(&self) -> ProofSet {
        crate::predict::pooled(self.goal.clone(), self.answers.iter().map(|answer| &answer.explanation))
    }
}
