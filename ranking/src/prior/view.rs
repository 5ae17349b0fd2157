//! A trained prior as seen from a graph that may have other entities than it was trained on.

use prooflog_induction::mining::{Graph, OpenQuery, Step};
use prooflog_kernels::log_sum_exp;

use super::{OtherScores, Prior, Shape};

#[derive(Clone, Copy)]
pub struct PriorView<'a> {
    prior: &'a dyn Prior,
    /// The facts that it was trained on.
    graph: &'a Graph,
    pub shape: Shape,
    /// The prior's id for each entity, unless they are the same. An id beyond its shape is an entity that it never saw.
    ids: Option<&'a [u32]>,
}

impl<'a> PriorView<'a> {
    pub fn new(prior: &'a dyn Prior, graph: &'a Graph, ids: Option<&'a [u32]>) -> Self {
        Self { prior, graph, shape: Shape::of(graph), ids }
    }

    /// The prior's id for an entity that it was trained on.
    #[inline]
    pub fn id(self, entity: u32) -> Option<u32> {
        Some(self.ids.map_or(entity, |ids| ids[entity as usize])).filter(|&id| (id as usize) < self.shape.entities)
    }

    /// The query in the prior's ids, if it was trained on the anchor and the relation.
    pub fn own(self, query: OpenQuery) -> Option<OpenQuery> {
        Some(OpenQuery { anchor: self.id(query.anchor)?, ..query }).filter(|&query| self.shape.knows(query))
    }

    /// A row of logits, by the prior's ids, for each of the queries that it knows.
    pub fn logits(self, queries: impl Iterator<Item = OpenQuery>) -> Vec<f32> {
        let queries: Vec<OpenQuery> = queries.filter_map(|query| self.own(query)).collect();
        let mut logits = vec![0.0; queries.len() * self.shape.entities];
        if !queries.is_empty() {
            self.prior.score(self.graph, &queries, &mut logits);
        }
        logits
    }

    /// Turns a row of logits into the logarithm of each entity's probability over the uniform one, which is 0 for one
    /// that the prior never saw. The `known` answers would take nearly all the mass, so the normaliser leaves them out.
    pub fn lift(self, logits: &mut [f32], known: &[u32], lifts: &mut [f32]) {
        let known: Vec<(usize, f32)> =
            known.iter().filter_map(|&answer| self.id(answer)).map(|id| (id as usize, logits[id as usize])).collect();
        if known.len() < logits.len() {
            known.iter().for_each(|&(id, _)| logits[id] = f32::NEG_INFINITY);
        }
        let mean = log_sum_exp(logits) - (logits.len() as f32).ln();
        known.iter().for_each(|&(id, logit)| logits[id] = logit);
        for (entity, lift) in (0..).zip(lifts) {
            *lift = self.id(entity).map_or(0.0, |id| logits[id as usize] - mean);
        }
    }

    /// The entity's embedding, if it has one.
    pub fn vector(self, entity: u32) -> Option<&'a [f32]> {
        self.id(entity).map(|id| self.prior.vector(id))
    }

    /// [`Prior::other_scores`], with zeros where there are none.
    pub fn other_scores(self, query: OpenQuery, answers: &[u32]) -> Vec<OtherScores> {
        let ids: Vec<u32> = answers.iter().filter_map(|&answer| self.id(answer)).collect();
        let scores = self.own(query).filter(|_| !ids.is_empty()).and_then(|query| self.prior.other_scores(query, &ids));
        let mut scores = scores.into_iter().flatten();
        answers.iter().map(|&answer| self.id(answer).and_then(|_| scores.next()).unwrap_or_default()).collect()
    }

    /// Each of `entities` that the prior knows, with its logit as the end of a path; none if it cannot compose steps.
    pub fn path_logits(self, start: u32, steps: &[Step], entities: usize) -> Option<Vec<(u32, f32)>> {
        let logits = self.prior.score_path(self.graph, self.id(start)?, steps)?;
        Some((0..entities as u32).filter_map(|entity| Some((entity, logits[self.id(entity)? as usize]))).collect())
    }
}
