//! The store's size must follow the goals that are held, and never the steps that were taken.

use std::sync::Arc;

use prooflog_env::{ActionSets, BatchEnv, BestFirst, Env, Example, Explorer, Searcher, Settings, Uniform};
use prooflog_logic::{Goal, GoalBuf, Program, Term};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::load;

/// A walk of eight ways, each of which makes `Next` from `Trail` and its number `Turn`.
fn walk(next: &str) -> String {
    format!("walk(0, _). walk(N, Trail) :- N > 0, M is N - 1, between(1, 8, Turn), {next}, walk(M, Next).")
}

const LIST: &str = "Next = [Turn | Trail]";

/// The size of the store after `work` has run a few times, and after five times as many.
#[track_caller]
fn assert_bounded(program: &Program, rounds: u64, mut work: impl FnMut(u64)) {
    (0..rounds).for_each(&mut work);
    let early = program.terms().bytes();
    (rounds..5 * rounds).for_each(&mut work);
    let late = program.terms().bytes();
    assert!(early > 1 << 18, "{early} bytes are too few to have been collected");
    assert!(late < early + early / 5, "the store grew from {early} to {late} bytes");
}

fn text(program: &Program, goal: Goal) -> String {
    let terms = program.terms().scope();
    terms.display(goal.to_term(&terms)).to_string()
}

/// Takes random actions other than False, and shows `look` the environment before each.
fn wander(env: &mut Env, example: &Example, seed: u64, steps: usize, mut look: impl FnMut(&Env)) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    for _ in 0..steps {
        if !env.episode().is_running() {
            env.reset(example).unwrap();
        }
        look(env);
        env.step(rng.random_range(0..env.episode().action_count() - 1)).unwrap();
    }
}

#[test]
fn episodes_leave_behind_no_term_of_any_kind() {
    for (next, start) in [
        (LIST, "[]"),
        ("Next = f(_, Turn, Trail, x)", "_"),
        ("Next is Trail * 1.1 + sqrt(Turn)", "0.5"),
        ("Next is Trail * 9 + Turn", "100000000000000000000000"),
        ("atomic_list_concat([Trail, Turn], '-', Next)", "a"),
        ("copy_term(Turn - Trail, Next)", "[]"),
    ] {
        let (program, example) = load(&walk(next), &format!("walk(18, {start})"));
        let mut env = Env::new(program.clone(), Settings::default());
        let read_all = |env: &Env| assert!(env.episode().successors().all(|goal| goal.atoms().count() <= 1));
        assert_bounded(&program, 1, |seed| wander(&mut env, &example, seed, 4000, read_all));
    }
}

#[test]
fn searches_and_graphs_leave_nothing_behind() {
    let (program, _) = load(&walk(LIST), "true");
    let example =
        |depth, round| Example::positive(program.query(&format!("walk({depth}, {round})")).unwrap().goal().clone());
    let mut searcher = Searcher::new(program.clone(), Settings::default());
    let mut explorer = Explorer::new(program.clone(), Settings::default());
    assert_bounded(&program, 25, |round| {
        assert!(!searcher.beam(&example(9, round), &mut Uniform, 4).unwrap().derivations.is_empty());
        searcher.best_first(&example(18, round), &mut Uniform, &BestFirst::within(40)).unwrap();
        assert!(explorer.graph(&example(3, round)).unwrap().is_provable());
    });
}

#[test]
fn a_goal_that_is_held_reads_the_same_however_much_is_reclaimed() {
    let next = "atomic_list_concat([N, Turn], '', Name), F is Turn / 7.0 + N, Next = t(Name, F, _, Trail)";
    let (program, example) = load(&walk(next), "walk(18, [])");
    let mut env = Env::new(program.clone(), Settings::default());
    let mut goals: Vec<(GoalBuf, String)> = Vec::new();
    let mut sets = ActionSets::default();
    let mut texts = Vec::new();
    let mut envs = Vec::new();
    for seed in 0..12 {
        wander(&mut env, &example, seed, 1500, |env| {
            assert_eq!(env.episode().successors().count() + 1, env.episode().action_count())
        });
        wander(&mut env, &example, seed, 1, |env| match seed % 3 {
            0 => goals.push((env.episode().goal().into(), text(&program, env.episode().goal()))),
            1 => {
                sets.push_episode(&program, env.episode());
                texts.extend(sets.goals().iter().skip(texts.len()).map(|goal| text(&program, goal)));
            }
            _ => envs.push((env.clone(), text(&program, env.episode().goal()))),
        });
    }

    assert!(goals.iter().all(|(goal, then)| text(&program, goal.as_goal()) == *then));
    assert_eq!(sets.goals().iter().map(|goal| text(&program, goal)).collect::<Vec<_>>(), texts);
    for (mut env, then) in envs {
        assert_eq!(text(&program, env.episode().goal()), then);
        while env.step(0).unwrap().outcome.is_none() {}
        assert!(env.episode().goal().is_true());
    }
    // Equal terms are still equal words.
    assert!(goals.iter().all(|(goal, text)| program.query(text).unwrap().goal() == goal));
}

/// The trail of a goal that is deep in a walk, after that goal and many others have been dropped.
fn abandoned_trail(read: impl Fn(&Program, Goal) -> Term) -> (Arc<Program>, Term, String) {
    let (program, example) = load(&walk(LIST), "walk(18, [])");
    let mut env = Env::new(program.clone(), Settings::default());
    wander(&mut env, &example, 0, 17, |_| {});
    let trail = read(&program, env.episode().goal());
    let shown = program.terms().scope().display(trail).to_string();
    wander(&mut env, &example, 1, 40_000, |_| {});
    (program, trail, shown)
}

#[test]
fn an_argument_read_with_no_scope_outlasts_its_goal() {
    let (program, trail, shown) = abandoned_trail(|_, goal| goal.atoms().next().unwrap().args()[1]);
    assert_eq!(program.terms().display(trail).to_string(), shown);
}

#[test]
#[should_panic(expected = "after its scope and its goal were dropped")]
fn a_term_that_outlives_its_scope_and_its_goal_is_never_misread() {
    let (program, trail, _) =
        abandoned_trail(|program, goal| program.terms().scope().args(goal.atoms().next().unwrap())[1]);
    program.terms().view(trail);
}

#[test]
fn threads_that_collect_while_others_read_agree_with_one_thread() {
    let (program, example) = load(&walk(LIST), "walk(12, [])");
    let play = |threads| {
        let mut batch = BatchEnv::new(program.clone(), Settings::default(), 4, threads);
        let texts = batch.map(|at, env| {
            let mut texts = Vec::new();
            wander(env, &example, at as u64 % 3, 5000, |env| {
                texts.extend(env.episode().successors().last().map(|goal| text(&program, goal)))
            });
            Ok(texts)
        });
        texts.unwrap()
    };
    assert!(play(4) == play(1));
}
