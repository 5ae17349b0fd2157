//! Answering a query: its probability, how that was got, its best proofs, and why there are none.

use std::sync::Arc;

use prooflog_logic::{Goal, Program, ProofSet, Query};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use crate::{BestFirst, Example, Explorer, Found, GoalGraph, Outcome, Path, Policy, Result, Searcher, Settings};

/// The width of the beam that looks for where an unprovable query fails.
const DIAGNOSIS_WIDTH: usize = 32;
/// How many attempts and how many alternatives at a step are reported.
const SHOWN: usize = 5;

/// How a success probability is got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Estimator {
    /// From the goal graph. One that is too large is an error.
    Exact,
    /// From the goal graph if it fits, and otherwise from a beam of this width.
    ExactOrBeam(usize),
    /// As a lower bound, from a beam of this width.
    Beam(usize),
    /// As the share of sampled episodes that reach True.
    Sampled {
        /// How many to play.
        episodes: usize,
        /// The seed.
        seed: u64,
    },
}

/// An action that a proof passed over.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alternative {
    /// The goal that it leads to, or `False`.
    pub goal: String,
    /// Its clause.
    pub clause: Option<String>,
    /// The probability that the policy gave it.
    pub probability: f64,
}

/// Where one of the best attempts at an unproved query ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    /// The goal that was left.
    pub goal: String,
    /// Why it went no further.
    pub outcome: Outcome,
    /// The steps that it took.
    pub steps: usize,
    /// Their probability.
    pub probability: f64,
}

/// The answer to a query.
#[derive(Clone, Debug, PartialEq)]
pub struct Proved {
    /// The probability and the best proofs.
    pub set: ProofSet,
    /// For each proof, the most probable alternatives at each step, by the position of the node where the
    /// step began. Only a goal graph gives them.
    pub alternatives: Vec<Vec<(usize, Vec<Alternative>)>>,
    /// If there is no proof, the most probable attempts, and one for each other reason that stopped any.
    pub attempts: Vec<Attempt>,
    /// Why the beam stood in for the goal graph, if it did.
    pub too_large: Option<String>,
}

/// Answers queries in one program.
pub struct Prover {
    program: Arc<Program>,
    settings: Settings,
    estimator: Estimator,
    explorer: Explorer,
    hide_fact: bool,
    best_first: Option<BestFirst>,
}

impl Prover {
    /// A prover that follows these settings.
    pub fn new(program: Arc<Program>, settings: Settings, estimator: Estimator) -> Self {
        let explorer = Explorer::new(program.clone(), settings);
        Prover { explorer, program, settings, estimator, hide_fact: false, best_first: None }
    }

    /// Makes it search best first, in place of its estimator. The probability is then a lower bound.
    pub fn best_first(self, search: BestFirst) -> Self {
        Prover { best_first: Some(search), ..self }
    }

    /// Makes it treat a query that is a fact as training does, and look for another proof.
    pub fn hiding_own_fact(self) -> Self {
        Prover { hide_fact: true, ..self }
    }

    /// The success probability of a query under a policy, over all its answers, with up to `top` proofs.
    pub fn prove(&mut self, query: &Query, policy: &mut dyn Policy, top: usize) -> Result<Proved> {
        let example = Example { hide_fact: self.hide_fact, ..Example::positive(query.goal_with_answer()) };
        let mut searcher = Searcher::new(self.program.clone(), self.settings);
        let set = ProofSet::exact(query.text(self.program.terms()), 0.0, Vec::new());
        let mut proved = Proved { set, alternatives: Vec::new(), attempts: Vec::new(), too_large: None };
        let without = if self.settings.lookahead { ", without lookahead" } else { "" };
        if let Some(search) = self.best_first {
            let found = searcher.best_first(&example, policy, &BestFirst { proofs: top, ..search })?;
            if !found.complete || (self.settings.lookahead && !found.derivations.is_empty()) {
                proved.set.exact = false;
                proved.set.estimate =
                    format!("lower bound from a best-first search of {} goals{without}", found.expanded);
            }
            return self.read_search(query, &mut searcher, &found, top, proved);
        }
        let mut estimator = self.estimator;
        if let Estimator::ExactOrBeam(width) = estimator
            && policy.reads_history()
        {
            estimator = Estimator::Beam(width);
        }
        if let Estimator::Exact | Estimator::ExactOrBeam(_) = estimator {
            match (self.explorer.graph(&example), estimator) {
                (Err(error), Estimator::ExactOrBeam(width)) if error.is_too_large() => {
                    // A fresh explorer, so that the memory of the failed attempt is free for the beam.
                    self.explorer = Explorer::new(self.program.clone(), self.settings);
                    (proved.too_large, estimator) = (Some(error.to_string()), Estimator::Beam(width));
                }
                (graph, _) => self.read_graph(query, &graph?, policy, top, &mut proved)?,
            }
        }
        let found = match estimator {
            Estimator::Beam(width) => {
                let found = searcher.beam(&example, policy, width)?;
                if !found.complete || self.settings.lookahead {
                    (proved.set.exact, proved.set.estimate) =
                        (false, format!("lower bound from a beam of width {width}{without}"));
                }
                found
            }
            Estimator::Sampled { episodes, seed } => {
                let found =
                    searcher.sample(&example, policy, episodes, &mut Xoshiro256PlusPlus::seed_from_u64(seed))?;
                let mean = found.log_probability.exp();
                let error = (mean * (1.0 - mean) / episodes.max(1) as f64).sqrt();
                let estimate = format!("mean of {episodes} sampled episodes{without}, standard error {error:.2e}");
                (proved.set.exact, proved.set.estimate) = (false, estimate);
                found
            }
            _ if proved.set.proofs.is_empty() && top > 0 => {
                // The answer stands without the diagnosis, so one that is too large is left out.
                match searcher.beam(&example, policy, DIAGNOSIS_WIDTH) {
                    Err(error) if error.is_too_large() => return Ok(proved),
                    found => found?,
                }
            }
            _ => return Ok(proved),
        };
        self.read_search(query, &mut searcher, &found, top, proved)
    }

