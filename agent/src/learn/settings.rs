//! The keys of a recipe whose trainer is `ppo` or `dp`.

use prooflog_datasets::ReadOptions;
use serde::{Deserialize, Serialize};

use crate::kg::{CombineSettings, EvaluationSettings, PriorSettings};
use crate::policy::PolicySettings;
use crate::{AdamStep, Result, require};

/// A recipe whose trainer is `ppo` or `dp`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// How many rounds of training: for PPO a rollout and its updates, for DP a pass over the queries.
    pub iterations: u32,
    /// Adam's learning rate.
    pub learning_rate: f64,
    /// Whether the rate, and PPO's entropy bonus, fall in a straight line to 0.
    pub anneal: bool,
    /// The gradient is scaled down to at most this norm.
    pub max_gradient_norm: f64,
    /// Whether a training query that is a fact is hidden from itself.
    pub hide_facts: bool,
    /// For a graph, the corruptions for each training fact.
    pub negatives: u32,
    /// The share of those that is drawn from what the rules derive, where they derive any. The rest are random.
    pub provable_negatives: f64,
    /// How often to measure on the validation split, which chooses the best weights.
    pub validate_every: u32,
    /// The most validation queries to use for that.
    pub validation_size: usize,
    /// The width of the beam that stands in for a goal graph that is too large.
    pub beam_width: usize,
    /// For a graph, the most facts that the rules may derive.
    pub max_derived: usize,
    /// How the data is read and split.
    pub data: ReadOptions,
    /// The decision process.
    pub env: prooflog_env::Settings,
    /// The shape of the policy.
    pub policy: PolicySettings,
    /// For the trainer `ppo`.
    pub ppo: PpoSettings,
    /// For the trainer `dp`.
    pub dp: DpSettings,
    /// For a graph, the embedding model.
    pub prior: PriorSettings,
    /// For a graph, how it is combined with the policy.
    pub combine: CombineSettings,
    /// For a graph, what `eval` measures.
    pub evaluation: EvaluationSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            iterations: 100,
            learning_rate: 3e-3,
            anneal: true,
            max_gradient_norm: 1.0,
            hide_facts: true,
            negatives: 1,
            provable_negatives: 0.0,
            validate_every: 10,
            validation_size: 4096,
            beam_width: 64,
            max_derived: 20_000_000,
            data: Default::default(),
            env: Default::default(),
            policy: Default::default(),
            ppo: Default::default(),
            dp: Default::default(),
            prior: Default::default(),
            combine: Default::default(),
            evaluation: Default::default(),
        }
    }
}

/// Proximal policy optimisation (Schulman et al., arXiv:1707.06347).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PpoSettings {
    /// The episodes of one rollout. Each is played to its end.
    pub episodes: usize,
    /// The passes over a rollout.
    pub epochs: u32,
    /// The updates in a pass.
    pub minibatches: usize,
    /// How far the ratio of new to old probability may move from 1 and still be rewarded.
    pub clip: f64,
    /// The weight of the entropy bonus.
    pub entropy: f64,
    /// The weight of the value network's squared error.
    pub value_weight: f64,
    /// The lambda of generalised advantage estimation. Gamma is 1.
    pub gae_lambda: f64,
}

impl Default for PpoSettings {
    fn default() -> Self {
        PpoSettings {
            episodes: 2048,
            epochs: 2,
            minibatches: 4,
            clip: 0.2,
            entropy: 0.2,
            value_weight: 0.5,
            gae_lambda: 0.95,
        }
    }
}

/// What exact training minimises, for a query with label `y` and success probability `p`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Loss {
    /// `(1 - 2y) p`, the paper's: minus the expected reward.
    Linear,
    /// `-y log p - (1 - y) log(1 - p)`.
    CrossEntropy,
}

impl Loss {
    /// The loss and its derivative by `log p`.
    pub(crate) fn of(self, label: bool, log_probability: f64) -> (f64, f64) {
        let (probability, failure) = (log_probability.exp(), (-log_probability.exp_m1()).max(1e-6));
        match (self, label) {
            (Loss::Linear, true) => (-probability, -probability),
            (Loss::Linear, false) => (probability, probability),
            (Loss::CrossEntropy, true) => (-log_probability, -1.0),
            (Loss::CrossEntropy, false) => (-failure.ln(), probability / failure),
        }
    }
}

/// Training by exact dynamic programming on goal graphs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DpSettings {
    /// The loss.
    pub loss: Loss,
    /// The queries of one update.
    pub batch_size: usize,
    /// The MiB of goal graphs to keep between passes. The others are built anew each time.
    pub cache_mb: usize,
}

impl Default for DpSettings {
    fn default() -> Self {
        DpSettings { loss: Loss::CrossEntropy, batch_size: 128, cache_mb: 512 }
    }
}

impl Settings {
    pub(super) fn validate(&self) -> Result<()> {
        let (ppo, share) = (&self.ppo, 0.0..=1.0);
        self.policy.validate()?;
        require(&[
            (self.learning_rate > 0.0 && self.learning_rate.is_finite(), "learning_rate", "above 0"),
            (self.max_gradient_norm > 0.0, "max_gradient_norm", "above 0"),
            (self.negatives <= 1000, "negatives", "at most 1000"),
            (share.contains(&self.provable_negatives), "provable_negatives", "from 0 to 1"),
            (self.validate_every > 0, "validate_every", "at least 1"),
            (self.beam_width > 0, "beam_width", "at least 1"),
            ((1..=1 << 18).contains(&ppo.episodes), "ppo.episodes", "from 1 to 262144"),
            (ppo.epochs > 0, "ppo.epochs", "at least 1"),
            ((1..=ppo.episodes).contains(&ppo.minibatches), "ppo.minibatches", "from 1 to ppo.episodes"),
            (ppo.clip > 0.0, "ppo.clip", "above 0"),
            (ppo.entropy >= 0.0, "ppo.entropy", "at least 0"),
            (ppo.value_weight >= 0.0, "ppo.value_weight", "at least 0"),
            (share.contains(&ppo.gae_lambda), "ppo.gae_lambda", "from 0 to 1"),
            (self.dp.batch_size > 0, "dp.batch_size", "at least 1"),
        ])
    }

    /// What is left of the learning rate and the entropy bonus at this iteration, counted from 0.
    pub(super) fn remaining(&self, iteration: u32) -> f64 {
        if self.anneal { 1.0 - f64::from(iteration) / f64::from(self.iterations) } else { 1.0 }
    }

    pub(super) fn adam(&self, iteration: u32) -> AdamStep {
        AdamStep {
            max_gradient_norm: self.max_gradient_norm,
            ..AdamStep::new(self.learning_rate * self.remaining(iteration))
        }
    }
}
