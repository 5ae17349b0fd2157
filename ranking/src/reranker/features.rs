//! What the reranker sees of an answer. Nothing here names an entity, so it carries over to new ones.

use prooflog_induction::mining::{Graph, Step};
use prooflog_kernels::dot;

use crate::combine::{Evidence, softplus};
use crate::evidence::best_by;
use crate::prior::PriorView;

/// The length of a row of features, which is padded with zeros. Those of the prior come last, and may be absent.
pub const FEATURES: usize = 48;
/// The position of the linear combination's score among the features.
pub const LINEAR_SCORE: usize = 1;

/// The most known answers that a candidate is compared with.
const COMPARED: usize = 24;

/// The likeliest answers of a query that are no known fact.
pub struct Shortlist {
    pub answers: Vec<u32>,
    /// [`FEATURES`] values for each.
    pub features: Vec<f32>,
}

impl Shortlist {
    /// Most are the best of the ids below `entities` by their `linear` scores. A quarter are the nearest of the others
    /// that suit the relation, which neither a rule nor the prior may have found.
    pub fn new(evidence: &Evidence, linear: &[f32], size: usize, entities: usize) -> Self {
        let Evidence { query, graph, degrees, .. } = *evidence;
        let walks = Walks::from(graph, query.anchor);
        let suitability = degrees.suitability.get_or_init(|| suitability(graph, query.step));
        let mut is_open = evidence.unknown();
        let mut answers = best_by(size - size / 4, entities, |entity| is_open[entity].then(|| linear[entity]));
        answers.iter().for_each(|&answer| is_open[answer as usize] = false);
        let promise = |entity: usize| (walks.total(entity) + 1e-6) * suitability[entity][0];
        answers.extend(best_by(size / 4, entities, |entity| is_open[entity].then(|| promise(entity))));

        let mut columns = Columns { answers: &answers, values: Vec::new() };
        columns.push(|_| 1.0);
        columns.push_compared(|answer| linear[answer]);
        columns.of_prover(evidence);
        columns.of_degrees(evidence);
        columns.of_links(evidence);
        for hops in 0..Walks::KINDS {
            columns.push(|answer| (1e6 * walks.0[answer][hops]).ln_1p());
        }
        columns.push(|answer| f32::from(walks.0[answer][0] > 0.0));
        columns.push_compared(|answer| (1e6 * walks.total(answer)).ln_1p());
        columns.push(|answer| suitability[answer][0].ln());
        columns.push(|answer| suitability[answer][1].ln());
        evidence.prior.inspect(|&prior| columns.of_prior(evidence, prior));

        let mut features = vec![0.0; answers.len() * FEATURES];
        for (column, values) in columns.values.iter().enumerate() {
            features.chunks_exact_mut(FEATURES).zip(values).for_each(|(row, &value)| row[column] = value);
        }
        Self { answers, features }
    }
}

/// Features, one after another, each with a value for every answer.
struct Columns<'a> {
    answers: &'a [u32],
    values: Vec<Vec<f32>>,
}

impl Columns<'_> {
    fn push(&mut self, mut feature: impl FnMut(usize) -> f32) {
        self.values.push(self.answers.iter().map(|&answer| feature(answer as usize)).collect());
    }

    /// Adds how far each answer's value is behind the best, and the logarithm of its rank.
    fn push_compared(&mut self, mut feature: impl FnMut(usize) -> f32) {
        let values: Vec<f32> = self.answers.iter().map(|&answer| feature(answer as usize)).collect();
        let best = values.iter().copied().fold(f32::MIN, f32::max);
        let log_rank = |value: &f32| (values.iter().filter(|&other| other > value).count() as f32).ln_1p();
        self.values.push(values.iter().map(|value| (value - best).max(-20.0)).collect());
        self.values.push(values.iter().map(log_rank).collect());
    }

    fn of_prover(&mut self, evidence: &Evidence) {
        let log_odds = evidence.log_odds(evidence.proved);
        let bounded = |answer: usize| log_odds[answer].clamp(-10.0, 20.0);
        let best = self.answers.iter().map(|&answer| bounded(answer as usize)).fold(f32::MIN, f32::max);
        self.push(|answer| f32::from(log_odds[answer] > f32::MIN));
        self.push(bounded);
        self.push(|answer| softplus(bounded(answer)));
        self.push_compared(bounded);
        self.push(|_| best);
        self.push(|_| (evidence.proved.len() as f32).ln_1p());
    }

    fn of_degrees(&mut self, evidence: &Evidence) {
        let Evidence { query, graph, degrees, known, .. } = *evidence;
        self.push(|answer| degrees.logs[answer][0]);
        self.push(|answer| f32::from(degrees.logs[answer][0] == 0.0));
        self.push(|answer| degrees.logs[answer][1]);
        self.push(|answer| f32::from(degrees.logs[answer][1] == 0.0));
        self.push(|answer| (graph.neighbours(answer as u32, query.step).len() as f32).ln_1p());
        self.push(|_| degrees.logs[query.anchor as usize][0]);
        self.push(|_| (known.len() as f32).ln_1p());
        self.push(|_| log_fanout(graph, query.step));
        self.push(|_| log_fanout(graph, query.step.reversed()));
    }

    fn of_links(&mut self, evidence: &Evidence) {
        let Evidence { query, graph, .. } = *evidence;
        let links = |answer: usize| {
            let others = graph.neighbourhood(query.anchor).filter(|&(step, _)| step != query.step);
            others.filter(|(_, neighbours)| neighbours.binary_search(&(answer as u32)).is_ok()).count()
        };
        let inverse = graph.neighbours(query.anchor, query.step.reversed());
        self.push(|answer| f32::from(answer == query.anchor as usize));
        self.push(|answer| f32::from(links(answer) > 0));
        self.push(|answer| f32::from(inverse.binary_search(&(answer as u32)).is_ok()));
    }

    fn of_prior(&mut self, evidence: &Evidence, prior: PriorView) {
        let Evidence { query, graph, lifts, known, .. } = *evidence;
        self.push(|answer| lifts[answer].max(-10.0));
        self.push_compared(|answer| lifts[answer]);

        let others = prior.other_scores(query, self.answers);
        let mut reversed = others.iter().map(|scores| scores.reversed);
        self.values.push(reversed.clone().collect());
        self.push_compared(|_| reversed.next().unwrap_or_default());
        self.values.push(others.iter().map(|scores| scores.step.max(-20.0)).collect());

        // An answer tends to resemble the query's known answers, and the anchor those who are known to have that answer.
        let like_answers = self.answers.iter().map(|&answer| likeness(prior, answer, known));
        let like_anchors = self
            .answers
            .iter()
            .map(|&answer| likeness(prior, query.anchor, graph.neighbours(answer, query.step.reversed())));
        for pairs in [like_answers.collect::<Vec<_>>(), like_anchors.collect()] {
            self.values.extend([0, 1].map(|kind| pairs.iter().map(|pair| pair[kind]).collect()));
        }
        self.push(|answer| likeness(prior, query.anchor, &[answer as u32])[0]);
    }
}

