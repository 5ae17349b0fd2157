//! Learning from the proofs that the policy's own search finds.
//!
//! A round searches every training goal best first, keeps the shortest proof that each has had, and makes the kept proofs
//! more probable. The better policy then finds more. This is expert iteration (Anthony, Tian and Barber, 2017) with
//! Levin tree search as the expert. A proof of a negative query is made less probable instead.

use std::sync::atomic::AtomicBool;

use prooflog_env::{BestFirst, Searcher, Settings};
use prooflog_experiment::{Error, Result, check_stop, mean};
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde_json::Value;

use super::search::{Ordinals, SearchSettings, Searched, search_all};
use super::{Algorithm, Iteration};
use crate::loss::Loss;
use crate::policy::{Guide, Guiding, Outputs, Part, Update};
use crate::task::{Goals, Posed};

/// With few proofs, a round goes over them until it has made this many updates.
const LEAST_UPDATES: usize = 32;

/// An iteration is one round of search and the updates on its proofs.
pub struct FoundProofs<'a> {
    settings: SearchSettings,
    env: Settings,
    train: &'a dyn Goals,
    validation: &'a dyn Goals,
    /// The proof kept for each training goal.
    kept: Vec<Option<Ordinals>>,
}

impl<'a> FoundProofs<'a> {
    pub fn new(settings: SearchSettings, env: Settings, train: &'a dyn Goals, validation: &'a dyn Goals) -> Self {
        FoundProofs { settings, env, train, validation, kept: vec![None; train.count()] }
    }

    /// Searches every training goal, on all threads.
    fn explore(&self, guide: Option<&dyn Guide>, stop: &AtomicBool) -> Result<Vec<Searched>> {
        let SearchSettings { max_expanded, greedy, exploration, .. } = self.settings;
        let mut wide = BestFirst::within(max_expanded);
        wide.temperature = exploration;
        // A proof that is too long for the wide search may be within reach of a greedy one.
        let mut deep = BestFirst::within(greedy.min(max_expanded));
        deep.greedy = greedy;
        let searches = [wide, deep];

        search_all(self.train, self.env, guide, &searches[..1 + usize::from(greedy > 0)], stop)
    }

    /// One update on the kept proofs of these goals. It gives the sum of their losses.
    fn update<P: Guiding>(&self, policy: &mut P, goals: &[usize], rate: f64, rng: &mut Rng) -> Result<f64> {
        let mut parts: Vec<Part> = Vec::new();
        let mut proofs = Vec::new();
        for &at in goals {
            let Posed { program, example } = self.train.pose(at);
            let all: usize = parts.iter().map(|part| part.sets.action_count()).sum();
            let sets = Part::last_of(&mut parts, &program);
            let before = all - sets.action_count();
            let ordinals = self.kept[at].as_deref().unwrap_or_default();
            let taken = Searcher::new(program, self.env).replay(&example, ordinals, sets)?;
            proofs.push((example.label, taken.into_iter().map(|action| before + action).collect::<Vec<_>>()));
        }

        let mut total = 0.0;
        let update = Update { rate, for_episodes: false, noise: None };
        policy.update(&policy.batch_of_parts(&parts)?, update, rng, &mut |outputs, _| {
            let mut gradient = vec![0.0; outputs.actions.len()];
            for (label, taken) in &proofs {
                let log_probability = taken.iter().map(|&action| outputs.actions[action]).sum();
                let (loss, derivative) = Loss::CrossEntropy.of(*label, log_probability);
                total += loss;
                taken.iter().for_each(|&action| gradient[action] = derivative / goals.len() as f64);
            }
            Ok(Outputs { actions: gradient, ..Outputs::default() })
        })?;
        Ok(total)
    }

    /// Fits the policy to the kept proofs, and gives their mean loss in the last pass.
    fn fit<P: Guiding>(&self, policy: &mut P, rate: f64, rng: &mut Rng, stop: &AtomicBool) -> Result<f64> {
        let SearchSettings { passes, proofs_per_update, .. } = self.settings;
        let mut proved: Vec<_> = (0..self.kept.len()).filter(|&at| self.kept[at].is_some()).collect();
        let updates_in_pass = proved.len().div_ceil(proofs_per_update);
        let mut total = 0.0;
        for _ in 0..passes.max(LEAST_UPDATES.div_ceil(updates_in_pass)) {
            proved.shuffle(rng);
            total = 0.0;
            for goals in proved.chunks(proofs_per_update) {
                check_stop(stop)?;
                total += self.update(policy, goals, rate, rng)?;
            }
        }
        Ok(total / proved.len() as f64)
    }
}

impl<P: Guiding> Algorithm<P> for FoundProofs<'_> {
    fn iterate(&mut self, policy: &mut P, rate: f64, rng: &mut Rng, stop: &AtomicBool) -> Result<Iteration> {
        // Before any proof the policy knows nothing, and the uniform one is quicker.
        let guide = self.kept.iter().any(Option::is_some).then(|| policy.guide());
        let searched = self.explore(guide.as_deref(), stop)?;
        drop(guide);

        let positives = || (0..searched.len()).filter(|&at| searched[at].label);
        for (Searched { label, proof, .. }, kept) in searched.iter().zip(&mut self.kept) {
            // For a negative query, the proof to unlearn is the one that the policy now finds first.
            let is_better = |proof: &Ordinals| !label || kept.as_ref().is_none_or(|kept| proof.len() < kept.len());
            if proof.as_ref().is_some_and(is_better) {
                kept.clone_from(proof);
            }
        }
        if positives().all(|at| self.kept[at].is_none()) {
            let advice = "raise `search.max_expanded`, or add some that are easier";
            let message = format!("the search proved no training goal, so there is nothing to learn; {advice}");
            return Err(Error::Invalid(message));
        }

        let loss = self.fit(policy, rate, rng, stop)?;
        let metrics = vec![
            ("proved", mean(positives().map(|at| searched[at].proof.is_some().into()))),
            ("ever_proved", mean(positives().map(|at| self.kept[at].is_some().into()))),
            ("loss", loss),
        ];
        Ok(Iteration { steps: searched.iter().map(|one| one.expanded).sum(), loss, metrics })
    }

    fn stops_midway(&self) -> bool {
        true
    }

    fn validate(&mut self, policy: &mut P) -> Result<Option<(&'static str, f64)>> {
        let (_, score) = self.settings.choose(self.validation, self.env, &*policy.guide())?;
        Ok((!score.is_nan()).then_some(("valid_search", score)))
    }

    fn memory(&self) -> Value {
        self.kept.clone().into()
    }

    fn recall(&mut self, memory: Value) -> Result<()> {
        let kept = serde_json::from_value::<Vec<_>>(memory).ok().filter(|kept| kept.len() == self.kept.len());
        self.kept = kept.ok_or_else(|| Error::Invalid("the checkpoint's proofs are not of these goals".into()))?;
        Ok(())
    }
}
