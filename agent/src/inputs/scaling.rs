//! Standardising vectors of features, so that a column in thousands does not drown one in hundredths.

use serde::{Deserialize, Serialize};

/// A column is never divided by less than this share of its range, or one that is nearly constant would be blown up.
const LEAST_SPREAD: f64 = 0.1;

/// What is taken off each column, and what the rest is divided by.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaling {
    means: Vec<f64>,
    spreads: Vec<f64>,
}

impl Scaling {
    /// The scaling that gives each column of these rows a mean of 0 and a standard deviation of about 1.
    pub fn fit(rows: &[f32], width: usize) -> Self {
        let mut scaling = Scaling { means: Vec::new(), spreads: Vec::new() };
        let count = (rows.len() / width) as f64;
        for column in 0..width {
            let values = || rows[column..].iter().step_by(width).map(|&value| f64::from(value));
            let mean = values().sum::<f64>() / count;
            let deviation = (values().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
            let range = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
            scaling.means.push(mean);
            scaling.spreads.push(if range > 0.0 { deviation.max(LEAST_SPREAD * range) } else { 1.0 });
        }
        scaling
    }

    /// Standardises rows in place.
    pub fn apply(&self, rows: &mut [f32]) {
        for (value, (mean, spread)) in rows.iter_mut().zip(self.means.iter().zip(&self.spreads).cycle()) {
            *value = ((f64::from(*value) - mean) / spread) as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_standardised_apart_and_a_constant_one_is_only_centred() {
        let scaling = Scaling::fit(&[1000.0, 0.25, 7.0, 3000.0, 0.75, 7.0], 3);
        let mut rows = [1000.0, 0.75, 7.0, 4000.0, 0.5, 9.0];
        scaling.apply(&mut rows);
        assert_eq!(rows, [-1.0, 1.0, 0.0, 2.0, 0.0, 2.0]);
    }
}
