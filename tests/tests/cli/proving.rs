//! `query`, `prove`, `check` and `bench`.

use prooflog_tests::{Scratch, real_data};
use serde_json::json;

const FAMILY: &str = "examples/family.pl";

fn family() -> Scratch {
    let scratch = Scratch::default();
    scratch.copy(FAMILY);
    scratch
}

#[test]
fn query_prints_each_answer_and_says_no_by_its_exit_code() {
    let scratch = family();
    assert_eq!(
        scratch.run(&["query", FAMILY, "--goal", "ancestor(bob, X)"]).ok(),
        "ancestor(bob,dan)\nancestor(bob,fay)\n"
    );
    assert_eq!(scratch.run(&["query", FAMILY, "--goal", "ancestor(fay, X)"]).code(1).stdout, "");
    scratch.run(&["query", FAMILY, "--goal", "ancester(ann, X)"]).fails(2, &["did you mean ancestor/2"]);
    scratch.run(&["query", FAMILY, "--goal", "ancestor(ann"]).fails(2, &["--goal", "column"]);
}

#[test]
fn prove_gives_the_probability_of_a_hand_calculation() {
    let proved = family().run(&["prove", FAMILY, "--goal", "ancestor(bob, fay)", "--format", "json"]).json();
    // The second rule of two, the one child, the first rule of two, the one fact; False beside each.
    assert!((proved["probability"].as_f64().unwrap() - 1.0 / 36.0).abs() < 1e-12);
    assert_eq!(proved["exact"], true);
    assert_eq!(proved["proofs"][0]["nodes"][0]["bindings"], json!({"X": "bob", "Y": "fay", "Z": "dan"}));
}

#[test]
fn check_accepts_a_proof_and_rejects_it_once_tampered_with() {
    let scratch = family();
    let proof = scratch.run(&["prove", FAMILY, "--goal", "ancestor(ann, fay)", "--format", "json"]).ok();
    let check = |proof: &str| {
        scratch.write("proof.json", proof);
        scratch.run(&["check", "proof.json", FAMILY])
    };
    assert!(check(&proof).ok().starts_with("ok"));
    for (from, to) in
        [("dan", "eve"), ("parent(dan,fay)", "parent(ann,bob)"), ("ancestor(ann,fay)", "ancestor(cat,fay)")]
    {
        assert!(check(&proof.replace(from, to)).code(1).stdout.starts_with("rejected"));
    }
    check(&proof[..proof.len() / 2]).fails(2, &["proof.json", "line"]);
}

#[test]
fn an_unproved_goal_says_what_stopped_it() {
    let ran = family().run(&["prove", FAMILY, "--goal", "ancestor(ann, fay)", "--rule-depth", "2"]).code(1);
    assert!(ran.stdout.contains("rule_depth"), "{}", ran.stdout);
}

#[test]
fn past_the_node_budget_prove_offers_estimates() {
    let scratch = family();
    let prove = |estimate| {
        scratch.run(&[
            "prove",
            FAMILY,
            "--goal",
            "ancestor(ann, fay)",
            "--max-nodes=3",
            "--format=json",
            "--estimate",
            estimate,
        ])
    };
    prove("exact").fails(3, &["max_nodes", "--estimate beam"]);
    assert_eq!(prove("auto").json()["proofs"][0]["answer"], "ancestor(ann,fay)");
    assert_eq!(prove("sample").json()["exact"], false);
}

#[test]
fn search_proves_the_published_numbers_of_test_facts() {
    for (name, depth, proved) in
        [("family", "1", 4297), ("family", "2", 4389), ("family", "3", 4395), ("wn18rr", "1", 1199)]
    {
        let Some(data) = real_data(name) else { return };
        let figures = Scratch::default()
            .run(&["bench", "proofs", "--first", "--json", "--data", &data, "--rule-depth", depth])
            .json();
        assert_eq!(figures["proved"], proved, "{name} at rule depth {depth}");
    }
}

#[test]
fn check_accepts_the_unproved_answers_of_a_run_with_no_prior() {
    let scratch = Scratch::default();
    let parents = (0..10).map(|n| format!("a{n}\tparent\tb{n}\n"));
    let children = (1..10).map(|n| format!("b{n}\tchild\ta{n}\n"));
    scratch.write("graph/train.tsv", parents.chain(children).collect::<String>());
    scratch.run(&["train", "kg", "--data", "graph", "--out", "run", "--set", "prior.model=none", "--threads=1"]).ok();
    let mut predicted = scratch.run(&["predict", "run", "--goal", "child(b0, X)", "--top", "2", "--json"]).json();
    assert_eq!([&predicted["answers"][0]["basis"], &predicted["answers"][1]["basis"]], ["proof", "none"]);
    scratch.write("honest.json", predicted.to_string());
    scratch.run(&["check", "honest.json", "run"]).ok();

    predicted["answers"][1]["basis"] = json!("proof");
    scratch.write("forged.json", predicted.to_string());
    assert!(scratch.run(&["check", "forged.json", "run"]).code(1).stdout.contains("claims a proof"));
}

#[test]
fn a_run_keeps_the_limits_that_no_flag_names() {
    let scratch = Scratch::default();
    scratch.write("task/program.pl", "0.5 :: big(N) :- X is 2^N, X > 0.");
    scratch.write("task/train.txt", "1 :: big(2).");
    let settings = ["--set", "iterations=1", "--set", "env.budget.max_integer_bits=64", "--threads=1"];
    scratch.run(&[&["train", "slp", "--data", "task", "--out", "run"], &settings[..]].concat()).ok();
    let prove = |flag| scratch.run(&["prove", "--run", "run", "--goal", "big(200)", flag]);
    for flag in ["--top=1", "--max-depth=9", "--max-inferences=1000"] {
        prove(flag).fails(3, &["max_integer_bits"]);
    }
    // The flag counts even when it gives the default.
    prove("--max-integer-bits=4194304").ok();
    prove("--relation=edge=edges.txt").fails(2, &["--run", "--relation"]);
}

#[test]
fn with_no_run_a_neural_predicate_is_uniform_and_nothing_else_costs_probability() {
    let scratch = Scratch::default();
    let digit = "nn(net, [X], D, [0,1,2,3,4,5,6,7,8,9]) :: digit(X, D).";
    scratch.write("sum.pl", format!("{digit}\naddition(X, Y, S) :- digit(X, A), digit(Y, B), S is A + B."));
    let proved = scratch.run(&["prove", "sum.pl", "--goal", "addition(a, b, 9)", "--format", "json"]).json();
    // Ten of the hundred pairs of digits add up to 9.
    assert!((proved["probability"].as_f64().unwrap() - 0.1).abs() < 1e-9, "{proved}");
}
