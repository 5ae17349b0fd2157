//! Neural programs whose goal graphs are too large: grammars by tabling, and long inputs by decoding and search.

use prooflog_tests::Scratch;
use serde_json::Value;

const GRAMMAR: &str = "nn(net, [X], Y, [open, close]) :: bracket(Y) --> [X].
0.3 :: s --> s, s.
0.3 :: s --> bracket(open), s, bracket(close).
0.4 :: s --> bracket(open), bracket(close).
";

const SORT: &str = "nn(net, [A, B], O, [keep, flip]) :: order(A, B, O).
insert(X, [], [X]).
insert(X, [Y | Ys], Zs) :- order(X, Y, O), put(O, X, Y, Ys, Zs).
put(keep, X, Y, Ys, [X, Y | Ys]).
put(flip, X, Y, Ys, [Y | Zs]) :- insert(X, Ys, Zs).
sorted([], Zs, Zs).
sorted([X | Xs], Ys, Sorted) :- insert(X, Ys, Zs), sorted(Xs, Zs, Sorted).
";

fn task(program: &str, train: &str, test: &str) -> Scratch {
    let scratch = Scratch::default();
    scratch.write("program.pl", program);
    scratch.write("train.pl", train);
    scratch.write("test.pl", test);
    let recipe = r#"trainer = "neural"
program = ["program.pl"]
queries = { train = "train.pl", valid = "train.pl", test = "test.pl" }
networks.net = { kind = "mlp", hidden = [16] }
training = { epochs = 60, learning_rate = 0.03, precision = "f32" }
"#;
    scratch.write("recipe.toml", recipe);
    scratch
}

fn train(scratch: &Scratch, settings: &[&str]) -> prooflog_tests::Ran {
    let mut command = scratch.command(&["train", "recipe.toml", "--out", "run", "--overwrite", "--threads", "1"]);
    command.args(settings.iter().flat_map(|setting| ["--set", setting])).output().unwrap().into()
}

fn checked_proof(scratch: &Scratch, goal: &str, more: &[&str]) -> Value {
    let answer = scratch.run(&[&["prove", "--run", "run", "--goal", goal, "--format", "json"], more].concat()).json();
    scratch.write("proof.json", answer.to_string());
    scratch.run(&["check", "proof.json", "run/program.pl"]).ok();
    answer
}

/// The query for a text of brackets, in which a low number opens.
fn brackets(text: &str) -> String {
    let numbers: Vec<_> = text.chars().map(|side| if side == '(' { "0.1" } else { "0.9" }).collect();
    format!("s([{}], [])", numbers.join(", "))
}

fn grammar_task(grammar: &str) -> Scratch {
    let train: String = ["()", "(())", "()()", "(()())()"].map(|text| brackets(text) + ".\n").concat();
    task(grammar, &train, &format!("{}.\n0 :: {}.\n", brackets(&"(())".repeat(10)), brackets("())(()")))
}

#[test]
fn a_left_recursive_grammar_is_trained_and_its_parses_are_checked() {
    let scratch = grammar_task(GRAMMAR);
    train(&scratch, &[]).ok();
    let metrics = scratch.run(&["eval", "run", "--json"]).json();
    assert_eq!(metrics["accuracy"], 1.0);

    // Three pairs in a row have two parses.
    let answer = checked_proof(&scratch, &brackets("()()()"), &["--top", "2"]);
    let each = 0.3f64.powi(2) * 0.4f64.powi(3);
    assert_eq!(answer["exact"], true);
    assert!((answer["probability"].as_f64().unwrap() / (2.0 * each) - 1.0).abs() < 0.02, "{answer}");
    assert!((answer["proofs"][1]["probability"].as_f64().unwrap() / each - 1.0).abs() < 0.02, "{answer}");
    train(&scratch, &["inference=graph", "max_nodes=5000"]).fails(3, &["max_nodes"]);
}

