//! The `[networks]` of a recipe.

use prooflog_experiment::{Error, Result, require};
use serde::{Deserialize, Serialize};

use crate::inputs::Augment;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NetworkKind {
    Lenet,
    Cnn,
    #[default]
    Mlp,
    Torchscript,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkSettings {
    pub kind: NetworkKind,
    /// The TorchScript file, relative to the recipe.
    pub file: Option<String>,
    /// In place of the kind's own convolutions.
    pub convolutions: Option<Vec<Convolution>>,
    /// In place of the widths of the kind's own dense layers.
    pub hidden: Option<Vec<u16>>,
    /// Whether vectors of features are standardised. A run whose recipe does not say began before that was done.
    pub standardise: Option<bool>,
    pub augment: Augment,
}

/// A square convolution, then max-pooling, then ReLU.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Convolution {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    /// `bf16` on a CPU that has instructions for it, and `f32` elsewhere.
    Auto,
    F32,
    Bf16,
}

impl NetworkSettings {
    pub fn validate(&self, name: &str) -> Result<()> {
        let key = |key: &str| format!("{name}.{key}");
        let script = self.kind == NetworkKind::Torchscript;
        let layered = self.convolutions.is_some() || self.hidden.is_some();
        let empty = |layer: &Convolution| layer.channels == 0 || [layer.kernel, layer.stride, layer.pool].contains(&0);
        let Augment { rotate, scale, shear, shift, elastic, fade } = self.augment;
        let bounded = [rotate, scale, shear, shift, elastic].iter().all(|bound| (0.0..=1e4).contains(bound));
        if let Some(file) = self.file.as_ref().filter(|file| file.to_lowercase().ends_with(".pt2")) {
            let advice =
                "PyTorch has deprecated TorchScript, but only a module from torch.jit.save can be trained here";
            return Err(Error::Invalid(format!("{file} is a program from torch.export; {advice}")));
        }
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
