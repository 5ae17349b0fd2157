//! Proofs as a Graphviz graph: each query above its proofs, each atom above those that prove it.

use std::io::{self, Write};

use super::outline::{Outline, Tint};

pub fn write(out: &mut impl Write, answers: &[impl Outline]) -> io::Result<()> {
    writeln!(out, "digraph proof {{\n  ordering=out;\n  edge [arrowhead=none];")?;
    writeln!(out, "  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=monospace, fontsize=11];")?;
    for (number, answer) in answers.iter().enumerate() {
        writeln!(out, "  q{number} [shape=plaintext, label={}];", label(answer.heading()))?;
        for position in 0..answer.proof_count() {
            let top = format!("q{number}p{position}");
            writeln!(out, "  {top} [shape=plaintext, label={}];", label([answer.proof_heading(position)]))?;
            writeln!(out, "  q{number} -> {top} [style=dotted];")?;
            for (at, row) in answer.rows(position).enumerate() {
                let fill = match row.step.tint {
                    Tint::Rule => "#e3edfb",
                    Tint::Fact => "#e2f4e6",
                    Tint::Neural => "#fdeed7",
                    Tint::Other => "#f0f0f0",
                };
                let lines = [row.step.atom.to_string(), row.caption()].into_iter().chain(row.step.clause.clone());
                writeln!(out, "  {top}n{at} [fillcolor=\"{fill}\", label={}];", label(lines))?;
                writeln!(out, "  {top}{} -> {top}n{at};", row.parent.map_or(String::new(), |row| format!("n{row}")))?;
            }
        }
    }
    writeln!(out, "}}")
}

/// Graphviz reads escapes such as `\N`, and also HTML's entities, in a quoted label.
fn label(lines: impl IntoIterator<Item = String>) -> String {
    let escape = |line: String| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", lines.into_iter().map(escape).collect::<Vec<_>>().join("\\n"))
}
