//! `train`, `eval` and `prove --run` with the goal-embedding policy.

use prooflog_tests::{Scratch, real_data};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;

fn figure(figures: &Value, name: &str) -> f64 {
    figures[name].as_f64().unwrap_or_else(|| panic!("no {name} in {figures}"))
}

fn train(scratch: &Scratch, args: &str) {
    scratch.run(&format!("train --threads 1 {args}").split(' ').collect::<Vec<_>>()).ok();
}

#[test]
fn ppo_learns_to_find_the_way_where_the_uniform_policy_is_lost() {
    let scratch = Scratch::default();
    train(&scratch, "reachability --out run");
    let proved = |scorer| figure(&scratch.run(&["eval", "run", "--json", "--scorer", scorer]).json(), "proved");
    let (uniform, trained) = (proved("uniform"), proved("policy"));
    assert!(uniform < 0.1 && trained > 0.8, "uniform {uniform}, trained {trained}");
}

#[test]
fn the_demo_ranks_above_chance_and_its_proofs_pass_their_check() {
    let scratch = Scratch::default();
    train(&scratch, "demo --out run");
    for name in [
        "recipe.toml",
        "run.json",
        "symbols.json",
        "best.safetensors",
        "last.safetensors",
        "metrics.json",
        "tensorboard",
    ] {
        assert!(scratch.path("run").join(name).exists(), "{name}");
    }
    let figures = scratch.run(&["eval", "run", "--json", "--negatives", "100", "--scorer", "policy"]).json();
    assert!(
        figure(&figures, "mrr") > 0.9 * figure(&figures, "proved") && figure(&figures, "proved") > 0.5,
        "{figures}"
    );

    std::fs::rename(scratch.path("run"), scratch.path("moved")).unwrap();
    let facts = String::from_utf8(scratch.read("moved/test.txt")).unwrap();
    let mut proofs =
        facts.lines().map(|fact| scratch.run(&["prove", "--run", "moved", "--goal", fact, "--format", "json"]));
    scratch.write("proof.json", proofs.find(|ran| ran.code == Some(0)).unwrap().stdout);
    scratch.run(&["check", "proof.json", "moved"]).ok();

    let goal = serde_json::from_slice::<Value>(&scratch.read("proof.json")).unwrap()["goal"].take();
    let mut predicted = scratch.run(&["predict", "moved", "--goal", goal.as_str().unwrap(), "--json"]).json();
    for (answer, code) in [(goal, 0), ("uncle(no,one)".into(), 1)] {
        predicted["answers"][0]["answer"] = answer;
        scratch.write("answers.json", predicted.to_string());
        scratch.run(&["check", "answers.json", "moved"]).code(code);
    }
}

/// `good/1` has a sound rule and one that proves anything.
pub fn write_task(scratch: &Scratch) {
    let facts: String = (0..40).map(|n| format!("number({n}, {}).\n", ["even", "odd"][n % 2])).collect();
    scratch.write("task/program.pl", format!("good(X) :- number(X, even).\ngood(X) :- number(X, _).\n{facts}"));
    for (split, numbers) in [("train", 0..24), ("valid", 24..32), ("test", 32..40)] {
        scratch.write(
            &format!("task/{split}.txt"),
            numbers.map(|n| format!("{} :: good({n}).\n", 1 - n % 2)).collect::<String>(),
        );
    }
}

#[test]
fn every_trainer_loss_and_encoder_learns_which_rule_to_trust() {
    let scratch = Scratch::default();
    write_task(&scratch);
    let common =
        "--data task --out run --overwrite --set iterations=40 --set learning_rate=0.03 --set constant_scale=0.01";
    for variant in [
        "ppo --set episodes=128 --set atom_encoder=transe --set goal_encoder=sum --set entropy=0.02",
        "ppo --set episodes=128 --set policy.dimension=0 --set entropy=0.02",
        "ppo --set episodes=128 --set lookahead=true --set policy.dimension=0 --set entropy=0.02",
        "reinforce --set rollouts=8 --set policy.dimension=8",
        "dp --set loss=linear --set goal_encoder=learned",
        "dp --set lookahead=true --set cache_mb=0 --set policy.dimension=0",
    ] {
        train(&scratch, &format!("{variant} {common}"));
        assert_eq!(figure(&scratch.run(&["eval", "run", "--json"]).json(), "accuracy"), 1.0, "{variant}");
    }
}

#[test]
fn a_stochastic_logic_program_recovers_planted_weights() {
    let (scratch, mut rng, planted) = (Scratch::default(), Xoshiro256PlusPlus::seed_from_u64(0), [0.5, 0.2, 0.3]);
    scratch.write(
        "task/program.pl",
        "0.33 :: word([a|T]) :- word(T).\n0.33 :: word([b|T]) :- word(T).\n0.33 :: word([]).\n",
    );
    let mut word = || {
        let letters =
            std::iter::repeat_with(|| rng.random::<f64>()).take_while(|&drawn| drawn < planted[0] + planted[1]);
        format!(
            "word([{}]).\n",
            letters.map(|drawn| if drawn < planted[0] { "a" } else { "b" }).collect::<Vec<_>>().join(",")
        )
    };
    scratch.write("task/train.txt", (0..3000).map(|_| word()).collect::<String>());
    train(&scratch, "slp --data task --out run");
    let learned = String::from_utf8(scratch.read("run/learned/weights.pl")).unwrap();
    let weights: Vec<f64> = learned.lines().map(|line| line.split(' ').next().unwrap().parse().unwrap()).collect();
    assert!(
        weights.len() == 3 && weights.iter().zip(planted).all(|(found, planted)| (found - planted).abs() < 0.02),
        "{learned}"
    );

    let probability = |source: &[&str]| {
        figure(
            &scratch.run(&[&["prove", "--goal", "word([a,b])", "--format", "json"], source].concat()).json(),
            "probability",
        )
    };
    assert!((probability(&["--run", "run"]) - probability(&["run/learned/weights.pl"])).abs() < 1e-5);
}

