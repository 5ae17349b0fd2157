//! Hostile programs and data. Each gives an answer or a named limit, within 2 GiB and a minute of CPU time.

use std::io::Read;
use std::process::Stdio;

use prooflog_tests::{Ran, Scratch, binary};

fn capped(scratch: &Scratch, command: &str, file: &str, goal: &str) -> Ran {
    let mut shell = scratch.program("sh");
    shell.args(["-c", "ulimit -v 2097152; ulimit -t 60; exec \"$@\"", "sh"]).arg(binary());
    shell.args([command, file, "--goal", goal]).output().unwrap().into()
}

fn with(file: &str, content: &str) -> Scratch {
    let scratch = Scratch::default();
    scratch.write(file, content);
    scratch
}

#[test]
fn left_recursion_reaches_a_limit_in_prolog_and_is_proved_by_search() {
    let scratch = with("p.pl", "path(X,Y) :- path(X,Z), edge(Z,Y). path(X,Y) :- edge(X,Y). edge(a,b). edge(b,c).");
    capped(&scratch, "query", "p.pl", "path(a, c)").fails(3, &["max_memory", "left-recursive"]);
    assert!(capped(&scratch, "prove", "p.pl", "path(a, c)").ok().contains("edge(b,c)"));
}

#[test]
fn an_endless_loop_reaches_the_inference_limit() {
    let scratch = with("p.pl", "");
    let goal = ["query", "p.pl", "--goal", "between(1, inf, X), X < 0", "--max-inferences", "100000"];
    scratch.run(&goal).fails(3, &["100000 inferences", "max_inferences"]);
}

#[test]
fn a_cyclic_term_fails_the_occurs_check() {
    let scratch = with("p.pl", "same(X, X).");
    for command in ["query", "prove"] {
        capped(&scratch, command, "p.pl", "X = f(X)").code(1);
        capped(&scratch, command, "p.pl", "same(X, f(X))").code(1);
    }
}

#[test]
fn a_list_of_a_million_items_is_read_walked_and_written() {
    let list = format!("[{}]", (0..1_000_000).map(|n| n.to_string()).collect::<Vec<_>>().join(","));
    let walk = "n([], N, N). n([_|T], A, N) :- B is A + 1, n(T, B, N). size(N) :- big(L), n(L, 0, N).";
    let scratch = with("p.pl", &format!("big({list}). {walk}"));
    assert!(capped(&scratch, "query", "p.pl", "big(L), size(N)").ok() == format!("big({list}),size(1000000)\n"));
    assert!(capped(&scratch, "prove", "p.pl", "big(L)").ok().contains("big([0,1,2,…999997 more])"));
}

#[test]
fn a_hundred_thousand_nested_brackets_are_read_and_written() {
    let nested = |open: &str, close: &str| format!("{}a{}", open.repeat(100_000), close.repeat(100_000));
    let (list, compound, group) = (nested("[", "]"), nested("f(", ")"), nested("(", ")"));
    let scratch = with("p.pl", &format!("t({list}). t({compound}). t({group})."));
    assert!(capped(&scratch, "query", "p.pl", "t(X)").ok() == format!("t({list})\nt({compound})\nt(a)\n"));
    assert!(capped(&scratch, "prove", "p.pl", "t([X])").ok().len() < 2000);
    scratch.write("open.pl", format!("t({}", "[".repeat(100_000)));
    capped(&scratch, "query", "open.pl", "t(X)").fails(2, &["open.pl:1:"]);
}

#[test]
fn a_huge_power_is_refused_before_it_is_computed() {
    let scratch = with("p.pl", "");
    for command in ["query", "prove"] {
        for goal in ["X is 9**9**9", "X is 9^9^9"] {
            capped(&scratch, command, "p.pl", goal).fails(3, &["max_integer_bits"]);
        }
    }
}

#[test]
fn an_entity_with_a_million_neighbours_is_searched_whole() {
    let scratch = with("hub.tsv", &(0..1_000_000).map(|n| format!("hub\tedge\tn{n}\n")).collect::<String>());
    let goal = "edge(hub, X), X == n999999";
    assert_eq!(capped(&scratch, "query", "hub.tsv", goal).ok(), "edge(hub,n999999),n999999==n999999\n");
    assert!(capped(&scratch, "prove", "hub.tsv", goal).ok().contains("edge(hub,n999999)  [fact"));
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let scratch = with("p.pl", "walk([]). walk([_|T]) :- walk(T). top :- numlist(1, 900, L), walk(L).");
    let prove = |format| vec!["prove", "p.pl", "--goal", "top", "--max-depth", "1000", "--format", format];
    for args in [vec!["query", "--goal", "between(1, inf, X)"], prove("text"), prove("json"), prove("svg")] {
        let mut child = scratch.command(&args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 1]).unwrap();
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).code(0).stderr, "", "{args:?}");
    }
}
