//! Training on goal graphs, in passes over fixed groups of queries.

use std::rc::Rc;
use std::sync::atomic::AtomicBool;

use prooflog_env::{ActionSets, Exact, Example, Inference, Policy};
use prooflog_experiment::{Result, check_stop, generator};
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde::{Deserialize, Serialize};

use super::likelihood::total_loss;
use super::{Algorithm, Iteration, Likelihood, ReinforceSettings};
use crate::graphs::{LabelledGraph, explain_failure, graphs_of, push_open_sets};
use crate::loss::Loss;
use crate::policy::{Trainable, Update};
use crate::task::{Examples, nothing_to_learn};

/// Training by exact dynamic programming on goal graphs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DpSettings {
    /// The loss.
    pub loss: Loss,
    /// The queries of one update.
    pub batch_size: usize,
    /// The MiB of goal graphs to keep between passes. The others are built anew each time.
    pub cache_mb: usize,
}

impl Default for DpSettings {
    fn default() -> Self {
        DpSettings { loss: Loss::CrossEntropy, batch_size: 128, cache_mb: 512 }
    }
}

/// The provable examples of one update, ready for the policy.
struct Built<B> {
    graphs: Vec<LabelledGraph>,
    batch: B,
}

/// Examples that are always trained on together, so that their graphs and their batch can be kept.
struct Group<B> {
    examples: Vec<Example>,
    kept: Option<Rc<Built<B>>>,
}

/// Builds groups, and keeps them while they fit in `dp.cache_mb`.
struct Builder {
    exact: Exact,
    cache_mb: usize,
    kept_bytes: usize,
}

impl Builder {
    fn build<P: Trainable>(&mut self, group: &mut Group<P::Batch>, policy: &P) -> Result<Rc<Built<P::Batch>>> {
        if let Some(built) = &group.kept {
            return Ok(built.clone());
        }
        let mut graphs = Vec::new();
        let mut joined = ActionSets::default();
        let program = self.exact.program();
        let all = graphs_of(&self.exact, &group.examples);
        for (graph, example) in all.into_iter().zip(&group.examples) {
            let mut graph = graph.map_err(|error| explain_failure(program, example, error, "use the trainer `ppo`"))?;
            if graph.is_provable() {
                push_open_sets(&mut joined, program, graph.sets());
                graph.forget_goals();
                graphs.push(LabelledGraph { graph, label: example.label });
            }
        }

        // A batch takes about as much as the sets that it was made from.
        let bytes = joined.bytes() + graphs.iter().map(|labelled| labelled.graph.bytes()).sum::<usize>();
        let built = Rc::new(Built { graphs, batch: policy.batch(program, &joined)? });
        if (self.kept_bytes + bytes) >> 20 < self.cache_mb {
            group.kept = Some(built.clone());
            self.kept_bytes += bytes;
        }
        Ok(built)
    }
}

/// An iteration is one pass over the training queries. `B` is the policy's kind of batch.
pub struct Dp<B> {
    likelihood: Likelihood,
    batch_size: usize,
    builder: Builder,
    train: Vec<Group<B>>,
    validation: Vec<Group<B>>,
}

impl<B> Dp<B> {
    /// With `rollouts`, REINFORCE estimates each graph's sum in training. Validation is always exact.
    pub fn new(
        settings: DpSettings,
        rollouts: Option<ReinforceSettings>,
        policy: &dyn Policy,
        task: &dyn Examples,
        validation: &[Example],
        seed: u64,
    ) -> Self {
        let DpSettings { loss, batch_size, cache_mb } = settings;
        let groups = |examples: &[Example]| {
            examples.chunks(batch_size).map(|chunk| Group { examples: chunk.to_vec(), kept: None }).collect()
        };
        let inference = if policy.is_local() && rollouts.is_none() { Inference::Auto } else { Inference::Graph };
        let exact = Exact::new(task.program().clone(), task.env(), inference);
        Dp {
            likelihood: Likelihood { loss, rollouts },
            batch_size,
            builder: Builder { exact, cache_mb, kept_bytes: 0 },
            train: groups(&task.shuffled_training(&mut generator(seed, "examples", 0))),
            validation: groups(validation),
        }
    }
}

impl<P: Trainable> Algorithm<P> for Dp<P::Batch> {
    fn iterate(&mut self, policy: &mut P, rate: f64, rng: &mut Rng, stop: &AtomicBool) -> Result<Iteration> {
        let mut order: Vec<_> = (0..self.train.len()).collect();
        order.shuffle(rng);
        let update = Update { rate, for_episodes: false, noise: None };
        let mut total = 0.0;
        let mut provable = 0;
        for group in order {
            check_stop(stop)?;
            let Built { graphs, batch } = &*self.builder.build(&mut self.train[group], policy)?;
            if !graphs.is_empty() {
                total += self.likelihood.update(policy, batch, graphs.iter(), self.batch_size, update, rng)?.0.loss;
                provable += graphs.len();
            }
        }
        if provable == 0 {
            return Err(nothing_to_learn());
        }
        let queries: usize = self.train.iter().map(|group| group.examples.len()).sum();
        let loss = total / provable as f64;
        let metrics = vec![("loss", loss), ("provable", provable as f64 / queries as f64)];
        Ok(Iteration { steps: queries as u64, loss, metrics })
    }

    fn stops_midway(&self) -> bool {
        true
    }

    /// Minus the mean loss of the provable validation queries.
    fn validate(&mut self, policy: &mut P) -> Result<Option<(&'static str, f64)>> {
        let mut total = 0.0;
        let mut provable = 0;
        for group in &mut self.validation {
            let Built { graphs, batch } = &*self.builder.build(group, policy)?;
            if !graphs.is_empty() {
                total += total_loss(self.likelihood.loss, graphs.iter(), &policy.outputs(batch, false)?.actions);
                provable += graphs.len();
            }
        }
        Ok((provable > 0).then(|| ("valid_score", -total / provable as f64)))
    }
}
