//! Reads the facts of a graph, from any of their formats.

use std::path::Path;

use hashbrown::HashSet;

use crate::atoms::{Verdict, Words, scan_facts};
use crate::columns::is_neo4j_export;
use crate::error::{counted, excerpt};
use crate::format::detect;
use crate::{Error, Format, Location, Reader, Result, Text, Triple, Vocabulary, WarningKind};

/// The triples of one file as they arrive, with their lines.
pub(crate) struct Collector<'a> {
    pub vocabulary: &'a mut Vocabulary,
    triples: Vec<Triple>,
    lines: Vec<u32>,
}

impl Collector<'_> {
    pub fn push(&mut self, line: usize, [head, relation, tail]: [&str; 3]) -> Triple {
        let triple = self.vocabulary.triple(head, relation, tail);
        self.triples.push(triple);
        self.lines.push(u32::try_from(line).unwrap_or(u32::MAX));
        triple
    }
}

impl Reader {
    /// Reads a file of binary facts, delimited triples, RDF or OpenKE's ids, in order and without duplicates.
    pub fn triples(&mut self, path: impl AsRef<Path>, vocabulary: &mut Vocabulary) -> Result<Vec<Triple>> {
        let text = self.text(path)?;
        self.parse_triples(text, vocabulary)
    }

    /// As [`Reader::triples`], for text that is already read.
    pub fn parse_triples(&mut self, text: Text, vocabulary: &mut Vocabulary) -> Result<Vec<Triple>> {
        self.parse_facts(text, vocabulary, |_| Err("a fact of a graph needs two arguments"))
    }

    /// Facts that do not have two arguments go to `other`.
    pub(crate) fn parse_facts(
        &mut self,
        text: Text,
        vocabulary: &mut Vocabulary,
        other: impl FnMut(&Words) -> Verdict,
    ) -> Result<Vec<Triple>> {
        let path = text.path().to_owned();
        let mut found = Collector { vocabulary, triples: Vec::new(), lines: Vec::new() };
        // A format of rules is meant for the rule file that is read with these facts.
        let stated = self.options.format.filter(|format| !format.holds_rules());
        // Each arm frees the text, so that it and the set of duplicates are never in memory together.
        match stated.unwrap_or_else(|| detect(&text)) {
            _ if self.is_openke(&text)? => self.read_openke(text, &mut found)?,
            Format::Facts | Format::Prolog => read_facts(text, &mut found, other)?,
            Format::NTriples => self.read_rdf(text, &mut found)?,
            Format::Triples => self.read_rows(text, &mut found)?,
            Format::Weighted | Format::AnyBurl | Format::Amie => {
                return Err(Error::invalid(path, "expected facts or triples, found rules"));
            }
        }
        let Collector { vocabulary, mut triples, lines } = found;
        if let Some((position, triple, count)) = drop_duplicates(&mut triples) {
            self.warn_of_duplicates(Location::line(path, lines[position] as usize), count, &vocabulary.show(triple));
        }
        triples.shrink_to_fit();
        Ok(triples)
    }

    pub(crate) fn warn_of_duplicates(&mut self, at: Location, count: usize, example: &str) {
        let message = format!("dropped {}, such as {example}", counted(count, "duplicate fact"));
        self.warn(WarningKind::Duplicates, at, message);
    }

    fn read_rows(&mut self, text: Text, found: &mut Collector) -> Result<()> {
        let (table, columns) = self.triple_table(text)?;
        let mut cursor = table.cursor();
        let has_nodes = is_neo4j_export(&table);
        let mut nodes = 0;
        while let Some(row) = cursor.next()? {
            let names = columns.map(|column| row.get(column));
            if has_nodes && names == [""; 3] {
                nodes += 1;
                continue;
            }
            if let Some(empty) = names.iter().position(|name| name.is_empty()) {
                let message = format!("the {} is empty", ["head", "relation", "tail"][empty]);
                return Err(Error::syntax(table.path(), row.line, message));
            }
            found.push(row.line, names);
        }
        if nodes > 0 {
            let message = format!("read the relationships, and passed over {}", counted(nodes, "node"));
            self.warn(WarningKind::Skipped, Location::file(table.path()), message);
        }
        if let Some(line) = cursor.commented {
            let message = "skipped this row as a comment; a name that starts with `# ` or `% ` needs double quotes";
            self.warn(WarningKind::Skipped, Location::line(table.path(), line), message.into());
        }
        if table.header().is_none() {
            self.question_layout(table.path(), found);
        }
        Ok(())
    }

    /// Warns where the graph that came out suggests a header or an order of columns that the file does not declare.
    fn question_layout(&mut self, path: &Path, found: &Collector) {
        let Collector { vocabulary, triples, lines } = found;
        let Some((&first, others)) = triples.split_first().filter(|(_, others)| others.len() >= 4) else { return };
        let mut uses = vec![0usize; vocabulary.relations.len()];
        let mut is_tail = vec![false; vocabulary.entities.len()];
        for triple in triples {
            uses[triple.relation.index()] += 1;
            is_tail[triple.tail.index()] = true;
        }
        let relations = uses.iter().filter(|&&count| count > 0).count();
        let tails = is_tail.iter().filter(|&&is_tail| is_tail).count();
        let ends = [first.head, first.tail];
        let isolated = uses[first.relation.index()] == 1
            && uses.iter().filter(|&&count| count == 1).count() == 1
            && !others.iter().any(|triple| ends.contains(&triple.head) || ends.contains(&triple.tail));
        let message = if self.options.columns.is_none() && relations >= 10 && relations > 2 * tails {
            format!(
                "{relations} relations and only {tails} tails: if the relation is last, use the option `columns` 1,3,2"
            )
        } else if self.options.header.is_none() && isolated {
            let shown = excerpt(&vocabulary.names(first).join(", "));
            format!("no name of {shown} comes again: if it is a header, use the option `header` yes")
        } else {
            return;
        };
        self.warn(WarningKind::Layout, Location::line(path, lines[0] as usize), message);
    }
}

fn read_facts(text: Text, found: &mut Collector, mut other: impl FnMut(&Words) -> Verdict) -> Result<()> {
    let mut words = Words::default();
    for (number, line) in text.statements() {
        text.locate(scan_facts(line, &mut words, |fact| {
            let [head, tail] = &fact.args[..] else { return other(fact) };
            found.push(number, [&head.text, &fact.predicate.text, &tail.text]);
            Ok(())
        }))?;
    }
    Ok(())
}

/// Keeps the first of equal triples. Gives the position of the first one dropped, that triple, and the number dropped.
pub(crate) fn drop_duplicates(triples: &mut Vec<Triple>) -> Option<(usize, Triple, usize)> {
    let before = triples.len();
    let mut seen = HashSet::with_capacity(before);
    let mut first = None;
    triples.retain(|&triple| {
        let new = seen.insert(triple);
        if !new {
            first.get_or_insert((seen.len(), triple));
        }
        new
    });
    first.map(|(position, triple)| (position, triple, before - triples.len()))
}
