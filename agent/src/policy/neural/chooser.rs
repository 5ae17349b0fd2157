//! The goal-embedding policy for the steps that are not neural, with rows of arrays embedded into the goal.

use prooflog_env::ActionSets;
use prooflog_experiment::{Error, Result};
use prooflog_logic::Term;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use tch::{Kind, Tensor};

use super::network::{Network, Signature};
use super::{Blueprint, Declarations, Mode};
use crate::graphs::push_open_sets;
use crate::policy::embeddings::{EmbeddingSettings, GoalNetwork, symbol_table};
use crate::policy::parameters::{Parameters, Rows};

/// The name of the network that embeds rows, which is also its table in a recipe.
pub const ROW_ENCODER: &str = "row_encoder";

pub(super) struct Chooser {
    pub network: GoalNetwork,
    pub row_encoder: Option<Network>,
}

/// What the policy made of some actions.
pub(super) struct Choices {
    /// One for each action; 0 for those of a neural predicate.
    pub log_probabilities: Tensor,
    /// The embeddings of symbols that it used.
    pub symbols: Vec<Rows>,
}

impl Chooser {
    /// A new policy. `script` is the row encoder's module, if it is one.
    pub fn new(
        blueprint: &Blueprint,
        settings: &EmbeddingSettings,
        script: Option<&[u8]>,
        parameters: &mut Parameters,
        rng: &mut Rng,
    ) -> Result<Self> {
        let &Blueprint { declarations, queries, device, .. } = blueprint;
        let mut row_encoder = None;
        if let Some(network) = blueprint.row_encoder {
            let shape = declarations.arrays.shared_shape();
            let shape = shape.ok_or_else(|| Error::Invalid("[row_encoder] needs [rows], all of one shape".into()))?;
            let signature = Signature { inputs: vec![shape], outputs: settings.dimension.into(), scalings: Vec::new() };
            let mut register = |name: &str, weight, _| parameters.dense(name, weight);
            row_encoder = Some(Network::new(ROW_ENCODER, network, script, signature, device, rng, &mut register)?);
        }
        let goals = queries.iter().map(|labelled| labelled.query.goal().as_goal());
        let is_external = |term| row_encoder.is_some() && is_row(declarations, term);
        let symbols = symbol_table(&declarations.program, goals, &is_external);
        let network = GoalNetwork::new(&declarations.program, symbols, settings, parameters, device, rng)?;
        Ok(Chooser { network, row_encoder })
    }

    /// Scores the actions of several batches in turn.
    pub fn choose<'a>(
        &mut self,
        declarations: &Declarations,
        batches: impl Iterator<Item = &'a ActionSets>,
        parameters: &Parameters,
        kind: Kind,
        mode: &mut Mode,
    ) -> Result<Option<Choices>> {
        let Declarations { program, arrays, .. } = declarations;
        let mut joined = ActionSets::default();
        batches.for_each(|sets| push_open_sets(&mut joined, program, sets));
        if joined.is_empty() {
            return Ok(None);
        }

        let _guard = matches!(mode, Mode::Predict).then(tch::no_grad_guard);
        let is_external = |term| self.row_encoder.is_some() && is_row(declarations, term);
        let batch = self.network.batch(program, &joined, &is_external);
        let mut embedded = None;
        if let Some(network) = self.row_encoder.as_mut().filter(|_| !batch.external_terms.is_empty()) {
            let calls: Vec<_> = batch.external_terms.chunks(1).collect();
            let inputs = network.gather(arrays, program.terms(), &calls, mode.noise())?;
            embedded = Some(network.forward(&inputs, kind, mode.noise().is_some())?);
        }
        let forward = self.network.forward(parameters, &batch, embedded.as_ref());
        let log_probabilities = forward.log_probabilities.narrow(0, 0, batch.actions);
        Ok(Some(Choices { log_probabilities, symbols: forward.rows }))
    }
}

/// Whether a term of a goal names a row. One that does is kept, since a batch may outlast its goals.
fn is_row(declarations: &Declarations, term: Term) -> bool {
    let terms = declarations.program.terms();
    let scope = (!terms.is_kept(term)).then(|| terms.scope());
    let is_row = term.is_ground() && declarations.arrays.row(scope.as_ref().unwrap_or(terms), term).is_some();
    if is_row {
        terms.keep(term);
    }
    is_row
}
