//! The goal-embedding policy of DeepProofLog (Jiao et al., arXiv:2511.08581, section 4), and its value network.
//!
//! An action from goal `G` to `G'` scores `e(G) · e(G') / sqrt(d) + b(clause)`, and False scores as one more
//! goal. Goal embeddings pass through tanh, so that the first term stays within `sqrt(d)` of 0: the paper's
//! authors report that unbounded scores blow up PPO's KL divergence. There is no dropout, which would
//! corrupt its ratio.

mod algebra;
mod batch;
mod clause_weights;
mod encoder;
mod layout;
mod settings;
mod shared;
mod symbols;
mod tape;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use prooflog_env::{ActionSets, Policy, SymbolTable};
use prooflog_experiment::{Checkpoint, Result, Run};
use prooflog_logic::{Goal, Program, Term};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use tch::{Device, Tensor};

use self::algebra::{Algebra, Torch};
pub use self::batch::Batch;
use self::clause_weights::Biases;
use self::encoder::Encoder;
use self::layout::Layout;
pub use self::layout::{NODES, sees_all_of};
pub use self::settings::EmbeddingSettings;
use self::settings::{AtomEncoder, GoalEncoder};
pub use self::shared::{SharedEmbeddings, Vocabulary};
pub use self::symbols::symbol_table;
use self::tape::Tape;
use super::parameters::{AdamStep, Parameters, Rows};
use super::{ClauseScores, Cost, Objective, Outputs, Trainable, Update};
use crate::tensors::{floats, segment_log_sum, to_vec};

/// What the network makes of a [`Batch`].
pub(super) struct Forward {
    /// One for each action, and then one for each set's False. Only those of a choice mean anything, and
    /// the others are 0.
    pub log_probabilities: Tensor,
    /// As [`Outputs::values`], if they were asked for.
    pub values: Option<Tensor>,
    /// The rows of the symbol table that it used, for [`Parameters::step`].
    pub rows: Vec<Rows>,
}

/// A [`Forward`] that may have been made outside libtorch, so that a loss must go back through [`Pass::backward`].
struct Pass<'a> {
    forward: Forward,
    tape: Option<Tape<'a>>,
}

impl Pass<'_> {
    fn outputs(&self, batch: &Batch) -> Result<Outputs> {
        let mut actions = to_vec(&self.forward.log_probabilities)?;
        let falses = actions.split_off(batch.actions as usize);
        let values = self.forward.values.as_ref().map_or(Ok(Vec::new()), to_vec)?;
        Ok(Outputs { actions, falses, values })
    }

    /// Carries a gradient by the outputs back to the weights, and returns the rows that [`Parameters::step`] needs.
    fn backward(self, gradient: Outputs) -> Vec<Rows> {
        let Forward { log_probabilities, values, rows } = self.forward;
        let device = log_probabilities.device();
        let mut of_entries = [gradient.actions, gradient.falses].concat();
        of_entries.resize(log_probabilities.numel(), 0.0);
        // Not the loss, but it has the loss's gradient.
        let mut stand_in = log_probabilities.dot(&floats(of_entries, device));
        if let Some(values) = values {
            stand_in += values.dot(&floats(gradient.values, device));
        }
        stand_in.backward();
        self.tape.into_iter().for_each(Tape::backward);
        rows
    }
}

/// The network over one program. Its weights live in the [`Parameters`] that it was made with.
pub(super) struct GoalNetwork {
    symbols: SymbolTable,
    encoder: Option<Encoder>,
    biases: Biases,
    device: Device,
}

impl GoalNetwork {
    /// An untrained network, whose weights it adds to `parameters`.
    pub fn new(
        program: &Program,
        symbols: SymbolTable,
        settings: &EmbeddingSettings,
        parameters: &mut Parameters,
        device: Device,
        rng: &mut Rng,
    ) -> Result<Self> {
        settings.validate()?;
        settings.check_program(program)?;
        let biases = Biases::new(program, settings.classical, parameters, device);
        let embeds = settings.dimension > 0 && !settings.classical;
        let encoder = embeds.then(|| Encoder::new(program, &symbols, settings, parameters, device, rng));
        Ok(GoalNetwork { symbols, encoder, biases, device })
    }

    /// Whether it is clause weights and nothing else.
    pub fn is_classical(&self) -> bool {
        self.biases.is_classical()
    }

    /// Lays action sets out as index tensors. A term for which `is_external` holds gets its embedding from the caller.
    pub fn batch(&self, program: &Program, sets: &ActionSets, is_external: &dyn Fn(Term) -> bool) -> Batch {
        self.batch_by(&self.symbols, program, sets, is_external)
    }

    fn batch_by(
        &self,
        symbols: &SymbolTable,
        program: &Program,
        sets: &ActionSets,
        is_external: &dyn Fn(Term) -> bool,
    ) -> Batch {
        let layout = |encoder: &Encoder| Layout::new(program, symbols, sets, encoder.shape(), is_external);
        Batch::new(program, sets, self.encoder.as_ref().map(layout), self.device)
    }

