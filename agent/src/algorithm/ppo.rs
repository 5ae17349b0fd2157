//! Proximal policy optimisation: play episodes, estimate advantages, update within a clipped ratio.
//!
//! Every episode of a rollout is played to its end, so no environment carries state from one iteration
//! to the next, and a checkpoint needs none.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use prooflog_env::{ActionSets, BatchEnv, Example, Settings};
use prooflog_experiment::{Result, Training, generator, mean, require};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde::{Deserialize, Serialize};
use tch::{Device, Kind, Tensor};

use super::episodes::Episodes;
use super::{Algorithm, Iteration};
use crate::policy::{Outputs, Part, Trainable, Update};
use crate::task::{Examples, Goals, Posed};
use crate::tensors::{floats, indices, to_vec};

/// Where each goal has its own program, this many episodes share the cost of making it.
const EPISODES_PER_PROGRAM: usize = 8;

/// Proximal policy optimisation (Schulman et al., arXiv:1707.06347).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PpoSettings {
    /// The episodes of one rollout. Each is played to its end.
    pub episodes: usize,
    /// The passes over a rollout.
    pub epochs: u32,
    /// The updates in a pass.
    pub minibatches: usize,
    /// How far the ratio of new to old probability may move from 1 and still be rewarded.
    pub clip: f64,
    /// The weight of the entropy bonus.
    pub entropy: f64,
    /// The weight of the value network's squared error.
    pub value_weight: f64,
    /// The lambda of generalised advantage estimation. Gamma is 1.
    pub gae_lambda: f64,
}

impl Default for PpoSettings {
    fn default() -> Self {
        PpoSettings {
            episodes: 2048,
            epochs: 2,
            minibatches: 4,
            clip: 0.2,
            entropy: 0.2,
            value_weight: 0.5,
            gae_lambda: 0.95,
        }
    }
}

impl PpoSettings {
    pub fn validate(&self) -> Result<()> {
        require(&[
            ((1..=1 << 18).contains(&self.episodes), "ppo.episodes", "from 1 to 262144"),
            (self.epochs > 0, "ppo.epochs", "at least 1"),
            ((1..=self.episodes).contains(&self.minibatches), "ppo.minibatches", "from 1 to ppo.episodes"),
            (self.clip > 0.0, "ppo.clip", "above 0"),
            (self.entropy >= 0.0, "ppo.entropy", "at least 0"),
            (self.value_weight >= 0.0, "ppo.value_weight", "at least 0"),
            ((0.0..=1.0).contains(&self.gae_lambda), "ppo.gae_lambda", "from 0 to 1"),
        ])
    }
}

/// One action taken.
struct Decision {
    episode: usize,
    /// Its position in its set; the number of successors for False.
    action: usize,
    log_probability: f64,
    /// The value of the goal in which it was taken, if the policy has a value function.
    value: Option<f64>,
}

/// The decisions of every nth episode, in order of time, with the set that each chose from.
#[derive(Default)]
struct Trajectories {
    parts: Vec<Part>,
    decisions: Vec<Decision>,
}

struct Rollout {
    /// One for each minibatch.
    trajectories: Vec<Trajectories>,
    /// Whether each episode reached True.
    proved: Vec<bool>,
}

/// Trajectories as tensors, with one number for each decision.
struct Minibatch<B> {
    batch: B,
    /// Positions among the actions followed by the Falses.
    taken: Tensor,
    old_log_probabilities: Tensor,
    advantages: Tensor,
    returns: Tensor,
}

fn sign(posed: &Posed) -> f64 {
    if posed.example.label { 1.0 } else { -1.0 }
}

/// Draws an action. One past the last is False.
fn sample(log_probabilities: &[f64], rng: &mut Rng) -> usize {
    let mut left = rng.random::<f64>();
    let passes = |log_probability: &&f64| {
        left -= log_probability.exp();
        left >= 0.0
    };
    log_probabilities.iter().take_while(passes).count()
}

/// Generalised advantage estimates with gamma 1, for the reward of 1 at True. The label's sign comes later.
/// With no value function, an advantage is the episode's reward.
fn advantages(decisions: &[Decision], proved: &[bool], lambda: f64) -> Vec<f64> {
    // For each episode, the value and the advantage at the decision after the one in hand.
    let mut next: Vec<_> = proved.iter().map(|&proved| (f64::from(proved), 0.0)).collect();
    let mut advantages = vec![0.0; decisions.len()];
    for (decision, advantage) in decisions.iter().zip(&mut advantages).rev() {
        let (next_value, next_advantage) = next[decision.episode];
        *advantage = next_value - decision.value.unwrap_or(0.0) + lambda * next_advantage;
        if let Some(value) = decision.value {
            next[decision.episode] = (value, *advantage);
        }
    }
    advantages
}

