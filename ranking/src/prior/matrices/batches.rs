//! An epoch as groups of distinct queries that share a relation, and so one matrix and one sample of wrong answers.

use prooflog_induction::mining::{Graph, Step};
use rand::seq::{SliceRandom, index};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The queries `step(anchor, ?)`, each standing for all its facts.
pub struct Group {
    pub step: Step,
    pub anchors: Vec<u32>,
}

/// Every query that has an answer, once, in groups of at most `size`, in random order.
pub fn shuffled_groups(graph: &Graph, size: usize, rng: &mut Xoshiro256PlusPlus) -> Vec<Group> {
    let mut groups = Vec::new();
    for step in graph.steps().filter(|&step| graph.size(step) > 0) {
        let mut anchors = graph.sources(step).to_vec();
        anchors.shuffle(rng);
        let even_size = anchors.len().div_ceil(anchors.len().div_ceil(size));
        groups.extend(anchors.chunks(even_size).map(|anchors| Group { step, anchors: anchors.to_vec() }));
    }
    groups.shuffle(rng);
    groups
}

/// A stratified sample of all entities, to stand for them in a softmax.
pub struct Candidates {
    /// In increasing order.
    pub entities: Vec<u32>,
    /// The logarithm of how many entities each stands for.
    pub log_weights: Vec<f32>,
}

impl Candidates {
    /// About half are drawn from the answers that `step` has anywhere, which are the likelier mistakes. With `count`
    /// or fewer entities in all, each is taken once and the softmax is exact.
    pub fn draw(graph: &Graph, step: Step, entities: usize, count: usize, rng: &mut Xoshiro256PlusPlus) -> Self {
        let range = graph.sources(step.reversed());
        let others = entities - range.len();
        let from_range = range.len().min(count.div_ceil(2).max(count.saturating_sub(others)));
        let mut sample = |size: usize, amount: usize| {
            let log_weight = (size as f32 / amount as f32).ln();
            let mut positions = index::sample(rng, size, amount).into_vec();
            positions.sort_unstable();
            positions.into_iter().map(move |position| (position, log_weight))
        };
        let mut drawn: Vec<_> = sample(range.len(), from_range).map(|(at, weight)| (range[at], weight)).collect();
        let mut skipped = 0;
        for (position, weight) in sample(others, others.min(count - from_range)) {
            while range.get(skipped).is_some_and(|&entity| entity as usize <= position + skipped) {
                skipped += 1;
            }
            drawn.push(((position + skipped) as u32, weight));
        }
        drawn.sort_unstable_by_key(|&(entity, _)| entity);
        let (entities, log_weights) = drawn.into_iter().unzip();
        Candidates { entities, log_weights }
    }
}
