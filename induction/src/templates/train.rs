//! Learning the vectors, thresholds and weights of templates by gradient descent on the truth of chains.
//!
//! The chains that the beam finds are alternatives, so a goal follows with probability `P = 1 - Π (1 - f)`. The loss
//! is `-ln P` for a positive example and `-ln (1 - P)` for a negative one. τ starts high, where all ways to match count
//! about alike, and falls: so a slot settles on what the examples share, not on what it was first nearest to.

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::error::invalid;
use super::graph::Label;
use super::lexicon::{dot, normalise};
use super::search::{Judge, TEMPERATURE};
use super::{Accuracy, Example, Lexicon, Result, RuleSet, Search};

const FIRST_TEMPERATURE: f64 = 0.3;
/// A weight stays this far from 0 and 1, which keeps the loss finite.
const WEIGHT_MARGIN: f64 = 1e-3;
const MAX_THRESHOLD: f32 = 0.99;
/// The step of a threshold, as a share of the step of a vector.
const THRESHOLD_RATE: f32 = 0.05;

/// Settings of rule learning.
#[derive(Debug, Clone, Copy)]
pub struct Learn {
    /// The steps of gradient descent from each start.
    pub steps: usize,
    /// The length of a vector's first steps. It falls to zero.
    pub learning_rate: f64,
    /// How hard a vector is drawn to the words that it matches in positive examples, once they pass its threshold.
    /// With none it drifts away from the negative ones, to where its nearest word misleads.
    pub pull: f64,
    /// The most examples in one step.
    pub batch: usize,
    /// The most random starts. The best is kept, and one that gets every example right is the last.
    pub starts: usize,
    /// Of the starts and the batches.
    pub seed: u64,
    /// The search for chains in each step.
    pub search: Search,
}

impl Default for Learn {
    fn default() -> Self {
        let search = Search { beam: 16, ..Search::default() };
        Self { steps: 300, learning_rate: 0.1, pull: 0.3, batch: 32, starts: 3, seed: 0, search }
    }
}

/// The outcome of rule learning.
#[derive(Debug, Clone)]
pub struct Learned {
    /// The rules, in the order of their templates.
    pub rules: RuleSet,
    /// The templates, from 1, that have a `*` and are in the best chain of no positive example. They are left out.
    pub unused: Vec<usize>,
    /// On the examples that it learned from.
    pub accuracy: Accuracy,
    /// The starts made.
    pub starts: usize,
}

/// The slope of the log likelihood in each vector, threshold and log weight.
struct Gradient {
    /// See [`Learn::pull`].
    pull: f64,
    vectors: Vec<Vec<f32>>,
    thresholds: Vec<f32>,
    log_weights: Vec<f32>,
}

impl Gradient {
    fn zero(rules: &RuleSet, pull: f64) -> Self {
        Self {
            pull,
            vectors: rules.slots.iter().map(|slot| vec![0.0; slot.vector.len()]).collect(),
            thresholds: vec![0.0; rules.slots.len()],
            log_weights: vec![0.0; rules.rules.len()],
        }
    }

    /// Adds `scale` times the slope of `ln σ((left · right - threshold) / τ)`, and returns its slope in the threshold.
    fn add_pair(&mut self, judge: Judge, [left, right]: [Label; 2], threshold: f32, scale: f64) -> f32 {
        let temperature = judge.training.unwrap_or(TEMPERATURE);
        let margin = f64::from(judge.similarity(left, right) - threshold) / temperature;
        let slope = (scale / (1.0 + margin.exp()) / temperature) as f32;
        let draw = slope + (self.pull * scale.max(0.0)) as f32;
        for (own, other) in [(left, right), (right, left)] {
            if let (Label::Slot(slot), true) = (own, judge.is_learning(own)) {
                let other = judge.rules.vector(other, judge.lexicon);
                self.vectors[slot].iter_mut().zip(other).for_each(|(sum, x)| *sum += draw * x);
            }
        }
        -slope
    }

