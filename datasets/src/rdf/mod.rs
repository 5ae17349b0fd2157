//! RDF graphs, as N-Triples or Turtle.
//!
//! An IRI is named by its full text with no angle brackets, and a literal by its value, with `@language` if it has
//! one. A datatype is dropped, so `"7"^^xsd:integer` is the integer 7.

mod ntriples;
mod turtle;

use std::borrow::Cow;
use std::hash::BuildHasher;

use hashbrown::HashMap;

use crate::error::{counted, excerpt};
use crate::format::stem_and_extension;
use crate::triples::Collector;
use crate::{EntityId, Location, Reader, Result, Text, WarningKind};

/// What RDF keeps apart and a name does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// An IRI or a blank node.
    Node,
    Literal,
}

/// A triple as a parser gives it.
struct Statement<'a> {
    /// Subject, predicate and object.
    names: [Cow<'a, str>; 3],
    object: Kind,
}

/// The kind that each name first had in the files of one reader, by the name's hash.
#[derive(Debug, Default)]
pub(crate) struct Kinds(HashMap<u64, Kind>);

/// The graph of one file as it is read.
struct Graph<'a, 'v> {
    found: &'a mut Collector<'v>,
    kinds: &'a mut Kinds,
    /// The kinds that each entity has had in this file, which spares hashing its name at every use.
    seen: Vec<[bool; 2]>,
    /// The entities that are a literal and a node at once, each with the line that made it so.
    merged: Vec<(usize, EntityId)>,
}

impl Graph<'_, '_> {
    fn add(&mut self, line: usize, Statement { names: [subject, predicate, object], object: kind }: Statement) {
        let triple = self.found.push(line, [&subject, &predicate, &object]);
        self.seen.resize(self.found.vocabulary.entities.len(), [false; 2]);
        for (entity, name, kind) in [(triple.head, &subject, Kind::Node), (triple.tail, &object, kind)] {
            let is_new = !std::mem::replace(&mut self.seen[entity.index()][kind as usize], true);
            if is_new && *self.kinds.0.entry(self.kinds.0.hasher().hash_one(name)).or_insert(kind) != kind {
                self.merged.push((line, entity));
            }
        }
    }

    /// N-Triples is a part of Turtle, so Turtle's parser can take over at the first line that needs it.
    ///
    /// That parser does not read whole N-Triples files, since it refuses some that serve well, such as those with `%`
    /// comments or with labels like `_:a/b`.
    fn read(&mut self, text: &Text) -> Result<()> {
        if is_marked_as_turtle(text) {
            return turtle::read(text, 1, self);
        }
        for (number, line) in text.statements() {
            let fault = match ntriples::scan(line) {
                Ok(statement) => {
                    self.add(number, statement);
                    continue;
                }
                Err(fault) => fault,
            };
            let is_turtle = turtle::is_directive(line) || line.ends_with([';', ',', '[']);
            return turtle::read(text, number, self).map_err(|error| {
                let failed_at_once = error.location().is_some_and(|at| at.line <= Some(number + 1));
                if failed_at_once && !is_turtle { text.error_at(fault.at, fault.message) } else { error }
            });
        }
        Ok(())
    }
}

/// Whether a file says that it is Turtle, by its extension or by opening with a directive.
pub(crate) fn is_marked_as_turtle(text: &Text) -> bool {
    stem_and_extension(text.path()).1 == "ttl"
        || text.statements().next().is_some_and(|(_, line)| turtle::is_directive(line))
}

/// Whether a line is a statement of N-Triples, or plainly a part of one in Turtle.
pub(crate) fn is_statement(line: &str) -> bool {
    let is_continued = line.starts_with('<') && line.ends_with(" ;");
    is_continued || turtle::is_directive(line) || (line.starts_with(['<', '_']) && ntriples::scan(line).is_ok())
}

impl Reader {
    pub(crate) fn read_rdf(&mut self, text: Text, found: &mut Collector) -> Result<()> {
        let mut graph = Graph { found, kinds: &mut self.rdf_kinds, seen: Vec::new(), merged: Vec::new() };
        graph.read(&text)?;

        let merged = graph.merged;
        if let Some(&(line, entity)) = merged.first() {
            let message = format!(
                "a literal and an IRI with the same text become one entity here, though RDF keeps them apart: \
                 {}, such as {}",
                counted(merged.len(), "name"),
                excerpt(found.vocabulary.entities.name(entity))
            );
            self.warn(WarningKind::Duplicates, Location::line(text.path(), line), message);
        }
        Ok(())
    }
}
