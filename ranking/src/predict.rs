//! Answers with their proofs, and proving a typed goal.

use prooflog_datasets::EntityId;
use prooflog_env::ranking::Negatives;
use prooflog_experiment::{Explanation, Result};
use prooflog_induction::mining::{Edge, OpenQuery};
use prooflog_logic::{Proof, ProofNode, ProofSet, Terms};
use serde::Serialize;

use super::goals::{Goal, goal_text};
use super::{Ranker, Request, Scorer, TracedProofs};

/// What an answer rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    /// It is a training fact.
    Fact,
    /// Rules prove it.
    Proof,
    /// Nothing proves it; the prior alone ranks it.
    Prior,
    /// Nothing proves it, and the run has no prior.
    None,
}

/// One answer to a goal.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The entity that fills the open end of the goal; its tail if the goal is ground.
    pub entity: String,
    /// What the dataset's table of names says of it.
    pub description: Option<String>,
    /// Its place among all the entities, from 1. Training facts come first, unless they are left out.
    pub rank: usize,
    /// The combined score, by which the others are ranked.
    pub score: f32,
    /// What it rests on.
    pub basis: Basis,
    /// Its probability of success and its best proofs.
    pub explanation: Explanation,
}

/// The best answers to a goal.
#[derive(Clone, Debug)]
pub struct Prediction {
    /// The goal, as Prolog writes it.
    pub goal: String,
    /// The best first.
    pub answers: Vec<Answer>,
}

impl Prediction {
    /// The proofs of all the answers, in their order, as proofs of the goal.
    pub fn proofs(&self) -> ProofSet {
        pooled(self.goal.clone(), self.answers.iter().map(|answer| &answer.explanation))
    }
}

/// Each answer has a probability of its own, and the goal gets the highest.
pub(super) fn pooled<'a>(goal: String, answers: impl Iterator<Item = &'a Explanation>) -> ProofSet {
    let estimate = "that of the likeliest answer listed".into();
    let mut all = ProofSet { exact: false, estimate, ..ProofSet::exact(goal, 0.0, Vec::new()) };
    for Explanation { proofs, .. } in answers {
        all.probability = all.probability.max(proofs.probability);
        all.proofs.extend_from_slice(&proofs.proofs);
    }
    all
}

impl Ranker {
    /// The `top` proofs of a ground goal, or the best proof of each of an open goal's `top` provable answers.
    pub fn prove(&self, goal: &str, top: usize) -> Result<Explanation> {
        let graph = &self.knowledge().graph;
        let (query, goal) = match Goal::read(self.knowledge(), goal)? {
            Goal::Ground(edge) if graph.contains(edge) => return self.stated(edge),
            Goal::Ground(edge) => return self.explain(edge, top),
            Goal::Open(query, text) => (query, text),
        };
        let mut proved = self.prover().prove(&[Request { query, hidden: None, among: None }], false)?.concat();
        proved.retain(|proved| !graph.contains(query.answered(proved.answer)));
        proved.sort_by(|a, b| b.log_odds.total_cmp(&a.log_odds));
        let facts = graph.neighbours(query.anchor, query.step).iter().map(|&known| self.stated(query.answered(known)));
        let derived = proved.iter().map(|proved| self.explain(query.answered(proved.answer), 1));
        let each = facts.chain(derived).take(top).collect::<Result<Vec<_>>>()?;
        let mut all = Explanation::from(pooled(goal, each.iter()));
        all.proofs.proofs.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        all.names = each.into_iter().flat_map(|explanation| explanation.names).collect();
        Ok(all)
    }

    /// Every entity with its combined score, the best first.
    pub(super) fn ranked(&self, query: OpenQuery, hidden: Option<Edge>) -> Result<Vec<(u32, f32)>> {
        let request = Request { query, hidden, among: None };
        let scoring = self.scoring(Negatives::All);
        let models = self.models(&[Scorer::Combined])?;
        let scores = models.run(&[request], |_, evidence| scoring.scores(Scorer::Combined, evidence))?.concat();
        let mut ranked: Vec<(u32, f32)> = (0..).zip(scores).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(ranked)
    }

    /// The prover's explanation of a triple, with the names of the entities in it.
    pub(super) fn explain(&self, edge: Edge, count: usize) -> Result<Explanation> {
        Ok(self.annotated(edge, self.prover().trace(edge, count)?))
    }

    pub(super) fn annotated(
        &self,
        edge: Edge,
        TracedProofs { mut explanation, mut entities, rules }: TracedProofs,
    ) -> Explanation {
        entities.extend([edge.from, edge.to]);
        if explanation.proofs.proofs.is_empty() && rules.is_empty() {
            let rest = if self.has_prior() { ": it rests on the prior alone" } else { "" };
            explanation.notes.push(format!("No rule proves this answer{rest}."));
        }
        self.with_names(&entities, explanation)
    }

    /// A training fact as its own proof.
    pub(super) fn stated(&self, fact: Edge) -> Result<Explanation> {
        let (program, facts) = self.knowledge().excerpt([fact], None)?;
        let terms = program.terms();
        let clause = program.clause(facts[0]);
        let goal = goal_text(self.knowledge(), fact);
        let node = ProofNode::by_clause(terms, clause.head().to_term(terms), clause, &[]);
        let proof = Proof::from_preorder(goal.clone(), [(node, 0)]);
        Ok(self.with_names(&[fact.from, fact.to], ProofSet::exact(goal, 1.0, vec![proof]).into()))
    }

    /// Adds the short name of each of these entities that the dataset describes.
    pub(super) fn with_names(&self, entities: &[u32], mut explanation: Explanation) -> Explanation {
        let terms = Terms::new();
        for &entity in entities {
            if let Some(description) = self.knowledge().dataset.description(EntityId(entity)) {
                // A description is often a name, a comma and a long gloss.
                let name = description.split(',').next().unwrap_or_default();
                let constant = terms.display(terms.name(self.knowledge().name(entity))).to_string();
                explanation.names.insert(constant, name.chars().take(40).collect());
            }
        }
        explanation
    }
}
