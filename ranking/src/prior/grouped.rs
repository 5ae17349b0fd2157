//! ComplEx-N3, trained by query: several answers share a row of the softmax, and a batch shares its candidates.
//!
//! The candidates are the batch's own answers and a uniform sample that stands for all other entities, so the
//! normaliser is unbiased, and exact on a small graph. A second softmax, over the steps that could join an anchor to its
//! answer, is the relation prediction of Chen et al. (2021). Adagrad keeps a sum for each coordinate.

use std::sync::atomic::AtomicBool;

use prooflog_experiment::{Result, check_stop, require};
use prooflog_induction::mining::{Graph, OpenQuery};
use prooflog_kernels::{
    Adagrad, RowMajor, add_product, add_scaled, dot, log_sum_exp, matrix, multiply, row, row_mut, softmax, vectorised,
};
use rand::seq::{SliceRandom, index};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::complex::penalise;
use super::embeddings::Table;
use super::{OtherScores, Prior, PriorSettings, Shape};
use crate::epochs::Part;

/// How many rows of a matrix product go to one thread.
const BLOCK: usize = 256;
/// Batches shrink on a small graph, so that an epoch has this many.
const FEWEST_UPDATES: usize = 24;

/// The `[complex]` table of a recipe: how a ComplEx prior is trained.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ComplexSettings {
    /// How many answers of a query share a row of the softmax. With 0, each fact is trained alone against
    /// `prior.negatives` corruptions, and the other keys have no effect.
    pub answers_per_row: usize,
    /// How many entities are drawn for a batch, besides its own answers.
    pub candidates: usize,
    /// The weight of predicting a fact's relation from its entities.
    pub relation_weight: f64,
}

impl Default for ComplexSettings {
    fn default() -> Self {
        Self { answers_per_row: 0, candidates: 1024, relation_weight: 0.25 }
    }
}

impl ComplexSettings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> Result<()> {
        require(&[
            (self.candidates > 0, "complex.candidates", "at least 1"),
            ((0.0..=100.0).contains(&self.relation_weight), "complex.relation_weight", "from 0 to 100"),
        ])
    }

    pub(crate) fn is_grouped(&self) -> bool {
        self.answers_per_row > 0
    }

    /// About how many logits an epoch computes.
    pub(super) fn logits(&self, batch: usize, graph: &Graph) -> f64 {
        let shape = Shape::of(graph);
        let answers = (0..shape.entities as u32).flat_map(|entity| graph.neighbourhood(entity));
        let rows: usize = answers.map(|(_, answers)| answers.len().div_ceil(self.answers_per_row)).sum();
        let candidates = self.candidates.saturating_add(batch.min(rows).saturating_mul(2)).min(shape.entities);
        rows as f64 * (candidates + 2 * shape.relations) as f64
    }
}

/// A query with some of its answers.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub query: OpenQuery,
    pub answers: &'a [u32],
}

/// The entities that a batch's softmax is over: its answers in ascending order, then the sample.
pub(super) struct Candidates {
    entities: Vec<u32>,
    answers: usize,
    /// The logarithm of how many entities each of the sample stands for.
    log_weight: f32,
}

impl Candidates {
    pub fn draw(rows: &[Row], all: usize, count: usize, rng: &mut Xoshiro256PlusPlus) -> Self {
        let mut entities: Vec<u32> = rows.iter().flat_map(|row| row.answers).copied().collect();
        entities.sort_unstable();
        entities.dedup();
        let answers = entities.len();
        let others = all - answers;
        let mut positions = index::sample(rng, others, count.min(others)).into_vec();
        positions.sort_unstable();
        let mut passed = 0;
        for &position in &positions {
            while passed < answers && entities[passed] as usize <= position + passed {
                passed += 1;
            }
            entities.push((position + passed) as u32);
        }
        Self { entities, answers, log_weight: (others.max(1) as f32 / positions.len().max(1) as f32).ln() }
    }

    fn position(&self, answer: u32) -> usize {
        self.entities[..self.answers].partition_point(|&other| other < answer)
    }
}

/// A table with a sum of squares for each weight, and the gradient of the current batch.
pub(super) struct Weights {
    pub table: Table,
    squares: Vec<f32>,
    pub gradient: Vec<f32>,
}

