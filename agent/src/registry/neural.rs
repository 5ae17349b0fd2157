//! The trainer `neural`: the networks behind neural predicates, from labelled queries alone.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use prooflog_datasets::{LabelledQuery, Reader, Split, Text};
use prooflog_env::{ClauseWeights, Inference};
use prooflog_experiment::{
    Error, Metrics, Progress, RUN_FORMAT, Recipe, Result, Run, Session, check_stop, generator, mean, spread,
};
use prooflog_logic::{Program, ProgramBuilder};
use serde::{Deserialize, Serialize};
use tch::Device;

use super::neural_settings::{Method, Settings};
use crate::algorithm::{Epochs, Ppo, Validation, modules};
use crate::device::create_run;
use crate::graphs::Grounded;
use crate::inputs::{Arrays, RowForm};
use crate::policy::embeddings::EmbeddingSettings;
use crate::policy::neural::{Batch, Blueprint, Declarations, NeuralPredicates, Precision, Signature};
use crate::policy::{Modules, Trainable};
use crate::task::arrays::{ArrayTask, DataFolder, QuerySource, Splits, program_texts};
use crate::task::{Examples, Task};
use crate::{Trained, Training};

/// The program's files and its parameters, as one text that `check` can be given.
const PROGRAM: &str = "program.pl";
/// An [`Origin`].
const ORIGIN: &str = "networks.json";
/// Before PPO, the goal graphs of this many training queries are built to learn the shapes of the networks' inputs.
const PROBED_QUERIES: usize = 256;
/// The default of `training.hint_steps`.
const HINT_STEPS: u32 = 40;
/// The most validation queries that PPO plays.
const VALIDATION_SIZE: usize = 4096;

/// What it takes to build a run's networks again and feed them.
#[derive(Debug, Serialize, Deserialize)]
struct Origin {
    format: u32,
    /// Where the arrays and queries, which are too large to copy, were in training.
    data: PathBuf,
    /// In the order of the recipe's networks.
    signatures: Vec<Signature>,
    /// The form of each array. An older run has none.
    #[serde(default)]
    rows: BTreeMap<String, RowForm>,
}

fn load_program(settings: &Settings, texts: &[Text]) -> Result<Arc<Program>> {
    let mut builder = ProgramBuilder::new();
    texts.iter().try_for_each(|text| builder.consult(&text.path().display().to_string(), text.as_str()))?;
    let program = builder.finish();
    Declarations::check(&program, settings.networks.keys())?;
    Ok(Arc::new(program))
}

fn query_source(settings: &Settings, program: Arc<Program>, arrays: Arrays) -> QuerySource {
    QuerySource { program, arrays: Arc::new(arrays), splits: settings.queries.clone(), budget: settings.env.0.budget }
}

fn declarations(settings: &Settings, source: &QuerySource) -> Declarations {
    Declarations {
        program: source.program.clone(),
        arrays: source.arrays.clone(),
        networks: settings.networks.keys().cloned().collect(),
        keeps_goals: settings.policy.is_some(),
    }
}

fn task(settings: &Settings, declarations: Declarations, splits: Splits) -> ArrayTask<Batch> {
    ArrayTask {
        program: declarations.program.clone(),
        arrays: declarations.arrays.clone(),
        splits,
        env: settings.env.0,
        inference: settings.inference(),
        threshold: settings.training.threshold,
        graphs_mb: settings.training.graphs_mb,
        batcher: Box::new(move |sets| {
            let batch = declarations.batch(sets)?;
            let bytes = batch.bytes();
            Ok((batch, bytes))
        }),
    }
}

fn blueprint<'a>(
    settings: &'a Settings,
    declarations: &'a Declarations,
    signatures: &'a [Signature],
    queries: &'a [LabelledQuery],
    device: Device,
) -> Blueprint<'a> {
    Blueprint {
        declarations,
        networks: &settings.networks,
        signatures,
        embeddings: settings.policy.as_ref(),
        row_encoder: settings.row_encoder.as_ref(),
        queries,
        optimiser: settings.training.optimiser(),
        device,
    }
}

pub(super) fn validate(recipe: &Recipe) -> Result<()> {
    recipe.settings::<Settings>()?.validate()
}

