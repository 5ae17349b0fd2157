//! The device and the number of threads that suit a recipe.

use prooflog_experiment::{Recipe, Result};
use tch::Device;

use super::program_settings::{Architecture, Settings};
use crate::device::{DeviceChoice, free_cores};

/// What a recipe asks of libtorch.
#[derive(Clone, Copy, PartialEq)]
enum Tensors {
    /// It has none.
    None,
    /// They are so small that a copy to a GPU, or a second thread, would cost more than it saved.
    Small,
    /// Matrix products are most of its time.
    Large,
}

fn tensors(recipe: &Recipe) -> Result<Tensors> {
    super::validate(recipe)?;
    let settings = match recipe.trainer() {
        "kg" => return Ok(Tensors::None),
        "neural" => return Ok(Tensors::Large),
        trainer => recipe.settings::<Settings>()?.settled(trainer, false),
    };
    Ok(match settings.architecture {
        Some(Architecture::Rules) => Tensors::None,
        Some(Architecture::Embeddings) | None if settings.policy.is_wide() => Tensors::Large,
        _ => Tensors::Small,
    })
}

/// The device on which this recipe's policy will be. [`DeviceChoice::Auto`] takes a GPU only for neural predicates and
/// wide goal embeddings. Weights of rules are always on the CPU.
pub fn device_for(recipe: &Recipe, choice: DeviceChoice) -> Result<Device> {
    match (tensors(recipe)?, choice) {
        (Tensors::None | Tensors::Small, DeviceChoice::Auto) => Ok(Device::Cpu),
        (Tensors::None, _) => choice.resolve().map(|_| Device::Cpu),
        _ => choice.resolve(),
    }
}

/// How many threads this recipe should train on, up to `most`. One with large tensors takes only the cores that are
/// free now, since each of its many products waits for the slowest thread.
pub fn threads_for(recipe: &Recipe, most: usize) -> Result<usize> {
    Ok(if tensors(recipe)? == Tensors::Large { free_cores(most) } else { most })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_networks_and_wide_embeddings_are_worth_a_gpu() {
        for (name, setting, expected) in [
            ("kg", None, Tensors::None),
            ("rules-ppo", None, Tensors::None),
            ("family-ppo", None, Tensors::Small),
            ("theorems", None, Tensors::Small),
            ("slp", Some("policy.dimension=256"), Tensors::Small),
            ("ppo", Some("policy.dimension=128"), Tensors::Small),
            ("ppo", Some("policy.dimension=129"), Tensors::Large),
            ("mnist-addition", None, Tensors::Large),
        ] {
            let mut recipe = Recipe::load(name).unwrap();
            setting.inspect(|setting| recipe.set(setting).unwrap());
            assert!(tensors(&recipe).unwrap() == expected, "{name} {setting:?}");
        }
    }
}
