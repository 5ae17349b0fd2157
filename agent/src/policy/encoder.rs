//! From symbols to atoms to goals, and from a goal to its value.

use prooflog_logic::Program;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use tch::{Device, Tensor};

use super::batch::{Layout, Shape};
use super::{AtomEncoder, GoalEncoder, PolicySettings, SymbolTable, floats};
use crate::Parameters;

/// The most arguments that the MLP tells apart by position.
const MAX_POSITIONS: usize = 8;

fn normal(rows: usize, columns: usize, scale: impl Fn(usize) -> f64, device: Device, rng: &mut impl Rng) -> Tensor {
    let values = (0..rows * columns).map(|at| scale(at / columns) * rng.sample::<f64, _>(StandardNormal));
    floats(values, device).view([rows as i64, columns as i64])
}

/// A network with one hidden layer.
struct Mlp([(Tensor, Tensor); 2]);

impl Mlp {
    fn new(name: &str, sizes: [usize; 3], parameters: &mut Parameters, device: Device, rng: &mut impl Rng) -> Self {
        Mlp([0, 1].map(|layer| {
            let weight = normal(sizes[layer + 1], sizes[layer], |_| (sizes[layer] as f64).sqrt().recip(), device, rng);
            let bias = floats(vec![0.0; sizes[layer + 1]], device);
            (
                parameters.dense(&format!("{name}.{layer}.weight"), weight),
                parameters.dense(&format!("{name}.{layer}.bias"), bias),
            )
        }))
    }

    /// Each `k` consecutive rows of `rows` are one input, for the `k` that fits.
    fn apply(&self, rows: &Tensor) -> Tensor {
        let [(first, first_bias), (second, second_bias)] = &self.0;
        rows.view([-1, first.size()[1]]).linear(first, Some(first_bias)).relu_().linear(second, Some(second_bias))
    }
}

pub(super) struct Encoder {
    shape: Shape,
    atom: Option<Mlp>,
    goal: Option<Mlp>,
    value: Mlp,
}

impl Encoder {
    /// The name of the symbols' embeddings among the parameters.
    pub const TABLE: &str = "policy.symbols";

    pub fn new(
        program: &Program,
        symbols: &SymbolTable,
        settings: &PolicySettings,
        parameters: &mut Parameters,
        device: Device,
        rng: &mut impl Rng,
    ) -> Self {
        let (size, hidden) = (settings.dimension.into(), settings.hidden.into());
        let scale =
            |row| if row < symbols.first_constant() { settings.predicate_scale } else { settings.constant_scale };
        parameters.table(Self::TABLE, normal(symbols.len(), size, scale, device, rng));
        let arity =
            program.predicates().iter().map(|functor| functor.arity()).max().unwrap_or(0).clamp(1, MAX_POSITIONS);
        let slots = (settings.atom_encoder == AtomEncoder::Mlp).then_some(1 + arity);
        let mut mlp = |name, sizes| Mlp::new(name, sizes, parameters, device, rng);
        Encoder {
            shape: Shape { slots, goal_encoder: settings.goal_encoder },
            atom: slots.map(|slots| mlp("policy.atom", [slots * size, hidden, size])),
            goal: (settings.goal_encoder == GoalEncoder::Learned).then(|| mlp("policy.goal", [2 * size, hidden, size])),
            value: mlp("value", [size, hidden, 1]),
        }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The embedding of each goal of a layout, from those of its rows and its external terms.
    pub fn goals(&self, layout: &Layout, rows: &Tensor, external: Option<&Tensor>) -> Tensor {
        let through =
            |mlp: &Option<Mlp>, rows: Tensor| mlp.as_ref().map_or(rows.shallow_clone(), |mlp| mlp.apply(&rows));
        let symbols = external.map_or(rows.shallow_clone(), |external| Tensor::cat(&[rows, external], 0));
        let atoms = through(&self.atom, layout.atoms.sum(&symbols));
        through(&self.goal, layout.goals.sum(&atoms)).tanh()
    }

    /// The log-odds of success from each of these goal embeddings.
    pub fn value(&self, goals: &Tensor) -> Tensor {
        self.value.apply(goals).squeeze_dim(1)
    }
}
