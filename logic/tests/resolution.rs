//! The resolution step, the limits of a run, and proofs. Expected values are worked by hand.

use std::sync::Arc;

use prooflog_logic::*;

fn resolver(source: &str, bounds: Bounds) -> Resolver {
    Resolver::new(Arc::new(Program::from_source(source).unwrap()), bounds, Budget::default())
}

fn successors(source: &str, goal: &str) -> Vec<String> {
    let (mut resolver, mut out) = (resolver(source, Bounds::default()), Successors::default());
    let query = resolver.program().query(goal).unwrap();
    resolver.step(query.goal().as_goal(), &mut out).unwrap();
    let terms = resolver.program().terms();
    out.goals().iter().map(|goal| terms.display(goal.to_term(terms)).to_string()).collect()
}

fn first_answer(source: &str, goal: &str, budget: Budget) -> Result<Option<String>, SolveError> {
    let program = Program::from_source(source).unwrap();
    let answer = program.solve(&program.query(goal).unwrap(), budget).next().transpose()?;
    Ok(answer.map(|answer| program.terms().display(answer).to_string()))
}

/// Every proof of the goal, depth first, each step with probability one half.
fn proofs(source: &str, goal: &str) -> (Arc<Program>, ProofSet) {
    let mut resolver = resolver(source, Bounds::default());
    let query = resolver.program().query(goal).unwrap();
    let (mut pending, mut proofs, mut out) =
        (vec![(query.goal().clone(), Vec::new())], Vec::new(), Successors::default());
    while let Some((goal, steps)) = pending.pop() {
        if goal.as_goal().is_true() {
            proofs.push(resolver.proof(&query, &steps).unwrap());
        }
        resolver.step(goal.as_goal(), &mut out).unwrap();
        for way in out.ways().iter().rev() {
            let step = DerivationStep { ordinal: way.ordinal, probability: 0.5 };
            pending.push((out.goal(way.successor as usize).into(), [&steps[..], &[step]].concat()));
        }
    }
    let program = resolver.program().clone();
    let set = ProofSet::exact(query.text(program.terms()), 1.0, proofs);
    (program, set)
}

#[test]
fn successors_are_distinct_renumbered_and_in_clause_order() {
    let source = "p(X) :- q(X, Y), r(Y). p(a). p(Z) :- q(Z, W), r(W). p(b). q(_, _). r(_).";
    assert_eq!(successors(source, "p(A), r(A)"), ["q(_0,_1),r(_1),r(_0)", "r(a)", "r(b)"]);
    assert_eq!(successors(source, "p(b)"), ["q(b,_0),r(_0)", "true"]);
}

#[test]
fn built_ins_and_helpers_run_inside_the_step() {
    let source = "p(N) :- M is N + 1, between(1, M, K), even(K), q(K). even(K) :- \\+ K mod 2 =:= 1. q(_).
                  r :- pick(X), q(X). pick(X) :- member(X, [a, b]), \\+ X = c.
                  s :- (q(1) ; fail ; q(2), q(3)), call(q, 4).";
    assert_eq!(successors(source, "p(3), q(0)"), ["q(2),q(0)", "q(4),q(0)"]);
    assert_eq!(successors(source, "r"), ["q(a)", "q(b)"]);
    assert_eq!(successors(source, "s"), ["q(1),call(q,4)", "q(2),q(3),call(q,4)"]);
    assert_eq!(successors(source, "member(X, [1, 2]), !, q(X)"), ["true"]);
}

#[test]
fn a_cut_that_a_variable_brings_into_a_step_is_refused() {
    let mut resolver = resolver("p(G) :- (G ; fail).", Bounds::default());
    let query = resolver.program().query("p(!)").unwrap();
    let error = resolver.step(query.goal().as_goal(), &mut Successors::default()).unwrap_err();
    assert!(error.to_string().contains("call/1"), "{error}");
    assert_eq!(successors("p(G) :- (call(G) ; fail).", "p(!)"), ["true"]);
}

#[test]
fn unification_has_the_occurs_check() {
    assert_eq!(successors("same(X, X).", "same(Y, f(Y))"), [""; 0]);
    assert_eq!(successors("wrap(X, f(X)).", "wrap(Y, Y)"), [""; 0]);
    assert_eq!(first_answer("", "X = g(Y), Y = h(Z), Z = [X]", Budget::default()), Ok(None));
}

