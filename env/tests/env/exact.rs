use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use prooflog_env::{
    ActionSets, ClauseWeights, Env, Example, Explorer, Outcome, Policy, Result, Searcher, Settings, Uniform,
};
use prooflog_logic::{Budget, Goal, Program};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{assert_close, load};

/// An arbitrary score that depends on the two goals alone.
fn score(goal: Goal, successor: Option<Goal>) -> f64 {
    let mut hasher = DefaultHasher::new();
    (goal.atoms().collect::<Vec<_>>(), successor.map(|goal| goal.atoms().collect::<Vec<_>>())).hash(&mut hasher);
    (hasher.finish() % 1000) as f64 / 400.0 - f64::from(successor.is_none())
}

fn scores(sets: &ActionSets) -> (Vec<f64>, Vec<f64>) {
    let goal = |id| sets.goals().get(id);
    let of_set =
        |set| sets.actions(set).map(move |action| score(goal(sets.goal(set)), Some(goal(sets.successor(action)))));
    ((0..sets.len()).flat_map(of_set).collect(), (0..sets.len()).map(|set| score(goal(sets.goal(set)), None)).collect())
}

struct Arbitrary;

impl Policy for Arbitrary {
    fn log_probabilities(&mut self, _: &Program, sets: &ActionSets) -> Result<Vec<f64>> {
        let (scores, false_scores) = scores(sets);
        Ok(sets.log_softmax(&scores, &false_scores))
    }
}

/// The probability of each successful episode, by trying every action of a plain environment.
fn enumerate(env: &Env) -> Vec<f64> {
    if let Some(outcome) = env.episode().outcome() {
        return if outcome == Outcome::Proved { vec![1.0] } else { vec![] };
    }
    let (goal, mut branches) = (env.episode().goal(), Vec::new());
    for (action, successor) in env.episode().successors().enumerate() {
        let mut next = env.clone();
        next.step(action).unwrap();
        branches.push((score(goal, Some(successor)).exp(), enumerate(&next)));
    }
    branches.retain(|(_, proofs)| !env.settings().lookahead || !proofs.is_empty());
    let total = score(goal, None).exp() + branches.iter().map(|(weight, _)| weight).sum::<f64>();
    branches.iter().flat_map(|(weight, proofs)| proofs.iter().map(move |proof| proof * weight / total)).collect()
}

/// A small graph with cycles, some recursive rules over it, and settings.
fn random_case(seed: u64) -> (Arc<Program>, Example, String, Settings) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut source = String::from("p(X, Y) :- e(X, Y).\n:- dynamic q/2.\n");
    for name in ["e", "e", "e", "e", "e", "e", "p", "q"] {
        source += &format!("{name}({}, {}).\n", rng.random_range(0..3), rng.random_range(0..3));
    }
    let rules = [
        "p(X, Y) :- e(X, Z), p(Z, Y).",
        "p(X, Y) :- p(X, Z), e(Z, Y).",
        "p(X, Y) :- p(Y, X).",
        "p(X, Y) :- q(Y, X).",
        "p(X, Y) :- p(X, Y).",
        "q(X, Y) :- p(X, Y).",
        "q(X, Y) :- e(X, Z), Z \\== Y, q(Z, Y).",
    ];
    source.extend(rules.into_iter().filter(|_| rng.random_bool(0.5)).flat_map(|rule| [rule, "\n"]));
    let goal = format!("p({}, {})", rng.random_range(0..3), ["0", "1", "2", "X"][rng.random_range(0..4)]);
    let (program, example) = load(&source, &goal);
    let settings = Settings {
        max_depth: rng.random_range(0..8),
        rule_depth: rng.random_bool(0.4).then(|| rng.random_range(0..5)),
        goal_size: rng.random_range(6..20),
        loop_memory: rng.random_bool(0.7),
        skip_forced: rng.random(),
        lookahead: rng.random(),
        ..Settings::default()
    };
    (program, Example { hide_fact: rng.random(), ..example }, goal, settings)
}

#[test]
fn the_graph_agrees_with_brute_force_on_cyclic_programs() {
    let mut provable = 0;
    for seed in 0..600 {
        let (program, example, goal, mut settings) = random_case(seed);
        // With these two bounds every episode ends by itself, so the steps left stop mattering.
        if settings.loop_memory && seed % 3 == 0 {
            (settings.max_depth, settings.goal_size) = (100, 6);
        }
        let mut env = Env::new(program.clone(), settings);
        env.reset(&example).unwrap();
        let mut expected = enumerate(&env);
        expected.sort_by(|a, b| b.total_cmp(a));

        let mut explorer = Explorer::new(program.clone(), settings);
        let graph = explorer.graph(&example).unwrap();
        let scores = Arbitrary.log_probabilities(&program, graph.sets()).unwrap();
        let found = graph.log_success(&scores).exp();
        assert!((found - expected.iter().sum::<f64>()).abs() < 1e-9, "seed {seed}: {found}, {settings:?}");
        assert_eq!(explorer.is_provable(&example).unwrap(), !expected.is_empty(), "seed {seed}");

        let (paths, query) = (graph.best_paths(&scores, 8), program.query(&goal).unwrap());
        assert_eq!(paths.len(), expected.len().min(8), "seed {seed}");
        for (path, &expected) in paths.iter().zip(&expected) {
            let proof = explorer.proof(&query, &graph.derivation(path, &scores)).unwrap();
            assert_close(proof.probability, expected);
            proof.check(&program, &query, Budget::default()).unwrap();
        }
        provable += usize::from(!expected.is_empty());
    }
    assert!((200..550).contains(&provable), "{provable} of the cases are provable");
}

