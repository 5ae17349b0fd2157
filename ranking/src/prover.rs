//! What a ranker asks of a policy.

use std::sync::Arc;

use prooflog_experiment::{Explanation, Result};
use prooflog_induction::mining::{Edge, OpenQuery};
use prooflog_logic::ProofSet;

use crate::Knowledge;

/// An open query to prove. Entities and relations are the ids of the dataset's vocabulary.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// `r(anchor, ?)` or `r(?, anchor)`.
    pub query: OpenQuery,
    /// A training fact to treat as absent.
    pub hidden: Option<Edge>,
    /// The only answers that matter, if not all do. A prover may return others too.
    pub among: Option<&'a [u32]>,
}

/// A provable answer of an open query.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ProvedAnswer {
    /// The entity.
    pub answer: u32,
    /// `log(p_success / (1 - p_success))`, which keeps its precision where the probability is near 1.
    pub log_odds: f32,
}

impl ProvedAnswer {
    /// An answer with this `log p_success`.
    pub fn with_log_probability(answer: u32, log_probability: f64) -> Self {
        let log_failure = (-log_probability.min(-1e-12).exp_m1()).ln();
        Self { answer, log_odds: (log_probability - log_failure).max(-1e4) as f32 }
    }

    /// `p_success`.
    pub fn probability(self) -> f64 {
        1.0 / (1.0 + f64::from(-self.log_odds).exp())
    }
}

/// Proofs, with the ids of what they are made of.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TracedProofs {
    /// The proofs.
    pub explanation: Explanation,
    /// The dataset's number of each rule that the best proof applies, from the root down.
    pub rules: Vec<usize>,
    /// The entities that the proofs bind variables to.
    pub entities: Vec<u32>,
}

impl From<Explanation> for TracedProofs {
    fn from(explanation: Explanation) -> Self {
        Self { explanation, rules: Vec::new(), entities: Vec::new() }
    }
}

/// A policy, with the facts and rules that it proves from.
pub trait AnswerProver {
    /// For each request, its provable answers, each once. `uniform` asks for the untrained policy that takes
    /// all its actions to be alike. Requests come in batches, to be shared among threads.
    fn prove(&self, requests: &[Request], uniform: bool) -> Result<Vec<Vec<ProvedAnswer>>>;

    /// The `count` best proofs of a triple, as the answer to `edge.query()`; none if it is not provable.
    /// If it is a training fact, that fact is hidden.
    fn proofs(&self, edge: Edge, count: usize) -> Result<ProofSet>;

    /// The same proofs, with the actions that they passed over if the policy can say.
    fn explain(&self, edge: Edge, count: usize) -> Result<Explanation> {
        Ok(self.proofs(edge, count)?.into())
    }

    /// The same again, with their rules and entities if the policy can say.
    fn trace(&self, edge: Edge, count: usize) -> Result<TracedProofs> {
        Ok(self.explain(edge, count)?.into())
    }

    /// The same for several distinct answers of one query, with the proof that tells a reader most put first. If `count`
    /// is 0, the probability and the rules are enough.
    fn trace_answers(&self, query: OpenQuery, answers: &[u32], count: usize) -> Result<Vec<TracedProofs>> {
        answers.iter().map(|&answer| self.trace(query.answered(answer), count.max(1))).collect()
    }

    /// The same policy over other facts, if it can do without retraining. Relations keep their ids in `knowledge`, whose
    /// rules are this prover's, in order, less those that name an entity which it lacks.
    fn transfer(&self, _knowledge: Arc<Knowledge>) -> Result<Option<Box<dyn AnswerProver>>> {
        Ok(None)
    }

    /// How the probabilities are got, in words: `exact`, or what kind of estimate they are.
    fn estimate(&self) -> String;

    /// The learned score of the dataset's rule number `rule`.
    fn weight(&self, rule: usize) -> f64;
}
