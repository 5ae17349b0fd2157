//! The stage that trains networks on goal graphs. Unlike [`Dp`](super::Dp) it deals the queries into new batches in
//! each epoch, sizes those by their network calls, lets inputs be warped, and gives up on a start that is stuck.

use std::time::Instant;

use prooflog_experiment::{Checkpoint, Error, Metrics, Position, Result, Run, Session, Stage, generator, mean, spread};
use rand::RngExt;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde::{Deserialize, Serialize};

use super::likelihood::total_loss;
use super::restart::Starts;
use super::warm_start::warm_start;
use super::{BEST, LAST, Likelihood, RestartSettings, modules};
use crate::graphs::Grounded;
use crate::loss::Loss;
use crate::policy::{Classifier, Modules, Update};

/// The share of training over which the learning rates rise from 0. They then fall in a line to 0.
const WARM_UP: f64 = 0.02;
/// Nothing has been learned if the last epoch's loss is above this share of that of uniform outputs,
const UNLEARNED: f64 = 0.98;
/// which is measured on this many queries.
const UNIFORM_SAMPLE: usize = 1000;

/// How long to train, and in what steps.
#[derive(Clone, Copy, Debug)]
pub struct EpochSettings {
    pub epochs: u32,
    /// About how many network calls a step makes.
    pub calls: u32,
    /// In epochs. The last is always validated.
    pub validate_every: u32,
    /// The updates of a [`warm_start`].
    pub hint_steps: u32,
    pub likelihood: Likelihood,
    pub restart: RestartSettings,
}

/// How a policy does on the validation split.
pub struct Validation {
    pub log_likelihood: f64,
    pub accuracy: f64,
}

/// Training of a policy `P`, not yet begun.
pub struct Epochs<'a, P: Classifier> {
    pub settings: EpochSettings,
    /// The training queries that have a proof.
    pub train: &'a [Grounded<P::Batch>],
    /// The time that building the graphs took.
    pub graph_seconds: f64,
    /// The user's modules before any training.
    pub modules: &'a Modules,
    /// Makes the policy of a start, by its number.
    pub start: &'a dyn Fn(usize, &Modules) -> Result<P>,
    pub validate: &'a dyn Fn(&mut P) -> Result<Validation>,
}

/// Sums over steps.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Totals {
    queries: usize,
    calls: usize,
    /// The calls that the backward pass ran on.
    backward_calls: usize,
    cross_entropy: f64,
    seconds: f64,
    logic_seconds: f64,
}

impl std::ops::AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.queries += other.queries;
        self.calls += other.calls;
        self.backward_calls += other.backward_calls;
        self.cross_entropy += other.cross_entropy;
        self.seconds += other.seconds;
        self.logic_seconds += other.logic_seconds;
    }
}

/// What is saved together with the last weights. Every random draw follows from the seed and these numbers.
#[derive(Debug, Default, Serialize, Deserialize)]
struct State {
    finished: bool,
    starts: Starts,
    /// The steps of the current start.
    step: usize,
    /// The steps of all starts.
    updates: u64,
    epoch: Totals,
    total: Totals,
    /// The best validation log-likelihood, and the updates at which it came.
    best: Option<(f64, u64)>,
    metrics: Metrics,
}

impl<P: Classifier> Epochs<'_, P> {
    /// Brings the first start's `policy` from the run's checkpoint, if it has one, to the end of training.
    pub fn train(self, session: &mut Session, policy: P) -> Result<()> {
        let calls: usize = self.train.iter().map(|query| P::calls(&query.batch).max(1)).sum();
        let per_epoch = calls.div_ceil(self.settings.calls as usize).min(self.train.len());
        let mut steps = Steps { plan: self, per_epoch, policy, state: State::default(), order: Vec::new() };
        session.train(&mut steps)?;
        steps.warn_unless_learned(session);
        Ok(())
    }

    /// The best weights of a run that has finished, with the modules of these `networks` as they were then.
    pub fn best<'a>(run: &Run, networks: impl Iterator<Item = &'a str>) -> Result<(Checkpoint, Modules)> {
        if !run.has(LAST) || !Checkpoint::load(run, LAST)?.note::<(u64, State)>()?.1.finished {
            return Err(run.unfinished());
        }
        let best = Checkpoint::load(run, BEST)?;
        let (updates, ()) = best.note()?;
        Ok((best, modules::read(run, networks, updates)?))
    }
}

