//! ComplEx-N3: `score = Re sum anchor * step * conj(answer)`, with a vector for each direction of each relation.

use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Result, check_stop};
use prooflog_induction::mining::{Graph, OpenQuery};
use prooflog_kernels::{RowMajor, add_product, dot, matrix, multiply, parts, softmax, sum_over, vectorised};
use rand::seq::index;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::embeddings::{Embeddings, Gradient, Group, RowGradient, Table, shuffled_edges};
use super::{Prior, PriorSettings, Shape};
use crate::epochs::Part;

/// How many examples share their corruptions.
const GROUP: usize = 128;

/// A product of three factors needs larger values than a distance does, so steps are this many times RotatE's.
const STEP_SCALE: f64 = 5.0;

pub struct ComplEx {
    /// The relation table has a row for each step.
    pub(super) weights: Embeddings,
    settings: PriorSettings,
}

impl ComplEx {
    pub fn new(shape: Shape, settings: &PriorSettings, rng: &mut Xoshiro256PlusPlus) -> Self {
        let entities = Table::new(shape.entities, 2 * settings.dimension, settings.initial_scale, rng);
        let relations = Table::new(2 * shape.relations, 2 * settings.dimension, settings.initial_scale, rng);
        Self { weights: Embeddings { entities, relations }, settings: settings.clone() }
    }

    /// `anchor * step` for each query. Its dot product with an entity's row is that entity's score.
    fn points(&self, queries: impl ExactSizeIterator<Item = OpenQuery>) -> Vec<f32> {
        let Embeddings { entities, relations } = &self.weights;
        let mut points = vec![0.0; queries.len() * entities.width];
        for (point, query) in points.chunks_exact_mut(entities.width).zip(queries) {
            add_product(point, entities.row(query.anchor), relations.row(query.step.index() as u32), false);
        }
        points
    }

    /// For each example the loss is the cross-entropy of the answer among the corruptions, plus the N3 penalty.
    ///
    /// `log_draws` is the logarithm of the chance that an entity is among the corruptions. Taking it off each
    /// corruption's score makes the sample's normaliser an unbiased estimate of the one over all entities.
    pub(super) fn gradient(&self, group: &Group, log_draws: f32) -> Gradient {
        let Embeddings { entities, relations } = &self.weights;
        let width = entities.width;
        let examples = group.edges.len();
        let count = group.negatives.len();
        let ends = group.edges.iter().flat_map(|edge| [edge.from, edge.to]);
        let steps = group.edges.iter().map(|edge| edge.step.index() as u32);
        let mut gradient = Gradient {
            loss: 0.0,
            entities: RowGradient::zeros(entities, ends.chain(group.negatives.iter().copied()).collect()),
            relations: RowGradient::zeros(relations, steps.collect()),
        };
        let (end_gradients, negative_gradients) = gradient.entities.values.split_at_mut(2 * examples * width);

        let points = self.points(group.edges.iter().map(|edge| edge.query()));
        let negatives = entities.gather(&group.negatives);
        let mut shares = vec![0.0; examples * count];
        multiply(&mut shares, matrix(&points, width), matrix(&negatives, width).transpose());
        let mut misses = vec![0.0; examples];
        let mut logits = vec![0.0; count + 1];
        vectorised(
            #[inline(always)]
            || {
                for (i, (edge, row)) in group.edges.iter().zip(shares.chunks_exact_mut(count)).enumerate() {
                    let corruptions = row.iter().zip(&group.negatives);
                    for (logit, (score, &entity)) in logits.iter_mut().zip(corruptions) {
                        *logit = if entity == edge.to { -1e9 } else { score - log_draws };
                    }
                    let score = dot(&points[i * width..][..width], entities.row(edge.to));
                    logits[count] = score;
                    gradient.loss += f64::from(softmax(&mut logits) - score);
                    row.copy_from_slice(&logits[..count]);
                    misses[i] = 1.0 - logits[count];
                }
            },
        );
        let mut point_gradients = vec![0.0; examples * width];
        multiply(&mut point_gradients, matrix(&shares, count), matrix(&negatives, width));
        multiply(negative_gradients, matrix(&shares, count).transpose(), matrix(&points, width));

        let strength = self.settings.regularisation as f32;
        vectorised(
            #[inline(always)]
            || {
                for (i, edge) in group.edges.iter().enumerate() {
                    let anchor = entities.row(edge.from);
                    let answer = entities.row(edge.to);
                    let step = relations.row(edge.step.index() as u32);
                    let (anchor_gradient, answer_gradient) =
                        end_gradients[2 * i * width..][..2 * width].split_at_mut(width);
                    let step_gradient = &mut gradient.relations.values[i * width..][..width];
                    let point = &points[i * width..][..width];
                    let point_gradient = &mut point_gradients[i * width..][..width];
                    for k in 0..width {
                        point_gradient[k] -= misses[i] * answer[k];
                        answer_gradient[k] = -misses[i] * point[k];
                    }
                    add_product(anchor_gradient, point_gradient, step, true);
                    add_product(step_gradient, point_gradient, anchor, true);
                    for (vector, vector_gradient) in
                        [(anchor, anchor_gradient), (step, step_gradient), (answer, answer_gradient)]
                    {
                        gradient.loss += f64::from(penalise(strength, vector, vector_gradient));
                    }
                }
            },
        );
        Gradient { loss: gradient.loss, entities: gradient.entities.merged(), relations: gradient.relations.merged() }
    }
}

