//! Proximal policy optimisation: play episodes, estimate advantages, update within a clipped ratio.
//!
//! Every episode of a rollout is played to its end, so no environment carries state from one iteration
//! to the next, and a checkpoint needs none.

use prooflog_env::{ActionSets, BatchEnv, Example, Outcome};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use tch::{Kind, Tensor};

use super::model::Model;
use super::problem::Problem;
use super::schedule::{Learner, Round};
use super::{PpoSettings, Settings};
use crate::policy::{Batch, floats, numbers};
use crate::{Result, generator};

/// One action taken.
struct Step {
    episode: usize,
    /// Its position in its set; the number of successors for False.
    action: usize,
    log_probability: f64,
    /// The value network's estimate of the probability of success.
    estimate: f64,
}

/// The steps of every nth episode, in order of time, with the set that each chose from.
#[derive(Default)]
struct Share {
    sets: ActionSets,
    steps: Vec<Step>,
}

struct Rollout {
    shares: Vec<Share>,
    /// Whether each episode reached True.
    proved: Vec<bool>,
}

/// A share of a rollout as tensors, with one number for each step.
struct Minibatch {
    batch: Batch,
    taken: Tensor,
    old_log_probabilities: Tensor,
    advantages: Tensor,
    targets: Tensor,
}

fn sign(example: &Example) -> f64 {
    if example.label { 1.0 } else { -1.0 }
}

/// The position of an action of a set among a batch's entries, where all the Falses come last.
fn entry(sets: &ActionSets, set: usize, action: usize) -> usize {
    sets.actions(set).nth(action).unwrap_or(sets.action_count() + set)
}

/// Plays one episode for each example, and deals the steps into `shares` by episode.
fn play(model: &Model, envs: &mut BatchEnv, examples: &[Example], shares: usize, rng: &mut Rng) -> Result<Rollout> {
    let _guard = tch::no_grad_guard();
    let mut shares: Vec<Share> = (0..shares).map(|_| Share::default()).collect();
    let (mut sets, mut running): (_, Vec<_>) = (ActionSets::default(), (0..examples.len()).collect());
    envs.reset(examples)?;
    while !running.is_empty() {
        sets.clear();
        running.iter().for_each(|&episode| sets.push_episode(&model.program, envs.envs()[episode].episode()));
        let batch = model.batch(&sets);
        let pass = model.pass(&batch, !shares.is_empty());
        let log_probabilities = numbers(&pass.forward.log_probabilities)?;
        let estimates = pass.forward.estimates.as_ref().map_or(Ok(Vec::new()), numbers)?;
        let mut actions = vec![None; examples.len()];
        for (set, &episode) in running.iter().enumerate() {
            let mut left = rng.random::<f64>();
            let passed = log_probabilities[sets.actions(set)].iter().take_while(|log_probability| {
                left -= log_probability.exp();
                left >= 0.0
            });
            let action = *actions[episode].insert(passed.count());
            if let Some(share) = episode.checked_rem(shares.len()).map(|nth| &mut shares[nth]) {
                let log_probability = log_probabilities[entry(&sets, set, action)];
                share.steps.push(Step { episode, action, log_probability, estimate: estimates[set] });
                share.sets.push_set(&model.program, &sets, set);
            }
        }
        envs.step(&actions)?;
        running.retain(|&episode| envs.envs()[episode].episode().is_running());
    }
    let proved = envs.envs()[..examples.len()].iter().map(|env| env.episode().outcome() == Some(Outcome::Proved));
    Ok(Rollout { shares, proved: proved.collect() })
}

/// Generalised advantage estimates with gamma 1, for the reward of 1 at True. The label's sign comes later.
fn advantages(steps: &[Step], proved: &[bool], lambda: f64) -> Vec<f64> {
    // For each episode, the estimate and the advantage at the step after the one in hand.
    let mut next: Vec<_> = proved.iter().map(|&proved| (f64::from(proved), 0.0)).collect();
    let mut advantages = vec![0.0; steps.len()];
    for (step, advantage) in steps.iter().zip(&mut advantages).rev() {
        let (next_estimate, next_advantage) = next[step.episode];
        *advantage = next_estimate - step.estimate + lambda * next_advantage;
        next[step.episode] = (step.estimate, *advantage);
    }
    advantages
}

impl Minibatch {
    fn new(model: &Model, Share { sets, steps }: &Share, examples: &[Example], proved: &[bool], lambda: f64) -> Self {
        let (unsigned, device) = (advantages(steps, proved, lambda), model.device);
        let signed = floats(steps.iter().zip(&unsigned).map(|(step, a)| sign(&examples[step.episode]) * a), device);
        let taken: Vec<_> = steps.iter().enumerate().map(|(set, step)| entry(sets, set, step.action) as i64).collect();
        Minibatch {
            batch: model.batch(sets),
            taken: Tensor::from_slice(&taken).to_device(device),
            old_log_probabilities: floats(steps.iter().map(|step| step.log_probability), device),
            // The floor keeps a rollout with no reward from turning the value network's noise into a signal.
            advantages: (&signed - signed.mean(Kind::Float)) / signed.std(false).clamp_min(0.05),
            targets: floats(steps.iter().zip(&unsigned).map(|(step, advantage)| step.estimate + advantage), device),
        }
    }
}

