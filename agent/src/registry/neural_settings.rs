//! The keys of a recipe whose trainer is `neural`.

use std::collections::BTreeMap;

use prooflog_datasets::ReadOptions;
use prooflog_env::Inference;
use prooflog_experiment::{Error, Result, require};
use serde::{Deserialize, Serialize};

use crate::algorithm::{EpochSettings, Likelihood, PpoSettings, ReinforceSettings, RestartSettings, Schedule};
use crate::inputs::{Augment, RowSettings};
use crate::loss::Loss;
use crate::policy::embeddings::EmbeddingSettings;
use crate::policy::neural::{NetworkSettings, Optimiser, Precision, ROW_ENCODER};
use crate::task::arrays::SplitSettings;

/// Everything that a recipe says.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Prolog files, relative to the recipe.
    pub program: Vec<String>,
    /// Each becomes a fact `parameter(Name, Value)`.
    pub parameters: BTreeMap<String, toml::Value>,
    /// Arrays by name: the term `name(7)` is row 7.
    pub rows: BTreeMap<String, RowSettings>,
    pub queries: SplitSettings,
    pub networks: BTreeMap<String, NetworkSettings>,
    /// Learns the choices between clauses. Without it they follow the clause weights.
    pub policy: Option<EmbeddingSettings>,
    /// Embeds each row in a goal for the policy.
    pub row_encoder: Option<NetworkSettings>,
    pub training: TrainingSettings,
    pub reinforce: ReinforceSettings,
    /// For the method `ppo`.
    pub ppo: Option<PpoSettings>,
    pub restart: RestartSettings,
    pub env: EnvSettings,
    pub data: ReadOptions,
}

/// The rules of the decision process, with defaults of their own: lookahead, and room for long derivations.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "toml::Table")]
pub struct EnvSettings(pub prooflog_env::Settings);

impl Default for EnvSettings {
    fn default() -> Self {
        EnvSettings(prooflog_env::Settings::for_networks())
    }
}

impl TryFrom<toml::Table> for EnvSettings {
    type Error = toml::de::Error;

