//! What the loader makes of files, directives, weights and neural declarations. Expected values are worked by hand.

use prooflog_logic::*;

/// Files by name, all in one folder.
struct Folder<'a>(&'a [(&'a str, &'a str)]);

impl Sources for Folder<'_> {
    fn find(&mut self, _from: &str, name: &str) -> Result<Source<'static>, String> {
        let (_, text) = self.0.iter().find(|file| file.0 == name).ok_or(format!("there is no {name}"))?;
        Ok(Source::new(name, name, text.to_string()))
    }
}

/// The program of the first file. Its spliced text must make the same one, down to the places of the clauses.
fn load(files: &[(&str, &str)]) -> Result<Program, LoadError> {
    let (name, text) = files[0];
    let mut builder = ProgramBuilder::new();
    let spliced = builder.consult_with(&Source::new(name, name, text), &mut Folder(files))?;
    let program = builder.finish();

    let mut builder = ProgramBuilder::new();
    builder.consult(name, spliced.as_deref().unwrap_or(text)).unwrap();
    let copy = builder.finish();
    let placed = |clause: Clause| format!("{clause} {:?}", clause.place());
    assert_eq!(copy.clauses().map(placed).collect::<Vec<_>>(), program.clauses().map(placed).collect::<Vec<_>>());
    Ok(program)
}

fn clauses(program: &Program) -> Vec<String> {
    program.clauses().map(|clause| clause.to_string()).collect()
}

fn program(source: &str) -> Program {
    Program::from_source(source).unwrap()
}

fn refusal(source: &str) -> String {
    Program::from_source(source).err().unwrap_or_else(|| panic!("{source} should be refused")).to_string()
}

#[test]
fn a_file_is_loaded_once_and_included_each_time() {
    let program = load(&[
        (
            "main",
            "#!/usr/bin/env swipl\nm(1).\n:- op(200, xfx, of), ensure_loaded(a), [a, b].\n:- include(part).\n:- include(part). m(X) :- a(X).",
        ),
        ("a", ":- consult(b).\na(X) :- b(X).\nend_of_file.\nnot Prolog at all"),
        (
            "b",
            ":- ensure_loaded(main), use_module(a).\n:- set_prolog_flag(double_quotes, codes).\nb(x of \"a\"). % no newline",
        ),
        ("part", "m(\"a\")."),
    ]);
    assert_eq!(
        clauses(&program.unwrap()),
        ["m(1)", "b(x of [97])", "a(X) :- b(X)", "m(\"a\")", "m(\"a\")", "m(X) :- a(X)"]
    );
}

#[test]
fn a_later_file_replaces_a_predicate_unless_it_is_multifile() {
    let program =
        load(&[("main", ":- multifile q/1.\np(1). q(1).\n:- [other].\nr."), ("other", "p(2). q(2).")]).unwrap();
    assert_eq!(clauses(&program), ["q(1)", "p(2)", "q(2)", "r"]);
    assert_eq!(program.warnings(), ["other:1: this p/1 replaces the one in main; `:- multifile p/1.` would keep both"]);
}

#[test]
fn a_module_that_hides_a_library_predicate_from_others_is_warned_of() {
    let module = ":- module(m, [last/2]). last(a, b). append(a, b, c). own.";
    let program = load(&[("main", ":- use_module(library(dcg/basics)), use_module(m). s --> blanks."), ("m", module)]);
    let [warning] = &program.unwrap().warnings()[..] else { panic!("one warning") };
    assert!(warning.starts_with("a module's own append/3 hides the library's"), "{warning}");
}

#[test]
fn errors_of_loading_name_the_file_at_fault() {
    let error = |files: &[(&str, &str)]| load(files).err().unwrap().to_string();
    assert_eq!(error(&[("main", "a.\n:- [gone].")]), "main:2:1: there is no gone");
    assert!(error(&[("main", ":- [a]."), ("a", "\n\nb c.")]).starts_with("a:3:3: expected an operator"));
    assert!(
        error(&[("main", ":- include(a)."), ("a", ":- include(main).")])
            .starts_with("a:1:1: main would include itself")
    );
    let clash = error(&[("main", ":- use_module(m).\nhelp(1)."), ("m", ":- module(m, []).\nhelp(2).")]);
    assert!(clash.starts_with("main:2:1: help/1 is also defined in m"), "{clash}");
}

#[test]
fn a_directive_runs_before_a_query_only_if_it_changes_the_program() {
    let program = program(
        ":- mode p(+). :- module(m, [p/1]).\n:- initialization(fill).\n:- initialization(main, main).\n\
        fill :- write(silent), assertz(p(1)).\nmain :- assertz(p(2)), halt.\nq(X) :- p(X).",
    );
    let answers = program.solve(&program.query("q(X)").unwrap(), Budget::default());
    let answers: Vec<_> = answers.map(|answer| program.terms().display(answer.unwrap()).to_string()).collect();
    assert_eq!(answers, ["q(1)"]);
    let [first, second] = &program.warnings()[..] else { panic!("{:?}", program.warnings()) };
    assert!(first.starts_with("program:2: `fill` changes the program") && second.contains("`main` is not run"));
}

