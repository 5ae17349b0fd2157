//! Answers for programs and spreadsheets to read: JSON and CSV.

use std::io::{self, Write};

use prooflog_agent::kg::{RankedAnswer, Ranking};
use prooflog_logic::{NodeKind, Proof, ProofSet};
use serde_json::{Value, json};

pub const COLUMNS: [&str; 15] = [
    "goal",
    "rank",
    "head",
    "relation",
    "tail",
    "calibrated",
    "score",
    "basis",
    "p_success",
    "rule",
    "confidence",
    "support",
    "base_rate",
    "proofs",
    "lacks",
];

/// The facts that a proof rests on.
pub fn facts(proof: &Proof) -> String {
    let facts = proof.nodes.iter().filter(|node| node.kind == NodeKind::Fact);
    facts.map(|node| &*node.atom).collect::<Vec<_>>().join(", ")
}

/// A proof set with its answers, so that it can be checked as it is.
pub fn document(ranking: &Ranking, uses_held_out: bool) -> Value {
    let mut document = json!(ranking.proofs());
    let mut next = 0;
    document["held_out_facts"] = uses_held_out.into();
    document["answers"] = ranking.answers.iter().map(|answer| describe(answer, &mut next)).collect();
    document
}

/// `next` is where this answer's proofs begin in the list of all of them.
fn describe(answer: &RankedAnswer, next: &mut usize) -> Value {
    let set = &answer.explanation.proofs;
    let first = *next;
    *next += set.proofs.len();
    json!({
        "rank": answer.rank,
        "entity": answer.entity,
        "description": answer.description,
        "answer": set.goal,
        "triple": answer.triple,
        "calibrated": answer.calibrated,
        "score": answer.score,
        "basis": answer.grounds,
        "rule": answer.rule,
        "probability": set.probability,
        "exact": set.exact,
        "estimate": set.estimate,
        "proofs": Vec::from_iter(first..*next),
        "why_not": answer.why_not,
    })
}

pub fn write_rows(out: &mut impl Write, ranking: &Ranking) -> io::Result<()> {
    for answer in &ranking.answers {
        let set = &answer.explanation.proofs;
        let [head, relation, tail] =
            answer.triple.clone().unwrap_or([String::new(), String::new(), answer.entity.clone()]);
        let rule = json!(answer.rule);
        let proofs: Vec<String> = set.proofs.iter().map(facts).collect();
        let lacks: Vec<&str> = answer.why_not.iter().map(|near_miss| &*near_miss.lacks).collect();
        let cells = [
            json!(ranking.goal),
            json!(answer.rank),
            json!(head),
            json!(relation),
            json!(tail),
            json!(answer.calibrated),
            json!(answer.score),
            json!(answer.grounds),
            json!(set.probability),
            rule["text"].clone(),
            rule["confidence"].clone(),
            rule["support"].clone(),
            rule["base_rate"].clone(),
            json!(proofs.join("; ")),
            json!(lacks.join("; ")),
        ];
        write_row(out, cells)?;
    }
    Ok(())
}

/// The result for a goal of a run that is no graph.
pub fn write_proved(out: &mut impl Write, set: ProofSet, is_csv: bool, with_proofs: bool) -> io::Result<()> {
    let best = set.proofs.first();
    let answer = json!(best.map(|proof| &proof.answer));
    let proof_probability = json!(best.map(|proof| proof.probability));
    if is_csv {
        return write_row(
            out,
            [json!(set.goal), json!(set.probability), json!(set.estimate), answer, proof_probability],
        );
    }
    let mut document = json!(ProofSet { proofs: if with_proofs { set.proofs.clone() } else { Vec::new() }, ..set });
    document["answer"] = answer;
    document["proof_probability"] = proof_probability;
    writeln!(out, "{document}")
}

pub fn write_row(out: &mut impl Write, cells: impl IntoIterator<Item = impl Into<Value>>) -> io::Result<()> {
    writeln!(out, "{}", cells.into_iter().map(|value| cell(value.into())).collect::<Vec<_>>().join(","))
}

/// A spreadsheet runs a text that begins like a formula, unless an apostrophe comes first.
fn cell(value: Value) -> String {
    let text = match value {
        Value::Null => return String::new(),
        Value::String(text) if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) => {
            format!("'{text}")
        }
        Value::String(text) => text,
        other => return other.to_string(),
    };
    if text.contains([',', ';', '"', '\t', '\n', '\r']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
