//! Searching many goals best first on all threads, and choosing how.

use std::sync::atomic::AtomicBool;

use prooflog_env::{BestFirst, Searcher, Settings, Uniform};
use prooflog_experiment::{Result, check_stop, mean, require};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::policy::Guide;
use crate::task::{Goals, Posed};

/// By how much a search must validate better with no greedy start. Greed gains most on proofs longer than any seen.
const GREEDY_MARGIN: f64 = 0.01;

/// How a run searches, and how it learns from what it finds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SearchSettings {
    /// The budget of each search in training, and of `eval` unless it is given one.
    pub max_expanded: u64,
    /// The temperature of the trained search.
    pub temperature: f64,
    /// The goals that the trained search expands greedily first, unless it validates better with none.
    pub greedy: u64,
    /// The temperature in training, where a wider search finds shorter proofs.
    pub exploration: f64,
    /// The passes over the kept proofs in a round.
    pub passes: usize,
    /// The proofs of one update.
    pub proofs_per_update: usize,
}

impl Default for SearchSettings {
    fn default() -> Self {
        SearchSettings {
            max_expanded: 1000,
            temperature: 1.0,
            greedy: 300,
            exploration: 1.5,
            passes: 3,
            proofs_per_update: 16,
        }
    }
}

impl SearchSettings {
    pub fn validate(&self) -> Result<()> {
        let temperatures = 0.001..=1000.0;
        require(&[
            (self.max_expanded > 0, "search.max_expanded", "at least 1"),
            (temperatures.contains(&self.temperature), "search.temperature", "from 0.001 to 1000"),
            (temperatures.contains(&self.exploration), "search.exploration", "from 0.001 to 1000"),
            ((1..=1000).contains(&self.passes), "search.passes", "from 1 to 1000"),
            (self.proofs_per_update > 0, "search.proofs_per_update", "at least 1"),
        ])
    }

    /// The trained search.
    pub fn best_first(&self) -> BestFirst {
        let mut search = BestFirst::within(self.max_expanded);
        search.temperature = self.temperature;
        search.greedy = self.greedy;
        search
    }

    /// The trained search with or without its greedy start, whichever does better on these goals, and its score: the
    /// share of the positive goals that it proves, as a mean over budgets on a logarithmic scale. With none it is NaN.
    pub fn choose(&self, goals: &dyn Goals, env: Settings, guide: &dyn Guide) -> Result<(Self, f64)> {
        let budget = (self.max_expanded as f64).ln_1p();
        let of_goal = |one: &Searched| one.proof.as_ref().map_or(0.0, |_| 1.0 - (one.expanded as f64).ln() / budget);
        let score = |settings: Self| -> Result<f64> {
            let all = search_all(goals, env, Some(guide), &[settings.best_first()], &AtomicBool::new(false))?;
            Ok(mean(all.iter().filter(|one| one.label).map(of_goal)))
        };

        let mut chosen = (*self, score(*self)?);
        if self.greedy > 0 {
            let patient = SearchSettings { greedy: 0, ..*self };
            let its_score = score(patient)?;
            if its_score > chosen.1 + GREEDY_MARGIN {
                chosen = (patient, its_score);
            }
        }
        Ok(chosen)
    }
}

/// A derivation, as the ordinal of each step.
pub(super) type Ordinals = Vec<u32>;

/// What came of searching one goal.
#[derive(Default)]
pub(super) struct Searched {
    pub label: bool,
    pub expanded: u64,
    pub proof: Option<Ordinals>,
}

/// Tries the searches in turn until one has a proof. One that reaches a limit has none.
fn search_one(posed: Posed, env: Settings, guide: Option<&dyn Guide>, searches: &[BestFirst]) -> Result<Searched> {
    let Posed { program, example } = posed;
    let mut policy = guide.map_or_else(|| Box::new(Uniform) as _, |guide| guide.policy(&program));
    let mut searcher = Searcher::new(program.clone(), env);
    let mut searched = Searched { label: example.label, ..Searched::default() };
    for search in searches {
        let found = match searcher.best_first(&example, &mut *policy, search) {
            Err(error) if error.is_limit() => continue,
            found => found?,
        };
        searched.expanded += found.expanded;
        searched.proof = found.derivations.first().map(|steps| steps.iter().map(|step| step.ordinal).collect());
        if found.complete || searched.proof.is_some() {
            break;
        }
    }
    Ok(searched)
}

/// Searches every goal, under the uniform policy if there is no guide.
pub(super) fn search_all(
    goals: &dyn Goals,
    env: Settings,
    guide: Option<&dyn Guide>,
    searches: &[BestFirst],
    stop: &AtomicBool,
) -> Result<Vec<Searched>> {
    let search = |at| check_stop(stop).and_then(|()| search_one(goals.pose(at), env, guide, searches));
    // All are collected first, so that which error is reported does not depend on the threads.
    let all: Vec<_> = (0..goals.count()).into_par_iter().with_max_len(4).map(search).collect();
    all.into_iter().collect()
}
