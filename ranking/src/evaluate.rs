//! The figures of a ranker on a split.

use std::collections::BTreeMap;

use prooflog_datasets::{RelationId, Split};
use prooflog_env::ranking::{Negatives, Summary};
use prooflog_experiment::{Error, EvalRequest, Progress, Result};
use prooflog_induction::mining::{Edge, OpenQuery};
use serde::Serialize;

use serde_json::{Map, Value};

use super::calibration::{Order, Reliability};
use super::combine::Evidence;
use super::protocol::SplitProtocol;
use super::scoring::MissingAnswers;
use super::{Ranker, Request, Scorer, edge_of};

/// The figures of a set of queries, each from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct RankMetrics {
    /// MRR and hits.
    #[serde(flatten)]
    pub ranks: Summary,
    /// The share of the answers that have a proof.
    pub proved: f64,
    /// The number of queries: two for each triple.
    pub queries: usize,
}

/// How one scorer does on one split.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Evaluation {
    /// The scorer.
    pub scorer: Scorer,
    /// The split.
    pub split: Split,
    /// How the answers were ranked, in words.
    pub protocol: String,
    /// How `p_success` was got, in words.
    pub estimate: String,
    /// The figures of all the queries.
    #[serde(flatten)]
    pub figures: RankMetrics,
    /// The area under the precision-recall curve, if the recipe names a domain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auc_pr: Option<f64>,
    /// The figures of each relation.
    pub relations: BTreeMap<String, RankMetrics>,
}

/// What became of one query.
struct QueryRanks {
    relation: u32,
    proved: bool,
    /// By scorer.
    ranks: Vec<f64>,
    /// The probability of the first answer that is no known fact, and whether that is a fact of the split.
    first: Option<(f64, bool)>,
}

fn rank_metrics(ranked: &[QueryRanks], scorer: usize) -> RankMetrics {
    let ranks: Vec<f64> = ranked.iter().map(|query_ranks| query_ranks.ranks[scorer]).collect();
    let proved = ranked.iter().filter(|query_ranks| query_ranks.proved).count();
    RankMetrics { ranks: Summary::of(&ranks), proved: proved as f64 / ranks.len() as f64, queries: ranks.len() }
}

/// The area under the precision-recall curve of scored labels, as a step function. Ties share one threshold.
pub fn average_precision(mut scored: Vec<(f32, bool)>) -> f64 {
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut seen = 0.0;
    let mut found = 0.0;
    let mut area = 0.0;
    for ties in scored.chunk_by(|a, b| a.0 == b.0) {
        let hits = ties.iter().filter(|(_, label)| *label).count() as f64;
        (seen, found) = (seen + ties.len() as f64, found + hits);
        area += hits * found / seen;
    }
    area / f64::max(found, 1.0)
}

impl Ranker {
    /// The metrics that `eval` prints, by name.
    pub fn metrics(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        let scorers = match &*request.scorer {
            "all" => Scorer::ALL.to_vec(),
            one => vec![one.parse().map_err(|why| Error::Invalid(format!("the option `scorer`: {why}")))?],
        };
        let chains = self.chains.evaluate(&self.knowledge, self.fitted.prior.get()?, request.split)?;
        if !chains.is_empty() && self.knowledge.dataset.split(request.split).is_empty() {
            return Ok(chains);
        }
        let (evaluations, reliability) =
            self.evaluate_with_reliability(request.split, request.negatives, &scorers, request.seed, progress)?;
        let Ok(Value::Object(metrics)) = serde_json::to_value(&evaluations[0]) else { unreachable!("it is a struct") };
        let calibration = reliability.map(|reliability| ("calibration_error".into(), reliability.error().into()));
        let others = evaluations[1..].iter().flat_map(|other| {
            let ranks = other.figures.ranks;
            let metrics = [("mrr", Some(ranks.mrr)), ("hits_at_10", Some(ranks.hits_at_10)), ("auc_pr", other.auc_pr)];
            metrics.into_iter().filter_map(|(name, value)| Some((format!("{}_{name}", other.scorer), value?.into())))
        });
        Ok(metrics.into_iter().chain(calibration).chain(others).chain(chains).collect())
    }

