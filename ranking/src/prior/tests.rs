//! The priors against their formulas, written out in `f64`.

use prooflog_induction::mining::Edge;
use prooflog_kernels::{RowMajor, exp_negative};
use rand::SeedableRng;

use super::complex::ComplEx;
use super::embeddings::{Embeddings, Gradient, Group};
use super::grouped::{Candidates, GroupedComplEx, Row};
use super::rotate::RotatE;
use super::*;

const SHAPE: Shape = Shape { entities: 40, relations: 3 };

/// One full vector of lanes and a remainder.
const DIMENSION: usize = 19;

fn rng() -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(1)
}

fn settings(model: PriorModel) -> PriorSettings {
    PriorSettings { model, dimension: DIMENSION, initial_scale: 0.3, adversarial: 0.0, ..PriorSettings::default() }
}

fn ring() -> Graph {
    Graph::new(40, 3, (0..40).flat_map(|i| [(i, 0, (i + 1) % 40), (i, 1, (i + 2) % 40), (i, 2, (i + 20) % 40)]))
}

fn coordinate(row: &[f32], i: usize) -> (f64, f64) {
    (row[i].into(), row[DIMENSION + i].into())
}

fn rotate_score(weights: &Embeddings, edge: Edge) -> f64 {
    let (head, relation, tail) = edge.triple();
    let gap = |i| {
        let (a, b) = coordinate(weights.entities.row(head), i);
        let (c, d) = coordinate(weights.entities.row(tail), i);
        let angle = b.atan2(a) + f64::from(weights.relations.row(relation)[i]);
        (a.hypot(b) * angle.cos() - c).hypot(a.hypot(b) * angle.sin() - d)
    };
    6.0 - (0..DIMENSION).map(gap).sum::<f64>()
}

fn complex_rows(weights: &Embeddings, edge: Edge) -> [&[f32]; 3] {
    [weights.entities.row(edge.from), weights.relations.row(edge.step.index() as u32), weights.entities.row(edge.to)]
}

fn complex_score(weights: &Embeddings, edge: Edge) -> f64 {
    let term = |i| {
        let [(a, b), (c, d), (e, f)] = complex_rows(weights, edge).map(|row| coordinate(row, i));
        a * c * e + b * c * f + a * d * f - b * d * e
    };
    (0..DIMENSION).map(term).sum()
}

fn assert_scores(prior: &dyn Prior, formula: impl Fn(Edge) -> f64) {
    let graph = ring();
    let queries: Vec<_> = graph.steps().map(|step| OpenQuery { anchor: 5 * step.index() as u32, step }).collect();
    let mut scores = vec![0.0; queries.len() * SHAPE.entities];
    prior.score(&graph, &queries, &mut scores);
    for (query, row) in queries.iter().zip(scores.chunks(SHAPE.entities)) {
        for (answer, &score) in (0..).zip(row) {
            assert!((f64::from(score) - formula(query.answered(answer))).abs() < 1e-4);
        }
    }
}

#[test]
fn scores_follow_the_formulas() {
    let rotate = RotatE::new(SHAPE, &settings(PriorModel::Rotate), &mut rng());
    assert_scores(&rotate, |edge| rotate_score(&rotate.weights, edge));
    let complex = ComplEx::new(SHAPE, &settings(PriorModel::Complex), &mut rng());
    assert_scores(&complex, |edge| complex_score(&complex.weights, edge));
}

/// Compares the loss with `formula`, and the derivative of every weight with a central difference of it.
fn assert_gradient(weights: &Embeddings, gradient: &Gradient, formula: impl Fn(&Embeddings) -> f64) {
    assert!((gradient.loss - formula(weights)).abs() < 1e-3);
    for (array, sparse, width) in
        [(0, &gradient.entities, weights.entities.width), (2, &gradient.relations, weights.relations.width)]
    {
        let mut dense = vec![0.0; weights.clone().arrays()[array].1.len()];
        for (&row, gradients) in sparse.rows.iter().zip(sparse.values.chunks(width)) {
            dense[row as usize * width..]
                .iter_mut()
                .zip(gradients)
                .for_each(|(sum, derivative)| *sum += f64::from(*derivative));
        }
        assert!(dense.iter().any(|derivative| derivative.abs() > 0.02));
        for (index, derivative) in dense.into_iter().enumerate() {
            let moved = |by| {
                let mut weights = weights.clone();
                weights.arrays()[array].1[index] += by;
                formula(&weights)
            };
            assert!((derivative - (moved(1e-3) - moved(-1e-3)) / 2e-3).abs() < 2e-3);
        }
    }
}

#[test]
fn gradients_are_those_of_the_stated_losses() {
    let edges = [Edge::forward(0, 0, 1), Edge::forward(2, 1, 0).reversed(), Edge::forward(3, 0, 4).reversed()];
    let group = Group { edges: &edges, negatives: vec![5, 6, 0, 6] };
    let corruptions = |edge: Edge| group.negatives.iter().map(move |&entity| edge.query().answered(entity));

    let rotate = RotatE::new(SHAPE, &settings(PriorModel::Rotate), &mut rng());
    assert_gradient(&rotate.weights, &rotate.gradient(&group), |weights| {
        let loss = |edge, sign: f64| (sign * rotate_score(weights, edge)).exp().ln_1p();
        edges.iter().map(|&edge| loss(edge, -1.0) + corruptions(edge).map(|c| loss(c, 1.0) / 4.0).sum::<f64>()).sum()
    });

    let complex = ComplEx::new(SHAPE, &settings(PriorModel::Complex), &mut rng());
    assert_gradient(&complex.weights, &complex.gradient(&group, 0.5f32.ln()), |weights| {
        let loss = |&edge: &Edge| {
            let score = complex_score(weights, edge);
            let others: f64 = corruptions(edge).map(|c| complex_score(weights, c).exp() / 0.5).sum();
            let coordinates = complex_rows(weights, edge).map(|row| (0..DIMENSION).map(move |i| coordinate(row, i)));
            let cubes: f64 = coordinates.into_iter().flatten().map(|(re, im)| re.hypot(im).powi(3)).sum();
            (score.exp() + others).ln() - score + 0.05 * cubes
        };
        edges.iter().map(loss).sum()
    });
}

