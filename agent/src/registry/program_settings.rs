//! The keys of a recipe whose trainer is `search`, `ppo`, `dp` or `reinforce`.

use prooflog_datasets::ReadOptions;
use prooflog_experiment::{Error, Result, require};
use prooflog_induction::mining;
use prooflog_ranking::{CombineSettings, EvaluationSettings, PriorSettings};
use serde::{Deserialize, Serialize};

use crate::algorithm::{DpSettings, PpoSettings, ReinforceSettings, Schedule, SearchSettings};
use crate::policy::AdamStep;
use crate::policy::embeddings::EmbeddingSettings;
use crate::policy::rules::RuleWeights;
use crate::policy::steps::StepSettings;
use crate::task::graph::GraphSettings;
use crate::task::queries::QuerySettings;

/// The learning rate of goal embeddings.
const EMBEDDING_RATE: f64 = 3e-3;

/// A kind of policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Architecture {
    /// The paper's goal embeddings, which `[policy]` shapes.
    Embeddings,
    /// A model over step features, which `[steps]` shapes.
    Steps,
    /// Weights over the rules of a graph.
    Rules,
}

/// A recipe whose trainer is `search`, `ppo`, `dp` or `reinforce`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The kind of policy. If none is named, [`Settings::settled`] chooses. A run that names none has goal embeddings.
    pub architecture: Option<Architecture>,
    /// How many rounds of training: a search of every goal, a rollout of PPO, or a pass of DP over the queries.
    pub iterations: u32,
    /// Adam's learning rate, if not the one that suits the policy.
    pub learning_rate: Option<f64>,
    /// Whether the rate, and PPO's entropy bonus, fall in a straight line to 0.
    pub anneal: bool,
    /// If given, the rate is halved after this many iterations with no lower loss, and the tenth halving ends training.
    pub patience: Option<u32>,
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
    /// The shape of goal embeddings.
    pub policy: EmbeddingSettings,
    /// The shape of a policy over step features.
    pub steps: Option<StepSettings>,
    /// Best-first search, and the trainer `search`.
    pub search: Option<SearchSettings>,
    /// For the trainer `ppo`.
    pub ppo: PpoSettings,
    /// For the trainers `dp` and `reinforce`.
    pub dp: DpSettings,
    /// For the trainer `reinforce`.
    pub reinforce: Option<ReinforceSettings>,
    /// For a graph, which rules are added to the given ones.
    pub mining: Option<mining::Settings>,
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
            architecture: None,
            iterations: 100,
            learning_rate: None,
            anneal: true,
            patience: None,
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
            steps: None,
            search: None,
            ppo: Default::default(),
            dp: Default::default(),
            reinforce: None,
            mining: None,
            prior: Default::default(),
            combine: Default::default(),
            evaluation: Default::default(),
        }
    }
}

impl Settings {
    pub fn validate(&self, trainer: &str) -> Result<()> {
        self.policy.validate()?;
        self.ppo.validate()?;
        self.prior.validate()?;
        self.reinforce.iter().try_for_each(ReinforceSettings::validate)?;
        self.steps.iter().try_for_each(StepSettings::validate)?;
        self.search.iter().try_for_each(SearchSettings::validate)?;
        self.mining.iter().try_for_each(mining::Settings::validate)?;
        require(&[
            (self.learning_rate.is_none_or(|rate| rate > 0.0 && rate.is_finite()), "learning_rate", "above 0"),
            (self.patience != Some(0), "patience", "at least 1"),
            (self.max_gradient_norm > 0.0, "max_gradient_norm", "above 0"),
            (self.negatives <= 1000, "negatives", "at most 1000"),
            ((0.0..=1.0).contains(&self.provable_negatives), "provable_negatives", "from 0 to 1"),
            (self.validate_every > 0, "validate_every", "at least 1"),
            (self.beam_width > 0, "beam_width", "at least 1"),
            (self.dp.batch_size > 0, "dp.batch_size", "at least 1"),
            (self.reinforce.is_none() || trainer == "reinforce", "reinforce", "given only to the trainer `reinforce`"),
        ])?;
        let has_graphs = matches!(trainer, "dp" | "reinforce") || self.env.lookahead;
        if trainer == "search" && self.env.lookahead {
            let reason = "`env.lookahead` needs each query's whole goal graph, which leaves nothing to search for";
            return Err(Error::Invalid(format!("{reason}; use the trainer `dp` or `ppo`")));
        }
        if self.architecture == Some(Architecture::Rules) {
            let reason = "for rule weights, which choose only among the rules that the facts let fire";
            require(&[
                (self.env.lookahead, "env.lookahead", &format!("true {reason}")),
                (self.env.rule_depth == Some(1), "env.rule_depth", &format!("1 {reason}")),
                (self.hide_facts, "hide_facts", &format!("true {reason}")),
            ])?;
        }
        if let Some(steps) = self.clone().settled(trainer, false).steps {
            if has_graphs && steps.features.history {
                let reason = "`steps.features.history` needs each derivation apart, and a goal graph joins them";
                return Err(Error::Invalid(format!("{reason}; use the trainer `search` or `ppo`")));
            }
            let unused = "left out unless `architecture` is \"embeddings\"";
            require(&[(self.policy == EmbeddingSettings::default(), "policy", unused)])?;
        }
        Ok(())
    }

    /// The same with every choice made, as a run keeps it. Step features are chosen for the trainer `search`, for a
    /// recipe with `[steps]`, and where goal embeddings that the recipe does not shape could not see whole queries.
    pub fn settled(mut self, trainer: &str, has_large_terms: bool) -> Self {
        let is_unshaped = self.policy == EmbeddingSettings::default();
        let prefers_steps = self.steps.is_some() || (is_unshaped && (trainer == "search" || has_large_terms));
        self.architecture = self.architecture.or(prefers_steps.then_some(Architecture::Steps));
        self.steps = (self.architecture == Some(Architecture::Steps)).then(|| self.steps.unwrap_or_default());
        if trainer == "search" || self.steps.is_some() {
            self.search.get_or_insert_default();
        }
        if self.architecture == Some(Architecture::Rules) {
            self.learning_rate.get_or_insert(RuleWeights::LEARNING_RATE);
            // Given rules need their measures even if none is mined.
            self.mining.get_or_insert_with(|| mining::Settings { max_length: 0, ..Default::default() });
        }
        self.learning_rate = Some(self.adam().learning_rate);
        self
    }

    /// An update at the peak learning rate.
    pub fn adam(&self) -> AdamStep {
        let suited = self.steps.as_ref().map_or(EMBEDDING_RATE, StepSettings::learning_rate);
        AdamStep { max_gradient_norm: self.max_gradient_norm, ..AdamStep::new(self.learning_rate.unwrap_or(suited)) }
    }

    pub fn schedule(&self) -> Schedule {
        let &Settings { iterations, anneal, patience, validate_every, .. } = self;
        Schedule { iterations, anneal, patience, validate_every }
    }

    pub fn query_task(&self) -> QuerySettings {
        QuerySettings { env: self.env, hide_facts: self.hide_facts, beam_width: self.beam_width }
    }

    pub fn graph_task(&self) -> GraphSettings {
        GraphSettings {
            env: self.env,
            hide_facts: self.hide_facts,
            beam_width: self.beam_width,
            negatives: self.negatives,
            provable_negatives: self.provable_negatives,
            max_derived: self.max_derived,
            prior: self.prior.clone(),
            combine: self.combine.clone(),
            evaluation: self.evaluation.clone(),
        }
    }
}
