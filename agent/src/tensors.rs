//! Between libtorch's tensors and plain numbers.

use prooflog_experiment::{Array, Checkpoint, Result};
use tch::{Device, Kind, Tensor};

/// The values of a tensor of one dimension.
pub fn to_vec(tensor: &Tensor) -> Result<Vec<f64>> {
    Ok(Vec::try_from(&tensor.detach().to_device(Device::Cpu).to_kind(Kind::Double))?)
}

/// These values as a tensor of 32-bit floats.
pub fn floats(values: impl IntoIterator<Item = f64>, device: Device) -> Tensor {
    Tensor::from_slice(&values.into_iter().map(|value| value as f32).collect::<Vec<_>>()).to_device(device)
}

/// These values as a tensor that can index another.
pub fn indices(values: impl IntoIterator<Item = impl Into<i64>>, device: Device) -> Tensor {
    Tensor::from_slice(&values.into_iter().map(Into::into).collect::<Vec<i64>>()).to_device(device)
}

/// The values of a tensor of any shape, row by row.
pub fn flattened(tensor: &Tensor) -> Vec<f32> {
    let mut values = vec![0.0; tensor.numel()];
    if !values.is_empty() {
        let tensor = tensor.detach().to_device(Device::Cpu).to_kind(Kind::Float).contiguous();
        tensor.copy_data(&mut values, tensor.numel());
    }
    values
}

fn shape(tensor: &Tensor) -> Vec<usize> {
    tensor.size().into_iter().map(|length| length as usize).collect()
}

/// Adds a copy of a tensor to a checkpoint.
pub fn store(checkpoint: &mut Checkpoint, name: &str, tensor: &Tensor) {
    checkpoint.arrays.insert(name.into(), Array { shape: shape(tensor), values: flattened(tensor) });
}

/// Copies the array of this name into `target`, whose shape it must have.
pub fn restore(checkpoint: &Checkpoint, name: &str, target: &Tensor) -> Result<()> {
    let stored = Tensor::f_from_slice(checkpoint.values(name, &shape(target))?)?.f_view(&target.size()[..])?;
    Ok(tch::no_grad(|| target.shallow_clone().f_copy_(&stored))?)
}

/// The log of the sum of the exponentials of the `values` in each of `count` segments.
pub fn segment_log_sum(values: &Tensor, segments: &Tensor, count: i64) -> Tensor {
    let zeros = Tensor::zeros([count], (Kind::Float, values.device()));
    let highest = zeros.internal_scatter_reduce(0, segments, &values.detach(), "amax", false);
    let sums = zeros.index_add(0, segments, &(values - highest.index_select(0, segments)).exp());
    sums.clamp_min(1e-30).log() + highest
}
