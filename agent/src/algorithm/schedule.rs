//! Running an algorithm as a stage of training: iterate, lower the learning rate, validate and keep the best.

use std::time::{Duration, Instant};

use prooflog_experiment::{Checkpoint, Error, Metrics, Position, Result, Run, Session, Stage, generator};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Algorithm, BEST, Iteration, LAST};
use crate::policy::Trainable;

/// Training has converged once the learning rate has been halved this often.
const HALVINGS: u32 = 10;
/// A loss that falls by less than this has not improved.
const LEAST_GAIN: f64 = 1e-6;

/// How long to train, and how often to validate.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub iterations: u32,
    /// Whether the learning rate falls in a straight line to 0.
    pub anneal: bool,
    /// If given, the rate is halved after this many iterations with no lower loss, until training has converged.
    pub patience: Option<u32>,
    pub validate_every: u32,
}

/// What is saved together with the last weights.
#[derive(Default, Serialize, Deserialize)]
struct State {
    iterations: u32,
    steps: u64,
    /// The best validation score.
    best: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    plateau: Option<Plateau>,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    memory: Value,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Plateau {
    /// Since the last halving.
    lowest_loss: f64,
    /// The iterations since that loss.
    waited: u32,
    halvings: u32,
}

impl State {
    fn halvings(&self) -> u32 {
        self.plateau.map_or(0, |plateau| plateau.halvings)
    }

    fn observe(&mut self, loss: f64, patience: u32) {
        let halvings = self.halvings();
        self.plateau = Some(match self.plateau {
            Some(plateau) if loss > plateau.lowest_loss - LEAST_GAIN => match plateau.waited + 1 {
                waited if waited < patience => Plateau { waited, ..plateau },
                // Momentum may have carried it past the lowest loss, and the way back must count as a gain.
                _ => Plateau { lowest_loss: loss, waited: 0, halvings: halvings + 1 },
            },
            _ => Plateau { lowest_loss: loss, waited: 0, halvings },
        });
    }
}

impl Schedule {
    /// Brings the policy from the run's checkpoint, if it has one, to the end of training, and gives it the best weights.
    pub fn train<P: Trainable>(
        self,
        session: &mut Session,
        policy: &mut P,
        algorithm: &mut dyn Algorithm<P>,
    ) -> Result<()> {
        let mut stage = Iterations {
            schedule: self,
            unsaved_best: Some(policy.checkpoint(false)?),
            policy,
            algorithm,
            state: State::default(),
            validated: None,
            timed_steps: 0,
            timed: Duration::ZERO,
        };
        session.train(&mut stage)?;
        if self.patience.is_some() && stage.state.halvings() < HALVINGS {
            session.note("warning: training had not converged when it reached `iterations`; raise that setting");
        }
        policy.restore(&self.best(session.run)?)
    }

    /// The best weights of a run that has finished.
    pub fn best(self, run: &Run) -> Result<Checkpoint> {
        if !run.has(LAST) || !self.is_finished(&Checkpoint::load(run, LAST)?.note()?) {
            return Err(run.unfinished());
        }
        Checkpoint::load(run, BEST)
    }

    fn is_finished(self, state: &State) -> bool {
        state.iterations >= self.iterations || state.halvings() >= HALVINGS
    }

    /// What is left of the learning rate for the next iteration.
    fn rate(self, state: &State) -> f64 {
        let annealed = if self.anneal { 1.0 - f64::from(state.iterations) / f64::from(self.iterations) } else { 1.0 };
        annealed / f64::from(1 << state.halvings())
    }
}

struct Iterations<'a, P> {
    schedule: Schedule,
    policy: &'a mut P,
    algorithm: &'a mut dyn Algorithm<P>,
    state: State,
    unsaved_best: Option<Checkpoint>,
    /// The latest validation score.
    validated: Option<(&'static str, f64)>,
    /// The steps that this process has made, and the time that they took.
    timed_steps: u64,
    timed: Duration,
}

impl<P: Trainable> Iterations<'_, P> {
    fn steps_per_second(&self) -> f64 {
        self.timed_steps as f64 / self.timed.as_secs_f64()
    }

    fn validate(&mut self, metrics: &mut Metrics) -> Result<()> {
        self.validated = self.algorithm.validate(self.policy)?;
        let score = self.validated.map(|(_, score)| score);
        if score >= self.state.best {
            self.state.best = score;
            self.unsaved_best = Some(self.policy.checkpoint(false)?);
            self.validated.inspect(|(name, score)| metrics.summarise(&format!("best_{name}"), *score));
        }
        Ok(())
    }
}

impl<P: Trainable> Stage for Iterations<'_, P> {
    fn name(&self) -> &'static str {
        "policy"
    }

    fn file(&self) -> String {
        LAST.into()
    }

    fn position(&self) -> Position {
        let done = self.state.iterations;
        let total = if self.schedule.is_finished(&self.state) { done } else { self.schedule.iterations };
        Position { done: done.into(), total: total.into(), unit: "iteration" }
    }

    fn advance(&mut self, session: &mut Session) -> Result<Vec<(&'static str, f64)>> {
        // A crash can leave rows that are newer than the checkpoint.
        session.metrics.history.truncate(self.state.iterations as usize);
        let began = Instant::now();
        let rng = &mut generator(session.training.seed, "iteration", self.state.iterations as usize);
        let rate = self.schedule.rate(&self.state);
        let Iteration { steps, loss, mut metrics } =
            self.algorithm.iterate(self.policy, rate, rng, session.training.stop)?;
        self.timed += began.elapsed();
        self.timed_steps += steps;
        self.state.iterations += 1;
        self.state.steps += steps;
        if let Some(patience) = self.schedule.patience {
            self.state.observe(loss, patience);
        }

        if self.state.iterations.is_multiple_of(self.schedule.validate_every) || self.schedule.is_finished(&self.state)
        {
            self.validate(session.metrics)?;
            metrics.extend(self.validated);
        }
        if metrics.iter().any(|(_, value)| !value.is_finite()) {
            return Err(Error::Diverged(self.state.iterations.into()));
        }
        session.metrics.log(self.state.steps, &metrics);
        Ok(metrics.into_iter().take(2).chain(self.validated).chain([("steps/s", self.steps_per_second())]).collect())
    }

    fn stops_midway(&self) -> bool {
        self.algorithm.stops_midway()
    }

    fn checkpoint(&mut self) -> Result<Checkpoint> {
        self.state.memory = self.algorithm.memory();
        self.policy.checkpoint(true)?.with_note(&self.state)
    }

    fn restore(&mut self, _: &Run, checkpoint: &Checkpoint) -> Result<()> {
        self.state = checkpoint.note()?;
        self.algorithm.recall(self.state.memory.take())?;
        self.unsaved_best = None;
        self.policy.restore(checkpoint)
    }

    fn before_saving(&mut self, run: &Run, metrics: &mut Metrics) -> Result<()> {
        metrics.summarise("steps", self.state.steps as f64);
        metrics.summarise("steps_per_second", self.steps_per_second());
        self.unsaved_best.take().map_or(Ok(()), |best| best.save(run, BEST))
    }
}
