//! Training by exact inference: the gradient of each query's success probability, from its goal graph.

use std::rc::Rc;
use std::sync::atomic::AtomicBool;

use prooflog_env::{Example, GoalGraph, Success};
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::Settings;
use super::graphs::{Joined, graphs};
use super::model::Model;
use super::problem::Problem;
use super::schedule::{Learner, Round};
use crate::policy::{Batch, floats, numbers};
use crate::{Error, Result, Training, check_stop, generator};

/// The provable examples of one update, ready for the policy.
struct Built {
    graphs: Vec<(GoalGraph, bool)>,
    batch: Batch,
}

/// Examples that are always trained on together, so that their graphs and index tensors can be kept.
struct Group {
    examples: Vec<Example>,
    kept: Option<Rc<Built>>,
}

pub(super) struct Dp<'a> {
    settings: &'a Settings,
    train: Vec<Group>,
    validation: Vec<Group>,
    kept_bytes: usize,
    stop: &'a AtomicBool,
}

impl Group {
    fn built(&mut self, model: &Model, settings: &Settings, kept_bytes: &mut usize) -> Result<Rc<Built>> {
        if let Some(built) = &self.kept {
            return Ok(built.clone());
        }
        let (mut provable, mut joined) = (Vec::new(), Joined::default());
        for (graph, example) in graphs(&model.program, settings.env, &self.examples).into_iter().zip(&self.examples) {
            let mut graph = graph.map_err(|error| {
                let terms = model.program.terms();
                let goal = terms.display(example.goal.as_goal().to_term(terms));
                let way_out = "raise that, bound the search with rule_depth or max_depth, or use the trainer `ppo`";
                if error.is_too_large() {
                    Error::Limit(format!("for {goal}, {error}; {way_out}"))
                } else {
                    error.into()
                }
            })?;
            if graph.is_provable() {
                joined.push(&model.program, &graph);
                graph.forget_goals();
                provable.push((graph, example.label));
            }
        }
        // The index tensors take about as much as the sets that they were made from.
        let bytes = joined.sets().bytes() + provable.iter().map(|(graph, _)| graph.bytes()).sum::<usize>();
        let built = Rc::new(Built { graphs: provable, batch: model.batch(joined.sets()) });
        if (*kept_bytes + bytes) >> 20 < settings.dp.cache_mb {
            (self.kept, *kept_bytes) = (Some(built.clone()), *kept_bytes + bytes);
        }
        Ok(built)
    }
}

impl Built {
    /// The sum of the losses, and its derivative by the log-probability of each action.
    fn loss(&self, settings: &Settings, mut log_probabilities: &[f64]) -> (f64, Vec<f64>) {
        let (mut total, mut gradient) = (0.0, Vec::with_capacity(log_probabilities.len()));
        for (graph, label) in &self.graphs {
            let own;
            (own, log_probabilities) = log_probabilities.split_at(graph.targets().len());
            let Success { log_probability, posteriors } = graph.success(own);
            let (loss, slope) = settings.dp.loss.of(*label, log_probability);
            total += loss;
            gradient.extend(posteriors.into_iter().map(|posterior| slope * posterior));
        }
        (total, gradient)
    }
}

impl<'a> Dp<'a> {
    pub fn new(settings: &'a Settings, problem: &Problem, &Training { seed, stop, .. }: &Training<'a>) -> Self {
        let groups = |examples: Vec<Example>| {
            examples
                .chunks(settings.dp.batch_size)
                .map(|chunk| Group { examples: chunk.to_vec(), kept: None })
                .collect()
        };
        let train = groups(problem.all(settings, &mut generator(seed, "examples", 0)));
        Dp { settings, train, validation: groups(problem.validation(settings, seed)), kept_bytes: 0, stop }
    }
}

impl Learner for Dp<'_> {
    fn iterate(&mut self, model: &mut Model, iteration: u32, rng: &mut Rng) -> Result<Round> {
        let (mut order, mut total, mut provable): (Vec<_>, _, _) = ((0..self.train.len()).collect(), 0.0, 0);
        order.shuffle(rng);
        for group in order {
            check_stop(self.stop)?;
            let built = self.train[group].built(model, self.settings, &mut self.kept_bytes)?;
            if built.graphs.is_empty() {
                continue;
            }
            let pass = model.pass(&built.batch, false);
            let log_probabilities = pass.forward.log_probabilities.narrow(0, 0, built.batch.actions);
            let (loss, gradient) = built.loss(self.settings, &numbers(&log_probabilities)?);
            // Not the loss, but it has the loss's gradient.
            let stand_in = log_probabilities.dot(&floats(gradient, model.device)) / self.settings.dp.batch_size as f64;
            model.parameters.step(&pass.backward(&stand_in), self.settings.adam(iteration))?;
            (total, provable) = (total + loss, provable + built.graphs.len());
        }
        if provable == 0 {
            return Err(Error::Invalid(
                "no training query has a proof within the limits, so there is nothing to learn".into(),
            ));
        }
        let queries: usize = self.train.iter().map(|group| group.examples.len()).sum();
        let figures = vec![("loss", total / provable as f64), ("provable", provable as f64 / queries as f64)];
        Ok(Round { steps: queries as u64, figures })
    }

    fn stops_midway(&self) -> bool {
        true
    }

    /// Minus the mean loss of the provable validation queries.
    fn validate(&mut self, model: &Model) -> Result<Option<(&'static str, f64)>> {
        let (_guard, mut total, mut provable) = (tch::no_grad_guard(), 0.0, 0);
        for group in &mut self.validation {
            let built = group.built(model, self.settings, &mut self.kept_bytes)?;
            if !built.graphs.is_empty() {
                let pass = model.pass(&built.batch, false);
                total += built.loss(self.settings, &numbers(&pass.forward.log_probabilities)?).0;
                provable += built.graphs.len();
            }
        }
        Ok((provable > 0).then(|| ("valid_score", -total / provable as f64)))
    }
}
