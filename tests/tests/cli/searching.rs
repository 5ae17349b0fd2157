//! Best-first search, the policy over step features, and learning from found proofs.

use prooflog_tests::Scratch;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

/// A table small enough to make and save quickly.
const SMALL: &str = "--set steps.features.bits=14";

fn run(scratch: &Scratch, args: &str) -> prooflog_tests::Ran {
    scratch.run(&args.split_whitespace().collect::<Vec<_>>())
}

fn figure(scratch: &Scratch, args: &str, name: &str) -> f64 {
    let figures = run(scratch, &format!("eval {args} --json --threads 1")).json();
    figures[name].as_f64().unwrap_or_else(|| panic!("no {name} in {figures}"))
}

/// The right clause depends on the last item of a long list.
fn long_lists() -> Scratch {
    let scratch = Scratch::default();
    scratch
        .write("data/p.pl", "ends(L) :- up(L).\nends(L) :- down(L).\nup(L) :- last(L, u).\ndown(L) :- last(L, d).\n");
    scratch.write("data/train.txt", ["u", "d"].map(|last| format!("ends([{}{last}]).\n", "o,".repeat(12))).concat());
    scratch
}

/// Each conjecture is the end of a chain of implications from a fact, and every link has a decoy that never ends.
/// No two problems share a symbol.
fn chains() -> Scratch {
    let scratch = Scratch::default();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    for (number, (split, links)) in
        [[("train", 2); 12].as_slice(), &[("valid", 4); 2], &[("test", 12); 4]].concat().iter().enumerate()
    {
        let p = |link| format!("p{number}_{link}");
        let mut axioms = vec![format!("{}(c{number})", p(0))];
        for link in 1..=*links {
            let mut pair =
                [format!("{}(X) => {}(X)", p(link - 1), p(link)), format!("{0}(f{number}(X)) => {0}(X)", p(link))];
            pair.rotate_left(rng.random_range(0..2));
            axioms.extend(pair.map(|axiom| format!("![X]: ({axiom})")));
        }
        let mut text: String =
            axioms.iter().enumerate().map(|(at, axiom)| format!("fof(a{at}, axiom, {axiom}).\n")).collect();
        text += &format!("fof(goal, conjecture, {}(c{number})).\n", p(*links));
        scratch.write(&format!("data/{split}/{number:02}.p"), text);
    }
    scratch
}

#[test]
fn what_is_learned_on_small_equations_solves_large_ones() {
    let scratch = Scratch::default();
    scratch.copy("examples/equations");
    run(&scratch, "train search --data examples/equations --out run --set iterations=2 --threads 1").ok();
    let proved = |scorer| figure(&scratch, &format!("run --max-expanded 30 --scorer {scorer}"), "proved");
    assert!(proved("policy") > 0.6 && proved("uniform") < 0.1);

    let table = run(&scratch, "bench search run --queries 20 --max-expanded 100 --threads 1").ok();
    let row = |name| -> Vec<f64> {
        let shares = table.lines().find_map(|line| line.strip_prefix(name)).unwrap();
        shares.split_whitespace().map(|share| share.parse().unwrap()).collect()
    };
    assert_eq!(row("search"), [3.0, 10.0, 30.0, 100.0]);
    assert!(
        row("trained best first").iter().zip(row("depth first")).all(|(trained, plain)| *trained >= plain),
        "{table}"
    );
    assert!(run(&scratch, "bench search run --queries 2 --seconds 0.01").ok().contains("by seconds"));

    let proof = run(&scratch, "prove --run run --goal solved(a=b-(c*x)) --estimate best-first --format json").ok();
    assert!(proof.contains("lower bound from a best-first search"), "{proof}");
    scratch.write("proof.json", proof);
    run(&scratch, "check proof.json run").ok();
}

#[test]
fn every_trainer_learns_what_lies_deep_in_a_term() {
    let scratch = long_lists();
    let network = "--set steps.hidden=8";
    let ppo = "ppo --set iterations=30 --set ppo.episodes=64";
    for recipe in
        ["search", &format!("search {network}"), "dp --set iterations=60", "reinforce --set iterations=60", ppo]
    {
        run(&scratch, &format!("train {recipe} {SMALL} --data data --out run --overwrite --threads 1")).ok();
        let probability = figure(&scratch, "run --split train", "mean_probability");
        assert!(probability > 0.9, "{recipe}: {probability}");
    }
}

#[test]
fn terms_too_large_for_goal_embeddings_get_step_features_or_a_warning() {
    let scratch = long_lists();
    let ran = run(&scratch, "train dp --data data --out chosen --set iterations=1");
    assert!(ran.stderr.contains("so the policy reads step features"), "{}", ran.stderr);
    assert!(String::from_utf8(scratch.read("chosen/recipe.toml")).unwrap().contains("architecture = \"steps\""));
    let ran = run(&scratch, "train dp --data data --out asked --set iterations=1 --set architecture=embeddings");
    assert!(ran.stderr.contains("warning: goal embeddings see only the first 16 nodes"), "{}", ran.stderr);
}

#[test]
fn a_feature_of_the_program_carries_over_to_new_numbers() {
    let scratch = Scratch::default();
    let program = "p(N) :- even(N).\np(N) :- odd(N).\neven(N) :- N mod 2 =:= 0.\nodd(N) :- N mod 2 =:= 1.\n";
    let queries = |numbers: std::ops::Range<u32>| numbers.map(|number| format!("p({number}).\n")).collect::<String>();
    scratch.write("data/train.txt", queries(0..20));
    scratch.write("data/test.txt", queries(100..120));
    let probability = |helper| {
        scratch.write("data/p.pl", format!("{program}{helper}"));
        run(&scratch, &format!("train search {SMALL} --data data --out run --overwrite --threads 1")).ok();
        figure(&scratch, "run", "mean_probability")
    };
    assert!(probability("") < 0.6);
    assert!(probability("step_feature(p(N), [Next], F-P) :- functor(Next, F, _), P is N mod 2.\n") > 0.8);
}

