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
    scratch.write(
        "program.pl",
        format!(":- encoding(utf8).\n:- style_check(-singleton).\nmost_answers({ANSWERS}).\n{DRIVER}\n{source}"),
    );
    scratch.write("goals.pl", goals.iter().map(|goal| format!("{goal} .\n")).collect::<String>());
    let Ok(output) = scratch
        .program("swipl")
        .env("LC_ALL", "C.UTF-8")
        .args(["-q", "-g", "main", "-t", "halt(0)", "program.pl"])
        .output()
    else {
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
        let text = |answer| renumbered(&program.terms().display(answer).with_numbered_variables().to_string());
        let found: Vec<_> = answers.map(|answer| answer.map_or("error".into(), text)).collect();
        if found != *expected {
            writeln!(differences, "?- {goal}\n  ours:   {found:?}\n  theirs: {expected:?}").unwrap();
        }
    }
    assert!(differences.is_empty(), "{differences}");
    Some(expected.iter().filter(|answers| answers.first().is_some_and(|first| first != "error")).count())
}

fn written(program: &str, goals: &str) -> (String, Vec<String>) {
    let read = |name| std::fs::read_to_string(checkout().join("tests/programs").join(name)).unwrap();
    (read(program), read(goals).lines().map(String::from).collect())
}

#[test]
fn written_programs_agree() {
    let (source, goals) = written("classics.pl", "goals.txt");
    compare(&source, &goals).inspect(|&answered| assert!(answered > 60));
}

#[test]
fn operators_grammars_exceptions_tables_text_and_side_effects_agree() {
    let (source, goals) = written("language.pl", "language.txt");
    compare(&source, &goals).inspect(|&answered| assert!(answered > 90));
}

