//! The model that both priors share: an answer scores by its cosine with `anchor * R`.

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Result, check_stop};
use prooflog_induction::mining::{Graph, OpenQuery, Step};
use prooflog_kernels::{RowMajor, add_scaled, dot, matrix, multiply, softmax, vectorised};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::batches::{Candidates, Group, shuffled_groups};
use super::superposition::Superposition;
use super::unit_rows::{RowGradients, UnitRows, normalise};
use crate::epochs::Part;
use crate::prior::{Prior, PriorSettings, Shape};

/// The most queries that share one matrix product and one sample.
const GROUP: usize = 512;

pub struct MatrixPrior {
    pub(super) entities: UnitRows,
    /// A learned matrix for each step, or none if they are superposed. Their scale has no effect, so it is fixed.
    pub(super) matrices: Option<UnitRows>,
    settings: PriorSettings,
}

/// The summed loss of a group, and its gradient.
#[derive(Default)]
pub(super) struct Gradient {
    pub loss: f64,
    pub entities: RowGradients,
    pub matrices: RowGradients,
}

impl MatrixPrior {
    pub fn learned(shape: Shape, settings: &PriorSettings, rng: &mut Xoshiro256PlusPlus) -> Self {
        let matrices = UnitRows::random(2 * shape.relations, settings.dimension.pow(2), rng);
        MatrixPrior { matrices: Some(matrices), ..Self::superposed(shape, settings, rng) }
    }

    pub fn superposed(shape: Shape, settings: &PriorSettings, rng: &mut Xoshiro256PlusPlus) -> Self {
        let entities = UnitRows::random(shape.entities, settings.dimension, rng);
        MatrixPrior { entities, matrices: None, settings: settings.clone() }
    }

    /// The step's matrix, with its factors if it is superposed.
    fn operator<'a>(&'a self, graph: &'a Graph, step: Step) -> (Cow<'a, [f32]>, Option<Superposition<'a>>) {
        match &self.matrices {
            Some(matrices) => (matrices.row(step.index() as u32).into(), None),
            None => {
                let factors = Superposition::new(graph, &self.entities, step);
                (factors.matrix().into(), Some(factors))
            }
        }
    }

    /// Takes each of `points` one step on, to a unit vector.
    fn advance(&self, graph: &Graph, points: &[f32], step: Step) -> Vec<f32> {
        let width = self.entities.width;
        let mut next = vec![0.0; points.len()];
        multiply(&mut next, matrix(points, width), matrix(&self.operator(graph, step).0, width));
        next.chunks_exact_mut(width).for_each(|point| _ = normalise(point));
        next
    }

    fn logits(&self, mut points: Vec<f32>, logits: &mut [f32]) {
        let UnitRows { width, ref values, .. } = self.entities;
        points.iter_mut().for_each(|value| *value /= self.settings.temperature as f32);
        multiply(logits, matrix(&points, width), matrix(values, width).transpose());
    }

    /// The loss of a fact is the cross-entropy of its answer among the query's wrong ones, for which `candidates` stand.
    /// The query's other answers are no rivals, as in filtered ranking.
    pub(super) fn gradient(
        &self,
        graph: &Graph,
        &Group { step, ref anchors }: &Group,
        candidates: &Candidates,
    ) -> Gradient {
        let entities = &self.entities;
        let width = self.entities.width;
        let count = candidates.entities.len();
        let sharpness = 1.0 / self.settings.temperature as f32;
        let (operator, factors) = self.operator(graph, step);
        let starts = entities.gather(anchors);
        let rivals = entities.gather(&candidates.entities);
        let mut gradient = Gradient::default();

        let mut points = vec![0.0; starts.len()];
        multiply(&mut points, matrix(&starts, width), matrix(&operator, width));
        let shrinks: Vec<f32> = points.chunks_exact_mut(width).map(normalise).collect();

        // Each row holds cosines at first, and then the gradient of the loss along each.
        let mut cosines = vec![0.0; anchors.len() * count];
        multiply(&mut cosines, matrix(&points, width), matrix(&rivals, width).transpose());
        let mut pulls = vec![0.0; points.len()];
        let first_point = gradient.entities.store(&points);
        vectorised(
            #[inline(always)]
            || {
                for (at, (row, &anchor)) in cosines.chunks_exact_mut(count).zip(anchors).enumerate() {
                    let point = &points[at * width..][..width];
                    let answers = graph.neighbours(anchor, step);
                    for (logit, weight) in row.iter_mut().zip(&candidates.log_weights) {
                        *logit = sharpness * *logit + weight;
                    }
                    for position in answers.iter().filter_map(|answer| candidates.entities.binary_search(answer).ok()) {
                        row[position] = -1e9;
                    }
                    let wrong = softmax(row);
                    let mut push = 0.0;
                    for &answer in answers {
                        let deficit = wrong - sharpness * dot(point, entities.row(answer));
                        gradient.loss += f64::from(deficit.max(0.0) + (-deficit.abs()).exp().ln_1p());
                        let pull = sharpness / (1.0 + (-deficit).exp());
                        add_scaled(&mut pulls[at * width..][..width], -pull, entities.row(answer));
                        gradient.entities.add(answer, first_point + at * width, -pull);
                        push += pull;
                    }
                    row.iter_mut().for_each(|share| *share *= push);
                }
            },
        );
        let mut rival_gradients = vec![0.0; rivals.len()];
        multiply(&mut rival_gradients, matrix(&cosines, count).transpose(), matrix(&points, width));
        gradient.entities.add_each(&candidates.entities, &rival_gradients);

        let mut point_gradients = vec![0.0; points.len()];
        multiply(&mut point_gradients, matrix(&cosines, count), matrix(&rivals, width));
        add_scaled(&mut point_gradients, 1.0, &pulls);
        for ((row, point), shrink) in
            point_gradients.chunks_exact_mut(width).zip(points.chunks_exact(width)).zip(shrinks)
        {
            let along = dot(row, point);
            row.iter_mut().zip(point).for_each(|(row, point)| *row = shrink * (*row - along * point));
        }

        let mut start_gradients = vec![0.0; starts.len()];
        let mut matrix_gradient = vec![0.0; operator.len()];
        multiply(&mut start_gradients, matrix(&point_gradients, width), matrix(&operator, width).transpose());
        gradient.entities.add_each(anchors, &start_gradients);
        multiply(&mut matrix_gradient, matrix(&starts, width).transpose(), matrix(&point_gradients, width));
        match factors {
            Some(factors) => factors.backward(&matrix_gradient, &mut gradient.entities),
            None => gradient.matrices.add_each(&[step.index() as u32], &matrix_gradient),
        }
        gradient
    }
}

