//! Proofs as indented text.

use std::io::{self, Write};

use prooflog_agent::Explanation;

use super::outline::{self, DEEPEST_INDENT, figure};

pub fn write(out: &mut impl Write, answers: &[Explanation]) -> io::Result<()> {
    for (number, answer) in answers.iter().enumerate() {
        writeln!(out, "{}{}", if number > 0 { "\n" } else { "" }, outline::heading(answer).join("\n"))?;
        for position in 0..answer.proofs.proofs.len() {
            writeln!(out, "\n{}", outline::proof_heading(answer, position))?;
            tree(out, answer, position)?;
        }
    }
    Ok(())
}

fn tree(out: &mut impl Write, answer: &Explanation, position: usize) -> io::Result<()> {
    // For each ancestor of the current row, the line that runs on to its next sibling, if any.
    let mut guides: Vec<&str> = Vec::new();
    for row in outline::rows(answer, position) {
        guides.truncate(row.depth);
        let (branch, guide) = match (row.depth, row.last) {
            (0, _) => ("", ""),
            (_, true) => ("└─ ", "   "),
            (_, false) => ("├─ ", "│  "),
        };
        let margin = if row.depth > DEEPEST_INDENT { format!("depth {:<5}", row.depth) } else { guides.concat() };
        writeln!(out, "{margin}{branch}{}  [{}]", row.atom, row.caption())?;
        guides.push(guide);

        let margin = if row.depth > DEEPEST_INDENT { " ".repeat(margin.len()) } else { margin };
        let stem = if row.node.children.is_empty() { "   " } else { "│  " };
        // Where giving up was the one other action, the step's own probability says it all.
        let alternatives =
            if matches!(&row.alternatives[..], [(only, _)] if only == "False") { &[] } else { &row.alternatives[..] };
        let passed = alternatives.iter().map(|(action, p)| format!("passed over (p = {}): {action}", figure(*p)));
        let clause = row.clause().map(|clause| format!("by {clause}"));
        for detail in clause.into_iter().chain(row.bindings().map(|bindings| format!("with {bindings}"))).chain(passed)
        {
            writeln!(out, "{margin}{guide}{stem}{detail}")?;
        }
    }
    Ok(())
}