#[test]
fn a_bound_withholds_a_successor_and_says_so() {
    let bounds = Bounds { rule_depth: Some(1), goal_size: 6 };
    let (mut resolver, mut out) = (resolver("p :- p. p. p :- p, p, p, p, p, p, p.", bounds), Successors::default());
    resolver.step(resolver.program().query("p").unwrap().goal().as_goal(), &mut out).unwrap();
    assert_eq!((out.goals().len(), out.withheld()), (2, Withheld { rule_depth: false, goal_size: true }));
    resolver.step(GoalBuf::from(out.goal(0)).as_goal(), &mut out).unwrap();
    assert_eq!((out.goals().len(), out.withheld()), (1, Withheld { rule_depth: true, goal_size: false }));
}

#[test]
fn a_neural_predicate_has_one_way_for_each_output() {
    let mut resolver = resolver("nn(net, [I], D, [0, 1, 2]) :: digit(I, D).", Bounds::default());
    let (program, mut out) = (resolver.program().clone(), Successors::default());
    resolver.step(program.query("digit(img(4), _)").unwrap().goal().as_goal(), &mut out).unwrap();
    let outputs: Vec<_> =
        out.ways_to(0).iter().map(|way| program.clause(way.clause.unwrap()).neural_output()).collect();
    assert_eq!(outputs, [Some(0), Some(1), Some(2)]);
    assert_eq!(program.neural_predicates()[0].inputs, [0]);
}

#[test]
fn runaway_goals_end_in_a_named_limit() {
    let budget = Budget { max_inferences: 200_000, max_memory: 2, max_integer_bits: 1000 };
    let source = "left(X) :- left(X), true. grow(0, a) :- !. grow(N, f(T, T)) :- M is N - 1, grow(M, T).
                  open(0, _) :- !. open(N, f(T, T)) :- M is N - 1, open(M, T).";
    for (goal, setting) in [
        ("left(a)", "max_memory"),
        ("repeat, fail", "max_inferences"),
        ("X is 9 ** (9 ** 9)", "max_integer_bits"),
        ("X is 1 << 5000", "max_integer_bits"),
        ("length(L, 100000000)", "max_memory"),
        ("findall(X, between(1, inf, X), _)", "max_inferences"),
        ("grow(80, A), grow(80, B), A == B", "max_inferences"),
        ("open(80, A), open(80, B), A = B", "max_inferences"),
    ] {
        let error = first_answer(source, goal, budget).expect_err(goal);
        assert!(error.is_limit() && error.to_string().contains(setting), "{goal}: {error}");
    }
}

#[test]
fn the_gcd_of_huge_integers_is_quick_or_refused() {
    let answer = |goal| first_answer("", goal, Budget::default());
    // An even power of 2 is 1 more than a multiple of 3.
    assert!(answer("3 is gcd((1 << 4000000) + 2, -3), 5 is gcd(0, -5), 6 is gcd(-12, 18)").unwrap().is_some());
    assert!(answer("_ is gcd((1 << 4000000) - 1, (1 << 3999999) // 7)").unwrap_err().is_limit());
}

#[test]
fn a_million_element_list_is_no_trouble() {
    let source = "walk(L, N, N) :- L = []. walk(L, K, N) :- L = [_|T], J is K + 1, walk(T, J, N).
                  go(N, S) :- numlist(1, 1000000, L), reverse(L, R), msort(R, L), \\+ \\+ walk(L, 0, 1000000), length(L, N), last(R, S).";
    assert_eq!(first_answer(source, "go(N, S)", Budget::default()), Ok(Some("go(1000000,1)".into())));
}

#[test]
fn errors_name_the_clause_and_the_cause() {
    let source = "parent(a, b).\np :- X is Y + 1, X > Y.\nq :- read(r).\nr :- parnet(_, _).\ns :- length(a, _).";
    let message = |goal| first_answer(source, goal, Budget::default()).unwrap_err().to_string();
    assert_eq!(message("p"), "program:2: in is/2: an argument is not sufficiently instantiated");
    assert_eq!(message("q"), "program:3: the built-in read/1 is not supported");
    assert_eq!(message("r"), "program:4: unknown predicate parnet/2; did you mean parent/2?");
    assert_eq!(message("s"), "program:5: expected a list, found a");
    assert_eq!(Program::from_source(source).unwrap().warnings().len(), 2);
    assert_eq!(first_answer(":- dynamic t/0, u/1.", "t", Budget::default()), Ok(None));
}

