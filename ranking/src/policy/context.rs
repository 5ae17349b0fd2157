//! What the policy sees of a query's goal: how its two entities are already linked, and the anchor's neighbourhood.
//!
//! ```text
//! score of False += a weight for each step that leads from the anchor to the answer, and one for there being any
//! score of a rule += the rule's embedding . tanh(the summed embeddings of the steps that leave the anchor)
//! ```

use prooflog_experiment::generator;
use prooflog_induction::mining::{Edge, Graph, OpenQuery, Step};
use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::features::Layout;
use crate::{Knowledge, edge_of};

/// The length of the embeddings.
const WIDTH: usize = 8;

/// The `[context]` table of a recipe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ContextSettings {
    /// Whether False is also scored from the facts that already link the two entities.
    pub links: bool,
    /// Whether a small network scores each rule from the kinds of edges that the query's entity has.
    pub neighbourhood: bool,
}

/// Where a step's weights for the context begin. They follow its rules' biases.
#[derive(Clone, Copy, Debug, Default)]
struct Offsets {
    rule_embeddings: usize,
    step_embeddings: usize,
    links: usize,
    end: usize,
}

impl ContextSettings {
    fn offsets(self, layout: &Layout, rules: usize) -> Offsets {
        let width = if self.neighbourhood { WIDTH } else { 0 };
        let rule_embeddings = layout.biases() + rules;
        let step_embeddings = rule_embeddings + rules * width;
        let links = step_embeddings + layout.profile() * width;
        Offsets {
            rule_embeddings,
            step_embeddings,
            links,
            end: links + usize::from(self.links) * (layout.profile() + 1),
        }
    }

    /// The first values of a step's weights for the context, with which it changes no score.
    pub(super) fn initial_weights(self, layout: &Layout, rules: usize, step: Step) -> impl Iterator<Item = f32> {
        let offsets = self.offsets(layout, rules);
        let mut rng = generator(0, "context", step.index());
        let is_random = move |index| (offsets.step_embeddings..offsets.links).contains(&index);
        (offsets.rule_embeddings..offsets.end)
            .map(move |at| if is_random(at) { rng.random_range(-0.5..0.5) } else { 0.0 })
    }
}

/// The context of one query.
#[derive(Debug, Default)]
pub(super) struct Context {
    offsets: Offsets,
    /// Each entity that a fact links to the anchor, with a weight that this adds to False, in ascending order.
    links: Vec<(u32, usize)>,
    /// Where the embeddings of the anchor's steps are.
    steps: Vec<usize>,
    vector: [f32; WIDTH],
    /// The gradient for `vector` so far.
    gradient: [f32; WIDTH],
}

impl Context {
    /// `weights` and the number of `rules` are those of the query's step.
    pub fn new(
        settings: ContextSettings,
        layout: &Layout,
        (weights, rules): (&[f32], usize),
        graph: &Graph,
        query: OpenQuery,
        hidden: Option<Edge>,
    ) -> Self {
        let mut context = Self { offsets: settings.offsets(layout, rules), ..Self::default() };
        if settings == ContextSettings::default() || rules == 0 {
            return context;
        }
        for (step, neighbours) in graph.neighbourhood(query.anchor) {
            let Some(place) = layout.place(step) else { continue };
            let hidden = hidden.and_then(|fact| fact.leads(query.anchor, step));
            // Training leaves out the query's known answers, so a link by its own step would get no weight.
            if settings.links && step != query.step {
                let visible = neighbours.iter().filter(|&&next| Some(next) != hidden);
                context.links.extend(visible.map(|&next| (next, context.offsets.links + 1 + place)));
            }
            if settings.neighbourhood && neighbours.len() > usize::from(hidden.is_some()) {
                context.steps.push(context.offsets.step_embeddings + place * WIDTH);
            }
        }
        context.links.sort_unstable();
        let sum = |at: usize| context.steps.iter().map(|&start| weights[start + at]).sum::<f32>();
        context.vector = std::array::from_fn(|at| (context.scale() * sum(at)).tanh());
        context
    }

    fn scale(&self) -> f32 {
        (self.steps.len().max(1) as f32).sqrt().recip()
    }

    /// What the context adds to the score of the rule at this place among its relation's.
    #[inline]
    pub fn rule_score(&self, weights: &[f32], place: u32) -> f32 {
        if self.steps.is_empty() {
            return 0.0;
        }
        let embedding = &weights[self.offsets.rule_embeddings + place as usize * WIDTH..][..WIDTH];
        // Together with the rest of a score, this keeps its exponential finite.
        embedding.iter().zip(&self.vector).map(|(a, b)| a * b).sum::<f32>().clamp(-7.0, 7.0)
    }

    /// Visits the weights that the context adds to False's score for `answer`.
    #[inline]
    pub fn false_terms(&self, answer: u32, visit: impl FnMut(usize)) {
        let links = &self.links[self.links.partition_point(|&(entity, _)| entity < answer)..];
        if links.first().is_some_and(|&(entity, _)| entity == answer) {
            let own = links.iter().take_while(|&&(entity, _)| entity == answer);
            own.map(|&(_, index)| index).chain([self.offsets.links]).for_each(visit);
        }
    }

    /// Given the gradient for a rule's score, gives the gradients of its embedding by index.
    pub fn rule_gradients(&mut self, weights: &[f32], place: u32, of_score: f32) -> Option<[(usize, f32); WIDTH]> {
        let start = self.offsets.rule_embeddings + place as usize * WIDTH;
        (!self.steps.is_empty()).then(|| {
            std::array::from_fn(|at| {
                self.gradient[at] += of_score * weights[start + at];
                (start + at, of_score * self.vector[at])
            })
        })
    }

    /// Once every rule has had its turn, the gradients of the steps' embeddings by index.
    pub fn step_gradients(&self) -> impl Iterator<Item = (usize, f32)> {
        let of_sum = move |at: usize| self.scale() * self.gradient[at] * (1.0 - self.vector[at].powi(2));
        self.steps.iter().flat_map(move |&start| (0..WIDTH).map(move |at| (start + at, of_sum(at))))
    }
}

/// Whether another fact links the two entities of `edge`.
pub(super) fn is_linked(graph: &Graph, edge: Edge) -> bool {
    let is_other = |step| step != edge.step && (edge.from != edge.to || step != edge.step.reversed());
    graph.neighbourhood(edge.from).any(|(step, next)| is_other(step) && next.binary_search(&edge.to).is_ok())
}

/// Whether held-out facts are hardly ever between entities that are already linked, though training facts often are.
/// Those training facts would then teach the policy to rely on what it will not have.
pub(super) fn validation_avoids_links(knowledge: &Knowledge) -> bool {
    let Knowledge { dataset, graph } = knowledge;
    let linked = |facts: &[_]| facts.iter().filter(|&&fact| is_linked(graph, edge_of(fact))).count() as f64;
    let expected = linked(&dataset.train) * dataset.valid.len() as f64 / dataset.train.len() as f64;
    expected >= 20.0 && linked(&dataset.valid) < expected / 10.0
}
