//! A prior and a prover, with the weights that combine them.

use std::sync::Arc;

use prooflog_datasets::Split;
use prooflog_env::ranking::Negatives;
use prooflog_experiment::{Checkpoint, Error, RUN_FORMAT, Result, Run, Session};
use serde::{Deserialize, Serialize};

use crate::calibration::Calibration;
use crate::chains::Chains;
use crate::combine::Combination;
use crate::evidence::Models;
use crate::fitting::Fitting;
use crate::prior::{PriorView, Shape};
use crate::protocol::SplitProtocol;
use crate::reranker::Reranker;
use crate::scoring::{Combiner, Scoring};
use crate::stored_prior::StoredPrior;
use crate::{
    AnswerProver, CombineMethod, CombineSettings, ComplexSettings, EvaluationSettings, Knowledge, PriorModel,
    PriorSettings, Scorer, TrainerSettings,
};

/// Written last, so a run that has it is finished.
const FILE: &str = "ranker.json";
const RERANKERS: &str = "reranker.safetensors";
const CALIBRATIONS: &str = "calibration.json";

/// The names under which the two combiners' parts are stored.
const COMBINERS: [&str; 2] = ["usual", "without_prior"];

/// The contents of `ranker.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stored {
    format: u32,
    prior: PriorSettings,
    #[serde(default)]
    complex: ComplexSettings,
    evaluation: EvaluationSettings,
    method: CombineMethod,
    /// Full ranking rewards the very top of the list, and sampled ranking the bulk of it, so each has its weights.
    full: Combination,
    sampled: Combination,
    #[serde(default = "Combination::prover_first")]
    without_prior: Combination,
    /// The rerankers' shortlist, or 0 if the run has none.
    #[serde(default)]
    shortlist: usize,
}

/// The contents of `calibration.json`.
#[derive(Default, Serialize, Deserialize)]
struct Calibrations {
    format: u32,
    usual: Option<Calibration>,
    without_prior: Option<Calibration>,
}

/// What training left besides the prover, none of which depends on the facts that a ranker is asked over.
pub(super) struct Fitted {
    pub prior: StoredPrior,
    has_prior: bool,
    pub evaluation: EvaluationSettings,
    method: CombineMethod,
    full: Combiner,
    sampled: Combiner,
    without_prior: Combiner,
}

/// Ranks the answers of open queries on one graph, and proves them.
pub struct Ranker {
    pub(super) knowledge: Arc<Knowledge>,
    pub(super) prover: Box<dyn AnswerProver>,
    pub(super) fitted: Arc<Fitted>,
    /// On other facts than those of training, the prior's id for each entity.
    pub(super) prior_ids: Option<Vec<u32>>,
    pub(super) chains: Chains,
}

fn check_format(run: &Run, file: &str, format: u32) -> Result<()> {
    let message = format!("this file has format {format}, and this version reads {RUN_FORMAT}");
    if format == RUN_FORMAT { Ok(()) } else { Err(Error::run(&run.path().join(file), message)) }
}

impl Ranker {
    /// Trains the prior, or goes on from its checkpoint, and fits the combination. No weight depends on the test split.
    pub fn train(
        session: &mut Session<impl Sized>,
        knowledge: Arc<Knowledge>,
        prover: Box<dyn AnswerProver>,
        settings: &PriorSettings,
        combine: &CombineSettings,
        evaluation: &EvaluationSettings,
    ) -> Result<Self> {
        let settings = &TrainerSettings {
            prior: settings.clone(),
            combine: combine.clone(),
            evaluation: evaluation.clone(),
            ..TrainerSettings::default()
        };
        session.without_device(|session| Self::train_by(session, knowledge, prover, settings))
    }

    pub(super) fn train_by(
        session: &mut Session,
        knowledge: Arc<Knowledge>,
        prover: Box<dyn AnswerProver>,
        settings: &TrainerSettings,
    ) -> Result<Self> {
        let run = session.run;
        if run.has(FILE) {
            return Self::open(run, knowledge, prover);
        }
        let prior = StoredPrior::new(run, &settings.prior, &settings.complex, knowledge.clone()).train(session)?;

        let all_splits = &SplitProtocol::new(&knowledge, &Split::ALL, Negatives::All, session.training.seed);
        let models =
            Models { graph: &knowledge.graph, prior: prior.view(None)?, policy: Some(&*prover), uniform: None };
        let (full, sampled) = Fitting { models, all_splits, settings, is_usual: true }.fit(session)?;
        let without_prior = match models.prior.is_some() && prover.transfer(knowledge.clone())?.is_some() {
            true => {
                Fitting { models: Models { prior: None, ..models }, all_splits, settings, is_usual: false }
                    .fit(session)?
                    .0
            }
            false => Combination::prover_first().into(),
        };

        let mut rerankers = Checkpoint::default();
        for (name, combiner) in COMBINERS.into_iter().zip([&full, &without_prior]) {
            combiner.reranker.iter().for_each(|reranker| reranker.store(name, &mut rerankers));
        }
        let shortlist = if rerankers.arrays.is_empty() { 0 } else { settings.reranker.shortlist };
        if shortlist > 0 {
            rerankers.save(run, RERANKERS)?;
        }
        let calibrations =
            Calibrations { format: RUN_FORMAT, usual: full.calibration, without_prior: without_prior.calibration };
        run.write_json(CALIBRATIONS, &calibrations)?;
        session.metrics.save(run)?;
        let stored = Stored {
            format: RUN_FORMAT,
            prior: settings.prior.clone(),
            complex: settings.complex.clone(),
            evaluation: settings.evaluation.clone(),
            method: settings.combine.method,
            full: full.linear,
            sampled,
            without_prior: without_prior.linear,
            shortlist,
        };
        run.write_json(FILE, &stored)?;
        Self::assemble(run, stored, prior, prover)
    }