    fn try_from(mut given: toml::Table) -> Result<Self, Self::Error> {
        let EnvSettings(defaults) = Self::default();
        given.entry("lookahead").or_insert(defaults.lookahead.into());
        given.entry("max_depth").or_insert(defaults.max_depth.into());
        given.try_into().map(EnvSettings)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Dp,
    Reinforce,
    Ppo,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TrainingSettings {
    pub method: Method,
    pub loss: Loss,
    /// Passes over the queries, or for PPO rollouts.
    pub epochs: u32,
    /// About how many network calls a step makes. A query is never split.
    pub batch: u32,
    /// Adam's peak rate.
    pub learning_rate: f64,
    /// Muon's peak rate, for the hidden layers of built-in networks. At 0, Adam trains them too.
    pub muon_rate: f64,
    pub weight_decay: f64,
    /// If not 0, the backward pass takes a weighted sample of the calls, this many times their effective number.
    pub backward_sample: f64,
    pub precision: Precision,
    /// In epochs. The last is always validated.
    pub validate_every: u32,
    /// The most MiB that the goal graphs of one split may take.
    pub graphs_mb: usize,
    /// If the queries by themselves say something of only a few calls, the updates on those before the first epoch. A run
    /// whose recipe does not say began before that was done.
    pub hint_steps: Option<u32>,
    pub inference: Inference,
    /// The probability above which a query counts as holding. Without it, that is 1/2 under weights and otherwise 0.
    pub threshold: Option<f64>,
}

impl Default for TrainingSettings {
    fn default() -> Self {
        TrainingSettings {
            method: Method::Dp,
            loss: Loss::CrossEntropy,
            epochs: 10,
            batch: 128,
            learning_rate: 0.003,
            muon_rate: 0.0,
            weight_decay: 0.0,
            backward_sample: 0.0,
            precision: Precision::Auto,
            validate_every: 1,
            graphs_mb: 4096,
            hint_steps: None,
            inference: Inference::Auto,
            threshold: None,
        }
    }
}

impl TrainingSettings {
    pub fn optimiser(&self) -> Optimiser {
        let &TrainingSettings { learning_rate, muon_rate, weight_decay, backward_sample, precision, .. } = self;
        Optimiser { learning_rate, muon_rate, weight_decay, backward_sample, precision }
    }
}

impl Settings {
    /// Each network's name and settings, the row encoder last.
    fn all_networks(&self) -> impl Iterator<Item = (&str, &NetworkSettings)> {
        let declared = self.networks.iter().map(|(name, network)| (name.as_str(), network));
        declared.chain(self.row_encoder.iter().map(|network| (ROW_ENCODER, network)))
    }

    /// The name and the file of each network that is a TorchScript module.
    pub fn module_files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.all_networks().filter_map(|(name, network)| Some((name, network.file.as_deref()?)))
    }

    /// Whether charts can serve: rollouts need a goal graph, and embeddings read whole goals.
    fn allows_tabling(&self) -> bool {
        self.training.method == Method::Dp && self.policy.is_none_or(|policy| policy.classical)
    }

    /// How the derivations of a query are summed in training.
    pub fn inference(&self) -> Inference {
        if self.allows_tabling() { self.training.inference } else { Inference::Graph }
    }

    pub fn epochs(&self) -> EpochSettings {
        let TrainingSettings { method, loss, epochs, batch, validate_every, .. } = self.training;
        let likelihood = Likelihood { loss, rollouts: (method == Method::Reinforce).then_some(self.reinforce) };
        let hint_steps = self.training.hint_steps.unwrap_or(0);
        EpochSettings { epochs, calls: batch, validate_every, hint_steps, likelihood, restart: self.restart }
    }

    pub fn ppo_schedule(&self) -> Schedule {
        let TrainingSettings { epochs, validate_every, .. } = self.training;
        Schedule { iterations: epochs, anneal: true, patience: None, validate_every }
    }

    /// Refuses values that have the right type and no meaning.
    pub fn validate(&self) -> Result<()> {
        let Settings { training, restart, .. } = self;
        let count = |count: u32, key| (count > 0, key, "at least 1");
        let size = |value: f64, key| ((0.0..=1e6).contains(&value), key, "between 0 and 1e6");
        let embeds = self.policy.is_some_and(|policy| policy.dimension > 0 && !policy.classical);
        require(&[
            (!self.program.is_empty(), "program", "a list of at least one Prolog file"),
            (!self.networks.is_empty() || self.policy.is_some(), "networks", "given, or there is nothing to train"),
            (!self.networks.contains_key(ROW_ENCODER), "networks", "without the name `row_encoder`"),
            (embeds || self.row_encoder.is_none(), ROW_ENCODER, "given only beside a [policy] with embeddings"),
            count(self.queries.split[0], "queries.split[0]"),
            count(training.batch, "training.batch"),
            count(training.validate_every, "training.validate_every"),
            count(restart.after, "restart.after"),
            size(training.learning_rate, "training.learning_rate"),
            size(training.muon_rate, "training.muon_rate"),
            size(training.weight_decay, "training.weight_decay"),
            size(training.backward_sample, "training.backward_sample"),
            size(restart.above, "restart.above"),
            (
                training.threshold.is_none_or(|p| (0.0..1.0).contains(&p)),
                "training.threshold",
                "at least 0 and below 1",
            ),
            (
                training.inference != Inference::Tables || self.allows_tabling(),
                "training.inference",
                "\"auto\" or \"graph\" unless the method is \"dp\" and any [policy] is classical",
            ),
            (self.ppo.is_none() || training.method == Method::Ppo, "ppo", "given only if training.method is \"ppo\""),
        ])?;
        self.reinforce.validate()?;
        self.all_networks().try_for_each(|(name, network)| network.validate(name))?;
        if training.method == Method::Ppo { self.validate_for_ppo() } else { Ok(()) }
    }

    fn validate_for_ppo(&self) -> Result<()> {
        self.ppo.unwrap_or_default().validate()?;
        let reason = if self.all_networks().any(|(_, network)| network.augment != Augment::default()) {
            "`augment` changes an input each time that it is read, which would corrupt the ratio of new to old probability"
        } else if self.restart.attempts > 0 {
            "`restart.attempts` judges a start by its likelihood, which episodes do not give; set it to 0"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(format!("training.method cannot be \"ppo\" here: {reason}")))
    }
}