/// The logarithm of how many answers the step has from an entity that has any.
pub fn log_fanout(graph: &Graph, step: Step) -> f32 {
    (graph.size(step).max(1) as f32 / graph.sources(step).len().max(1) as f32).ln()
}

/// The mean and the highest cosine between an entity's embedding and those of an even sample of `others`.
fn likeness(prior: PriorView, entity: u32, others: &[u32]) -> [f32; 2] {
    let Some(own) = prior.vector(entity) else { return [0.0; 2] };
    let own_square = dot(own, own);
    let sample = others.iter().step_by(others.len().div_ceil(COMPARED).max(1)).filter(|&&other| other != entity);
    let mut count = 0.0;
    let mut sum = 0.0;
    let mut highest = 0.0;
    for vector in sample.filter_map(|&other| prior.vector(other)) {
        let cosine = dot(own, vector) / (own_square * dot(vector, vector) + 1e-12).sqrt();
        count += 1.0;
        sum += cosine;
        highest = cosine.max(highest);
    }
    [sum / f32::max(count, 1.0), highest]
}

/// For each entity, the chance that a random walk from the anchor is there after two steps, three, and four or five.
struct Walks(Vec<[f32; Walks::KINDS]>);

impl Walks {
    const KINDS: usize = 3;
    /// A walk that would go along each edge with less chance than this ends, which bounds the work of a step.
    const NEGLIGIBLE: f32 = 2e-5;

    fn from(graph: &Graph, anchor: u32) -> Self {
        let mut chances = vec![[0.0; Self::KINDS]; graph.entities()];
        let mut next = vec![0.0; graph.entities()];
        let mut frontier = vec![(anchor, 1.0)];
        for hops in 1..=5 {
            let mut reached = Vec::new();
            for &(entity, chance) in &frontier {
                let each = chance / graph.degree(entity) as f32;
                if hops > 1 && (each < Self::NEGLIGIBLE || entity == anchor) {
                    continue;
                }
                for &neighbour in graph.neighbourhood(entity).flat_map(|(_, neighbours)| neighbours) {
                    reached.extend((next[neighbour as usize] == 0.0).then_some(neighbour));
                    next[neighbour as usize] += each;
                }
            }
            frontier = reached.into_iter().map(|entity| (entity, std::mem::take(&mut next[entity as usize]))).collect();
            for &(entity, chance) in frontier.iter().filter(|_| hops > 1) {
                chances[entity as usize][usize::min(hops - 2, Self::KINDS - 1)] += chance;
            }
        }
        Self(chances)
    }

    fn total(&self, entity: usize) -> f32 {
        self.0[entity].iter().sum()
    }
}

/// For each entity, the mean and the highest over its kinds of edges of how often others with one answer `step`.
fn suitability(graph: &Graph, step: Step) -> Vec<[f32; 2]> {
    const FLOOR: f32 = 0.003;
    let mut together = vec![0.0; graph.steps().len()];
    for &answer in graph.sources(step.reversed()) {
        graph.neighbourhood(answer).for_each(|(kind, _)| together[kind.index()] += 1.0);
    }
    let of_entity = |entity: u32| {
        let own = f32::from(!graph.neighbours(entity, step.reversed()).is_empty());
        let shares = || {
            let kinds = graph.neighbourhood(entity).map(|(kind, _)| kind);
            kinds.map(|kind| (together[kind.index()] - own) / graph.sources(kind).len() as f32)
        };
        [FLOOR + shares().sum::<f32>() / shares().count().max(1) as f32, FLOOR + shares().fold(0.0, f32::max)]
    };
    (0..graph.entities() as u32).map(of_entity).collect()
}
