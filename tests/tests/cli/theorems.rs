//! `prove` and `check` on TPTP problems.

use prooflog_tests::{Scratch, real_data};
use serde_json::json;

const BLOCKS: &str = "examples/theorems/blocks.p";
/// Its search never ends.
const ENDLESS: &str =
    "fof(a, axiom, p(b) & ![X]: (p(f(X)) => p(X)) & ![X]: (p(g(X)) => p(X))). fof(c, conjecture, p(a)).";

fn examples() -> Scratch {
    let scratch = Scratch::default();
    scratch.copy("examples/theorems");
    scratch
}

#[test]
fn each_example_gets_its_status_and_a_proof_that_passes_its_check() {
    let scratch = examples();
    for (name, status, code) in [
        ("socrates", "Theorem", 0),
        ("blocks", "Theorem", 0),
        ("subsets", "Theorem", 0),
        ("identity", "Unsatisfiable", 0),
        ("converse", "CounterSatisfiable", 1),
    ] {
        let file = format!("examples/theorems/{name}.p");
        let text = scratch.run(&["prove", &file]).code(code).stdout;
        assert!(text.starts_with(&format!("% SZS status {status} for {name}\n")), "{text}");
        scratch.write("proof.json", scratch.run(&["prove", &file, "--format", "json"]).code(code).stdout);
        scratch.run(&["check", "proof.json", &file]).code(code);
    }
}

#[test]
fn a_limit_ends_with_code_3_and_names_its_flag() {
    let scratch = Scratch::default();
    scratch.write("endless.p", ENDLESS);
    for (flag, value, status) in [
        ("--max-expanded", "50", "ResourceOut"),
        ("--seconds", "0.01", "Timeout"),
        ("--max-memory", "1", "MemoryOut"),
        ("--max-depth", "4", "GaveUp"),
    ] {
        let ran = scratch.run(&["prove", "endless.p", flag, value]);
        assert!(ran.stdout.starts_with(&format!("% SZS status {status} ")), "{ran:?}");
        ran.fails(3, &[flag]);
    }
}

#[test]
fn every_format_speaks_of_the_problem_and_not_of_its_encoding() {
    let scratch = examples();
    for format in ["text", "json", "dot", "svg", "html", "latex"] {
        let written = scratch.run(&["prove", BLOCKS, "--format", format]).ok();
        for words in ["Theorem", "colours", "green(middle)", "on(middle,bottom)", "extension"] {
            assert!(written.contains(words), "{format} lacks {words}:\n{written}");
        }
        assert!(!written.contains("+green") && !written.contains("-green"), "{written}");
    }
}

#[test]
fn a_tampered_proof_or_another_problem_is_rejected() {
    let scratch = examples();
    let mut proof = scratch.run(&["prove", BLOCKS, "--format", "json"]).json();
    scratch.write("proof.json", proof.to_string());
    assert!(scratch.run(&["check", "proof.json", "examples/theorems/socrates.p"]).code(1).stdout.contains("no clause"));

    proof["nodes"][0]["bindings"]["X"] = json!("elsewhere");
    scratch.write("proof.json", proof.to_string());
    assert!(scratch.run(&["check", "proof.json", BLOCKS]).code(1).stdout.starts_with("rejected: blocks: node 0"));
}

#[test]
fn a_stored_proof_of_format_1_passes_and_a_later_format_is_refused() {
    let scratch = Scratch::default();
    let [proof, problem] = ["proof.json", "problem.p"].map(|name| format!("tests/fixtures/theorem-1/{name}"));
    scratch.copy("tests/fixtures/theorem-1");
    scratch.run(&["check", &proof, &problem]).ok();
    scratch.write(&proof, String::from_utf8(scratch.read(&proof)).unwrap().replace("\"format\": 1", "\"format\": 99"));
    scratch.run(&["check", &proof, &problem]).fails(2, &["format 99"]);
}

#[test]
fn an_include_is_found_under_the_folder_that_tptp_names() {
    let scratch = examples();
    scratch.write("moved.p", scratch.read("examples/theorems/subsets.p"));
    let prove =
        |folder: &str| scratch.command(&["prove", "moved.p"]).env("TPTP", folder).output().unwrap().status.code();
    assert_eq!(prove("examples"), Some(2));
    assert_eq!(prove("examples/theorems"), Some(0));
}

#[test]
fn bad_input_and_flags_that_do_not_apply_end_with_code_2() {
    let scratch = examples();
    scratch.write("typed.p", "% types\ntff(t, type, a: $i).");
    scratch.write("program.pl", "p.");
    scratch.run(&["prove", "typed.p"]).fails(2, &["typed.p:2:1", "tff"]);
    scratch.run(&["prove", "program.pl"]).fails(2, &["--goal"]);
    scratch.run(&["prove", BLOCKS, BLOCKS]).fails(2, &["one file"]);
    scratch.run(&["prove", BLOCKS, "--top", "2"]).fails(2, &["--top"]);
    scratch.run(&["prove", BLOCKS, "--seconds", "nan"]).fails(2, &["--seconds"]);
}

#[test]
fn m2k_has_its_published_size_and_400_test_problems() {
    let Some(folder) = real_data("m2k") else { return };
    let counts = Scratch::default().run(&["data", "info", &folder, "--json"]).json();
    assert_eq!([&counts["problems"], &counts["with_conjecture"], &counts["test"]], [2003, 2003, 400]);
}
