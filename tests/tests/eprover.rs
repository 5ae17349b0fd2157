//! Theorem proving, held against E: nothing is proved that E finds a model for, and no model is claimed of what E proves.

use prooflog_datasets::Reader;
use prooflog_env::{BestFirst, Uniform};
use prooflog_tests::{Ran, Scratch, checkout, real_data, skip};
use prooflog_theorems::{Compiled, Problem, Refutation, Status};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

/// Whether the axioms and the negated conjecture contradict each other; none if that was not settled.
type Refuted = Option<bool>;

fn has_e() -> bool {
    let found = Scratch::default().program("eprover").arg("--version").output().is_ok();
    if !found {
        skip("eprover is not installed");
    }
    found
}

/// E's verdict within a number of clauses, and not of seconds, so that it is the same on any machine.
fn by_e(text: &str) -> Refuted {
    let scratch = Scratch::default();
    scratch.write("problem.p", text);
    let flags =
        ["--silent", "-tKBO6", "-WSelectComplex", "--processed-clauses-limit=300", "--total-clause-set-limit=3000"];
    let ran = Ran::from(scratch.program("eprover").args(flags).arg("problem.p").output().unwrap());
    match ran.stdout.split("SZS status ").nth(1).and_then(|rest| rest.split_whitespace().next()) {
        Some("Theorem" | "Unsatisfiable" | "ContradictoryAxioms") => Some(true),
        Some("CounterSatisfiable" | "Satisfiable") => Some(false),
        Some("ResourceOut" | "GaveUp") => None,
        _ => panic!("E failed on {text}\n{ran:?}"),
    }
}

fn by_us(text: &str) -> (Refuted, Option<Refutation>) {
    let compiled = Problem::parse("problem.p", text).unwrap().compile();
    let attempt = compiled.prove(&mut Uniform, Compiled::settings(), &BestFirst::within(1000)).unwrap();
    let has_model = matches!(attempt.status, Status::CounterSatisfiable | Status::Satisfiable);
    (if has_model { Some(false) } else { attempt.proof.as_ref().map(|_| true) }, attempt.proof)
}

/// How often both sides gave a verdict: a model, and a proof.
#[derive(Debug, Default)]
struct Agreements([usize; 2]);

impl Agreements {
    fn compare(&mut self, ours: Refuted, theirs: Refuted, text: &str) {
        if let Some((ours, theirs)) = ours.zip(theirs) {
            assert_eq!(ours, theirs, "{text}");
            self.0[usize::from(ours)] += 1;
        }
    }

    #[track_caller]
    fn assert_at_least(&self, each: usize) {
        assert!(self.0.iter().all(|&count| count >= each), "too few verdicts to compare: {self:?}");
    }
}

/// Few symbols, so that many formulas are valid or contradictory.
struct Generator {
    rng: Rng,
    bound: Vec<&'static str>,
}

impl Generator {
    fn new(seed: u64) -> Self {
        Generator { rng: Rng::seed_from_u64(seed), bound: Vec::new() }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.rng).unwrap()
    }

    fn term(&mut self) -> String {
        match self.rng.random_range(0..10) {
            0 => format!("f({})", self.term()),
            1..8 if !self.bound.is_empty() => self.bound.choose(&mut self.rng).unwrap().to_string(),
            _ => self.pick(&["a", "a", "b"]).into(),
        }
    }

    fn atom(&mut self) -> String {
        match self.rng.random_range(0..16) {
            0 => self.pick(&["$true", "$false"]).into(),
            1..4 => "q".into(),
            4..6 => format!("{} {} {}", self.term(), self.pick(&["=", "!="]), self.term()),
            6..8 => format!("r({}, {})", self.term(), self.term()),
            _ => format!("p({})", self.term()),
        }
    }

    fn formula(&mut self, depth: usize) -> String {
        match self.rng.random_range(0..10) {
            _ if depth == 0 => self.atom(),
            0 => format!("~({})", self.formula(depth - 1)),
            1..4 => {
                let variable = self.pick(&["X", "Y"]);
                self.bound.push(variable);
                let body = self.formula(depth - 1);
                self.bound.pop();
                format!("{}[{variable}]: ({body})", self.pick(&["!", "?"]))
            }
            _ => {
                let connective = self.pick(&["&", "|", "=>", "<=", "<=>", "<~>", "~|", "~&"]);
                format!("(({}) {connective} ({}))", self.formula(depth - 1), self.formula(depth - 1))
            }
        }
    }

    fn problem(&mut self, depth: usize) -> String {
        let roles = ["axiom", "axiom", self.pick(&["conjecture", "conjecture", "axiom"])];
        (0..).zip(roles).map(|(number, role)| format!("fof(f{number}, {role}, {}).\n", self.formula(depth))).collect()
    }
}

