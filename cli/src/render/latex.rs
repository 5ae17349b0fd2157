//! Proofs as a LaTeX document of `forest` trees, each of which can be pasted into a paper.

use std::io::{self, Write};

use prooflog_agent::Explanation;

use super::outline::{self, Row};

/// TeX bounds both nesting and size, so a proof goes on in a new tree after this many nodes.
const ROWS_IN_A_TREE: usize = 24;

const PREAMBLE: &str = r"\documentclass[border=8pt,multi=forest]{standalone}
\usepackage{iftex}
% Other scripts than Latin need XeLaTeX or LuaLaTeX, and \setmonofont with a font that has them.
\ifPDFTeX\else\usepackage{fontspec}\fi
\usepackage[edges]{forest}
\begin{document}";

pub fn write(out: &mut impl Write, answers: &[Explanation]) -> io::Result<()> {
    writeln!(out, "{PREAMBLE}")?;
    for answer in answers {
        let mut heading = outline::heading(answer);
        if answer.proofs.proofs.is_empty() {
            tree(out, &heading, 0, &[])?;
        }
        for position in 0..answer.proofs.proofs.len() {
            let rows: Vec<Row> = outline::rows(answer, position).collect();
            for (part, rows) in rows.chunks(ROWS_IN_A_TREE).enumerate() {
                heading.push(outline::proof_heading(answer, position) + if part > 0 { " (continued)" } else { "" });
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
        let clause = row.clause().map_or(String::new(), |clause| format!(r"\\ {}", small(clause)));
        open.push(at);
        let (indent, atom) = ("  ".repeat(open.len()), escape(&row.atom.to_string()));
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
