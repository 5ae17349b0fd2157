//! The safetensors files of a run.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use safetensors::SafeTensorError;
use safetensors::tensor::{Dtype, SafeTensors, TensorView};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, RUN_FORMAT, Result, Run};

/// A tensor of 32-bit floats as plain data.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The values, with the last axis running fastest.
    pub values: Vec<f32>,
}

impl From<&[f32]> for Array {
    fn from(values: &[f32]) -> Self {
        Array { shape: vec![values.len()], values: values.into() }
    }
}

/// Named arrays, with a note of whatever must change together with them, such as the step reached. They are one
/// file, so that no crash can part them.
#[derive(Clone, Debug, Default)]
pub struct Checkpoint {
    /// Weights and the optimiser's state, by name.
    pub arrays: BTreeMap<String, Array>,
    note: String,
    /// The file that it was loaded from.
    path: PathBuf,
}

/// The one key of the file's metadata. The order of several would vary between runs, and with it the file's bytes.
fn note_key() -> String {
    format!("prooflog-{RUN_FORMAT}")
}

impl Checkpoint {
    /// The same arrays with this note.
    pub fn with_note(self, note: &impl Serialize) -> Result<Self> {
        let note = serde_json::to_string(note).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(Checkpoint { note, ..self })
    }

    /// What [`Checkpoint::with_note`] was given.
    pub fn note<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_str(&self.note).map_err(|error| self.error(format!("this file is damaged: {error}")))
    }

    /// The values of the array of this name, which must have this shape.
    pub fn values(&self, name: &str, shape: &[usize]) -> Result<&[f32]> {
        match self.arrays.get(name) {
            Some(array) if array.shape == shape => Ok(&array.values),
            _ => Err(self.error(format!(
                "it has no tensor `{name}` of shape {shape:?}, so it does not fit the run's facts, rules and recipe; \
                 were they edited?"
            ))),
        }
    }

    /// Whether every value is a finite number.
    pub fn is_finite(&self) -> bool {
        // Unlike `all`, the fold has no early exit, and so is vectorised.
        let is_finite = |array: &Array| array.values.iter().fold(true, |finite, value| finite & value.is_finite());
        self.arrays.values().all(is_finite)
    }

    /// Replaces a file of the run in one step.
    pub fn save(&self, run: &Run, name: &str) -> Result<()> {
        let failed = |error: SafeTensorError| Error::run(&run.path().join(name), error.to_string());
        let to_bytes = |array: &Array| array.values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let buffers: Vec<Vec<u8>> = self.arrays.values().map(to_bytes).collect();
        let mut views = Vec::new();
        for ((name, array), bytes) in self.arrays.iter().zip(&buffers) {
            views.push((name, TensorView::new(Dtype::F32, array.shape.clone(), bytes).map_err(failed)?));
        }
        let metadata = HashMap::from([(note_key(), self.note.clone())]);
        run.write(name, &safetensors::serialize(views, Some(metadata)).map_err(failed)?)
    }

    /// Reads a file of the run.
    pub fn load(run: &Run, name: &str) -> Result<Self> {
        let path = run.path().join(name);
        let bytes = run.read(name)?;
        let damaged = |why: String| Error::run(&path, format!("this file is cut off or damaged: {why}"));
        let (_, header) = SafeTensors::read_metadata(&bytes).map_err(|error| damaged(error.to_string()))?;
        let note = header.metadata().as_ref().and_then(|keys| keys.get(&note_key()));
        let note = note.ok_or_else(|| damaged("it has no format version".into()))?.clone();

        let mut arrays = BTreeMap::new();
        for (name, view) in SafeTensors::deserialize(&bytes).map_err(|error| damaged(error.to_string()))?.iter() {
            if view.dtype() != Dtype::F32 {
                return Err(damaged(format!("{name} is not of 32-bit floats")));
            }
            let values = view.data().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
            arrays.insert(name.into(), Array { shape: view.shape().into(), values });
        }
        Ok(Checkpoint { arrays, note, path })
    }

    fn error(&self, message: String) -> Error {
        Error::run(&self.path, message)
    }
}
