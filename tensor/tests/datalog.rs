//! The least model against hand calculations, the prover and SWI-Prolog's tabling.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io::Write;
use std::process::{Command, Stdio};

use prooflog_logic::{Budget, Program};
use prooflog_tensor::datalog::{Error, ErrorKind, Model, Settings};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const PATHS: &str = "path(X,Y) :- edge(X,Y). path(X,Z) :- path(X,Y), edge(Y,Z).";

/// The answers of each goal. The proofs of the first few are checked on the way.
fn answers(source: &str, goals: &[&str]) -> Vec<Vec<String>> {
    let program = Program::from_source(source).unwrap();
    let model = Model::new(&program, Settings { proofs: true, ..Settings::default() });
    let mut model = model.unwrap_or_else(|error| panic!("{error} in\n{source}"));
    let answer = |goal: &&str| {
        let answers = model.answers(&program.query(goal).unwrap()).unwrap();
        if !answers.is_empty() {
            let proofs = model.proofs(&answers, 30).unwrap();
            assert_eq!(model.check(&proofs, Budget::default()), Ok(Ok(())), "{goal} in\n{source}");
        }
        answers.lines().collect()
    };
    goals.iter().map(answer).collect()
}

#[track_caller]
fn expect(source: &str, goal: &str, expected: &str) {
    assert_eq!(answers(source, &[goal])[0].join(" "), expected);
}

fn failure(source: &str, goal: &str, settings: Settings) -> Error {
    let program = Program::from_source(source).unwrap();
    let run = || {
        let mut model = Model::new(&program, Settings { proofs: true, ..settings })?;
        let answers = model.answers(&program.query(goal).unwrap())?;
        model.proofs(&answers, 1)
    };
    run().unwrap_err()
}

#[track_caller]
fn refuse(source: &str, message: &str) {
    let error = failure(source, "p(_)", Settings::default()).to_string();
    assert!(error.contains(message), "{error}");
}

#[test]
fn recursion_ends_on_cycles() {
    expect(&format!("edge(b,a). edge(a,b). edge(b,c). {PATHS}"), "path(a,X)", "path(a,a) path(a,b) path(a,c)");
    let parity = "even(0). even(Y) :- odd(X), s(X,Y). odd(Y) :- even(X), s(X,Y). s(0,1). s(1,2). s(2,3). s(3,0).";
    expect(parity, "odd(X)", "odd(1) odd(3)");
}

#[test]
fn atoms_take_any_arity_constants_and_repeated_variables() {
    expect("t(a,a,1,k). t(a,b,2,k). t(c,c,3,j). p(N,N,z) :- t(X,X,N,k).", "p(A,B,C)", "p(1,1,z)");
    expect("wet :- rain, \\+ roof. rain.", "wet", "wet");
    expect("at(f(1)). at([a]). p(X) :- at(X), X \\= f(1).", "p(X)", "p([a])");
}

#[test]
fn a_body_means_the_same_in_any_order() {
    expect("n(1). n(2). q(2). p(X) :- \\+ q(X), X > 0, n(X).", "p(X)", "p(1)");
    expect("n(1). p(Z) :- Z = Y, Y is X + 1, n(X).", "p(X)", "p(2)");
}

#[test]
fn negation_may_hold_conjunctions_disjunctions_and_its_own_variables() {
    expect("n(1). n(5). n(3). top(X) :- n(X), \\+ (n(Y), Y > X).", "top(X)", "top(5)");
    expect("n(1). n(2). n(3). e(1,2). alone(X) :- n(X), not((e(X,_) ; e(_,X))).", "alone(X)", "alone(3)");
}