#[test]
fn a_grammar_with_no_weights_goes_over_to_tables_and_says_so() {
    let scratch = grammar_task(&GRAMMAR.replace("0.3 ::", "").replace("0.4 ::", ""));
    assert!(train(&scratch, &["max_nodes=5000"]).code(0).stderr.contains("training.inference = \"tables\""));
    assert_eq!(scratch.run(&["eval", "run", "--json"]).json()["accuracy"], 1.0);
    assert_eq!(checked_proof(&scratch, &brackets("(())()"), &[])["exact"], true);
    train(&scratch, &["inference=tables", "method=reinforce"]).fails(2, &["training.inference"]);
}

#[test]
fn the_weights_of_a_left_recursive_grammar_are_learned_from_its_words() {
    let scratch = Scratch::default();
    scratch.write("words/program.pl", "0.5 :: w --> w, [a].\n0.5 :: w --> [b].\n");
    scratch.write("words/train.txt", "w([b, a, a, a, a], []).\nw([b, a, a], []).\n");
    scratch.run(&["train", "slp", "--data", "words", "--out", "run", "--set", "max_depth=100000"]).ok();
    // Of the 8 steps, 2 end a word.
    let answer = scratch.run(&["prove", "--run", "run", "--goal", "w([b], [])", "--format", "json"]).json();
    assert!((answer["probability"].as_f64().unwrap() - 0.25).abs() < 0.01, "{answer}");
}

#[test]
fn the_one_call_in_fifty_that_a_query_decides_is_learned_first() {
    let program = "nn(net, [X], Y, [no, yes]) :: reads(X, Y).
        last([], X, Y) :- reads(X, Y).
        last([Other | Others], X, Y) :- reads(Other, _), last(Others, X, Y).";
    let others: Vec<f64> = (1..50).map(|at| f64::from(at) / 50.0).collect();
    let queries = format!("last({others:?}, 0.0, no).\nlast({others:?}, 1.0, yes).\n");
    let scratch = task(program, &queries, &queries);
    let after_one_step = |hint_steps| {
        train(&scratch, &["epochs=1", "batch=1000", "learning_rate=0.01", hint_steps]).ok();
        scratch.run(&["eval", "run", "--json"]).json()["log_likelihood"].as_f64().unwrap().exp()
    };
    assert!(after_one_step("hint_steps=none") > 0.9);
    assert!(after_one_step("hint_steps=0") < 0.8);
}

#[test]
fn a_comparator_of_pairs_sorts_long_lists_by_decoding_and_by_search() {
    let pairs = (0..6).flat_map(|a| (0..6).map(move |b| (a, b))).filter(|(a, b)| a != b);
    let pairs: String =
        pairs.map(|(a, b)| format!("sorted([{a}, {b}], [], [{}, {}]).\n", a.min(b), a.max(b))).collect();
    let list: Vec<_> = (0..40).map(|at| at * at * 7 % 41 % 6).collect();
    let mut sorted = list.clone();
    sorted.sort();
    let test =
        format!("sorted({list:?}, [], {sorted:?}).\nsorted({list:?}, [], {list:?}).\nsorted([1, 0], [], [0, 1]).\n");
    let scratch = task(SORT, &pairs, &test);
    train(&scratch, &["max_nodes=20000"]).ok();

    let metrics = scratch.run(&["eval", "run", "--json"]).json();
    assert_eq!([&metrics["accuracy"], &metrics["decoded"]], [2.0 / 3.0, 2.0]);
    assert!(metrics["log_likelihood"].as_f64().unwrap() > -0.5, "{metrics}");
    scratch.run(&["report", "run"]).ok();

    let goal = format!("sorted({list:?}, [], S)");
    let expected = format!("sorted({list:?},[],{sorted:?})").replace(' ', "");
    let answer = checked_proof(&scratch, &goal, &[]);
    assert_eq!(answer["proofs"][0]["answer"], expected);
    assert!(answer["estimate"].as_str().unwrap().contains("best-first"));

    scratch.write("goals.txt", format!("{goal}\n{goal}\nsorted([1, 0], [], S)\n"));
    let lines = scratch.run(&["predict", "run", "--goals", "goals.txt"]).ok();
    let answers: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!([&answers[0]["answer"], &answers[1]["answer"]], [&*expected; 2]);
    assert_eq!(answers[2]["exact"], true);
}
