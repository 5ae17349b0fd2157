//! The trainers `ppo` and `dp`: a goal-embedding policy for any program.
//!
//! They learn from labelled queries beside a Prolog program, or from a graph with given rules. A graph's
//! policy is then joined to a prior, as a [`Ranker`].

mod derived;
mod dp;
mod effort;
mod graph_prover;
mod graphs;
mod learned;
mod model;
mod ppo;
mod problem;
mod queries;
mod schedule;
pub(crate) mod settings;

use std::rc::Rc;

use prooflog_datasets::Reader;
use settings::{PpoSettings, Settings};
use tch::Device;

use crate::kg::{Knowledge, Ranker};
use crate::trainers::Trainer;
use crate::{Error, Metrics, Progress, Recipe, Result, Run, Session, Trained, Training};
use graph_prover::GraphProver;
use learned::{Learned, Opened};
use model::Model;
use problem::{Data, Problem};

pub(crate) const PPO: Trainer = Trainer {
    name: "ppo",
    recipes: &[
        ("demo", include_str!("../../../runs/demo.toml")),
        ("ppo", include_str!("../../../runs/ppo.toml")),
        ("reachability", include_str!("../../../runs/reachability.toml")),
        ("family-ppo", include_str!("../../../runs/family-ppo.toml")),
        ("wn18rr-ppo", include_str!("../../../runs/wn18rr-ppo.toml")),
    ],
    train,
    open,
};

pub(crate) const DP: Trainer = Trainer {
    name: "dp",
    recipes: &[("dp", include_str!("../../../runs/dp.toml")), ("slp", include_str!("../../../runs/slp.toml"))],
    train,
    open,
};

/// Reads the data, and gives the run with a copy of it.
fn begin(recipe: &Recipe, settings: &Settings, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let missing =
        "this recipe needs --data: a graph with rules, or a folder with a Prolog program and labelled queries";
    let (path, mut reader) =
        (training.data.as_ref().ok_or(Error::Invalid(missing.into()))?, Reader::new(settings.data.clone()));
    if !reader.is_task(path)? {
        let (dataset, checksums) = Knowledge::read(training, &settings.data, progress)?;
        settings.prior.validate()?;
        settings.evaluation.candidates(&dataset)?;
        if dataset.rules.is_empty() {
            let advice = "name a rule file with --rules, or use the recipe `kg`, which mines rules";
            return Err(Error::Invalid(format!("{}: there are no rules to prove with; {advice}", path.display())));
        }
        let run = Run::create(training, recipe, settings, &checksums)?;
        if !Knowledge::is_stored(&run) {
            Knowledge::store(&run, &dataset)?;
        }
        return Ok(run);
    }
    let task = reader.task(path);
    reader.warnings().iter().for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
    let task = task?;
    task.program.warnings().iter().for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
    if let Some(neural) = task.program.neural_predicates().first() {
        let name = task.program.terms().indicator(neural.functor);
        return Err(Error::Invalid(format!(
            "{name} is a neural predicate, which takes a recipe with `trainer = \"neural\"`"
        )));
    }
    settings.policy.check_program(&task.program)?;
    let [train, valid, test] = [&task.train, &task.valid, &task.test].map(Vec::len);
    progress(Progress::Note(&format!("{train} train, {valid} valid and {test} test queries")));
    let run = Run::create(training, recipe, settings, reader.checksums())?;
    Problem::store_task(&run, reader.checksums())?;
    Ok(run)
}

fn train(recipe: &Recipe, training: &Training, progress: &mut dyn FnMut(Progress)) -> Result<Run> {
    let (settings, by_ppo): (Settings, _) = (recipe.settings()?, recipe.trainer() == PPO.name);
    settings.validate()?;
    if by_ppo && settings.env.lookahead {
        return Err(Error::Invalid(
            "`env.lookahead` needs each query's whole goal graph, and so the trainer `dp`".into(),
        ));
    }
    let run = begin(recipe, &settings, training, progress)?;
    let problem = Problem::open(&run, &settings)?;
    if let (Data::Graph(graph), true) = (&problem.data, settings.provable_negatives > 0.0) {
        graph.derived(&settings)?;
    }
    let symbols = problem.symbols();
    symbols.store_or_check(&problem.program, &run)?;
    let mut model = Model::new(problem.program.clone(), symbols, &settings, training.seed, training.device)?;
    let session = &mut Session { run: &run, training, metrics: &mut Metrics::load(&run)?, progress };
    if by_ppo {
        let learner = &mut ppo::Ppo::new(&settings, &problem, training.seed, training.threads);
        schedule::train(session, &settings, &mut model, learner)?;
    } else {
        schedule::train(session, &settings, &mut model, &mut dp::Dp::new(&settings, &problem, training))?;
    }
    schedule::load_best(&run, &settings, &mut model)?;

    let learned = Rc::new(Learned { settings, problem, model });
    if learned.settings.policy.classical {
        run.write("learned/weights.pl", learned.weighted_clauses()?.as_bytes())?;
    }
    if let Data::Graph(graph) = &learned.problem.data {
        let (Settings { prior, combine, evaluation, .. }, prover) =
            (&learned.settings, GraphProver::new(&learned, graph)?);
        Ranker::train(session, graph.knowledge.clone(), Box::new(prover), prior, combine, evaluation)?;
    }
    Ok(run)
}

fn open(run: &Run, device: Device) -> Result<Box<dyn Trained>> {
    let settings: Settings = run.recipe()?.settings()?;
    settings.validate()?;
    let problem = Problem::open(run, &settings)?;
    let symbols = problem.symbols();
    symbols.check(&problem.program, run)?;
    let mut model = Model::new(problem.program.clone(), symbols, &settings, 0, device)?;
    schedule::load_best(run, &settings, &mut model)?;
    let learned = Rc::new(Learned { settings, problem, model });
    let ranker = match &learned.problem.data {
        Data::Graph(graph) => {
            Some(Ranker::open(run, graph.knowledge.clone(), Box::new(GraphProver::new(&learned, graph)?))?)
        }
        Data::Task(_) => None,
    };
    Ok(Box::new(Opened { learned, ranker }))
}
