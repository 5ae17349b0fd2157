//! RotatE: a relation turns each complex coordinate by an angle, and `score = margin - sum |head * turn - tail|`.

use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Result, check_stop};
use prooflog_induction::mining::{Graph, OpenQuery};
use prooflog_kernels::{LANES, RowMajor, add_product, exp_negative, parts, softmax, sum_over, vectorised};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::embeddings::{Embeddings, Gradient, Group, RowGradient, Table, shuffled_edges};
use super::{Prior, PriorSettings, Shape};
use crate::epochs::Part;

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
        let width = entities.width;
        let margin = self.settings.margin as f32;
        let sharpness = self.settings.adversarial as f32;
        let mut used: Vec<u32> = group.edges.iter().map(|edge| edge.step.relation()).collect();
        used.sort_unstable();
        used.dedup();
        let turns: Vec<Vec<f32>> = used.iter().map(|&relation| self.turn(relation)).collect();
        let rows: Vec<u32> =
            group.edges.iter().flat_map(|edge| [edge.from, edge.to]).chain(group.negatives.iter().copied()).collect();
        let vectors = entities.gather(&rows);
        let (ends, negatives) = vectors.split_at(2 * group.edges.len() * width);
        let entities = RowGradient::zeros(entities, rows);
        let relations = RowGradient::zeros(relations, used);
        let mut gradient = Gradient { loss: 0.0, entities, relations };
        let (end_gradients, negative_gradients) = gradient.entities.values.split_at_mut(ends.len());

        let mut point = vec![0.0; width];
        let mut point_gradient = vec![0.0; width];
        let [mut scores, mut shares, mut weights] = [(); 3].map(|()| vec![0.0; group.negatives.len()]);
        let columns = Columns::new(negatives, width);
        vectorised(
            #[inline(always)]
            || {
                let examples = ends.chunks_exact(2 * width).zip(end_gradients.chunks_exact_mut(2 * width));
                for (edge, (ends, gradients)) in group.edges.iter().zip(examples) {
                    let (anchor, answer) = ends.split_at(width);
                    let (anchor_gradient, answer_gradient) = gradients.split_at_mut(width);
                    let relation = gradient.relations.rows.partition_point(|&other| other < edge.step.relation());
                    let backward = edge.step.is_backward();
                    point.fill(0.0);
                    point_gradient.fill(0.0);
                    add_product(&mut point, anchor, &turns[relation], backward);

                    let score = margin - distance(&point, answer);
                    let mut loss = softplus(-score);
                    pull(sigmoid(-score), &point, answer, &mut point_gradient, answer_gradient);

                    columns.distances(&point, &mut scores);
                    for ((score, share), &entity) in scores.iter_mut().zip(&mut shares).zip(&group.negatives) {
                        // The answer is no corruption of itself.
                        *score = if entity == edge.to { -1e9 } else { margin - *score };
                        *share = sharpness * *score;
                    }
                    softmax(&mut shares);
                    for ((weight, &score), &share) in weights.iter_mut().zip(&scores).zip(&shares) {
                        *weight = share * sigmoid(score);
                    }
                    for (j, &weight) in weights.iter().enumerate() {
                        if weight > NEGLIGIBLE {
                            loss += shares[j] * softplus(scores[j]);
                            let row = j * width..(j + 1) * width;
                            pull(
                                -weight,
                                &point,
                                &negatives[row.clone()],
                                &mut point_gradient,
                                &mut negative_gradients[row],
                            );
                        }
                    }
                    gradient.loss += f64::from(loss);

                    add_product(anchor_gradient, &point_gradient, &turns[relation], !backward);
                    let (re, im) = parts(&point);
                    let (re_gradient, im_gradient) = parts(&point_gradient);
                    let sign = if backward { -1.0 } else { 1.0 };
                    for (i, sum) in gradient.relations.values[relation * re.len()..][..re.len()].iter_mut().enumerate()
                    {
                        *sum += sign * (re[i] * im_gradient[i] - im[i] * re_gradient[i]);
                    }
                }
            },
        );
        gradient
    }
}

