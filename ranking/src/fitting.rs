//! Fitting a [`Combiner`] on the validation split: the linear weights, then the reranker, then the calibration.

use prooflog_datasets::Split;
use prooflog_env::ranking::Negatives;
use prooflog_experiment::{Progress, Result, Session, check_stop, generator, mean, spread_over};
use prooflog_induction::mining::Edge;
use rand::seq::SliceRandom;

use crate::calibration::{Calibration, Order};
use crate::combine::{Aim, Combination, Evidence};
use crate::evidence::Models;
use crate::fit::ValidationQuery;
use crate::prior::Shape;
use crate::protocol::{RankingQuery, SplitProtocol};
use crate::reranker::{Reranker, ValidationList};
use crate::scoring::{Combiner, MissingAnswers};
use crate::{CombineMethod, TrainerSettings};

/// The most queries that the calibration is fitted on, and the same for a prover too slow to rank all corruptions.
const CALIBRATION_QUERIES: usize = 6000;
const SLOW_CALIBRATION_QUERIES: usize = 500;

pub(super) struct Fitting<'a> {
    pub models: Models<'a>,
    /// The protocol of the reported metrics, whose filter knows the test split. No weight may depend on it.
    pub all_splits: &'a SplitProtocol<'a>,
    pub settings: &'a TrainerSettings,
    /// Whether this is the run's own combiner, and not the one for entities that the prior never saw.
    pub is_usual: bool,
}

/// Names the random numbers of one validation query. The fitted weights depend on this very spelling.
fn stream_name(Edge { from, step, to }: Edge) -> String {
    format!("Edge {{ from: {from}, step: Step({}), to: {to} }}", step.index())
}

