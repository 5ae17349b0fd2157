//! The goal-embedding policy of DeepProofLog (Jiao et al., arXiv:2511.08581, section 4), and its value network.
//!
//! An action from goal `G` to `G'` scores `e(G) · e(G') / sqrt(d) + b(clause)`, and False scores as one more
//! goal. Goal embeddings pass through tanh, so that the first term stays within `sqrt(d)` of 0: the paper's
//! authors report that unbounded scores blow up PPO's KL divergence. There is no dropout, which would
//! corrupt its ratio.

mod algebra;
mod batch;
mod biases;
mod encoder;
mod layout;
mod symbols;
mod tape;
#[cfg(test)]
mod tests;

pub(crate) use batch::Batch;
use prooflog_env::ActionSets;
use prooflog_logic::{Program, Term};
use rand::Rng;
use serde::{Deserialize, Serialize};
pub(crate) use symbols::SymbolTable;
use tch::{Device, Kind, Tensor};

use crate::{Error, Parameters, Result, Rows, require};
use algebra::{Algebra, Torch};
use biases::Biases;
use encoder::Encoder;
use layout::Layout;
use tape::Tape;

/// How an atom's embedding is made from those of its predicate and arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AtomEncoder {
    /// The predicate, plus the first argument, minus the second, and so on by turns.
    TransE,
    /// A network with one hidden layer over all of them side by side.
    Mlp,
}

/// How a goal's embedding is made from those of its atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum GoalEncoder {
    /// Their sum.
    Sum,
    /// Their mean.
    Mean,
    /// A network with one hidden layer over the leftmost atom beside the mean of the others.
    Learned,
}

/// The shape of the policy.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PolicySettings {
    /// The size of an embedding. At 0 there are none, and the clause biases are all.
    pub dimension: u16,
    /// The size of each hidden layer.
    pub hidden: u16,
    /// The atom encoder.
    pub atom_encoder: AtomEncoder,
    /// The goal encoder.
    pub goal_encoder: GoalEncoder,
    /// The standard deviation of a predicate's embedding before training.
    pub predicate_scale: f64,
    /// The same for a constant. Near 0, constants matter only once training has found a use for them.
    pub constant_scale: f64,
    /// Whether this is a stochastic logic program: the weights written before clauses are learned, and are all.
    pub classical: bool,
}

impl Default for PolicySettings {
    fn default() -> Self {
        PolicySettings {
            dimension: 64,
            hidden: 64,
            atom_encoder: AtomEncoder::Mlp,
            goal_encoder: GoalEncoder::Mean,
            predicate_scale: 1.0,
            constant_scale: 1.0,
            classical: false,
        }
    }
}

impl PolicySettings {
    pub(crate) fn validate(&self) -> Result<()> {
        let scales = 0.0..=1e3;
        require(&[
            (self.dimension <= 4096, "policy.dimension", "at most 4096"),
            ((1..=4096).contains(&self.hidden), "policy.hidden", "from 1 to 4096"),
            (scales.contains(&self.predicate_scale), "policy.predicate_scale", "from 0 to 1000"),
            (scales.contains(&self.constant_scale), "policy.constant_scale", "from 0 to 1000"),
        ])
    }

    /// Refuses a program of which this policy could learn nothing.
    pub(crate) fn check_program(&self, program: &Program) -> Result<()> {
        if self.classical && program.clauses().all(|clause| clause.weight().is_none()) {
            let message = "a classical policy learns weights such as `0.5 :: p :- q.`, and the program has none";
            return Err(Error::Invalid(message.into()));
        }
        Ok(())
    }
}

/// What the policy makes of a [`Batch`].
pub(crate) struct Forward {
    /// One for each action, and then one for each set's False. Only those of a choice mean anything, and
    /// the others are 0.
    pub log_probabilities: Tensor,
    /// If asked for, the value network's estimate for each set of the probability of reaching True from its goal.
    ///
    /// The reward is that event times a sign that the label gives, so the label need not be an input.
    pub estimates: Option<Tensor>,
    /// The rows of the symbol table that it used, for [`Parameters::step`].
    pub rows: Vec<Rows>,
}

/// A [`Forward`] that may have been made outside libtorch, so that a loss must go back through [`Pass::backward`].
pub(crate) struct Pass<'a> {
    pub forward: Forward,
    tape: Option<Tape<'a>>,
}

impl Pass<'_> {
    /// Gives the weights the gradient of `loss`, and returns the rows that [`Parameters::step`] needs.
    pub fn backward(self, loss: &Tensor) -> Vec<Rows> {
        loss.backward();
        self.tape.into_iter().for_each(Tape::backward);
        self.forward.rows
    }
}

/// A policy over one program. Its weights live in the [`Parameters`] that it was made with.
pub(crate) struct GoalPolicy {
    symbols: SymbolTable,
    encoder: Option<Encoder>,
    biases: Biases,
    device: Device,
}