#[test]
fn a_proof_of_a_negative_query_is_unlearned() {
    let scratch = Scratch::default();
    scratch.write("data/p.pl", "flies(X) :- bird(X).\nbird(wren).\nbird(emu).\n");
    scratch.write("data/train.txt", "1 :: flies(wren).\n0 :: flies(emu).\n");
    run(&scratch, &format!("train search {SMALL} --data data --out run --set iterations=2 --threads 1")).ok();
    assert_eq!(figure(&scratch, "run --split train", "accuracy"), 1.0);
}

#[test]
fn one_policy_learns_across_theorems_with_no_symbol_in_common() {
    let scratch = chains();
    let ppo = "theorems-ppo --set iterations=10 --set ppo.episodes=128";
    for recipe in [ppo, "theorems --set iterations=2"] {
        run(&scratch, &format!("train {recipe} {SMALL} --data data --out run --overwrite --threads 1")).ok();
        let proved = |scorer| figure(&scratch, &format!("run --max-expanded 50 --scorer {scorer}"), "proved");
        assert_eq!([proved("policy"), proved("uniform")], [1.0, 0.0], "{recipe}");
    }

    let proof = run(&scratch, "prove data/test/17.p --run run --max-expanded 50 --format json").ok();
    scratch.write("proof.json", proof);
    run(&scratch, "check proof.json data/test/17.p").ok();

    std::fs::rename(scratch.path("data"), scratch.path("moved")).unwrap();
    assert_eq!(figure(&scratch, "run --split valid", "problems"), 2.0);
    assert_eq!(figure(&scratch, "run --data moved/train", "problems"), 12.0);
    assert_eq!(figure(&scratch, "run --data moved", "problems"), 4.0);
    run(&scratch, "report run --out report.html").ok();
    run(&scratch, "prove --run run --goal p").fails(2, &["TPTP"]);
}

#[test]
fn goal_embeddings_train_across_theorems_too() {
    let scratch = chains();
    let recipe = "theorems --set architecture=embeddings --set policy.dimension=8 --set iterations=2";
    run(&scratch, &format!("train {recipe} --data data --out run --threads 1")).ok();
    let expanded = |scorer| figure(&scratch, &format!("run --split train --scorer {scorer}"), "expanded");
    assert!(expanded("policy") < expanded("uniform"));
}

#[test]
fn a_run_keeps_the_files_that_its_problems_include() {
    let scratch = Scratch::default();
    scratch.write("axioms/rain.ax", "fof(rain, axiom, rain).\nfof(wets, axiom, rain => wet).\n");
    scratch.write("data/wet.p", "include('../axioms/rain.ax').\nfof(goal, conjecture, wet).\n");
    run(&scratch, &format!("train theorems {SMALL} --data data --out run --set iterations=1 --threads 1")).ok();
    ["axioms", "data"].iter().for_each(|folder| std::fs::remove_dir_all(scratch.path(folder)).unwrap());
    assert_eq!(figure(&scratch, "run --split train", "proved"), 1.0);
}

#[test]
fn a_killed_run_goes_on_with_the_proofs_that_it_had() {
    let scratch = chains();
    let train = |out: &str, more: &str| {
        run(&scratch, &format!("train theorems {SMALL} --data data --threads 1 --out {out} {more}")).ok()
    };
    train("whole", "--set iterations=3");
    // The rate is constant, so a finished run of two rounds is where one of three would have been.
    train("broken", "--set iterations=2");
    scratch.write("broken/recipe.toml", scratch.read("whole/recipe.toml"));
    train("broken", "--set iterations=3 --resume");
    assert!(scratch.read("whole/last.safetensors") == scratch.read("broken/last.safetensors"));
}

#[test]
fn a_stored_run_gives_the_probability_that_it_gave_then() {
    let scratch = Scratch::default();
    scratch.copy("tests/fixtures/steps-1");
    let expected: Value = serde_json::from_slice(&scratch.read("tests/fixtures/steps-1/expected.json")).unwrap();
    let found = figure(&scratch, "tests/fixtures/steps-1/search --split train", "mean_probability");
    assert!((found - expected["mean_probability"].as_f64().unwrap()).abs() < 1e-5, "{found}");
}

#[test]
fn what_makes_no_sense_is_refused_with_its_reason() {
    let scratch = chains();
    scratch.write("loop/p.pl", "p(X) :- p(f(X)).\np(X) :- p(g(X)).\n");
    scratch.write("loop/train.txt", "p(a).\n");
    for (args, words) in [
        ("train dp --data data", "goal graphs"),
        ("train dp --data loop --set steps.features.history=true", "history"),
        ("train search --data loop --set policy.dimension=8", "architecture"),
        ("train search --data loop --set steps.hidden=4000", "512 MiB"),
        ("train search --data loop --set search.temperature=0", "search.temperature"),
        ("train search --data loop", "search.max_expanded"),
        ("prove loop/p.pl --goal p(a) --max-expanded 5 --estimate beam", "best-first"),
        ("prove loop/p.pl --goal p(a) --estimate best-first --beam-width 5", "--beam-width"),
    ] {
        run(&scratch, args).fails(2, &[words]);
    }
    run(&scratch, "prove loop/p.pl --goal p(a) --estimate best-first --max-expanded 5").fails(3, &["--max-expanded"]);
}
