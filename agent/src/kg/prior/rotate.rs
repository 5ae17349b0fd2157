//! RotatE: a relation turns each complex coordinate by an angle, and `score = margin - sum |head * turn - tail|`.

use prooflog_induction::mining::{Graph, OpenQuery};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::embeddings::{Embeddings, Gradient, Group, RowGradient, Table, shuffled_edges};
use super::kernels::{add_product, exp_negative, parts, softmax, sum_over, vectorised};
use super::{Prior, PriorSettings, Shape};

/// How many examples share their corruptions.
const GROUP: usize = 128;

/// A corruption whose share of an example's gradient is smaller than this is passed over. Late in training most are.
const NEGLIGIBLE: f32 = 1e-4;

pub struct RotatE {
    /// A relation's row holds its angles.
    pub(super) weights: Embeddings,
    settings: PriorSettings,
}

impl RotatE {
    pub fn new(shape: Shape, settings: &PriorSettings, rng: &mut Xoshiro256PlusPlus) -> Self {
        let entities = Table::new(shape.entities, 2 * settings.dimension, settings.initial_scale, rng);
        let spread = settings.phase_spread * std::f64::consts::PI;
        let relations = Table::new(shape.relations, settings.dimension, spread, rng);
        Self { weights: Embeddings { entities, relations }, settings: settings.clone() }
    }

    /// The unit complex vector of a relation.
    fn turn(&self, relation: u32) -> Vec<f32> {
        let angles = self.weights.relations.row(relation);
        angles.iter().map(|angle| angle.cos()).chain(angles.iter().map(|angle| angle.sin())).collect()
    }

    /// For each example the loss is `-log sigmoid(score) - sum_j w_j log sigmoid(-score_j)` over its corruptions,
    /// where the weights `w = softmax(adversarial * score)` count as constants.
    pub(super) fn gradient(&self, group: &Group) -> Gradient {
        let Embeddings { entities, relations } = &self.weights;
        let (width, margin, sharpness) =
            (entities.width, self.settings.margin as f32, self.settings.adversarial as f32);
        let mut used: Vec<u32> = group.edges.iter().map(|edge| edge.step.relation()).collect();
        used.sort_unstable();
        used.dedup();
        let turns: Vec<Vec<f32>> = used.iter().map(|&relation| self.turn(relation)).collect();
        let rows: Vec<u32> =
            group.edges.iter().flat_map(|edge| [edge.from, edge.to]).chain(group.negatives.iter().copied()).collect();
        let vectors = entities.gather(&rows);
        let (ends, negatives) = vectors.split_at(2 * group.edges.len() * width);
        let (entities, relations) = (RowGradient::zeros(entities, rows), RowGradient::zeros(relations, used));
        let mut gradient = Gradient { loss: 0.0, entities, relations };
        let (end_slopes, negative_slopes) = gradient.entities.values.split_at_mut(ends.len());

        let (mut point, mut point_slope) = (vec![0.0; width], vec![0.0; width]);
        let (mut scores, mut shares) = (vec![0.0; group.negatives.len()], vec![0.0; group.negatives.len()]);
        vectorised(
            #[inline(always)]
            || {
                let examples = ends.chunks_exact(2 * width).zip(end_slopes.chunks_exact_mut(2 * width));
                for (edge, (ends, slopes)) in group.edges.iter().zip(examples) {
                    let ((anchor, answer), (anchor_slope, answer_slope)) =
                        (ends.split_at(width), slopes.split_at_mut(width));
                    let relation = gradient.relations.rows.partition_point(|&other| other < edge.step.relation());
                    let backward = edge.step.is_backward();
                    point.fill(0.0);
                    point_slope.fill(0.0);
                    add_product(&mut point, anchor, &turns[relation], backward);

                    let score = margin - distance(&point, answer);
                    let mut loss = softplus(-score);
                    pull(sigmoid(-score), &point, answer, &mut point_slope, answer_slope);

                    for (j, negative) in negatives.chunks_exact(width).enumerate() {
                        // The answer is no corruption of itself.
                        scores[j] =
                            if group.negatives[j] == edge.to { -1e9 } else { margin - distance(&point, negative) };
                        shares[j] = sharpness * scores[j];
                    }
                    softmax(&mut shares);
                    for (j, (&score, &share)) in scores.iter().zip(&shares).enumerate() {
                        let weight = share * sigmoid(score);
                        if weight > NEGLIGIBLE {
                            loss += share * softplus(score);
                            let row = j * width..(j + 1) * width;
                            pull(-weight, &point, &negatives[row.clone()], &mut point_slope, &mut negative_slopes[row]);
                        }
                    }
                    gradient.loss += f64::from(loss);

                    add_product(anchor_slope, &point_slope, &turns[relation], !backward);
                    let ((re, im), (re_slope, im_slope)) = (parts(&point), parts(&point_slope));
                    let sign = if backward { -1.0 } else { 1.0 };
                    for (i, slope) in
                        gradient.relations.values[relation * re.len()..][..re.len()].iter_mut().enumerate()
                    {
                        *slope += sign * (re[i] * im_slope[i] - im[i] * re_slope[i]);
                    }
                }
            },
        );
        gradient
    }
}

