//! Training the policy: each fact is hidden in turn and ranked against the corruptions that are provable.

use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Result, check_stop, spread_over};
use prooflog_induction::mining::{Edge, Graph, Step};
use prooflog_kernels::Adagrad;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::context::is_linked;
use super::features::{FEATURES, Layout, completed, features};
use super::{PolicySettings, RulePolicy, Workspace, accumulate};
use crate::epochs::Part;
use crate::prior::Shape;

impl RulePolicy {
    /// About how many seconds a training query takes on one core, from the facts that a sample of them tries.
    pub fn query_seconds(&self, graph: &Graph) -> Result<f64> {
        const SECONDS_A_FACT: f64 = 4e-8;
        const SECONDS_A_QUERY: f64 = 1e-5;
        let facts: Vec<Edge> = graph.steps().flat_map(|step| graph.edges(step)).collect();
        let sample = spread_over(&facts, 200);
        let mut walker = self.workspace(graph).walker;
        sample.iter().try_for_each(|&fact| walker.fire(&self.rules, fact.query(), Some(fact), |_| ()))?;
        Ok(SECONDS_A_QUERY + SECONDS_A_FACT * walker.facts_tried() as f64 / sample.len() as f64)
    }

    /// Makes a part of a pass over the facts of `graph` in both directions, and returns what it adds to the mean loss.
    /// It gives up between two facts if `stop` is set.
    pub fn train(&mut self, graph: &Graph, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64> {
        let mut weights = std::mem::take(&mut self.weights);
        let mut squares = std::mem::take(&mut self.squares);
        let mut rest = (&mut weights[..], &mut squares[..]);
        let mut learners = Vec::new();
        for step in graph.steps().take(self.starts.len() - 1) {
            let length = self.starts[step.index() + 1] - self.starts[step.index()];
            let weights = rest.0.split_at_mut(length);
            let squares = rest.1.split_at_mut(length);
            rest = (weights.1, squares.1);
            if self.rule_count(step) > 0 && graph.size(step) > 0 {
                learners.push((step, rng.random::<u64>(), Learner::new(weights.0, squares.0)));
            }
        }
        let entities = Shape::of(graph).entities;
        let train = |(step, seed, mut learner): (Step, u64, Learner)| {
            let mut facts: Vec<Edge> = graph.edges(step).collect();
            facts.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
            let most = if self.settings.queries > 0 { self.settings.queries } else { usize::MAX };
            let is_taken = |fact: &Edge| !(self.skips_linked && is_linked(graph, *fact));
            let facts: Vec<Edge> = facts.into_iter().filter(is_taken).take(most).collect();
            let mut space = self.workspace(graph);
            let mut loss = 0.0;
            for &fact in &facts[part.of(facts.len())] {
                check_stop(stop)?;
                loss += self.differentiate(&mut space, fact, entities, &mut learner)?;
                learner.descend(&self.layout, &self.settings);
            }
            Ok((loss, facts.len()))
        };
        let results: Result<Vec<_>> = learners.into_par_iter().with_max_len(1).map(train).collect();
        (self.weights, self.squares) = (weights, squares);
        let (loss, count) = results?.into_iter().fold((0.0, 0), |sum, step| (sum.0 + step.0, sum.1 + step.1));
        Ok(loss / count.max(1) as f64)
    }

    /// Returns the cross-entropy of `fact.to` among all `entities`, with `fact` hidden and the query's other known
    /// answers left out, and adds its gradient to `learner`. Only provable corruptions have a gradient: the logit of
    /// an answer is `sharpness * log(1 + odds)`, which is 0 for all the others.
    fn differentiate(&self, space: &mut Workspace, fact: Edge, entities: usize, learner: &mut Learner) -> Result<f64> {
        let Workspace { graph, walker, sums, answers, firings: kept } = space;
        let known = graph.neighbours(fact.from, fact.step);
        let mut context = self.context_of(learner.weights, graph, fact.query(), Some(fact));
        kept.clear();
        walker.fire(&self.rules, fact.query(), Some(fact), |firings| {
            let traits = self.traits[firings[0].rule as usize];
            let common = features(traits, firings.iter().any(|firing| firing.answer == fact.to));
            let fit = context.rule_score(learner.weights, traits.place);
            for firing in firings.iter().filter(|f| f.answer == fact.to || known.binary_search(&f.answer).is_err()) {
                let features = completed(common, firing);
                let mass = (self.score(learner.weights, traits, &features) + fit).exp();
                accumulate(sums, answers, firing.answer, mass);
                kept.push((firing.answer, firing.rule, mass, features));
            }
        })?;

        let sharpness = self.settings.sharpness;
        let odds_and_logit = |&answer: &u32| {
            let against = self.false_score(learner.weights, graph, &context, answer, Some(fact));
            let odds = sums[answer as usize] * f64::from(-against).exp();
            (odds, sharpness * odds.ln_1p())
        };
        let scored: Vec<(f64, f64)> = answers.iter().map(odds_and_logit).collect();
        let highest = scored.iter().fold(0.0, |highest, &(_, logit)| logit.max(highest));
        let unproved = (entities + 1).saturating_sub(known.len() + answers.len()) as f64;
        let total = unproved * (-highest).exp() + scored.iter().map(|(_, logit)| (logit - highest).exp()).sum::<f64>();
        let normaliser = highest + total.ln();

        let mut loss = normaliser;
        for (&answer, (odds, logit)) in answers.iter().zip(scored) {
            let wanted = f64::from(answer == fact.to);
            loss -= wanted * logit;
            let gradient = ((logit - normaliser).exp() - wanted) * sharpness * odds / (1.0 + odds);
            self.layout.false_terms(graph, answer, Some(fact), |index| learner.add(index, -gradient as f32));
            context.false_terms(answer, |index| learner.add(index, -gradient as f32));
            // From here on the entry is the gradient for each unit of a rule's mass.
            sums[answer as usize] = gradient / sums[answer as usize];
        }
        for firings in kept.chunk_by(|a, b| a.1 == b.1) {
            let mut gradients = [0.0; FEATURES];
            for (answer, _, mass, features) in firings {
                let gradient = (sums[*answer as usize] * f64::from(*mass)) as f32;
                gradients.iter_mut().zip(features).for_each(|(sum, feature)| *sum += gradient * feature);
            }
            let traits = self.traits[firings[0].1 as usize];
            learner.add(self.layout.biases() + traits.place as usize, gradients[0]);
            (traits.kind * FEATURES..).zip(gradients).for_each(|(index, gradient)| learner.add(index, gradient));
            let of_embedding = context.rule_gradients(learner.weights, traits.place, gradients[0]);
            of_embedding.into_iter().flatten().for_each(|(index, gradient)| learner.add(index, gradient));
        }
        context.step_gradients().for_each(|(index, gradient)| learner.add(index, gradient));
        answers.drain(..).for_each(|answer| sums[answer as usize] = 0.0);
        Ok(loss)
    }
}

/// One step's weights under Adagrad, with the sparse gradient of the current query.
struct Learner<'a> {
    weights: &'a mut [f32],
    squares: &'a mut [f32],
    gradient: Vec<f32>,
    touched: Vec<usize>,
}

