//! What `predict` and `eval` make of a trained graph: known facts, new facts, probabilities, reasons and files of goals.

use prooflog_tests::Scratch;
use serde_json::{Value, json};

use super::train;

/// Person `p` lives in city `p % 12`, which is part of land `p % 4`, and is a citizen of that land. The citizenships of
/// the first ten people are held out. No fact says what land `drifter`'s hamlet is in.
fn towns() -> Scratch {
    let scratch = Scratch::default();
    let citizens = |people: std::ops::Range<usize>| {
        people.map(|p| format!("p{p}\tcitizen_of\tland{}\n", p % 4)).collect::<String>()
    };
    let homes: String = (0..60).map(|p| format!("p{p}\tlives_in\tcity{}\n", p % 12)).collect();
    let lands: String = (0..12).map(|city| format!("city{city}\tpart_of\tland{}\n", city % 4)).collect();
    scratch.write(
        "towns/train.txt",
        homes + &lands + &citizens(10..60) + "drifter\tlives_in\thamlet\n=cmd\tlives_in\tcity1\n",
    );
    scratch.write("towns/valid.txt", citizens(0..5));
    scratch.write("towns/test.txt", citizens(5..10));
    scratch.write("towns/domain2constants.txt", "cities city0 city1 city2\n");
    scratch
}

fn trained(more: &[&str]) -> Scratch {
    let scratch = towns();
    train(&scratch, "towns", more);
    scratch
}

fn answers(scratch: &Scratch, goal: &str, more: &[&str]) -> Vec<Value> {
    let document = scratch.run(&[&["predict", "run", "--goal", goal, "--json"], more].concat()).json();
    document["answers"].as_array().unwrap().clone()
}

fn sort_lines(scratch: &Scratch, file: &str) {
    let text = String::from_utf8(scratch.read(file)).unwrap();
    let mut lines: Vec<&str> = text.split_inclusive('\n').collect();
    lines.sort_unstable();
    scratch.write(file, lines.concat());
}

#[test]
fn an_edited_run_is_refused_by_the_name_of_the_file() {
    let scratch = trained(&[]);
    scratch.write("run/entity2text.txt", "p5\tPeter\n");
    scratch.run(&["eval", "run"]).ok();
    sort_lines(&scratch, "run/train.txt");
    let goal = "citizen_of(p5,X)";
    for command in [
        &["eval", "run"][..],
        &["report", "run"],
        &["predict", "run", "--goal", goal],
        &["prove", "--run", "run", "--goal", goal],
    ] {
        scratch.run(command).fails(2, &["train.txt", "changed", "--facts"]);
    }
    // A run of the first release has no checksums, but it has the MRR that its prior got.
    std::fs::remove_file(scratch.path("run/checksums.json")).unwrap();
    scratch.run(&["eval", "run"]).fails(2, &["train.txt", "--facts"]);
}

#[test]
fn an_edited_program_is_refused_too() {
    let scratch = Scratch::default();
    let grammar = prooflog_tests::checkout().join("examples/grammar");
    scratch.run(&["train", "slp", "--data", grammar.to_str().unwrap(), "--out", "run", "--set", "iterations=1"]).ok();
    scratch.write("run/program.pl", [scratch.read("run/program.pl"), b"% edited\n".to_vec()].concat());
    scratch.run(&["eval", "run", "--split", "train"]).fails(2, &["program.pl", "changed"]);
    std::fs::remove_file(scratch.path("run/checksums.json")).unwrap();
    scratch.run(&["eval", "run", "--split", "train"]).fails(2, &["program.pl", "changed"]);
}

#[test]
fn held_out_facts_are_marked_and_are_never_new() {
    let scratch = towns();
    let ran = scratch.run(&["train", "kg", "--data", "towns/train.txt", "--out", "run", "--set", "prior.model=none"]);
    assert!(ran.stderr.contains("24 of its facts were held out") && ran.stderr.contains("chose"), "{}", ran.stderr);
    let test = String::from_utf8(scratch.read("run/test.txt")).unwrap();
    for fact in test.lines().take(3).map(|line| line.trim_end_matches('.')) {
        let (start, tail) = fact.trim_end_matches(')').split_once(',').unwrap();
        let goal = format!("{start},X)");
        let first = &answers(&scratch, &goal, &[])[0];
        assert_eq!([&first["entity"], &first["basis"]], [tail.trim(), "held_out"]);
        for mode in [&["--new"][..], &["--new", "--hide-held-out"]] {
            assert!(answers(&scratch, &goal, mode).iter().all(|answer| answer["entity"] != tail.trim()));
        }
    }
}