/// The weights that `slp` learns, in the order of the clauses.
fn learned_weights(program: &str, queries: &str) -> Vec<f64> {
    let scratch = Scratch::default();
    scratch.write("task/program.pl", program);
    scratch.write("task/train.txt", queries);
    train(&scratch, "slp --data task --out run");
    let learned = String::from_utf8(scratch.read("run/learned/weights.pl")).unwrap();
    learned.lines().map(|line| line.split(' ').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn clause_weights_converge_to_the_maximum_of_the_likelihood_from_afar() {
    for (start, positives, negatives) in [(0.7, 1, 3), (0.99, 1, 49), (0.01, 9, 1)] {
        let queries = "1 :: wet.\n".repeat(positives) + &"0 :: wet.\n".repeat(negatives);
        let found = learned_weights(&format!("{start} :: wet :- rain.\nrain.\n"), &queries)[0];
        assert!((found - positives as f64 / (positives + negatives) as f64).abs() < 2e-3, "from {start}: {found}");
    }
}

#[test]
fn where_some_weights_are_marked_to_be_learned_the_others_stay() {
    let found = learned_weights(
        "0.2 :: side(a).\nt(_) :: side(b).\nt(0.1) :: side(c).\n",
        "side(a).\nside(b).\nside(c).\nside(c).\nside(c).\n",
    );
    // The two share the 0.8 that is left as 1 to 3.
    assert!(found.iter().zip([0.2, 0.2, 0.6]).all(|(found, expected)| (found - expected).abs() < 5e-3), "{found:?}");
}

#[test]
fn train_and_eval_say_how_many_positives_each_bound_cut_off() {
    let scratch = Scratch::default();
    scratch.write("task/program.pl", "count(0).\ncount(s(N)) :- count(N).\n");
    let queries =
        "count(s(0)).\ncount(s(s(s(s(0))))).\ncount(s(s(s(s(s(0)))))).\n0 :: count(s(s(s(s(a))))).\ncount(a).\n";
    scratch.write("task/train.txt", queries);
    scratch.write("task/test.txt", "count(s(s(s(s(0))))).\ncount(0).\n");
    for (trainer, bound) in [("dp", "max_depth"), ("ppo", "rule_depth")] {
        let command = format!("train {trainer} --data task --out run --overwrite --set iterations=1 --set {bound}=3");
        let said = scratch.run(&command.split(' ').collect::<Vec<_>>()).code(0).stderr;
        assert!(said.contains(&format!("of 4 positive train queries, env.{bound} cut off 2;")), "{said}");
        let evaluated = scratch.run(&["eval", "run", "--json"]);
        assert!(evaluated.stderr.contains(&format!("env.{bound} cut off 1;")), "{}", evaluated.stderr);
        let metrics = evaluated.json();
        assert_eq!([&metrics[format!("cut_off_by_{bound}")], &metrics["cut_off_by_goal_size"]], [1, 0]);
    }
}

#[test]
fn bad_requests_are_refused_before_anything_is_written() {
    let scratch = Scratch::default();
    write_task(&scratch);
    let refused = |args: &[&str], words| {
        scratch.run(&[&["train", "--data", "task", "--out", "run"], args].concat()).fails(2, words)
    };
    refused(&["famly-ppo"], &["did you mean `family-ppo`"]);
    refused(&["ppo", "--set", "itertions=3"], &["did you mean `iterations`"]);
    refused(&["ppo", "--set", "ppo.clip=wide"], &["ppo.clip"]);
    refused(&["ppo", "--set", "ppo.minibatches=0"], &["ppo.minibatches"]);
    refused(&["ppo", "--device", "cuda:99"], &["CUDA"]);
    scratch.write("mine.toml", "trainer = \"ppo\"\n[env]\nmax_dept = 3\n");
    refused(&["mine.toml"], &["mine.toml", "did you mean `max_depth`"]);
    assert!(!scratch.path("run").exists());
}

#[test]
fn ppo_on_family_triples_the_share_that_one_episode_proves() {
    let (Some(data), scratch) = (real_data("family"), Scratch::default()) else { return };
    train(
        &scratch,
        &format!("family-ppo --data {data} --out run --set rule_depth=1 --set iterations=20 --set prior.model=none"),
    );
    let figures = scratch.run(&["eval", "run", "--json", "--negatives", "100", "--scorer", "policy"]).json();
    assert!((figure(&figures, "proved") - 4297.0 / 5626.0).abs() < 1e-9, "{figures}");

    // Any policy ranks these queries alike, since the rules prove almost no corruption. Only episodes show learning.
    let metrics: Value = serde_json::from_slice(&scratch.read("run/metrics.json")).unwrap();
    let [untrained, trained] = [0, 19].map(|iteration| figure(&metrics["history"][iteration], "proved_positives"));
    assert!(trained > 3.0 * untrained, "from {untrained} to {trained}");
}

#[test]
fn a_recipe_that_cannot_train_leaves_no_run_folder() {
    let scratch = Scratch::default();
    scratch.write("task/program.pl", "p(a).");
    scratch.write("task/train.txt", "1 :: p(a).");
    for (recipe, cause) in [("slp", "the program has none"), ("dp --set policy.hidden=0", "policy.hidden")] {
        let command = format!("train {recipe} --data task --out run");
        scratch.run(&command.split(' ').collect::<Vec<_>>()).fails(2, &[cause]);
        assert!(!scratch.path("run").exists());
    }
}
