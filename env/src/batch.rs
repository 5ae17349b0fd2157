//! Many environments, stepped together on several threads.

use std::sync::Arc;

use prooflog_logic::Program;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::workers::Workers;
use crate::{Env, Example, Outcome, Result, Settings, Transition};

/// Waking a worker costs about as much as this many of the quickest steps.
const STEPS_PER_THREAD: usize = 64;

/// The totals of [`BatchEnv::play_randomly`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RandomPlay {
    /// Actions taken.
    pub steps: u64,
    /// Episodes ended.
    pub episodes: u64,
    /// Episodes that reached True.
    pub proved: u64,
}

/// Environments over one program. Results do not depend on the number of threads, which live as long as the batch.
#[derive(Clone)]
pub struct BatchEnv {
    envs: Vec<Env>,
    threads: usize,
    workers: Workers,
}

impl BatchEnv {
    /// `size` environments with no episodes yet.
    pub fn new(program: Arc<Program>, settings: Settings, size: usize, threads: usize) -> Self {
        BatchEnv { envs: vec![Env::new(program, settings); size], threads: threads.max(1), workers: Workers::default() }
    }

    /// The environments.
    pub fn envs(&self) -> &[Env] {
        &self.envs
    }

    /// Calls [`Env::build_eagerly`] on each environment.
    pub fn build_eagerly(&mut self) {
        self.envs.iter_mut().for_each(Env::build_eagerly);
    }

    /// Begins an episode in each of the first environments. Panics if there are more examples than those.
    pub fn reset(&mut self, examples: &[Example]) -> Result<()> {
        self.spread(examples.len(), STEPS_PER_THREAD, |at, env| env.reset(&examples[at])).map(drop)
    }

    /// Takes `actions[i]` in environment `i`. One with no action or no running episode rests, and gives `None`.
    pub fn step(&mut self, actions: &[Option<usize>]) -> Result<Vec<Option<Transition>>> {
        self.spread(actions.len(), STEPS_PER_THREAD, |at, env| {
            actions[at].filter(|_| env.episode().is_running()).map(|action| env.step(action)).transpose()
        })
    }

    /// Calls `work` with each environment and its position, on all threads. It suits work of many steps.
    pub fn map<T: Send>(&mut self, work: impl Fn(usize, &mut Env) -> Result<T> + Sync) -> Result<Vec<T>> {
        self.spread(self.envs.len(), 1, work)
    }

    /// Has each environment take `steps` uniformly random actions, False among them, on random examples.
    /// Panics if there is no example.
    pub fn play_randomly(&mut self, examples: &[Example], steps: u64, seed: u64) -> Result<RandomPlay> {
        let totals = self.map(|at, env| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ at as u64);
            let mut play = RandomPlay { steps, ..RandomPlay::default() };
            for _ in 0..steps {
                if !env.episode().is_running() {
                    env.reset(&examples[rng.random_range(0..examples.len())])?;
                }
                let outcome = env.step(rng.random_range(0..env.episode().action_count()))?.outcome;
                play.episodes += u64::from(outcome.is_some());
                play.proved += u64::from(outcome == Some(Outcome::Proved));
            }
            Ok(play)
        })?;
        let sum = |field: fn(&RandomPlay) -> u64| totals.iter().map(field).sum();
        Ok(RandomPlay { steps: sum(|p| p.steps), episodes: sum(|p| p.episodes), proved: sum(|p| p.proved) })
    }

    /// Runs `work` on the first `count` environments, giving no thread fewer than `grain` of them.
    fn spread<T: Send>(
        &mut self,
        count: usize,
        grain: usize,
        work: impl Fn(usize, &mut Env) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let share = count.div_ceil(self.threads.min(count / grain).max(1)).max(1);
        let run = |first: usize, envs: &mut [Env]| -> Result<Vec<T>> {
            (first..).zip(envs).map(|(at, env)| work(at, env)).collect()
        };
        if share >= count {
            return run(0, &mut self.envs[..count]);
        }
        let shares = self.envs[..count].chunks_mut(share).enumerate();
        let mut results = Vec::with_capacity(count);
        for of_share in self.workers.run(shares.map(|(nth, envs)| move || run(nth * share, envs))) {
            results.extend(of_share?);
        }
        Ok(results)
    }
}