impl Prior for RotatE {
    fn train_epoch(&mut self, graph: &Graph, _epoch: usize, rng: &mut Xoshiro256PlusPlus) -> f64 {
        let edges = shuffled_edges(graph, rng);
        let entities = self.weights.entities.rows() as u32;
        let mut loss = 0.0;
        for batch in edges.chunks(self.settings.batch) {
            let mut negatives = || (0..self.settings.negatives).map(|_| rng.random_range(0..entities)).collect();
            let groups: Vec<Group> = batch.chunks(GROUP).map(|edges| Group { edges, negatives: negatives() }).collect();
            let gradients: Vec<Gradient> = groups.par_iter().map(|group| self.gradient(group)).collect();
            self.weights.descend(&gradients, self.settings.learning_rate);
            loss += gradients.iter().map(|gradient| gradient.loss).sum::<f64>();
        }
        loss / edges.len() as f64
    }

    fn score(&self, _graph: &Graph, queries: &[OpenQuery], scores: &mut [f32]) {
        let entities = &self.weights.entities;
        let (count, width, margin) = (entities.rows(), entities.width, self.settings.margin as f32);
        let mut points = vec![0.0; queries.len() * width];
        for (point, query) in points.chunks_exact_mut(width).zip(queries) {
            add_product(point, entities.row(query.anchor), &self.turn(query.step.relation()), query.step.is_backward());
        }
        vectorised(
            #[inline(always)]
            || {
                // A block of entities meets all the queries while it is in the cache.
                const BLOCK: usize = 32;
                for (block, vectors) in entities.values.chunks(BLOCK * width).enumerate() {
                    for (point, row) in points.chunks_exact(width).zip(scores.chunks_exact_mut(count)) {
                        for (score, vector) in row[block * BLOCK..].iter_mut().zip(vectors.chunks_exact(width)) {
                            *score = margin - distance(point, vector);
                        }
                    }
                }
            },
        );
    }

    fn arrays(&mut self) -> Vec<(&'static str, &mut [f32])> {
        self.weights.arrays()
    }
}

#[inline(always)]
fn distance(a: &[f32], b: &[f32]) -> f32 {
    let ((a_re, a_im), (b_re, b_im)) = (parts(a), parts(&b[..a.len()]));
    sum_over([a_re, a_im, b_re, b_im], |[a_re, a_im, b_re, b_im]| {
        ((a_re - b_re) * (a_re - b_re) + (a_im - b_im) * (a_im - b_im)).sqrt()
    })
}

/// Adds `weight` times the gradient of `distance(a, b)` to the slopes of `a` and `b`.
#[inline(always)]
fn pull(weight: f32, a: &[f32], b: &[f32], a_slope: &mut [f32], b_slope: &mut [f32]) {
    let half = a.len() / 2;
    let ((a_re, a_im), (b_re, b_im)) = (parts(a), parts(&b[..2 * half]));
    let (a_re_slope, a_im_slope) = a_slope[..2 * half].split_at_mut(half);
    let (b_re_slope, b_im_slope) = b_slope[..2 * half].split_at_mut(half);
    for i in 0..half {
        let (re, im) = (a_re[i] - b_re[i], a_im[i] - b_im[i]);
        let scale = weight / (re * re + im * im + 1e-12).sqrt();
        a_re_slope[i] += scale * re;
        a_im_slope[i] += scale * im;
        b_re_slope[i] -= scale * re;
        b_im_slope[i] -= scale * im;
    }
}

#[inline(always)]
fn sigmoid(x: f32) -> f32 {
    let small = exp_negative(-x.abs());
    (if x < 0.0 { small } else { 1.0 }) / (1.0 + small)
}

#[inline(always)]
fn softplus(x: f32) -> f32 {
    x.max(0.0) + (1.0 + exp_negative(-x.abs())).ln()
}
