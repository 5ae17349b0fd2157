//! Plain Prolog, held against SWI-Prolog on written and generated programs.

use std::fmt::Write;

use prooflog_logic::{Budget, Program};
use prooflog_tests::{Ran, Scratch, checkout, skip};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

/// The most answers compared for one goal.
const ANSWERS: usize = 200;

const DRIVER: &str = "
    main :- set_prolog_flag(occurs_check, true), set_stream(user_output, encoding(utf8)),
        open('goals.pl', read, In, [encoding(utf8)]), repeat, read(In, Goal),
        ( Goal == end_of_file -> ! ; run(Goal), fail ).
    run(Goal) :- catch(forall((most_answers(N), limit(N, Goal)), (writeq(Goal), nl)), _, writeln(error)), writeln('---').";

/// Renames the variables of a line to `_0`, `_1` and so on, by first occurrence.
fn renumbered(line: &str) -> String {
    let (mut result, mut names, mut rest) = (String::new(), Vec::new(), line);
    while let Some(first) = rest.chars().next() {
        let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()).max(first.len_utf8());
        let word;
        (word, rest) = rest.split_at(end);
        if first == '_' && !names.contains(&word) {
            names.push(word);
        }
        match names.iter().position(|&name| name == word) {
            Some(number) => write!(result, "_{number}").unwrap(),
            None => result += word,
        }
    }
    result
}

/// SWI-Prolog's answers to each goal, then `error` if it raised one. None if it is not installed.
fn theirs(source: &str, goals: &[String]) -> Option<Vec<Vec<String>>> {
    let scratch = Scratch::default();
    scratch.write("program.pl", format!(":- style_check(-singleton).\n{source}\nmost_answers({ANSWERS}).\n{DRIVER}"));
    scratch.write("goals.pl", goals.iter().map(|goal| format!("{goal} .\n")).collect::<String>());
    let Ok(output) = scratch.program("swipl").args(["-q", "-g", "main", "-t", "halt(0)", "program.pl"]).output() else {
        skip("swipl is not installed");
        return None;
    };
    let ran = Ran::from(output);
    let answers: Vec<_> =
        ran.stdout.split_terminator("---\n").map(|lines| lines.lines().map(renumbered).collect()).collect();
    assert_eq!(answers.len(), goals.len(), "{}", ran.stderr);
    Some(answers)
}

/// Gives how many of the goals have an answer.
fn compare(source: &str, goals: &[String]) -> Option<usize> {
    let (expected, program) = (theirs(source, goals)?, Program::from_source(source).unwrap());
    let mut differences = String::new();
    for (goal, expected) in goals.iter().zip(&expected) {
        let answers = program.solve(&program.query(goal).unwrap(), Budget::default()).take(ANSWERS);
        let text = |answer| program.terms().display(answer).to_string();
        let found: Vec<_> = answers.map(|answer| answer.map_or("error".into(), text)).collect();
        if found != *expected {
            writeln!(differences, "?- {goal}\n  ours:   {found:?}\n  theirs: {expected:?}").unwrap();
        }
    }
    assert!(differences.is_empty(), "{differences}");
    Some(expected.iter().filter(|answers| answers.first().is_some_and(|first| first != "error")).count())
}

fn written() -> (String, Vec<String>) {
    let read = |name| std::fs::read_to_string(checkout().join("tests/programs").join(name)).unwrap();
    (read("classics.pl"), read("goals.txt").lines().map(String::from).collect())
}

#[test]
fn written_programs_agree() {
    let (source, goals) = written();
    compare(&source, &goals).inspect(|&answered| assert!(answered > 60));
}

#[test]
fn the_query_command_prints_the_same_lines() {
    let ((source, goals), scratch) = (written(), Scratch::default());
    scratch.write("classics.pl", &source);
    for (goal, expected) in goals.iter().zip(theirs(&source, &goals[..6]).unwrap_or_default()) {
        assert_eq!(scratch.run(&["query", "classics.pl", "--goal", goal]).stdout.lines().collect::<Vec<_>>(), expected);
    }
}

