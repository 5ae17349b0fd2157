//! A network with one hidden layer, which scores each answer of a shortlist.

use prooflog_induction::mining::Step;
use prooflog_kernels::{Adagrad, add_scaled, dot, log_sum_exp, matrix, multiply, vectorised};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::features::{FEATURES, LINEAR_SCORE};

const HIDDEN: usize = 32;

/// Where the parts of the weights begin. The first is the matrix from the features to the hidden layer.
const OUTPUT: usize = FEATURES * HIDDEN;
const DIRECT: usize = OUTPUT + HIDDEN;
const STEP_BIASES: usize = DIRECT + FEATURES;

/// What draws a step's own biases towards 0.
const SHRINKAGE: f32 = 0.02;

/// `score = output . relu(features * matrix + the step's biases) + direct . features`.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub weights: Vec<f32>,
}

/// A validation query's shortlist.
pub struct LabelledList {
    pub step: Step,
    pub features: Vec<f32>,
    /// Whether each answer is a validation fact.
    pub labels: Vec<bool>,
}

impl Network {
    /// A network that orders answers nearly as the linear combination does.
    pub fn new(steps: usize, rng: &mut Xoshiro256PlusPlus) -> Self {
        let mut weights = vec![0.0; Self::size(steps)];
        weights[..OUTPUT].fill_with(|| rng.random_range(-0.2..0.2));
        weights[OUTPUT..DIRECT].fill_with(|| rng.random_range(-0.05..0.05));
        weights[DIRECT + LINEAR_SCORE] = 1.5;
        Self { weights }
    }

    /// How many weights one has.
    pub fn size(steps: usize) -> usize {
        STEP_BIASES + steps * HIDDEN
    }

    pub fn scores(&self, step: Step, features: &[f32]) -> Vec<f32> {
        self.forward(step, features).1
    }

    /// The hidden layer and the scores.
    fn forward(&self, step: Step, features: &[f32]) -> (Vec<f32>, Vec<f32>) {
        let mut hidden = vec![0.0; features.len() / FEATURES * HIDDEN];
        multiply(&mut hidden, matrix(features, FEATURES), matrix(&self.weights[..OUTPUT], HIDDEN));
        let biases = self.weights.get(Self::size(step.index())..Self::size(step.index() + 1)).unwrap_or(&[0.0; HIDDEN]);
        let score = |(units, features): (&mut [f32], &[f32])| {
            units.iter_mut().zip(biases).for_each(|(unit, bias)| *unit = (*unit + bias).max(0.0));
            dot(units, &self.weights[OUTPUT..DIRECT]) + dot(features, &self.weights[DIRECT..STEP_BIASES])
        };
        let scores = hidden.chunks_exact_mut(HIDDEN).zip(features.chunks_exact(FEATURES)).map(score).collect();
        (hidden, scores)
    }

    pub fn loss(&self, list: &LabelledList) -> f32 {
        cross_entropy(&mut self.scores(list.step, &list.features), &list.labels)
    }

    /// The gradient of the loss: for the shared weights, then for the step's biases.
    fn gradient(&self, list: &LabelledList) -> Vec<f32> {
        let (mut hidden, mut of_scores) = self.forward(list.step, &list.features);
        cross_entropy(&mut of_scores, &list.labels);
        let mut gradient = vec![0.0; Self::size(1)];
        let rows = hidden.chunks_exact_mut(HIDDEN).zip(list.features.chunks_exact(FEATURES));
        for ((units, features), &of_score) in rows.zip(&of_scores) {
            add_scaled(&mut gradient[OUTPUT..DIRECT], of_score, units);
            add_scaled(&mut gradient[DIRECT..STEP_BIASES], of_score, features);
            // From here on a unit holds its gradient.
            for (unit, output) in units.iter_mut().zip(&self.weights[OUTPUT..DIRECT]) {
                *unit = if *unit > 0.0 { of_score * output } else { 0.0 };
            }
            add_scaled(&mut gradient[STEP_BIASES..], 1.0, units);
        }
        multiply(&mut gradient[..OUTPUT], matrix(&list.features, FEATURES).transpose(), matrix(&hidden, HIDDEN));
        gradient
    }

    /// Takes one step of Adagrad, whose sums are `squares`.
    pub fn learn(&mut self, list: &LabelledList, squares: &mut [f32]) {
        let adagrad = Adagrad { learning_rate: 0.06, damping: 1.0 };
        let mut gradient = self.gradient(list);
        let own = Self::size(list.step.index())..Self::size(list.step.index() + 1);
        add_scaled(&mut gradient[STEP_BIASES..], SHRINKAGE, &self.weights[own.clone()]);
        vectorised(
            #[inline(always)]
            || {
                for (range, gradient) in [(0..STEP_BIASES, &gradient[..STEP_BIASES]), (own, &gradient[STEP_BIASES..])] {
                    let weights = self.weights[range.clone()].iter_mut().zip(&mut squares[range]);
                    for ((weight, squares), &gradient) in weights.zip(gradient) {
                        adagrad.step(weight, squares, gradient);
                    }
                }
            },
        );
    }
}

/// The cross-entropy of each right answer among the wrong ones, as in filtered ranking. It turns the scores into their
/// gradient. The sum is divided by the root of the number of right answers, so that no one query swamps the others.
fn cross_entropy(scores: &mut [f32], labels: &[bool]) -> f32 {
    let wrong: Vec<f32> = scores.iter().zip(labels).filter(|(_, label)| !**label).map(|(&score, _)| score).collect();
    let normaliser = log_sum_exp(&wrong);
    let weight = ((labels.len() - wrong.len()) as f32).sqrt().recip();
    let mut loss = 0.0;
    let mut push = 0.0;
    for (score, _) in scores.iter_mut().zip(labels).filter(|(_, label)| **label) {
        loss += weight * crate::combine::softplus(normaliser - *score);
        *score = -weight / (1.0 + (*score - normaliser).exp());
        push -= *score;
    }
    for (score, _) in scores.iter_mut().zip(labels).filter(|(_, label)| !**label) {
        *score = push * (*score - normaliser).exp();
    }
    loss
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_gradient_is_that_of_the_loss() {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(0);
        let network = Network::new(1, rng);
        let features = (0..5 * FEATURES).map(|_| rng.random_range(-1.0..1.0)).collect();
        let list = LabelledList { step: Step::forward(0), features, labels: vec![false, true, false, true, false] };
        let gradient = network.gradient(&list);
        assert!(gradient.iter().filter(|value| value.abs() > 0.02).count() > 100);
        for (index, &expected) in gradient.iter().enumerate() {
            let moved = |by| {
                let mut network = network.clone();
                network.weights[index] += by;
                network.loss(&list)
            };
            assert!((expected - (moved(1e-4) - moved(-1e-4)) / 2e-4).abs() < 0.01, "weight {index}");
        }
    }
}
