use std::sync::Arc;

use prooflog_env::{
    ClauseWeights, Derivations, Error, Estimator, Exact, Example, Inference, Obstacle, Outcome, Policy, Prover,
    Settings, Tabler,
};
use prooflog_logic::{Budget, Program};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{assert_close, load};

const BRACKETS: &str = "0.3 :: s --> s, s.  0.3 :: s --> [o], s, [c].  0.4 :: s --> [o], [c].";

fn pairs(count: usize) -> String {
    format!("s([{}], [])", vec!["o, c"; count].join(", "))
}

fn probability(source: &str, goal: &str, settings: Settings) -> Result<f64, Error> {
    let (program, _) = load(source, goal);
    let query = program.query(goal).unwrap();
    let proved = Prover::new(program, settings, Estimator::Exact).prove(&query, &mut ClauseWeights, 1)?;
    Ok(proved.set.probability)
}

/// The success probability, and for each clause how often a proof uses it on average.
fn sum_and_counts(program: &Program, all: &Derivations) -> (f64, Vec<f64>) {
    let sets = all.sets();
    let scores = ClauseWeights.log_probabilities(program, sets).unwrap();
    let success = all.success(&scores);
    let mut counts = vec![0.0; program.clauses().len()];
    for (action, posterior) in success.posteriors.iter().enumerate() {
        let weight = |id| program.clause(id).weight().unwrap_or(1.0);
        let total: f64 = sets.clauses(action).flatten().map(weight).sum();
        sets.clauses(action).flatten().for_each(|id| counts[id.index()] += posterior * weight(id) / total);
    }
    (success.log_probability.exp(), counts)
}

/// A grammar with arguments, tests and choices among built-ins, a query, and settings.
fn random_case(seed: u64) -> (String, String, Settings) {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut source = String::from("nn(net, [T], V, [0, 1, 2]) :: read(T, V).\n");
    let bodies = [
        "[T], {read(T, N)}",
        "[a], {N = 1}",
        "[_], {N = f(_)}",
        "[_], {member(N, [0, 1])}",
        "[_], A(N)",
        "[_], A(N), [b]",
        "[_], A(N), {N \\== 1}",
        "[_], A(_), B(N)",
        "[_], A(N), B(N)",
        "[_], A(M), {N = g(M)}",
        "[_], A(N), ([] ; [b])",
        "A(N), [_]",
        "A(M), B(N), {M \\== N}",
    ];
    let is_weighted = rng.random_bool(0.7);
    for head in ["p", "p", "p", "q", "q", "q"] {
        let body = bodies.choose(rng).unwrap().replace('A', ["p", "q"].choose(rng).unwrap());
        let body = body.replace('B', ["p", "q"].choose(rng).unwrap());
        let weight = if is_weighted { format!("{} :: ", rng.random_range(0.05..0.33)) } else { String::new() };
        source += &format!("{weight}{head}(N) --> {body}.\n");
    }
    let tokens: Vec<_> = (0..rng.random_range(1..5)).map(|_| *["a", "b"].choose(rng).unwrap()).collect();
    let before = ["", "", "member(_, [1, 2]), "].choose(rng).unwrap();
    let goal = format!("{before}p({}, [{}], [])", ["X", "1", "_"].choose(rng).unwrap(), tokens.join(", "));
    let settings = Settings {
        max_depth: rng.random_range(2..11),
        loop_memory: rng.random(),
        lookahead: rng.random(),
        ..Settings::default()
    };
    (source, goal, settings)
}

