//! Answers for programs and spreadsheets to read: JSON and CSV.

use std::io::{self, Write};

use prooflog_logic::ProofSet;
use serde_json::{Value, json};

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
