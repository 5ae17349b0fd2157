//! Adagrad (Duchi et al., 2011), over weights and sums of squared gradients that the caller keeps.

use crate::sum_over;

/// The settings of an update.
#[derive(Clone, Copy, Debug)]
pub struct Adagrad {
    /// The length of a weight's first step.
    pub learning_rate: f32,
    /// Added to each sum of squares, so that a first faint gradient does not move its weight by a whole step.
    pub damping: f32,
}

impl Adagrad {
    /// Moves one weight against its gradient. `squares` is the sum of its squared gradients so far.
    #[inline(always)]
    pub fn step(self, weight: &mut f32, squares: &mut f32, gradient: f32) {
        *squares += gradient * gradient;
        *weight -= self.learning_rate * gradient / (*squares + self.damping).sqrt();
    }

    /// Moves a row of weights that share one sum, to which the mean of their squared gradients is added.
    #[inline(always)]
    pub fn step_row(self, weights: &mut [f32], squares: &mut f32, gradient: &[f32]) {
        let mean_square = sum_over([gradient], |[x]| x * x) / gradient.len() as f32;
        if mean_square == 0.0 {
            return;
        }
        *squares += mean_square;
        let scale = self.learning_rate / ((*squares + self.damping).sqrt() + 1e-10);
        for (weight, gradient) in weights.iter_mut().zip(gradient) {
            *weight -= scale * gradient;
        }
    }
}