/// Gives the keys that the recipe leaves open, and that older runs lack, their defaults. A run that is resumed, or whose
/// stored recipe is trained again, keeps its own way instead. Tells whether there is such a run.
fn settle(settings: &mut Settings, recipe: &Recipe, training: &Training) -> Result<bool> {
    let earlier: Option<Settings> = super::earlier_settings(recipe, training)?;
    for (name, network) in &mut settings.networks {
        let as_before = earlier.as_ref().and_then(|earlier| earlier.networks.get(name)).map(|was| was.standardise);
        network.standardise = network.standardise.or(as_before.unwrap_or(Some(network.file.is_none())));
    }
    let hint_steps = earlier.as_ref().map_or(Some(HINT_STEPS), |was| was.training.hint_steps);
    settings.training.hint_steps = settings.training.hint_steps.or(hint_steps);
    settings.training.threshold =
        settings.training.threshold.or(earlier.as_ref().and_then(|was| was.training.threshold));
    Ok(earlier.is_some())
}

/// Whether the clause weights keep most positive queries at or below 1/2 whatever the networks give, as a grammar's do.
fn weights_forbid_half(queries: &[Grounded<Batch>]) -> bool {
    let positives: Vec<_> = queries.iter().filter(|query| query.labelled.label).collect();
    let is_held_down = |at: usize| {
        let Grounded { labelled, batch } = positives[at];
        f64::from(labelled.graph.log_success(&batch.actions_with(|_| 0.0)) <= 0.5f64.ln())
    };
    mean(spread(positives.len(), PROBED_QUERIES).map(is_held_down)) > 0.5
}

pub(super) fn train(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let mut settings: Settings = recipe.settings()?;
    let continues = settle(&mut settings, recipe, training)?;
    let by_ppo = settings.training.method == Method::Ppo;
    let folder = recipe.folder().unwrap_or(Path::new(""));
    let data = training.data.as_deref().unwrap_or(folder);

    let mut reader = Reader::new(settings.data.clone());
    let texts = program_texts(&mut reader, &settings.program, &settings.parameters, recipe.folder())?;
    let files = settings.module_files().map(|(name, file)| Ok((name.into(), reader.bytes(folder.join(file))?)));
    let first_modules: &Modules = &files.collect::<Result<_>>()?;
    let program = load_program(&settings, &texts)?;
    if program.clauses().any(|clause| program.is_learned(clause.id())) {
        settings.policy.get_or_insert(EmbeddingSettings { classical: true, ..Default::default() });
        settings.validate()?;
    }
    let source = query_source(&settings, program, Arrays::read(&mut reader, data, &settings.rows)?);
    let declarations = declarations(&settings, &source);

    let began = Instant::now();
    let mut task = task(&settings, declarations.clone(), Splits::of(source.read(&mut reader, data)?));
    let warnings = reader.warnings().iter().map(ToString::to_string).chain(task.program.warnings());
    warnings.for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
    let mut examples = task.split(Split::Train);
    if by_ppo {
        examples = spread(examples.len(), PROBED_QUERIES).map(|at| examples[at].clone()).collect();
    }
    let train = &task.ground_provable(&examples, &mut |step| {
        progress(step);
        check_stop(training.stop)
    })?;
    let valid = if by_ppo { Vec::new() } else { task.split(Split::Valid) };
    let valid = &task.ground(&valid, &mut |_| check_stop(training.stop))?;
    let graph_seconds = began.elapsed().as_secs_f64();

    if task.inference == Inference::Tables {
        settings.training.inference = Inference::Tables;
    }
    let follows_weights = ClauseWeights::are_in(&task.program) && settings.policy.is_none_or(|policy| policy.classical);
    if !continues && task.threshold.is_none() && follows_weights && weights_forbid_half(train) {
        task.threshold = Some(0.0);
        settings.training.threshold = Some(0.0);
    }
    let settings = &settings;

    let signatures = declarations.signatures(&settings.networks, train.iter().map(|query| &query.batch))?;
    let blueprint = blueprint(settings, &declarations, &signatures, task.splits.get(Split::Train)?, training.device);
    let start = &|number, modules: &Modules| {
        NeuralPredicates::new(&blueprint, modules, &mut generator(training.seed, "weights", number))
    };
    let mut policy = start(0, first_modules)?;

    // Only now that everything has been read without fault is the folder touched.
    let run = create_run(training, recipe, settings, reader.checksums())?;
    run.write(PROGRAM, texts.iter().map(|text| text.as_str()).collect::<Vec<_>>().join("\n").as_bytes())?;
    let data = std::path::absolute(data.join(".")).map_err(Error::io(data))?;
    let rows = task.arrays.forms();
    run.write_json(ORIGIN, &Origin { format: RUN_FORMAT, data, signatures: signatures.clone(), rows })?;

    let metrics = &mut Metrics::load(&run)?;
    let session = &mut Session { run: &run, training: &training.without_device(), metrics, progress };
    if by_ppo {
        // PPO runs a module as in evaluation, so nothing of it changes but the weights, which checkpoints hold.
        modules::write(&run, first_modules, 0)?;
        let validation = &task.validation(VALIDATION_SIZE, training.seed);
        let ppo = &mut Ppo::new(settings.ppo.unwrap_or_default(), &task, validation, session.training);
        settings.ppo_schedule().train(session, &mut policy, ppo)?;
    } else {
        let validate = &|policy: &mut NeuralPredicates| {
            let accuracy = task.accuracy(policy, valid)?;
            Ok(Validation { log_likelihood: accuracy.log_likelihood(), accuracy: accuracy.of_queries() })
        };
        let settings = settings.epochs();
        Epochs { settings, train, graph_seconds, modules: first_modules, start, validate }.train(session, policy)?;
    }
    Ok(run)
}

