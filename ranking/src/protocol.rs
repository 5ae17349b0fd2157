//! Putting both ends of held-out triples to the models, under the ranking protocol.

use std::sync::atomic::AtomicBool;

use prooflog_datasets::{Split, Triple};
use prooflog_env::ranking::{Negatives, Protocol, Side, rank_among};
use prooflog_experiment::{Result, check_stop, spread_over};
use prooflog_induction::mining::Edge;

use super::combine::Evidence;
use super::evidence::Models;
use super::prior::{Prior, PriorView};
use super::{AnswerProver, Knowledge, Request, edge_of};

/// How many queries the prover gets at a time.
const BATCH: usize = 512;

/// One end of a triple, with its rivals.
pub(super) struct RankingQuery {
    /// `edge.to` is the answer.
    pub edge: Edge,
    /// The entities that the answer is ranked against, in ascending order.
    pub corruptions: Vec<u32>,
    /// How many there would be under full ranking.
    pub candidates: usize,
}

impl RankingQuery {
    /// The answer's rank, given a score for every entity.
    pub fn rank(&self, scores: &[f32]) -> f64 {
        let score = |&entity: &u32| f64::from(scores[entity as usize]);
        rank_among(score(&self.edge.to), self.corruptions.iter().map(score))
    }
}

/// A ranking protocol over some of a dataset's splits.
pub(super) struct SplitProtocol<'a> {
    pub knowledge: &'a Knowledge,
    pub protocol: Protocol,
    /// The candidates are the entities below this id.
    pub entities: usize,
}

fn question(edge: Edge) -> ([u32; 3], Side) {
    (edge.triple().into(), if edge.step.is_backward() { Side::Head } else { Side::Tail })
}

impl<'a> SplitProtocol<'a> {
    /// The candidates are the entities of `splits`, and their triples are filtered out.
    pub fn new(knowledge: &'a Knowledge, splits: &[Split], negatives: Negatives, seed: u64) -> Self {
        let known = || splits.iter().flat_map(|&split| knowledge.dataset.split(split));
        let entities = known().map(|triple| triple.head.max(triple.tail).index() + 1).max().unwrap_or(0);
        let protocol = Protocol::new(known().map(|&triple| question(edge_of(triple)).0), entities, negatives, seed);
        Self { knowledge, protocol, entities }
    }

    /// Full ranking that knows nothing of the test split, by which weights and settings may be chosen.
    pub fn validation(knowledge: &'a Knowledge) -> Self {
        Self::new(knowledge, &[Split::Train, Split::Valid], Negatives::All, 0)
    }

    /// The answers of the edge's query that are filtered out, in ascending order.
    pub fn true_answers(&self, edge: Edge) -> &[u32] {
        let (triple, side) = question(edge);
        self.protocol.known(triple, side)
    }

    /// The query for `edge.to`.
    pub fn query(&self, edge: Edge) -> RankingQuery {
        let (triple, side) = question(edge);
        let candidates = self.entities - self.true_answers(edge).len();
        RankingQuery { edge, corruptions: self.protocol.corruptions(triple, side), candidates }
    }

    /// Asks for both ends of each triple, in an order of its own. `visit` gets the edges that share one query, and so its
    /// evidence. `report` hears how many of all the edges are done.
    pub fn run<T: Send>(
        &self,
        models: Models,
        triples: &[Triple],
        report: &mut dyn FnMut(u64, u64) -> Result<()>,
        visit: impl Fn(&[Edge], &Evidence) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut edges: Vec<Edge> =
            triples.iter().map(|&triple| edge_of(triple)).flat_map(|e| [e, e.reversed()]).collect();
        edges.sort_unstable_by_key(|edge| (edge.step, edge.from, edge.to));
        let is_full = self.protocol.negatives() == Negatives::All;
        let is_plain = |edge: &Edge| is_full && self.knowledge.to_hide(*edge).is_none();
        let groups: Vec<&[Edge]> =
            edges.chunk_by(|a, b| a.query() == b.query() && is_plain(a) && is_plain(b)).collect();

        let mut results = Vec::with_capacity(groups.len());
        let mut done = 0;
        for batch in groups.chunks(BATCH) {
            let sample = |edge: Edge| (!is_full).then(|| [self.query(edge).corruptions, vec![edge.to]].concat());
            let samples: Vec<_> = batch.iter().map(|group| sample(group[0])).collect();
            let requests = batch.iter().zip(&samples).map(|(group, among)| Request {
                query: group[0].query(),
                hidden: self.knowledge.to_hide(group[0]),
                among: among.as_deref(),
            });
            let requests: Vec<Request> = requests.collect();
            results.extend(models.run(&requests, |at, evidence| visit(batch[at], evidence))?);
            done += batch.iter().map(|group| group.len() as u64).sum::<u64>();
            report(done, edges.len() as u64)?;
        }
        Ok(results)
    }

    /// The MRR of a prior alone, on up to `triples` of the validation split.
    pub fn prior_mrr(&self, prior: &dyn Prior, triples: usize, stop: &AtomicBool) -> Result<f64> {
        let graph = &self.knowledge.graph;
        let models = Models { graph, prior: Some(PriorView::new(prior, graph, None)), policy: None, uniform: None };
        self.mrr(models, triples, stop, |evidence| evidence.lifts.to_vec())
    }

    /// The same for a policy alone.
    pub fn policy_mrr(&self, policy: &dyn AnswerProver, triples: usize, stop: &AtomicBool) -> Result<f64> {
        let models = Models { graph: &self.knowledge.graph, prior: None, policy: Some(policy), uniform: None };
        self.mrr(models, triples, stop, |evidence| evidence.log_odds(evidence.proved))
    }

    fn mrr(&self, models: Models, triples: usize, stop: &AtomicBool, scores: fn(&Evidence) -> Vec<f32>) -> Result<f64> {
        let sample = spread_over(&self.knowledge.dataset.valid, triples);
        let reciprocals = self.run(models, &sample, &mut |_, _| check_stop(stop), |edges, evidence| {
            let scores = scores(evidence);
            edges.iter().map(|&edge| 1.0 / self.query(edge).rank(&scores)).collect::<Vec<_>>()
        })?;
        Ok(reciprocals.iter().flatten().sum::<f64>() / (2 * sample.len()) as f64)
    }
}
