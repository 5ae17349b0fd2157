//! Training from a recipe: build the goal graphs once, then step, validate and save until the epochs are done.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use prooflog_datasets::{LabelledQuery, Reader};
use rand::RngExt;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::grounded::{Grounded, ground};
use super::model::Model;
use super::network::Signature;
use super::restart::Starts;
use super::rows::Arrays;
use super::score::Score;
use super::settings::Settings;
use super::step::{Tally, step, uniform_cross_entropy};
use super::store::{self, ORIGIN, Origin, PROGRAM};
use super::task::{Task, program_texts};
use crate::checkpoint::{BEST, LAST, Timer};
use crate::{Error, Metrics, Progress, RUN_FORMAT, Recipe, Result, Run, Training, check_stop, generator};

/// The most work that a crash can undo.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(5);

/// What is saved together with the last weights. Every random draw follows from the seed and these numbers.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Reached {
    pub finished: bool,
    starts: Starts,
    /// The steps of the current start.
    step: usize,
    /// The steps of all starts.
    updates: u64,
    epoch: Tally,
    total: Tally,
    /// The best validation log-likelihood, and the updates at which it came.
    best: Option<(f64, u64)>,
    metrics: Metrics,
}

struct Trainer<'a> {
    task: Task,
    /// The training queries, and the graphs of those that have a proof.
    queries: Vec<LabelledQuery>,
    train: Vec<Grounded>,
    valid: Vec<Grounded>,
    signatures: Vec<Signature>,
    /// The user's TorchScript modules before any training.
    scripts: BTreeMap<String, Vec<u8>>,
    training: &'a Training<'a>,
    progress: &'a mut dyn FnMut(Progress),
    graph_seconds: f64,
}

/// Trains the networks of a recipe whose trainer is `neural`, and gives the finished run.
pub(super) fn train(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let settings: Settings = recipe.settings()?;
    let mut reader = Reader::new(settings.data.clone());
    let folder = recipe.folder().unwrap_or(Path::new(""));
    let texts = program_texts(&mut reader, &settings, recipe.folder())?;
    let files = settings.all_networks().filter_map(|(name, network)| Some((name, network.file.as_ref()?)));
    let scripts =
        files.map(|(name, file)| Ok((name.into(), reader.bytes(folder.join(file))?))).collect::<Result<_>>()?;
    let data = training.data.as_deref().unwrap_or(folder);
    let task = Task::load(settings, &texts, |settings| Arrays::read(&mut reader, data, &settings.rows))?;

    let began = Instant::now();
    let [queries, valid, _] = task.queries(&mut reader, data)?;
    let warnings = reader.warnings().iter().map(ToString::to_string).chain(task.program.warnings());
    warnings.for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
    let train = provable(&task, &queries, training, progress)?;
    let valid = ground(&task, &valid, false, &mut |_| check_stop(training.stop))?;
    let (signatures, graph_seconds) = (signatures(&task, &train)?, began.elapsed().as_secs_f64());
    let mut trainer = Trainer { task, queries, train, valid, signatures, scripts, training, progress, graph_seconds };
    let model = trainer.start(0, &trainer.scripts)?;

    // Only now that everything has been read without fault is the folder touched.
    let run = Run::create(training, recipe, &trainer.task.settings, reader.checksums())?;
    run.write(PROGRAM, texts.iter().map(|text| text.as_str()).collect::<Vec<_>>().join("\n").as_bytes())?;
    let data = std::path::absolute(data.join(".")).map_err(Error::io(data))?;
    run.write_json(ORIGIN, &Origin { format: RUN_FORMAT, data, signatures: trainer.signatures.clone() })?;
    trainer.run(&run, model)?;
    Ok(run)
}

