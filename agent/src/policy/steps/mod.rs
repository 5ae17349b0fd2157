//! A policy over [step features](prooflog_env::features). It has no weight that belongs to one program, so it can
//! serve many.
//!
//! Each feature has a row of a table: a score, the inputs that it gives to a hidden layer, and a value. With `x` the sum
//! of an action's rows and `g` that of its goal's, the action scores `x.score + w · relu(x.hidden + g.hidden)`, and
//! False scores `g.score + w · relu(g.hidden)`. With no hidden layer the model is linear.
//!
//! libtorch learns the weights. A search scores a few actions at a time, which [`Weights`] does in plain loops.

#[cfg(test)]
mod tests;
mod weights;

use std::cell::OnceCell;
use std::sync::Arc;

use hashbrown::HashMap;
use prooflog_env::features::{FEATURE_FORMAT, FeatureRows, FeatureSettings, StepFeatures};
use prooflog_env::{ActionSets, Policy, SetKind};
use prooflog_experiment::{Checkpoint, Error, Result, require};
use prooflog_logic::Program;
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde::{Deserialize, Serialize};
use tch::{Device, Kind, Tensor};

use self::weights::{Scorer, Weights};
use super::parameters::{Parameters, Rows};
use super::{AdamStep, Cost, Guide, Guiding, Objective, Outputs, Part, Trainable, Update};
use crate::tensors::{flattened, floats, indices, segment_log_sum, to_vec};

const TABLE: &str = "policy.features";
const OUTPUT: &str = "policy.output";
const FORMAT: &str = "policy.feature_format";
/// The most numbers in the table.
const MAX_WEIGHTS: u64 = 1 << 27;
/// The largest input to the hidden layer that a feature gives before training.
const INITIAL_SCALE: f32 = 0.01;

/// The shape of the policy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StepSettings {
    /// The size of the hidden layer. At 0 the model is linear.
    pub hidden: u16,
    /// What it sees.
    pub features: FeatureSettings,
}

impl StepSettings {
    pub fn validate(&self) -> Result<()> {
        let FeatureSettings { bits, atom_size, .. } = self.features;
        require(&[
            ((1..=26).contains(&bits), "steps.features.bits", "from 1 to 26"),
            (atom_size > 0, "steps.features.atom_size", "at least 1"),
        ])?;
        let fits = (self.width() as u64) << bits <= MAX_WEIGHTS;
        require(&[(fits, "steps.hidden", "lower, or else `steps.features.bits`, for the table to fit in 512 MiB")])
    }

    /// The learning rate that suits it.
    pub fn learning_rate(&self) -> f64 {
        if self.hidden == 0 { 0.03 } else { 0.01 }
    }

    /// The numbers in a row of the table.
    fn width(&self) -> usize {
        usize::from(self.hidden) + 2
    }
}

/// Action sets as features: for each set a row for its goal, and then one for each action.
#[derive(Default)]
pub struct Batch {
    rows: FeatureRows,
    sets: Vec<SetShape>,
}

#[derive(Clone, Copy)]
struct SetShape {
    actions: usize,
    is_choice: bool,
}

impl Batch {
    fn clear(&mut self) {
        self.rows.clear();
        self.sets.clear();
    }

    fn push(&mut self, features: &mut StepFeatures, program: &Program, sets: &ActionSets) -> prooflog_env::Result<()> {
        let shape = |set| SetShape { actions: sets.actions(set).len(), is_choice: sets.kind(set) == SetKind::Choice };
        self.sets.extend((0..sets.len()).map(shape));
        features.describe(program, sets, &mut self.rows)
    }
}

/// What libtorch makes of a batch.
struct Forward {
    /// The log-probability of each action, that of each set's False, and each set's value.
    outputs: [Tensor; 3],
    rows: Rows,
}

impl Forward {
    fn outputs(&self) -> Result<Outputs> {
        let [actions, falses, values] = &self.outputs;
        Ok(Outputs { actions: to_vec(actions)?, falses: to_vec(falses)?, values: to_vec(values)? })
    }
}

pub struct StepPolicy {
    settings: StepSettings,
    parameters: Parameters,
    /// An update at the peak learning rate.
    adam: AdamStep,
    device: Device,
    /// A copy of the weights, made when first needed after they change.
    weights: OnceCell<Arc<Weights>>,
    /// The task's program if it has but one, with what has been worked out about its atoms.
    program: Option<(Arc<Program>, Scorer)>,
}

impl StepPolicy {
    /// An untrained policy. It takes any program, and is quickest on `program`.
    pub fn new(
        program: Option<&Arc<Program>>,
        settings: StepSettings,
        adam: AdamStep,
        device: Device,
        rng: &mut Rng,
    ) -> Self {
        let width = settings.width();
        let is_hidden = |at: usize| (1..width - 1).contains(&(at % width));
        let initial = |at| if is_hidden(at) { rng.random_range(-INITIAL_SCALE..INITIAL_SCALE) } else { 0.0 };
        let table: Vec<f32> = (0..width << settings.features.bits).map(initial).collect();
        let mut parameters = Parameters::default();
        parameters.table(TABLE, Tensor::from_slice(&table).view([-1, width as i64]).to_device(device));
        if settings.hidden > 0 {
            let bound = f64::from(settings.hidden).sqrt().recip();
            let _ =
                parameters.dense(OUTPUT, floats((0..settings.hidden).map(|_| rng.random_range(-bound..bound)), device));
        }
        let program = program.map(|program| (program.clone(), Scorer::new(program, settings.features)));
        StepPolicy { settings, parameters, adam, device, weights: OnceCell::new(), program }
    }

