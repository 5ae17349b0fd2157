//! The recipe of the trainer `kg`.

use prooflog_datasets::ReadOptions;
use prooflog_experiment::Result;
use prooflog_induction::mining::{self, Sampling};
use serde::{Deserialize, Serialize};

use crate::{
    ChainSettings, CombineSettings, ComplexSettings, ContextSettings, EvaluationSettings, PolicySettings,
    PriorSettings, RerankerSettings, TuningSettings,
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
