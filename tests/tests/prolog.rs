//! Programs of several files, side effects under `query`, and what `prove` says that its number means.

use prooflog_tests::Scratch;

fn with_files(files: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::default();
    files.iter().for_each(|(name, text)| scratch.write(name, text));
    scratch
}

#[test]
fn files_load_relative_to_the_file_that_names_them() {
    let scratch = with_files(&[
        ("src/main.pl", ":- use_module(lib/graph).\n:- include('edges.pl').\ngo(X) :- a reaches X."),
        ("src/edges.pl", "edge(a, b).\nedge(b, c)."),
        (
            "src/lib/graph.pl",
            ":- module(graph, [reaches/2, op(700, xfx, reaches)]).\n:- ['../main'].\n\
            X reaches Y :- edge(X, Y).\nX reaches Z :- edge(X, Y), Y reaches Z.",
        ),
        ("lost.pl", "a.\n:- ensure_loaded(src/man)."),
    ]);
    assert_eq!(scratch.run(&["query", "src/main.pl", "--goal", "a reaches X"]).ok(), "a reaches b\na reaches c\n");
    // The folder gives edges.pl too, and its facts still count once.
    assert_eq!(scratch.run(&["query", "src", "--goal", "go(X)"]).ok(), "go(b)\ngo(c)\n");
    scratch.write("proof.json", scratch.run(&["prove", "src/main.pl", "--goal", "go(c)", "--format", "json"]).ok());
    scratch.run(&["check", "proof.json", "src/main.pl"]).ok();
    scratch.run(&["query", "lost.pl", "--goal", "a"]).fails(2, &["lost.pl:2:1", "src/man.pl", "main.pl"]);
}

#[test]
fn a_query_writes_and_halts_and_a_proof_may_not() {
    let source =
        ":- initialization(main).\nmain :- format('~a~n', [hello]), halt.\nsay(X) :- member(X, [a, b]), write(X), nl.";
    let scratch = with_files(&[("p.pl", source)]);
    let ran = scratch.run(&["query", "p.pl", "--goal", "say(X)"]).code(0);
    assert_eq!(ran.stdout, "a\nsay(a)\nb\nsay(b)\n");
    assert!(ran.stderr.contains("p.pl:1: the directive's goal `main` is not run"), "{}", ran.stderr);
    assert_eq!(scratch.run(&["query", "p.pl", "--goal", "main"]).ok(), "hello\n");
    scratch.run(&["query", "p.pl", "--goal", "dif(X, a)"]).fails(0, &["provided that dif(_0,a)"]);
    scratch.run(&["prove", "p.pl", "--goal", "say(a)"]).fails(2, &["p.pl:3", "write/1 has a side effect"]);
}

#[test]
fn the_first_line_names_the_policy() {
    let scratch = with_files(&[("plain.pl", "a. b :- a."), ("weighted.pl", "0.6 :: go(l) ; 0.4 :: go(r).")]);
    let first_line = |file, goal| {
        let ran = scratch.run(&["prove", file, "--goal", goal]);
        assert_eq!(ran.stderr, "");
        ran.stdout.lines().next().unwrap().to_string()
    };
    assert_eq!(first_line("plain.pl", "b"), "b: proved; under the uniform policy, probability 0.2500 (exact)");
    assert_eq!(first_line("weighted.pl", "go(l)"), "go(l): under the clause weights, probability 0.6000 (exact)");
    assert_eq!(
        first_line("weighted.pl", "go(up)"),
        "go(up): under the clause weights, no proof, probability 0 (exact)"
    );
}

#[test]
fn a_program_for_problog_gets_one_line_of_warning() {
    let or = "0.3 :: rain. 0.4 :: sprinkler. wet :- rain. wet :- sprinkler.";
    for (source, goal, sign) in [
        (or, "wet", Some("the ways to prove wet share out")),
        (or, "rain, rain", Some("the choice of rain twice")),
        (or, "rain, sprinkler", None),
        ("0.3 :: rain. query(rain).", "rain", Some("query/1")),
        ("a. query(a).", "a", Some("query/1")),
        ("0.3 :: rain. evidence(rain, true). query(rain).", "rain", Some("evidence/2 is not conditioned on")),
        ("0.3 :: rain. evidence(wet). guilty :- evidence(wet), rain.", "guilty", None),
        ("0.5 :: heads ; 0.5 :: tails.", "heads, tails", Some("twice")),
        ("0.3 :: e(a, b). 0.4 :: e(a, c). out :- e(a, _).", "out", Some("share out")),
        ("nn(net, [X], Y, [0, 1]) :: high(X, Y).", "high(1, 1), high(1, 1)", Some("twice")),
        ("0.5 :: coin(h). 0.5 :: coin(t).", "coin(h), coin(h)", None),
        ("0.4 :: s --> n, s. 0.6 :: s --> n. 0.3 :: n --> [a]. 0.2 :: n --> [b].", "phrase(s, [a, a, a])", None),
    ] {
        let scratch = with_files(&[("p.pl", source)]);
        let warnings = |flags: &[&str]| -> Vec<String> {
            let ran = scratch.run(&[&["prove", "p.pl", "--goal", goal], flags].concat()).code(0);
            ran.stderr.lines().filter(|line| line.contains("ProbLog")).map(String::from).collect()
        };
        match (&warnings(&[])[..], sign) {
            ([], None) => continue,
            ([line], Some(sign)) => {
                assert!([sign, "possible worlds", "semantics.md"].iter().all(|words| line.contains(words)), "{line}")
            }
            (lines, _) => panic!("{source} ?- {goal}: {lines:?}"),
        }
        assert!(warnings(&["--no-problog-warning"]).is_empty());
    }
}

#[test]
fn a_run_keeps_the_files_that_its_program_loads() {
    let scratch = with_files(&[
        (
            "data/program.pl",
            ":- ensure_loaded('../shared/step').\n0.5 :: reach(X, X).\n0.5 :: reach(X, Z) :- X to Y, reach(Y, Z).",
        ),
        ("data/train.txt", "1 :: reach(a, c).\n0 :: reach(c, a)."),
        ("shared/step.pl", ":- op(700, xfx, to).\na to b.\nb to c."),
        ("nets/p.pl", ":- include(lib/net).\nsome(A, _) :- high(A, 1).\nsome(_, B) :- high(B, 1)."),
        ("nets/lib/net.pl", "nn(net, X, Y, bit) :: high(X, Y).\nbit(B) :- between(0, 1, B)."),
        ("nets/train.pl", "high(0.9, 1).\nhigh(0.1, 0)."),
        (
            "nets/r.toml",
            "trainer = 'neural'\nprogram = ['p.pl']\nqueries.train = 'train.pl'\ntraining.epochs = 1\nnetworks.net.kind = 'mlp'",
        ),
    ]);
    scratch.run(&["train", "slp", "--data", "data", "--out", "steps"]).ok();
    scratch.run(&["train", "nets/r.toml", "--out", "neural"]).ok();
    for folder in ["shared", "nets/lib"] {
        std::fs::remove_dir_all(scratch.path(folder)).unwrap();
    }
    let proved = scratch.run(&["prove", "--run", "steps", "--goal", "reach(a, c)"]).ok();
    assert!(proved.starts_with("reach(a,c): under the trained policy, probability"), "{proved}");
    scratch.run(&["prove", "--run", "neural", "--goal", "some(0.9, 0.1)"]).fails(0, &["ProbLog", "share out"]);
}
