//! Numeric arrays whose rows terms can refer to: idx, npy and safetensors files, gzipped or not.

mod element;
mod idx;
mod npy;
mod safetensor;

use std::path::Path;

use element::Values;

use crate::{Error, Reader};

impl Reader {
    /// Reads an array, telling its format by its contents. `tensor` picks one of the tensors of a safetensors
    /// file, and may be left out if there is only one.
    pub fn array(&mut self, path: impl AsRef<Path>, tensor: Option<&str>) -> crate::Result<Array> {
        Array::decode(&self.bytes(&path)?, tensor).map_err(|cause| Error::invalid(path, cause))
    }
}

/// An array of numbers, seen as rows along its first axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    shape: Vec<usize>,
    values: Values,
}

impl Array {
    fn decode(bytes: &[u8], tensor: Option<&str>) -> Result<Self, String> {
        if safetensor::matches(bytes) {
            return safetensor::decode(bytes, tensor);
        }
        if let Some(name) = tensor {
            return Err(format!("tensor `{name}` was asked for, but this is not a whole safetensors file"));
        }
        match bytes {
            [] => Err("the file is empty".into()),
            [0x93, b'N', b'U', b'M', b'P', b'Y', rest @ ..] => npy::decode(rest),
            [0, 0, rest @ ..] => idx::decode(rest),
            [b'P', b'K', ..] => Err("this is a zip archive (npz or torch.save); save one array with numpy.save".into()),
            _ => Err("not an idx, npy or whole safetensors file".into()),
        }
    }

    fn new(shape: Vec<usize>, values: Values) -> Result<Self, String> {
        if shape.is_empty() || shape.contains(&0) {
            return Err(format!("an array of shape {shape:?} has no rows of values"));
        }
        let array = Self { shape, values };
        if let Values::Floats(floats) = &array.values
            && let Some(at) = floats.iter().position(|value| !value.is_finite())
        {
            return Err(format!(
                "row {} holds {}, which is not a finite 32-bit float",
                at / array.row_len(),
                floats[at]
            ));
        }
        Ok(array)
    }

    /// The number of rows, which is at least 1.
    pub fn rows(&self) -> usize {
        self.shape[0]
    }

    /// The shape of one row; empty for an array of one axis.
    pub fn row_shape(&self) -> &[usize] {
        &self.shape[1..]
    }

    /// The number of values in one row.
    pub fn row_len(&self) -> usize {
        self.row_shape().iter().product()
    }

    /// Appends a row to `out` as a network reads it: unsigned bytes are divided by 255, other numbers kept.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn append_row(&self, row: usize, out: &mut Vec<f32>) {
        let range = row * self.row_len()..(row + 1) * self.row_len();
        match &self.values {
            Values::Bytes(bytes) => out.extend(bytes[range].iter().map(|&byte| f32::from(byte) / 255.0)),
            Values::Integers(integers) => out.extend(integers[range].iter().map(|&integer| integer as f32)),
            Values::Floats(floats) => out.extend_from_slice(&floats[range]),
        }
    }

    /// The array as labels, if each row is one whole number.
    pub fn labels(&self) -> Option<Vec<i64>> {
        match &self.values {
            _ if self.row_len() != 1 => None,
            Values::Bytes(bytes) => Some(bytes.iter().map(|&byte| byte.into()).collect()),
            Values::Integers(integers) => Some(integers.clone()),
            Values::Floats(floats) => floats.iter().map(|&x| (x.fract() == 0.0).then_some(x as i64)).collect(),
        }
    }
}
