//! Choosing where tensors live, and how many threads work on them.

mod cuda;
mod load;

use std::str::FromStr;

use prooflog_datasets::Checksum;
use prooflog_experiment::{Error, Recipe, Result, Run, Training};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tch::{Cuda, Device};

pub(crate) use self::load::free_cores;

/// The version of libtorch that this build links.
pub const LIBTORCH_VERSION: &str = prooflog_libtorch::VERSION;

/// The device that the user asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DeviceChoice {
    /// The first CUDA device if there is one, and otherwise the CPU. [`device_for`](crate::device_for) also keeps small
    /// policies on the CPU.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// The CUDA device with this index.
    Cuda(usize),
}

impl FromStr for DeviceChoice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let cuda = text.strip_prefix("cuda:").and_then(|index| index.parse().ok()).map(DeviceChoice::Cuda);
        match text {
            "auto" => Ok(DeviceChoice::Auto),
            "cpu" => Ok(DeviceChoice::Cpu),
            "cuda" => Ok(DeviceChoice::Cuda(0)),
            _ => cuda.ok_or_else(|| Error::Invalid("expected auto, cpu, cuda or cuda:N".into())),
        }
    }
}

impl DeviceChoice {
    /// The device, or an error if CUDA was asked for and is not there.
    pub fn resolve(self) -> Result<Device> {
        match self {
            DeviceChoice::Auto => Ok(Device::cuda_if_available()),
            DeviceChoice::Cpu => Ok(Device::Cpu),
            DeviceChoice::Cuda(index) if index < Cuda::device_count() as usize => Ok(Device::Cuda(index)),
            DeviceChoice::Cuda(index) => Err(Error::Invalid(cuda::why_missing(index))),
        }
    }
}

/// The devices that this build can use here, as [`DeviceChoice`] reads them.
pub fn devices() -> Vec<String> {
    ["cpu".to_string()].into_iter().chain((0..Cuda::device_count()).map(|index| format!("cuda:{index}"))).collect()
}

/// A device as [`DeviceChoice`] reads it.
pub fn device_name(device: Device) -> String {
    match device {
        Device::Cuda(index) => format!("cuda:{index}"),
        other => format!("{other:?}").to_lowercase(),
    }
}

/// As [`Run::create`], with the training's device on record.
pub(crate) fn create_run<T: Serialize + DeserializeOwned>(
    training: &Training<Device>,
    recipe: &Recipe,
    settings: &T,
    data: &[Checksum],
) -> Result<Run> {
    Run::create_on(&device_name(training.device), training, recipe, settings, data)
}

/// Sets how many threads libtorch and the global rayon pool use. The pool is sized by the first call.
///
/// On Linux, libtorch's idle threads from then on sleep soon whenever other processes leave too few cores for them.
pub fn use_threads(threads: usize) {
    tch::set_num_threads(threads as i32);
    let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    load::give_way_when_crowded(threads);
}