#[test]
fn weights_are_read_in_each_form() {
    let program = program(
        "0.6 :: go(l) ; 1/4 :: go(r) ; t(_) :: stay :- awake.  (0.5 :: a) ; (0.5 :: b).  0.3 :: wet <- rain.
        t(_) :: lone.  t(0.1) :: given.  0.5 :: s --> [a].  t(_) :: s --> [b].  t(_) :: s --> s, s.",
    );
    let describe = |clause: Clause| {
        format!("{:.2}{} {clause}", clause.weight().unwrap(), if program.is_learned(clause.id()) { "?" } else { "" })
    };
    assert_eq!(
        program.clauses().map(describe).collect::<Vec<_>>(),
        [
            "0.60 go(l) :- awake",
            "0.25 go(r) :- awake",
            "0.15? stay :- awake",
            "0.50 a",
            "0.50 b",
            "0.30 wet :- rain",
            "0.50? lone",
            "0.10? given",
            "0.50 s([a|S0],S0)",
            "0.25? s([b|S0],S0)",
            "0.25? s(S0,S1) :- s(S0,S2), s(S2,S1)",
        ]
    );
}

#[test]
fn a_program_may_give_the_operators_of_weights_its_own_meaning() {
    assert_eq!(clauses(&program(":- op(700, xfx, ::). x :: int. 0.5 :: a.")), ["x::int", "a"]);
    assert_eq!(clauses(&program(":- op(900, xfx, <-). a <- b.")), ["a<-b"]);
}

#[test]
fn a_neural_rule_calls_a_generated_predicate_once_its_inputs_are_bound() {
    for (source, expected) in [
        ("nn(n, [X], Y, bit) :: d(Y) --> [X]. bit(B) :- between(0, 1, B).", "d(Y,[X|S0],S0) :- nn_n(X,Y)"),
        ("nn(n, X, Y, [0, 1]) :: r(Y) --> [X], r(Y).", "r(Y,[X|S0],S1) :- nn_n(X,Y), r(Y,S0,S1)"),
        ("nn(n, [X], Y, [0, 1]) :: p(Z) :- q(X), Z is Y.", "p(Z) :- q(X), nn_n(X,Y), Z is Y"),
        ("d(Y) --> [X], { domain(Y, [0, 1]), nn(n, X, Y) }.", "d(Y,[X|S0],S1) :- nn_n(X,Y), S1=S0"),
    ] {
        let program = program(source);
        assert!(clauses(&program).contains(&expected.to_string()), "{:?}", clauses(&program));
        let [network] = program.neural_predicates() else { panic!("{source}") };
        let domain = [0, 1].map(|value| program.terms().int(value));
        assert_eq!((&*network.network, &network.inputs[..], network.output), ("n", &[0][..], 1));
        assert_eq!(network.domain, domain);
    }
}

#[test]
fn several_networks_may_serve_one_predicate() {
    let program = program("nn(a, [X], Y, [h]) :: coin(1, X, Y). nn(b, [X], Y, [h]) :: coin(2, X, Y). coin(3, _, h).");
    let coin = program.clauses_of(program.terms().functor("coin", 3)).map(|clause| clause.to_string());
    assert_eq!(coin.collect::<Vec<_>>(), ["coin(1,X,Y) :- nn_a(X,Y)", "coin(2,X,Y) :- nn_b(X,Y)", "coin(3,_,h)"]);
    let networks: Vec<_> =
        program.neural_predicates().iter().map(|neural| program.terms().indicator(neural.functor)).collect();
    assert_eq!(networks, ["nn_a/2", "nn_b/2"]);
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    for (source, words) in [
        ("P :: a(P).", "a weight that is a variable"),
        ("1 / N :: a(N) --> [].", "a weight that is a variable"),
        ("t(_, X) :: a(X).", "a learned weight for each value"),
        ("0.7 :: a ; 0.6 :: b.", "annotated disjunction add up to 1.2"),
        ("0.7 :: a ; b.", "each head of an annotated disjunction"),
        ("nn(rnn, [T], E) :: embed(T, E).", "no output domain, such as an embedding"),
        ("nn(net, [X]) :: holds(X).", "a neural fact"),
        ("a.\nnn(net, [X], Y, digit) :: d(X, Y).\nb.", "program:2:1: the domain digit/1 is not defined"),
        ("nn(net, [X], Y, d) :: p(X, Y). d(1). d(1).", "distinct ground values"),
        ("nn(net, [X], Y, [0]) :: d(Y).", "each input of a network must occur"),
        (":- use_module(library(clpfd)).", "library(clpfd) is not supported"),
        (":- table p/1 as subsumptive.", "`as subsumptive`"),
        (":- set_prolog_flag(occurs_check, false).", "the flag occurs_check"),
        (":- op(1201, xfx, a).", "from 0 to 1200"),
        (":- op(200, xfx, ',').", "cannot be changed"),
        (":- if(true). a.", "no `:- endif`"),
        (":- ensure_loaded(other).", "given as text"),
    ] {
        assert!(refusal(source).contains(words), "{source}: {}", refusal(source));
    }
}
