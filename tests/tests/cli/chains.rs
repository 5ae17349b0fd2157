//! The priors that compose relations, and chain goals.

use prooflog_tests::{Scratch, real_data};
use serde_json::json;

/// A run of `world-countries` on 30 made-up countries in 3 regions.
fn trained(flags: &[&str]) -> Scratch {
    let scratch = Scratch::default();
    let country = |n| json!({"name": {"common": format!("Land {n}")}, "capital": [format!("city{n}")], "region": format!("r{}", n % 3)});
    let incomplete = json!({"name": {"common": "Ice"}, "capital": [], "region": "r3"});
    scratch.write("world/c.json", json!((0..30).map(country).chain([incomplete]).collect::<Vec<_>>()).to_string());
    let ran = scratch.run(&[&["train", "world-countries", "--data", "world", "--out", "run"], flags].concat());
    ran.fails(0, &["left out 1 record", "63 entities"]);
    scratch
}

#[test]
fn both_priors_compose_relations_that_they_learned_apart() {
    for model in ["prior.model=matrices", "prior.model=superposition"] {
        let figures = trained(&["--set", model]).run(&["eval", "run", "--json"]).json();
        assert_eq!((&figures["chain_queries"], &figures["chain_hits_at_1"]), (&json!(30), &json!(1.0)), "{model}");
    }
    let untrained = trained(&["--set", "prior.epochs=0"]).run(&["eval", "run", "--json"]).json();
    assert!(untrained["chain_hits_at_1"].as_f64().unwrap() < 0.3);
}

#[test]
fn a_chain_is_read_in_any_order_and_direction_and_its_proofs_hold() {
    let scratch = trained(&[]);
    let predict = |goal| scratch.run(&["predict", "run", "--goal", goal, "--json"]);
    let forwards = predict("located_in(C, R), capital_of(city4, C)").json();
    let [first, second] = [0, 1].map(|at| &forwards["answers"][at]);
    assert_eq!((&first["entity"], &first["basis"], &second["basis"]), (&json!("r1"), &json!("proof"), &json!("prior")));
    scratch.write("proof.json", forwards.to_string());
    scratch.run(&["check", "proof.json", "run"]).ok();

    let backwards = predict("capital_of(X, C), located_in(C, r2)").json();
    assert!(backwards["answers"].as_array().unwrap().iter().all(|answer| answer["basis"] == "proof"), "{backwards}");
    assert_eq!(predict("capital_of(city4, C), located_in(C, r1)").json()["answers"][0]["rank"], 1);
    for goal in [
        "capital_of(X, C), located_in(C, R)",
        "capital_of(city4, C), located_in(D, R)",
        "capital_of(city4, C), located_in(C, C)",
    ] {
        predict(goal).fails(2, &["one path from an entity"]);
    }
}

#[test]
fn shortcuts_leave_the_training_facts_and_are_asked_by_their_paths() {
    let scratch = Scratch::default();
    let person = |n: u32| format!("lives(p{n},c{0}).\nin(c{0},k{1}).\ncitizen(p{n},k{1}).\n", n % 8, n % 4);
    scratch.write("data/train.txt", (0..40).map(person).collect::<String>());
    scratch.write("data/valid.txt", "citizen(p0,k1).\n");
    let train = |out, setting| {
        let small = ["--set", "dimension=32", "--set", "prior.epochs=50", "--set", "shortcuts=5", "--set", setting];
        scratch.run(&[&["train", "fb15k237-two-hop", "--data", "data", "--out", out][..], &small].concat())
    };
    train("run", "chains.seed=1").ok();
    assert_eq!(String::from_utf8(scratch.read("run/train.txt")).unwrap().matches("citizen").count(), 30);
    let figures = scratch.run(&["eval", "run", "--json"]).json();
    assert_eq!((&figures["chain_queries"], &figures["chain_mrr"]), (&json!(5), &json!(1.0)));
    train("other", "shortcuts=21").fails(2, &["at most 20"]);
    train("other", "prior.model=rotate").fails(2, &["superposition"]);
}

#[test]
fn capitals_find_their_regions() {
    let Some(data) = real_data("world_countries") else { return };
    let scratch = Scratch::default();
    scratch
        .run(&["train", "world-countries", "--data", &data, "--out", "run"])
        .fails(0, &["489 entities", "490 train"]);
    let figures = scratch.run(&["eval", "run", "--json"]).json();
    assert!(figures["chain_queries"] == 245 && figures["chain_hits_at_1"].as_f64().unwrap() >= 0.95, "{figures}");
}