    /// Adds the slopes of one example, and returns its log likelihood.
    fn add_example(&mut self, judge: Judge, search: Search, example: &Example) -> f64 {
        let mut chains = search.chains(judge, &example.facts);
        let arrivals = chains.arrivals(&example.goal);
        let Some(best) = arrivals.first() else { return 0.0 };
        let log_none: f64 = arrivals.iter().map(|arrival| (-arrival.log_truth.exp()).ln_1p()).sum();
        // Where P is too small for a float, it is the sum of the chains' truths.
        let log_some = if best.log_truth > -30.0 {
            (-log_none.exp_m1()).ln()
        } else {
            best.log_truth + arrivals.iter().map(|arrival| (arrival.log_truth - best.log_truth).exp()).sum::<f64>().ln()
        };
        for arrival in &arrivals {
            let log_odds = arrival.log_truth - (-arrival.log_truth.exp()).ln_1p();
            let scale = if example.positive { (log_odds + log_none - log_some).exp() } else { -log_odds.exp() };
            for (wanted, label) in arrival.matching.pairs(&example.goal.0, &chains.states[arrival.state].graph) {
                self.add_pair(judge, [Label::Word(wanted.word), label], Judge::goal_threshold(wanted), scale);
            }
            for firing in chains.firings(arrival.state) {
                self.log_weights[firing.rule] += scale as f32;
                let (pattern, graph) = (&judge.rules.rules[firing.rule].matches, &chains.states[firing.before].graph);
                for (slot, label) in firing.matching.pairs(pattern, graph) {
                    let slope =
                        self.add_pair(judge, [Label::Slot(slot), label], judge.rules.slots[slot].threshold, scale);
                    self.thresholds[slot] += slope;
                }
            }
        }
        if example.positive { log_some } else { log_none }
    }
}

/// Adam for one parameter, with one second moment for all its coordinates, so that a step keeps its direction.
#[derive(Clone, Default)]
struct Moments {
    mean: Vec<f32>,
    square: f32,
    steps: i32,
}

impl Moments {
    /// The step for a slope, of length about one.
    fn step(&mut self, slope: &[f32]) -> impl Iterator<Item = f32> {
        const DECAY: [f32; 2] = [0.8, 0.99];
        self.mean.resize(slope.len(), 0.0);
        self.mean.iter_mut().zip(slope).for_each(|(mean, x)| *mean += (1.0 - DECAY[0]) * (x - *mean));
        self.square += (1.0 - DECAY[1]) * (dot(slope, slope) - self.square);
        self.steps = self.steps.saturating_add(1);
        let [first, second] = DECAY.map(|decay| 1.0 - decay.powi(self.steps));
        let scale = first * ((self.square / second).sqrt() + 1e-6);
        self.mean.iter().map(move |mean| mean / scale)
    }
}

impl Learn {
    /// Learns the `*` slots, the thresholds and the weights of templates.
    pub fn run(&self, templates: &RuleSet, examples: &[Example], lexicon: &Lexicon) -> Result<Learned> {
        self.search.check()?;
        if self.steps == 0 || self.batch == 0 || self.starts == 0 || !(1e-6..=1.0).contains(&self.learning_rate) {
            return invalid("steps, batch and starts must be at least 1, and the learning rate from 0.000001 to 1");
        }
        if !(0.0..=1e3).contains(&self.pull) {
            return invalid("the pull must be from 0 to 1000");
        }
        if !examples.iter().any(|example| example.positive) {
            return invalid("there is no positive example to learn from");
        }
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let mut best = self.start(templates, examples, lexicon, &mut rng)?;
        while best.starts < self.starts && best.accuracy.share() < 1.0 {
            let (next, starts) = (self.start(templates, examples, lexicon, &mut rng)?, best.starts + 1);
            best = Learned { starts, ..if next.accuracy.share() > best.accuracy.share() { next } else { best } };
        }
        Ok(best)
    }

    /// The search by which learned rules are judged. Their thresholds prune it, so it can afford a wide beam.
    pub fn test_search(&self) -> Search {
        Search { beam: self.search.beam.max(Search::default().beam), ..self.search }
    }

