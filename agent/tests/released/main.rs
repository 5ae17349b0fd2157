//! A program written against the first release still compiles and runs.
#![allow(deprecated)]

mod paths;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use prooflog_agent::embedding::ChainSettings;
use prooflog_agent::kg::{
    self, Answer, Basis, CombineMethod, CombineSettings, Evaluation, EvaluationSettings, Knowledge, PolicySettings,
    Prediction, PriorModel, PriorSettings, Proved, Prover, RankFigures, Ranker, Request, Scorer,
};
use prooflog_agent::{
    DefaultData, DeviceChoice, Error, EvalRequest, Existing, Explanation, FigureTable, Figures, Findings, Manifest,
    Metrics, Picture, Progress, ProveRequest, Recipe, Result, Run, Session, Trained, Training,
};
use prooflog_datasets::generate::Kinship;
use prooflog_datasets::{Checksum, Dataset, EntityId, ReadOptions, Rule, Split, Triple};
use prooflog_env::ranking::Negatives;
use prooflog_induction::mining::{self, Edge};
use prooflog_logic::ProofSet;
use serde_json::{Map, Value};
use tch::Device;

type Report<'a> = &'a mut dyn FnMut(Progress);

/// The types of the functions that moved to other crates.
#[allow(clippy::type_complexity)]
const _: () = {
    let _: fn(&Recipe, &Training, Report) -> Result<Run> = prooflog_agent::train;
    let _: fn(&Run, Device) -> Result<Box<dyn Trained>> = prooflog_agent::open;
    let _: fn(DeviceChoice) -> Result<Device> = DeviceChoice::resolve;
    let _: fn(&Error) -> bool = Error::is_limit;
    let _: fn(tch::TchError) -> Error = Error::Torch;
    let _: fn(tch::TchError) -> Error = Error::from;
    let _: fn(mining::Error) -> Error = Error::from;

    let _: fn(&str) -> Result<Recipe> = Recipe::load;
    let _: [fn(&Recipe) -> &str; 2] = [Recipe::name, Recipe::trainer];
    let _: fn(&Recipe) -> Option<&Path> = Recipe::folder;
    let _: fn(&Recipe) -> Option<DefaultData> = Recipe::dataset;
    let _: fn(&Recipe) -> Result<prooflog_env::Settings> = Recipe::env;
    let _: fn(&mut Recipe, &str) -> Result<()> = Recipe::set;
    let _: fn(&Recipe) -> Result<kg::Settings> = Recipe::settings::<kg::Settings>;

    let _: fn(&Path) -> Result<Run> = Run::open;
    let _: fn(&Training, &Recipe, &kg::Settings, &[Checksum]) -> Result<Run> = Run::create::<kg::Settings>;
    let _: fn(&Run) -> &Path = Run::path;
    let _: fn(&Run) -> &Manifest = Run::manifest;
    let _: fn(&Run) -> Result<Recipe> = Run::recipe;
    let _: fn(&Run, &str) -> bool = Run::has;
    let _: fn(&Run, &str) -> Result<Vec<u8>> = Run::read;
    let _: fn(&Run, &str) -> Result<Value> = Run::read_json::<Value>;
    let _: fn(&Run, &str, &[u8]) -> Result<()> = Run::write;
    let _: fn(&Run, &str, &Value) -> Result<()> = Run::write_json::<Value>;

    let _: fn(&Run) -> Result<Metrics> = Metrics::load;
    let _: fn(&mut Metrics, u64, &[(&str, f64)]) = Metrics::log;
    let _: fn(&mut Metrics, &str, f64) = Metrics::summarise;
    let _: fn(&Metrics, &Run) -> Result<()> = Metrics::save;

    let _: &[(&str, &str)] = kg::RECIPES;
    let _: fn(&Recipe, &Training, Report) -> Result<Run> = kg::train;
    let _: fn(&Run) -> Result<Ranker> = kg::open;
    let _: fn(Triple) -> Edge = kg::edge_of;
    let _: fn(Vec<(f32, bool)>) -> f64 = kg::average_precision;
    let _: fn(&PolicySettings) -> Result<()> = PolicySettings::validate;
    let _: fn(&PriorSettings) -> Result<()> = PriorSettings::validate;
    let _: for<'a> fn(&EvaluationSettings, &'a Dataset) -> Result<Option<&'a [EntityId]>> =
        EvaluationSettings::candidates;
    let _: fn(Proved) -> f64 = Proved::probability;
    let _: fn(&Prediction) -> ProofSet = Prediction::proofs;

    let _: fn(Dataset) -> Knowledge = Knowledge::new;
    let _: fn(&Training, &ReadOptions, Report) -> Result<(Dataset, Vec<Checksum>)> = Knowledge::read;
    let _: fn(&Run) -> bool = Knowledge::is_stored;
    let _: fn(&Run, &Dataset) -> Result<()> = Knowledge::store;
    let _: fn(&Run) -> Result<Knowledge> = Knowledge::open;
    let _: fn(&Knowledge, u32) -> &str = Knowledge::name;
    let _: fn(&Knowledge, &mining::Settings, u64) -> Result<Vec<Rule>> = Knowledge::mine;
    let _: fn(&Knowledge, usize) -> Result<(Vec<Rule>, Option<String>)> = Knowledge::measure_rules;

    let _: fn(&Run, Arc<Knowledge>, Box<dyn Prover>) -> Result<Ranker> = Ranker::open;
    let _: fn(&Ranker) -> &Knowledge = Ranker::knowledge;
    let _: fn(&Ranker) -> &dyn Prover = Ranker::prover;
    let _: fn(&Ranker, Split, Option<Negatives>, &[Scorer], u64, Report) -> Result<Vec<Evaluation>> = Ranker::evaluate;
    let _: fn(&Ranker, Split, usize, Report) -> Result<Findings> = Ranker::findings;
    let _: fn(&Ranker, &str, usize, usize, bool) -> Result<Prediction> = Ranker::predict;
    let _: fn(&Ranker, &str, usize) -> Result<Explanation> = Ranker::prove;
};