pub(super) struct Ppo<'a> {
    settings: &'a Settings,
    problem: &'a Problem,
    envs: BatchEnv,
    validation: Vec<Example>,
    seed: u64,
}

impl<'a> Ppo<'a> {
    const FIGURES: [&'static str; 5] = ["policy_loss", "value_loss", "entropy", "approximate_kl", "clipped_share"];

    pub fn new(settings: &'a Settings, problem: &'a Problem, seed: u64, threads: usize) -> Self {
        let envs = BatchEnv::new(problem.program.clone(), settings.env, settings.ppo.episodes, threads);
        Ppo { settings, problem, envs, validation: problem.validation(settings, seed), seed }
    }

    /// One gradient step. It gives [`Ppo::FIGURES`].
    fn update(&self, model: &mut Model, minibatch: &Minibatch, iteration: u32) -> Result<Vec<f64>> {
        let PpoSettings { clip, entropy: bonus, value_weight, .. } = self.settings.ppo;
        let Minibatch { batch, taken, old_log_probabilities, advantages, targets } = minibatch;
        let pass = model.pass(batch, true);
        let log_probabilities = &pass.forward.log_probabilities;
        let estimates = pass.forward.estimates.as_ref().expect("they were asked for");

        let log_ratio = log_probabilities.index_select(0, taken) - old_log_probabilities;
        let ratio = log_ratio.exp();
        let gain = (&ratio * advantages).minimum(&(ratio.clamp(1.0 - clip, 1.0 + clip) * advantages));
        let policy_loss = -gain.mean(Kind::Float);
        let value_loss = (estimates - targets).square().mean(Kind::Float);
        let entropy = log_probabilities.exp().dot(log_probabilities) / -(batch.sets as f64);
        let loss = &policy_loss + &value_loss * value_weight - &entropy * (bonus * self.settings.remaining(iteration));
        model.parameters.step(&pass.backward(&loss), self.settings.adam(iteration))?;

        let _guard = tch::no_grad_guard();
        let moved = ratio - 1.0;
        let (kl, clipped) = ((&moved - log_ratio).mean(Kind::Float), moved.abs().gt(clip).mean(Kind::Float));
        numbers(&Tensor::stack(&[policy_loss, value_loss, entropy, kl, clipped], 0))
    }
}

/// The mean reward, and the shares of the positive and of the negative examples that were proved.
fn outcomes(examples: &[Example], proved: &[bool]) -> [f64; 3] {
    let reward: f64 = examples.iter().zip(proved).map(|(example, &proved)| sign(example) * f64::from(proved)).sum();
    let share = |label: bool| {
        let own = || examples.iter().zip(proved).filter(|(example, _)| example.label == label);
        own().filter(|(_, proved)| **proved).count() as f64 / own().count().max(1) as f64
    };
    [reward / examples.len() as f64, share(true), share(false)]
}

impl Learner for Ppo<'_> {
    fn iterate(&mut self, model: &mut Model, iteration: u32, rng: &mut Rng) -> Result<Round> {
        let PpoSettings { episodes, epochs, minibatches, gae_lambda, .. } = self.settings.ppo;
        let examples = self.problem.draw(self.settings, episodes, rng);
        let Rollout { shares, proved } = play(model, &mut self.envs, &examples, minibatches, rng)?;
        let mut minibatches: Vec<_> =
            shares.iter().map(|share| Minibatch::new(model, share, &examples, &proved, gae_lambda)).collect();

        let (mut means, updates) = ([0.0; Self::FIGURES.len()], f64::from(epochs) * minibatches.len() as f64);
        for _ in 0..epochs {
            minibatches.shuffle(rng);
            for minibatch in &minibatches {
                means
                    .iter_mut()
                    .zip(self.update(model, minibatch, iteration)?)
                    .for_each(|(mean, new)| *mean += new / updates);
            }
        }
        let played = ["return", "proved_positives", "proved_negatives"].into_iter().zip(outcomes(&examples, &proved));
        let figures = played.chain(Self::FIGURES.into_iter().zip(means)).collect();
        Ok(Round { steps: shares.iter().map(|share| share.steps.len() as u64).sum(), figures })
    }

    /// The mean reward of one episode for each validation query, with the same random numbers each time.
    fn validate(&mut self, model: &Model) -> Result<Option<(&'static str, f64)>> {
        let (mut rng, mut proved) = (generator(self.seed, "validation episodes", 0), Vec::new());
        for examples in self.validation.chunks(self.settings.ppo.episodes) {
            proved.extend(play(model, &mut self.envs, examples, 0, &mut rng)?.proved);
        }
        Ok((!proved.is_empty()).then(|| ("valid_return", outcomes(&self.validation, &proved)[0])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advantages_follow_each_episode_apart() {
        let step = |(episode, estimate)| Step { episode, action: 0, log_probability: 0.0, estimate };
        let steps = [(0, 0.25), (1, 0.5), (0, 0.5)].map(step);
        assert_eq!(advantages(&steps, &[true, false], 0.5), [0.25 + 0.5 * 0.5, -0.5, 0.5]);
        assert_eq!(advantages(&steps, &[true, false], 1.0), [0.75, -0.5, 0.5]);
    }
}
