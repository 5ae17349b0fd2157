//! The number types that array files store, and their decoding.

/// The values of an array in row-major order. Bytes stay bytes: images take a quarter of the memory that way.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Values {
    Bytes(Vec<u8>),
    Integers(Vec<i64>),
    Floats(Vec<f32>),
}

/// A stored number type. Integers carry their width in bytes, from 1 to 8.
#[derive(Clone, Copy, Debug)]
pub(super) enum Element {
    Bool,
    Unsigned(usize),
    Signed(usize),
    F16,
    Bf16,
    F32,
    F64,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum ByteOrder {
    Little,
    Big,
}

impl Element {
    fn width(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Unsigned(width) | Self::Signed(width) => width,
            Self::F16 | Self::Bf16 => 2,
            Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// Decodes `data`, which has to hold exactly the values of `shape`.
    pub(super) fn decode(self, data: &[u8], shape: &[usize], order: ByteOrder) -> Result<Values, String> {
        let expected = shape.iter().try_fold(self.width(), |size, &axis| size.checked_mul(axis));
        let expected = expected.ok_or_else(|| format!("the header gives the impossible shape {shape:?}"))?;
        if expected != data.len() {
            return Err(format!("shape {shape:?} takes {expected} bytes, and {} follow the header", data.len()));
        }
        let push = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let words = data.chunks_exact(self.width()).map(|bytes| match order {
            ByteOrder::Little => bytes.iter().rev().fold(0, push),
            ByteOrder::Big => bytes.iter().fold(0, push),
        });
        Ok(match self {
            Self::Unsigned(1) => Values::Bytes(data.to_vec()),
            Self::Bool => Values::Integers(words.map(|word| i64::from(word != 0)).collect()),
            Self::Unsigned(_) => {
                let fit =
                    |word| i64::try_from(word).map_err(|_| format!("{word} does not fit a signed 64-bit integer"));
                Values::Integers(words.map(fit).collect::<Result<_, _>>()?)
            }
            Self::Signed(width) => {
                let unused = 64 - 8 * width;
                Values::Integers(words.map(|word| (word << unused) as i64 >> unused).collect())
            }
            Self::F16 => Values::Floats(words.map(|word| half_to_float(word as u16)).collect()),
            Self::Bf16 => Values::Floats(words.map(|word| f32::from_bits((word as u32) << 16)).collect()),
            Self::F32 => Values::Floats(words.map(|word| f32::from_bits(word as u32)).collect()),
            Self::F64 => Values::Floats(words.map(|word| f64::from_bits(word) as f32).collect()),
        })
    }
}

/// IEEE 754 binary16: a sign, 5 bits of exponent with bias 15, and 10 bits of fraction.
fn half_to_float(bits: u16) -> f32 {
    let fraction = f32::from(bits & 0x3ff) / 1024.0;
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f32.powi(-14),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        exponent => (1.0 + fraction) * 2f32.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