#[test]
fn sampled_episodes_and_a_beam_agree_with_the_graph() {
    for seed in 0..60 {
        let (program, example, _, settings) = random_case(seed);
        let settings = Settings { lookahead: false, ..settings };
        let graph = Explorer::new(program.clone(), settings).graph(&example).unwrap();
        let exact = graph.log_success(&Arbitrary.log_probabilities(&program, graph.sets()).unwrap()).exp();
        let mut searcher = Searcher::new(program, settings);
        let sampled =
            searcher.sample(&example, &mut Arbitrary, 3000, &mut Xoshiro256PlusPlus::seed_from_u64(seed)).unwrap();
        let error = (exact * (1.0 - exact) / 3000.0).sqrt();
        assert!((sampled.log_probability.exp() - exact).abs() <= 4.0 * error + 1e-3, "seed {seed}");
        assert!(searcher.beam(&example, &mut Arbitrary, 2).unwrap().log_probability.exp() <= exact + 1e-12);
        let wide = searcher.beam(&example, &mut Arbitrary, 1 << 20).unwrap();
        assert!(wide.complete);
        assert_close(wide.log_probability.exp(), exact);
        assert_eq!(searcher.depth_first(&example, u64::MAX).unwrap().first_proof.is_some(), exact > 0.0);
    }
}

#[test]
fn the_gradient_agrees_with_finite_differences() {
    let mut checked = 0;
    for seed in 0..80 {
        let (program, example, _, settings) = random_case(seed);
        let graph = Explorer::new(program, settings).graph(&example).unwrap();
        let (sets, (of_actions, of_false)) = (graph.sets(), scores(graph.sets()));
        let log_probabilities = sets.log_softmax(&of_actions, &of_false);
        let gradient = sets.log_softmax_gradient(&log_probabilities, &graph.success(&log_probabilities).posteriors);
        let (all, gradient) = ([of_actions, of_false].concat(), [gradient.0, gradient.1].concat());
        for at in (0..all.len()).filter(|_| graph.is_provable()).step_by(1 + all.len() / 40) {
            let nudged = |by: f64| {
                let mut all = all.clone();
                all[at] += by;
                let (of_actions, of_false) = all.split_at(sets.action_count());
                graph.log_success(&sets.log_softmax(of_actions, of_false))
            };
            assert!(((nudged(1e-5) - nudged(-1e-5)) / 2e-5 - gradient[at]).abs() < 1e-6, "seed {seed}");
            checked += 1;
        }
    }
    assert!(checked > 300);
}

fn probability(source: &str, goal: &str, settings: Settings, policy: &mut dyn Policy) -> f64 {
    let (program, example) = load(source, goal);
    let graph = Explorer::new(program.clone(), settings).graph(&example).unwrap();
    graph.log_success(&policy.log_probabilities(&program, graph.sets()).unwrap())
}

#[test]
fn clause_weights_give_a_stochastic_grammar_its_probabilities() {
    let grammar = "0.4 :: s([a|T]) :- s(T). 0.1 :: s([b|T]) :- s(T). 0.5 :: s([]).";
    assert_close(
        probability(grammar, "s([a, b, a])", Settings::default(), &mut ClauseWeights).exp(),
        0.4 * 0.1 * 0.4 * 0.5,
    );
}

#[test]
fn lookahead_never_renormalises_a_neural_predicate() {
    let source = "nn(net, [I], D, [0,1,2,3]) :: digit(I, D). three(X, Y) :- digit(X, A), digit(Y, B), 3 is A * B.";
    let settings = Settings { lookahead: true, skip_forced: true, ..Settings::default() };
    assert_close(probability(source, "three(x, y)", settings, &mut Uniform).exp(), 0.5 * 2.0 / 16.0);
}

#[test]
fn a_long_derivation_neither_underflows_nor_recurses() {
    let settings = Settings { max_depth: u32::MAX, ..Settings::default() };
    let found = probability("n(0). n(N) :- N > 0, M is N - 1, n(M).", "n(100000)", settings, &mut Uniform);
    assert!((found - 100_001.0 * 0.5f64.ln()).abs() < 1e-4);
}

#[test]
fn a_weight_inside_a_helper_is_refused_and_one_beside_it_counts() {
    let (program, example) = load("0.3 :: rain. sun :- fail. 0.2 :: wet :- rain, \\+ sun.", "wet");
    let error = Explorer::new(program, Settings::default()).graph(&example).unwrap_err();
    assert!(error.to_string().contains("wet/0 is weighted"), "{error}");
    let apart = "0.3 :: rain. sun :- fail. 0.2 :: wet :- rain, dark. dark :- \\+ sun.";
    assert_close(probability(apart, "wet", Settings::default(), &mut ClauseWeights).exp(), 0.06);
}

#[test]
fn a_neural_predicate_inside_a_helper_is_refused() {
    let (program, example) = load("nn(net, [I], D, [0,1]) :: digit(I, D). odd(X) :- \\+ digit(X, 0).", "odd(x)");
    let error = Explorer::new(program, Settings::default()).graph(&example).unwrap_err();
    assert!(error.to_string().contains("digit/2 is a neural predicate"), "{error}");
}
