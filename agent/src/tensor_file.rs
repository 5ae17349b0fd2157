//! The safetensors files of a run.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use safetensors::tensor::{Dtype, SafeTensors, TensorView};
use tch::{Device, Kind, Tensor};

use crate::{Error, RUN_FORMAT, Result, Run};

/// Named `f32` tensors and a text note: the contents of one safetensors file of a run.
#[derive(Debug, Default)]
pub struct TensorFile {
    /// The tensors.
    pub tensors: BTreeMap<String, Tensor>,
    /// State that must change together with the tensors, such as the step reached.
    pub note: String,
    path: PathBuf,
}

impl TensorFile {
    /// Writes the file atomically.
    pub fn save(&self, run: &Run, name: &str) -> Result<()> {
        let failed = |error: safetensors::SafeTensorError| Error::run(&run.path().join(name), error.to_string());
        let mut buffers = Vec::new();
        for (name, tensor) in &self.tensors {
            let tensor = tensor.detach().to_device(Device::Cpu).to_kind(Kind::Float).contiguous();
            let mut bytes = vec![0; 4 * tensor.numel()];
            tensor.f_copy_data_u8(&mut bytes, tensor.numel())?;
            buffers.push((name, tensor.size().into_iter().map(|n| n as usize).collect::<Vec<_>>(), bytes));
        }
        let views =
            buffers.iter().map(|(name, shape, bytes)| Ok((*name, TensorView::new(Dtype::F32, shape.clone(), bytes)?)));
        let views: Vec<_> = views.collect::<Result<_, _>>().map_err(failed)?;
        // One key, since the order of several would vary between runs and with it the file's bytes.
        let metadata = HashMap::from([(format!("prooflog-{RUN_FORMAT}"), self.note.clone())]);
        run.write(name, &safetensors::serialize(views, Some(metadata)).map_err(failed)?)
    }

    /// Reads a file of the run onto the CPU.
    pub fn load(run: &Run, name: &str) -> Result<Self> {
        let (path, bytes) = (run.path().join(name), run.read(name)?);
        let damaged = |why: String| Error::run(&path, format!("this file is cut off or damaged: {why}"));
        let (_, header) = SafeTensors::read_metadata(&bytes).map_err(|error| damaged(error.to_string()))?;
        let note = header.metadata().as_ref().and_then(|keys| keys.get(&format!("prooflog-{RUN_FORMAT}")));
        let note = note.ok_or_else(|| damaged("it has no format version".into()))?.clone();
        let mut tensors = BTreeMap::new();
        for (name, view) in SafeTensors::deserialize(&bytes).map_err(|error| damaged(error.to_string()))?.iter() {
            if view.dtype() != Dtype::F32 {
                return Err(damaged(format!("{name} is not of 32-bit floats")));
            }
            let shape: Vec<_> = view.shape().iter().map(|&n| n as i64).collect();
            tensors.insert(name.into(), Tensor::f_from_data_size(view.data(), &shape, Kind::Float)?);
        }
        Ok(TensorFile { tensors, note, path })
    }

    /// Copies the tensor of this name into `target`, whose shape it must have.
    pub fn copy_into(&self, name: &str, target: &Tensor) -> Result<()> {
        let found = self.tensors.get(name).filter(|found| found.size() == target.size());
        let found = found
            .ok_or_else(|| Error::run(&self.path, format!("it has no tensor {name} of shape {:?}", target.size())))?;
        Ok(tch::no_grad(|| target.shallow_clone().f_copy_(found))?)
    }
}
