//! Priors: embedding models that score every answer of an open query, whether or not it can be proved.

mod complex;
mod embeddings;
mod grouped;
mod matrices;
mod rotate;
#[cfg(test)]
mod tests;
mod view;

use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Error, Result, require};
use prooflog_induction::mining::{Graph, OpenQuery, Step};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

pub use self::grouped::ComplexSettings;
use self::matrices::MatrixPrior;
pub use self::view::PriorView;
use crate::epochs::Part;

/// A trainable scorer of triples.
///
/// A prior knows only the entities and relations of its [`Shape`], which are those of the training facts. It is never
/// asked about others, so nothing that it learns can depend on a held-out split.
pub trait Prior: Send + Sync {
    /// Makes a part of a pass over the facts of `graph`, and returns what it adds to the mean loss. It gives up
    /// between two updates if `stop` is set.
    ///
    /// The result may depend on nothing but the arguments and the [`arrays`](Self::arrays), so that training resumes.
    fn train(&mut self, graph: &Graph, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64>;

    /// Writes one row of `scores` for each query, with a logit for each entity. `graph` holds the training facts.
    fn score(&self, graph: &Graph, queries: &[OpenQuery], scores: &mut [f32]);

    /// A logit for each entity as the end of a path of `steps` from `anchor`, if the model can compose relations.
    fn score_path(&self, _graph: &Graph, _anchor: u32, _steps: &[Step]) -> Option<Vec<f32>> {
        None
    }

    /// The entity's embedding.
    fn vector(&self, entity: u32) -> &[f32];

    /// What the model says of each of a query's `answers` besides its logit, if it has more to say.
    fn other_scores(&self, _query: OpenQuery, _answers: &[u32]) -> Option<Vec<OtherScores>> {
        None
    }

    /// The weights and the optimiser's state, by name. A checkpoint reads them, and loading one overwrites them.
    fn arrays(&mut self) -> Vec<(&'static str, &mut [f32])>;
}

/// A triple's scores as the answer to other questions than the one that was asked.
#[derive(Clone, Copy, Debug, Default)]
pub struct OtherScores {
    /// The logit of the anchor, were the query asked from the answer.
    pub reversed: f32,
    /// The log-probability of the step, among all that could lead from the anchor to the answer.
    pub step: f32,
}

/// How many entities and relations the training facts name. They have the lowest ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The number of entities.
    pub entities: usize,
    /// The number of relations.
    pub relations: usize,
}

impl Shape {
    /// The shape of the facts in `graph`.
    pub fn of(graph: &Graph) -> Self {
        let entities = (0..graph.entities()).rfind(|&entity| graph.degree(entity as u32) > 0);
        let relations = (0..graph.relations()).rfind(|&relation| graph.size(Step::forward(relation as u32)) > 0);
        Self { entities: entities.map_or(0, |last| last + 1), relations: relations.map_or(0, |last| last + 1) }
    }

    /// Whether the training facts name the query's anchor and relation.
    pub fn knows(self, query: OpenQuery) -> bool {
        (query.anchor as usize) < self.entities && (query.step.relation() as usize) < self.relations
    }
}

/// Which prior to train.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PriorModel {
    /// No prior: every answer is as likely as any other.
    None,
    /// RotatE (Sun et al. 2019), with self-adversarial negative sampling.
    Rotate,
    /// ComplEx with reciprocal relations and the N3 penalty (Lacroix et al. 2018), with a sampled softmax.
    Complex,
    /// A learned matrix for each direction of each relation (Shah and Zadrozny, arXiv:2601.17188).
    Matrices,
    /// Each relation's matrix is the superposition of its facts (Shah and Zadrozny, arXiv:2601.17188).
    Superposition,
}

/// The `[prior]` table of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PriorSettings {
    /// The model.
    pub model: PriorModel,
    /// The length of an entity's vector: complex numbers for RotatE and ComplEx.
    pub dimension: usize,
    /// Passes over the facts, each read in both directions.
    pub epochs: usize,
    /// Examples for each update.
    pub batch: usize,
    /// Corruptions for each example.
    pub negatives: usize,
    /// The optimiser's step size.
    pub learning_rate: f64,
    /// The size of the initial values.
    pub initial_scale: f64,
    /// The weight of the penalty on large values: N3 for ComplEx. RotatE has none.
    pub regularisation: f64,
    /// Log the MRR on a sample of the validation split after this many epochs, and after the last; 0 never does.
    pub validate_every: usize,
    /// The most memory that the weights may take, in MiB. Saving them needs three times as much again.
    pub max_memory: usize,
    /// RotatE: the distance at which a triple is as likely true as false.
    pub margin: f64,
    /// RotatE: how strongly the loss favours the corruptions that score highest.
    pub adversarial: f64,
    /// RotatE: the share of the circle over which the initial phases are spread.
    pub phase_spread: f64,
    /// Matrices and superposition: what cosines are divided by.
    pub temperature: f64,
}