impl Fitting<'_> {
    /// The combiner for full ranking, and the weights for sampled ranking. Estimates of the validation MRR go into the
    /// metrics.
    pub fn fit(&self, session: &mut Session) -> Result<(Combiner, Combination)> {
        let is_fitted = self.settings.combine.method == CombineMethod::Fitted;
        let [full, sampled] =
            if is_fitted { self.linear(session)? } else { [(); 2].map(|()| Combination::plain(1.0, 1.0)) };
        let mut combiner = Combiner::from(full);
        if is_fitted && self.settings.reranker.shortlist > 0 && self.settings.combine.queries > 0 {
            combiner.reranker = self.reranker(session, &combiner.linear, 0.0)?;
            // Weights for each step have seen the very queries that a reranker is judged on, which flatters them.
            // So do the shared ones a little, so over those a reranker need only be no worse.
            if combiner.reranker.is_none() && !combiner.linear.by_step.is_empty() {
                let linear = Combination { shared: combiner.linear.shared, by_step: Vec::new() };
                if let reranker @ Some(_) = self.reranker(session, &linear, 1.0)? {
                    combiner = Combiner { linear, reranker, calibration: None };
                }
            }
        }
        combiner.calibration = self.calibration(session, &combiner)?;
        Ok((combiner, sampled))
    }

    /// Visits about this many validation queries, or fewer for the combiner without the prior.
    fn pass<T: Send>(
        &self,
        session: &mut Session,
        stage: &str,
        protocol: &SplitProtocol,
        queries: usize,
        visit: impl Fn(&[Edge], &Evidence) -> T + Sync,
    ) -> Result<Vec<T>> {
        let queries = if self.is_usual { queries } else { (queries / 4).max(queries.min(4000)) };
        let stage = &if self.is_usual { stage.into() } else { format!("{stage} without the prior") };
        let mut report = |done, total| {
            (session.progress)(Progress::Step { stage, done, total, figures: &[] });
            check_stop(session.training.stop)
        };
        protocol.run(
            self.models,
            &spread_over(&protocol.knowledge.dataset.valid, queries.div_ceil(2)),
            &mut report,
            visit,
        )
    }

    fn linear(&self, session: &mut Session) -> Result<[Combination; 2]> {
        let seed = session.training.seed;
        let settings = &self.settings.combine;
        let all_splits = self.all_splits;
        let negatives = crate::negatives(settings.corruptions);
        let validation = &SplitProtocol::new(all_splits.knowledge, &[Split::Train, Split::Valid], negatives, seed);
        let examples = self.pass(session, "combine", validation, settings.queries, |edges, evidence| {
            let example = |&edge: &Edge| {
                let RankingQuery { corruptions, candidates, .. } = validation.query(edge);
                let rng = &mut generator(seed, &stream_name(edge), 0);
                ValidationQuery::new(evidence, edge.to, corruptions, candidates, all_splits.true_answers(edge), rng)
            };
            edges.iter().map(example).collect::<Vec<_>>()
        })?;
        let mut examples: Vec<&ValidationQuery> = examples.iter().flatten().collect();
        let rng = &mut generator(seed, "combine", 0);
        examples.shuffle(rng);
        let aim = Aim { negatives: None, degrees: settings.degrees, tries_parts: self.settings.reranker.shortlist > 0 };
        if !self.is_usual {
            let (combination, _) = Combination::fit(&examples, aim, rng);
            return Ok([combination.clone(), combination]);
        }

        session.metrics.summarise("valid_proved", mean(examples.iter().map(|example| example.proved.into())));
        let mut fit_for = |negatives: Option<usize>| -> Result<Combination> {
            check_stop(session.training.stop)?;
            let (combination, mrr) = Combination::fit(&examples, Aim { negatives, ..aim }, rng);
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

    fn reranker(&self, session: &mut Session, linear: &Combination, tolerance: f64) -> Result<Option<Reranker>> {
        let settings = &self.settings.reranker;
        let validation = &SplitProtocol::validation(self.all_splits.knowledge);
        let lists = self.pass(session, "reranker", validation, settings.queries, |edges, evidence| {
            let right = validation.true_answers(edges[0]);
            ValidationList::new(evidence, &linear.scores(evidence), right, settings.shortlist, validation.entities)
        })?;
        let steps = 2 * Shape::of(self.models.graph).relations;
        let lists = lists.into_iter().flatten().collect();
        Reranker::fit(lists, settings.shortlist, steps, tolerance, session.training.seed, session.training.stop)
    }

    /// A test fact must not count as a wrong answer here, so the filter of the ranking protocol leaves those out.
    fn calibration(&self, session: &mut Session, combiner: &Combiner) -> Result<Option<Calibration>> {
        let settings = &self.settings.combine;
        let all_splits = self.all_splits;
        let own_split = SplitProtocol::new(all_splits.knowledge, &[Split::Valid], Negatives::All, 0);
        let missing = MissingAnswers { all_splits, own_split };
        let most = if settings.corruptions > 0 { SLOW_CALIBRATION_QUERIES } else { CALIBRATION_QUERIES };
        let seen = self.pass(session, "calibration", all_splits, settings.queries.min(most), |edges, evidence| {
            let scores = combiner.scores(settings.method, evidence, true);
            let order = Order::new(evidence, &scores, &missing.candidates(edges[0], evidence), Calibration::DEPTH);
            let scorers = [&scores[..], evidence.lifts, &evidence.log_odds(evidence.proved)];
            let reciprocals =
                edges.iter().map(|&edge| all_splits.query(edge)).map(|query| scorers.map(|by| 1.0 / query.rank(by)));
            (order.observations(missing.of(edges[0]), edges.len() as f64), reciprocals.collect::<Vec<_>>())
        })?;
        let (observations, reciprocals): (Vec<_>, Vec<_>) = seen.into_iter().unzip();

        let names = match self.is_usual {
            true if combiner.reranker.is_some() => &["valid_mrr", "valid_mrr_prior", "valid_mrr_policy"][..],
            true => &[],
            false => &["valid_mrr_without_prior"],
        };
        for (scorer, name) in names.iter().enumerate() {
            session.metrics.summarise(name, mean(reciprocals.iter().flatten().map(|by_scorer| by_scorer[scorer])));
        }
        Ok(Calibration::fit(&observations.into_iter().flatten().collect::<Vec<_>>()))
    }
}
