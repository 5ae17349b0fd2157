//! NumPy's npy format, versions 1 to 3: a header that is a Python dictionary, then the values.

use super::Array;
use super::element::{ByteOrder, Element, Values};

/// Decodes what follows the magic string.
pub(super) fn decode(bytes: &[u8]) -> Result<Array, String> {
    const CUT_SHORT: &str = "the npy header is cut short";
    let (length, rest) = match *bytes {
        [1, _, a, b, ref rest @ ..] => (usize::from(u16::from_le_bytes([a, b])), rest),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]) as usize, rest),
        [major @ (0 | 4..), ..] => return Err(format!("npy version {major} is not supported; 1 to 3 are")),
        _ => return Err(CUT_SHORT.into()),
    };
    let (header, data) = rest.split_at_checked(length).ok_or(CUT_SHORT)?;
    let header = String::from_utf8_lossy(header).replace('"', "'");
    let (element, order) = element(field(&header, "descr")?)?;
    let shape = shape(field(&header, "shape")?).ok_or("the shape in the npy header is not a tuple of sizes")?;
    let mut values = element.decode(data, &shape, order)?;
    if field(&header, "fortran_order")?.starts_with("True") && !data.is_empty() {
        values = match values {
            Values::Bytes(values) => Values::Bytes(to_row_major(&values, &shape)),
            Values::Integers(values) => Values::Integers(to_row_major(&values, &shape)),
            Values::Floats(values) => Values::Floats(to_row_major(&values, &shape)),
        };
    }
    Array::new(shape, values)
}

/// The header from the value of `key` on.
fn field<'a>(header: &'a str, key: &str) -> Result<&'a str, String> {
    let value = header.split_once(&format!("'{key}'")).and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
    value.map(str::trim_start).ok_or_else(|| format!("the npy header has no `{key}`"))
}

fn element(field: &str) -> Result<(Element, ByteOrder), String> {
    let quoted = field.strip_prefix('\'').and_then(|rest| rest.split_once('\''));
    let (name, _) = quoted.ok_or("structured arrays are not supported; save a plain array of numbers")?;
    let element = match name.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
        b"b1" => Element::Bool,
        [b'u', width @ (b'1' | b'2' | b'4' | b'8')] => Element::Unsigned(usize::from(width - b'0')),
        [b'i', width @ (b'1' | b'2' | b'4' | b'8')] => Element::Signed(usize::from(width - b'0')),
        b"f2" => Element::F16,
        b"f4" => Element::F32,
        b"f8" => Element::F64,
        _ => return Err(format!("dtype `{name}` is not supported; save booleans, integers or floats")),
    };
    Ok((element, if name.starts_with('>') { ByteOrder::Big } else { ByteOrder::Little }))
}

fn shape(field: &str) -> Option<Vec<usize>> {
    let (sizes, _) = field.strip_prefix('(')?.split_once(')')?;
    // Python 2 wrote long integers with an `L`.
    let sizes = sizes.split(',').map(|size| size.trim().trim_end_matches('L'));
    sizes.filter(|size| !size.is_empty()).map(|size| size.parse().ok()).collect()
}

fn to_row_major<T: Copy>(column_major: &[T], shape: &[usize]) -> Vec<T> {
    let source = |mut index: usize| {
        shape.iter().rev().fold(0, |offset, &size| {
            let coordinate = index % size;
            index /= size;
            offset * size + coordinate
        })
    };
    (0..column_major.len()).map(|index| column_major[source(index)]).collect()
}