#[test]
fn a_chart_that_claims_no_departure_has_the_goal_graphs_sum_gradient_and_proofs() {
    let mut compared = 0;
    let mut bounded = 0;
    let mut departed = 0;
    for seed in 0..1500 {
        let (source, goal, settings) = random_case(seed);
        let (program, example) = load(&source, &goal);
        let mut tabled = Exact::new(program.clone(), settings, Inference::Tables);
        let chart = tabled.derivations(&example).unwrap();
        let graph = Exact::new(program.clone(), settings, Inference::Graph).derivations(&example).unwrap();
        assert_eq!(chart.is_provable(), graph.is_provable(), "seed {seed}");
        if !chart.is_provable() {
            continue;
        }

        let query = program.query(&goal).unwrap();
        let scores = ClauseWeights.log_probabilities(&program, chart.sets()).unwrap();
        let paths = chart.best_paths(&scores, 20);
        let mut derivations = Vec::new();
        for path in &paths {
            let steps = tabled.derivation(&example, &chart, path, &scores, &mut |_| Ok(0)).unwrap();
            let (proof, _) = tabled.proof_with_steps(&example, &query, &steps).unwrap();
            proof.check(&program, &query, Budget::default()).unwrap();
            derivations.push(steps.iter().map(|step| step.ordinal).collect::<Vec<_>>());
        }
        assert!(paths.is_sorted_by(|a, b| a.log_probability >= b.log_probability - 1e-12), "seed {seed}");
        derivations.sort();
        derivations.dedup();
        assert_eq!(derivations.len(), paths.len(), "seed {seed}");

        let (found, counts) = sum_and_counts(&program, &chart);
        if paths.len() < 20 {
            assert_close(paths.iter().map(|path| path.log_probability.exp()).sum(), found);
        }
        let (expected, expected_counts) = sum_and_counts(&program, &graph);
        let Derivations::Chart(inner) = &chart else { panic!("tables were asked for") };
        if inner.departure().is_some() {
            departed += usize::from((found - expected).abs() > 1e-9);
            continue;
        }
        assert!((found / expected - 1.0).abs() < 1e-9, "seed {seed}: {found}, {expected}\n{source}{goal} {settings:?}");
        counts.into_iter().zip(expected_counts).for_each(|(found, expected)| assert_close(found, expected));
        compared += 1;
        bounded += usize::from(chart.cutoffs().max_depth);
    }
    assert!(compared > 300 && bounded > 10 && departed > 10, "{compared}, {bounded}, {departed}");
}

#[test]
fn left_recursion_has_the_probability_of_its_one_parse() {
    let source = "0.4 :: e(A, C) :- e(A, [p | B]), tok(B, C).  0.6 :: e(A, B) :- tok(A, B).  tok([n | R], R).";
    let settings = Settings::for_networks();
    assert_close(probability(source, "e([n, p, n, p, n], [])", settings).unwrap(), 0.4 * 0.4 * 0.6);
    assert_eq!(probability(source, "e([n, p, p, n], [])", settings).unwrap(), 0.0);
}

#[test]
fn fifty_pairs_of_brackets_have_a_catalan_number_of_parses_in_a_cubic_chart() {
    let catalan = (1..50).fold(1.0, |before, n| before * f64::from(4 * n - 2) / f64::from(n + 1));
    let found = probability(BRACKETS, &pairs(50), Settings::default()).unwrap();
    assert_close(found / (catalan * 0.3f64.powi(49) * 0.4f64.powi(50)), 1.0);

    let bytes = |count| {
        let (program, example) = load(BRACKETS, &pairs(count));
        Exact::new(program, Settings::default(), Inference::Auto).derivations(&example).unwrap().bytes()
    };
    assert!(bytes(80) <= 8 * bytes(40));
}

#[test]
fn max_depth_counts_the_steps_of_the_whole_derivation() {
    let within = |max_depth| probability(BRACKETS, &pairs(20), Settings { max_depth, ..Settings::default() }).unwrap();
    assert_eq!(within(38), 0.0);
    let (program, _) = load(BRACKETS, &pairs(1));
    let query = program.query(&pairs(20)).unwrap();
    let mut prover = Prover::new(program, Settings { max_depth: 38, ..Settings::for_networks() }, Estimator::Exact);
    let attempts = prover.prove(&query, &mut ClauseWeights, 1).unwrap().attempts;
    assert!(attempts.iter().any(|attempt| attempt.outcome == Outcome::MaxDepth));
    assert_eq!(within(39), within(256));
    assert!(within(39) > 0.0);
}

