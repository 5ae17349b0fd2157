//! The trainer `neural`: the networks behind neural predicates, from labelled queries alone.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use prooflog_datasets::{LabelledQuery, Reader, Split, Text};
use prooflog_experiment::{
    Error, Existing, Metrics, Progress, RUN_FORMAT, Recipe, Result, Run, Session, check_stop, generator, spread,
};
use prooflog_logic::{Program, ProgramBuilder};
use serde::{Deserialize, Serialize};
use tch::Device;

use super::neural_settings::{Method, Settings};
use crate::algorithm::{Epochs, Ppo, Validation, modules};
use crate::inputs::Arrays;
use crate::policy::embeddings::EmbeddingSettings;
use crate::policy::neural::{Batch, Blueprint, Declarations, NeuralPredicates, Precision, Signature};
use crate::policy::{Modules, Trainable};
use crate::task::arrays::{Accuracy, ArrayTask, DataFolder, QuerySource, Splits, program_texts};
use crate::task::{Examples, Task};
use crate::{Trained, Training};

/// The program's files and its parameters, as one text that `check` can be given.
const PROGRAM: &str = "program.pl";
/// An [`Origin`].
const ORIGIN: &str = "networks.json";
/// Before PPO, the goal graphs of this many training queries are built to learn the shapes of the networks' inputs.
const PROBED_QUERIES: usize = 256;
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

/// Built-in networks standardise features unless the recipe says otherwise. A run that is resumed, or whose stored recipe
/// is trained again, keeps its own way.
fn settle_standardising(settings: &mut Settings, recipe: &Recipe, training: &Training) -> Result<()> {
    let resumed = (training.existing == Existing::Resume).then_some(&*training.out);
    let stored_in = recipe.folder().filter(|_| recipe.name() == "recipe");
    let earlier = resumed.into_iter().chain(stored_in).find_map(|folder| Run::open(folder).ok());
    let earlier = earlier.filter(|run| run.manifest().trainer == recipe.trainer());
    let earlier = earlier.map(|run| run.recipe()?.settings::<Settings>()).transpose()?;
    for (name, network) in &mut settings.networks {
        let as_before = earlier.as_ref().and_then(|earlier| earlier.networks.get(name)).map(|was| was.standardise);
        network.standardise = network.standardise.or(as_before.unwrap_or(Some(network.file.is_none())));
    }
    Ok(())
}

pub(super) fn train(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let mut settings: Settings = recipe.settings()?;
    settle_standardising(&mut settings, recipe, training)?;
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
    let settings = &settings;
    let source = query_source(settings, program, Arrays::read(&mut reader, data, &settings.rows)?);
    let declarations = declarations(settings, &source);

    let began = Instant::now();
    let task = task(settings, declarations.clone(), Splits::of(source.read(&mut reader, data)?));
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

    let signatures = declarations.signatures(&settings.networks, train.iter().map(|query| &query.batch))?;
    let blueprint = blueprint(settings, &declarations, &signatures, task.splits.get(Split::Train)?, training.device);
    let start = &|number, modules: &Modules| {
        NeuralPredicates::new(&blueprint, modules, &mut generator(training.seed, "weights", number))
    };
    let mut policy = start(0, first_modules)?;

    // Only now that everything has been read without fault is the folder touched.
    let run = Run::create(training, recipe, settings, reader.checksums())?;
    run.write(PROGRAM, texts.iter().map(|text| text.as_str()).collect::<Vec<_>>().join("\n").as_bytes())?;
    let data = std::path::absolute(data.join(".")).map_err(Error::io(data))?;
    run.write_json(ORIGIN, &Origin { format: RUN_FORMAT, data, signatures: signatures.clone() })?;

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
            let accuracy = Accuracy::of(&task.program, policy, valid)?;
            Ok(Validation { log_likelihood: accuracy.log_likelihood(), accuracy: accuracy.of_queries() })
        };
        let settings = settings.epochs();
        Epochs { settings, train, graph_seconds, modules: first_modules, start, validate }.train(session, policy)?;
    }
    Ok(run)
}

/// Loads the best weights of a finished run, and its arrays.
pub(super) fn open(run: &Run, device: Device) -> Result<Box<dyn Trained>> {
    let mut settings: Settings = run.recipe()?.settings()?;
    // So that a probability does not depend on which CPU works it out.
    settings.training.precision = Precision::F32;
    let scripted = settings.module_files().map(|(name, _)| name);
    let (best, modules) = match settings.training.method {
        Method::Ppo => (settings.ppo_schedule().best(run)?, modules::read(run, scripted, 0)?),
        Method::Dp | Method::Reinforce => Epochs::<NeuralPredicates>::best(run, scripted)?,
    };
    let Origin { data, signatures, .. } = run.read_json(ORIGIN)?;
    if signatures.len() != settings.networks.len() {
        return Err(Error::run(&run.path().join(ORIGIN), "these are not the networks of the run's recipe"));
    }

    let program = load_program(&settings, &[Reader::default().text(run.path().join(PROGRAM))?])?;
    let data = DataFolder::new(run, data, &settings.data)?;
    let rows = &settings.rows;
    let arrays =
        data.read(|folder| Arrays::files(folder, rows), |reader, folder| Arrays::read(reader, folder, rows))?;
    let source = query_source(&settings, program, arrays);
    let declarations = declarations(&settings, &source);
    let read = move || data.read(|folder| source.files(folder), |reader, folder| source.read(reader, folder));
    let task = task(&settings, declarations.clone(), Splits::lazy(read));

    let queries = if settings.policy.is_some() { task.splits.get(Split::Train)? } else { &[] };
    let blueprint = blueprint(&settings, &declarations, &signatures, queries, device);
    let mut policy = NeuralPredicates::new(&blueprint, &modules, &mut generator(0, "weights", 0))?;
    policy.restore(&best)?;
    Box::new(task).trained(run, policy)
}