/// Patterns with no `..` and no `_` arm stop compiling if a field or a variant is added, as a caller's would.
#[allow(dead_code)]
fn fields_and_variants(settings: kg::Settings, answer: Answer, evaluation: Evaluation, findings: Findings, run: &Run) {
    let kg::Settings { data: _, mining: _, policy, prior, combine, evaluation: measured, chains } = settings;
    let PolicySettings { epochs: _, queries: _, learning_rate: _, shared_learning_rate: _, sharpness: _ } = policy;
    let PriorSettings {
        model:
            PriorModel::None | PriorModel::Rotate | PriorModel::Complex | PriorModel::Matrices | PriorModel::Superposition,
        dimension: _,
        epochs: _,
        batch: _,
        negatives: _,
        learning_rate: _,
        initial_scale: _,
        regularisation: _,
        validate_every: _,
        max_memory: _,
        margin: _,
        adversarial: _,
        phase_spread: _,
        temperature: _,
    } = prior;
    let CombineSettings {
        method: CombineMethod::Fitted | CombineMethod::Paper,
        degrees: _,
        queries: _,
        corruptions: _,
        negatives: _,
    } = combine;
    let EvaluationSettings { negatives: _, domain: _ } = measured;
    let ChainSettings { path: _, shortcuts: _, seed: _ } = chains;

    let Answer { entity: _, description: _, rank: _, score: _, basis, explanation } = answer;
    let (Basis::Fact | Basis::Proof | Basis::Prior | Basis::None) = basis;
    let Explanation { proofs: _, verdict: _, notes: _, alternatives: _, names: _, pictures } = explanation;
    pictures.into_values().for_each(|Picture { width: _, pixels: _ }| ());
    let Evaluation { scorer, split: _, protocol: _, estimate: _, figures, auc_pr: _, relations: _ } = evaluation;
    let (Scorer::Combined | Scorer::Policy | Scorer::Prior | Scorer::Uniform) = scorer;
    let RankFigures { ranks: _, proved: _, queries: _ } = figures;
    let Findings { tables, queries: _ } = findings;
    tables.into_iter().for_each(|FigureTable { title: _, protocol: _, columns: _, rows: _ }| ());
    let Manifest { format: _, version: _, recipe: _, trainer: _, seed: _, threads: _, data: _ } = run.manifest();
    let _ = |progress: Progress| match progress {
        Progress::Note(_) | Progress::Step { stage: _, done: _, total: _, figures: _ } => (),
    };
}

/// Proves entity 0 for every query.
struct First;

impl Prover for First {
    fn prove(&self, requests: &[Request], _: bool) -> Result<Vec<Vec<Proved>>> {
        let answer = |&Request { query: _, hidden: _, among: _ }| vec![Proved { answer: 0, log_odds: 1.0 }];
        Ok(requests.iter().map(answer).collect())
    }

    fn proofs(&self, _: Edge, _: usize) -> Result<ProofSet> {
        Err(Error::Interrupted)
    }

    fn estimate(&self) -> String {
        "made up".into()
    }

    fn weight(&self, _: usize) -> f64 {
        0.0
    }
}

/// A caller's own kind of run.
struct Wrapped(Ranker);

impl Trained for Wrapped {
    fn evaluate(&self, request: &EvalRequest, progress: Report) -> Result<Map<String, Value>> {
        Trained::evaluate(&self.0, request, progress)
    }

    fn prove(&self, ProveRequest { goal, top, estimator: _, settings: _ }: ProveRequest) -> Result<Explanation> {
        self.0.prove(goal, top)
    }

    fn findings(&self, split: Split, queries: usize, progress: Report) -> Result<Findings> {
        self.0.findings(split, queries, progress)
    }
}

#[test]
fn a_callers_own_prover_trains_as_a_ranker() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let out: PathBuf = folder.path().join("run");
    let stop = &false.into();
    let training =
        &Training { data: None, out, seed: 0, device: Device::Cpu, threads: 1, existing: Existing::Refuse, stop };
    assert!(!training.should_stop());
    let prior = PriorSettings { dimension: 4, epochs: 2, ..Default::default() };
    let settings = kg::Settings { prior, ..Default::default() };
    let run = &Run::create(training, &Recipe::load("kg")?, &settings, &[])?;
    Knowledge::store(run, &Kinship { people: 30, ..Kinship::default() }.dataset()?)?;

    let mut session = Session { run, training, metrics: &mut Metrics::default(), progress: &mut |_| () };
    let knowledge = Arc::new(Knowledge::open(run)?);
    let kg::Settings { prior, combine, evaluation, .. } = &settings;
    let ranker = Wrapped(Ranker::train(&mut session, knowledge, Box::new(First), prior, combine, evaluation)?);

    let request = EvalRequest { split: Split::Test, negatives: None, scorer: "combined".into(), seed: 0 };
    assert_eq!(ranker.evaluate(&request, &mut |_| ())?["estimate"], "made up");
    let history: Vec<Figures> = Metrics::load(run)?.history;
    assert_eq!(history.len(), 2);
    Ok(())
}