    /// The ranker that [`Ranker::train`] left in a run, with that run's knowledge and trained prover.
    pub fn open(run: &Run, knowledge: Arc<Knowledge>, prover: Box<dyn AnswerProver>) -> Result<Self> {
        if !run.has(FILE) {
            return Err(run.unfinished());
        }
        let stored: Stored = run.read_json(FILE)?;
        check_format(run, FILE, stored.format)?;
        let prior = StoredPrior::new(run, &stored.prior, &stored.complex, knowledge);
        Self::assemble(run, stored, prior, prover)
    }

    fn assemble(run: &Run, stored: Stored, prior: StoredPrior, prover: Box<dyn AnswerProver>) -> Result<Self> {
        let knowledge = prior.knowledge.clone();
        let mut calibrations = Calibrations::default();
        if run.has(CALIBRATIONS) {
            calibrations = run.read_json(CALIBRATIONS)?;
            check_format(run, CALIBRATIONS, calibrations.format)?;
        }
        let rerankers = if stored.shortlist > 0 { Checkpoint::load(run, RERANKERS)? } else { Checkpoint::default() };
        let steps = 2 * Shape::of(&knowledge.graph).relations;
        let [usual, without_prior] = COMBINERS.map(|name| Reranker::load(name, &rerankers, stored.shortlist, steps));
        let fitted = Fitted {
            prior,
            has_prior: stored.prior.model != PriorModel::None,
            evaluation: stored.evaluation,
            method: stored.method,
            full: Combiner { linear: stored.full, reranker: usual?, calibration: calibrations.usual },
            sampled: stored.sampled.into(),
            without_prior: Combiner {
                linear: stored.without_prior,
                reranker: without_prior?,
                calibration: calibrations.without_prior,
            },
        };
        Ok(Self { knowledge, prover, fitted: Arc::new(fitted), prior_ids: None, chains: Chains::open(run)? })
    }

    /// The dataset and its graph.
    pub fn knowledge(&self) -> &Knowledge {
        &self.knowledge
    }

    /// The trained policy.
    pub fn prover(&self) -> &dyn AnswerProver {
        &*self.prover
    }

    /// The trained prior, unless the recipe has none. The first call loads it.
    pub(super) fn prior(&self) -> Result<Option<PriorView<'_>>> {
        self.fitted.prior.view(self.prior_ids.as_deref())
    }

    pub(super) fn has_prior(&self) -> bool {
        self.fitted.has_prior
    }

    pub(super) fn evaluation_settings(&self) -> &EvaluationSettings {
        &self.fitted.evaluation
    }

    /// The scoring for this many sampled corruptions, or for full ranking.
    pub(super) fn scoring(&self, negatives: Negatives) -> Scoring<'_> {
        let Fitted { method, full, sampled, without_prior, .. } = &*self.fitted;
        let is_sampled = matches!(negatives, Negatives::Sampled(count) if count < self.knowledge.graph.entities() / 4);
        Scoring {
            method: *method,
            usual: if is_sampled { sampled } else { full },
            without_prior: (self.has_prior() && self.prior_ids.is_some()).then_some(without_prior),
        }
    }

    /// Asks the models that these scorers need.
    pub(super) fn models(&self, scorers: &[Scorer]) -> Result<Models<'_>> {
        let needs_prior = scorers.contains(&Scorer::Prior) || scorers.contains(&Scorer::Combined);
        Ok(Models {
            graph: &self.knowledge.graph,
            prior: if needs_prior { self.prior()? } else { None },
            // Every scorer is given with the share of answers proved.
            policy: (scorers != [Scorer::Uniform]).then(|| self.prover()),
            uniform: scorers.contains(&Scorer::Uniform).then(|| self.prover()),
        })
    }
}
