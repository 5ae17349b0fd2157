//! Turtle, through `oxttl`, with the names that N-Triples gives the same graph.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};
use oxrdf::{Term, Triple};
use oxttl::TurtleParser;

use super::{Graph, Kind, Statement};
use crate::format::stem_and_extension;
use crate::{Error, Location, Result, Text, Vocabulary};

/// `@prefix ex: <..>`, `@base <..>`, or either as SPARQL spells it.
pub(super) fn is_directive(line: &str) -> bool {
    let Some((before, after)) = line.split_once('<') else { return false };
    let words: Vec<&str> = before.strip_prefix('@').unwrap_or(before).split_whitespace().take(3).collect();
    after.contains('>')
        && match words[..] {
            [keyword] => keyword.eq_ignore_ascii_case("base"),
            [keyword, prefix] => keyword.eq_ignore_ascii_case("prefix") && prefix.ends_with(':'),
            _ => false,
        }
}

/// Reads a text from the line with this number on.
pub(super) fn read(text: &Text, first_line: usize, graph: &mut Graph) -> Result<()> {
    // Without `lenient`, `<ann>` would need a base, and an IRI could hold no space.
    let mut parser = TurtleParser::new().lenient().low_level();
    let mut namer = Namer::new(text);
    let mut lines = (1..).zip(text.as_str().split_inclusive('\n')).skip(first_line - 1);
    let mut line = first_line;
    // The parser is fed by lines, to know the line of each triple. It scans an unfinished token anew at each call, so
    // calls grow rarer while it gives nothing.
    let mut unanswered = 0;
    let mut next_call = 0;
    while !parser.is_end() {
        if let Some((number, content)) = lines.next() {
            parser.extend_from_slice(content.as_bytes());
            line = number;
            unanswered += content.len();
            if unanswered < next_call {
                continue;
            }
        } else {
            parser.end();
        }
        while let Some(parsed) = parser.parse_next() {
            let triple = parsed.map_err(|error| {
                let start = error.location().start;
                let at = Location::column(text.path(), first_line + start.line as usize, 1 + start.column as usize);
                Error::Syntax { at, message: format!("not valid Turtle: {:.200}", error.message()) }
            })?;
            let statement = namer.statement(triple, graph.found.vocabulary);
            graph.add(line, statement.ok_or_else(|| Error::syntax(text.path(), line, "an IRI has no closing `>`"))?);
            unanswered = 0;
        }
        next_call = if unanswered > 4096 { 2 * unanswered } else { 0 };
    }
    Ok(())
}

/// Undoes what the parser does to names: it numbers nodes with no label at random, and lowers the case of languages.
struct Namer<'a> {
    /// The labels that the text gives to blank nodes.
    labels: HashSet<&'a str>,
    /// How the text spells each language.
    languages: HashMap<String, &'a str>,
    /// The file's stem, which keeps its nodes with no label apart from those of other files.
    stem: String,
    unlabelled: HashMap<String, String>,
    last_number: usize,
}

impl<'a> Namer<'a> {
    fn new(text: &'a Text) -> Self {
        let words_after = |mark: &'static str, is_part: fn(char) -> bool| {
            text.as_str().split(mark).skip(1).filter_map(move |rest| rest.split(|c| !is_part(c)).next())
        };
        let in_label = |c: char| c.is_ascii_alphanumeric() || !c.is_ascii() || "_-.".contains(c);
        let in_language = |c: char| c.is_ascii_alphanumeric() || c == '-';
        let languages = words_after("'@", in_language).chain(words_after("\"@", in_language));
        Self {
            labels: words_after("_:", in_label).map(|label| label.trim_end_matches('.')).collect(),
            languages: languages.map(|language| (language.to_ascii_lowercase(), language)).collect(),
            stem: stem_and_extension(text.path()).0,
            unlabelled: HashMap::new(),
            last_number: 0,
        }
    }

    /// `None` if an IRI runs on into the next.
    fn statement(&mut self, triple: Triple, vocabulary: &Vocabulary) -> Option<Statement<'static>> {
        let kind = if triple.object.is_literal() { Kind::Literal } else { Kind::Node };
        let subject = self.name(triple.subject.into(), vocabulary)?;
        let predicate = self.name(triple.predicate.into(), vocabulary)?;
        let object = self.name(triple.object, vocabulary)?;
        Some(Statement { names: [subject, predicate, object].map(Cow::Owned), object: kind })
    }

    fn name(&mut self, term: Term, vocabulary: &Vocabulary) -> Option<String> {
        Some(match term {
            Term::NamedNode(iri) => Some(iri.into_string()).filter(|iri| !iri.contains(['<', '\n']))?,
            Term::BlankNode(node) if self.labels.contains(node.as_str()) => node.to_string(),
            Term::BlankNode(node) => self.name_unlabelled(node.as_str(), vocabulary),
            Term::Literal(literal) => match literal.language() {
                Some(language) => format!("{}@{}", literal.value(), self.languages.get(language).unwrap_or(&language)),
                None => literal.value().into(),
            },
        })
    }

    /// `_:train_1`, `_:train_2` and so on, passing over any name that is taken.
    fn name_unlabelled(&mut self, id: &str, vocabulary: &Vocabulary) -> String {
        while !self.unlabelled.contains_key(id) {
            self.last_number += 1;
            let name = format!("_:{}_{}", self.stem, self.last_number);
            if !self.labels.contains(&name[2..]) && vocabulary.entities.get(&name).is_none() {
                self.unlabelled.insert(id.into(), name);
            }
        }
        self.unlabelled[id].clone()
    }
}
