//! Numeric arrays whose rows terms can refer to: idx, npy and safetensors files, gzipped or not, folders of images
//! and tables of features.

mod element;
mod features;
mod idx;
mod images;
mod npy;
mod picture;
mod safetensor;

use std::path::Path;

use element::Values;
pub use features::{FeatureColumns, Features};
pub use images::ImageShape;

use crate::format::stem_and_extension;
use crate::{Error, Names, Reader};

impl Reader {
    /// Reads an array, telling its format by its contents. `tensor` picks one of the tensors of a safetensors
    /// file, and may be left out if there is only one.
    ///
    /// A folder or an image is read as by [`Reader::images`], and a `.csv` or `.tsv` file as by [`Reader::features`],
    /// each with its defaults.
    pub fn array(&mut self, path: impl AsRef<Path>, tensor: Option<&str>) -> crate::Result<Array> {
        let path = path.as_ref();
        if tensor.is_none() && (path.is_dir() || images::is_image(path)) {
            return self.images(path, &ImageShape::default());
        }
        if tensor.is_none() && matches!(&*stem_and_extension(path).1, "csv" | "tsv") {
            return Ok(self.features(path, &FeatureColumns::default())?.array);
        }
        Array::decode(&self.bytes(path)?, tensor).map_err(|cause| Error::invalid(path, cause))
    }
}

/// The names of an array's rows, in order.
#[derive(Clone, Debug, Default)]
struct RowNames(Names<u32>);

impl RowNames {
    /// Names the next row, and tells whether the name was free.
    fn push(&mut self, name: &str) -> bool {
        let next = self.0.len();
        self.0.intern(name) as usize == next
    }
}

impl PartialEq for RowNames {
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().eq(other.0.iter())
    }
}

/// An array of numbers, seen as rows along its first axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    shape: Vec<usize>,
    values: Values,
    names: Option<RowNames>,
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
        let array = Self { shape, values, names: None };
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

    /// The name of each row, if rows have names: an image's file, or what a table's column of names says.
    pub fn row_names(&self) -> Option<impl ExactSizeIterator<Item = &str> + Clone> {
        self.names.as_ref().map(|names| names.0.iter())
    }

    /// The row that has this name.
    pub fn row_named(&self, name: &str) -> Option<usize> {
        Some(self.names.as_ref()?.0.get(name)? as usize)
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