    /// Ranks both ends of every triple of a split, once for each scorer. With no `negatives`, the recipe's count holds.
    pub fn evaluate(
        &self,
        split: Split,
        negatives: Option<Negatives>,
        scorers: &[Scorer],
        seed: u64,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Vec<Evaluation>> {
        Ok(self.evaluate_with_reliability(split, negatives, scorers, seed, progress)?.0)
    }

    /// The same, with how reliable the probability of each query's first answer is. That needs full ranking by the
    /// combined scorer, and a run that was calibrated.
    pub fn evaluate_with_reliability(
        &self,
        split: Split,
        negatives: Option<Negatives>,
        scorers: &[Scorer],
        seed: u64,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<(Vec<Evaluation>, Option<Reliability>)> {
        let dataset = &self.knowledge().dataset;
        if dataset.split(split).is_empty() {
            return Err(Error::Invalid(format!(
                "this run's data has no {split} split; choose another with the option `split`"
            )));
        }
        if !self.has_prior() && scorers == [Scorer::Prior] {
            return Err(Error::Invalid("this run has no prior: its `prior.model` is `none`".into()));
        }
        let negatives = negatives.unwrap_or(super::negatives(self.evaluation_settings().negatives));
        let protocol = SplitProtocol::new(self.knowledge(), &Split::ALL, negatives, seed);
        let scoring = self.scoring(negatives);
        let own_split = SplitProtocol::new(self.knowledge(), &[split], Negatives::All, seed);
        let missing = MissingAnswers { all_splits: &protocol, own_split };
        let calibrated = scorers.iter().position(|&scorer| scorer == Scorer::Combined && negatives == Negatives::All);
        let query_ranks = |edges: &[Edge], evidence: &Evidence| {
            let scores: Vec<_> = scorers.iter().map(|&scorer| scoring.scores(scorer, evidence)).collect();
            let first = calibrated.zip(scoring.calibration(evidence)).map(|(column, calibration)| {
                let order = Order::new(evidence, &scores[column], &missing.candidates(edges[0], evidence), 1);
                (calibration.probabilities(&order, 1)[0], missing.of(edges[0]).contains(&order.answers[0]))
            });
            let of_edge = |&edge: &Edge| {
                let query = protocol.query(edge);
                QueryRanks {
                    relation: edge.step.relation(),
                    proved: evidence.proved.iter().chain(evidence.uniform).any(|proved| proved.answer == edge.to),
                    ranks: scores.iter().map(|scores| query.rank(scores)).collect(),
                    first,
                }
            };
            edges.iter().map(of_edge).collect::<Vec<_>>()
        };
        let mut report = |done, total| {
            progress(Progress::Step { stage: "ranking", done, total, figures: &[] });
            Ok(())
        };
        let ranked = protocol.run(self.models(scorers)?, dataset.split(split), &mut report, query_ranks)?;
        let ranked: Vec<QueryRanks> = ranked.into_iter().flatten().collect();
        let evaluation = |(column, &scorer)| {
            let relations = ranked.chunk_by(|a, b| a.relation == b.relation).map(|ranked| {
                (dataset.vocabulary.relations.name(RelationId(ranked[0].relation)).into(), rank_metrics(ranked, column))
            });
            Ok(Evaluation {
                scorer,
                split,
                protocol: protocol.protocol.to_string(),
                estimate: self.prover().estimate(),
                figures: rank_metrics(&ranked, column),
                auc_pr: self.auc_pr(split, scorer)?,
                relations: relations.collect(),
            })
        };
        let firsts: Option<Vec<_>> = ranked.iter().map(|query| query.first).collect();
        let evaluations = scorers.iter().enumerate().map(evaluation).collect::<Result<_>>()?;
        Ok((evaluations, firsts.map(|firsts| Reliability::of(&firsts))))
    }

    /// Pools the split's distinct open queries `r(head, ?)`, each with every member of the domain as its tail.
    fn auc_pr(&self, split: Split, scorer: Scorer) -> Result<Option<f64>> {
        let knowledge = self.knowledge();
        let Some(domain) = self.evaluation_settings().candidates(&knowledge.dataset)? else { return Ok(None) };
        let mut edges: Vec<_> = knowledge.dataset.split(split).iter().map(|&triple| edge_of(triple)).collect();
        edges.sort_unstable();
        let among: Vec<u32> = domain.iter().map(|entity| entity.0).collect();
        let mut queries: Vec<OpenQuery> = edges.iter().map(|edge| edge.query()).collect();
        queries.dedup();
        let request = |&query: &OpenQuery| {
            let hidden = edges.iter().filter(|edge| edge.query() == query).find_map(|&edge| knowledge.to_hide(edge));
            Request { query, hidden, among: Some(&among) }
        };
        let requests: Vec<_> = queries.iter().map(request).collect();
        let scoring = self.scoring(Negatives::All);
        let scored = self.models(&[scorer])?.run(&requests, |_, evidence| {
            let scores = scoring.scores(scorer, evidence);
            let label = |tail| edges.binary_search(&evidence.query.answered(tail)).is_ok();
            among.iter().map(|&tail| (scores[tail as usize], label(tail))).collect::<Vec<_>>()
        })?;
        Ok(Some(average_precision(scored.concat())))
    }
}