impl Prior for MatrixPrior {
    fn train(&mut self, graph: &Graph, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64> {
        let PriorSettings { batch, negatives, epochs, learning_rate, .. } = self.settings;
        let groups = shuffled_groups(graph, GROUP.min(batch), rng);
        let queries: usize = groups.iter().map(|group| group.anchors.len()).sum();
        let batches = groups.chunks(groups.len().div_ceil(queries.div_ceil(batch)));
        let updates = batches.len();
        let mut loss = 0.0;
        for (update, groups) in batches.enumerate().take(part.of(updates).end) {
            check_stop(stop)?;
            let draw = |group: &Group| Candidates::draw(graph, group.step, self.entities.rows(), negatives, rng);
            let samples: Vec<_> = groups.iter().map(draw).collect();
            if update < part.of(updates).start {
                continue;
            }
            let of_group = |(group, candidates)| self.gradient(graph, group, candidates);
            for gradient in groups.par_iter().zip(&samples).map(of_group).collect::<Vec<_>>() {
                loss += gradient.loss;
                self.entities.accumulate(&gradient.entities);
                self.matrices.iter_mut().for_each(|matrices| _ = matrices.accumulate(&gradient.matrices));
            }
            let done = (part.epoch as f64 + update as f64 / updates as f64) / epochs as f64;
            let angle = (learning_rate * (1.0 - done).max(0.0)) as f32;
            self.entities.descend(angle, true);
            self.matrices.iter_mut().for_each(|matrices| matrices.descend(angle, false));
        }
        Ok(loss / graph.steps().map(|step| graph.size(step)).sum::<usize>() as f64)
    }

    fn score(&self, graph: &Graph, queries: &[OpenQuery], scores: &mut [f32]) {
        let width = self.entities.width;
        let mut order: Vec<usize> = (0..queries.len()).collect();
        order.sort_by_key(|&at| queries[at].step);
        let mut points = vec![0.0; queries.len() * width];
        for group in order.chunk_by(|&a, &b| queries[a].step == queries[b].step) {
            let anchors: Vec<_> = group.iter().map(|&at| queries[at].anchor).collect();
            let ends = self.advance(graph, &self.entities.gather(&anchors), queries[group[0]].step);
            group
                .iter()
                .zip(ends.chunks_exact(width))
                .for_each(|(at, end)| points[at * width..][..width].copy_from_slice(end));
        }
        self.logits(points, scores);
    }

    fn score_path(&self, graph: &Graph, anchor: u32, steps: &[Step]) -> Option<Vec<f32>> {
        let end =
            steps.iter().fold(self.entities.row(anchor).to_vec(), |point, &step| self.advance(graph, &point, step));
        let mut logits = vec![0.0; self.entities.rows()];
        self.logits(end, &mut logits);
        Some(logits)
    }

    fn vector(&self, entity: u32) -> &[f32] {
        self.entities.row(entity)
    }

    fn arrays(&mut self) -> Vec<(&'static str, &mut [f32])> {
        let names = ["entities", "entities.square", "matrices", "matrices.square"];
        let tables = std::iter::once(&mut self.entities).chain(&mut self.matrices);
        names.into_iter().zip(tables.flat_map(UnitRows::arrays)).collect()
    }
}
