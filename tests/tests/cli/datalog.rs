//! `datalog`, and `check` on its proofs.

use prooflog_tests::{Scratch, real_data};

const FLIGHTS: &str = "examples/datalog/flights.pl";
const PATHS: &str = "examples/datalog/paths.pl";

fn scratch() -> Scratch {
    let scratch = Scratch::default();
    scratch.copy("examples/datalog");
    scratch
}

#[test]
fn counts_and_answers_have_their_exit_codes() {
    let scratch = scratch();
    let ask = |flag, what| scratch.run(&["datalog", FLIGHTS, flag, what]);
    assert_eq!(ask("--count", "reaches/2").ok(), "13\n");
    assert_eq!(ask("--count", "reaches(cusco, X)").ok(), "0\n");
    assert_eq!(ask("--goal", "fastest(madrid, X, H)").ok(), "fastest(madrid,cusco,13)\nfastest(madrid,lima,12)\n");
    assert_eq!(ask("--goal", "reaches(cusco, X)").code(1).stdout, "");
    ask("--count", "reachs/2").fails(2, &["did you mean reaches/2"]);
    ask("--count", "reaches").fails(2, &["reaches/2"]);
}

#[test]
fn einsums_and_rounds_leave_stdout_to_the_result() {
    let ran = scratch().run(&["datalog", FLIGHTS, "--count", "reaches/2", "--einsum", "--rounds"]).code(0);
    assert_eq!(ran.stdout, "13\n");
    assert!(
        ran.stderr.contains("xy,yza->xz") && ran.stderr.contains("round 4: reaches/2 +1 reaches(oslo,cusco)"),
        "{ran:?}"
    );
}

#[test]
fn a_proof_with_a_negation_holds_until_a_fact_refutes_it() {
    let scratch = scratch();
    scratch.write(
        "proof.json",
        scratch.run(&["datalog", FLIGHTS, "--goal", "one_way(oslo, lima)", "--format", "json"]).ok(),
    );
    scratch.run(&["check", "proof.json", FLIGHTS]).ok();
    scratch.write("more.pl", "flight(cusco, paris, 14).");
    assert!(scratch.run(&["check", "proof.json", FLIGHTS, "more.pl"]).code(1).stdout.starts_with("rejected"));
}

#[test]
fn chosen_columns_are_a_relation_that_check_reads_too() {
    let scratch = scratch();
    let files = ["examples/datalog/ancestors.pl", "--relation", "kin=examples/datalog/kin.csv:person,Role,4"];
    let goal = ["datalog", "--goal", "ancestor('Judith Noel', 'Ralph King')", "--format", "json"];
    scratch.write("proof.json", scratch.run(&[&goal[..], &files].concat()).ok());
    scratch.run(&[&["check", "proof.json"][..], &files].concat()).ok();
}

#[test]
fn a_table_is_never_misread_in_silence() {
    let scratch = scratch();
    let count = |text: &str, columns: &str, flags: &[&str]| {
        scratch.write("e.csv", text);
        scratch.run(
            &[&["datalog", PATHS, "--count", "path/2", "--relation", &format!("edge=e.csv{columns}")], flags].concat(),
        )
    };
    assert_eq!(count("# a comment\n007 7\n7 nan\n7 nan\n", "", &[]).ok(), "3\n");
    count("source,target\na,b\n", "", &[]).fails(2, &["e.csv:1", "--header"]);
    count("citing,cited\n1,2\n", "", &[]).fails(2, &["e.csv:1", "--header"]);
    assert_eq!(count("citing,cited\n1,2\n", "", &["--header", "yes"]).ok(), "1\n");
    count("from,to\na,b\n", ":from,too", &[]).fails(2, &["no column is named `too`"]);
    count("a,b\nb,c\nc,d,e\n", "", &[]).fails(2, &["e.csv:3"]);
    count("from,to\na,b\nb,\n", ":from,to", &[]).fails(0, &["e.csv:3", "empty field"]);
}

#[test]
fn faults_are_code_2_and_limits_code_3() {
    let scratch = scratch();
    let count = |text: &str| {
        scratch.write("p.pl", text);
        scratch.run(&["datalog", "p.pl", "--count", "p/1", "--max-numbers", "50"])
    };
    count("q(a).\np(X) :- q(X), \\+ p(X).").fails(2, &["p.pl:2", "not stratified"]);
    count("p(0).\np(Y) :- p(X), Y is X + 1.").fails(3, &["p.pl:2", "max-numbers"]);
    assert_eq!(count(":- table p/1.\np(a).\np(X) :- p(X).").ok(), "1\n");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let scratch = scratch();
    scratch.write("n.pl", "n(0). n(Y) :- n(X), X < 999, Y is X + 1.");
    let mut command = scratch.command(&["datalog", "n.pl", "--goal", "n(X), n(Y)"]);
    let mut child = command.stdout(std::process::Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn the_bible_has_the_published_ancestry() {
    let Some(table) = real_data("bible/BibleData-PersonRelationship.csv") else { return };
    let (scratch, kin) = (scratch(), format!("kin={table}:person_id_1,relationship_type,person_id_2"));
    let published = [
        ("parent/2", 1727),
        ("ancestor/2", 33_945),
        ("ancestor('Adam_1', X)", 821),
        ("ancestor('Abram_1', X)", 698),
        ("ancestor(X, 'Abram_1')", 20),
    ];
    for (what, count) in published {
        let ran = scratch.run(&["datalog", "examples/datalog/ancestors.pl", "--relation", &kin, "--count", what]);
        assert_eq!(ran.ok(), format!("{count}\n"));
    }
}

#[test]
fn the_networks_have_the_published_closures() {
    let Some(folder) = real_data("networks") else { return };
    for (name, count) in
        [("ego_twitter", 353_882), ("moreno_blogs", 982_061), ("reactome", 4_744_333), ("dblp_cite", 7_583_575)]
    {
        let ran =
            scratch().run(&["datalog", PATHS, "--relation", &format!("edge={folder}/{name}.txt"), "--count", "path/2"]);
        assert_eq!(ran.ok(), format!("{count}\n"));
    }
}