    fn read_search(
        &self,
        query: &Query,
        searcher: &mut Searcher,
        found: &Found,
        top: usize,
        mut proved: Proved,
    ) -> Result<Proved> {
        proved.set.probability = found.log_probability.exp().min(1.0);
        let proofs = found.derivations.iter().take(top).map(|derivation| searcher.proof(query, derivation));
        proved.set.proofs = proofs.collect::<Result<_>>()?;
        proved.alternatives = vec![Vec::new(); proved.set.proofs.len()];
        if found.derivations.is_empty() {
            proved.attempts = self.attempts(found);
        }
        Ok(proved)
    }

    fn read_graph(
        &mut self,
        query: &Query,
        graph: &GoalGraph,
        policy: &mut dyn Policy,
        top: usize,
        out: &mut Proved,
    ) -> Result<()> {
        if !graph.is_provable() {
            return Ok(());
        }
        let scores = policy.log_probabilities(&self.program, graph.sets())?;
        out.set.probability = graph.log_success(&scores).exp().min(1.0);
        for path in graph.best_paths(&scores, top) {
            let mut derivation = graph.derivation(&path, &scores);
            for (step, (node, edge)) in derivation.iter_mut().zip(graph.steps(&path)) {
                if graph.sets().ordinals(edge).len() > 1 {
                    let way = policy.likeliest_way(&self.program, graph.sets(), node, edge)?;
                    step.ordinal = graph.sets().ordinals(edge).nth(way).unwrap_or(step.ordinal);
                }
            }
            let (proof, starts) = self.explorer.proof_with_steps(query, &derivation)?;
            out.alternatives.push(starts.into_iter().zip(self.alternatives(graph, &path, &scores)).collect());
            out.set.proofs.push(proof);
        }
        Ok(())
    }

    fn text(&self, goal: Goal) -> String {
        let terms = self.program.terms();
        match goal.answer().filter(|_| goal.is_true()) {
            Some(values) => format!("True, with the answer {}", terms.display(terms.conjunction(values))),
            None => terms.display(goal.to_term(terms)).to_string(),
        }
    }

    fn alternatives(&self, graph: &GoalGraph, path: &Path, scores: &[f64]) -> Vec<Vec<Alternative>> {
        let sets = graph.sets();
        let at_step = |(node, taken)| {
            let others = sets.actions(node).filter(|&edge| edge != taken).map(|edge| (Some(edge), scores[edge].exp()));
            let left = 1.0 - sets.actions(node).map(|edge| scores[edge].exp()).sum::<f64>();
            let mut others: Vec<_> = others.chain((left > 1e-6).then_some((None, left))).collect();
            others.sort_by(|a, b| b.1.total_cmp(&a.1));
            let describe = |(edge, probability): (Option<usize>, f64)| Alternative {
                goal: edge.map_or("False".into(), |edge| self.text(sets.goals().get(sets.successor(edge)))),
                clause: edge.and_then(|edge| sets.clauses(edge).next()?).map(|id| self.program.clause(id).to_string()),
                probability,
            };
            others.into_iter().take(SHOWN).map(describe).collect()
        };
        graph.steps(path).map(at_step).collect()
    }

    fn attempts(&self, found: &Found) -> Vec<Attempt> {
        let mut attempts: Vec<Attempt> = Vec::new();
        for failure in &found.failures {
            let (outcome, steps, probability) = (failure.outcome, failure.steps, failure.probability);
            if attempts.len() < SHOWN || attempts.iter().all(|attempt| attempt.outcome != outcome) {
                let goal = self.text(failure.goal.as_goal());
                if attempts.iter().all(|attempt| attempt.goal != goal) {
                    attempts.push(Attempt { goal, outcome, steps, probability });
                }
            }
        }
        attempts
    }
}