impl Weights {
    fn new(rows: usize, settings: &PriorSettings, rng: &mut Xoshiro256PlusPlus) -> Self {
        let table = Table::new(rows, 2 * settings.dimension, settings.initial_scale, rng);
        Self { squares: vec![0.0; table.values.len()], gradient: vec![0.0; table.values.len()], table }
    }

    #[inline(always)]
    fn gradient_of(&mut self, at: u32) -> &mut [f32] {
        row_mut(&mut self.gradient, self.table.width, at)
    }

    #[inline(always)]
    fn penalise(&mut self, at: u32, strength: f32) -> f32 {
        penalise(strength, self.table.row(at), row_mut(&mut self.gradient, self.table.width, at))
    }

    /// Uses up the gradient of these rows. A row that is named again has none left, and stays.
    fn descend(&mut self, rows: impl Iterator<Item = u32>, learning_rate: f32) {
        let adagrad = Adagrad { learning_rate, damping: 1e-12 };
        let width = self.table.width;
        vectorised(
            #[inline(always)]
            || {
                for at in rows {
                    let weights = row_mut(&mut self.table.values, width, at).iter_mut();
                    let state = row_mut(&mut self.squares, width, at).iter_mut();
                    for ((weight, squares), gradient) in weights.zip(state).zip(row_mut(&mut self.gradient, width, at))
                    {
                        adagrad.step(weight, squares, std::mem::take(gradient));
                    }
                }
            },
        );
    }
}

pub struct GroupedComplEx {
    pub(super) entities: Weights,
    pub(super) steps: Weights,
    settings: PriorSettings,
    grouping: ComplexSettings,
    /// Scratch space, which is too large to allocate for each batch.
    logits: Vec<f32>,
}

/// The summed loss of a softmax of `points` against `vectors`, and its gradient for each.
struct SoftmaxGradient {
    loss: f64,
    points: Vec<f32>,
    vectors: Vec<f32>,
}

/// `differentiate` turns the logits of the point at some position into their gradient, and returns its loss.
fn softmax_gradient(
    points: &[f32],
    vectors: &[f32],
    width: usize,
    logits: &mut Vec<f32>,
    differentiate: impl Fn(usize, &mut [f32]) -> f32 + Sync,
) -> SoftmaxGradient {
    let count = vectors.len() / width;
    logits.resize(points.len() / width * count, 0.0);
    let mut gradient =
        SoftmaxGradient { loss: 0.0, points: vec![0.0; points.len()], vectors: vec![0.0; vectors.len()] };

    let blocks = logits.par_chunks_mut(BLOCK * count).zip(gradient.points.par_chunks_mut(BLOCK * width));
    let losses =
        blocks.zip(points.par_chunks(BLOCK * width)).enumerate().map(|(block, ((logits, gradient), points))| {
            multiply(logits, matrix(points, width), matrix(vectors, width).transpose());
            let rows = (block * BLOCK..).zip(logits.chunks_exact_mut(count));
            let loss: f64 = rows.map(|(at, logits)| f64::from(differentiate(at, logits))).sum();
            multiply(gradient, matrix(logits, count), matrix(vectors, width));
            loss
        });
    gradient.loss = losses.collect::<Vec<f64>>().iter().sum();

    gradient.vectors.par_chunks_mut(4 * BLOCK * width).enumerate().for_each(|(block, gradient)| {
        let columns = matrix(logits, count).subcols(block * 4 * BLOCK, gradient.len() / width);
        multiply(gradient, columns.transpose(), matrix(points, width));
    });
    gradient
}

/// Turns logits into the gradient of `weight` times the cross-entropies of `targets`, and returns that loss.
#[inline(always)]
fn cross_entropy(logits: &mut [f32], targets: impl ExactSizeIterator<Item = usize> + Clone, weight: f32) -> f32 {
    let count = targets.len() as f32;
    let wanted: f32 = targets.clone().map(|target| logits[target]).sum();
    let normaliser = softmax(logits);
    logits.iter_mut().for_each(|share| *share *= weight * count);
    targets.for_each(|target| logits[target] -= weight);
    weight * (count * normaliser - wanted)
}

