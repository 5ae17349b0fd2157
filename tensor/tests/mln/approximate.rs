use prooflog_tensor::mln::{Budget, Gibbs, LeastSquares, Loopy, MeanField, Shape};

use crate::oracle::{Case, number};
use crate::{assert_near, model, rng};

#[test]
fn gibbs_estimates_are_near_the_truth_with_categoricals_moved_as_blocks() {
    let mut base = model(
        "categorical([sun, cloud, rain]). 1.2 :: imp(rain, wet). 0.7 :: sun. -0.4 :: xor(wet, cloud).
         evidence(wet, 0.8). table([wet, slip], [0.9, 0.1, 0.3, 0.7]). imp(slip, not(sun)).",
    );
    let formulas = base.formula_list("[sun, cloud, rain, wet, slip, and(wet, not(slip))]").unwrap();
    let truth = base.exact(Budget::default()).marginals(&formulas).unwrap();
    let estimates = Gibbs { sweeps: 4000, ..Gibbs::default() }.marginals(&base, &formulas, &mut rng(1)).unwrap();
    for (estimate, truth) in estimates.iter().zip(truth) {
        assert!(estimate.standard_error < 0.01);
        assert_near(estimate.mean, truth, 0.015);
    }
}

#[test]
fn trapped_chains_show_in_the_standard_error() {
    let base = model("eq(a, b). eq(b, c).");
    let estimates = Gibbs::default().marginals(&base, base.atoms(), &mut rng(0)).unwrap();
    assert!(estimates[0].standard_error > 0.1);
}

#[test]
fn chains_stay_among_the_models_and_weigh_worlds_rightly() {
    for seed in 0..200 {
        let case = Case::any(5, 2.0, &mut rng(seed));
        let (base, gibbs) = (model(&case.text), Gibbs { burn_in: 2, ..Gibbs::default() });
        let Ok(samples) = gibbs.samples(&base, rng(seed)) else {
            assert!(!case.is_consistent());
            continue;
        };
        for world in samples.take(20) {
            assert_near(base.log_weight(&world), case.log_weights[number(&world)], 1e-9);
        }
    }
}

#[test]
fn annealing_finds_the_best_world_of_small_soft_models() {
    for seed in 0..20 {
        let case = Case::soft(8, 12, 2.0, &mut rng(seed));
        let gibbs = Gibbs { sweeps: 200, ..Gibbs::default() };
        let map = gibbs.anneal(&model(&case.text), &gibbs.default_schedule(), &mut rng(seed)).unwrap();
        assert_near(case.log_weights[number(&map.values)], case.best(), 1e-9);
    }
}

#[test]
fn the_mean_field_bound_never_falls_and_stays_below_the_log_partition() {
    for seed in 0..30 {
        let case = Case::soft(5, 6, 2.0, &mut rng(seed));
        let base = model(&case.text);
        let atoms = base.atoms();
        for hyperedges in [vec![], vec![atoms[..2].to_vec(), atoms[1..3].to_vec(), atoms[3..].to_vec()]] {
            let mut last = f64::NEG_INFINITY;
            for max_sweeps in 0..4 {
                let settings = MeanField { hyperedges: hyperedges.clone(), max_sweeps, ..MeanField::default() };
                let bound = settings.marginals(&base, &[]).unwrap().log_partition_bound.unwrap();
                assert!(last <= bound + 1e-9 && bound <= case.log_mass(|_| true) + 1e-9, "seed {seed}");
                last = bound;
            }
        }
    }
}

const CHAIN: &str = "1.5 :: imp(a, b). -2 :: xor(b, c). 0.5 :: or(c, d). 0.3 :: a. 1 :: and(d, e). evidence(e).";

#[test]
fn structured_mean_field_is_exact_on_the_models_own_hypergraph() {
    let mut base = model(CHAIN);
    let hyperedges = ["[a, b]", "[b, c]", "[c, d]"].map(|edge| base.formula_list(edge).unwrap()).to_vec();
    let formulas = base.formula_list("[a, b, c, d, e, eq(a, d)]").unwrap();
    let result = MeanField { hyperedges, ..MeanField::default() }.marginals(&base, &formulas).unwrap();
    let exact = base.exact(Budget::default());
    assert_near(result.log_partition_bound.unwrap(), exact.log_partition().unwrap(), 1e-9);
    result.probabilities.iter().zip(exact.marginals(&formulas).unwrap()).for_each(|(&q, p)| assert_near(q, p, 1e-7));
    let naive = MeanField::default().marginals(&base, &formulas).unwrap();
    assert!(naive.converged && naive.log_partition_bound.unwrap() < result.log_partition_bound.unwrap() - 0.01);
}

#[test]
fn mean_field_refuses_open_hard_formulas() {
    let base = model("or(a, b).");
    assert!(MeanField::default().marginals(&base, base.atoms()).unwrap_err().to_string().contains("Gibbs"));
}

#[test]
fn loopy_propagation_is_exact_on_a_tree_and_near_on_a_weak_loop() {
    for (extra, tolerance) in
        [("categorical([a, f, g]). 800 :: h. 799 :: i. xor(h, i).", 1e-7), ("0.3 :: eq(a, d).", 0.01)]
    {
        let base = model(&format!("{CHAIN} {extra}"));
        let result = Loopy::default().marginals(&base, base.atoms()).unwrap();
        assert!(result.converged);
        let truth = base.exact(Budget::default()).marginals(base.atoms()).unwrap();
        result.probabilities.iter().zip(truth).for_each(|(&q, p)| assert_near(q, p, tolerance));
    }
}

#[test]
fn least_squares_of_enough_rank_matches_the_energy_and_finds_its_maximum() {
    let base = model(&format!("{CHAIN} not(and(a, b))."));
    let best = base.exact(Budget::default()).map(base.atoms()).unwrap();
    let settings = |shape, rank, terms| LeastSquares { shape, rank, terms, sweeps: 12, budget: Budget::default() };
    let run = |settings: LeastSquares| settings.map(&base, &mut rng(0)).unwrap();
    for (map, error) in [run(settings(Shape::TensorTrain, 4, None)), run(settings(Shape::Cp, 10, Some(2)))] {
        assert_near(map.log_weight, best.log_weight, 1e-9);
        assert!(error < 0.01, "{error}");
    }
    assert!(run(settings(Shape::Cp, 1, None)).1 > 0.3);
}
