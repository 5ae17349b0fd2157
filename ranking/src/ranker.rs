//! A prior and a prover, with the weights that combine them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use prooflog_datasets::{Split, Triple};
use prooflog_env::ranking::Negatives;
use prooflog_experiment::{
    Error, EvalRequest, Progress, RUN_FORMAT, Result, Run, Session, check_stop, generator, spread_over,
};
use prooflog_induction::mining::Edge;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::combine::{Aim, Combination, Evidence};
use super::evidence::Models;
use super::fit::ValidationQuery;
use super::prior::{Prior, Shape, StoredPrior};
use super::protocol::{RankingQuery, SplitProtocol};
use super::{
    AnswerProver, CombineMethod, CombineSettings, EvaluationSettings, Knowledge, PriorModel, PriorSettings,
    ProvedAnswer, Scorer,
};
use crate::chains::Chains;
use crate::epochs::{self, Arrays, Learner};

/// Written last, so a run that has it is finished.
const FILE: &str = "ranker.json";

/// How many validation triples the prior is tried on while it trains.
const VALIDATION_SAMPLE: usize = 500;

/// The contents of `ranker.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stored {
    format: u32,
    prior: PriorSettings,
    evaluation: EvaluationSettings,
    method: CombineMethod,
    /// Full ranking rewards the very top of the list, and sampled ranking the bulk of it, so each has its weights.
    full: Combination,
    sampled: Combination,
}

/// Ranks the answers of open queries on one graph, and proves them.
pub struct Ranker {
    knowledge: Arc<Knowledge>,
    prover: Box<dyn AnswerProver>,
    prior: StoredPrior,
    stored: Stored,
    chains: Chains,
}

/// Turns evidence into scores.
#[derive(Clone, Copy)]
pub(super) struct Scoring<'a> {
    method: CombineMethod,
    combination: &'a Combination,
}

impl Scoring<'_> {
    /// A score for every entity. Under a policy alone, the unproved ones tie below all others.
    pub fn scores(self, scorer: Scorer, evidence: &Evidence) -> Vec<f32> {
        let odds = |proved: &[ProvedAnswer]| {
            let mut scores = vec![f32::MIN; evidence.lifts.len()];
            proved.iter().for_each(|proved| scores[proved.answer as usize] = proved.log_odds);
            scores
        };
        match (scorer, self.method) {
            (Scorer::Combined, CombineMethod::Fitted) => self.combination.scores(evidence),
            (Scorer::Combined, CombineMethod::Paper) => evidence.paper_scores(),
            (Scorer::Policy, _) => odds(evidence.proved),
            (Scorer::Uniform, _) => odds(evidence.uniform),
            (Scorer::Prior, _) => evidence.lifts.to_vec(),
        }
    }
}

/// The prior while it trains.
struct PriorStage<'a> {
    prior: &'a mut dyn Prior,
    settings: &'a PriorSettings,
    validation: &'a SplitProtocol<'a>,
    sample: Vec<Triple>,
}