#[test]
fn arithmetic_is_prologs_and_waits_for_its_guards() {
    expect("n(0). n(Y) :- n(X), X < 3, Y is X + 1.", "n(X)", "n(0) n(1) n(2) n(3)");
    expect("v(a). v(4). v(0). p(Y) :- v(X), number(X), X =\\= 0, Y is 2 / X.", "p(X)", "p(0.5)");
    expect("v(a). v(4). ok(4). ok(5). ok(6). p(X) :- ok(X), v(X), X > 1.", "p(X)", "p(4)");
    expect("v(-7). p(A,B) :- v(X), A is X // 2, B is X mod 2.", "p(A,B)", "p(-3,1)");
    expect("v(4294967296). p(Y) :- v(X), Y is X * X.", "p(X)", "p(18446744073709551616)");
}

#[test]
fn what_has_no_least_model_is_named_with_its_line() {
    refuse("q(a).\np(X) :- q(Y).", "program:2: `p(X) :- q(Y)` is unsafe: no positive atom binds X");
    refuse("q(a).\n\np(X) :- \\+ q(X).", "program:3: `p(X) :- \\+q(X)` is unsafe");
    refuse("p(X) :- q(X), X < Y.", "binds Y");
    refuse("p(X).", "binds X");
    refuse("r(X) :- p(X).\np(X) :- q(X), \\+ r(X).", "program:2: the program is not stratified: p/1 -> \\+ r/1 -> p/1");
    refuse("p(s(X)) :- p(X).", "`s(X)`, is not Datalog");
    refuse("p(X) :- q(X), !.", "!/0 is not Datalog");
    refuse("p(X) :- q(X), read(X).", "read/1 is not supported");
    refuse("q(a).\np(X) :- q(X), X > 1.", "program:2: ");
    refuse("pp(a).", "unknown predicate p/1; did you mean pp/1?");
}

#[test]
fn each_limit_stops_its_own_runaway() {
    let base = Settings::default();
    let numbers = "n(0). n(Y) :- n(X), X < 300, Y is X + 1.";
    let kind = |source: &str, goal, settings| failure(source, goal, settings).kind().clone();
    let endless = "n(0). n(Y) :- n(X), Y is X + 1.";
    assert_eq!(kind(endless, "n(X)", Settings { max_numbers: 99, ..base }), ErrorKind::Numbers(99));
    assert_eq!(kind(numbers, "n(A), n(B), n(C), n(D)", Settings { max_memory: 4, ..base }), ErrorKind::Memory(4));
    assert_eq!(kind(numbers, "n(A), n(B), A + B < 0", Settings { max_steps: 9999, ..base }), ErrorKind::Steps(9999));
    let doubling = "n(0). n(Y) :- n(X), n(X), X < 60, Y is X + 1.";
    assert_eq!(kind(doubling, "n(60)", Settings { max_proof_nodes: 999, ..base }), ErrorKind::ProofNodes(999));
    assert!(failure(&format!("p(a) :- {}q.", "\\+ ".repeat(50_000)), "p(_)", base).is_limit());
}

#[test]
fn a_long_body_is_contracted_and_not_enumerated() {
    // The complete graph on 20 nodes has 20^13 walks of this length.
    let body: Vec<_> = (0..12).map(|step| format!("e(X{step},X{})", step + 1)).collect();
    let source =
        format!("n(1). n(Y) :- n(X), X < 20, Y is X + 1. e(X,Y) :- n(X), n(Y). p(X0,X12) :- {}.", body.join(","));
    let program = Program::from_source(&source).unwrap();
    let mut model = Model::new(&program, Settings { max_steps: 1_000_000, ..Settings::default() }).unwrap();
    assert_eq!(model.count(program.terms().functor("p", 2)), Ok(400));
}