struct Steps<'a, P: Classifier> {
    plan: Epochs<'a, P>,
    per_epoch: usize,
    policy: P,
    state: State,
    /// The order of the queries in this epoch.
    order: Vec<usize>,
}

impl<'a, P: Classifier> Steps<'a, P> {
    fn steps(&self) -> usize {
        self.per_epoch * self.plan.settings.epochs as usize
    }

    fn generator(&self, seed: u64, purpose: &str, number: usize) -> Rng {
        generator(seed, &format!("{purpose} {}", self.state.starts.current), number)
    }

    fn next_queries(&mut self, seed: u64) -> Vec<&'a Grounded<P::Batch>> {
        let train = self.plan.train;
        let part = self.state.step % self.per_epoch;
        if part == 0 || self.order.is_empty() {
            let rng = &mut self.generator(seed, "order", self.state.step / self.per_epoch);
            self.order = (0..train.len()).collect();
            self.order.shuffle(rng);
        }
        let members = &self.order[part * train.len() / self.per_epoch..(part + 1) * train.len() / self.per_epoch];
        members.iter().map(|&query| &train[query]).collect()
    }

    fn update(&mut self, queries: &[&Grounded<P::Batch>], batch: &P::Batch, rng: &mut Rng) -> Result<Totals> {
        let began = Instant::now();
        // For the dropout of a TorchScript module.
        tch::manual_seed(rng.random::<u32>().into());
        let done = (self.state.step as f64 + 0.5) / self.steps() as f64;
        let rate = (done / WARM_UP).min((1.0 - done) / (1.0 - WARM_UP));
        let update = Update { rate, for_episodes: false, noise: Some(done) };
        let graphs = queries.iter().map(|query| &query.labelled);
        let (losses, cost) =
            self.plan.settings.likelihood.update(&mut self.policy, batch, graphs, queries.len(), update, rng)?;
        if !losses.cross_entropy.is_finite() {
            return Err(Error::Diverged(self.state.updates));
        }
        Ok(Totals {
            queries: queries.len(),
            calls: P::calls(batch),
            backward_calls: cost.backward_calls,
            cross_entropy: losses.cross_entropy,
            seconds: began.elapsed().as_secs_f64(),
            logic_seconds: cost.logic_seconds,
        })
    }

    /// Ends a start's trial, in which its loss was this share of that of uniform outputs. Tells whether it was given up.
    fn judge_start(&mut self, session: &mut Session, share: f64) -> Result<bool> {
        let restart = &self.plan.settings.restart;
        self.state.metrics.log(self.state.updates, &[("loss_against_uniform", share)]);
        let is_stuck = share > restart.above;
        if is_stuck {
            session.note(&self.state.starts.give_up(restart, share));
            self.policy = (self.plan.start)(self.state.starts.current, self.plan.modules)?;
            self.state.step = 0;
            self.state.epoch = Totals::default();
            self.state.best = None;
        }
        Ok(is_stuck)
    }

    /// Logs an epoch, and validates if it is time to.
    fn end_epoch(&mut self, run: &Run) -> Result<()> {
        let epoch = (self.state.step / self.per_epoch) as u32;
        let totals = std::mem::take(&mut self.state.epoch);
        let mut metrics = vec![
            ("epoch", epoch.into()),
            ("loss", totals.cross_entropy / totals.queries as f64),
            ("backward_share", totals.backward_calls as f64 / totals.calls as f64),
            ("seconds", totals.seconds),
            ("logic_seconds", totals.logic_seconds),
        ];
        if epoch.is_multiple_of(self.plan.settings.validate_every) || epoch == self.plan.settings.epochs {
            let Validation { log_likelihood, accuracy } = (self.plan.validate)(&mut self.policy)?;
            metrics.extend([("valid_log_likelihood", log_likelihood), ("valid_accuracy", accuracy)]);
            if log_likelihood.is_finite() && self.state.best.is_none_or(|(best, _)| log_likelihood > best) {
                self.save_best(run)?;
                self.state.best = Some((log_likelihood, self.state.updates));
                self.state.metrics.summarise("valid_log_likelihood", log_likelihood);
            }
        }
        self.state.metrics.log(self.state.updates, &metrics);
        Ok(())
    }

    fn warn_unless_learned(&self, session: &mut Session) {
        let Some(&loss) = self.state.metrics.history.iter().rev().find_map(|row| row.get("loss")) else { return };
        let train = self.plan.train;
        let of_query = |at: usize| {
            total_loss(Loss::CrossEntropy, [&train[at].labelled].into_iter(), &P::uniform(&train[at].batch))
        };
        let uniform = mean(spread(train.len(), UNIFORM_SAMPLE).map(of_query));
        if loss > UNLEARNED * uniform {
            session.note(&format!(
                "warning: training ended no better than uniform outputs would, at a loss of {loss:.3} against \
                 {uniform:.3}; check the inputs and their scale, the learning rate and the number of epochs"
            ));
        }
    }

    fn save_modules(&self, run: &Run) -> Result<()> {
        modules::write(run, &self.policy.modules(&run.path().join("module.partial"))?, self.state.updates)
    }

    fn save_best(&self, run: &Run) -> Result<()> {
        self.save_modules(run)?;
        self.policy.checkpoint(false)?.with_note(&(self.state.updates, ()))?.save(run, BEST)
    }
}

