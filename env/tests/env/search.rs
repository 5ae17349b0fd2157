use prooflog_env::{Error, Estimator, Outcome, Proved, Prover, Result, Settings, Uniform};
use prooflog_logic::Budget;

use crate::{assert_close, load};

const CLIQUE: &str = "path(X, X). path(X, Y) :- between(1, 30, Z), Z \\== X, path(Z, Y).";

fn prove(source: &str, goal: &str, settings: Settings, estimator: Estimator) -> Result<Proved> {
    let (program, _) = load(source, goal);
    let proved =
        Prover::new(program.clone(), settings, estimator).prove(&program.query(goal).unwrap(), &mut Uniform, 3)?;
    if !proved.set.proofs.is_empty() {
        proved.set.check(&program, Budget::default()).unwrap();
    }
    Ok(proved)
}

#[test]
fn past_the_node_budget_the_estimate_is_named() {
    let settings = Settings { max_nodes: 5000, ..Settings::default() };
    assert!(matches!(prove(CLIQUE, "path(1, 2)", settings, Estimator::Exact), Err(Error::Nodes(5000))));
    let bound = prove(CLIQUE, "path(1, 2)", settings, Estimator::ExactOrBeam(8)).unwrap();
    assert_eq!((bound.set.exact, &*bound.set.estimate), (false, "lower bound from a beam of width 8"));
    assert!(bound.too_large.unwrap().contains("max_nodes"));
    assert_close(bound.set.proofs[0].probability, 1.0 / 30.0 / 30.0);
    let sampled = prove(CLIQUE, "path(1, 2)", settings, Estimator::Sampled { episodes: 2000, seed: 0 }).unwrap();
    assert!(sampled.set.estimate.contains("standard error") && sampled.set.probability > bound.set.probability);
}

#[test]
fn an_open_query_has_a_proof_for_each_answer_with_what_it_passed_over() {
    let proved = prove("p(a). p(b).", "p(X)", Settings::default(), Estimator::Exact).unwrap();
    assert_eq!(proved.set.proofs.iter().map(|proof| &*proof.answer).collect::<Vec<_>>(), ["p(a)", "p(b)"]);
    assert_close(proved.set.probability, 2.0 / 3.0);
    let (node, passed) = &proved.alternatives[0][0];
    let mut clauses: Vec<_> = passed.iter().map(|other| other.clause.as_deref()).collect();
    clauses.sort();
    assert_eq!((*node, clauses), (0, vec![None, Some("p(b)")]));
}

#[test]
fn an_unproved_query_says_where_its_attempts_ended() {
    let source = "p :- q(1). p :- r(0). q(2). r(N) :- r(s(N)).";
    let proved = prove(source, "p", Settings { max_depth: 3, ..Settings::default() }, Estimator::Exact).unwrap();
    let attempts: Vec<_> = proved.attempts.iter().map(|attempt| (&*attempt.goal, attempt.outcome)).collect();
    assert_eq!(attempts, [("q(1)", Outcome::DeadEnd), ("r(s(s(0)))", Outcome::MaxDepth)]);
    assert!(proved.set.exact && proved.set.probability == 0.0);
}