/// The log of the sum of the exponentials of the `values` in each of `count` segments.
fn segment_log_sum(values: &Tensor, segments: &Tensor, count: i64) -> Tensor {
    let zeros = Tensor::zeros([count], (Kind::Float, values.device()));
    let highest = zeros.internal_scatter_reduce(0, segments, &values.detach(), "amax", false);
    let sums = zeros.index_add(0, segments, &(values - highest.index_select(0, segments)).exp());
    sums.clamp_min(1e-30).log() + highest
}

impl GoalPolicy {
    /// An untrained policy, whose weights it adds to `parameters`.
    pub fn new(
        program: &Program,
        symbols: SymbolTable,
        settings: &PolicySettings,
        parameters: &mut Parameters,
        device: Device,
        rng: &mut impl Rng,
    ) -> Result<Self> {
        settings.validate()?;
        settings.check_program(program)?;
        let biases = Biases::new(program, settings.classical, parameters, device);
        let embeds = settings.dimension > 0 && !settings.classical;
        let encoder = embeds.then(|| Encoder::new(program, &symbols, settings, parameters, device, rng));
        Ok(GoalPolicy { symbols, encoder, biases, device })
    }

    /// Lays action sets out as index tensors. A term for which `is_external` holds gets its embedding from the caller.
    pub fn batch(&self, program: &Program, sets: &ActionSets, is_external: &dyn Fn(Term) -> bool) -> Batch {
        let layout = |encoder: &Encoder| Layout::new(program, &self.symbols, sets, encoder.shape(), is_external);
        Batch::new(program, sets, self.encoder.as_ref().map(layout), self.device)
    }

    /// Scores a batch by libtorch alone. `external` has a row for each of [`Batch::external_terms`].
    pub fn forward(&self, parameters: &Parameters, batch: &Batch, external: Option<&Tensor>) -> Forward {
        self.score(&mut Torch, parameters, batch, external, false)
    }

    /// Scores a batch with no external terms in the quickest way, with [`Forward::estimates`] if `estimate`.
    pub fn pass<'a>(&self, parameters: &Parameters, batch: &'a Batch, estimate: bool) -> Pass<'a> {
        let mut tape = self.encoder.as_ref().filter(|encoder| encoder.suits_tape).map(|_| Tape::default());
        let forward = match &mut tape {
            Some(tape) => self.score(tape, parameters, batch, None, estimate),
            None => self.score(&mut Torch, parameters, batch, None, estimate),
        };
        Pass { forward, tape }
    }

    fn score<'a>(
        &self,
        algebra: &mut impl Algebra<'a>,
        parameters: &Parameters,
        batch: &'a Batch,
        external: Option<&Tensor>,
        estimate: bool,
    ) -> Forward {
        let (mut scores, mut rows) = (self.biases.scores(batch), Vec::new());
        let mut logits = estimate.then(|| self.biases.values(batch));
        if let (Some(encoder), Some(layout)) = (&self.encoder, &batch.layout) {
            rows.push(parameters.rows(Encoder::TABLE, &layout.rows));
            let own = &rows[0].values;
            let symbols = external.map_or(own.shallow_clone(), |external| Tensor::cat(&[own, external], 0));
            let encoded = encoder.encode(algebra, layout, &symbols, estimate);
            scores += encoded.scores;
            logits = logits.zip(encoded.values).map(|(by_predicate, learned)| by_predicate + learned);
        }
        let normalised = match self.biases.is_classical() {
            true => batch.lose_the_rest(&scores),
            false => &scores - segment_log_sum(&scores, &batch.set_of, batch.sets).index_select(0, &batch.set_of),
        };
        let log_probabilities = batch.is_choice.as_ref().map_or(normalised.shallow_clone(), |mask| &normalised * mask);
        let estimates = logits.map(|logits| logits.sigmoid());
        Forward { log_probabilities, estimates, rows }
    }

    /// The log-probability of each action, with no gradient, no external terms and no neural predicates.
    pub fn log_probabilities(&self, parameters: &Parameters, program: &Program, sets: &ActionSets) -> Result<Vec<f64>> {
        if sets.action_count() == 0 {
            return Ok(Vec::new());
        }
        let _guard = tch::no_grad_guard();
        let all = self.pass(parameters, &self.batch(program, sets, &|_| false), false).forward.log_probabilities;
        numbers(&all.narrow(0, 0, sets.action_count() as i64))
    }

    /// The learned number of each clause group: its weight if the policy is classical, and otherwise its bias.
    pub fn clause_scores(&self) -> Result<Vec<f64>> {
        numbers(&self.biases.of_groups())
    }
}

/// The values of a tensor of one dimension.
pub(crate) fn numbers(tensor: &Tensor) -> Result<Vec<f64>> {
    Ok(Vec::try_from(&tensor.detach().to_device(Device::Cpu).to_kind(Kind::Double))?)
}

/// These values as a tensor of 32-bit floats.
pub(crate) fn floats(values: impl IntoIterator<Item = f64>, device: Device) -> Tensor {
    Tensor::from_slice(&values.into_iter().map(|value| value as f32).collect::<Vec<_>>()).to_device(device)
}