impl<P: Classifier> Stage for Steps<'_, P> {
    fn name(&self) -> &'static str {
        "networks"
    }

    fn file(&self) -> String {
        LAST.into()
    }

    fn position(&self) -> Position {
        Position { done: self.state.step as u64, total: self.steps() as u64, unit: "step" }
    }

    fn advance(&mut self, session: &mut Session) -> Result<Vec<(&'static str, f64)>> {
        let step = self.state.step;
        if step == 0 && self.plan.settings.hint_steps > 0 {
            let rng = &mut self.generator(session.training.seed, "hints", 0);
            tch::manual_seed(rng.random::<u32>().into());
            warm_start(&mut self.policy, self.plan.train, self.plan.settings.hint_steps, rng)?;
        }
        let queries = self.next_queries(session.training.seed);
        let batch = P::join(queries.iter().map(|query| &query.batch));
        let totals = self.update(&queries, &batch, &mut self.generator(session.training.seed, "step", step))?;
        self.state.step += 1;
        self.state.updates += 1;
        self.state.epoch += totals;
        self.state.total += totals;

        let restart = self.plan.settings.restart;
        if self.state.starts.watches(&restart, step) {
            let graphs = queries.iter().map(|query| &query.labelled);
            let uniform = total_loss(Loss::CrossEntropy, graphs, &P::uniform(&batch));
            if let Some(share) = self.state.starts.observe(&restart, step, totals.cross_entropy, uniform)
                && self.judge_start(session, share)?
            {
                return Ok(Vec::new());
            }
        }

        let loss = self.state.epoch.cross_entropy / self.state.epoch.queries as f64;
        if self.state.step.is_multiple_of(self.per_epoch) {
            self.end_epoch(session.run)?;
        }
        Ok([("loss", loss)].into_iter().chain(self.state.best.map(|(best, _)| ("best valid loss", -best))).collect())
    }

    fn checkpoint(&mut self) -> Result<Checkpoint> {
        self.state.finished = self.state.step >= self.steps();
        let graph_seconds = self.plan.graph_seconds;
        let State { metrics, total, starts, updates, .. } = &mut self.state;
        metrics.summarise("steps", *updates as f64);
        metrics.summarise("stuck_starts", starts.stuck.len() as f64);
        metrics.summarise("graph_seconds", graph_seconds);
        metrics.summarise("calls_per_second", total.calls as f64 / total.seconds);
        metrics.summarise("logic_share", (graph_seconds + total.logic_seconds) / (graph_seconds + total.seconds));
        self.policy.checkpoint(true)?.with_note(&(self.state.updates, &self.state))
    }

    fn restore(&mut self, run: &Run, checkpoint: &Checkpoint) -> Result<()> {
        let (updates, state) = checkpoint.note()?;
        self.state = state;
        let modules = modules::read(run, self.plan.modules.keys().map(String::as_str), updates)?;
        self.policy = (self.plan.start)(0, &modules)?;
        self.policy.restore(checkpoint)
    }

    fn before_saving(&mut self, run: &Run, metrics: &mut Metrics) -> Result<()> {
        metrics.clone_from(&self.state.metrics);
        if self.state.finished && self.state.best.is_none() { self.save_best(run) } else { self.save_modules(run) }
    }

    fn after_saving(&self, run: &Run) -> Result<()> {
        let updates = self.state.updates;
        modules::keep(run, &[updates, self.state.best.map_or(updates, |(_, at)| at)])
    }
}
