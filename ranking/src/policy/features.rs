//! What the policy sees of a rule and of an answer, and where the weights for those are kept.

use prooflog_induction::mining::{Argument, Edge, Firing, Graph, Measures, Rule, Step};

pub const FEATURES: usize = 6;
/// Rules with a constant and rules without one weigh their features apart.
pub const KINDS: usize = 2;
/// Classes of counts: 1, 2, 3 to 4, 5 to 8, and so on.
const BUCKETS: usize = 6;
/// Steps beyond this many share False's weights, which keeps the table's size linear in the number of relations.
const MAX_PROFILE: usize = 512;
/// Groundings added to every rule's count, so that a rule seen twice is not taken as certain.
const UNSEEN_GROUNDINGS: f32 = 5.0;

/// What the policy knows of a rule before training.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    /// Its position among the rules of its relation.
    pub place: u32,
    pub kind: usize,
    length: f32,
    support: f32,
    groundings: f32,
}

impl Traits {
    pub fn new(rule: &Rule, measures: Measures, place: u32) -> Self {
        Self {
            place,
            kind: usize::from(rule.head.arguments.iter().any(|argument| matches!(argument, Argument::Constant(_)))),
            length: rule.body.len() as f32,
            support: measures.support as f32,
            groundings: measures.groundings as f32,
        }
    }
}

/// The features of a rule that do not depend on the answer. `recalled` takes the hidden training fact out of the
/// support, or else rare rules would look better in training than they are.
pub fn features(traits: Traits, recalled: bool) -> [f32; FEATURES] {
    let support = (traits.support - f32::from(recalled)).max(0.0) + 0.1;
    [
        1.0,
        (support / (traits.groundings + UNSEEN_GROUNDINGS)).ln(),
        1.0 / (support + 1.0),
        traits.length - 1.0,
        0.0,
        0.0,
    ]
}

/// `features` with the two that depend on the answer.
#[inline]
pub fn completed(mut features: [f32; FEATURES], firing: &Firing) -> [f32; FEATURES] {
    features[4] = if firing.proofs == 1 { 0.0 } else { (firing.proofs as f32).ln() };
    features[5] = firing.reach.max(f32::MIN_POSITIVE).ln();
    features
}

/// Where one step's weights are: the shared coefficients, then False's weights, then the rules' biases.
#[derive(Clone, Debug)]
pub struct Layout {
    /// How many steps the training facts have. No other has a weight.
    steps: usize,
    /// With no fact hidden, the terms of False for entity `e` are `terms[starts[e]..starts[e + 1]]`.
    starts: Vec<u32>,
    terms: Vec<u16>,
}

impl Layout {
    const DEGREE: usize = KINDS * FEATURES;
    const PROFILE: usize = Self::DEGREE + BUCKETS;

    pub fn new(graph: &Graph, relations: usize) -> Self {
        let mut layout = Self { steps: 2 * relations, starts: vec![0], terms: Vec::new() };
        let mut terms = Vec::new();
        for entity in 0..graph.entities() as u32 {
            layout.find_false_terms(graph, entity, None, |index| terms.push(index as u16));
            layout.starts.push(terms.len() as u32);
        }
        Self { terms, ..layout }
    }

    /// How many kinds of edge have weights of their own.
    pub fn profile(&self) -> usize {
        self.steps.min(MAX_PROFILE)
    }

    /// Which of those a step is.
    pub fn place(&self, step: Step) -> Option<usize> {
        (step.index() < self.steps).then_some(step.index() % MAX_PROFILE)
    }

    pub fn biases(&self) -> usize {
        Self::PROFILE + self.profile() * BUCKETS
    }

    /// Visits the weights whose sum is False's score for `answer`.
    #[inline]
    pub fn false_terms(&self, graph: &Graph, answer: u32, hidden: Option<Edge>, mut visit: impl FnMut(usize)) {
        if hidden.is_some_and(|fact| fact.from == answer || fact.to == answer) {
            return self.find_false_terms(graph, answer, hidden, visit);
        }
        let range = self.starts[answer as usize] as usize..self.starts[answer as usize + 1] as usize;
        self.terms[range].iter().for_each(|&index| visit(index.into()));
    }

    fn find_false_terms(&self, graph: &Graph, answer: u32, hidden: Option<Edge>, mut visit: impl FnMut(usize)) {
        let bucket = |count: usize| (count.next_power_of_two().ilog2() as usize).min(BUCKETS - 1);
        let mut degree = 0;
        for (step, neighbours) in graph.neighbourhood(answer) {
            let count = neighbours.len() - usize::from(hidden.is_some_and(|fact| fact.leads(answer, step).is_some()));
            if let Some(place) = self.place(step).filter(|_| count > 0) {
                visit(Self::PROFILE + place * BUCKETS + bucket(count));
            }
            degree += count;
        }
        visit(Self::DEGREE + bucket(degree));
    }
}
