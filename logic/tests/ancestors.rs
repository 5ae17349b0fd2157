//! Resolution with ancestors, on programs small enough to follow by hand. `np` is the negation of `p`.

use std::sync::Arc;

use prooflog_logic::{Bounds, Budget, Closure, DerivationStep, GoalBuf, ProgramBuilder, Resolver, Successors};

fn resolver(source: &str, predicates: &[(&str, usize)]) -> (Resolver, GoalBuf) {
    let mut builder = ProgramBuilder::new();
    for &(name, arity) in predicates {
        let terms = builder.terms();
        builder.declare_complements(terms.functor(name, arity), terms.functor(&format!("n{name}"), arity));
    }
    builder.consult("program", source).unwrap();
    let program = Arc::new(builder.finish());
    let goal = program.query("start").unwrap().goal().clone();
    (Resolver::new(program, Bounds::default(), Budget::default()), goal)
}

/// Takes the ways at these positions, and gives the derivation and the open atoms of what may follow it.
fn follow(resolver: &mut Resolver, root: &GoalBuf, ways: &[usize]) -> (Vec<DerivationStep>, Vec<String>) {
    let mut successors = Successors::default();
    let mut derivation = Vec::new();
    resolver.step(root.as_goal(), &mut successors).unwrap();
    for &position in ways {
        let way = successors.ways()[position];
        derivation.push(DerivationStep { ordinal: way.ordinal, probability: 1.0 });
        let goal = GoalBuf::from(successors.goal(way.successor as usize));
        resolver.step(goal.as_goal(), &mut successors).unwrap();
    }
    let terms = resolver.program().terms();
    (derivation, successors.goals().iter().map(|goal| terms.display(goal.to_term(terms)).to_string()).collect())
}

#[test]
fn an_ancestor_closes_its_complement_and_binds_it() {
    let (mut resolver, root) = resolver("start :- p(X), q(X). p(X) :- np(a). q(X) :- p(X).", &[("p", 1), ("q", 1)]);
    assert_eq!(follow(&mut resolver, &root, &[0, 0]).1, ["q(a)"]);

    let (derivation, _) = follow(&mut resolver, &root, &[0, 0, 0, 0]);
    let tableau = resolver.tableau(root.as_goal(), &derivation).unwrap();
    let terms = resolver.program().terms();
    let atoms: Vec<_> = tableau.iter().map(|node| terms.display(node.atom).to_string()).collect();
    assert_eq!(atoms, ["start", "p(a)", "np(a)", "q(a)", "p(a)"]);
    assert_eq!(tableau[2].closure, Closure::Reduction(1));
    assert_eq!(tableau[4].closure, Closure::Lemma(1));
    assert!(resolver.tableau(root.as_goal(), &derivation[..3]).is_err());
}

#[test]
fn a_reduction_has_the_occurs_check() {
    let (mut resolver, root) = resolver("start :- p(X). p(X) :- np(f(X)).", &[("p", 1)]);
    assert!(follow(&mut resolver, &root, &[0, 0]).1.is_empty());
}

#[test]
fn a_proved_sibling_is_no_ancestor() {
    let (mut resolver, root) = resolver("start :- p, np. p :- q. q.", &[("p", 0)]);
    assert_eq!(follow(&mut resolver, &root, &[0]).1, ["np"]);
    assert!(follow(&mut resolver, &root, &[0, 0]).1.is_empty());
}

#[test]
fn a_lemma_serves_later_siblings_and_no_other_branch() {
    let predicates = [("p", 0), ("q", 0), ("r", 0)];
    let (mut siblings, root) = resolver("start :- p, q. p :- s. s. q :- p, r.", &predicates);
    assert_eq!(follow(&mut siblings, &root, &[0, 0]).1, ["r"]);

    // Here p rests on the ancestor q, so it must be proved again once q is left.
    let (mut cousins, root) = resolver("start :- q, p. q :- p. p :- nq.", &predicates);
    assert_eq!(follow(&mut cousins, &root, &[0, 0]).1, ["p"]);
}

#[test]
fn a_fact_closes_an_atom_within_a_step_only_if_it_binds_nothing() {
    for (atom, left) in
        [("p(f(a), a)", "q"), ("p(f(g(X)), g(X))", "q"), ("p(f(X), a)", "p(f(_0),a),q"), ("p(X, a)", "p(_0,a),q")]
    {
        let (mut resolver, root) = resolver(&format!("start :- {atom}, q. p(f(Y), Y)."), &[("p", 2), ("q", 0)]);
        assert_eq!(follow(&mut resolver, &root, &[]).1, [left]);
    }
}

#[test]
fn no_atom_repeats_an_ancestor_even_by_a_later_binding() {
    let source = "start :- p(a). p(a) :- p(a). p(a) :- q(X), p(X). q(a). q(b).";
    let (mut resolver, root) = resolver(source, &[("p", 1), ("q", 1)]);
    assert_eq!(follow(&mut resolver, &root, &[0]).1.len(), 1);
    assert_eq!(follow(&mut resolver, &root, &[0, 0]).1, ["p(b)"]);
}