#[test]
fn redefining_a_library_predicate_leaves_the_library_intact() {
    let answer = first_answer("member(x, y).", "member(A, B), memberchk(2, [1, 2])", Budget::default());
    assert_eq!(answer, Ok(Some("member(x,y),memberchk(2,[1,2])".into())));
}

const KIN: &str = "parent(ann, bob). parent(bob, cy). parent(bob, di). age(cy, 3). age(di, 30). any(_).
    grown(X) :- age(X, N), \\+ N < 18.
    grand(X, Z) :- parent(X, Y), parent(Y, Z), X \\== Z.
    mixed(Z, U) :- var(Z), (grand(ann, Z) ; call(parent, ann, Z)), member(U, [f(_), 2]), any(U).
    senior(Z) :- grand(_, Z), grown(Z).";

#[test]
fn a_proof_is_a_tree_of_atoms_clauses_and_bindings() {
    let (_, set) = proofs(KIN, "senior(Who)");
    let [proof] = &set.proofs[..] else { panic!("one proof") };
    let nodes: Vec<_> =
        proof.nodes.iter().map(|node| (&*node.atom, node.kind, &node.children[..], node.probability)).collect();
    assert_eq!(
        nodes,
        [
            ("senior(di)", NodeKind::Rule, &[1, 5][..], 0.5),
            ("grand(ann,di)", NodeKind::Rule, &[2, 3, 4], 0.5),
            ("parent(ann,bob)", NodeKind::Fact, &[], 0.5),
            ("parent(bob,di)", NodeKind::Fact, &[], 0.5),
            ("ann\\==di", NodeKind::Builtin, &[], 1.0),
            ("grown(di)", NodeKind::Helper, &[], 1.0),
        ]
    );
    assert_eq!(proof.nodes[1].clause.as_deref(), Some("grand(X,Z) :- parent(X,Y), parent(Y,Z), X\\==Z"));
    assert_eq!((&*proof.nodes[1].bindings["Y"], &*proof.answer, proof.probability), ("bob", "senior(di)", 0.0625));
}

#[test]
fn every_proof_passes_its_check() {
    for (goal, count) in
        [("mixed(Z, U)", 6), ("between(1, 2, N), parent(P, _)", 6), ("parent(X, _), !", 1), ("any(_)", 1)]
    {
        let (program, set) = proofs(KIN, goal);
        assert_eq!(set.proofs.len(), count, "{goal}");
        assert_eq!(set.check(&program, Budget::default()), Ok(()), "{goal}");
    }
}

#[test]
fn any_tampering_is_rejected() {
    let (program, set) = proofs(KIN, "senior(Who)");
    let json = serde_json::to_string(&set).unwrap();
    for (from, to) in [
        ("di)", "cy)"),
        ("bob", "eve"),
        ("senior(Who)", "senior(cy)"),
        ("\"answer\":\"senior(di)", "\"answer\":\"senior(_)"),
        ("\"Y\":\"bob\"", "\"Y\":\"ann\""),
        ("\"Y\":\"bob\",", "\"W\":\"bob\","),
        ("\"atom\":\"grand(ann,di)", "\"atom\":\"grand(bob,di)"),
        (", grown(Z)", ", any(Z)"),
        ("[1,5]", "[1]"),
        ("[2,3,4]", "[3,2,4]"),
        ("[2,3,4]", "[2,3,0]"),
        ("[2,3,4]", "[2,3,99]"),
        ("\"fact\",\"clause\":\"parent(ann,bob)\"", "\"helper\",\"clause\":null"),
        ("0.0625", "0.9"),
        ("\"probability\":1.0,\"exact\"", "\"probability\":0.01,\"exact\""),
    ] {
        assert!(json.contains(from), "{from}");
        let tampered: ProofSet = serde_json::from_str(&json.replace(from, to)).unwrap();
        assert!(matches!(tampered.check(&program, Budget::default()), Err(CheckError::Invalid(_))), "{from} -> {to}");
    }
    let without_fact = Program::from_source(&KIN.replace("parent(bob, di).", "")).unwrap();
    assert!(
        set.check(&without_fact, Budget::default()).unwrap_err().to_string().contains("no clause `parent(bob,di)`")
    );
}

#[test]
fn a_clause_that_a_cut_would_skip_proves_nothing() {
    let (_, set) = proofs("max(3, 1, 1).", "max(3, 1, 1)");
    let with_cut = Program::from_source("max(X, Y, _) :- X > Y, !, fail. max(3, 1, 1).").unwrap();
    assert!(set.check(&with_cut, Budget::default()).unwrap_err().to_string().contains("has a cut"));
}