#[test]
fn a_proof_may_rest_on_a_held_out_fact_and_still_checks() {
    let scratch = towns();
    scratch.write("towns/test.txt", "hamlet\tpart_of\tland2\n");
    train(&scratch, "towns", &["--set", "constants=false"]);
    let mut document = scratch.run(&["predict", "run", "--goal", "citizen_of(drifter,land2)", "--json"]).json();
    assert_eq!(document["answers"][0]["basis"], "proof");
    scratch.write("proof.json", document.to_string());
    assert!(scratch.run(&["check", "proof.json", "run"]).code(0).stderr.contains("held-out"));
    document["held_out_facts"] = false.into();
    scratch.write("proof.json", document.to_string());
    scratch.run(&["check", "proof.json", "run"]).code(1);

    let unproved = &answers(&scratch, "citizen_of(drifter,land2)", &["--hide-held-out"])[0];
    assert_eq!(unproved["basis"], "prior");
    assert_eq!(unproved["why_not"][0]["lacks"], "part_of(hamlet,land2)");
    assert_eq!(unproved["why_not"][0]["has"], json!(["lives_in(drifter,hamlet)"]));
}

#[test]
fn a_base_rate_is_named_and_gets_a_low_probability() {
    let scratch = trained(&[]);
    let lands = answers(&scratch, "citizen_of('=cmd',X)", &["--top", "4"]);
    assert_eq!(lands[0]["entity"], "land1");
    assert!(lands[0]["rule"]["text"].as_str().unwrap().contains("part_of") && lands[0]["rule"]["base_rate"] == false);
    assert!(lands[0]["calibrated"].as_f64().unwrap() > 0.7, "{}", lands[0]);

    // Of the 62 who live anywhere, 12 are known to be citizens of land0.
    let wrong = &answers(&scratch, "citizen_of('=cmd',land0)", &[])[0];
    assert_eq!([&wrong["rule"]["support"], &wrong["rule"]["groundings"]], [12, 62]);
    assert!(wrong["rule"]["base_rate"] == true && wrong["calibrated"].as_f64().unwrap() < 0.2, "{wrong}");
    for format in [&[][..], &["--format", "text"]] {
        let text = scratch.run(&[&["predict", "run", "--goal", "citizen_of('=cmd',land0)"], format].concat()).ok();
        assert!(
            ["confidence 0.19", "12 of 62", "base rate", "assumes"].iter().all(|words| text.contains(words)),
            "{text}"
        );
    }

    let error = scratch.run(&["eval", "run", "--json"]).json()["calibration_error"].as_f64().unwrap();
    assert!((0.0..0.3).contains(&error), "{error}");
    assert!(scratch.run(&["report", "run", "--out", "-"]).ok().contains("reliability plot"));
}

#[test]
fn new_entities_are_answered_with_no_training() {
    let scratch = trained(&[]);
    scratch.write("new.tsv", "newbie\tlives_in\tcity1\nnewbie\tlikes\tp3\n");
    scratch.run(&["predict", "run", "--goal", "citizen_of(newbie,X)"]).fails(2, &["newbie"]);
    let document =
        scratch.run(&["predict", "run", "--facts", "new.tsv", "--goal", "citizen_of(newbie,X)", "--json"]).json();
    assert_eq!([&document["answers"][0]["entity"], &document["answers"][0]["basis"]], ["land1", "proof"]);
    scratch.write("proof.json", document.to_string());
    scratch.run(&["check", "proof.json", "run", "new.tsv"]).ok();
    assert!(
        scratch.run(&["prove", "--run", "run", "new.tsv", "--goal", "citizen_of(newbie,X)"]).ok().contains("land1")
    );

    // As an answer too, the newcomer stands with those whom the same rule proves.
    let citizens = answers(&scratch, "citizen_of(X,land1)", &["--facts", "new.tsv", "--new", "--top", "2"]);
    assert!(citizens.iter().any(|answer| answer["entity"] == "newbie"), "{citizens:?}");
}