impl Prior for RotatE {
    fn train(&mut self, graph: &Graph, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64> {
        let edges = shuffled_edges(graph, rng);
        let entities = self.weights.entities.rows() as u32;
        let mut loss = 0.0;
        let updates = part.of(edges.len().div_ceil(self.settings.batch));
        for (update, batch) in edges.chunks(self.settings.batch).enumerate().take(updates.end) {
            check_stop(stop)?;
            let mut negatives = || (0..self.settings.negatives).map(|_| rng.random_range(0..entities)).collect();
            let groups: Vec<Group> = batch.chunks(GROUP).map(|edges| Group { edges, negatives: negatives() }).collect();
            if update < updates.start {
                continue;
            }
            let gradients: Vec<Gradient> = groups.par_iter().map(|group| self.gradient(group)).collect();
            self.weights.descend(&gradients, self.settings.learning_rate);
            loss += gradients.iter().map(|gradient| gradient.loss).sum::<f64>();
        }
        Ok(loss / edges.len() as f64)
    }

    fn score(&self, _graph: &Graph, queries: &[OpenQuery], scores: &mut [f32]) {
        let entities = &self.weights.entities;
        let count = entities.rows();
        let width = entities.width;
        let margin = self.settings.margin as f32;
        let mut points = vec![0.0; queries.len() * width];
        for (point, query) in points.chunks_exact_mut(width).zip(queries) {
            add_product(point, entities.row(query.anchor), &self.turn(query.step.relation()), query.step.is_backward());
        }
        vectorised(
            #[inline(always)]
            || {
                // A block of entities meets all the queries while it is in the cache.
                for (block, vectors) in entities.values.chunks(BLOCK * width).enumerate() {
                    let columns = Columns::new(vectors, width);
                    for (point, row) in points.chunks_exact(width).zip(scores.chunks_exact_mut(count)) {
                        let row = &mut row[block * BLOCK..][..vectors.len() / width];
                        columns.distances(point, row);
                        for score in row {
                            *score = margin - *score;
                        }
                    }
                }
            },
        );
    }

    fn vector(&self, entity: u32) -> &[f32] {
        self.weights.entities.row(entity)
    }

    fn arrays(&mut self) -> Vec<(&'static str, &mut [f32])> {
        self.weights.arrays()
    }
}

/// How many vectors are measured against a point at once.
const BLOCK: usize = 2 * LANES;

/// Complex vectors stored coordinate by coordinate, so that each lane of a register sums one distance.
struct Columns {
    /// For each block of vectors and each coordinate, the real and the imaginary parts.
    blocks: Vec<[[f32; BLOCK]; 2]>,
}

impl Columns {
    #[inline(always)]
    fn new(vectors: &[f32], width: usize) -> Self {
        let half = width / 2;
        let mut blocks = vec![[[0.0; BLOCK]; 2]; (vectors.len() / width).div_ceil(BLOCK) * half];
        for (index, vector) in vectors.chunks_exact(width).enumerate() {
            let (re, im) = parts(vector);
            for ((column, &re), &im) in blocks[index / BLOCK * half..].iter_mut().zip(re).zip(im) {
                (column[0][index % BLOCK], column[1][index % BLOCK]) = (re, im);
            }
        }
        Self { blocks }
    }

    /// Writes the distance from `point` to each vector.
    #[inline(always)]
    fn distances(&self, point: &[f32], distances: &mut [f32]) {
        let (point_re, point_im) = parts(point);
        for (block, distances) in self.blocks.chunks_exact(point_re.len()).zip(distances.chunks_mut(BLOCK)) {
            let mut sums = [0.0; BLOCK];
            for (([re, im], point_re), point_im) in block.iter().zip(point_re).zip(point_im) {
                for lane in 0..BLOCK {
                    let re = re[lane] - point_re;
                    let im = im[lane] - point_im;
                    sums[lane] += (re * re + im * im).sqrt();
                }
            }
            distances.copy_from_slice(&sums[..distances.len()]);
        }
    }
}

#[inline(always)]
fn distance(a: &[f32], b: &[f32]) -> f32 {
    let (a_re, a_im) = parts(a);
    let (b_re, b_im) = parts(&b[..a.len()]);
    sum_over([a_re, a_im, b_re, b_im], |[a_re, a_im, b_re, b_im]| {
        ((a_re - b_re) * (a_re - b_re) + (a_im - b_im) * (a_im - b_im)).sqrt()
    })
}

/// Adds `weight` times the gradient of `distance(a, b)` to the gradients of `a` and `b`.
#[inline(always)]
fn pull(weight: f32, a: &[f32], b: &[f32], a_gradient: &mut [f32], b_gradient: &mut [f32]) {
    let half = a.len() / 2;
    for start in (0..half - half % LANES).step_by(LANES) {
        pull_at::<LANES>(start, weight, [a, b], [a_gradient, b_gradient]);
    }
    for start in half - half % LANES..half {
        pull_at::<1>(start, weight, [a, b], [a_gradient, b_gradient]);
    }
}

/// [`pull`] for `N` coordinates. It works on copies, which the compiler can keep in vector registers.
#[inline(always)]
fn pull_at<const N: usize>(start: usize, weight: f32, [a, b]: [&[f32]; 2], [a_gradient, b_gradient]: [&mut [f32]; 2]) {
    #[inline(always)]
    fn read<const N: usize>(values: &[f32], at: usize) -> [f32; N] {
        *values[at..].first_chunk().expect("the vectors have equal lengths")
    }
    let imaginary = start + a.len() / 2;
    let mut re = read::<N>(a, start);
    let mut im = read::<N>(a, imaginary);
    let b_re = read::<N>(b, start);
    let b_im = read::<N>(b, imaginary);
    for i in 0..N {
        (re[i], im[i]) = (re[i] - b_re[i], im[i] - b_im[i]);
        let scale = weight / (re[i] * re[i] + im[i] * im[i] + 1e-12).sqrt();
        (re[i], im[i]) = (scale * re[i], scale * im[i]);
    }
    #[inline(always)]
    fn add<const N: usize>(values: &mut [f32], at: usize, sign: f32, change: [f32; N]) {
        let mut sums = read::<N>(values, at);
        for i in 0..N {
            sums[i] += sign * change[i];
        }
        values[at..at + N].copy_from_slice(&sums);
    }
    add(a_gradient, start, 1.0, re);
    add(a_gradient, imaginary, 1.0, im);
    add(b_gradient, start, -1.0, re);
    add(b_gradient, imaginary, -1.0, im);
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
