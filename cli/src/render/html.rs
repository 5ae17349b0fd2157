//! Proofs as one HTML page, whose nodes fold with no script.

use std::io::{self, Write};

use super::markup::{COLOURS, data_uri, escape};
use super::outline::{DEEPEST_INDENT, LONGEST_NOTE, Outline, Row, figure};
use super::phrase::{Phrase, Piece, clip, shorten};

/// The browser is told to load nothing, so the page looks the same offline.
const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">"#;

/// Writes a page up to and with its heading. HTML needs no closing tags after the content.
pub fn begin(out: &mut impl Write, title: &str) -> io::Result<()> {
    let (title, style) = (escape(&shorten(title)), include_str!("page.css"));
    writeln!(out, "{HEAD}\n<title>{title}</title>\n<style>\n{COLOURS}{style}</style>\n<h1>{title}</h1>")
}

pub(super) fn write(out: &mut impl Write, title: &str, answers: &[impl Outline]) -> io::Result<()> {
    begin(out, title)?;
    answers.iter().try_for_each(|answer| query(out, answer, true, usize::MAX))
}

/// One query, which folds open to its proofs. Each proof shows its first `most_nodes` nodes.
pub fn query(out: &mut impl Write, answer: &impl Outline, open: bool, most_nodes: usize) -> io::Result<()> {
    write!(out, r#"<details class="query"{}><summary>"#, if open { " open" } else { "" })?;
    phrase(out, &answer.subject(), true)?;
    writeln!(out, " <small>{}</small></summary>", escape(&answer.outcome()))?;
    answer.notes().iter().try_for_each(|note| writeln!(out, "<p>{}</p>", escape(&clip(note, LONGEST_NOTE))))?;
    for position in 0..answer.proof_count() {
        writeln!(out, "<h3>{}</h3>", escape(&answer.proof_heading(position)))?;
        // Browsers bound the depth of elements, so the deepest rows are siblings.
        let mut unclosed = 0;
        for row in answer.rows(position).take(most_nodes) {
            let level = row.depth.min(DEEPEST_INDENT + 1);
            write!(out, "{}", "</details>".repeat(unclosed - level))?;
            node(out, &row)?;
            unclosed = level + 1;
        }
        writeln!(out, "{}", "</details>".repeat(unclosed))?;
        if answer.node_count(position) > most_nodes {
            writeln!(
                out,
                "<p>and {} more nodes, which <code>prove</code> shows</p>",
                answer.node_count(position) - most_nodes
            )?;
        }
    }
    writeln!(out, "</details>")
}

/// Leaves the node's element open for its children.
fn node(out: &mut impl Write, row: &Row) -> io::Result<()> {
    let bare = row.is_leaf && row.step.clause.is_none() && row.step.alternatives.is_empty();
    write!(
        out,
        r#"<details class="node{}" open><summary class="{}">"#,
        if bare { " bare" } else { "" },
        row.step.tint.class()
    )?;
    // The query and the leaves have every picture; repeating them on the way down would triple the page.
    phrase(out, &row.step.atom, row.is_leaf)?;
    writeln!(out, " <small>{}</small></summary>", row.caption_with_depth())?;
    for (word, code) in [("by", &row.step.clause), ("with", &row.step.bindings)] {
        code.iter().try_for_each(|code| writeln!(out, "<p>{word} <code>{}</code></p>", escape(code)))?;
    }
    if row.step.alternatives.is_empty() {
        return Ok(());
    }
    let mass = figure(row.step.alternatives.iter().map(|alternative| alternative.1).sum());
    write!(out, r#"<details class="passed"><summary>passed over, p = {mass}</summary><ul>"#)?;
    for (action, probability) in &row.step.alternatives {
        let bar = format!(r#"<span class="bar"><span style="width:{:.0}%"></span></span>"#, 100.0 * probability);
        write!(out, "<li>{bar} {} <code>{}</code>", figure(*probability), escape(action))?;
    }
    writeln!(out, "</ul></details>")
}

fn phrase(out: &mut impl Write, phrase: &Phrase, pictures: bool) -> io::Result<()> {
    write!(out, "<code>")?;
    for piece in &phrase.0 {
        match piece {
            Piece::Code(code) => write!(out, "{}", escape(code))?,
            Piece::Name(name) => write!(out, " <i>{}</i>", escape(name))?,
            Piece::Picture(_) if !pictures => {}
            Piece::Picture(picture) => write!(out, r#"<img alt="" src="{}">"#, data_uri(picture)?)?,
        }
    }
    write!(out, "</code>")
}