/// The share of the variance of the episodes' outcomes that the values foresaw, if there are values. It is 0 where
/// all episodes ended alike.
fn explained_variance(trajectories: &[Trajectories], proved: &[bool]) -> Option<f64> {
    let decisions = || trajectories.iter().flat_map(|own| &own.decisions);
    decisions().next()?.value?;
    let variance = |of: &dyn Fn(&Decision) -> f64| {
        let centre = mean(decisions().map(of));
        mean(decisions().map(|decision| (of(decision) - centre).powi(2)))
    };
    let outcome = |decision: &Decision| f64::from(proved[decision.episode]);
    let total = variance(&outcome);
    let unexplained = variance(&|decision| outcome(decision) - decision.value.unwrap_or(0.0));
    Some(if total > 0.0 { 1.0 - unexplained / total } else { 0.0 })
}

/// The mean reward, and the shares of the positive and of the negative examples that were proved.
fn outcomes(examples: &[Posed], proved: &[bool]) -> [f64; 3] {
    let reward: f64 = examples.iter().zip(proved).map(|(example, &proved)| sign(example) * f64::from(proved)).sum();
    let share = |label: bool| {
        let own = || examples.iter().zip(proved).filter(|(posed, _)| posed.example.label == label);
        own().filter(|(_, proved)| **proved).count() as f64 / own().count().max(1) as f64
    };
    [reward / examples.len() as f64, share(true), share(false)]
}

/// Draws this many training examples. Those of one program stand together.
type Draw<'a> = Box<dyn Fn(usize, &mut Rng) -> Vec<Posed> + 'a>;

/// An iteration is one rollout and the updates on it.
pub struct Ppo<'a> {
    settings: PpoSettings,
    env: Settings,
    draw: Draw<'a>,
    validation: Vec<Posed>,
    /// Environments of the program that was played last.
    envs: BatchEnv,
    seed: u64,
}