#[test]
fn rounds_and_einsums_are_shown() {
    let source = format!("edge(a,b). edge(b,c). edge(c,d). {PATHS} far(X) :- path(a,X), \\+ edge(a,X), X \\== d.");
    let (program, rounds) = (Program::from_source(&source).unwrap(), RefCell::new(Vec::new()));
    let mut model = Model::new(&program, Settings::default()).unwrap();
    model.observe(|round| rounds.borrow_mut().push((round.number, round.count(), round.facts().last().unwrap())));
    model.count(program.terms().functor("path", 2)).unwrap();
    let sizes: Vec<_> = rounds.borrow().iter().map(|round| (round.0, round.1)).collect();
    assert_eq!(sizes, [(1, 3), (2, 2), (3, 1)]);
    assert_eq!(rounds.borrow()[2].2, ["a", "d"].map(|name| program.terms().atom(name)));
    let equations: Vec<_> = model.einsums().into_iter().map(|einsum| einsum.equation).collect();
    assert_eq!(equations[1], r#"path |= H(einsum("xy,yz->xz", path, edge))"#);
    assert_eq!(equations[2], r#"far |= H(einsum("x,x,x->x", path[a,:], 1 - edge[a,:], [X\==d]))"#);
}

/// A random stratified program, written in an order that Prolog can run.
struct Generator {
    rng: Xoshiro256PlusPlus,
    prefix: String,
    arities: Vec<usize>,
    constants: u32,
    recursive: bool,
}

impl Generator {
    /// Predicates come three to a stratum, and those of the first stratum have only facts.
    const PREDICATES: usize = 9;

    fn new(seed: u64, recursive: bool) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let arities = (0..Self::PREDICATES).map(|_| [0, 1, 1, 2, 2, 2, 2, 3][rng.random_range(0..8)]).collect();
        let constants = if recursive { [3, 6, 9][rng.random_range(0..3)] } else { 3 };
        Generator { rng, prefix: format!("s{seed}p"), arities, constants, recursive }
    }

    fn atom(&mut self, predicate: usize, variables: &[&str]) -> String {
        let args: Vec<_> = (0..self.arities[predicate]).map(|_| self.arg(variables)).collect();
        self.call(predicate, &args)
    }

    fn call(&self, predicate: usize, args: &[String]) -> String {
        let name = format!("{}{predicate}", self.prefix);
        if args.is_empty() { name } else { format!("{name}({})", args.join(",")) }
    }

    fn arg(&mut self, variables: &[&str]) -> String {
        if variables.is_empty() || self.rng.random_bool(0.1) {
            return self.rng.random_range(0..self.constants).to_string();
        }
        variables[self.rng.random_range(0..variables.len())].into()
    }

    fn rule(&mut self, head: usize) -> String {
        let (lower, all) = (head / 3 * 3, ["A", "B", "C", "D"]);
        let readable = if self.recursive { lower + 3 } else { head.min(5) };
        let mut body = Vec::new();
        for _ in 0..self.rng.random_range(1..=if self.recursive { 4 } else { 2 }) {
            let predicate = self.rng.random_range(0..readable);
            body.push(self.atom(predicate, &all));
        }
        let bound: Vec<_> = all.into_iter().filter(|name| body.iter().any(|atom| atom.contains(name))).collect();
        for _ in 0..self.rng.random_range(0..3) {
            let predicate = self.rng.random_range(0..lower);
            let (a, b) = (self.arg(&bound), self.arg(&bound));
            body.push(match self.rng.random_range(0..7) {
                0 | 1 => format!("\\+ {}", self.atom(predicate, &bound)),
                2 => format!("\\+ {}", self.atom(predicate, &[&a, "_"])),
                3 => format!("({} ; {a} = {b})", self.atom(predicate, &bound)),
                4 => format!("{a} is ({b} + 1) mod 3"),
                _ => format!("{a} {} {b}", ["<", ">=", "\\=", "@=<", "=\\="][self.rng.random_range(0..5)]),
            });
        }
        format!("{} :- {}.\n", self.atom(head, &bound), body.join(", "))
    }

    /// The program, and the most general goal of each predicate that has rules.
    fn program(&mut self) -> (String, Vec<String>) {
        let (mut source, mut goals) = (String::new(), Vec::new());
        for predicate in 0..Self::PREDICATES {
            let most = if predicate < 3 { self.constants.pow(self.arities[predicate].min(2) as u32) } else { 2 };
            let facts: BTreeSet<_> = (0..self.rng.random_range(1..=most)).map(|_| self.atom(predicate, &[])).collect();
            facts.iter().for_each(|fact| source += &format!("{fact}.\n"));
            if predicate >= 3 {
                (0..self.rng.random_range(1..4)).for_each(|_| source += &self.rule(predicate));
                goals.push(self.call(predicate, &["X", "Y", "Z"].map(String::from)[..self.arities[predicate]]));
            }
        }
        (source, goals)
    }
}

fn all_answers(source: &str, goals: &[String]) -> BTreeSet<String> {
    answers(source, &goals.iter().map(String::as_str).collect::<Vec<_>>()).into_iter().flatten().collect()
}

#[test]
fn programs_without_recursion_agree_with_the_prover() {
    for seed in 0..200 {
        let (source, goals) = Generator::new(seed, false).program();
        let program = Program::from_source(&source).unwrap();
        let solved = goals.iter().flat_map(|goal| program.solve(&program.query(goal).unwrap(), Budget::default()));
        let expected: BTreeSet<_> = solved.map(|answer| program.terms().display(answer.unwrap()).to_string()).collect();
        assert_eq!(all_answers(&source, &goals), expected, "{source}");
    }
}

#[test]
fn recursive_programs_agree_with_swi_prologs_tabling() {
    let (mut script, mut ours) =
        (String::from(":- style_check(-singleton), style_check(-no_effect).\n"), BTreeSet::new());
    for seed in 0..400 {
        let mut generator = Generator::new(seed, true);
        let (source, goals) = generator.program();
        for (predicate, arity) in generator.arities.iter().enumerate().skip(3) {
            script += &format!(":- table {}{predicate}/{arity}.\n", generator.prefix);
        }
        script += &source;
        goals.iter().for_each(|goal| script += &format!(":- forall({goal}, (writeq({goal}), nl)).\n"));
        ours.extend(all_answers(&source, &goals));
    }
    let mut command = Command::new("swipl");
    command.args(["-q", "-g", "load_files(script, [stream(user_input)])", "-t", "halt"]);
    let Ok(mut swipl) = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn() else {
        return prooflog_tests::skip("swipl is not installed");
    };
    let mut stdin = swipl.stdin.take().unwrap();
    std::thread::spawn(move || stdin.write_all(script.as_bytes()));
    let output = String::from_utf8(swipl.wait_with_output().unwrap().stdout).unwrap();
    let theirs: BTreeSet<_> = output.lines().map(|line| line.trim_start_matches("|: ").to_string()).collect();
    assert!(ours.len() > 5000, "the programs derive only {} facts", ours.len());
    assert_eq!(ours.symmetric_difference(&theirs).take(10).collect::<Vec<_>>(), Vec::<&String>::new());
}

#[test]
fn every_way_to_write_a_closure_gives_what_search_finds() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(7);
    let edges: Vec<(u32, u32)> = (0..900).map(|_| (rng.random_range(0..700), rng.random_range(0..700))).collect();
    let mut expected = BTreeSet::from_iter(edges.clone());
    let mut pending = edges.clone();
    while let Some((from, via)) = pending.pop() {
        pending.extend(
            edges.iter().filter(|edge| edge.0 == via).map(|edge| (from, edge.1)).filter(|&pair| expected.insert(pair)),
        );
    }
    let facts: String = edges.iter().map(|(from, to)| format!("edge({from},{to}).")).collect::<Vec<_>>().join("\n");
    for body in ["path(X,Y), edge(Y,Z)", "edge(X,Y), path(Y,Z)", "path(X,Y), path(Y,Z)"] {
        let program = Program::from_source(&format!("{facts} path(X,Y) :- edge(X,Y). path(X,Z) :- {body}.")).unwrap();
        let mut model = Model::new(&program, Settings::default()).unwrap();
        let matrix = model.matrix("path").unwrap();
        let node = |index| model.constant(index).as_int().unwrap() as u32;
        assert!(matrix.pairs().map(|(from, to)| (node(from), node(to))).collect::<BTreeSet<_>>() == expected, "{body}");
    }
}
