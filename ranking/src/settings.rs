//! The recipe of the trainer `kg`.

use prooflog_datasets::{Dataset, EntityId, ReadOptions, did_you_mean};
use prooflog_experiment::{Error, Result, require};
use prooflog_induction::mining::{self, Sampling};
use serde::{Deserialize, Serialize};

use crate::{
    ChainSettings, CombineSettings, ComplexSettings, ContextSettings, PolicySettings, PriorSettings, RerankerSettings,
};

/// Every table of a recipe whose trainer is `kg`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TrainerSettings {
    /// How the data is read and split.
    pub data: ReadOptions,
    /// Which of the other settings are chosen on the validation split.
    pub tuning: TuningSettings,
    /// Which rules are added to the given ones.
    pub mining: mining::Settings,
    /// How rules are mined and applied through hubs.
    pub sampling: Sampling,
    /// How the policy is trained.
    pub policy: PolicySettings,
    /// What else the policy sees.
    pub context: ContextSettings,
    /// The embedding model.
    pub prior: PriorSettings,
    /// How it is trained, if it is ComplEx.
    pub complex: ComplexSettings,
    /// How the policy and the prior are combined.
    pub combine: CombineSettings,
    /// How the best answers are ranked again.
    pub reranker: RerankerSettings,
    /// What `eval` measures.
    pub evaluation: EvaluationSettings,
    /// The chains of relations that it measures too.
    pub chains: ChainSettings,
}

impl TrainerSettings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> Result<()> {
        Settings::from(self.clone()).validate()?;
        self.tuning.validate()?;
        self.complex.validate()?;
        self.reranker.validate()
    }
}

/// The main tables of a recipe whose trainer is `kg`. Reading one passes over the others of [`TrainerSettings`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "TrainerSettings")]
pub struct Settings {
    /// How the data is read and split.
    pub data: ReadOptions,
    /// Which rules are added to the given ones.
    pub mining: mining::Settings,
    /// How the policy is trained.
    pub policy: PolicySettings,
    /// The embedding model.
    pub prior: PriorSettings,
    /// How the two are combined.
    pub combine: CombineSettings,
    /// What `eval` measures.
    pub evaluation: EvaluationSettings,
    /// The chains of relations that it measures too.
    pub chains: ChainSettings,
}

impl From<TrainerSettings> for Settings {
    fn from(TrainerSettings { data, mining, policy, prior, combine, evaluation, chains, .. }: TrainerSettings) -> Self {
        Self { data, mining, policy, prior, combine, evaluation, chains }
    }
}

impl Settings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> Result<()> {
        self.mining.validate()?;
        self.policy.validate()?;
        self.prior.validate()
    }
}

/// The `[evaluation]` table of a recipe.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct EvaluationSettings {
    /// The corruptions for each side where the user names no number; 0 is full ranking.
    pub negatives: usize,
    /// A domain of `domain2constants.txt`. If set, AUC-PR is measured too, with its members as the tails.
    pub domain: Option<String>,
}

impl EvaluationSettings {
    /// The members of the domain, if one is named. It is an error if the dataset lacks it.
    pub fn candidates<'a>(&self, dataset: &'a Dataset) -> Result<Option<&'a [EntityId]>> {
        let Some(name) = &self.domain else { return Ok(None) };
        let domain = dataset.domains.iter().find(|domain| domain.name == *name).ok_or_else(|| {
            let hint = did_you_mean(name, dataset.domains.iter().map(|domain| &*domain.name));
            Error::Invalid(format!(
                "`evaluation.domain` is `{name}`, which no line of domain2constants.txt names{hint}"
            ))
        })?;
        Ok(Some(&domain.entities))
    }
}

/// The keys that can be chosen.
const KEYS: [&str; 11] = [
    "prior.model",
    "prior.regularisation",
    "prior.dimension",
    "prior.epochs",
    "prior.negatives",
    "complex.relation_weight",
    "mining.max_length",
    "mining.constants",
    "policy.queries",
    "combine.queries",
    "reranker.queries",
];

/// The `[tuning]` table of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TuningSettings {
    /// The keys whose values are chosen, starting from the recipe's. One that the caller overrides is left alone.
    pub choose: Vec<String>,
    /// About how long the whole of training may take on one core, if anything is chosen.
    pub minutes: f64,
}

impl Default for TuningSettings {
    fn default() -> Self {
        Self { choose: Vec::new(), minutes: 3.0 }
    }
}

impl TuningSettings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> Result<()> {
        let keys = format!("a list of some of {}", KEYS.join(", "));
        require(&[
            (self.choose.iter().all(|key| KEYS.contains(&key.as_str())), "tuning.choose", &keys),
            (self.minutes > 0.0 && self.minutes.is_finite(), "tuning.minutes", "above 0"),
        ])
    }
}