impl GroupedComplEx {
    pub fn new(
        shape: Shape,
        settings: &PriorSettings,
        grouping: &ComplexSettings,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Self {
        let entities = Weights::new(shape.entities, settings, rng);
        let steps = Weights::new(2 * shape.relations, settings, rng);
        Self { entities, steps, settings: settings.clone(), grouping: grouping.clone(), logits: Vec::new() }
    }

    /// `anchor * step` for each query. Its dot product with an entity's row is that entity's logit.
    fn points(&self, queries: impl ExactSizeIterator<Item = OpenQuery>) -> Vec<f32> {
        let width = self.entities.table.width;
        let mut points = vec![0.0; queries.len() * width];
        for (point, OpenQuery { anchor, step }) in points.chunks_exact_mut(width).zip(queries) {
            add_product(point, self.entities.table.row(anchor), self.steps.table.row(step.index() as u32), false);
        }
        points
    }

    /// `answer * conj(anchor)` for each pair. Its dot product with a step's row is the logit of that triple.
    fn pairs(&self, pairs: impl ExactSizeIterator<Item = [u32; 2]>) -> Vec<f32> {
        let table = &self.entities.table;
        let mut products = vec![0.0; pairs.len() * table.width];
        for (product, [anchor, answer]) in products.chunks_exact_mut(table.width).zip(pairs) {
            add_product(product, table.row(answer), table.row(anchor), true);
        }
        products
    }

    /// Adds the gradient of the batch to the tables' own, and returns its loss.
    pub(super) fn differentiate(&mut self, rows: &[Row], candidates: &Candidates) -> f64 {
        let mut loss = self.predict_answers(rows, candidates);
        if self.grouping.relation_weight > 0.0 {
            loss += self.predict_steps(rows);
        }
        let strength = self.settings.regularisation as f32;
        vectorised(
            #[inline(always)]
            || {
                for &Row { query, answers } in rows {
                    let shared = strength * answers.len() as f32;
                    loss += f64::from(self.entities.penalise(query.anchor, shared));
                    loss += f64::from(self.steps.penalise(query.step.index() as u32, shared));
                    for &answer in answers {
                        loss += f64::from(self.entities.penalise(answer, strength));
                    }
                }
            },
        );
        loss
    }

    fn predict_answers(&mut self, rows: &[Row], candidates: &Candidates) -> f64 {
        let width = self.entities.table.width;
        let points = self.points(rows.iter().map(|row| row.query));
        let vectors = self.entities.table.gather(&candidates.entities);
        let gradient = softmax_gradient(&points, &vectors, width, &mut self.logits, |at, logits| {
            vectorised(
                #[inline(always)]
                || {
                    logits[candidates.answers..].iter_mut().for_each(|logit| *logit += candidates.log_weight);
                    cross_entropy(logits, rows[at].answers.iter().map(|&answer| candidates.position(answer)), 1.0)
                },
            )
        });

        let Self { entities, steps, .. } = self;
        vectorised(
            #[inline(always)]
            || {
                for (&entity, of_vector) in candidates.entities.iter().zip(gradient.vectors.chunks_exact(width)) {
                    add_scaled(entities.gradient_of(entity), 1.0, of_vector);
                }
                for (Row { query, .. }, of_point) in rows.iter().zip(gradient.points.chunks_exact(width)) {
                    let step = query.step.index() as u32;
                    add_product(entities.gradient_of(query.anchor), of_point, steps.table.row(step), true);
                    add_product(steps.gradient_of(step), of_point, entities.table.row(query.anchor), true);
                }
            },
        );
        gradient.loss
    }

    /// A row's first answer stands for all of them.
    fn predict_steps(&mut self, rows: &[Row]) -> f64 {
        let width = self.entities.table.width;
        let weight = self.grouping.relation_weight as f32;
        let pairs = self.pairs(rows.iter().map(|row| [row.query.anchor, row.answers[0]]));
        let gradient = softmax_gradient(&pairs, &self.steps.table.values, width, &mut self.logits, |at, logits| {
            let Row { query, answers } = rows[at];
            vectorised(
                #[inline(always)]
                || cross_entropy(logits, std::iter::once(query.step.index()), weight * answers.len() as f32),
            )
        });

        add_scaled(&mut self.steps.gradient, 1.0, &gradient.vectors);
        let Weights { table, gradient: sums, .. } = &mut self.entities;
        for (Row { query, answers }, of_pair) in rows.iter().zip(gradient.points.chunks_exact(width)) {
            add_product(row_mut(sums, width, answers[0]), of_pair, table.row(query.anchor), false);
            add_product(row_mut(sums, width, query.anchor), table.row(answers[0]), of_pair, true);
        }
        gradient.loss
    }
}

impl Prior for GroupedComplEx {
    fn train(&mut self, graph: &Graph, part: Part, rng: &mut Xoshiro256PlusPlus, stop: &AtomicBool) -> Result<f64> {
        let entities = self.entities.table.rows();
        let mut queries = Vec::new();
        for anchor in 0..entities as u32 {
            for (step, answers) in graph.neighbourhood(anchor) {
                let mut answers = answers.to_vec();
                answers.shuffle(rng);
                queries.push((OpenQuery { anchor, step }, answers));
            }
        }
        let per_row = self.grouping.answers_per_row;
        let mut rows = Vec::new();
        for &(query, ref answers) in &queries {
            rows.extend(answers.chunks(per_row).map(|answers| Row { query, answers }));
        }
        rows.shuffle(rng);

        let batches = rows.chunks(self.settings.batch.min(rows.len().div_ceil(FEWEST_UPDATES)));
        let updates = batches.len();
        let mut loss = 0.0;
        for (update, batch) in batches.enumerate().take(part.of(updates).end) {
            check_stop(stop)?;
            let candidates = Candidates::draw(batch, entities, self.grouping.candidates, rng);
            if update < part.of(updates).start {
                continue;
            }
            loss += self.differentiate(batch, &candidates);

            // The rate falls to 0 over the second half of training, which averages out the noise of the samples.
            let done = (part.epoch as f64 + update as f64 / updates as f64) / self.settings.epochs as f64;
            let rate = (self.settings.learning_rate * (2.0 - 2.0 * done).clamp(0.0, 1.0)) as f32;
            let anchors = batch.iter().map(|row| row.query.anchor);
            self.entities.descend(candidates.entities.iter().copied().chain(anchors), rate);
            self.steps.descend(0..self.steps.table.rows() as u32, rate);
        }
        Ok(loss / rows.iter().map(|row| row.answers.len()).sum::<usize>() as f64)
    }

