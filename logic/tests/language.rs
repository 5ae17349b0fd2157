//! Grammars, operators, exceptions, tables and `dif` inside resolution steps, and what neither a step nor a query allows.

use std::sync::Arc;

use prooflog_logic::*;

/// The answer of every proof of the goal, depth first. Each proof must pass the checker.
fn proved(source: &str, goal: &str) -> Result<Vec<String>, SolveError> {
    let program = Arc::new(Program::from_source(source).unwrap());
    let query = program.query(goal).unwrap();
    let mut resolver = Resolver::new(program.clone(), Bounds::default(), Budget::default());
    let mut pending = vec![(query.goal_with_answer(), Vec::new())];
    let mut successors = Successors::default();
    let mut proofs = Vec::new();
    while let Some((goal, steps)) = pending.pop() {
        if goal.as_goal().is_true() {
            proofs.push(resolver.proof(&query, &steps)?);
        }
        resolver.step(goal.as_goal(), &mut successors)?;
        for way in successors.ways().iter().rev() {
            let step = DerivationStep { ordinal: way.ordinal, probability: 1.0 };
            pending.push((successors.goal(way.successor as usize).into(), [&steps[..], &[step]].concat()));
        }
    }
    let set = ProofSet::exact(query.text(program.terms()), 1.0, proofs);
    if !set.proofs.is_empty() {
        set.check(&Program::from_source(source).unwrap(), Budget::default()).unwrap();
    }
    Ok(set.proofs.into_iter().map(|proof| proof.answer).collect())
}

fn solved(source: &str, goal: &str, budget: Budget) -> Result<Vec<String>, SolveError> {
    let program = Program::from_source(source).unwrap();
    let answers = program.solve(&program.query(goal).unwrap(), budget);
    answers.map(|answer| Ok(program.terms().display(answer?).to_string())).collect()
}