    fn start(
        &self,
        templates: &RuleSet,
        examples: &[Example],
        lexicon: &Lexicon,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Result<Learned> {
        let mut rules = random_start(templates, lexicon, rng);
        self.descend(&mut rules, examples, lexicon, rng);
        for slot in rules.slots.iter_mut().filter(|slot| !slot.frozen) {
            slot.word = Some(lexicon.nearest(&slot.vector));
        }
        let search = self.test_search();
        let uses = search.uses(search.judge(&rules, lexicon)?, examples);
        let is_unused =
            |&index: &usize| uses[index].is_none() && rules.rules[index].slots().any(|slot| !rules.slots[slot].frozen);
        let unused: Vec<usize> = (0..uses.len()).filter(is_unused).map(|index| index + 1).collect();
        unused.iter().rev().for_each(|number| drop(rules.rules.remove(number - 1)));
        Ok(Learned { accuracy: search.accuracy(&rules, examples, lexicon)?, rules, unused, starts: 1 })
    }

    fn descend(&self, rules: &mut RuleSet, examples: &[Example], lexicon: &Lexicon, rng: &mut Xoshiro256PlusPlus) {
        let mut slot_moments = vec![[Moments::default(), Moments::default()]; rules.slots.len()];
        let mut weight_moments = vec![Moments::default(); rules.rules.len()];
        for step in 0..self.steps {
            let done = step as f64 / self.steps as f64;
            let temperature = FIRST_TEMPERATURE * (TEMPERATURE / FIRST_TEMPERATURE).powf((2.0 * done).min(1.0));
            let (judge, mut gradient) =
                (Judge { rules, lexicon, training: Some(temperature) }, Gradient::zero(rules, self.pull));
            for example in examples.sample(rng, self.batch) {
                gradient.add_example(judge, self.search, example);
            }

            let rate = (self.learning_rate * (1.0 - done)) as f32;
            for (index, (slot, [vector, threshold])) in rules.slots.iter_mut().zip(&mut slot_moments).enumerate() {
                if !slot.frozen {
                    // Only the part of the slope along the unit sphere changes a cosine.
                    let slope = &mut gradient.vectors[index];
                    let radial = dot(slope, &slot.vector);
                    slope.iter_mut().zip(&slot.vector).for_each(|(slope, x)| *slope -= radial * x);
                    slot.vector.iter_mut().zip(vector.step(slope)).for_each(|(x, step)| *x += rate * step);
                    normalise(&mut slot.vector);
                }
                let step: f32 = threshold.step(&gradient.thresholds[index..=index]).sum();
                slot.threshold = (slot.threshold + THRESHOLD_RATE * rate * step).min(MAX_THRESHOLD).max(slot.floor);
            }
            for ((rule, moments), &slope) in rules.rules.iter_mut().zip(&mut weight_moments).zip(&gradient.log_weights)
            {
                let step: f32 = moments.step(&[slope]).sum();
                let odds = rule.weight / (1.0 - rule.weight) * f64::from(rate * step).exp();
                rule.weight = (odds / (1.0 + odds)).clamp(WEIGHT_MARGIN, 1.0 - WEIGHT_MARGIN);
            }
        }
    }
}

fn random_start(templates: &RuleSet, lexicon: &Lexicon, rng: &mut Xoshiro256PlusPlus) -> RuleSet {
    let mut rules = templates.clone();
    for slot in rules.slots.iter_mut().filter(|slot| !slot.frozen) {
        slot.vector = StandardNormal.sample_iter(&mut *rng).take(lexicon.dimensions()).collect();
        normalise(&mut slot.vector);
    }
    rules.rules.iter_mut().for_each(|rule| rule.weight = rule.weight.clamp(WEIGHT_MARGIN, 0.9));
    rules
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_equals_finite_differences() {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let values = StandardNormal.sample_iter(&mut *rng).take(15).collect();
        let mut lexicon = Lexicon::new(["p", "q", "r", "s", "t"].map(String::from).to_vec(), 3, values).unwrap();
        let text =
            "MATCH *(a), *(a,b), *(b) CREATE (b), *(b,c), *(c)  MATCH *(a), p(a,b), *(b) CREATE (a), *(a,b), (b)";
        let rules = random_start(&RuleSet::read(text, 0.1, &mut lexicon).unwrap(), &lexicon, rng);
        let text = "FACTS q(a), p(a,b), r(b), s(a,c), r(c) GOAL r(a), t(a,b), s(b) NOT r(a), q(a,b), (b)";
        let examples = lexicon.examples(text).unwrap();
        let evaluate = |rules: &RuleSet| {
            let (judge, mut gradient) =
                (Judge { rules, lexicon: &lexicon, training: Some(1.0) }, Gradient::zero(rules, 0.0));
            let value: f64 =
                examples.iter().map(|example| gradient.add_example(judge, Search::default(), example)).sum();
            (value, gradient)
        };
        let gradient = evaluate(&rules).1;
        assert!(gradient.log_weights.iter().all(|slope| slope.abs() > 0.01));
        let check = |slope: f32, change: &dyn Fn(&mut RuleSet, f32)| {
            let [low, high] = [-1e-3, 1e-3].map(|step| {
                let mut rules = rules.clone();
                change(&mut rules, step);
                evaluate(&rules).0
            });
            assert!(((high - low) / 2e-3 - f64::from(slope)).abs() < 1e-3, "{slope} against {}", (high - low) / 2e-3);
        };
        for slot in 0..rules.slots.len() {
            check(gradient.thresholds[slot], &|rules, step| rules.slots[slot].threshold += step);
            for axis in (0..3).filter(|_| !rules.slots[slot].frozen) {
                check(gradient.vectors[slot][axis], &|rules, step| rules.slots[slot].vector[axis] += step);
            }
        }
        for rule in 0..2 {
            check(gradient.log_weights[rule], &|rules, step| rules.rules[rule].weight *= f64::from(step).exp());
        }
    }
}