#[test]
fn a_run_is_measured_on_a_graph_with_other_entities() {
    let scratch = trained(&[]);
    scratch
        .write("other/train.txt", "york\tpart_of\tuk\nlyon\tpart_of\tfr\nann\tlives_in\tyork\nbob\tlives_in\tlyon\n");
    scratch.write("other/test.txt", "ann\tcitizen_of\tuk\nbob\tcitizen_of\tfr\n");
    let metrics = scratch.run(&["eval", "run", "--data", "other", "--json"]).json();
    assert_eq!([&metrics["mrr"], &metrics["proved"]], [1.0, 1.0]);
    assert!(metrics["protocol"].as_str().unwrap().contains("6 entities"));
    scratch.write("alien/train.txt", "a\teats\tb\n");
    scratch.run(&["eval", "run", "--data", "alien"]).fails(2, &["eats"]);
}

#[test]
fn a_file_of_goals_gives_rows_or_lines() {
    let scratch = trained(&[]);
    scratch.write("goals.txt", "citizen_of(X, land1).\n=cmd\tcitizen_of\tland1\n?(p5, city5)\n\ncitizen_of(X, Y)\n");
    let predict =
        |more: &[&str]| scratch.run(&[&["predict", "run", "--goals", "goals.txt", "--top", "1"], more].concat());
    let lines = predict(&["--proofs", "1"]).ok();
    let first = |line| serde_json::from_str::<Value>(line).unwrap()["answers"][0]["triple"].clone();
    let new = json!(["=cmd", "citizen_of", "land1"]);
    assert_eq!(
        lines.lines().skip(1).map(first).collect::<Vec<_>>(),
        [new.clone(), json!(["p5", "lives_in", "city5"]), new]
    );
    scratch.write("proofs.jsonl", lines);
    scratch.run(&["check", "proofs.jsonl", "run"]).ok();

    let rows = predict(&["--format", "csv", "--new"]).ok();
    assert!(rows.starts_with("goal,rank,head,relation,tail,calibrated,") && rows.lines().count() == 5, "{rows}");
    assert!(rows.lines().nth(1).unwrap().starts_with("\"citizen_of(X,land1)\",1,'=cmd,citizen_of,land1,0."), "{rows}");

    scratch.write("goals.txt", "head,relation,tail\np5,lives_in,?\nnobody,lives_in,city1\n");
    predict(&[]).fails(2, &["goals.txt:3", "nobody"]);
    assert_eq!(predict(&["--skip-invalid"]).json()["answers"][0]["entity"], "city5");
}

#[test]
fn a_run_that_is_no_graph_takes_a_file_of_goals() {
    let scratch = Scratch::default();
    let grammar = prooflog_tests::checkout().join("examples/grammar");
    scratch.run(&["train", "slp", "--data", grammar.to_str().unwrap(), "--out", "run", "--set", "iterations=1"]).ok();
    scratch.write("goals.txt", "word([a]).\nword([z])\n");
    let alone = scratch.run(&["prove", "--run", "run", "--goal", "word([a])", "--format", "json"]).json();
    let lines = scratch.run(&["predict", "run", "--goals", "goals.txt"]).ok();
    let probabilities = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["probability"].clone());
    assert_eq!(probabilities.collect::<Vec<_>>(), [alone["probability"].clone(), json!(0.0)]);
}

#[test]
fn answers_keep_within_a_type_or_a_list() {
    let scratch = trained(&[]);
    let entities = |more: &[&str]| {
        let mut entities: Vec<String> =
            answers(&scratch, "citizen_of(p5,X)", more).iter().map(|one| one["entity"].to_string()).collect();
        entities.sort();
        entities.join(" ").replace('"', "")
    };
    assert_eq!(entities(&["--type", "cities"]), "city0 city1 city2");
    scratch.write("some.txt", "land3\nland1\n");
    assert_eq!(entities(&["--among", "some.txt"]), "land1 land3");
    scratch.run(&["predict", "run", "--goal", "citizen_of(p5,X)", "--type", "citys"]).fails(2, &["citys"]);
    scratch.write("some.txt", "land3\nland9\n");
    scratch.run(&["predict", "run", "--goal", "citizen_of(p5,X)", "--among", "some.txt"]).fails(2, &["some.txt:2"]);
}
