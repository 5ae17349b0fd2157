//! The fast paths against the formulas written out in full.

use prooflog_experiment::generator;
use prooflog_induction::mining::{Graph, OpenQuery, Step};
use prooflog_kernels::{RowMajor, dot};
use rand::RngExt;

use super::MatrixPrior;
use super::batches::{Candidates, Group, shuffled_groups};
use super::unit_rows::{UnitRows, normalise};
use super::whitening::whiten;
use crate::PriorSettings;
use crate::prior::{Prior, Shape};

const ENTITIES: usize = 12;
const WIDTH: usize = 5;

/// Relation 0 has fewer heads than tails, and relation 1 the other way round.
fn graph() -> Graph {
    let rng = &mut generator(0, "graph", 0);
    let pairs: Vec<(u32, u32)> = (0..20).map(|_| (rng.random_range(0..4), rng.random_range(0..12))).collect();
    Graph::new(ENTITIES, 2, pairs.iter().flat_map(|&(few, many)| [(few, 0, many), (many, 1, few + 5)]))
}

fn model(learned: bool) -> MatrixPrior {
    let settings = PriorSettings { dimension: WIDTH, temperature: 0.5, ..PriorSettings::default() };
    let new = if learned { MatrixPrior::learned } else { MatrixPrior::superposed };
    new(Shape { entities: ENTITIES, relations: 2 }, &settings, &mut generator(0, "model", 0))
}

fn table(model: &mut MatrixPrior, of_matrices: bool) -> &mut UnitRows {
    model.matrices.as_mut().filter(|_| of_matrices).unwrap_or(&mut model.entities)
}

#[test]
fn a_superposed_chain_is_the_product_of_sums_of_outer_products() {
    let graph = graph();
    let model = model(false);
    let steps = [Step::forward(0), Step::forward(1), Step::backward(1), Step::backward(0)];
    let mut point = model.entities.row(2).to_vec();
    for (done, &step) in steps.iter().enumerate() {
        let term = |from, to, column: usize| dot(&point, model.entities.row(from)) * model.entities.row(to)[column];
        point = (0..WIDTH).map(|column| graph.edges(step).map(|edge| term(edge.from, edge.to, column)).sum()).collect();
        normalise(&mut point);
        for (entity, logit) in (0..).zip(model.score_path(&graph, 2, &steps[..=done]).unwrap()) {
            assert!((logit - dot(&point, model.entities.row(entity)) / 0.5).abs() < 1e-4);
        }
    }
}

#[test]
fn the_loss_is_that_of_each_fact_against_the_wrong_answers() {
    let graph = graph();
    let step = Step::forward(0);
    let all = Candidates::draw(&graph, step, ENTITIES, 100, &mut generator(0, "", 0));
    for model in [model(false), model(true)] {
        let mut expected = 0.0;
        for edge in graph.edges(step) {
            let mut scores = [0.0; 2 * ENTITIES];
            model.score(&graph, &[OpenQuery { anchor: 0, step: Step::backward(1) }, edge.query()], &mut scores);
            let odds = |entity: u32| scores[ENTITIES + entity as usize].exp();
            let wrong: f32 = (0..12).filter(|&other| !graph.contains(edge.query().answered(other))).map(odds).sum();
            expected -= f64::from(odds(edge.to) / (odds(edge.to) + wrong)).ln();
        }
        let group = Group { step, anchors: graph.sources(step).to_vec() };
        assert!((model.gradient(&graph, &group, &all).loss - expected).abs() < 1e-3);
    }
}

#[test]
fn gradients_match_finite_differences() {
    let graph = graph();
    for (learned, of_matrices) in [(false, false), (true, false), (true, true)] {
        for group in shuffled_groups(&graph, 100, &mut generator(0, "", 0)) {
            let mut model = model(learned);
            let sample = Candidates::draw(&graph, group.step, ENTITIES, 6, &mut generator(0, "", 0));
            let gradient = model.gradient(&graph, &group, &sample);
            let gradients = if of_matrices { gradient.matrices } else { gradient.entities };
            for (at, derivative) in
                table(&mut model, of_matrices).accumulate(&gradients).to_vec().into_iter().enumerate()
            {
                let [up, down, _] = [2e-3, -4e-3, 2e-3].map(|change| {
                    table(&mut model, of_matrices).values[at] += change;
                    model.gradient(&graph, &group, &sample).loss
                });
                let measured = ((up - down) / 4e-3) as f32;
                assert!(
                    (measured - derivative).abs() < 0.02 * (1.0 + derivative.abs()),
                    "{measured} against {derivative}"
                );
            }
        }
    }
}

#[test]
fn a_sample_stands_for_each_entity_once_on_average() {
    let graph = graph();
    let mut totals = [0.0; ENTITIES];
    for number in 0..4000 {
        let sample = Candidates::draw(&graph, Step::forward(1), ENTITIES, 5, &mut generator(0, "", number));
        sample.entities.iter().zip(&sample.log_weights).for_each(|(&at, weight)| totals[at as usize] += weight.exp());
    }
    assert!(totals.iter().all(|total| (total / 4000.0 - 1.0).abs() < 0.1), "{totals:?}");
}

#[test]
fn whitening_evens_out_the_directions() {
    // The two directions have variances 9 and 1, or 1.8 and 0.2 of their mean.
    let mut whitened = [0.0; 4];
    whiten(&[3.0, 3.0, 1.0, -1.0], 2, &mut whitened);
    let long = 3.0 / 1.82f32.sqrt();
    let short = 1.0 / 0.22f32.sqrt();
    assert!(whitened.iter().zip([long, long, short, -short]).all(|(a, b)| (a - b).abs() < 1e-3), "{whitened:?}");
}