impl<'a> Ppo<'a> {
    const LOSS_METRICS: [&'static str; 5] = ["policy_loss", "value_loss", "entropy", "approximate_kl", "clipped_share"];

    pub fn new(settings: PpoSettings, task: &'a dyn Examples, validation: &[Example], training: &Training) -> Self {
        Ppo {
            settings,
            env: task.env(),
            draw: Box::new(|count, rng| task.pose(task.draw(count, rng))),
            validation: task.pose(validation.to_vec()),
            envs: BatchEnv::new(task.program().clone(), task.env(), settings.episodes, training.threads),
            seed: training.seed,
        }
    }

    /// For goals that each have a program of their own. There must be some to train on.
    pub fn across_programs(
        settings: PpoSettings,
        env: Settings,
        train: &'a dyn Goals,
        validation: &dyn Goals,
        seed: u64,
    ) -> Self {
        let draw = |count, rng: &mut Rng| {
            let goals = std::iter::repeat_with(|| train.pose(rng.random_range(0..train.count())));
            goals.flat_map(|posed| std::iter::repeat_n(posed, EPISODES_PER_PROGRAM)).take(count).collect()
        };
        let validation = (0..validation.count()).map(|at| validation.pose(at)).collect();
        let envs = BatchEnv::new(train.pose(0).program, env, 1, 1);
        Ppo { settings, env, draw: Box::new(draw), validation, envs, seed }
    }

    /// Plays one episode for each example, and deals the decisions into `minibatches` by episode, unless that is 0.
    fn play(
        &mut self,
        policy: &mut impl Trainable,
        posed: &[Posed],
        minibatches: usize,
        rng: &mut Rng,
    ) -> Result<Rollout> {
        let trajectories = (0..minibatches).map(|_| Trajectories::default()).collect();
        let mut rollout = Rollout { trajectories, proved: Vec::new() };
        for together in posed.chunk_by(|a, b| Arc::ptr_eq(&a.program, &b.program)) {
            self.play_in_one_program(policy, together, &mut rollout, rng)?;
        }
        Ok(rollout)
    }

    fn play_in_one_program(
        &mut self,
        policy: &mut impl Trainable,
        posed: &[Posed],
        Rollout { trajectories, proved }: &mut Rollout,
        rng: &mut Rng,
    ) -> Result<()> {
        let program = &posed[0].program;
        if !Arc::ptr_eq(self.envs.envs()[0].program(), program) {
            self.envs = BatchEnv::new(program.clone(), self.env, posed.len(), 1);
        }
        let examples: Vec<_> = posed.iter().map(|posed| posed.example.clone()).collect();
        let mut episodes = Episodes::start(program, self.env, &mut self.envs, &examples)?;

        let mut running: Vec<_> = (0..posed.len()).filter(|&env| episodes.is_running(env)).collect();
        let mut sets = ActionSets::default();
        while !running.is_empty() {
            sets.clear();
            running.iter().for_each(|&env| episodes.push_set(env, program, &mut sets));
            let outputs = policy.outputs(&policy.batch(program, &sets)?, !trajectories.is_empty())?;

            let mut actions = vec![None; posed.len()];
            for (set, &env) in running.iter().enumerate() {
                let offered = &outputs.actions[sets.actions(set)];
                let action = *actions[env].insert(sample(offered, rng));
                let episode = proved.len() + env;
                if let Some(own) = episode.checked_rem(trajectories.len()).map(|nth| &mut trajectories[nth]) {
                    let log_probability = offered.get(action).copied().unwrap_or(outputs.falses[set]);
                    let value = outputs.values.get(set).copied();
                    own.decisions.push(Decision { episode, action, log_probability, value });
                    Part::last_of(&mut own.parts, program).push_set(program, &sets, set);
                }
            }
            episodes.step(&actions)?;
            running.retain(|&env| episodes.is_running(env));
        }
        proved.extend((0..posed.len()).map(|env| episodes.is_proved(env)));
        Ok(())
    }

    fn minibatch<P: Trainable>(
        &self,
        policy: &P,
        Trajectories { parts, decisions }: &Trajectories,
        examples: &[Posed],
        proved: &[bool],
    ) -> Result<Minibatch<P::Batch>> {
        let unsigned = advantages(decisions, proved, self.settings.gae_lambda);
        let with_advantages = || decisions.iter().zip(&unsigned);
        let signed = with_advantages().map(|(decision, advantage)| sign(&examples[decision.episode]) * advantage);
        let signed = floats(signed, Device::Cpu);
        let returns = with_advantages().map(|(decision, advantage)| decision.value.unwrap_or(0.0) + advantage);

        let all_actions: usize = parts.iter().map(|part| part.sets.action_count()).sum();
        let offered = parts.iter().flat_map(|Part { sets, .. }| (0..sets.len()).map(|set| sets.actions(set).len()));
        let mut taken = Vec::with_capacity(decisions.len());
        let mut first = 0;
        for (set, (decision, offered)) in decisions.iter().zip(offered).enumerate() {
            taken.push(if decision.action < offered { first + decision.action } else { all_actions + set } as i64);
            first += offered;
        }
        Ok(Minibatch {
            batch: policy.batch_of_parts(parts)?,
            taken: indices(taken, Device::Cpu),
            old_log_probabilities: floats(decisions.iter().map(|decision| decision.log_probability), Device::Cpu),
            // The floor keeps a rollout with no reward from turning the value function's noise into a signal.
            advantages: (&signed - signed.mean(Kind::Float)) / signed.std(false).clamp_min(0.05),
            returns: floats(returns, Device::Cpu),
        })
    }

    /// The gradient of the loss by the outputs, and [`Ppo::LOSS_METRICS`]. `rate` scales the entropy bonus.
    fn gradient<B>(&self, minibatch: &Minibatch<B>, outputs: &Outputs, rate: f64) -> Result<(Outputs, Vec<f64>)> {
        let PpoSettings { clip, entropy: bonus, value_weight, .. } = self.settings;
        let Minibatch { taken, old_log_probabilities, advantages, returns, .. } = minibatch;
        let entries = outputs.actions.iter().chain(&outputs.falses);
        let log_probabilities = floats(entries.copied(), Device::Cpu).set_requires_grad(true);
        let has_values = !outputs.values.is_empty();
        let values = if has_values { floats(outputs.values.iter().copied(), Device::Cpu) } else { returns.copy() };
        let values = values.set_requires_grad(true);

        let log_ratio = log_probabilities.index_select(0, taken) - old_log_probabilities;
        let ratio = log_ratio.exp();
        let gain = (&ratio * advantages).minimum(&(ratio.clamp(1.0 - clip, 1.0 + clip) * advantages));
        let policy_loss = -gain.mean(Kind::Float);
        let value_loss = (&values - returns).square().mean(Kind::Float);
        let entropy = log_probabilities.exp().dot(&log_probabilities) / -(outputs.falses.len() as f64);
        (&policy_loss + &value_loss * value_weight - &entropy * (bonus * rate)).backward();

        let mut actions = to_vec(&log_probabilities.grad())?;
        let falses = actions.split_off(outputs.actions.len());
        let gradient =
            Outputs { actions, falses, values: if has_values { to_vec(&values.grad())? } else { Vec::new() } };

        let _guard = tch::no_grad_guard();
        let moved = ratio - 1.0;
        let kl = (&moved - log_ratio).mean(Kind::Float);
        let clipped = moved.abs().gt(clip).mean(Kind::Float);
        Ok((gradient, to_vec(&Tensor::stack(&[policy_loss, value_loss, entropy, kl, clipped], 0))?))
    }
}

impl<P: Trainable> Algorithm<P> for Ppo<'_> {
    fn iterate(&mut self, policy: &mut P, rate: f64, rng: &mut Rng, _: &AtomicBool) -> Result<Iteration> {
        let PpoSettings { episodes, epochs, minibatches, .. } = self.settings;
        let examples = (self.draw)(episodes, rng);
        let Rollout { trajectories, proved } = self.play(policy, &examples, minibatches, rng)?;
        // Under lookahead, an example with no proof makes no decision.
        let minibatches = trajectories
            .iter()
            .filter(|own| !own.decisions.is_empty())
            .map(|own| self.minibatch(policy, own, &examples, &proved));
        let mut minibatches = minibatches.collect::<Result<Vec<_>>>()?;

        // Noise would corrupt the ratio of new to old probability.
        let update = Update { rate, for_episodes: true, noise: None };
        let updates = f64::from(epochs) * minibatches.len() as f64;
        let mut means = [0.0; Self::LOSS_METRICS.len()];
        for _ in 0..epochs {
            minibatches.shuffle(rng);
            for minibatch in &minibatches {
                policy.update(&minibatch.batch, update, rng, &mut |outputs, _| {
                    let (gradient, metrics) = self.gradient(minibatch, outputs, rate)?;
                    means.iter_mut().zip(metrics).for_each(|(mean, value)| *mean += value / updates);
                    Ok(gradient)
                })?;
            }
        }

        let outcomes = outcomes(&examples, &proved);
        let played = ["return", "proved_positives", "proved_negatives"].into_iter().zip(outcomes);
        let explained = explained_variance(&trajectories, &proved).map(|share| ("explained_variance", share));
        Ok(Iteration {
            steps: trajectories.iter().map(|own| own.decisions.len() as u64).sum(),
            loss: -outcomes[0],
            metrics: played.chain(Self::LOSS_METRICS.into_iter().zip(means)).chain(explained).collect(),
        })
    }