    /// Scores a batch by libtorch alone. `external` has a row for each of [`Batch::external_terms`].
    pub fn forward(&self, parameters: &Parameters, batch: &Batch, external: Option<&Tensor>) -> Forward {
        self.score(&mut Torch, parameters, batch, external, false)
    }

    /// Scores a batch with no external terms in the quickest way.
    fn pass<'a>(&self, parameters: &Parameters, batch: &'a Batch, with_values: bool) -> Pass<'a> {
        let mut tape = self.encoder.as_ref().filter(|encoder| encoder.suits_tape).map(|_| Tape::default());
        let forward = match &mut tape {
            Some(tape) => self.score(tape, parameters, batch, None, with_values),
            None => self.score(&mut Torch, parameters, batch, None, with_values),
        };
        Pass { forward, tape }
    }

    fn score<'a>(
        &self,
        algebra: &mut impl Algebra<'a>,
        parameters: &Parameters,
        batch: &'a Batch,
        external: Option<&Tensor>,
        with_values: bool,
    ) -> Forward {
        let mut scores = self.biases.scores(batch);
        let mut logits = with_values.then(|| self.biases.values(batch));
        let mut rows = Vec::new();
        if let (Some(encoder), Some(layout)) = (&self.encoder, &batch.layout) {
            rows.push(parameters.rows(Encoder::TABLE, &layout.rows));
            let own = &rows[0].values;
            let symbols = external.map_or(own.shallow_clone(), |external| Tensor::cat(&[own, external], 0));
            let encoded = encoder.encode(algebra, layout, &symbols, with_values);
            scores += encoded.scores;
            logits = logits.zip(encoded.values).map(|(by_predicate, learned)| by_predicate + learned);
        }
        let normalised = match self.biases.is_classical() {
            true => batch.lose_the_rest(&scores),
            false => &scores - segment_log_sum(&scores, &batch.set_of, batch.sets).index_select(0, &batch.set_of),
        };
        let log_probabilities = batch.is_choice.as_ref().map_or(normalised.shallow_clone(), |mask| &normalised * mask);
        Forward { log_probabilities, values: logits.map(|logits| logits.sigmoid()), rows }
    }
}

/// The network as a policy of its own.
pub struct GoalEmbeddings {
    program: Arc<Program>,
    network: GoalNetwork,
    parameters: Parameters,
    /// An update at the peak learning rate.
    adam: AdamStep,
}

impl GoalEmbeddings {
    /// An untrained policy, with an embedding for each symbol of the program and of the training `queries`.
    pub fn new<'a>(
        program: &'a Arc<Program>,
        queries: impl Iterator<Item = Goal<'a>>,
        settings: &EmbeddingSettings,
        adam: AdamStep,
        device: Device,
        rng: &mut Rng,
    ) -> Result<Self> {
        let symbols = symbol_table(program, queries, &|_| false);
        let mut parameters = Parameters::default();
        let network = GoalNetwork::new(program, symbols, settings, &mut parameters, device, rng)?;
        Ok(GoalEmbeddings { program: program.clone(), network, parameters, adam })
    }

    /// Writes the symbols into a run that has none, and otherwise makes sure that they are those stored there.
    pub fn store_symbols(&self, run: &Run) -> Result<()> {
        symbols::store_or_check(&self.network.symbols, &self.program, run)
    }

    /// Makes sure that the symbols are those which the run was trained with.
    pub fn check_symbols(&self, run: &Run) -> Result<()> {
        symbols::check(&self.network.symbols, &self.program, run)
    }
}

impl Policy for GoalEmbeddings {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        super::log_probabilities(self, program, sets)
    }

    fn is_local(&self) -> bool {
        self.network.is_classical()
    }
}

impl Trainable for GoalEmbeddings {
    type Batch = Batch;

    fn batch(&self, program: &Program, sets: &ActionSets) -> Result<Batch> {
        Ok(self.network.batch(program, sets, &|_| false))
    }

    fn outputs(&mut self, batch: &Batch, for_episodes: bool) -> Result<Outputs> {
        let _guard = tch::no_grad_guard();
        self.network.pass(&self.parameters, batch, for_episodes).outputs(batch)
    }

    fn update(&mut self, batch: &Batch, update: Update, rng: &mut Rng, objective: &mut Objective) -> Result<Cost> {
        let pass = self.network.pass(&self.parameters, batch, update.for_episodes);
        let gradient = objective(&pass.outputs(batch)?, rng)?;
        self.parameters.step(&pass.backward(gradient), self.adam.scaled(update.rate))?;
        Ok(Cost::default())
    }

    fn checkpoint(&self, with_optimiser: bool) -> Result<Checkpoint> {
        Ok(self.parameters.checkpoint(with_optimiser))
    }

    fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        self.parameters.restore(checkpoint)
    }

    fn clause_scores(&self) -> Result<Option<ClauseScores>> {
        let biases = &self.network.biases;
        let name = if biases.is_classical() { "weight" } else { "bias" };
        Ok(Some(ClauseScores { name, by_group: to_vec(&biases.of_groups())? }))
    }
}
