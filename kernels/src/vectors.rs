//! Loops over `f32` slices, written so that the compiler vectorises them.
//!
//! Sums run in a fixed number of lanes, so the result is the same whichever instruction set is chosen at run time.

/// How many values one step of a loop takes.
pub const LANES: usize = 16;

/// Runs `kernel` with the widest vector instructions that the processor has. Only inlined code benefits.
#[inline(always)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}

/// The sum of `term` over the columns of `rows`, which have equal lengths.
#[inline(always)]
pub fn sum_over<const N: usize>(rows: [&[f32]; N], term: impl Fn([f32; N]) -> f32) -> f32 {
    let length = rows[0].len();
    let mut sums = [0.0; LANES];
    for block in 0..length / LANES {
        let blocks: [&[f32; LANES]; N] = std::array::from_fn(|row| &rows[row].as_chunks().0[block]);
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += term(std::array::from_fn(|row| blocks[row][lane]));
        }
    }
    // Left to see the tree of additions below, the compiler builds the loop from its narrowest vectors.
    let mut sums = std::hint::black_box(sums);
    let mut width = LANES;
    while width > 1 {
        width /= 2;
        for lane in 0..width {
            sums[lane] += sums[lane + width];
        }
    }
    (length - length % LANES..length).fold(sums[0], |sum, i| sum + term(std::array::from_fn(|row| rows[row][i])))
}

/// The dot product.
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    sum_over([a, b], |[a, b]| a * b)
}

/// Adds `scale * values` to `sum`.
#[inline(always)]
pub fn add_scaled(sum: &mut [f32], scale: f32, values: &[f32]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += scale * value;
    }
}

/// `e^x` for `x <= 0`, with a relative error under 1e-5. It stops at `e^-60`, well clear of slow subnormal numbers.
#[inline(always)]
pub fn exp_negative(x: f32) -> f32 {
    // Adding this rounds to an integer and leaves it in the low bits of the mantissa.
    const ROUND: f32 = 1.5 * (1 << 23) as f32;
    let x = if x < -60.0 { -60.0 } else { x };
    let shifted = x * std::f32::consts::LOG2_E + ROUND;
    let rest = x - (shifted - ROUND) * std::f32::consts::LN_2;
    let series = 1.0 + rest * (1.0 + rest * (0.5 + rest * (1.0 / 6.0 + rest * (1.0 / 24.0 + rest * (1.0 / 120.0)))));
    f32::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 23))
}

#[inline(always)]
fn maximum(values: &[f32]) -> f32 {
    let larger = |a: f32, b: f32| if b > a { b } else { a };
    let (blocks, rest) = values.as_chunks::<LANES>();
    let mut highest = [f32::NEG_INFINITY; LANES];
    for block in blocks {
        for (highest, &value) in highest.iter_mut().zip(block) {
            *highest = larger(*highest, value);
        }
    }
    highest.iter().chain(rest).copied().fold(f32::NEG_INFINITY, larger)
}

/// Turns logits into probabilities, and returns the logarithm of their normaliser.
#[inline(always)]
pub fn softmax(values: &mut [f32]) -> f32 {
    let highest = maximum(values);
    for value in values.iter_mut() {
        *value = exp_negative(*value - highest);
    }
    let total = sum_over([values], |[value]| value);
    for value in values.iter_mut() {
        *value *= 1.0 / total;
    }
    highest + total.ln()
}

/// `log(sum(exp(values)))`.
pub fn log_sum_exp(values: &[f32]) -> f32 {
    vectorised(
        #[inline(always)]
        || {
            let highest = maximum(values);
            highest + sum_over([values], |[value]| exp_negative(value - highest)).ln()
        },
    )
}

/// The real and the imaginary parts of a complex vector, which are stored one after the other.
#[inline(always)]
pub fn parts(vector: &[f32]) -> (&[f32], &[f32]) {
    let half = vector.len() / 2;
    (&vector[..half], &vector[half..2 * half])
}

/// Adds `a * b` to `sum`, element by element, or `a * conj(b)` if `conjugate`.
#[inline(always)]
pub fn add_product(sum: &mut [f32], a: &[f32], b: &[f32], conjugate: bool) {
    let sign = if conjugate { -1.0 } else { 1.0 };
    let half = sum.len() / 2;
    let (sum_re, sum_im) = sum[..2 * half].split_at_mut(half);
    let ((a_re, a_im), (b_re, b_im)) = (parts(&a[..2 * half]), parts(&b[..2 * half]));
    for i in 0..half {
        sum_re[i] += a_re[i] * b_re[i] - a_im[i] * sign * b_im[i];
        sum_im[i] += a_re[i] * sign * b_im[i] + a_im[i] * b_re[i];
    }
}
