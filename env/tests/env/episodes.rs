use prooflog_env::{BatchEnv, Env, Error, Example, Outcome, Settings};
use prooflog_logic::Budget;

use crate::load;

const FAMILY: &str = "parent(ann, bob). parent(ann, cat). parent(bob, dan).
    grand(X, Z) :- parent(X, Y), parent(Y, Z).";

fn start(source: &str, goal: &str, settings: Settings) -> Env {
    let (program, example) = load(source, goal);
    let mut env = Env::new(program, settings);
    env.reset(&example).unwrap();
    env
}

fn offered(env: &Env) -> Vec<String> {
    let terms = env.program().terms();
    env.episode().successors().map(|goal| terms.display(goal.to_term(terms)).to_string()).collect()
}

/// Always takes the first action.
fn ending(source: &str, goal: &str, settings: Settings) -> (Outcome, usize) {
    let mut env = start(source, goal, settings);
    loop {
        if let Some(outcome) = env.step(0).unwrap().outcome {
            return (outcome, env.episode().derivation().len());
        }
    }
}

#[test]
fn actions_come_in_clause_order_and_end_with_false() {
    let mut env = start(FAMILY, "grand(ann, dan)", Settings::default());
    env.step(0).unwrap();
    assert_eq!(offered(&env), ["parent(bob,dan)", "parent(cat,dan)"]);
    assert!(matches!(env.step(3), Err(Error::NoSuchAction { action: 3, offered: 3 })));
    assert_eq!(env.clone().step(1).unwrap().outcome, Some(Outcome::DeadEnd));
    assert_eq!(env.clone().step(2).unwrap().outcome, Some(Outcome::GaveUp));
    env.step_with_probability(0, 0.25).unwrap();
    assert_eq!(env.step(0).unwrap().reward, 1.0);
    assert!(matches!(env.step(0), Err(Error::NotRunning)));
    let query = env.program().query("grand(ann, dan)").unwrap();
    let proof = env.proof(&query).unwrap().unwrap();
    assert_eq!(proof.probability, 0.25);
    proof.check(env.program(), &query, Budget::default()).unwrap();
}

#[test]
fn proving_a_negative_example_costs_one() {
    let (program, example) = load("p.", "p");
    let mut env = Env::new(program, Settings::default());
    for (action, reward) in [(0, -1.0), (1, 0.0)] {
        env.reset(&Example { label: false, ..example.clone() }).unwrap();
        assert_eq!(env.step(action).unwrap().reward, reward);
    }
}

#[test]
fn a_training_query_cannot_reach_its_own_fact_at_any_depth() {
    let (program, example) = load("r(a, b). r(X, Y) :- s(X, Y). s(X, Y) :- r(X, Z), Y = Z.", "r(a, b)");
    let mut env = Env::new(program, Settings::default());
    env.reset(&Example::training(example.goal.clone(), true)).unwrap();
    assert_eq!(offered(&env), ["s(a,b)"]);
    env.step(0).unwrap();
    env.step(0).unwrap();
    assert_eq!(offered(&env), ["s(a,_0),b=_0"]);
    env.reset(&example).unwrap();
    assert_eq!(offered(&env), ["true", "s(a,b)"]);
}

#[test]
fn each_limit_gives_its_own_reason() {
    let with = |change: fn(&mut Settings)| {
        let mut settings = Settings { max_depth: 50, ..Settings::default() };
        change(&mut settings);
        settings
    };
    let (cycle, growing) = ("p :- q. q :- p.", "p :- p, q. q.");
    assert_eq!(ending(cycle, "p", with(|_| ())), (Outcome::Loop, 1));
    assert_eq!(ending(cycle, "p", with(|s| s.loop_memory = false)), (Outcome::MaxDepth, 50));
    assert_eq!(ending(growing, "p", with(|s| s.rule_depth = Some(3))), (Outcome::RuleDepth, 3));
    assert_eq!(ending(growing, "p", with(|s| s.goal_size = 5)), (Outcome::GoalSize, 4));
    assert_eq!(ending("p(a).", "p(b)", with(|_| ())), (Outcome::DeadEnd, 0));
    assert_eq!(ending("p :- q. q.", "p", with(|s| s.max_depth = 2)), (Outcome::Proved, 2));
}

#[test]
fn no_name_is_reserved_for_the_answer() {
    let source = "p(X) :- '$answer'(X). '$answer'(1).";
    assert_eq!(ending(source, "p(X)", Settings::default()), (Outcome::Proved, 2));
    assert_ne!(ending(source, "p(2)", Settings::default()).0, Outcome::Proved);
}

#[test]
fn forced_steps_are_skipped_but_never_the_first() {
    let mut env =
        start("p :- q. q :- r. r :- s. r :- t. s. t.", "p", Settings { skip_forced: true, ..Settings::default() });
    assert_eq!(offered(&env), ["q"]);
    env.step(0).unwrap();
    assert_eq!(offered(&env), ["s", "t"]);
    assert_eq!(env.step(1).unwrap().outcome, Some(Outcome::Proved));
    assert_eq!(env.episode().derivation().len(), 4);
}

#[test]
fn a_batch_gives_the_same_on_any_number_of_threads() {
    let (program, example) = load(FAMILY, "grand(ann, dan)");
    let play = |threads| {
        let mut batch = BatchEnv::new(program.clone(), Settings::default(), 1000, threads);
        batch.reset(&vec![example.clone(); 1000]).unwrap();
        let actions = |round: usize| (0..1000).map(|at| Some((at >> round) % 2)).collect::<Vec<_>>();
        let steps: Vec<_> = (0..3).map(|round| batch.step(&actions(round)).unwrap()).collect();
        (steps, batch.play_randomly(std::slice::from_ref(&example), 100, 7).unwrap())
    };
    let (steps, random) = play(1);
    assert_eq!(steps[2].iter().flatten().map(|step| step.reward).sum::<f32>(), 125.0);
    assert!((random.proved as f64 / random.episodes as f64 - 1.0 / 12.0).abs() < 0.01);
    assert_eq!(play(3), (steps, random));
}

#[test]
fn a_batch_keeps_its_threads_from_call_to_call_and_through_a_panic() {
    let (program, _) = load(FAMILY, "grand(ann, dan)");
    let mut batch = BatchEnv::new(program, Settings::default(), 3, 3);
    let threads = |batch: &mut BatchEnv| batch.map(|_, _| Ok(std::thread::current().id())).unwrap();
    let first = threads(&mut batch);
    assert_eq!(first.iter().collect::<std::collections::HashSet<_>>().len(), 3);

    let failing = || batch.map(|at, _| if at == 2 { panic!("the work fails") } else { Ok(()) });
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(failing)).is_err());
    assert_eq!(threads(&mut batch), first);
}