#[test]
fn an_update_changes_only_the_rows_used() {
    let mut rotate = RotatE::new(SHAPE, &settings(PriorModel::Rotate), &mut rng());
    let before = rotate.weights.clone();
    let gradient = rotate.gradient(&Group { edges: &[Edge::forward(7, 1, 9)], negatives: vec![30] });
    rotate.weights.descend(&[gradient], 0.1);
    let changed = (0..40).filter(|&row| rotate.weights.entities.row(row) != before.entities.row(row));
    assert_eq!(changed.collect::<Vec<_>>(), [7, 9, 30]);
}

#[test]
fn both_priors_learn_a_ring() {
    let graph = ring();
    for model in [PriorModel::Rotate, PriorModel::Complex] {
        let settings =
            PriorSettings { negatives: 32, batch: 60, adversarial: 1.0, learning_rate: 0.15, ..settings(model) };
        let mut rng = rng();
        let mut prior = settings.build(&Default::default(), SHAPE, &mut rng).unwrap().unwrap();
        (0..100).for_each(|epoch| _ = prior.train(&graph, Part::whole(epoch), &mut rng, &false.into()).unwrap());
        let first = graph.steps().flat_map(|step| graph.edges(step)).filter(|edge| {
            let mut scores = [0.0; 40];
            prior.score(&graph, &[edge.query()], &mut scores);
            scores.iter().filter(|&&score| score >= scores[edge.to as usize]).count() == 1
        });
        assert!(first.count() >= 228, "{model:?} ranks under 95% of its 240 training answers first");
    }
}

#[test]
fn the_vector_exponential_is_accurate() {
    for x in (0..6000).map(|i| -0.01 * i as f32) {
        assert!((exp_negative(x) / x.exp() - 1.0).abs() < 1e-5, "{x}");
    }
}

#[test]
fn the_grouped_gradient_is_that_of_the_full_softmaxes() {
    let grouping = ComplexSettings { answers_per_row: 2, relation_weight: 0.5, ..ComplexSettings::default() };
    let mut model = GroupedComplEx::new(SHAPE, &settings(PriorModel::Complex), &grouping, &mut rng());
    let rows = [
        Row { query: OpenQuery { anchor: 0, step: Step::forward(0) }, answers: &[7, 1] },
        Row { query: OpenQuery { anchor: 7, step: Step::backward(2) }, answers: &[0] },
    ];
    let loss = model.differentiate(&rows, &Candidates::draw(&rows, SHAPE.entities, 1000, &mut rng()));
    let sparse = |weights: &grouped::Weights| {
        let rows = (0..weights.table.rows() as u32).collect();
        embeddings::RowGradient { rows, values: weights.gradient.clone() }
    };
    let gradient = Gradient { loss, entities: sparse(&model.entities), relations: sparse(&model.steps) };
    let weights = Embeddings { entities: model.entities.table.clone(), relations: model.steps.table.clone() };
    assert_gradient(&weights, &gradient, |weights| {
        let surprise = |edge: Edge, rivals: Vec<Edge>| {
            rivals.into_iter().map(|rival| complex_score(weights, rival).exp()).sum::<f64>().ln()
                - complex_score(weights, edge)
        };
        let loss = |Row { query, answers }: &Row, answer: u32| {
            let edge = query.answered(answer);
            let first = query.answered(answers[0]);
            let coordinates = complex_rows(weights, edge).map(|row| (0..DIMENSION).map(move |i| coordinate(row, i)));
            let cubes: f64 = coordinates.into_iter().flatten().map(|(re, im)| re.hypot(im).powi(3)).sum();
            let of_step = surprise(first, (0..6).map(|step| Edge { step: Step::from_index(step), ..first }).collect());
            surprise(edge, (0..40).map(|other| query.answered(other)).collect()) + 0.5 * of_step + 0.05 * cubes
        };
        rows.iter().flat_map(|row| row.answers.iter().map(|&answer| loss(row, answer))).sum()
    });
}

#[test]
fn an_epoch_in_parts_ends_as_a_whole_one() {
    use PriorModel::{Complex, Matrices, Rotate};
    for (model, answers_per_row) in [(Rotate, 0), (Complex, 0), (Complex, 4), (Matrices, 0)] {
        let settings = PriorSettings { negatives: 8, batch: 30, ..settings(model) };
        let complex = ComplexSettings { answers_per_row, candidates: 8, ..ComplexSettings::default() };
        let [whole, in_parts] = [1, 3].map(|count| {
            let mut prior = settings.build(&complex, SHAPE, &mut rng()).unwrap().unwrap();
            for index in 0..count {
                prior.train(&ring(), Part { epoch: 0, index, count }, &mut rng(), &false.into()).unwrap();
            }
            prior.arrays()[0].1.to_vec()
        });
        assert!(whole == in_parts, "{model:?}");
    }
}
