//! The keys of a recipe whose trainer is `neural`.

use std::collections::BTreeMap;

use prooflog_datasets::ReadOptions;
use serde::{Deserialize, Serialize};

use super::chooser::ROW_ENCODER;
use crate::learn::settings::Loss;
use crate::policy::PolicySettings;
use crate::{Result, require};

/// Everything that a recipe says.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// Prolog files, relative to the recipe.
    pub program: Vec<String>,
    /// Each becomes a fact `parameter(Name, Value)`.
    pub parameters: BTreeMap<String, toml::Value>,
    /// Arrays by name: the term `name(7)` is row 7.
    pub rows: BTreeMap<String, RowSettings>,
    pub queries: QuerySettings,
    pub networks: BTreeMap<String, NetworkSettings>,
    /// Learns the choices between clauses. Without it they follow the clause weights.
    pub policy: Option<PolicySettings>,
    /// Embeds each row in a goal for the policy.
    pub row_encoder: Option<NetworkSettings>,
    pub training: TrainingSettings,
    pub reinforce: ReinforceSettings,
    pub restart: RestartSettings,
    pub env: EnvSettings,
    pub data: ReadOptions,
}

/// The rules of the decision process, with defaults of their own: lookahead, and room for long derivations.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "toml::Table")]
pub(crate) struct EnvSettings(pub prooflog_env::Settings);

impl Default for EnvSettings {
    fn default() -> Self {
        EnvSettings(prooflog_env::Settings { lookahead: true, max_depth: 1_000_000, ..Default::default() })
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

/// An array file, relative to the data folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RowSettings {
    pub file: String,
    /// Which tensor of a safetensors file.
    pub tensor: Option<String>,
    /// A file with one whole number for each row.
    pub labels: Option<String>,
    pub labels_tensor: Option<String>,
}

/// Each split is a file of labelled queries, or the name of an array whose rows `example/4` turns into queries.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct QuerySettings {
    pub train: String,
    pub valid: Option<String>,
    pub test: Option<String>,
    /// With no `valid`, `train` is cut in this ratio and its end is held out.
    pub split: [u32; 2],
}

impl Default for QuerySettings {
    fn default() -> Self {
        QuerySettings { train: "train".into(), valid: None, test: None, split: [5, 1] }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum NetworkKind {
    Lenet,
    Cnn,
    #[default]
    Mlp,
    Torchscript,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NetworkSettings {
    pub kind: NetworkKind,
    /// The TorchScript file, relative to the recipe.
    pub file: Option<String>,
    /// In place of the kind's own convolutions.
    pub convolutions: Option<Vec<Convolution>>,
    /// In place of the widths of the kind's own dense layers.
    pub hidden: Option<Vec<u16>>,
    pub augment: Augment,
}

/// A square convolution, then max-pooling, then ReLU.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Convolution {
    pub channels: u16,
    pub kernel: u8,
    pub stride: u8,
    pub padding: u8,
    pub pool: u8,
}

impl Default for Convolution {
    fn default() -> Self {
        Convolution { channels: 32, kernel: 3, stride: 1, padding: 0, pool: 1 }
    }
}

/// Bounds on the random warp of a training image, each drawn uniformly in both directions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Augment {
    /// In degrees.
    pub rotate: f64,
    /// As a share of the size, for each axis.
    pub scale: f64,
    pub shear: f64,
    /// In pixels.
    pub shift: f64,
    /// In pixels, for each point of a coarse grid.
    pub elastic: f64,
    /// The share of every bound that is gone by the end of training.
    pub fade: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Method {
    Dp,
    Reinforce,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Precision {
    /// `bf16` on a CPU that has instructions for it, and `f32` elsewhere.
    Auto,
    F32,
    Bf16,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TrainingSettings {
    pub method: Method,
    pub loss: Loss,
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
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Importance {
    /// One weight for each step; rollouts that meet in a goal share what follows it.
    Step,
    /// One weight for each whole rollout, as in the paper.
    Rollout,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ReinforceSettings {
    /// For each query.
    pub rollouts: u16,
    /// Rollouts follow the probabilities raised to the power 1 / temperature.
    pub temperature: f64,
    pub importance: Importance,
}

impl Default for ReinforceSettings {
    fn default() -> Self {
        ReinforceSettings { rollouts: 128, temperature: 3.0, importance: Importance::Step }
    }
}

/// When to give up on a start and draw new weights.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RestartSettings {
    /// The most starts to try. At 0, none is judged.
    pub attempts: u32,
    /// The step at which a start is judged.
    pub after: u32,
    /// It is stuck if its cross-entropy is above this share of that of uniform outputs.
    pub above: f64,
}

impl Default for RestartSettings {
    fn default() -> Self {
        RestartSettings { attempts: 0, after: 100, above: 0.3 }
    }
}

impl Settings {
    /// Each network's name and settings, the row encoder last.
    pub fn all_networks(&self) -> impl Iterator<Item = (&str, &NetworkSettings)> {
        let declared = self.networks.iter().map(|(name, network)| (name.as_str(), network));
        declared.chain(self.row_encoder.iter().map(|network| (ROW_ENCODER, network)))
    }

    /// Refuses values that have the right type and no meaning.
    pub fn check(&self) -> Result<()> {
        let Settings { training, reinforce, restart, .. } = self;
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
            count(reinforce.rollouts.into(), "reinforce.rollouts"),
            count(restart.after, "restart.after"),
            size(training.learning_rate, "training.learning_rate"),
            size(training.muon_rate, "training.muon_rate"),
            size(training.weight_decay, "training.weight_decay"),
            size(training.backward_sample, "training.backward_sample"),
            size(restart.above, "restart.above"),
            ((0.1..=1e6).contains(&reinforce.temperature), "reinforce.temperature", "between 0.1 and 1e6"),
        ])?;
        self.all_networks().try_for_each(|(name, network)| network.check(name))
    }
}

impl NetworkSettings {
    fn check(&self, name: &str) -> Result<()> {
        let key = |key: &str| format!("{name}.{key}");
        let script = self.kind == NetworkKind::Torchscript;
        let layered = self.convolutions.is_some() || self.hidden.is_some();
        let empty = |layer: &Convolution| layer.channels == 0 || [layer.kernel, layer.stride, layer.pool].contains(&0);
        let Augment { rotate, scale, shear, shift, elastic, fade } = self.augment;
        let bounded = [rotate, scale, shear, shift, elastic].iter().all(|bound| (0.0..=1e4).contains(bound));
        require(&[
            (script == self.file.is_some(), &key("file"), "given if, and only if, the kind is \"torchscript\""),
            (!(script && layered), &key("kind"), "a built-in one for `convolutions` or `hidden` to apply"),
            (!self.hidden.iter().flatten().any(|&width| width == 0), &key("hidden"), "widths of at least 1"),
            (!self.convolutions.iter().flatten().any(empty), &key("convolutions"), "above 0 in all but `padding`"),
            (bounded, &key("augment"), "bounds between 0 and 10000"),
            ((0.0..=1.0).contains(&fade), &key("augment.fade"), "between 0 and 1"),
        ])
    }
}