fn pick(options: &[&str], rng: &mut Rng) -> String {
    options.choose(rng).unwrap().to_string()
}

fn term(depth: u32, rng: &mut Rng) -> String {
    match rng.random_range(if depth == 0 { 2 } else { 0 }..9) {
        0 => format!("f({})", term(depth - 1, rng)),
        1 => format!("[{}|{}]", term(depth - 1, rng), term(depth - 1, rng)),
        2..5 => pick(&["a", "b", "1", "[]"], rng),
        _ => pick(&["X", "Y", "Z", "_"], rng),
    }
}

/// A goal that calls only predicates below `level` of its program, so that every program ends.
fn goal(program: u32, level: u32, depth: u32, rng: &mut Rng) -> String {
    let inner = |rng: &mut Rng| goal(program, level, depth - 1, rng);
    match rng.random_range(if depth == 0 { 7 } else { 0 }..18) {
        0..3 => format!("({}, {})", inner(rng), inner(rng)),
        3 => format!("({} ; {})", inner(rng), inner(rng)),
        4 => format!("({} {} {} ; {})", inner(rng), pick(&["->", "*->"], rng), inner(rng), inner(rng)),
        5 => format!("{}(({}))", pick(&["\\+", "call", "once"], rng), inner(rng)),
        6 => format!("(findall({}, ({}), L), L = {})", term(1, rng), inner(rng), pick(&["X", "Y", "[Z|_]"], rng)),
        7 => "!".into(),
        8 | 9 => format!("{} {} {}", term(1, rng), pick(&["=", "=", "\\=", "==", "\\=="], rng), term(1, rng)),
        10 => format!("{}({})", pick(&["var", "nonvar", "atomic", "compound"], rng), term(0, rng)),
        11 => format!("member({}, [{}, {}])", term(0, rng), term(1, rng), term(1, rng)),
        _ => format!("p{program}_{}({}, {})", rng.random_range(0..level), term(0, rng), term(1, rng)),
    }
}

#[test]
fn generated_programs_agree() {
    let (rng, mut source, mut goals) = (&mut Rng::seed_from_u64(1), String::new(), Vec::new());
    for (program, level) in (0..250).flat_map(|program| (0..3).map(move |level| (program, level))) {
        for _ in 0..3 {
            let body = if level == 0 { "true".into() } else { goal(program, level, 2, rng) };
            writeln!(source, "p{program}_{level}({}, {}) :- {body}.", term(1, rng), term(1, rng)).unwrap();
        }
        goals.extend((0..2).map(|_| format!("p{program}_{level}({}, {})", term(0, rng), term(1, rng))));
    }
    compare(&source, &goals).inspect(|&answered| assert!(answered > goals.len() / 3));
}

fn expression(depth: u32, rng: &mut Rng) -> String {
    let inner = |rng: &mut Rng| expression(depth - 1, rng);
    let numbers = ["0", "1", "2", "3", "-1", "-7", "12", "0.5", "-2.25", "576460752303423487", "-99999999999999999999"];
    match rng.random_range(if depth == 0 { 5 } else { 0 }..6) {
        0..3 => format!(
            "({}) {} ({})",
            inner(rng),
            pick(&["+", "-", "*", "/", "//", "mod", "rem", "div", "/\\"], rng),
            inner(rng)
        ),
        3 => format!("{}({})", pick(&["-", "abs", "sign", "truncate", "floor", "round", "float"], rng), inner(rng)),
        4 => format!("({}) {} {}", inner(rng), pick(&["^", "**", "<<", ">>"], rng), rng.random_range(1..4)),
        _ => pick(&numbers, rng),
    }
}

#[test]
fn generated_arithmetic_agrees() {
    let rng = &mut Rng::seed_from_u64(2);
    let goals: Vec<_> = (0..2000).map(|_| format!("X is {}", expression(3, rng))).collect();
    compare("", &goals).inspect(|&answered| assert!(answered > 1000));
}
