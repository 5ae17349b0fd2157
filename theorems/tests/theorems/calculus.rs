//! What is proved, and what is said when nothing is.

use prooflog_env::{BestFirst, Settings, Uniform};
use prooflog_theorems::{Compiled, Inference, Status};

use crate::{attempt, problem, status, status_of_formula};

#[test]
fn classic_theorems_are_proved() {
    for formula in [
        "((p => q) => p) => p",
        "(p <=> q) <=> (q <=> p)",
        "?[X]: (drinks(X) => ![Y]: drinks(Y))",
        "~ ?[X]: ![Y]: (shaves(X, Y) <=> ~shaves(Y, Y))",
        "(?[Y]: ![X]: r(X, Y)) => ![X]: ?[Y]: r(X, Y)",
        "![X, Y]: (X = Y => f(X, a) = f(Y, a))",
        "(a = b & c = b & p(a)) => p(c)",
        "![X]: ?[Y]: X = Y",
        "(a = b & ?[X]: r(a, X)) => ?[X]: r(b, X)",
        "![X]: (X = a => p(X)) <=> p(a)",
    ] {
        assert_eq!(status_of_formula(formula), Status::Theorem, "{formula}");
    }
}

#[test]
fn what_only_an_unsound_unifier_proves_is_refuted() {
    for formula in
        ["(![X]: ?[Y]: r(X, Y)) => ?[Y]: ![X]: r(X, Y)", "?[X]: X = f(X)", "(![X]: p(X, f(X))) => ?[X]: p(X, X)"]
    {
        assert_eq!(status_of_formula(formula), Status::CounterSatisfiable, "{formula}");
    }
}

#[test]
fn names_of_prolog_and_of_the_encoding_mean_nothing_special() {
    for formula in ["true", "not(a) | once(a)", "'+p' => p", "'$false' => q", "'='(a, a)", "p(a) => p(a, a)"] {
        assert_eq!(status_of_formula(formula), Status::CounterSatisfiable, "{formula}");
    }
    assert_eq!(status_of_formula("(not(a) & (not(a) => fail)) => fail"), Status::Theorem);
}

#[test]
fn the_status_says_what_was_shown() {
    for (text, expected) in [
        ("cnf(a, axiom, p(X) | q). cnf(b, axiom, ~p(a)). cnf(c, axiom, ~q).", Status::Unsatisfiable),
        ("cnf(a, axiom, p). cnf(b, negated_conjecture, ~p).", Status::Unsatisfiable),
        ("cnf(a, axiom, $false).", Status::Unsatisfiable),
        ("cnf(a, axiom, p | q). cnf(b, axiom, ~q).", Status::Satisfiable),
        ("fof(a, axiom, p & ~p). fof(c, conjecture, q).", Status::ContradictoryAxioms),
        (
            "fof(a, axiom, p & ~p & ![X]: (q(f(X)) => q(X))). fof(b, axiom, q(b)). fof(c, conjecture, q(a)).",
            Status::ContradictoryAxioms,
        ),
        ("fof(a, axiom, p(a)). cnf(c, conjecture, p(X)).", Status::CounterSatisfiable),
        ("fof(a, axiom, p). fof(c, conjecture, p). fof(d, conjecture, q).", Status::CounterSatisfiable),
        ("fof(a, axiom, p & q). fof(c, conjecture, p). fof(d, conjecture, q).", Status::Theorem),
        (r#"fof(a, axiom, 1 = "one")."#, Status::GaveUp),
    ] {
        assert_eq!(status(text), expected, "{text}");
    }
}

#[test]
fn a_search_that_was_cut_short_claims_no_model() {
    let text = "fof(a, axiom, p(f(f(f(a))), b) & ![X, Y]: (p(f(X), Y) => p(X, Y))). fof(c, conjecture, ?[Y]: p(a, Y)).";
    let compiled = problem(text).compile();
    let status = |settings, search| compiled.prove(&mut Uniform, settings, &search).unwrap().status;
    let usual = Compiled::settings();
    let enough = BestFirst::within(100);
    let mut no_time = enough;
    no_time.seconds = Some(0.0);

    assert_eq!(status(usual, enough), Status::Theorem);
    assert_eq!(status(usual, BestFirst::within(2)), Status::ResourceOut);
    assert_eq!(status(usual, no_time), Status::Timeout);
    assert_eq!(status(Settings { max_depth: 3, ..usual }, enough), Status::GaveUp);
    assert_eq!(status(Settings { rule_depth: Some(2), ..usual }, enough), Status::GaveUp);
    assert_eq!(status(Settings { goal_size: 7, ..usual }, enough), Status::GaveUp);
}

#[test]
fn a_step_is_one_choice_and_a_lemma_or_a_plain_fact_takes_none() {
    let attempt = attempt(&problem("fof(a, axiom, r & (r => p) & (p => q)). fof(c, conjecture, p & q)."));
    let nodes = attempt.proof.unwrap().nodes;
    assert_eq!(nodes.iter().map(|node| &*node.literal).collect::<Vec<_>>(), ["$false", "p", "r", "q", "p"]);
    assert_eq!(nodes[4].inference, Inference::Lemma { sibling: 1 });
    assert_eq!(attempt.expanded, Some(3));
}

#[test]
fn a_long_clause_keeps_its_shared_variables() {
    let body = (0..100).map(|number| format!("p{number}(X)")).collect::<Vec<_>>().join(" & ");
    let rule = format!("fof(rule, axiom, ![X]: (({body}) => q)). fof(c, conjecture, q).");
    let facts = body.replace('X', "a");
    assert_eq!(status(&format!("{rule} fof(facts, axiom, {facts}).")), Status::Theorem);
    let apart = facts.replace("p0(a)", "p0(b)");
    assert_eq!(status(&format!("{rule} fof(facts, axiom, {apart}).")), Status::CounterSatisfiable);
}

#[test]
fn an_axiom_compiles_to_the_same_clauses_in_any_problem_but_for_numbers_after_a_hash_sign() {
    let axiom = "fof(a, axiom, ![X]: (p(X) => ?[Y]: r(X, Y))). fof(c, conjecture, p(a) => ?[Y]: r(a, Y)).";
    let rule = |text: &str| {
        let compiled = problem(text).compile();
        let mut clauses = compiled.program().clauses().map(|clause| clause.to_string());
        clauses.find(|clause| clause.starts_with("'+r'")).unwrap()
    };
    let rules = [rule(axiom), rule(&format!("fof(b, axiom, ?[Z]: s(Z)). {axiom}"))];
    assert_ne!(rules[0], rules[1]);
    for rule in rules {
        assert_eq!(rule.replace(|c: char| c.is_ascii_digit(), ""), "'+r'(X,'sk#'(X)) :- '+p'(X)");
    }
}
