use prooflog_env::{
    ActionSets, BestFirst, ClauseWeights, Error, Estimator, Explorer, Found, Outcome, Policy, Prover, Searcher,
    Settings, Uniform,
};
use prooflog_logic::Budget;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{assert_close, load};

const ENDLESS: &str = "p(X) :- p(a(X)). p(X) :- p(b(X)).";

fn search(
    source: &str,
    goal: &str,
    settings: Settings,
    policy: &mut dyn Policy,
    search: BestFirst,
) -> Result<Found, Error> {
    let (program, example) = load(source, goal);
    Searcher::new(program, settings).best_first(&example, policy, &search)
}

/// Paths in a random graph of five nodes, with cycles.
fn random_paths(rng: &mut Xoshiro256PlusPlus) -> String {
    let edges: String =
        (0..8).map(|_| format!("edge({}, {}). ", rng.random_range(0..5), rng.random_range(0..5))).collect();
    format!("{edges} path(X, Y) :- edge(X, Y). path(X, Y) :- edge(X, Z), path(Z, Y).")
}

#[test]
fn with_no_budget_it_agrees_with_the_goal_graph() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut provable = 0;
    for _ in 0..300 {
        let source = random_paths(&mut rng);
        let settings = Settings {
            max_depth: rng.random_range(0..9),
            rule_depth: rng.random_bool(0.3).then(|| rng.random_range(0..4)),
            loop_memory: rng.random(),
            skip_forced: rng.random(),
            ..Settings::default()
        };
        let (program, example) = load(&source, "path(0, 4)");
        let graph = Explorer::new(program.clone(), settings).graph(&example).unwrap();
        let exact = graph.log_success(&Uniform.log_probabilities(&program, graph.sets()).unwrap()).exp();
        provable += usize::from(exact > 0.0);

        let mut options = BestFirst::within(u64::MAX);
        options.temperature = rng.random_range(0.2..2.0);
        options.greedy = rng.random_range(0..12);
        let one = search(&source, "path(0, 4)", settings, &mut Uniform, options).unwrap();
        assert_eq!(one.derivations.is_empty(), exact == 0.0, "{source} {settings:?}");
        assert!(one.log_probability.exp() <= exact + 1e-12);
        if one.complete {
            assert_close(one.log_probability.exp(), exact);
        }

        options.proofs = usize::MAX;
        let all = search(&source, "path(0, 4)", settings, &mut Uniform, options).unwrap();
        assert!(all.complete);
        assert_close(all.log_probability.exp(), exact);
    }
    assert!(provable > 50);
}

#[test]
fn a_policy_that_knows_the_way_expands_only_the_proof() {
    let source = "0.01 :: p(X) :- p(a(X)). 0.9 :: p(s(X)) :- p(X). 0.9 :: p(z).";
    let found = search(source, "p(s(s(s(z))))", Settings::default(), &mut ClauseWeights, BestFirst::default()).unwrap();
    assert_eq!((found.first_proof, found.expanded), (Some(4), 4));
    assert_close(found.log_probability.exp(), 0.9f64.powi(4));
}

#[test]
fn a_goal_that_is_met_again_is_expanded_once() {
    let source = "p(s(X)) :- left(X). p(s(X)) :- right(X). left(X) :- p(X). right(X) :- p(X).";
    let found = search(source, "p(s(s(s(s(z)))))", Settings::default(), &mut Uniform, BestFirst::default()).unwrap();
    assert_eq!((found.expanded, found.complete), (3 * 4 + 1, true));
    assert_eq!(found.failures[0].outcome, Outcome::DeadEnd);
}

#[test]
fn a_shorter_way_to_a_goal_is_taken_up_when_the_longer_runs_out_of_depth() {
    let source = "0.99 :: p :- a. 0.001 :: p :- c. a :- b. b :- c. c :- d. d :- e. e.";
    let settings = Settings { max_depth: 5, ..Settings::default() };
    let found = search(source, "p", settings, &mut ClauseWeights, BestFirst::default()).unwrap();
    assert_close(found.log_probability.exp(), 0.001);
}

