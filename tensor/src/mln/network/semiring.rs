//! What a table can hold: reals, truth values, counts, and logarithms under sum or maximum.

use num_bigint::BigUint;

/// The arithmetic of a contraction.
pub trait Semiring: Clone {
    fn zero() -> Self;
    fn one() -> Self;
    /// `self += left * right`.
    fn add_product(&mut self, left: &Self, right: &Self);
}

impl Semiring for f64 {
    fn zero() -> Self {
        0.0
    }
    fn one() -> Self {
        1.0
    }
    fn add_product(&mut self, left: &Self, right: &Self) {
        *self += left * right;
    }
}

impl Semiring for bool {
    fn zero() -> Self {
        false
    }
    fn one() -> Self {
        true
    }
    fn add_product(&mut self, left: &Self, right: &Self) {
        *self |= left & right;
    }
}

impl Semiring for BigUint {
    fn zero() -> Self {
        Self::ZERO
    }
    fn one() -> Self {
        Self::from(1u8)
    }
    fn add_product(&mut self, left: &Self, right: &Self) {
        *self += left * right;
    }
}

/// A nonnegative weight, held as its logarithm.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Log(pub f64);

impl Log {
    /// One if the condition holds, else zero.
    pub fn indicator(condition: bool) -> Self {
        if condition { Self::one() } else { Self::zero() }
    }

    pub fn is_positive(&self) -> bool {
        self.0 > f64::NEG_INFINITY
    }
}

impl Semiring for Log {
    fn zero() -> Self {
        Self(f64::NEG_INFINITY)
    }
    fn one() -> Self {
        Self(0.0)
    }
    fn add_product(&mut self, left: &Self, right: &Self) {
        let term = left.0 + right.0;
        let (low, high) = (self.0.min(term), self.0.max(term));
        self.0 = if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() };
    }
}

/// A logarithm of a weight, under max-product.
#[derive(Debug, Clone, Copy)]
pub struct Max(pub f64);

impl Semiring for Max {
    fn zero() -> Self {
        Self(f64::NEG_INFINITY)
    }
    fn one() -> Self {
        Self(0.0)
    }
    fn add_product(&mut self, left: &Self, right: &Self) {
        self.0 = self.0.max(left.0 + right.0);
    }
}