#[test]
fn generated_problems_get_the_verdict_of_e() {
    if !has_e() {
        return;
    }
    let mut generator = Generator::new(0);
    let mut agreements = Agreements::default();
    for _ in 0..150 {
        let text = generator.problem(3);
        agreements.compare(by_us(&text).0, by_e(&text), &text);
    }
    agreements.assert_at_least(20);
}

/// These formulas are too large for our search to settle, and large enough to need definitions.
#[test]
fn the_clauses_have_a_model_exactly_if_the_formulas_do() {
    if !has_e() {
        return;
    }
    let mut generator = Generator::new(1);
    let mut agreements = Agreements::default();
    let mut definitions = 0;
    for _ in 0..60 {
        let text = generator.problem(4);
        let problem = Problem::parse("problem.p", &text).unwrap();
        let clauses: String = problem.clause_texts().map(|clause| format!("cnf(c, axiom, {clause}).\n")).collect();
        definitions += usize::from(clauses.contains("def1"));
        agreements.compare(by_e(&format!("{clauses}cnf(c, axiom, q | ~q).")), by_e(&text), &text);
    }
    agreements.assert_at_least(5);
    assert!(definitions >= 10);
}

/// Takes from each theorem, in turn, each axiom that its proof uses. A formula must be on a line of its own.
fn remove_axioms(texts: impl Iterator<Item = String>) -> Agreements {
    let mut agreements = Agreements::default();
    for text in texts {
        let (_, Some(proof)) = by_us(&text) else { continue };
        agreements.compare(Some(true), by_e(&text), &text);
        for name in proof.formulas() {
            let kept = text.lines().filter(|line| !line.contains(&format!("({name}, axiom,")));
            let weaker = kept.collect::<Vec<_>>().join("\n");
            // A search that finds no proof of what has a model agrees too.
            let theirs = by_e(&weaker);
            agreements.compare(by_us(&weaker).0.or(theirs.filter(|refuted| !refuted)), theirs, &weaker);
        }
    }
    agreements
}

#[test]
fn an_example_without_an_axiom_that_it_needs_is_not_proved() {
    let read = |name: &str| std::fs::read_to_string(checkout().join("examples/theorems").join(name)).unwrap();
    let texts = ["socrates.p", "blocks.p", "identity.p", "subsets.p"].map(read);
    if has_e() {
        remove_axioms(texts.iter().map(|text| text.replace("include('sets.ax').", &read("sets.ax"))))
            .assert_at_least(4);
    }
}

#[test]
fn a_theorem_of_m2k_without_an_axiom_that_it_needs_is_not_proved() {
    let Some(folder) = real_data("m2k").filter(|_| has_e()) else { return };
    let scratch = Scratch::default();
    let archive = format!("{folder}/m2k.tar.gz");
    let folder = if std::path::Path::new(&archive).exists() {
        assert!(scratch.program("tar").args(["xzf", &archive]).status().unwrap().success());
        scratch.path("m2np")
    } else {
        folder.into()
    };
    let mut files: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let texts = files.iter().step_by(20).map(|file| Reader::default().text(file).unwrap().as_str().to_string());
    remove_axioms(texts).assert_at_least(10);
}