#[test]
fn a_graph_that_is_too_large_says_why_tabling_does_not_apply() {
    let why = |source: &str, goal: &str, settings: Settings| match probability(
        source,
        goal,
        Settings { max_nodes: 2000, ..settings },
    ) {
        Err(Error::Untabled { why, .. }) => match *why {
            Error::Tabling(obstacle) => obstacle,
            other => panic!("{other}"),
        },
        other => panic!("{other:?}"),
    };
    let plain = Settings::default();
    let with_empty = "0.3 :: s --> s, s.  0.3 :: s --> [o], s, [c].  0.4 :: s --> [].";
    assert!(matches!(why(with_empty, &pairs(3), plain), Obstacle::Cycle(_)));
    assert_eq!(why(BRACKETS, &pairs(3), Settings { skip_forced: true, ..plain }), Obstacle::Setting("skip_forced"));

    let unweighted = "s --> s, s.  s --> [o], s, [c].  s --> [o], [c].";
    assert_eq!(why(unweighted, &pairs(3), Settings::for_networks()), Obstacle::Shares("s/2".into()));

    let with_dif = "0.5 :: s(X) --> s(X), s(X).  0.5 :: s(X) --> [Y], {dif(X, Y)}.";
    assert_eq!(why(with_dif, "s(X, [a, b], []), X = a", Settings::for_networks()), Obstacle::Dif);
}

#[test]
fn a_small_goal_graph_still_answers_where_the_tables_are_infinite() {
    let source = "0.5 :: nat(0).  0.5 :: nat(N) :- nat(M), N is M + 1.";
    let settings = Settings { max_depth: 400, ..Settings::default() };
    assert_close(probability(source, "nat(X), X < 2", settings).unwrap(), 0.75);
}

#[test]
fn decoding_follows_one_value_of_each_call_and_asks_for_all_the_examples_at_once() {
    let source = "nn(net, [A, B], O, [keep, flip]) :: order(A, B, O).
        insert(X, [], [X]).
        insert(X, [Y | Ys], Zs) :- order(X, Y, O), put(O, X, Y, Ys, Zs).
        put(keep, X, Y, Ys, [X, Y | Ys]).
        put(flip, X, Y, Ys, [Y | Zs]) :- insert(X, Ys, Zs).
        sorted([], []).
        sorted([X | Xs], Zs) :- sorted(Xs, Ys), insert(X, Ys, Zs).";
    let program = Arc::new(Program::from_source(source).unwrap());
    let rising: Vec<i32> = (0..30).collect();
    let falling: Vec<i32> = (0..30).rev().collect();
    let example =
        |to: &[i32]| Example::positive(program.query(&format!("sorted({falling:?}, {to:?})")).unwrap().goal().clone());

    let mut widest = 0;
    let mut tabler = Tabler::new(program.clone(), Settings::for_networks());
    let charts = tabler.decode(&[example(&rising), example(&falling)], &mut |sets| {
        widest = widest.max(sets.len());
        let allows = |action: usize| {
            let inputs = sets.neural_call(sets.set_of(action)).unwrap().inputs;
            let output = program.clause(sets.clauses(action).next().unwrap().unwrap()).neural_output().unwrap();
            output == usize::from(inputs[0].as_int() > inputs[1].as_int())
        };
        Ok::<_, Error>((0..sets.action_count()).map(allows).collect())
    });
    let proved: Vec<_> =
        charts.unwrap().into_iter().map(|chart| Derivations::Chart(chart.unwrap()).is_provable()).collect();
    assert_eq!(proved, [true, false]);
    assert_eq!(widest, 2);
}
