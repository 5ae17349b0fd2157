//! Questions whose answers are whole triples: the best new facts of a relation, and the relations between two entities.
//!
//! A probability is conditional on its query lacking an answer, which flatters the best answer of a query that lacks
//! none. So here a triple is asked for from both ends, and gets the lower of its two probabilities.

use prooflog_experiment::Result;
use prooflog_induction::mining::{Edge, OpenQuery, Step};

use super::{Placed, PredictOptions, Predictor, RankedAnswer, Selection};
use crate::Request;

/// The fewest heads that are ranked in full.
const HEADS: usize = 400;
/// How many queries the prover gets at a time.
const BATCH: usize = 1024;

impl Predictor<'_> {
    /// The prover alone picks the heads whose best new tail is likeliest. Their tails are then ranked in full.
    pub(super) fn best_pairs(
        &self,
        relation: u32,
        among: Option<&[bool]>,
        options: &PredictOptions,
    ) -> Result<Vec<RankedAnswer>> {
        let graph = &self.ranker().knowledge().graph;
        let step = Step::forward(relation);
        let queries = (0..graph.entities() as u32).map(|anchor| OpenQuery { anchor, step });
        let requests: Vec<Request> = queries.map(|query| Request { query, hidden: None, among: None }).collect();
        let mut heads = Vec::new();
        for batch in requests.chunks(BATCH) {
            for (&Request { query, .. }, mut proved) in batch.iter().zip(self.ranker().prover().prove(batch, false)?) {
                proved.retain(|one| {
                    !self.is_stated(query.answered(one.answer)) && among.is_none_or(|among| among[one.answer as usize])
                });
                heads.push((proved.iter().map(|one| one.log_odds).fold(f32::MIN, f32::max), query));
            }
        }
        let activity = |query: &OpenQuery| (graph.neighbours(query.anchor, step).len(), graph.degree(query.anchor));
        heads.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| activity(&b.1).cmp(&activity(&a.1))));
        heads.truncate(HEADS.max(options.top.saturating_mul(2)));

        let selection = Selection { wanted: None, top: options.top, only_new: true, among };
        let asked: Vec<_> = heads.iter().map(|&(_, query)| (query, selection)).collect();
        let placed = asked.iter().zip(self.placed(&asked)?);
        let mut triples: Vec<_> =
            placed.flat_map(|(&(query, _), all)| all.into_iter().map(move |one| (query, one))).collect();
        sort(&mut triples);
        triples.truncate(HEADS.max(options.top.saturating_mul(4)));
        self.ranked_from_both_ends(triples, options)
    }

    pub(super) fn best_relations(&self, [head, tail]: [u32; 2], options: &PredictOptions) -> Result<Vec<RankedAnswer>> {
        let relations = 0..self.ranker().knowledge().graph.relations() as u32;
        let edges = relations.map(|relation| Edge::forward(head, relation, tail));
        let edges: Vec<Edge> = edges.filter(|&edge| !(options.only_new && self.is_stated(edge))).collect();
        let triples = edges.iter().map(|edge| edge.query()).zip(self.placed_edges(edges.iter().copied())?);
        self.ranked_from_both_ends(triples.collect(), options)
    }

    fn placed_edges(&self, edges: impl Iterator<Item = Edge>) -> Result<Vec<Placed>> {
        let only = |edge: Edge| Selection { wanted: Some(edge.to), top: 1, only_new: true, among: None };
        Ok(self.placed(&edges.map(|edge| (edge.query(), only(edge))).collect::<Vec<_>>())?.concat())
    }

    fn ranked_from_both_ends(
        &self,
        mut triples: Vec<(OpenQuery, Placed)>,
        options: &PredictOptions,
    ) -> Result<Vec<RankedAnswer>> {
        let reversed =
            self.placed_edges(triples.iter().map(|(query, placed)| query.answered(placed.answer).reversed()))?;
        for ((_, placed), reversed) in triples.iter_mut().zip(reversed) {
            placed.calibrated = placed.calibrated.zip(reversed.calibrated).map(|(own, other)| own.min(other));
        }
        sort(&mut triples);
        let describe = |(rank, (query, placed))| self.described(query, &[Placed { rank, ..placed }], options);
        Ok((1..).zip(triples).take(options.top).map(describe).collect::<Result<Vec<_>>>()?.concat())
    }
}

/// The likeliest first; by score where there are no probabilities.
fn sort(triples: &mut [(OpenQuery, Placed)]) {
    let probability = |placed: &Placed| placed.calibrated.unwrap_or(0.0);
    triples.sort_by(|(_, a), (_, b)| probability(b).total_cmp(&probability(a)).then(b.score.total_cmp(&a.score)));
}
