//! `abduce` and `rules discover`.

use prooflog_tests::{Scratch, real_data};

const PEOPLE: &str = "examples/abduction/people.txt";

fn scratch() -> Scratch {
    let scratch = Scratch::default();
    scratch.copy("examples/abduction");
    scratch.copy("examples/datalog");
    scratch
}

#[test]
fn an_abduced_link_is_facts_that_the_prover_reads() {
    let scratch = scratch();
    let abduce = [
        "abduce",
        PEOPLE,
        "--known",
        "lives_in",
        "--observed",
        "citizen_of",
        "--name",
        "In",
        "--out",
        "in.pl",
        "--json",
    ];
    let figures = scratch.run(&abduce).json();
    // All but karl are citizens of the country that they live in: one pair is missed, and one is derived wrongly.
    assert_eq!((&figures["facts"], &figures["error"]), (&5.into(), &2.into()));
    assert_eq!(scratch.run(&["query", "in.pl", "--goal", "'In'(porto, X)"]).ok(), "'In'(porto,portugal)\n");
    scratch.run(&abduce).fails(2, &["in.pl exists"]);
}

#[test]
fn the_base_of_a_closure_generates_it() {
    let scratch = scratch();
    for method in ["exact", "linear"] {
        let ran = scratch.run(&[
            "abduce",
            "examples/datalog/flights.pl",
            "--closure",
            "reaches",
            "--name",
            "edge",
            "--method",
            method,
        ]);
        scratch.write("base.pl", ran.ok());
        let count = |what| scratch.run(&["datalog", "base.pl", "examples/datalog/paths.pl", "--count", what]).ok();
        assert_eq!(count("path/2"), "13\n");
        assert_eq!(count("edge/2") == "5\n", method == "exact");
    }
}

#[test]
fn bad_requests_are_refused() {
    let link =
        |flags: &[&str]| scratch().run(&[&["abduce", PEOPLE, "--observed", "citizen_of", "--known"], flags].concat());
    link(&["live_in"]).fails(2, &["did you mean lives_in/2"]);
    link(&["lives_in", "--lambda", "0"]).fails(2, &["lambda"]);
    link(&["lives_in", "--max-dense-memory", "0"]).fails(3, &["max-dense-memory"]);
    scratch().run(&["rules", "discover", PEOPLE, "--head", "citizen"]).fails(2, &["no relation is named"]);
    scratch().run(&["rules", "discover", PEOPLE, "--out", "examples"]).fails(2, &["not an empty folder"]);
}

#[test]
fn discoveries_are_a_dataset_that_train_reads() {
    let scratch = scratch();
    scratch.write(
        "data/train.txt",
        scratch.read(PEOPLE).into_iter().chain(*b"lives_in(zoe,porto).\n").collect::<Vec<_>>(),
    );
    scratch.write("data/valid.txt", "citizen_of(zoe,portugal).\n");
    let found = scratch.run(&["rules", "discover", "data", "--head", "citizen_of", "--out", "more", "--json"]).json();
    assert_eq!(found[0]["nearest"]["rule"], "citizen_of(X,Y) :- lives_in(X,A), has_city(Y,A).");
    let no_mining = ["--set", "mining.max_length=0", "--set", "mining.constants=false"];
    scratch.run(&[&["train", "kg", "--data", "more", "--out", "run"][..], &no_mining].concat()).ok();
    let proof = scratch.run(&["prove", "--run", "run", "--goal", "citizen_of(zoe, portugal)"]).ok();
    assert!(proof.contains("lives_in_to_citizen_of(porto,portugal)"), "{proof}");
}

#[test]
fn the_networks_have_the_published_bases() {
    let Some(folder) = real_data("networks") else { return };
    let published = [
        ("moreno_blogs", "linear", 962_118),
        ("moreno_blogs", "exact", 1241),
        ("ego_twitter", "exact", 26_748),
        ("reactome", "exact", 11_993),
        ("dblp_cite", "exact", 22_543),
        ("subelj_cora", "exact", 30_436),
    ];
    for (name, method, facts) in published {
        let edges = format!("edge={folder}/{name}.txt");
        let figures =
            scratch().run(&["abduce", "--relation", &edges, "--closure", "edge", "--method", method, "--json"]).json();
        assert_eq!((&figures["facts"], &figures["error"]), (&facts.into(), &0.into()), "{name}");
    }
}