    fn weights(&self) -> &Arc<Weights> {
        self.weights.get_or_init(|| {
            let output = if self.settings.hidden > 0 { flattened(self.parameters.get(OUTPUT)) } else { Vec::new() };
            Arc::new(Weights { features: self.settings.features, table: flattened(self.parameters.get(TABLE)), output })
        })
    }

    /// For each row of a batch, the sum of its features' rows of the table; and those rows.
    fn sums(&self, features: &FeatureRows) -> (Tensor, Rows) {
        let mut used = Vec::new();
        let mut positions = HashMap::new();
        let mut members = Vec::new();
        let mut values = Vec::new();
        let mut starts = Vec::new();
        for row in 0..features.len() {
            starts.push(members.len() as i64);
            for feature in features.row(row) {
                members.push(*positions.entry(feature.index).or_insert_with(|| {
                    used.push(i64::from(feature.index));
                    used.len() as i64 - 1
                }));
                values.push(feature.value);
            }
        }
        // A batch of forced steps has no feature, and libtorch takes no empty table.
        used.resize(used.len().max(1), 0);

        let rows = self.parameters.rows(TABLE, &used);
        let members = indices(members, self.device);
        let starts = indices(starts, self.device);
        let values = Tensor::from_slice(&values).to_device(self.device);
        (Tensor::embedding_bag(&rows.values, &members, &starts, false, 0, false, Some(values), false).0, rows)
    }

    fn forward(&self, batch: &Batch) -> Forward {
        let mut set_of = Vec::new();
        let mut goal_rows = Vec::new();
        let mut action_rows = Vec::new();
        for (set, shape) in (0i64..).zip(&batch.sets) {
            let first = set_of.len() as i64;
            goal_rows.push(first);
            action_rows.extend(first + 1..=first + shape.actions as i64);
            set_of.resize(set_of.len() + 1 + shape.actions, set);
        }
        let is_choice = floats(set_of.iter().map(|&set| batch.sets[set as usize].is_choice.into()), self.device);
        let [set_of, goal_rows, action_rows] = [set_of, goal_rows, action_rows].map(|all| indices(all, self.device));

        let (sums, rows) = self.sums(&batch.rows);
        let hidden = i64::from(self.settings.hidden);
        let mut scores = sums.select(1, 0);
        if hidden > 0 {
            let own = sums.narrow(1, 1, hidden);
            let of_goal = own.index_select(0, &goal_rows).index_select(0, &set_of).index_fill(0, &goal_rows, 0.0);
            scores = &scores + (own + of_goal).relu().mv(self.parameters.get(OUTPUT));
        }
        let totals = segment_log_sum(&scores, &set_of, batch.sets.len() as i64);
        let log_probabilities = (scores - totals.index_select(0, &set_of)) * is_choice;
        let outputs = [
            log_probabilities.index_select(0, &action_rows),
            log_probabilities.index_select(0, &goal_rows),
            sums.select(1, hidden + 1).index_select(0, &goal_rows).sigmoid(),
        ];
        Forward { outputs, rows }
    }
}

impl Policy for StepPolicy {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> prooflog_env::Result<Vec<f64>> {
        let weights = self.weights().clone();
        match &mut self.program {
            Some((own, scorer)) if std::ptr::eq(&**own, program) => scorer.score(&weights, program, sets),
            _ => Scorer::new(program, self.settings.features).score(&weights, program, sets),
        }
    }

    fn reads_history(&self) -> bool {
        self.settings.features.history
    }
}

impl Trainable for StepPolicy {
    type Batch = Batch;

    fn batch(&self, program: &Program, sets: &ActionSets) -> Result<Batch> {
        let mut batch = Batch::default();
        batch.push(&mut StepFeatures::new(program, self.settings.features), program, sets)?;
        Ok(batch)
    }

    fn batch_of_parts(&self, parts: &[Part]) -> Result<Batch> {
        let mut batch = Batch::default();
        for Part { program, sets } in parts {
            batch.push(&mut StepFeatures::new(program, self.settings.features), program, sets)?;
        }
        Ok(batch)
    }

    fn outputs(&mut self, batch: &Batch, for_episodes: bool) -> Result<Outputs> {
        Ok(self.weights().outputs(batch, for_episodes, &mut Vec::new()))
    }

    fn update(&mut self, batch: &Batch, update: Update, rng: &mut Rng, objective: &mut Objective) -> Result<Cost> {
        let forward = self.forward(batch);
        let Outputs { actions, falses, values } = objective(&forward.outputs()?, rng)?;

        // Not the loss, but it has the loss's gradient.
        let mut stand_in = Tensor::zeros([], (Kind::Float, self.device));
        for (output, gradient) in forward.outputs.iter().zip([actions, falses, values]) {
            if !gradient.is_empty() {
                stand_in += output.dot(&floats(gradient, self.device));
            }
        }
        if stand_in.requires_grad() {
            stand_in.backward();
            self.weights.take();
            self.parameters.step(&[forward.rows], self.adam.scaled(update.rate))?;
        }
        Ok(Cost::default())
    }

    fn checkpoint(&self, with_optimiser: bool) -> Result<Checkpoint> {
        let mut checkpoint = self.parameters.checkpoint(with_optimiser);
        checkpoint.arrays.insert(FORMAT.into(), [FEATURE_FORMAT as f32][..].into());
        Ok(checkpoint)
    }

    fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let format = checkpoint.values(FORMAT, &[1])?[0];
        if format != FEATURE_FORMAT as f32 {
            let message =
                format!("this run has step features of format {format}, and this version has {FEATURE_FORMAT}");
            return Err(Error::Invalid(message));
        }
        self.weights.take();
        self.parameters.restore(checkpoint)
    }
}

impl Guiding for StepPolicy {
    fn guide(&self) -> Arc<dyn Guide> {
        self.weights().clone()
    }
}
