//! Each method against its formula on whole dense matrices, or against brute force.

use prooflog_tensor::datalog::Matrix;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use prooflog_induction::abduction::{self, *};

fn transitive_closure(relation: &Matrix) -> Matrix {
    abduction::transitive_closure(relation, 64).unwrap()
}

fn smallest_base(relation: &Matrix) -> Matrix {
    abduction::smallest_base(relation, 64).unwrap()
}

fn random(rng: &mut Xoshiro256PlusPlus, rows: u32, columns: u32, density: f64) -> Matrix {
    (0..rows)
        .flat_map(|row| (0..columns).map(move |column| (row, column)))
        .filter(|_| rng.random_bool(density))
        .collect()
}

const SIDE: usize = 30;
type Dense = [[f64; SIDE]; SIDE];

fn table(entry: impl Fn(usize, usize) -> f64) -> Dense {
    std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)))
}

fn dense(matrix: &Matrix) -> Dense {
    table(|row, column| f64::from(matrix.row(row as u32).contains(column as u32)))
}

fn times(left: &Dense, right: &Dense) -> Dense {
    table(|row, column| (0..SIDE).map(|at| left[row][at] * right[at][column]).sum())
}

/// The inverse of `shift * I + matrix`, by Gauss-Jordan elimination. No pivot of these tests' systems is zero.
fn shifted_inverse(matrix: &Dense, shift: f64) -> Dense {
    let mut left = table(|row, column| matrix[row][column] + shift * f64::from(row == column));
    let mut right = table(|row, column| f64::from(row == column));
    for pivot in 0..SIDE {
        let eliminate = |side: &Dense| {
            table(|row, column| {
                let scaled = side[pivot][column] / left[pivot][pivot];
                if row == pivot { scaled } else { side[row][column] - left[row][pivot] * scaled }
            })
        };
        (left, right) = (eliminate(&left), eliminate(&right));
    }
    right
}

fn above(matrix: &Dense, threshold: f64) -> Matrix {
    let cells = (0..SIDE as u32).flat_map(|row| (0..SIDE as u32).map(move |column| (row, column)));
    cells.filter(|&(row, column)| matrix[row as usize][column as usize] > threshold + 1e-7).collect()
}

fn closure_by_squaring(relation: &Matrix) -> Matrix {
    (0..6).fold(relation.clone(), |paths, _| paths.union(&paths.product(&paths)))
}

#[test]
fn the_link_is_the_dense_formula_cut_at_the_best_threshold() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    // Tall, wide and scattered: the primal form, the dual form and many components.
    for (rows, columns, density) in [(30, 12, 0.2), (12, 30, 0.2), (30, 30, 0.04)].repeat(10) {
        let known = random(&mut rng, rows, columns, density);
        let observed = known.product(&random(&mut rng, 30, 30, 0.1)).union(&random(&mut rng, 30, 30, 0.02));
        let (r1, r1_t, r3) = (dense(&known), dense(&known.transposed()), dense(&observed));
        let solution = times(&shifted_inverse(&times(&r1_t, &r1), 0.7), &times(&r1_t, &r3));

        let link =
            Ridge::new(&known, &Settings { lambda: 0.7, ..Settings::default() }).unwrap().abduce(&observed).unwrap();
        assert_eq!(link.agreement, Agreement::between(&known.product(&link.relation), &observed));
        assert_eq!(link.relation, above(&solution, link.threshold));
        let (low, high) = solution.as_flattened().iter().fold((0.0, 0.0), |(low, high), x| (x.min(low), x.max(high)));
        for level in 0..50 {
            let other = above(&solution, low + (high - low) * f64::from(level) / 50.0);
            assert!(Agreement::between(&known.product(&other), &observed).f_measure() <= link.agreement.f_measure());
        }
    }
}

#[test]
fn a_planted_link_wider_than_one_panel_is_recovered() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    let (known, planted) = (random(&mut rng, 400, 60, 0.05), random(&mut rng, 60, 1500, 0.02));
    let link = Ridge::new(&known, &Settings::default()).unwrap().abduce(&known.product(&planted)).unwrap();
    assert_eq!(link.relation, planted);
}

#[test]
fn the_linear_base_is_the_dense_formula() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    for density in [0.0, 0.01, 0.03, 0.05, 0.1].repeat(6) {
        let closure = closure_by_squaring(&random(&mut rng, 30, 30, density));
        let r2 = dense(&closure);
        let solution = times(&r2, &shifted_inverse(&r2, 1.0));
        assert_eq!(linear_base(&closure, 1e-4, 1).unwrap(), above(&solution, 1e-4));
    }
}

#[test]
fn no_relation_on_three_nodes_beats_the_smallest_base() {
    let graph = |bits: u32| (0..9).filter(|bit| bits >> bit & 1 == 1).map(|bit| (bit / 3, bit % 3)).collect::<Matrix>();
    let all: Vec<_> = (0..512).map(graph).map(|edges| (closure_by_squaring(&edges), edges)).collect();
    for (closure, edges) in &all {
        let fewest = all.iter().filter(|(other, _)| other == closure).map(|(_, edges)| edges.len()).min();
        assert_eq!(Some(smallest_base(edges).len()), fewest);
    }
}

#[test]
fn the_smallest_base_generates_the_closure_and_has_no_spare_edge() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(4);
    for density in [0.02, 0.04, 0.06, 0.1].repeat(8) {
        let edges = random(&mut rng, 25, 25, density);
        let closure = closure_by_squaring(&edges);
        assert_eq!(transitive_closure(&edges), closure);
        let base = smallest_base(&closure);
        assert_eq!(closure_by_squaring(&base), closure);
        assert_eq!(smallest_base(&edges).len(), base.len());
        for spare in base.pairs() {
            assert_ne!(transitive_closure(&base.pairs().filter(|&edge| edge != spare).collect()), closure);
        }
    }
}

#[test]
fn a_long_cycle_needs_no_deep_stack() {
    let cycle: Matrix = (0..200_000).map(|node| (node, (node + 1) % 200_000)).collect();
    assert_eq!(smallest_base(&cycle), cycle);
}

#[test]
fn discovery_names_a_link_that_is_stored_backwards() {
    let lives_in: Matrix = (0..40).map(|person| (person, 100 + person % 8)).collect();
    let contains: Matrix = (100..108).map(|city| (200 + city % 3, city)).collect();
    let citizen_of = lives_in.product(&contains.transposed());
    let search = Search { heads: vec![0, 1, 2], firsts: vec![0, 1, 2], inverses: false, min_f_measure: 0.9 };
    let found = discover(&[lives_in, contains, citizen_of], &search, &Settings::default(), || ()).unwrap();
    let [Discovery { head: 2, first: 0, nearest: Some(nearest), .. }] = found.as_slice() else { panic!("{found:?}") };
    assert_eq!((nearest.relation, nearest.is_inverse, nearest.cosine, nearest.agreement.error()), (1, true, 1.0, 0));
}

#[test]
fn a_component_too_large_is_refused_before_it_is_allocated() {
    let chain: Matrix = (0..100_000).flat_map(|node| [(node, node), (node, node + 1)]).collect();
    assert!(matches!(Ridge::new(&chain, &Settings::default()), Err(Error::Memory { side: 100_000, .. })));
    assert!(matches!(abduction::transitive_closure(&chain, 8), Err(Error::Closure(8))));
}
