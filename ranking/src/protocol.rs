//! Putting both ends of held-out triples to the models, under the ranking protocol.

use prooflog_datasets::{Split, Triple};
use prooflog_env::ranking::{Negatives, Protocol, Side, rank_among};
use prooflog_experiment::Result;
use prooflog_induction::mining::Edge;

use super::combine::Evidence;
use super::evidence::Models;
use super::{Knowledge, Request, edge_of};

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
    entities: usize,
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

    /// Calls `visit` for both ends of each triple, in an order of its own. `report` hears how many of all are done.
    pub fn run<T: Send>(
        &self,
        models: Models,
        triples: &[Triple],
        report: &mut dyn FnMut(u64, u64) -> Result<()>,
        visit: impl Fn(RankingQuery, &Evidence) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut edges: Vec<Edge> =
            triples.iter().map(|&triple| edge_of(triple)).flat_map(|e| [e, e.reversed()]).collect();
        edges.sort_unstable_by_key(|edge| (edge.step, edge.from, edge.to));
        let mut results = Vec::with_capacity(edges.len());
        for batch in edges.chunks(BATCH) {
            let sample = |&edge: &Edge| {
                (self.protocol.negatives() != Negatives::All)
                    .then(|| [self.query(edge).corruptions, vec![edge.to]].concat())
            };
            let samples: Vec<_> = batch.iter().map(sample).collect();
            let requests = batch.iter().zip(&samples).map(|(&edge, among)| Request {
                query: edge.query(),
                hidden: self.knowledge.to_hide(edge),
                among: among.as_deref(),
            });
            let requests: Vec<Request> = requests.collect();
            results.extend(models.run(&requests, |at, evidence| visit(self.query(batch[at]), evidence))?);
            report(results.len() as u64, edges.len() as u64)?;
        }
        Ok(results)
    }
}