impl Default for PriorSettings {
    fn default() -> Self {
        Self {
            model: PriorModel::Complex,
            dimension: 64,
            epochs: 20,
            batch: 512,
            negatives: 256,
            learning_rate: 0.1,
            initial_scale: 0.01,
            regularisation: 0.05,
            validate_every: 5,
            max_memory: 2048,
            margin: 6.0,
            adversarial: 1.0,
            phase_spread: 1.0,
            temperature: 0.07,
        }
    }
}

impl PriorSettings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> Result<()> {
        let positive = |value: f64| value > 0.0 && value.is_finite();
        let unsigned = |value: f64| value == 0.0 || positive(value);
        require(&[
            ((1..=1 << 16).contains(&self.dimension), "prior.dimension", "from 1 to 65536"),
            (self.batch > 0, "prior.batch", "at least 1"),
            ((1..=1 << 20).contains(&self.negatives), "prior.negatives", "from 1 to 1048576"),
            (positive(self.learning_rate), "prior.learning_rate", "above 0"),
            (positive(self.initial_scale), "prior.initial_scale", "above 0"),
            (unsigned(self.regularisation), "prior.regularisation", "0 or more"),
            (unsigned(self.margin), "prior.margin", "0 or more"),
            (unsigned(self.adversarial), "prior.adversarial", "0 or more"),
            ((0.0..=1.0).contains(&self.phase_spread), "prior.phase_spread", "from 0 to 1"),
            ((1e-3..=1e3).contains(&self.temperature), "prior.temperature", "from 0.001 to 1000"),
        ])
    }

    /// About how many seconds an epoch takes on one core, from a count of its arithmetic.
    pub(crate) fn epoch_seconds(&self, complex: &ComplexSettings, graph: &Graph) -> f64 {
        let shape = Shape::of(graph);
        let edges = graph.steps().map(|step| graph.size(step)).sum::<usize>() as f64;
        let negatives = self.negatives.min(shape.entities) as f64;
        let nanoseconds_for_each_dimension = match self.model {
            PriorModel::None => 0.0,
            PriorModel::Complex if complex.is_grouped() => 4.0 * edges + complex.logits(self.batch, graph) / 10.0,
            PriorModel::Rotate => edges * (20.0 + 0.6 * self.negatives as f64),
            _ => edges * (20.0 + negatives / 6.0),
        };
        1e-9 * self.dimension as f64 * nanoseconds_for_each_dimension
    }

    /// An untrained prior, or `None` for [`PriorModel::None`].
    pub(crate) fn build(
        &self,
        complex: &ComplexSettings,
        shape: Shape,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Result<Option<Box<dyn Prior>>> {
        self.validate()?;
        // Whitening and a batch's gradients hold some square matrices besides the learned ones.
        let matrices = match self.model {
            PriorModel::Matrices => 2 * shape.relations + 16,
            PriorModel::Superposition => 16,
            _ => 0,
        };
        let rows = shape.entities + 2 * shape.relations + matrices * self.dimension;
        let mebibytes = (rows * 2 * self.dimension * size_of::<f32>()) >> 20;
        if self.model != PriorModel::None && mebibytes > self.max_memory {
            return Err(Error::Limit(format!(
                "the prior's weights would take {mebibytes} MiB; lower `prior.dimension` or raise `prior.max_memory`"
            )));
        }
        Ok(match self.model {
            PriorModel::None => None,
            PriorModel::Rotate => Some(Box::new(rotate::RotatE::new(shape, self, rng))),
            PriorModel::Complex if complex.is_grouped() => {
                Some(Box::new(grouped::GroupedComplEx::new(shape, self, complex, rng)))
            }
            PriorModel::Complex => Some(Box::new(complex::ComplEx::new(shape, self, rng))),
            PriorModel::Matrices => Some(Box::new(MatrixPrior::learned(shape, self, rng))),
            PriorModel::Superposition => Some(Box::new(MatrixPrior::superposed(shape, self, rng))),
        })
    }
}
