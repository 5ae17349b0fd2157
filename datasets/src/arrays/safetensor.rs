//! One tensor of a safetensors file.

use safetensors::{Dtype, SafeTensors};

use super::Array;
use super::element::{ByteOrder, Element};

/// The format has no magic number: it starts with the length of a JSON object, and that object.
pub(super) fn matches(bytes: &[u8]) -> bool {
    bytes
        .split_first_chunk()
        .is_some_and(|(&length, rest)| u64::from_le_bytes(length) <= rest.len() as u64 && rest.starts_with(b"{"))
}

pub(super) fn decode(bytes: &[u8], name: Option<&str>) -> Result<Array, String> {
    let file = SafeTensors::deserialize(bytes).map_err(|error| format!("damaged safetensors file: {error}"))?;
    let mut names = file.names();
    names.sort_unstable();
    let name = match (name, names.as_slice()) {
        (Some(name), _) | (None, &[name]) => name,
        (None, _) => return Err(format!("it holds the tensors [{}]; choose one with `tensor`", names.join(", "))),
    };
    let tensor = file.tensor(name).map_err(|_| format!("no tensor `{name}` among [{}]", names.join(", ")))?;
    let element = match tensor.dtype() {
        Dtype::BOOL => Element::Bool,
        Dtype::U8 | Dtype::U16 | Dtype::U32 | Dtype::U64 => Element::Unsigned(tensor.dtype().bitsize() / 8),
        Dtype::I8 | Dtype::I16 | Dtype::I32 | Dtype::I64 => Element::Signed(tensor.dtype().bitsize() / 8),
        Dtype::F16 => Element::F16,
        Dtype::BF16 => Element::Bf16,
        Dtype::F32 => Element::F32,
        Dtype::F64 => Element::F64,
        other => return Err(format!("tensor `{name}` has the unsupported type {other:?}")),
    };
    let values = element.decode(tensor.data(), tensor.shape(), ByteOrder::Little)?;
    Array::new(tensor.shape().to_vec(), values)
}
