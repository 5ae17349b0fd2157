//! The checker, on proofs that have been tampered with and on forged ones.

use prooflog_theorems::{ProofError, Refutation};
use serde_json::{Value, json};

use crate::{assert_says, attempt, problem};

/// Its proof has every kind of inference.
const CASES: &str = "fof(either, axiom, ![X]: (p(X) | q(X))).
    fof(from_p, axiom, ![X]: (p(X) => r(X))).
    fof(from_q, axiom, ![X]: (q(X) => r(X))).
    fof(then, axiom, ![X]: (r(X) => s(X))).
    fof(goal, conjecture, r(a) & s(a)).";

fn check(proof: &Value, text: &str) -> Result<(), String> {
    let proof: Refutation = serde_json::from_value(proof.clone()).map_err(|error| error.to_string())?;
    proof.check(&problem(text)).map_err(|error: ProofError| error.to_string())
}

fn proof_of(text: &str) -> Value {
    serde_json::to_value(attempt(&problem(text)).proof.unwrap()).unwrap()
}

/// The JSON pointer of every value inside this one.
fn places(value: &Value, at: &str) -> Vec<String> {
    let inside: Vec<(String, &Value)> = match value {
        Value::Object(fields) => fields.iter().map(|(key, field)| (format!("{at}/{key}"), field)).collect(),
        Value::Array(items) => (0..).zip(items).map(|(index, item)| (format!("{at}/{index}"), item)).collect(),
        _ => Vec::new(),
    };
    inside.into_iter().flat_map(|(at, value)| [places(value, &at), vec![at]].concat()).collect()
}

#[test]
fn no_value_of_a_proof_can_be_swapped_for_another() {
    let proof = proof_of(CASES);
    assert_eq!(check(&proof, CASES), Ok(()));
    assert_says(&proof, &["start", "extension", "reduction", "lemma"]);

    let mut places = places(&proof["nodes"], "/nodes");
    places.retain(|place| !place.ends_with("probability"));
    let mut values: Vec<Value> = places.iter().map(|place| proof.pointer(place).unwrap().clone()).collect();
    values.extend([json!("b"), json!("a,a"), json!("X"), json!(99), json!([]), json!({})]);
    for place in &places {
        let original = proof.pointer(place).unwrap();
        let is_other =
            |value: &&Value| *value != original && std::mem::discriminant(*value) == std::mem::discriminant(original);
        for value in values.iter().filter(is_other) {
            let mut tampered = proof.clone();
            *tampered.pointer_mut(place).unwrap() = value.clone();
            assert!(check(&tampered, CASES).is_err(), "{place} = {value}");
        }
    }
}

#[test]
fn a_proof_holds_only_of_its_problem_and_its_status() {
    let mut proof = proof_of(CASES);
    assert_says(check(&proof, &CASES.replace("q(X) => r(X)", "q(X) => r(b)")).unwrap_err(), &["no clause", "from_q"]);
    assert_says(check(&proof, &CASES.replace("conjecture", "axiom")).unwrap_err(), &["no clause", "goal"]);
    proof["status"] = json!("ContradictoryAxioms");
    assert_says(check(&proof, CASES).unwrap_err(), &["status Theorem"]);
    proof["nodes"] = json!([]);
    assert_says(check(&proof, CASES).unwrap_err(), &["missing"]);
}

fn by_clause(literal: &str, clause: &str, children: &[usize]) -> Value {
    let rule = if literal == "$false" { "start" } else { "extension" };
    json!({ "literal": literal, "rule": rule, "formula": "a", "role": "axiom", "clause": clause, "bindings": {},
            "probability": 1, "children": children })
}

fn by_node(literal: &str, rule: &str, node: usize) -> Value {
    json!({ "literal": literal, "rule": rule, "ancestor": node, "sibling": node, "probability": 1, "children": [] })
}

/// Each problem has a model, and each forgery is wrong only in which node it points to.
#[test]
fn a_lemma_or_an_ancestor_from_the_wrong_branch_is_rejected() {
    let circular = vec![
        by_clause("$false", "~p", &[1]),
        by_clause("p", "p | ~q", &[2]),
        by_clause("q", "q | ~p", &[3]),
        by_node("p", "lemma", 1),
    ];
    let cousin = vec![
        by_clause("$false", "~q | ~p", &[1, 4]),
        by_clause("q", "q | ~p", &[2]),
        by_clause("p", "p | q", &[3]),
        by_node("~q", "reduction", 1),
        by_node("p", "lemma", 2),
    ];
    let sibling = vec![
        by_clause("$false", "~p | ~q", &[1, 2]),
        by_clause("p", "p", &[]),
        by_clause("q", "q | p", &[3]),
        by_node("~p", "reduction", 1),
    ];
    for (nodes, formula, words) in [
        (circular, "~p & (p | ~q) & (q | ~p)", ["node 3", "no earlier sibling"]),
        (cousin, "(~q | ~p) & (q | ~p) & (p | q)", ["node 4", "no earlier sibling"]),
        (sibling, "(~p | ~q) & p & (q | p)", ["node 3", "not above it"]),
    ] {
        let forged = json!({ "format": 1, "problem": "test", "status": "Unsatisfiable", "nodes": nodes });
        assert_says(check(&forged, &format!("fof(a, axiom, {formula}).")).unwrap_err(), &words);
    }
}