impl Learner for PriorStage<'_> {
    const NAME: &'static str = "prior";

    fn arrays(&mut self) -> Arrays<'_> {
        self.prior.arrays()
    }

    fn epoch(
        &mut self,
        epoch: usize,
        rng: &mut Xoshiro256PlusPlus,
        stop: &AtomicBool,
    ) -> Result<Vec<(&'static str, f64)>> {
        let graph = &self.validation.knowledge.graph;
        let mut figures = vec![("loss", self.prior.train_epoch(graph, epoch, rng, stop)?)];
        let PriorSettings { validate_every, epochs, .. } = *self.settings;
        let due = validate_every > 0 && ((epoch + 1).is_multiple_of(validate_every) || epoch + 1 == epochs);
        if due && !self.sample.is_empty() {
            let models = Models { graph, prior: Some(self.prior), policy: None, uniform: None };
            let reciprocal = |query: RankingQuery, evidence: &Evidence| 1.0 / query.rank(evidence.lifts);
            let reciprocals = self.validation.run(models, &self.sample, &mut |_, _| check_stop(stop), reciprocal)?;
            figures.push(("valid_mrr", reciprocals.iter().sum::<f64>() / reciprocals.len() as f64));
        }
        Ok(figures)
    }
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
        session.without_device(|session| Self::train_on_cpu(session, knowledge, prover, settings, combine, evaluation))
    }

    fn train_on_cpu(
        session: &mut Session,
        knowledge: Arc<Knowledge>,
        prover: Box<dyn AnswerProver>,
        settings: &PriorSettings,
        combine: &CombineSettings,
        evaluation: &EvaluationSettings,
    ) -> Result<Self> {
        if session.run.has(FILE) {
            return Self::open(session.run, knowledge, prover);
        }
        settings.validate()?;
        let seed = session.training.seed;
        let figures = SplitProtocol::new(&knowledge, &Split::ALL, Negatives::All, seed);
        let mut prior = settings.build(Shape::of(&knowledge.graph), &mut generator(seed, "initial prior", 0))?;
        if let Some(prior) = prior.as_deref_mut() {
            // The curve is saved with the weights, so even its filter must not know the test split.
            let validation = &SplitProtocol::new(&knowledge, &[Split::Train, Split::Valid], Negatives::All, seed);
            let sample = spread_over(&knowledge.dataset.valid, VALIDATION_SAMPLE);
            epochs::train(session, &mut PriorStage { prior, settings, validation, sample }, settings.epochs)?;
        }
        let [full, sampled] = match combine.method {
            CombineMethod::Paper => [(); 2].map(|()| Combination::plain(1.0, 1.0)),
            CombineMethod::Fitted => {
                let graph = &knowledge.graph;
                let policy = Some(&*prover);
                fit(session, Models { graph, prior: prior.as_deref(), policy, uniform: None }, &figures, combine)?
            }
        };
        let evaluation = evaluation.clone();
        let method = combine.method;
        let stored = Stored { format: RUN_FORMAT, prior: settings.clone(), evaluation, method, full, sampled };
        session.metrics.save(session.run)?;
        session.run.write_json(FILE, &stored)?;
        let prior = StoredPrior::new(session.run, settings, knowledge.clone()).holding(prior);
        Ok(Self { knowledge, prover, prior, stored, chains: Chains::open(session.run)? })
    }

    /// The ranker that [`Ranker::train`] left in a run, with that run's knowledge and trained prover.
    pub fn open(run: &Run, knowledge: Arc<Knowledge>, prover: Box<dyn AnswerProver>) -> Result<Self> {
        if !run.has(FILE) {
            return Err(run.unfinished());
        }
        let stored: Stored = run.read_json(FILE)?;
        if stored.format != RUN_FORMAT {
            let message = format!("this file has format {}, and this version reads {RUN_FORMAT}", stored.format);
            return Err(Error::run(&run.path().join(FILE), message));
        }
        let prior = StoredPrior::new(run, &stored.prior, knowledge.clone());
        Ok(Self { knowledge, prover, prior, stored, chains: Chains::open(run)? })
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
    pub(super) fn prior(&self) -> Result<Option<&dyn Prior>> {
        self.prior.get()
    }

    pub(super) fn has_prior(&self) -> bool {
        self.stored.prior.model != PriorModel::None
    }

    pub(super) fn evaluation_settings(&self) -> &EvaluationSettings {
        &self.stored.evaluation
    }

    /// The scoring for this many sampled corruptions, or for full ranking.
    pub(super) fn scoring(&self, negatives: Negatives) -> Scoring<'_> {
        let sampled = matches!(negatives, Negatives::Sampled(count) if count < self.knowledge.graph.entities() / 4);
        Scoring {
            method: self.stored.method,
            combination: if sampled { &self.stored.sampled } else { &self.stored.full },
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

    /// The metrics that `eval` prints, by name.
    pub fn metrics(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        let scorers = match &*request.scorer {
            "all" => Scorer::ALL.to_vec(),
            one => vec![one.parse().map_err(|why| Error::Invalid(format!("the option `scorer`: {why}")))?],
        };
        let chains = self.chains.evaluate(&self.knowledge, self.prior()?, request.split)?;
        if !chains.is_empty() && self.knowledge.dataset.split(request.split).is_empty() {
            return Ok(chains);
        }
        let evaluations = self.evaluate(request.split, request.negatives, &scorers, request.seed, progress)?;
        let Ok(Value::Object(figures)) = serde_json::to_value(&evaluations[0]) else { unreachable!("it is a struct") };
        let others = evaluations[1..].iter().flat_map(|other| {
            let ranks = other.figures.ranks;
            let figures = [("mrr", Some(ranks.mrr)), ("hits_at_10", Some(ranks.hits_at_10)), ("auc_pr", other.auc_pr)];
            figures.into_iter().filter_map(|(name, value)| Some((format!("{}_{name}", other.scorer), value?.into())))
        });
        Ok(figures.into_iter().chain(others).chain(chains).collect())
    }
}

/// Names the random numbers of one validation query. The fitted weights depend on this very spelling.
fn stream_name(Edge { from, step, to }: Edge) -> String {
    format!("Edge {{ from: {from}, step: Step({}), to: {to} }}", step.index())
}

/// The weights for full and for sampled ranking. Estimates of the validation MRR under the protocol of
/// `figures` go into the metrics.
fn fit(
    session: &mut Session,
    models: Models,
    figures: &SplitProtocol,
    settings: &CombineSettings,
) -> Result<[Combination; 2]> {
    let seed = session.training.seed;
    let negatives = super::negatives(settings.corruptions);
    let validation = SplitProtocol::new(figures.knowledge, &[Split::Train, Split::Valid], negatives, seed);
    let triples = spread_over(&validation.knowledge.dataset.valid, settings.queries.div_ceil(2));
    let example = |query: RankingQuery, evidence: &Evidence| {
        let rng = &mut generator(seed, &stream_name(query.edge), 0);
        ValidationQuery::new(
            evidence,
            query.edge.to,
            query.corruptions,
            query.candidates,
            figures.true_answers(query.edge),
            rng,
        )
    };
    let mut report = |done, total| {
        (session.progress)(Progress::Step { stage: "combine", done, total, figures: &[] });
        check_stop(session.training.stop)
    };
    let mut examples = validation.run(models, &triples, &mut report, example)?;
    let rng = &mut generator(seed, "combine", 0);
    examples.shuffle(rng);
    let examples: Vec<&ValidationQuery> = examples.iter().collect();

    let proved = examples.iter().filter(|example| example.proved).count();
    session.metrics.summarise("valid_proved", proved as f64 / examples.len() as f64);
    let mut fit_for = |negatives: Option<usize>| -> Result<Combination> {
        check_stop(session.training.stop)?;
        let (combination, mrr) = Combination::fit(&examples, Aim { negatives, degrees: settings.degrees }, rng);
        // A sample of the corruptions cannot resolve the top ranks among all of them, so that estimate would flatter.
        if negatives.is_none() && settings.corruptions > 0 {
            return Ok(combination);
        }
        let name = negatives.map_or("valid_mrr".into(), |count| format!("valid_mrr_{count}"));
        session.metrics.summarise(&name, mrr);
        for (scorer, alone) in [("prior", Combination::plain(1.0, 0.0)), ("policy", Combination::plain(0.0, 1.0))] {
            session.metrics.summarise(&format!("{name}_{scorer}"), alone.mrr(&examples, negatives));
        }
        Ok(combination)
    };
    Ok([fit_for(None)?, fit_for(Some(settings.negatives.max(1)))?])
}
