//! The loop that both trainers run in: iterate, validate, keep the best, and save so that it can go on.

use std::time::{Duration, Instant};

use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde::{Deserialize, Serialize};

use super::Settings;
use super::model::Model;
use crate::checkpoint::{self, BEST, LAST, Timer};
use crate::{Error, Progress, Result, Run, Session, TensorFile, generator};

/// The most work that a crash can undo, beyond the current iteration.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(5);

/// What one iteration did.
pub(super) struct Round {
    /// Actions taken, or queries trained on.
    pub steps: u64,
    /// Its figures, the most telling first.
    pub figures: Vec<(&'static str, f64)>,
}

/// A way of training. An iteration must depend on nothing but the weights and its arguments.
pub(super) trait Learner {
    fn iterate(&mut self, model: &mut Model, iteration: u32, rng: &mut Rng) -> Result<Round>;

    /// Whether an iteration can be so long that it gives up with [`Error::Interrupted`] when training is asked to
    /// stop. The weights are then copied before each, so that it can be undone.
    fn stops_midway(&self) -> bool {
        false
    }

    /// A figure of the validation split and its name, if there is one. Higher is better.
    fn validate(&mut self, model: &Model) -> Result<Option<(&'static str, f64)>>;
}

/// What is saved together with the last weights.
#[derive(Default, Serialize, Deserialize)]
struct Reached {
    iterations: u32,
    steps: u64,
    best: Option<f64>,
}

/// Gives the model the best weights of a run that has made all its iterations.
pub(super) fn load_best(run: &Run, settings: &Settings, model: &mut Model) -> Result<()> {
    if !run.has(LAST) || checkpoint::load::<Reached>(run, LAST)?.1.iterations < settings.iterations {
        return Err(run.unfinished());
    }
    model.parameters.restore(&TensorFile::load(run, BEST)?)
}

/// Brings the model from the run's checkpoint, if it has one, to the end of training.
pub(super) fn train(
    session: &mut Session,
    settings: &Settings,
    model: &mut Model,
    learner: &mut dyn Learner,
) -> Result<()> {
    let (run, mut state, mut unsaved_best) = (session.run, Reached::default(), Some(model.parameters.weights()));
    if run.has(LAST) {
        let (last, reached) = checkpoint::load(run, LAST)?;
        model.parameters.restore(&last)?;
        (state, unsaved_best) = (reached, None);
        if state.iterations >= settings.iterations {
            return Ok(());
        }
        (session.progress)(Progress::Note(&format!("going on from iteration {}", state.iterations)));
    }
    session.metrics.history.truncate(state.iterations as usize);
    let (mut busy, first_step, mut validated) = (Duration::ZERO, state.steps, None);
    let mut timer = Timer::every(CHECKPOINT_INTERVAL);
    loop {
        let (finished, stopping) = (state.iterations >= settings.iterations, session.training.should_stop());
        if finished || stopping || timer.is_due() {
            unsaved_best.take().map(|best| best.save(run, BEST)).transpose()?;
            session.metrics.summarise("steps", state.steps as f64);
            session.metrics.summarise("steps_per_second", (state.steps - first_step) as f64 / busy.as_secs_f64());
            session.metrics.save(run)?;
            checkpoint::save(run, LAST, model.parameters.state(), &state)?;
            timer.reset();
        }
        if finished || stopping {
            return if finished { Ok(()) } else { Err(Error::Interrupted) };
        }

        let (began, mut rng) =
            (Instant::now(), generator(session.training.seed, "iteration", state.iterations as usize));
        let before = learner.stops_midway().then(|| model.parameters.state());
        let Round { steps, mut figures } = match (learner.iterate(model, state.iterations, &mut rng), before) {
            (Err(Error::Interrupted), Some(before)) => {
                model.parameters.restore(&before)?;
                continue;
            }
            (round, _) => round?,
        };
        (busy, state.iterations, state.steps) = (busy + began.elapsed(), state.iterations + 1, state.steps + steps);
        if state.iterations % settings.validate_every == 0 || state.iterations == settings.iterations {
            validated = learner.validate(model)?;
            figures.extend(validated);
            let score = validated.map(|(_, score)| score);
            if score >= state.best {
                (state.best, unsaved_best) = (score, Some(model.parameters.weights()));
                validated.inspect(|(name, score)| session.metrics.summarise(&format!("best_{name}"), *score));
            }
        }
        if figures.iter().any(|(_, value)| !value.is_finite()) {
            return Err(Error::Diverged(state.steps));
        }
        session.metrics.log(state.steps, &figures);
        let speed = ("steps/s", (state.steps - first_step) as f64 / busy.as_secs_f64());
        let shown: Vec<_> = figures.into_iter().take(2).chain(validated).chain([speed]).collect();
        let (done, total) = (state.iterations.into(), settings.iterations.into());
        (session.progress)(Progress::Step { stage: "policy", done, total, figures: &shown });
    }
}