impl<'a> Learner<'a> {
    const DAMPING: f32 = 0.1;

    fn new(weights: &'a mut [f32], squares: &'a mut [f32]) -> Self {
        Self { gradient: vec![0.0; weights.len()], weights, squares, touched: Vec::new() }
    }

    #[inline]
    fn add(&mut self, index: usize, gradient: f32) {
        if self.gradient[index] == 0.0 {
            self.touched.push(index);
        }
        self.gradient[index] += gradient;
    }

    fn descend(&mut self, layout: &Layout, settings: &PolicySettings) {
        for index in self.touched.drain(..) {
            let gradient = std::mem::take(&mut self.gradient[index]);
            let rate = if index < layout.biases() { settings.shared_learning_rate } else { settings.learning_rate };
            let adagrad = Adagrad { learning_rate: rate as f32, damping: Self::DAMPING };
            adagrad.step(&mut self.weights[index], &mut self.squares[index], gradient);
        }
    }
}

#[cfg(test)]
mod tests {
    use prooflog_datasets::Dataset;
    use prooflog_induction::mining::{RuleSet, Settings, mine};

    use super::*;
    use crate::{ContextSettings, Knowledge};

    fn untrained(rng: &mut Xoshiro256PlusPlus) -> (Graph, RulePolicy) {
        let graph = Graph::new(9, 2, (0..40).map(|_| [9, 2, 9].map(|bound| rng.random_range(0..bound)).into()));
        let mined = mine(&graph, &Settings { constants: true, constant_support: 2, ..Settings::default() }, 0).unwrap();
        let (rules, measures): (Vec<_>, Vec<_>) = mined.into_iter().map(|mined| (mined.rule, mined.measures)).unzip();
        let rules = RuleSet::new(&graph, rules).unwrap();
        let policy = RulePolicy::new(&graph, rules, &measures, &PolicySettings::default(), usize::MAX);
        let context = ContextSettings { links: true, neighbourhood: true };
        (graph, policy.with_context(context, &Knowledge::new(Dataset::default())))
    }

    #[test]
    fn an_epoch_in_parts_ends_as_a_whole_one() {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(0);
        let (graph, untrained) = untrained(rng);
        let [whole, in_parts] = [1, 3].map(|count| {
            let mut policy = untrained.clone();
            for index in 0..count {
                policy.train(&graph, Part { epoch: 0, index, count }, &mut rng.clone(), &false.into()).unwrap();
            }
            policy.weights
        });
        assert!(whole == in_parts && whole != untrained.weights);
    }

    #[test]
    fn the_gradient_is_that_of_the_loss() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let (graph, policy) = untrained(&mut rng);
        for fact in graph.edges(Step::backward(1)).take(3) {
            let loss_and_gradient = |mut weights: Vec<f32>| {
                let mut squares = weights.clone();
                let mut learner = Learner::new(&mut weights, &mut squares);
                (policy.differentiate(&mut policy.workspace(&graph), fact, 9, &mut learner).unwrap(), learner.gradient)
            };
            let weights: Vec<f32> = policy.weights_of(fact.step).iter().map(|_| rng.random_range(-0.3..0.3)).collect();
            let (_, gradient) = loss_and_gradient(weights.clone());
            assert!(gradient.iter().filter(|gradient| gradient.abs() > 0.01).count() > 10);
            for (index, &gradient) in gradient.iter().enumerate() {
                let moved = |by| {
                    let mut weights = weights.clone();
                    weights[index] += by;
                    loss_and_gradient(weights).0
                };
                assert!((f64::from(gradient) - (moved(2e-3) - moved(-2e-3)) / 4e-3).abs() < 2e-3, "weight {index}");
            }
        }
    }
}
