//! What earlier versions stored still opens. The fixtures are never regenerated: a new format gets a folder of its own.

use prooflog_tests::Scratch;
use serde_json::{Map, Value};

const FORMAT_1: &str = "tests/fixtures/format-1";

fn fixtures() -> Scratch {
    let scratch = Scratch::default();
    scratch.copy(FORMAT_1);
    scratch
}

#[test]
fn runs_of_format_1_give_the_figures_that_they_gave_then() {
    let scratch = fixtures();
    let runs: Map<String, Value> = serde_json::from_slice(&scratch.read(&format!("{FORMAT_1}/expected.json"))).unwrap();
    assert_eq!(runs.len(), 4);
    for (name, expected) in runs {
        let run = format!("{FORMAT_1}/{name}");
        let close = |found: Value, key: &str| {
            assert!((found[key].as_f64().unwrap() - expected[key].as_f64().unwrap()).abs() < 1e-3, "{name}: {found}");
        };
        let goal = expected["goal"].as_str().unwrap();
        close(scratch.run(&["prove", "--run", &run, "--goal", goal, "--format", "json"]).json(), "probability");
        if expected.get("mrr").is_some() {
            close(scratch.run(&["eval", &run, "--json"]).json(), "mrr");
        }
    }
}

/// One run has a tuning and checksums, and the other rule weights from PPO. Both have a calibration.
#[test]
fn calibrated_rankers_give_the_figures_that_they_gave_then() {
    let scratch = Scratch::default();
    let folder = "tests/fixtures/ranker-1";
    scratch.copy(folder);
    let expected: Value = serde_json::from_slice(&scratch.read(&format!("{folder}/expected.json"))).unwrap();
    for name in ["kg", "rules"] {
        let found = scratch.run(&["eval", &format!("{folder}/{name}"), "--json"]).json();
        for key in ["mrr", "calibration_error"] {
            assert!((found[key].as_f64().unwrap() - expected[name][key].as_f64().unwrap()).abs() < 1e-3, "{found}");
        }
    }
}

/// It has standardised features, learned weights of a grammar, a threshold, and the form of its rows.
#[test]
fn a_neural_grammar_reads_new_rows_as_it_did_then() {
    let scratch = Scratch::default();
    let run = "tests/fixtures/neural-1/run";
    scratch.copy(run);
    scratch.write("new.csv", "width,name,slant\n30,a,-0.4\n34,b,0.5\n");
    let goal = "pairs([mark(a), mark(b), mark(a), mark(b)], [])";
    let found =
        scratch.run(&["prove", "--run", run, "--rows", "mark=new.csv", "--goal", goal, "--format", "json"]).json();
    assert!((found["probability"].as_f64().unwrap() - 0.1298).abs() < 1e-3, "{found}");
}

#[test]
fn a_proof_of_format_1_passes_its_check() {
    fixtures().run(&["check", &format!("{FORMAT_1}/proof.json"), &format!("{FORMAT_1}/family.pl")]).ok();
}

#[test]
fn a_later_format_is_refused_by_name() {
    let scratch = fixtures();
    let (run, proof) = (format!("{FORMAT_1}/slp"), format!("{FORMAT_1}/proof.json"));
    for file in [&format!("{run}/run.json"), &proof] {
        scratch.write(file, String::from_utf8(scratch.read(file)).unwrap().replace("\"format\": 1", "\"format\": 99"));
    }
    scratch.run(&["eval", &run]).fails(2, &["format 99"]);
    scratch.run(&["check", &proof, &run]).fails(2, &["format 99"]);
}
