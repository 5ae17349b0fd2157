use prooflog_env::{Cutoffs, Env, Explorer, Searcher, Settings, Uniform};

use crate::load;

const DOWN: &str = "down(0). down(N) :- N > 0, M is N - 1, down(M).";

fn names(cutoffs: Cutoffs) -> Vec<&'static str> {
    cutoffs.settings().collect()
}

/// Holds every way of searching to these settings' names. The first action must lead into the bound.
#[track_caller]
fn assert_cut_by(source: &str, goal: &str, settings: Settings, expected: &[&str]) {
    let (program, example) = load(source, goal);
    let mut explorer = Explorer::new(program.clone(), settings);
    assert_eq!(names(explorer.graph(&example).unwrap().cutoffs()), expected, "graph");
    assert_eq!(names(explorer.obstacles(&example).unwrap()), expected, "obstacles");

    let mut searcher = Searcher::new(program.clone(), settings);
    searcher.beam(&example, &mut Uniform, 4).unwrap();
    assert_eq!(names(searcher.cutoffs()), expected, "beam");
    searcher.depth_first(&example, 1000).unwrap();
    assert_eq!(names(searcher.cutoffs()), expected, "depth first");

    let mut env = Env::new(program, settings);
    env.reset(&example).unwrap();
    while env.step(0).unwrap().outcome.is_none() {}
    assert_eq!(names(env.episode().cutoffs()), expected, "episode");
    assert_eq!(env.episode().cutoffs().any(), !expected.is_empty());
}

#[test]
fn each_bound_that_cuts_is_named() {
    let default = Settings::default();
    assert_cut_by(DOWN, "down(20)", Settings { max_depth: 20, ..default }, &["max_depth"]);
    assert_cut_by(DOWN, "down(0)", Settings { max_depth: 0, ..default }, &["max_depth"]);
    assert_cut_by(DOWN, "down(5)", Settings { rule_depth: Some(3), ..default }, &["rule_depth"]);
    assert_cut_by("grow(X) :- grow(f(X)).", "grow(_)", Settings { goal_size: 9, ..default }, &["goal_size"]);
}

#[test]
fn a_bound_that_is_only_touched_is_not_named() {
    assert_cut_by(DOWN, "down(19)", Settings { max_depth: 20, ..Settings::default() }, &[]);
    assert_cut_by(DOWN, "down(-1)", Settings { max_depth: 1, ..Settings::default() }, &[]);
    assert_cut_by("p :- q. q :- p.", "p", Settings { max_depth: 2, ..Settings::default() }, &[]);
}

#[test]
fn a_graph_tells_of_a_longer_proof_that_it_lost_and_obstacles_do_not() {
    let (program, example) = load("p :- q. p :- r. q :- r. r.", "p");
    for (max_depth, expected) in [(2, true), (3, false)] {
        let mut explorer = Explorer::new(program.clone(), Settings { max_depth, ..Settings::default() });
        assert_eq!(explorer.graph(&example).unwrap().cutoffs().max_depth, expected);
        assert!(!explorer.obstacles(&example).unwrap().any());
    }
}

#[test]
fn obstacles_name_a_rule_that_the_quick_search_passes_over() {
    let (program, example) = load("p(X) :- q(X). q(X) :- r(X). q(b). r(a).", "p(a)");
    let mut explorer = Explorer::new(program, Settings { rule_depth: Some(1), ..Settings::default() });
    assert_eq!(names(explorer.obstacles(&example).unwrap()), ["rule_depth"]);
}
