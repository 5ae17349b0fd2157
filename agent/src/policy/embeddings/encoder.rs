//! From symbols to atoms to goals, and from a goal to its value.

use prooflog_env::SymbolTable;
use prooflog_logic::Program;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;
use tch::{Device, Tensor};

use super::algebra::Algebra;
use super::layout::{Layout, Shape};
use super::{AtomEncoder, EmbeddingSettings, GoalEncoder};
use crate::policy::parameters::Parameters;
use crate::tensors::floats;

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

    fn apply<'a, A: Algebra<'a>>(&self, algebra: &mut A, inputs: &A::Matrix) -> A::Matrix {
        let (weight, bias) = &self.0[0];
        let hidden = algebra.linear(inputs, weight, Some(bias));
        self.finish(algebra, hidden)
    }

    /// The output, from that of the first layer.
    fn finish<'a, A: Algebra<'a>>(&self, algebra: &mut A, hidden: A::Matrix) -> A::Matrix {
        let (weight, bias) = &self.0[1];
        let hidden = algebra.relu(hidden);
        algebra.linear(&hidden, weight, Some(bias))
    }
}

/// What the embeddings say of a batch.
pub(super) struct Encoded {
    /// For each entry, `e(G) · e(G') / sqrt(d)`.
    pub scores: Tensor,
    /// For each set, the log-odds of success from its goal, if they were asked for.
    pub values: Option<Tensor>,
}

pub(super) struct Encoder {
    shape: Shape,
    atom: Option<Mlp>,
    goal: Option<Mlp>,
    value: Mlp,
    /// Whether a tape is the quicker [`Algebra`].
    pub suits_tape: bool,
}

impl Encoder {
    /// The name of the symbols' embeddings among the parameters.
    pub const TABLE: &str = "policy.symbols";

    pub fn new(
        program: &Program,
        symbols: &SymbolTable,
        settings: &EmbeddingSettings,
        parameters: &mut Parameters,
        device: Device,
        rng: &mut impl Rng,
    ) -> Self {
        let size = settings.dimension.into();
        let hidden = settings.hidden.into();
        let scale =
            |row| if row < symbols.first_constant() { settings.predicate_scale } else { settings.constant_scale };
        parameters.table(Self::TABLE, normal(symbols.size(), size, scale, device, rng));
        let arity =
            program.predicates().iter().map(|functor| functor.arity()).max().unwrap_or(0).clamp(1, MAX_POSITIONS);
        let slots = (settings.atom_encoder == AtomEncoder::Mlp).then_some(1 + arity);
        let mut mlp = |name, sizes| Mlp::new(name, sizes, parameters, device, rng);
        Encoder {
            shape: Shape { slots, goal_encoder: settings.goal_encoder },
            atom: slots.map(|slots| mlp("policy.atom", [slots * size, hidden, size])),
            goal: (settings.goal_encoder == GoalEncoder::Learned).then(|| mlp("policy.goal", [2 * size, hidden, size])),
            value: mlp("value", [size, hidden, 1]),
            suits_tape: device == Device::Cpu && !settings.is_wide(),
        }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Embeds the goals of a layout, given the embeddings of its symbols.
    pub fn encode<'a, A: Algebra<'a>>(
        &self,
        algebra: &mut A,
        layout: &'a Layout,
        symbols: &Tensor,
        values: bool,
    ) -> Encoded {
        let size = symbols.size()[1];
        let symbols = algebra.input(symbols);
        let mut slots: Vec<_> = layout.slots.iter().map(|slot| algebra.gather(&symbols, slot)).collect();
        if let Some(Mlp([(weight, bias), _])) = &self.atom {
            // The first layer is a sum over the slots, so each distinct symbol of a slot passes it once, and not once
            // for each atom. Every atom has one predicate, which brings the bias.
            for (nth, slot) in (0..).zip(&mut slots) {
                *slot = algebra.linear(slot, &weight.narrow(1, nth * size, size), (nth == 0).then_some(bias));
            }
        }
        let placed = algebra.stack(slots);
        let mut atoms = algebra.sums(&placed, &layout.atoms);
        if let Some(mlp) = &self.atom {
            atoms = mlp.finish(algebra, atoms);
        }
        let mut goals = algebra.sums(&atoms, &layout.goals);
        if let Some(mlp) = &self.goal {
            goals = mlp.apply(algebra, &goals);
        }
        let goals = algebra.tanh(goals);
        let values = values.then(|| {
            let own = algebra.gather(&goals, &layout.set_goals);
            let values = self.value.apply(algebra, &own);
            algebra.output(values)
        });
        let products = algebra.dots(&goals, &layout.steps);
        Encoded { scores: algebra.output(products) / (size as f64).sqrt(), values }
    }
}