const PROGRAM: &str = "
    :- op(700, xfx, likes), op(200, yf, twice), op(200, fy, very).
    ann likes very (tea twice). ann likes (very tea) twice.
    0.5 :: s(N) --> [a], s(M), { N is M + 1 }.
    0.5 :: s(0) --> ( [] ; \"b\" ), peek(end).
    peek(X), [X] --> [X].
    word(W) --> [W], !.
    safe(X, Y) :- n(X), catch(Y is 2 // X, error(evaluation_error(_), _), Y = none), n(_).
    n(0). n(1).
    apart(X, Y) :- dif(X, Y), n(X), n(Y).
    other(X, Y) :- dif(X, Y), n(X), first(Y).
    first(Y) :- member(Y, [0, 1]), !.
    open(X) :- dif(X, a), n(_).
    :- table path/2, far(_, max).
    path(X, Z) :- path(X, Y), e(Y, Z).
    path(X, Y) :- e(X, Y).
    e(a, b). e(b, a).
    all(L) :- setof(Y, path(a, Y), L).
    far(a, 1). far(a, 3). far(a, 2).";

#[test]
fn proofs_give_the_answers_of_a_plain_query_and_pass_the_checker() {
    for (goal, count) in [
        ("X likes Y", 2),
        ("phrase(s(N), [a, a, 98, end], Rest)", 1),
        ("phrase((word(W), s(N) ; [z]), [z, end], Rest)", 2),
        ("safe(X, Y)", 4),
        ("apart(X, Y)", 2),
        ("other(X, Y)", 2),
        ("open(X)", 2),
        ("open(X), X = a", 0),
        ("all(L)", 1),
        ("far(a, N)", 1),
        ("maplist([X, Y]>>atom_length(X, Y), [ab], L), format(atom(A), '~w', [L])", 1),
        ("clause(n(X), true)", 2),
    ] {
        let answers = proved(PROGRAM, goal).unwrap();
        assert_eq!(answers, solved(PROGRAM, goal, Budget::default()).unwrap(), "{goal}");
        assert_eq!(answers.len(), count, "{goal}");
    }
}

#[test]
fn the_checker_holds_a_proof_to_its_dif() {
    let program = Program::from_source("p(X) :- dif(X, a), q(X). q(a).").unwrap();
    let terms = program.terms();
    let term = |text| program.query(text).unwrap().term();
    let [rule, fact] = [0, 1].map(|position| program.clauses().nth(position).unwrap());
    let nodes = [
        (ProofNode::by_clause(terms, term("p(a)"), rule, &[terms.atom("a")]), 2),
        (ProofNode::bare(terms, term("dif(a, a)"), NodeKind::Builtin), 0),
        (ProofNode::by_clause(terms, term("q(a)"), fact, &[]), 0),
    ];
    let forged = Proof::from_preorder("p(a)".into(), nodes);
    assert!(matches!(
        forged.check(&program, &program.query("p(X)").unwrap(), Budget::default()),
        Err(CheckError::Invalid(_))
    ));
}

#[test]
fn a_step_refuses_side_effects_even_inside_a_catch() {
    for (goal, name) in [
        ("write(a)", "write/1"),
        ("catch(assertz(a), _, true)", "assertz/1"),
        ("format(user_output, a, [])", "format/3"),
        ("_ is random(3)", "random/1"),
    ] {
        let error = proved(&format!("p :- {goal}."), "p").unwrap_err();
        assert_eq!(*error.kind(), SolveErrorKind::SideEffect(name.into()));
    }
    let lost = proved("0.5 :: a. p :- catch(a, _, true).", "p").unwrap_err();
    assert!(matches!(lost.kind(), SolveErrorKind::ChoiceInHelper { .. }));
}

#[test]
fn a_catch_hides_neither_a_limit_nor_what_is_not_supported() {
    let source = ":- table odd/0, up/1. odd :- \\+ odd. up(0). up(N) :- up(M), N is M + 1.";
    let budget = Budget { max_inferences: 500_000, max_memory: 2, ..Budget::default() };
    for (goal, words) in [
        ("repeat, fail", "max_inferences"),
        ("repeat, assertz(a), fail", "max_memory"),
        ("up(_)", "max_memory"),
        ("freeze(_, true)", "freeze/2 is not supported"),
        ("_ is 1 rdiv 2", "is not supported"),
        ("odd", "depends on itself through negation"),
        ("findall(X, dif(X, a), _)", "undecided dif/2"),
    ] {
        let error = solved(source, &format!("catch(({goal}), _, true)"), budget).unwrap_err();
        assert!(error.to_string().contains(words), "{goal}: {error}");
    }
}

#[test]
fn what_a_query_asserts_ends_with_it() {
    let program = Program::from_source(":- dynamic n/1. n(1).").unwrap();
    let count = |goal| program.solve(&program.query(goal).unwrap(), Budget::default()).map(Result::unwrap).count();
    assert_eq!([count("assertz(n(2)), n(_)"), count("n(_)")], [2, 1]);
}

#[test]
fn tables_and_asserted_clauses_take_linear_work() {
    let source = ":- table up/1. up(0). up(N) :- up(M), M < 5000, N is M + 1.
        drain :- retract(item(_)), !, drain. drain.";
    let budget = Budget { max_inferences: 1_000_000, ..Budget::default() };
    for goal in ["up(X), X == 5000", "forall(between(1, 5000, N), assertz(item(N))), item(4000), drain, \\+ item(_)"] {
        assert_eq!(solved(source, goal, budget).unwrap().len(), 1, "{goal}");
    }
}

#[test]
fn random_numbers_cover_their_range_and_repeat_from_query_to_query() {
    let draw = || {
        solved("", "findall(X, (between(1, 50, _), random_between(1, 3, X)), L), sort(L, [1, 2, 3])", Budget::default())
    };
    assert_eq!(draw().unwrap().len(), 1);
    assert_eq!(draw(), draw());
}