#[test]
fn the_query_command_prints_the_same_lines() {
    let ((source, goals), scratch) = (written("classics.pl", "goals.txt"), Scratch::default());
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

/// A goal that throws, catches, changes the clauses of `d/1` and constrains variables, as well as choosing and cutting.
fn effectful_goal(depth: u32, rng: &mut Rng) -> String {
    let inner = |rng: &mut Rng| effectful_goal(depth - 1, rng);
    let value = |rng: &mut Rng| pick(&["a", "b", "X", "Y"], rng);
    match rng.random_range(if depth == 0 { 10 } else { 0 }..21) {
        0..5 => format!("({}, {})", inner(rng), inner(rng)),
        5 => format!("({} ; {})", inner(rng), inner(rng)),
        6 => format!("({} -> {} ; {})", inner(rng), inner(rng), inner(rng)),
        7..10 => format!("catch({}, {}, {})", inner(rng), pick(&["a", "b", "_"], rng), inner(rng)),
        10 => format!("throw({})", pick(&["a", "b"], rng)),
        11 => "!".into(),
        12 | 13 => format!("{}(d({}))", pick(&["asserta", "assertz"], rng), value(rng)),
        14 | 15 => format!("retract(d({}))", pick(&["a", "b", "_"], rng)),
        16 | 17 => format!("d({})", value(rng)),
        18 => format!("dif({}, {})", value(rng), value(rng)),
        _ => format!("member({}, [a, b])", value(rng)),
    }
}

#[test]
fn generated_exceptions_and_assertions_agree() {
    let rng = &mut Rng::seed_from_u64(3);
    let source = ":- dynamic d/1.\nfresh :- retractall(d(_)), assertz(d(a)), assertz(d(b)).";
    let goal = |_| format!("fresh, {}, member(X-Y, [a-a, a-b, b-a]), findall(D, d(D), L)", effectful_goal(3, rng));
    let goals: Vec<_> = (0..600).map(goal).collect();
    compare(source, &goals).inspect(|&answered| assert!(answered > goals.len() / 2));
}

/// A body that calls only the nonterminals below `level` of its grammar.
fn grammar_body(grammar: u32, level: u32, depth: u32, rng: &mut Rng) -> String {
    let inner = |rng: &mut Rng| grammar_body(grammar, level, depth - 1, rng);
    match rng.random_range(if depth == 0 { 7 } else { 0 }..16) {
        0..4 => format!("({}, {})", inner(rng), inner(rng)),
        4 => format!("({} {} {})", inner(rng), pick(&[";", "|"], rng), inner(rng)),
        5 => format!("({} -> {} ; {})", inner(rng), inner(rng), inner(rng)),
        6 => format!("\\+ {}", inner(rng)),
        7 => pick(&["!", "{X = a}", "{member(Y, [a, b])}", "{!}", "[]"], rng),
        8..12 => pick(&["[a]", "[b]", "[X]", "[Y]", "[a, X]", "\"a\""], rng),
        _ if level == 0 => "[_]".into(),
        12 => format!("call(g{grammar}_{}, Y)", rng.random_range(0..level)),
        _ => format!("g{grammar}_{}({})", rng.random_range(0..level), term(0, rng)),
    }
}

#[test]
fn generated_grammars_agree() {
    let rng = &mut Rng::seed_from_u64(4);
    let mut source = String::new();
    let mut goals = Vec::new();
    for (grammar, level) in (0..100).flat_map(|grammar| (0..3).map(move |level| (grammar, level))) {
        for _ in 0..3 {
            let pushback = pick(&["", "", "", "", ", [b]", ", [X, a]"], rng);
            let body = grammar_body(grammar, level, 2, rng);
            writeln!(source, "g{grammar}_{level}({}){pushback} --> {body}.", term(0, rng)).unwrap();
        }
        let input = pick(&["[a]", "[a, b], R", "[b, a, a], R", "[97, a], [a]", "L", "L, R"], rng);
        goals.push(format!("phrase(g{grammar}_{level}(A), {input})"));
        goals.push(format!("phrase({}, {input})", grammar_body(grammar, level + 1, 1, rng)));
    }
    compare(&source, &goals).inspect(|&answered| assert!(answered > goals.len() / 3));
}

/// A term in functional notation, over the operators of each arity.
fn operator_term(names: [&[String]; 2], depth: u32, rng: &mut Rng) -> String {
    let inner = |rng: &mut Rng| operator_term(names, depth - 1, rng);
    match rng.random_range(if depth == 0 { 6 } else { 0 }..7) {
        0..2 => format!("{}({})", names[0].choose(rng).unwrap(), inner(rng)),
        2..5 => format!("{}({}, {})", names[1].choose(rng).unwrap(), inner(rng), inner(rng)),
        5 => format!("f([{}])", inner(rng)),
        _ => pick(&["a", "1", "-1", "'B'", "[b]"], rng),
    }
}

/// Each system writes terms and reads them back. The two texts must be equal, so each also reads the other's.
#[test]
fn generated_operators_agree() {
    for seed in 0..3 {
        let rng = &mut Rng::seed_from_u64(seed);
        let mut source = String::new();
        let mut unary = ["-", "\\+"].map(String::from).to_vec();
        let mut binary = ["+", "*", "=", "^", "','", "->"].map(String::from).to_vec();
        for (position, name) in (0..).zip(["of", "to", "very", "up", "==>", "<>", "~", "&", "##", "@@"]) {
            let specifier = pick(&["xfx", "xfy", "yfx", "fx", "fy", "xf", "yf"], rng);
            // The last digit keeps priorities apart: at a tie, SWI-Prolog writes two terms as one text.
            let priority = rng.random_range(10..110) * 10 + 1 + position % 9;
            writeln!(source, ":- op({priority}, {specifier}, {name}).").unwrap();
            if specifier.len() == 2 { &mut unary } else { &mut binary }.push(name.into());
        }
        let goal = |_| {
            let term = operator_term([&unary, &binary], 3, rng);
            format!("term_to_atom({term}, A), term_to_atom(T, A), T =.. L")
        };
        let goals: Vec<_> = (0..300).map(goal).collect();
        compare(&source, &goals).inspect(|&answered| assert_eq!(answered, goals.len()));
    }
}

#[test]
fn generated_tabled_programs_agree() {
    let rng = &mut Rng::seed_from_u64(5);
    let mut source = String::new();
    let mut goals = Vec::new();
    for program in 0..120 {
        let node = |rng: &mut Rng| rng.random_range(0..5);
        let relation = |rng: &mut Rng| format!("{}{program}", pick(&["e", "e", "p", "q", "r"], rng));
        writeln!(source, ":- table p{program}/2, q{program}/2, r{program}/2, d{program}(_, _, min).").unwrap();
        (0..6).for_each(|_| writeln!(source, "e{program}({}, {}).", node(rng), node(rng)).unwrap());
        for head in ["p", "q", "r"] {
            for _ in 0..3 {
                let [first, second] = [relation(rng), relation(rng)];
                let body = match rng.random_range(0..5) {
                    0 => format!("{first}(Y, X)"),
                    1 => format!("({first}(X, Y) ; {second}(X, Z), e{program}(Y, Z)), X =< Y"),
                    2 => format!("{first}(X, Y), \\+ e{program}(Y, X)"),
                    _ => format!("{first}(X, Z), {second}(Z, Y)"),
                };
                writeln!(source, "{head}{program}(X, Y) :- {body}.").unwrap();
            }
            goals.push(format!("setof(X-Y, {head}{program}(X, Y), L)"));
            goals.push(format!("findall(Y, {head}{program}({}, Y), Ys), msort(Ys, L), throw(L)", node(rng)));
        }
        writeln!(source, "d{program}(X, Y, C) :- {}(X, Y), C is 1 + X * Y.", relation(rng)).unwrap();
        writeln!(source, "d{program}(X, Z, C) :- d{program}(X, Y, A), d{program}(Y, Z, B), C is A + B.").unwrap();
        goals.push(format!("setof(Y-C, d{program}({}, Y, C), L)", node(rng)));
    }
    // The order of a table's answers is each system's own, and the catch undoes the binding that shows it.
    let goals: Vec<_> = goals.iter().map(|goal| format!("catch(({goal}), Sorted, true)")).collect();
    compare(&source, &goals).inspect(|&answered| assert!(answered > goals.len() / 2));
}

#[test]
fn generated_text_goals_agree() {
    let rng = &mut Rng::seed_from_u64(6);
    let text = |rng: &mut Rng, longest| -> String {
        (0..rng.random_range(0..=longest)).map(|_| pick(&["a", "b", " ", ","], rng)).collect()
    };
    let count = |rng: &mut Rng| pick(&["_", "_", "0", "1", "2"], rng);
    let part = |rng: &mut Rng| if rng.random_bool(0.5) { "_".into() } else { format!("'{}'", text(rng, 2)) };
    let goal = |_| match rng.random_range(0..4) {
        0 => format!("split_string('{}', '{}', '{}', L)", text(rng, 7), text(rng, 2), text(rng, 2)),
        1 => format!("sub_atom('{}', {}, {}, {}, {})", text(rng, 5), count(rng), count(rng), count(rng), part(rng)),
        2 => format!("atom_concat({}, {}, '{}')", part(rng), part(rng), text(rng, 4)),
        _ => format!("atomic_list_concat(L, '{}', '{}')", text(rng, 2), text(rng, 7)),
    };
    let goals: Vec<_> = (0..1200).map(goal).collect();
    compare("", &goals).inspect(|&answered| assert!(answered > goals.len() / 2));
}
