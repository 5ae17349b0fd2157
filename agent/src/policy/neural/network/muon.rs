//! Muon (Jordan et al., 2024): Nesterov momentum whose update for a matrix is made nearly orthogonal.

use tch::{Kind, Tensor};

const MOMENTUM: f64 = 0.9;
/// The odd quintic that each Newton-Schulz iteration applies to the singular values, pushing them towards 1.
const QUINTIC: [f64; 3] = [3.4445, -4.775, 2.0315];
const ITERATIONS: usize = 4;

/// Named matrices with their momentum.
#[derive(Debug, Default)]
pub struct Muon(Vec<(String, Tensor, Tensor)>);

impl Muon {
    /// Adds a weight whose first axis is its outputs, and gives a handle that shares its memory.
    pub fn matrix(&mut self, name: &str, value: Tensor) -> Tensor {
        let momentum = value.zeros_like();
        let value = value.set_requires_grad(true);
        self.0.push((name.into(), value.shallow_clone(), momentum));
        value
    }

    /// Updates the weights that have a gradient, and clears it.
    pub fn step(&mut self, rate: f64, weight_decay: f64, kind: Kind) {
        let _guard = tch::no_grad_guard();
        for (_, value, momentum) in self.0.iter_mut().filter(|(_, value, _)| value.grad().defined()) {
            let outputs = value.size()[0] as f64;
            let aspect = outputs * outputs / value.numel() as f64;
            let change = direction(momentum, &value.grad(), kind) * (rate * aspect.max(1.0).sqrt());
            *value *= 1.0 - rate * weight_decay;
            *value -= change;
            value.zero_grad();
        }
    }

    /// The weights by name, and with `state` their momentum too.
    pub fn tensors(&self, state: bool) -> impl Iterator<Item = (String, Tensor)> {
        let weights = self.0.iter().map(|(name, value, _)| (name.clone(), value.detach()));
        let momenta = self.0.iter().map(|(name, _, momentum)| (format!("muon.{name}"), momentum.shallow_clone()));
        weights.chain(momenta.filter(move |_| state))
    }
}

/// Advances `momentum` by `gradient`, and gives the direction of the step. Products are taken in `kind`.
fn direction(momentum: &mut Tensor, gradient: &Tensor, kind: Kind) -> Tensor {
    let _ = momentum.lerp_(gradient, 1.0 - MOMENTUM);
    let update = gradient.lerp(momentum, MOMENTUM).flatten(1, -1);
    let tall = update.size()[0] > update.size()[1];
    let wide = if tall { update.tr() } else { update };
    let mut x = (&wide / (wide.norm() + 1e-20)).to_kind(kind);
    let [a, b, c] = QUINTIC;
    for _ in 0..ITERATIONS {
        let gram = x.mm(&x.tr());
        x = (gram.mm(&gram) * c + gram * b).mm(&x) + x * a;
    }
    (if tall { x.tr() } else { x }).to_kind(Kind::Float).reshape(gradient.size())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn singular_values_far_apart_come_out_near_one_with_their_signs() {
        let gradient = Tensor::from_slice(&[20.0f32, 0.0, 0.0, -1.0, 0.0, 0.0]).view([3, 2]);
        let step = direction(&mut gradient.zeros_like(), &gradient, Kind::Float);
        assert!((0.6..1.3).contains(&step.double_value(&[0, 0])) && (0.6..1.3).contains(&-step.double_value(&[1, 1])));
        assert_eq!(step.double_value(&[0, 1]), 0.0);
    }
}