impl Prior for ComplEx {
    fn train(&mut self, graph: &Graph, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64> {
        let edges = shuffled_edges(graph, rng);
        let entities = self.weights.entities.rows();
        let count = self.settings.negatives.min(entities);
        let log_draws = (count as f32 / entities as f32).ln();
        let mut loss = 0.0;
        let updates = part.of(edges.len().div_ceil(self.settings.batch));
        for (update, batch) in edges.chunks(self.settings.batch).enumerate().take(updates.end) {
            check_stop(stop)?;
            let mut negatives = || index::sample(rng, entities, count).iter().map(|entity| entity as u32).collect();
            let groups: Vec<Group> = batch.chunks(GROUP).map(|edges| Group { edges, negatives: negatives() }).collect();
            if update < updates.start {
                continue;
            }
            let gradients: Vec<Gradient> = groups.par_iter().map(|group| self.gradient(group, log_draws)).collect();
            self.weights.descend(&gradients, STEP_SCALE * self.settings.learning_rate);
            loss += gradients.iter().map(|gradient| gradient.loss).sum::<f64>();
        }
        Ok(loss / edges.len() as f64)
    }

    fn score(&self, _graph: &Graph, queries: &[OpenQuery], scores: &mut [f32]) {
        let Table { width, ref values, .. } = self.weights.entities;
        multiply(scores, matrix(&self.points(queries.iter().copied()), width), matrix(values, width).transpose());
    }

    fn vector(&self, entity: u32) -> &[f32] {
        self.weights.entities.row(entity)
    }

    fn arrays(&mut self) -> Vec<(&'static str, &mut [f32])> {
        self.weights.arrays()
    }
}

/// Returns `strength * sum |z|^3` over the coordinates of `vector`, and adds its gradient to `vector_gradient`.
#[inline(always)]
pub(super) fn penalise(strength: f32, vector: &[f32], vector_gradient: &mut [f32]) -> f32 {
    let (re, im) = parts(vector);
    let (re_gradient, im_gradient) = vector_gradient[..2 * re.len()].split_at_mut(re.len());
    for i in 0..re.len() {
        let scale = 3.0 * strength * (re[i] * re[i] + im[i] * im[i]).sqrt();
        re_gradient[i] += scale * re[i];
        im_gradient[i] += scale * im[i];
    }
    strength * sum_over([re, im], |[re, im]| (re * re + im * im) * (re * re + im * im).sqrt())
}
