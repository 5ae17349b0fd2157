//! Proofs as indented text.

use std::io::{self, Write};

use super::outline::{DEEPEST_INDENT, Outline, figure};

pub fn write(out: &mut impl Write, answers: &[impl Outline]) -> io::Result<()> {
    for (number, answer) in answers.iter().enumerate() {
        writeln!(out, "{}{}", if number > 0 { "\n" } else { "" }, answer.heading().join("\n"))?;
        for position in 0..answer.proof_count() {
            writeln!(out, "\n{}", answer.proof_heading(position))?;
            tree(out, answer, position)?;
        }
    }
    Ok(())
}

pub fn tree(out: &mut impl Write, answer: &impl Outline, position: usize) -> io::Result<()> {
    // For each ancestor of the current row, the line that runs on to its next sibling, if any.
    let mut guides: Vec<&str> = Vec::new();
    for row in answer.rows(position) {
        guides.truncate(row.depth);
        let (branch, guide) = match (row.depth, row.last) {
            (0, _) => ("", ""),
            (_, true) => ("└─ ", "   "),
            (_, false) => ("├─ ", "│  "),
        };
        let margin = if row.depth > DEEPEST_INDENT { format!("depth {:<5}", row.depth) } else { guides.concat() };
        writeln!(out, "{margin}{branch}{}  [{}]", row.step.atom, row.caption())?;
        guides.push(guide);

        let margin = if row.depth > DEEPEST_INDENT { " ".repeat(margin.len()) } else { margin };
        let stem = if row.is_leaf { "   " } else { "│  " };
        // Where giving up was the one other action, the step's own probability says it all.
        let alternatives = if matches!(&row.step.alternatives[..], [(only, _)] if only == "False") {
            &[]
        } else {
            &row.step.alternatives[..]
        };
        let passed = alternatives.iter().map(|(action, p)| format!("passed over (p = {}): {action}", figure(*p)));
        let clause = row.step.clause.as_ref().map(|clause| format!("by {clause}"));
        for detail in clause
            .into_iter()
            .chain(row.step.bindings.as_ref().map(|bindings| format!("with {bindings}")))
            .chain(passed)
        {
            writeln!(out, "{margin}{guide}{stem}{detail}")?;
        }
    }
    Ok(())
}
