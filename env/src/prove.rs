//! Answering a query: its probability, how that was got, its best proofs, and why there are none.

use std::sync::Arc;

use prooflog_logic::{Goal, Program, ProofSet, Query};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use crate::{
    ActionSets, BestFirst, Derivations, Exact, Example, Found, Inference, Outcome, Policy, Result, Searcher, Settings,
};

/// The width of the beam that looks for where an unprovable query fails.
const DIAGNOSIS_WIDTH: usize = 32;
/// How many attempts and how many alternatives at a step are reported.
const SHOWN: usize = 5;

/// How a success probability is got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Estimator {
    /// From the goal graph or a chart. One that is too large is an error.
    Exact,
    /// From one of those if it fits, and otherwise from a beam of this width.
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
    /// step began. Only exact inference gives them.
    pub alternatives: Vec<Vec<(usize, Vec<Alternative>)>>,
    /// If there is no proof, the most probable attempts, and one for each other reason that stopped any.
    pub attempts: Vec<Attempt>,
    /// Why a search stood in for the goal graph, if it did.
    pub too_large: Option<String>,
}

/// How an exact probability was got.
enum Summed {
    ByGraph,
    /// A beam would not show where an unproved query fails, but follow its growing goals down to `max_depth`.
    ByTabling,
}

/// Answers queries in one program.
pub struct Prover {
    program: Arc<Program>,
    settings: Settings,
    estimator: Estimator,
    inference: Inference,
    /// What the latest query was summed with, and whether its policy was local.
    exact: Option<(bool, Exact)>,
    hide_fact: bool,
    best_first: Option<BestFirst>,
    fallback: Option<BestFirst>,
}

impl Prover {
    /// A prover that follows these settings.
    pub fn new(program: Arc<Program>, settings: Settings, estimator: Estimator) -> Self {
        let inference = Inference::Auto;
        Prover {
            program,
            settings,
            estimator,
            inference,
            exact: None,
            hide_fact: false,
            best_first: None,
            fallback: None,
        }
    }

    /// Makes it search best first, in place of its estimator. The probability is then a lower bound.
    pub fn best_first(self, search: BestFirst) -> Self {
        Prover { best_first: Some(search), ..self }
    }

    /// Makes this search take the place of the beam in [`Estimator::ExactOrBeam`].
    pub fn falling_back_on(self, search: BestFirst) -> Self {
        Prover { fallback: Some(search), ..self }
    }

    /// Chooses how the derivations are summed under a [local](Policy::is_local) policy.
    pub fn summing_by(self, inference: Inference) -> Self {
        Prover { inference, ..self }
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
        let mut best_first = self.best_first;
        let mut estimator = self.estimator;
        if let Estimator::ExactOrBeam(width) = estimator
            && policy.reads_history()
        {
            estimator = Estimator::Beam(width);
        }
        if let (Estimator::Exact | Estimator::ExactOrBeam(_), None) = (estimator, best_first) {
            match (self.sum(query, &example, policy, top, &mut proved), estimator) {
                (Err(error), Estimator::ExactOrBeam(width)) if error.is_too_large() => {
                    proved.too_large = Some(error.to_string());
                    estimator = Estimator::Beam(width);
                    best_first = self.fallback;
                }
                (Ok(Summed::ByTabling), _) => return Ok(proved),
                (summed, _) => _ = summed?,
            }
        }
        if let Some(search) = best_first {
            let found = searcher.best_first(&example, policy, &BestFirst { proofs: top, ..search })?;
            if !found.complete || (self.settings.lookahead && !found.derivations.is_empty()) {
                proved.set.exact = false;
                proved.set.estimate =
                    format!("lower bound from a best-first search of {} goals{without}", found.expanded);
            }
            return self.read_search(query, &mut searcher, &found, top, proved);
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

    /// Gives `out` the exact probability and the best proofs.
    fn sum(
        &mut self,
        query: &Query,
        example: &Example,
        policy: &mut dyn Policy,
        top: usize,
        out: &mut Proved,
    ) -> Result<Summed> {
        // It is put back only after a success, so that the memory of a failed attempt is free for a search.
        let is_local = policy.is_local();
        let inference = if is_local { self.inference } else { Inference::Graph };
        let kept = self.exact.take().filter(|(was_local, _)| *was_local == is_local).map(|(_, exact)| exact);
        let mut exact = kept.unwrap_or_else(|| Exact::new(self.program.clone(), self.settings, inference));

        let all = exact.derivations(example)?;
        if all.is_provable() {
            let sets = all.sets();
            let scores = policy.log_probabilities(&self.program, sets)?;
            out.set.probability = all.log_success(&scores).exp().min(1.0);
            for path in all.best_paths(&scores, top) {
                let way = &mut |action| policy.likeliest_way(&self.program, sets, sets.set_of(action), action);
                let derivation = exact.derivation(example, &all, &path, &scores, way)?;
                let (proof, starts) = exact.proof_with_steps(example, query, &derivation)?;
                let alternatives = all.actions(&path).into_iter().map(|taken| self.alternatives(sets, taken, &scores));
                out.alternatives.push(starts.into_iter().zip(alternatives).collect());
                out.set.proofs.push(proof);
            }
        }
        self.exact = Some((is_local, exact));

        let Derivations::Chart(_) = all else { return Ok(Summed::ByGraph) };
        if !all.is_provable() && all.cutoffs().max_depth {
            let steps = self.settings.max_depth as usize;
            out.attempts.push(Attempt {
                goal: out.set.goal.clone(),
                outcome: Outcome::MaxDepth,
                steps,
                probability: 0.0,
            });
        }
        Ok(Summed::ByTabling)
    }

    fn text(&self, goal: Goal) -> String {
        let terms = self.program.terms();
        match goal.answer().filter(|_| goal.is_true()) {
            Some(values) => format!("True, with the answer {}", terms.display(terms.conjunction(values))),
            None => terms.display(goal.to_term(terms)).to_string(),
        }
    }

    /// The most probable of the actions that were offered beside this one.
    fn alternatives(&self, sets: &ActionSets, taken: usize, scores: &[f64]) -> Vec<Alternative> {
        let offered = sets.actions(sets.set_of(taken));
        let others = offered.clone().filter(|&edge| edge != taken).map(|edge| (Some(edge), scores[edge].exp()));
        let left = 1.0 - offered.map(|edge| scores[edge].exp()).sum::<f64>();
        let mut others: Vec<_> = others.chain((left > 1e-6).then_some((None, left))).collect();
        others.sort_by(|a, b| b.1.total_cmp(&a.1));
        let describe = |(edge, probability): (Option<usize>, f64)| Alternative {
            goal: edge.map_or("False".into(), |edge| self.text(sets.goals().get(sets.successor(edge)))),
            clause: edge.and_then(|edge| sets.clauses(edge).next()?).map(|id| self.program.clause(id).to_string()),
            probability,
        };
        others.into_iter().take(SHOWN).map(describe).collect()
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
