//! Sparse rows of hashed features.

/// A position in the table of features, with a value. A position may occur twice in a row, and then adds up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Feature {
    /// The position.
    pub index: u32,
    /// The value.
    pub value: f32,
}

/// Rows of features, one after another.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FeatureRows {
    features: Vec<Feature>,
    ends: Vec<usize>,
    mask: u32,
}

/// The hash of a text: FNV-1a. Like [`mix`], it is part of the stored format.
#[inline(always)]
pub(super) fn hash_text(text: &str) -> u64 {
    text.bytes().fold(0xCBF2_9CE4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3))
}

/// A hash with one more part.
#[inline(always)]
pub(super) fn mix(hash: u64, part: u64) -> u64 {
    let product = u128::from(hash.rotate_left(23) ^ part ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}

/// The hash of a kind of feature with its parts.
#[inline(always)]
pub(super) fn key<const N: usize>(kind: &str, parts: [u64; N]) -> u64 {
    parts.into_iter().fold(hash_text(kind), mix)
}

/// A count, exact up to 4, and then in two classes for each doubling.
#[inline]
pub(super) fn class(count: usize) -> u64 {
    match count {
        0..4 => count as u64,
        _ => u64::from(2 * count.ilog2()) + (count >> (count.ilog2() - 1) & 1) as u64,
    }
}

/// A difference, by its sign and the [`class`] of its size.
#[inline]
pub(super) fn change(before: usize, after: usize) -> u64 {
    2 * class(before.abs_diff(after)) + u64::from(after < before)
}

impl FeatureRows {
    /// The number of rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The features of a row.
    #[inline]
    pub fn row(&self, row: usize) -> &[Feature] {
        &self.features[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    /// Adds a row.
    pub fn push(&mut self, row: &[Feature]) {
        self.features.extend_from_slice(row);
        self.close();
    }

    /// Roughly the memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.features[..]) + size_of_val(&self.ends[..])
    }

    /// Forgets every row and keeps the memory.
    pub fn clear(&mut self) {
        self.features.clear();
        self.ends.clear();
    }

    pub(super) fn set_bits(&mut self, bits: u8) {
        self.mask = u32::MAX >> (32 - bits.clamp(1, 32));
    }

    #[inline(always)]
    pub(super) fn add_key(&mut self, key: u64, value: f32) {
        self.features.push(Feature { index: key as u32 & self.mask, value });
    }

    /// Adds a feature that is either there or not.
    #[inline(always)]
    pub(super) fn add<const N: usize>(&mut self, kind: &str, parts: [u64; N]) {
        self.add_key(key(kind, parts), 1.0);
    }

    /// Adds a count by its class, and by its rough logarithm, which goes on to counts that training never saw.
    #[inline(always)]
    pub(super) fn add_count(&mut self, kind: &str, count: usize) {
        self.add(kind, [class(count)]);
        if count > 0 {
            self.add_key(key(kind, [u64::MAX]), class(count) as f32 / 4.0);
        }
    }

    /// Ends the row.
    #[inline]
    pub(super) fn close(&mut self) {
        self.ends.push(self.features.len());
    }
}
