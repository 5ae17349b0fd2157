//! The idx format of MNIST: two zero bytes, a type code, the number of axes, then big-endian sizes and values.

use super::Array;
use super::element::{ByteOrder, Element};

/// Decodes what follows the two zero bytes.
pub(super) fn decode(bytes: &[u8]) -> Result<Array, String> {
    const CUT_SHORT: &str = "the idx header is cut short";
    let (&[code, axes], rest) = bytes.split_first_chunk().ok_or(CUT_SHORT)?;
    let element = match code {
        0x08 => Element::Unsigned(1),
        0x09 => Element::Signed(1),
        0x0b => Element::Signed(2),
        0x0c => Element::Signed(4),
        0x0d => Element::F32,
        0x0e => Element::F64,
        _ => return Err(format!("{code:#04x} is not an idx type code")),
    };
    let (sizes, data) = rest.split_at_checked(4 * usize::from(axes)).ok_or(CUT_SHORT)?;
    let shape: Vec<usize> = sizes.as_chunks().0.iter().map(|&size| u32::from_be_bytes(size) as usize).collect();
    let values = element.decode(data, &shape, ByteOrder::Big)?;
    Array::new(shape, values)
}