    fn score(&self, _graph: &Graph, queries: &[OpenQuery], scores: &mut [f32]) {
        let Table { width, ref values, .. } = self.entities.table;
        multiply(scores, matrix(&self.points(queries.iter().copied()), width), matrix(values, width).transpose());
    }

    fn vector(&self, entity: u32) -> &[f32] {
        self.entities.table.row(entity)
    }

    fn other_scores(&self, query: OpenQuery, answers: &[u32]) -> Option<Vec<OtherScores>> {
        let steps = &self.steps.table;
        let pairs = self.pairs(answers.iter().map(|&answer| [query.anchor, answer]));
        let mut logits = vec![0.0; answers.len() * steps.rows()];
        multiply(&mut logits, matrix(&pairs, steps.width), matrix(&steps.values, steps.width).transpose());

        let mut from_answer = vec![0.0; steps.width];
        add_product(&mut from_answer, self.vector(query.anchor), steps.row(query.step.reversed().index() as u32), true);
        let scores = (0..).zip(answers).map(|(at, &answer)| {
            let logits = row(&logits, steps.rows(), at);
            let reversed = dot(&from_answer, self.vector(answer));
            OtherScores { reversed, step: logits[query.step.index()] - log_sum_exp(logits) }
        });
        Some(scores.collect())
    }

    fn arrays(&mut self) -> Vec<(&'static str, &mut [f32])> {
        vec![
            ("entities", &mut self.entities.table.values),
            ("entities.adagrad", &mut self.entities.squares),
            ("relations", &mut self.steps.table.values),
            ("relations.adagrad", &mut self.steps.squares),
        ]
    }
}
