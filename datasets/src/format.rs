//! Tells the formats of files apart.

use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::atoms::{Word, Words, has_weight, scan_facts};
use crate::error::excerpt;
use crate::{Error, Location, Reader, Result, Text, WarningKind, did_you_mean, ntriples, parse_number};

/// The format of a text file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// A Prolog program.
    Prolog,
    /// `relation(head,tail).`, where every argument is a name.
    Facts,
    /// Head, relation and tail in the columns of a table.
    Triples,
    /// RDF's `<head> <relation> <tail> .`
    NTriples,
    /// `r0:0.9:b(x,z), c(z,y) -> h(x,y)`
    Weighted,
    /// AnyBURL's rules.
    AnyBurl,
    /// AMIE's output.
    Amie,
}

const NAMES: [(&str, Format); 7] = [
    ("prolog", Format::Prolog),
    ("facts", Format::Facts),
    ("triples", Format::Triples),
    ("ntriples", Format::NTriples),
    ("weighted", Format::Weighted),
    ("anyburl", Format::AnyBurl),
    ("amie", Format::Amie),
];

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|&(_, format)| format).ok_or_else(|| {
            let names = Self::names();
            Error::Setting(format!("`{text}` is not one of {}{}", names.join(", "), did_you_mean(text, names)))
        })
    }
}

impl Format {
    /// The name of each format, as [`str::parse`] takes it.
    pub fn names() -> [&'static str; 7] {
        NAMES.map(|(name, _)| name)
    }

    pub(crate) fn holds_rules(self) -> bool {
        matches!(self, Self::Weighted | Self::AnyBurl | Self::Amie)
    }
}

/// The stem and extension of a file name in lower case, not counting a final `.gz`.
pub(crate) fn stem_and_extension(path: impl AsRef<Path>) -> (String, String) {
    let name = path.as_ref().file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
    (stem.into(), extension.into())
}

pub(crate) fn is_prolog_file(path: impl AsRef<Path>) -> bool {
    matches!(&*stem_and_extension(path).1, "pl" | "pro" | "prolog" | "dl" | "datalog")
}

impl Reader {
    /// The format of a file: Prolog by its extension, else by the `format` option, else by its first lines.
    ///
    /// Rule files are plain to see, so the option does not make data of them.
    pub(crate) fn format_of(&self, text: &Text) -> Format {
        if is_prolog_file(text.path()) {
            return Format::Prolog;
        }
        let found = detect(text);
        self.options.format.filter(|chosen| chosen.holds_rules() || !found.holds_rules()).unwrap_or(found)
    }

    /// One name such as `genesis(band)` makes Prolog of a file of facts, and variables of its capitalised names.
    pub(crate) fn warn_if_taken_for_prolog(&mut self, text: &Text) {
        let lines = text.statements().take(200);
        if is_prolog_file(text.path())
            || self.options.format.is_some()
            || lines.clone().any(|(_, line)| starts_clause(line))
        {
            return;
        }
        if let Some((number, line)) = lines.into_iter().find(|(_, line)| format_of_line(line) == Some(Format::Prolog)) {
            let message = format!(
                "read as Prolog because of {}, so a capital starts a variable; \
                 the option `format` facts or prolog settles it",
                excerpt(line)
            );
            self.warn(WarningKind::Layout, Location::line(text.path(), number), message);
        }
    }
}

/// The format that most of the first lines have, so that one bad line is reported as such.
pub(crate) fn detect(text: &Text) -> Format {
    let votes: Vec<Option<Format>> = text.statements().take(200).map(|(_, line)| format_of_line(line)).collect();
    let count = |format| votes.iter().filter(|&&vote| vote == Some(format)).count();
    // AMIE surrounds its rules with a log, and a program may have more facts than clauses.
    if count(Format::Amie) > 0 {
        return Format::Amie;
    }
    let tabular = votes.iter().filter(|vote| vote.is_none()).count();
    let candidates = [Format::NTriples, Format::AnyBurl, Format::Weighted, Format::Facts, Format::Prolog];
    let best = candidates.into_iter().max_by_key(|&format| count(format)).unwrap_or(Format::Facts);
    let has_clause = text.statements().take(200).any(|(_, line)| starts_clause(line));
    match best {
        // A table's rows may all start with `#`, as names.
        _ if votes.is_empty() && !text.as_str().contains('\t') => Format::Facts,
        _ if votes.is_empty() => Format::Triples,
        Format::Facts | Format::Prolog if has_clause => Format::Prolog,
        Format::Facts if count(Format::Prolog) > 0 && count(best) >= tabular => Format::Prolog,
        _ if count(best) >= tabular => best,
        _ => Format::Triples,
    }
}

/// `[1` and `f(a)` are Prolog's; `Paris_(Texas)` is a name.
fn is_structure(word: &Word) -> bool {
    let functor = word.text.split_once('(').map(|(functor, _)| functor);
    let called = functor.is_some_and(|name| name.starts_with(char::is_lowercase) && !name.ends_with(['_', ' ']));
    !word.quoted && (called || word.text.starts_with('['))
}

/// `head(..) :-`, `:- directive` or `0.3 ::`.
fn starts_clause(line: &str) -> bool {
    (has_weight(line) && line.contains('('))
        || line.match_indices(":-").take(4).any(|(at, _)| {
            let head = line[..at].trim_end();
            let proposition = head.chars().all(|c| c.is_alphanumeric() || c == '_') && line.ends_with(['.', ',', '-']);
            proposition || (head.ends_with(')') && !head.contains('\t') && format_of_facts(line).is_none())
        })
}

/// `None` unless the line is facts and nothing else.
fn format_of_facts(line: &str) -> Option<Format> {
    // `New York,in,Texas_(state)` has a comma before its bracket, and `a r b_(c)` has spaces.
    let predicate = line.split('(').next().unwrap_or_default().trim_end();
    let one_word = line.starts_with(['\'', '"']) || !predicate.contains([' ', ';', '|']);
    let mut nested = false;
    let look = |fact: &Words| {
        nested |= fact.args.iter().any(is_structure);
        Ok(())
    };
    (one_word && scan_facts(line, &mut Words::default(), look).is_ok()).then_some(if nested {
        Format::Prolog
    } else {
        Format::Facts
    })
}

/// `None` for a line that could only be a row of a table.
fn format_of_line(line: &str) -> Option<Format> {
    // What marks a rule may stand inside a name of a fact.
    let facts = format_of_facts(line);
    if facts.is_some() && line.ends_with(").") {
        return facts;
    }
    let first_field = line.split('\t').next().unwrap_or_default();
    if line.starts_with("Rule\tHead Coverage") || (first_field.contains(" => ") && first_field.contains('?')) {
        return Some(Format::Amie);
    }
    if line.contains(") <=") && !line.ends_with('.') {
        return Some(Format::AnyBurl);
    }
    let weight = line.split(':').nth(1);
    if line.contains("->") && line.contains('(') && weight.is_some_and(|weight| parse_number(weight).is_some()) {
        return Some(Format::Weighted);
    }
    if line.starts_with(['<', '_']) && ntriples::scan(line).is_ok() {
        return Some(Format::NTriples);
    }
    if facts.is_some() {
        return facts;
    }
    let code = line.split(" %").next().unwrap_or_default().trim_end();
    let clause_end = code.ends_with(").") || (code.ends_with('.') && !code.contains([',', ';', ' ']));
    ((clause_end && !code.contains('\t')) || starts_clause(line)).then_some(Format::Prolog)
}