/// The graphs of the training queries that have a proof. The others have no gradient.
fn provable(
    task: &Task,
    queries: &[LabelledQuery],
    training: &Training,
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Grounded>> {
    let mut graphs = ground(task, queries, true, &mut |done| {
        progress(Progress::Step { stage: "goal graphs", done: done as u64, total: queries.len() as u64, figures: &[] });
        check_stop(training.stop)
    })?;
    let mut lost = queries.iter().zip(&graphs).filter(|(query, grounded)| query.label && !grounded.graph.is_provable());
    if let Some((first, _)) = lost.next() {
        let (count, example) = (1 + lost.count(), task.program.terms().excerpt(first.query.term()));
        let warning = format!(
            "warning: whatever the networks give, {count} of the positive queries cannot be proved, such as {example}"
        );
        progress(Progress::Note(&warning));
    }
    graphs.retain(|grounded| grounded.graph.is_provable());
    if graphs.is_empty() {
        return Err(Error::Invalid(
            "no training query has a proof within the limits, so there is nothing to learn".into(),
        ));
    }
    Ok(graphs)
}

/// Each network takes its shapes from the first call of it.
fn signatures(task: &Task, queries: &[Grounded]) -> Result<Vec<Signature>> {
    let signature = |(network, name)| {
        let call = queries.iter().flat_map(|query| &query.wiring.calls).find(|call| call.network == network);
        let call = call.ok_or_else(|| Error::Invalid(format!("no proof of a training query calls network {name}")))?;
        let shapes = call.inputs.iter().map(|&input| Ok(task.arrays.input(task.program.terms(), input)?.shape()));
        Ok(Signature { inputs: shapes.collect::<Result<_>>()?, outputs: task.domain(network).len() })
    };
    task.settings.networks.keys().enumerate().map(signature).collect()
}

impl Trainer<'_> {
    fn start(&self, number: usize, scripts: &BTreeMap<String, Vec<u8>>) -> Result<Model> {
        let rng = &mut generator(self.training.seed, "weights", number);
        Model::new(&self.task, (&self.signatures, &self.queries), scripts, self.training.device, rng)
    }

    fn steps_per_epoch(&self) -> usize {
        let calls: usize = self.train.iter().map(|query| query.wiring.calls.len().max(1)).sum();
        calls.div_ceil(self.task.settings.training.batch as usize).min(self.train.len())
    }

    /// Brings the model from the run's checkpoint, if it has one, to the end of training.
    fn run(&mut self, run: &Run, mut model: Model) -> Result<()> {
        let mut state = Reached::default();
        if run.has(LAST) {
            let saved = store::load::<Reached>(run, LAST, &self.task.settings)?;
            (model, state) = (self.start(0, &saved.scripts)?, saved.note);
            model.restore(&saved.tensors, true)?;
            if state.finished {
                return Ok(());
            }
            (self.progress)(Progress::Note(&format!("going on from step {}", state.step)));
        }
        let (settings, restart, per_epoch) =
            (self.task.settings.training, self.task.settings.restart, self.steps_per_epoch());
        let (steps, mut timer, mut order) =
            (per_epoch * settings.epochs as usize, Timer::every(CHECKPOINT_INTERVAL), Vec::new());
        while state.step < steps {
            if self.training.should_stop() {
                return self.save(run, &model, &mut state).and(Err(Error::Interrupted));
            }
            if timer.is_due() {
                self.save(run, &model, &mut state)?;
                timer.reset();
            }
            let (at, epoch, part) = (state.step, state.step / per_epoch, state.step % per_epoch);
            let draw =
                |purpose, number| generator(self.training.seed, &format!("{purpose} {}", state.starts.current), number);
            if part == 0 || order.is_empty() {
                order = (0..self.train.len()).collect();
                order.shuffle(&mut draw("order", epoch));
            }
            let members = &order[part * order.len() / per_epoch..(part + 1) * order.len() / per_epoch];
            let (batch, mut rng): (Vec<_>, _) =
                (members.iter().map(|&query| &self.train[query]).collect(), draw("step", at));
            // For the dropout of a TorchScript module.
            tch::manual_seed(rng.random::<u32>().into());
            let tally = step(&self.task, &mut model, &batch, (at as f64 + 0.5) / steps as f64, &mut rng)?;
            if !tally.cross_entropy.is_finite() {
                return Err(Error::Diverged(state.updates));
            }
            (state.step, state.updates) = (at + 1, state.updates + 1);
            state.epoch += tally;
            state.total += tally;

            if state.starts.watches(&restart, at)
                && let Some(share) =
                    state.starts.observe(&restart, at, tally.cross_entropy, uniform_cross_entropy(&batch))
            {
                state.metrics.log(state.updates, &[("loss_against_uniform", share)]);
                if share > restart.above {
                    (self.progress)(Progress::Note(&state.starts.give_up(&restart, share)));
                    model = self.start(state.starts.current, &self.scripts)?;
                    (state.step, state.epoch, state.best) = (0, Tally::default(), None);
                    continue;
                }
            }
            let loss = state.epoch.cross_entropy / state.epoch.queries as f64;
            if part + 1 == per_epoch {
                self.end_epoch(run, &mut model, &mut state, epoch as u32 + 1)?;
            }
            let valid = state.best.map(|(best, _)| ("best valid loss", -best));
            let figures: Vec<_> = [("loss", loss)].into_iter().chain(valid).collect();
            (self.progress)(Progress::Step {
                stage: "networks",
                done: state.step as u64,
                total: steps as u64,
                figures: &figures,
            });
        }
        if state.best.is_none() {
            store::save(run, BEST, &model, state.updates, &())?;
        }
        state.finished = true;
        self.save(run, &model, &mut state)
    }

    /// Logs an epoch, and validates if it is time to.
    fn end_epoch(&self, run: &Run, model: &mut Model, state: &mut Reached, epoch: u32) -> Result<()> {
        let (tally, settings) = (std::mem::take(&mut state.epoch), &self.task.settings.training);
        let mut figures = vec![
            ("epoch", epoch.into()),
            ("loss", tally.cross_entropy / tally.queries as f64),
            ("backward_share", tally.backward_calls as f64 / tally.calls as f64),
            ("seconds", tally.seconds),
            ("logic_seconds", tally.logic_seconds),
        ];
        if epoch.is_multiple_of(settings.validate_every) || epoch == settings.epochs {
            let score = Score::of(&self.task, model, &self.valid)?;
            let likelihood = score.log_likelihood();
            figures.extend([("valid_log_likelihood", likelihood), ("valid_accuracy", score.accuracy())]);
            if likelihood.is_finite() && state.best.is_none_or(|(best, _)| likelihood > best) {
                store::save(run, BEST, model, state.updates, &())?;
                state.best = Some((likelihood, state.updates));
                state.metrics.summarise("valid_log_likelihood", likelihood);
            }
        }
        state.metrics.log(state.updates, &figures);
        Ok(())
    }

    fn save(&self, run: &Run, model: &Model, state: &mut Reached) -> Result<()> {
        let Reached { metrics, total, starts, updates, .. } = state;
        metrics.summarise("steps", *updates as f64);
        metrics.summarise("stuck_starts", starts.stuck.len() as f64);
        metrics.summarise("graph_seconds", self.graph_seconds);
        metrics.summarise("calls_per_second", total.calls as f64 / total.seconds);
        metrics.summarise(
            "logic_share",
            (self.graph_seconds + total.logic_seconds) / (self.graph_seconds + total.seconds),
        );
        metrics.save(run)?;
        store::save(run, LAST, model, state.updates, state)?;
        store::keep_modules(run, &[state.updates, state.best.map_or(state.updates, |(_, updates)| updates)])
    }
}