    /// The mean reward of one episode for each validation query, with the same random numbers each time.
    fn validate(&mut self, policy: &mut P) -> Result<Option<(&'static str, f64)>> {
        let rng = &mut generator(self.seed, "validation episodes", 0);
        let mut proved = Vec::new();
        let validation = self.validation.clone();
        for examples in validation.chunks(self.settings.episodes) {
            proved.extend(self.play(policy, examples, 0, rng)?.proved);
        }
        Ok((!proved.is_empty()).then(|| ("valid_return", outcomes(&validation, &proved)[0])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decisions(values: [(usize, Option<f64>); 3]) -> [Decision; 3] {
        values.map(|(episode, value)| Decision { episode, action: 0, log_probability: 0.0, value })
    }

    #[test]
    fn advantages_follow_each_episode_apart() {
        let decisions = decisions([(0, Some(0.25)), (1, Some(0.5)), (0, Some(0.5))]);
        assert_eq!(advantages(&decisions, &[true, false], 0.5), [0.25 + 0.5 * 0.5, -0.5, 0.5]);
        assert_eq!(advantages(&decisions, &[true, false], 1.0), [0.75, -0.5, 0.5]);
    }

    #[test]
    fn values_that_halve_the_error_explain_three_quarters_of_the_variance() {
        let decisions = decisions([(0, Some(0.75)), (1, Some(0.25)), (0, Some(0.75))]).into();
        let explained = explained_variance(&[Trajectories { decisions, ..Default::default() }], &[true, false]);
        assert!((explained.unwrap() - 0.75).abs() < 1e-12);
    }

    #[test]
    fn with_no_value_function_an_advantage_is_the_reward() {
        let decisions = decisions([(0, None), (1, None), (0, None)]);
        assert_eq!(advantages(&decisions, &[true, false], 0.5), [1.0, 0.0, 1.0]);
    }
}
