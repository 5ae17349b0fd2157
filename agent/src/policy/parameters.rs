//! Named weights and their Adam state.
//!
//! tch's optimisers cannot save their state, and update a whole embedding table at every step. This
//! one is plain tensors, and touches only the rows that a batch used.

use std::collections::BTreeMap;

use prooflog_experiment::{Checkpoint, Error, Result};
use tch::Tensor;

use crate::tensors::{restore, store};

/// The settings of one Adam update.
#[derive(Clone, Copy, Debug)]
pub struct AdamStep {
    /// The learning rate.
    pub learning_rate: f64,
    /// Decoupled weight decay, applied to dense weights of two or more dimensions.
    pub weight_decay: f64,
    /// The gradient is scaled down to at most this norm.
    pub max_gradient_norm: f64,
}

impl AdamStep {
    /// Plain Adam.
    pub fn new(learning_rate: f64) -> Self {
        AdamStep { learning_rate, weight_decay: 0.0, max_gradient_norm: f64::INFINITY }
    }

    /// The same at a share of the learning rate.
    pub fn scaled(self, share: f64) -> Self {
        AdamStep { learning_rate: self.learning_rate * share, ..self }
    }
}

/// Some rows of a table, gathered as a tensor that collects their gradient.
#[derive(Debug)]
pub struct Rows {
    name: String,
    indices: Tensor,
    /// The rows.
    pub values: Tensor,
}

#[derive(Debug)]
struct Slot {
    value: Tensor,
    /// Adam's running means of the gradient and its square.
    moments: [Tensor; 2],
}

/// Named weights with their optimiser state.
#[derive(Debug, Default)]
pub struct Parameters {
    slots: BTreeMap<String, Slot>,
    steps: u64,
}

impl Parameters {
    const BETAS: [f64; 2] = [0.9, 0.999];
    const EPSILON: f64 = 1e-8;
    const STEPS: &str = "adam.steps";

    /// Adds a weight that is updated as a whole, and gives a handle that shares its memory.
    pub fn dense(&mut self, name: &str, value: Tensor) -> Tensor {
        self.table(name, value.set_requires_grad(true));
        self.slots[name].value.shallow_clone()
    }

    /// Adds a table that is read through [`Parameters::rows`] and updated row by row.
    pub fn table(&mut self, name: &str, value: Tensor) {
        let moments = [0, 1].map(|_| value.detach().zeros_like());
        self.slots.insert(name.into(), Slot { value, moments });
    }

    /// The weight of this name. Panics if there is none.
    pub fn get(&self, name: &str) -> &Tensor {
        &self.slots[name].value
    }

    /// Gathers distinct rows of a table. Pass them to [`Parameters::step`] after the backward pass.
    pub fn rows(&self, name: &str, indices: &[i64]) -> Rows {
        let table = self.get(name);
        let indices = Tensor::from_slice(indices).to_device(table.device());
        Rows { name: name.into(), values: table.index_select(0, &indices).set_requires_grad(true), indices }
    }

    /// Updates the dense weights that have a gradient, and `rows`, then clears the gradients. Gives the
    /// gradient's norm; if that is not finite, nothing is changed and the result is [`Error::Diverged`].
    pub fn step(&mut self, rows: &[Rows], step: AdamStep) -> Result<f64> {
        let _guard = tch::no_grad_guard();
        let dense = self.slots.values().filter(|slot| slot.value.requires_grad());
        let dense: Vec<_> = dense.map(|slot| (slot, slot.value.grad())).filter(|(_, grad)| grad.defined()).collect();
        let rows: Vec<_> =
            rows.iter().map(|rows| (rows, rows.values.grad())).filter(|(_, grad)| grad.defined()).collect();
        let norms: Vec<_> =
            dense.iter().map(|(_, grad)| grad).chain(rows.iter().map(|(_, grad)| grad)).map(Tensor::norm).collect();
        let norm = if norms.is_empty() { 0.0 } else { Tensor::stack(&norms, 0).norm().double_value(&[]) };
        if !norm.is_finite() {
            return Err(Error::Diverged(self.steps));
        }
        let scale = (step.max_gradient_norm / norm).min(1.0);
        let [first, second] = Self::BETAS.map(|beta| 1.0 - beta.powf((self.steps + 1) as f64));
        // The change to the weights, which also advances the moments in place.
        let change = |moments: &[Tensor; 2], gradient: &Tensor| {
            let [mut mean, mut square] = [0, 1].map(|at| moments[at].shallow_clone());
            let gradient = if scale < 1.0 { gradient * scale } else { gradient.shallow_clone() };
            let _ = mean.lerp_(&gradient, 1.0 - Self::BETAS[0]);
            let _ = square.lerp_(&gradient.square(), 1.0 - Self::BETAS[1]);
            let mut change = square.sqrt();
            change += Self::EPSILON * second.sqrt();
            change = mean / change;
            change *= -step.learning_rate * second.sqrt() / first;
            change
        };
        for (slot, mut gradient) in dense {
            let mut value = slot.value.shallow_clone();
            if step.weight_decay > 0.0 && value.dim() > 1 {
                value *= 1.0 - step.learning_rate * step.weight_decay;
            }
            value += change(&slot.moments, &gradient);
            let _ = gradient.zero_();
        }
        for (rows, gradient) in rows {
            let slot = &self.slots[&rows.name];
            let moments = [0, 1].map(|at| slot.moments[at].index_select(0, &rows.indices));
            let _ = slot.value.shallow_clone().index_add_(0, &rows.indices, &change(&moments, &gradient));
            for (all, updated) in slot.moments.iter().zip(&moments) {
                let _ = all.shallow_clone().index_copy_(0, &rows.indices, updated);
            }
        }
        self.steps += 1;
        Ok(norm)
    }

    /// A copy of the weights, and if asked of all that Adam needs to go on.
    pub fn checkpoint(&self, with_optimiser: bool) -> Checkpoint {
        let mut checkpoint = Checkpoint::default();
        for (name, slot) in &self.slots {
            store(&mut checkpoint, name, &slot.value);
            for (nth, moment) in slot.moments.iter().enumerate().filter(|_| with_optimiser) {
                store(&mut checkpoint, &format!("adam.{nth}.{name}"), moment);
            }
        }
        if with_optimiser {
            // Two digits in base 2^24, each of which a float holds exactly.
            let digits = [self.steps >> 24, self.steps & 0xFF_FFFF].map(|digit| digit as f32);
            checkpoint.arrays.insert(Self::STEPS.into(), digits[..].into());
        }
        checkpoint
    }

    /// Whether a checkpoint has the optimiser's state.
    pub fn has_optimiser(checkpoint: &Checkpoint) -> bool {
        checkpoint.arrays.contains_key(Self::STEPS)
    }

    /// Takes the weights from a checkpoint, and the optimiser's state too if it has that.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let with_optimiser = Self::has_optimiser(checkpoint);
        for (name, slot) in &self.slots {
            restore(checkpoint, name, &slot.value)?;
            for (nth, moment) in slot.moments.iter().enumerate().filter(|_| with_optimiser) {
                restore(checkpoint, &format!("adam.{nth}.{name}"), moment)?;
            }
        }
        if with_optimiser {
            let digits = checkpoint.values(Self::STEPS, &[2])?;
            self.steps = (digits[0] as u64) << 24 | digits[1] as u64;
        }
        Ok(())
    }
}
