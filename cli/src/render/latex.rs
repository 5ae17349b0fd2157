//! Proofs as a LaTeX document of `forest` trees, each of which can be pasted into a paper.

use std::io::{self, Write};

use super::outline::{Outline, Row};

/// TeX bounds both nesting and size, so a proof goes on in a new tree after this many nodes.
const ROWS_IN_A_TREE: usize = 24;

const PREAMBLE: &str = r"\documentclass[border=8pt,multi=forest]{standalone}
\usepackage{iftex}
% Other scripts than Latin need XeLaTeX or LuaLaTeX, and \setmonofont with a font that has them.
\ifPDFTeX\else\usepackage{fontspec}\fi
\usepackage[edges]{forest}
\begin{document}";

pub fn write(out: &mut impl Write, answers: &[impl Outline]) -> io::Result<()> {
    writeln!(out, "{PREAMBLE}")?;
    for answer in answers {
        let mut heading = answer.heading();
        if answer.proof_count() == 0 {
            tree(out, &heading, 0, &[])?;
        }
        for position in 0..answer.proof_count() {
            let rows: Vec<Row> = answer.rows(position).collect();
            for (part, rows) in rows.chunks(ROWS_IN_A_TREE).enumerate() {
                heading.push(answer.proof_heading(position) + if part > 0 { " (continued)" } else { "" });
                tree(out, &std::mem::take(&mut heading), part * ROWS_IN_A_TREE, rows)?;
            }
        }
    }
    writeln!(out, r"\end{{document}}")
}

/// `first` is the position of `rows` in their proof. A row whose parent is in an earlier tree hangs from the heading.
fn tree(out: &mut impl Write, heading: &[String], first: usize, rows: &[Row]) -> io::Result<()> {
    let heading: Vec<String> = heading.iter().map(|line| escape(line)).collect();
    writeln!(out, r"\begin{{forest}} for tree={{folder, grow'=0, align=left, font=\ttfamily\small}}")?;
    write!(out, "[{{{}}}", heading.join(r"\\ "))?;
    let mut open = Vec::new();
    for (at, row) in (first..).zip(rows) {
        while open.pop_if(|ancestor| Some(*ancestor) != row.parent).is_some() {
            write!(out, "]")?;
        }
        let depth = if open.is_empty() && row.depth > 0 { format!(", depth {}", row.depth) } else { String::new() };
        let small = |text: String| format!(r"{{\scriptsize {}}}", escape(&text));
        let clause = row.step.clause.as_ref().map_or(String::new(), |clause| format!(r"\\ {}", small(clause.clone())));
        open.push(at);
        let (indent, atom) = ("  ".repeat(open.len()), escape(&row.step.atom.to_string()));
        write!(out, "\n{indent}[{{{atom}\\quad{}{clause}}}", small(row.caption() + &depth))?;
    }
    writeln!(out, "{}]\n\\end{{forest}}", "]".repeat(open.len()))
}

/// The typewriter font has every ASCII character at its own code, whichever engine is used.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '\\' | '{' | '}' | '$' | '&' | '#' | '^' | '_' | '%' | '~' | '[' | ']' | '"' | '`' => {
                escaped += &format!(r"\symbol{{{}}}", u32::from(c));
            }
            '…' => escaped += "...",
            '‹' => escaped += "<",
            '›' => escaped += ">",
            _ => escaped.push(c),
        }
    }
    escaped
}