#[test]
fn every_budget_ends_an_endless_search() {
    let found = search(ENDLESS, "p(z)", Settings::default(), &mut Uniform, BestFirst::within(50)).unwrap();
    assert_eq!((found.expanded, found.complete), (50, false));

    let mut timed = BestFirst::within(u64::MAX);
    timed.seconds = Some(0.01);
    assert!(!search(ENDLESS, "p(z)", Settings::default(), &mut Uniform, timed).unwrap().complete);

    let settings = Settings { budget: Budget { max_memory: 1, ..Budget::default() }, ..Settings::default() };
    let error = search(ENDLESS, "p(z)", settings, &mut Uniform, BestFirst::within(u64::MAX)).unwrap_err();
    assert!(error.to_string().contains("max_memory"));
}

#[test]
fn the_prover_names_the_lower_bound_and_its_proofs_check() {
    let (program, _) = load(&format!("{ENDLESS} p(b(a(z)))."), "p(z)");
    let mut prover =
        Prover::new(program.clone(), Settings::default(), Estimator::Exact).best_first(BestFirst::default());
    let proved = prover.prove(&program.query("p(z)").unwrap(), &mut Uniform, 1).unwrap();
    assert_eq!((proved.set.exact, &*proved.set.estimate), (false, "lower bound from a best-first search of 5 goals"));
    assert_close(proved.set.probability, 1.0 / 3.0 / 3.0 / 4.0);
    proved.set.check(&program, Budget::default()).unwrap();
}

#[test]
fn a_replay_gives_each_choice_with_its_history() {
    let (program, example) = load("p :- fail. p :- x. p :- q. q :- r. r :- x. r. x :- fail.", "p");
    let mut searcher = Searcher::new(program, Settings { skip_forced: true, ..Settings::default() });
    let found = searcher.best_first(&example, &mut Uniform, &BestFirst::default()).unwrap();
    let ordinals: Vec<_> = found.derivations[0].iter().map(|step| step.ordinal).collect();
    let mut sets = ActionSets::default();
    assert_eq!(searcher.replay(&example, &ordinals, &mut sets).unwrap(), [1, 3]);
    let history = |set| sets.history(set).unwrap().iter().map(|clause| clause.unwrap().index()).collect::<Vec<_>>();
    assert_eq!([history(0), history(1)], [vec![], vec![2, 3]]);
    assert!(searcher.replay(&example, &[9], &mut sets).is_err());
}

#[test]
fn a_bound_is_reported_even_where_other_actions_remain() {
    let (program, example) = load("p :- q(_, _, _, _). p :- q(_). q(_) :- fail. q(_, _, _, _).", "p");
    let mut searcher = Searcher::new(program, Settings { goal_size: 3, ..Settings::default() });
    let found = searcher.best_first(&example, &mut Uniform, &BestFirst::default()).unwrap();
    assert!(found.complete && found.derivations.is_empty());
    assert_eq!(searcher.cutoffs().settings().collect::<Vec<_>>(), ["goal_size"]);
}

#[test]
fn a_greedy_start_follows_a_long_doubtful_proof_and_then_gives_way() {
    let mut greedy = BestFirst::within(1000);
    greedy.greedy = 100;
    let first_proof = |source, options| {
        search(source, "p(40, z)", Settings::default(), &mut ClauseWeights, options).unwrap().first_proof
    };
    let long = "0.4 :: p(N, X) :- p(N, a(X)). 0.6 :: p(N, X) :- succ(M, N), p(M, b(X)). p(0, _).";
    assert_eq!(first_proof(long, BestFirst::within(1000)), None);
    assert_eq!(first_proof(long, greedy), Some(41));

    let misled = "0.6 :: p(N, X) :- p(N, a(X)). 0.4 :: p(_, z) :- q. q.";
    assert_eq!(first_proof(misled, greedy), Some(101));
}
