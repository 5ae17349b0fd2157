//! The goal-embedding policy for the steps that are not neural, with rows of arrays embedded into the goal.

use prooflog_datasets::LabelledQuery;
use prooflog_env::ActionSets;
use prooflog_logic::Term;
use rand::Rng;
use tch::{Device, Kind, Tensor};

use super::network::{Network, Signature};
use super::task::Task;
use crate::policy::{GoalPolicy, PolicySettings, SymbolTable};
use crate::{Error, Parameters, Result, Rows};

/// The name of the network that embeds rows, which is also its table in a recipe.
pub(super) const ROW_ENCODER: &str = "row_encoder";

pub(super) struct Chooser {
    policy: GoalPolicy,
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
    /// A new policy, with an embedding for each symbol of the program and of `queries`. `script` is the row
    /// encoder's module, if it is one.
    pub fn new(
        task: &Task,
        (settings, script): (&PolicySettings, Option<&[u8]>),
        queries: &[LabelledQuery],
        parameters: &mut Parameters,
        device: Device,
        rng: &mut impl Rng,
    ) -> Result<Self> {
        let mut row_encoder = None;
        if let Some(network) = &task.settings.row_encoder {
            let shape = task.arrays.shared_shape();
            let shape = shape.ok_or_else(|| Error::Invalid("[row_encoder] needs [rows], all of one shape".into()))?;
            let signature = Signature { inputs: vec![shape], outputs: settings.dimension.into() };
            let mut register = |name: &str, weight, _| parameters.dense(name, weight);
            row_encoder = Some(Network::new(ROW_ENCODER, (network, script), signature, device, rng, &mut register)?);
        }
        let goals = queries.iter().map(|labelled| labelled.query.goal().as_goal());
        let symbols = SymbolTable::new(&task.program, goals, &|term| is_embedded(task, term));
        Ok(Chooser { policy: GoalPolicy::new(&task.program, symbols, settings, parameters, device, rng)?, row_encoder })
    }

    /// Scores the actions of several graphs in turn. `learning` is as for [`Network::gather`].
    pub fn choose<'a>(
        &mut self,
        task: &Task,
        graphs: impl Iterator<Item = &'a ActionSets>,
        (parameters, kind): (&Parameters, Kind),
        learning: Option<(f64, &mut impl Rng)>,
    ) -> Result<Option<Choices>> {
        let mut joined = ActionSets::default();
        for sets in graphs {
            let open = (0..sets.len()).filter(|&set| !sets.actions(set).is_empty());
            open.for_each(|set| joined.push_set(&task.program, sets, set));
        }
        if joined.is_empty() {
            return Ok(None);
        }
        let (_guard, training) = (learning.is_none().then(tch::no_grad_guard), learning.is_some());
        let (batch, mut embedded) = (self.policy.batch(&task.program, &joined, &|term| is_embedded(task, term)), None);
        if let Some(network) = self.row_encoder.as_mut().filter(|_| !batch.external_terms.is_empty()) {
            let calls: Vec<_> = batch.external_terms.chunks(1).collect();
            let inputs = network.gather((&task.arrays, task.program.terms()), &calls, learning)?;
            embedded = Some(network.forward(&inputs, kind, training)?);
        }
        let forward = self.policy.forward(parameters, &batch, embedded.as_ref());
        let log_probabilities = forward.log_probabilities.narrow(0, 0, batch.actions);
        Ok(Some(Choices { log_probabilities, symbols: forward.rows }))
    }
}

fn is_embedded(task: &Task, term: Term) -> bool {
    task.settings.row_encoder.is_some() && term.is_ground() && task.arrays.row(task.program.terms(), term).is_some()
}