/// Loads the best weights of a finished run, and its arrays.
pub(super) fn open(run: &Run, device: Device) -> Result<Box<dyn Trained>> {
    open_with_rows(run, device, &[], &mut Reader::default())
}

/// The same with some arrays replaced. Those of training are then needed only by the goals that name them.
pub(super) fn open_with_rows(
    run: &Run,
    device: Device,
    new_rows: &[(String, PathBuf)],
    reader: &mut Reader,
) -> Result<Box<dyn Trained>> {
    let mut settings: Settings = run.recipe()?.settings()?;
    // So that a probability does not depend on which CPU works it out.
    settings.training.precision = Precision::F32;
    let scripted = settings.module_files().map(|(name, _)| name);
    let (best, modules) = match settings.training.method {
        Method::Ppo => (settings.ppo_schedule().best(run)?, modules::read(run, scripted, 0)?),
        Method::Dp | Method::Reinforce => Epochs::<NeuralPredicates>::best(run, scripted)?,
    };
    let Origin { data, signatures, rows: mut forms, .. } = run.read_json(ORIGIN)?;
    if signatures.len() != settings.networks.len() {
        return Err(Error::run(&run.path().join(ORIGIN), "these are not the networks of the run's recipe"));
    }

    let program = load_program(&settings, &[Reader::default().text(run.path().join(PROGRAM))?])?;
    let data = DataFolder::new(run, data, &settings.data)?;
    let rows = &settings.rows;
    let reads_goals = settings.policy.is_some_and(|policy| !policy.classical);
    let own = match data.read(|folder| Arrays::files(folder, rows), |reader, folder| Arrays::read(reader, folder, rows))
    {
        Err(_) if !new_rows.is_empty() && !forms.is_empty() && !reads_goals => Arrays::default(),
        own => own?,
    };
    forms.extend(own.forms());
    let mut arrays = own.clone();
    new_rows.iter().try_for_each(|(name, path)| arrays.replace(reader, name, path, rows, &forms))?;

    let source = query_source(&settings, program, own);
    let declarations = Declarations { arrays: Arc::new(arrays), ..declarations(&settings, &source) };
    let read = move || data.read(|folder| source.files(folder), |reader, folder| source.read(reader, folder));
    let mut task = task(&settings, declarations.clone(), Splits::lazy(read));
    if !reads_goals {
        task.inference = settings.training.inference;
    }

    let queries = if reads_goals { task.splits.get(Split::Train)? } else { &[] };
    let blueprint = blueprint(&settings, &declarations, &signatures, queries, device);
    let mut policy = NeuralPredicates::new(&blueprint, &modules, &mut generator(0, "weights", 0))?;
    policy.restore(&best)?;
    Box::new(task).trained(run, policy)
}
