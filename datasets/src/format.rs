//! Tells the formats of files apart.

use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::atoms::{Word, Words, has_weight, scan_facts};
use crate::error::excerpt;
use crate::{Delimiter, Error, Location, Reader, Result, Text, WarningKind, did_you_mean, parse_number, rdf};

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
    /// RDF's `<head> <relation> <tail> .`, or Turtle, which extends it. `turtle` is another name for it.
    #[serde(alias = "turtle")]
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
const ALIASES: [(&str, Format); 1] = [("turtle", Format::NTriples)];

/// A format is judged from this many lines.
const SAMPLE: usize = 200;

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = NAMES.iter().chain(&ALIASES).find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|&(_, format)| format).ok_or_else(|| {
            let names: Vec<&str> = Self::spellings().collect();
            Error::Setting(format!("`{text}` is not one of {}{}", names.join(", "), did_you_mean(text, names)))
        })
    }
}

impl Format {
    /// The name of each format, as [`str::parse`] takes it.
    pub fn names() -> [&'static str; 7] {
        NAMES.map(|(name, _)| name)
    }

    /// Every name that [`str::parse`] takes, with those that are second names of a format.
    pub fn spellings() -> impl Iterator<Item = &'static str> {
        NAMES.iter().chain(&ALIASES).map(|&(name, _)| name)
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
    /// The option is one for all files, so it does not make data of rules in a file that is named as a rule file.
    pub(crate) fn format_of(&self, text: &Text) -> Format {
        let (stem, extension) = stem_and_extension(text.path());
        let is_rule_file = stem.contains("rules") || matches!(&*extension, "rules" | "anyburl" | "amie");
        match self.options.format {
            _ if is_prolog_file(text.path()) => Format::Prolog,
            None => detect(text),
            Some(stated) if stated.holds_rules() || !is_rule_file => stated,
            Some(stated) => Some(detect(text)).filter(|found| found.holds_rules()).unwrap_or(stated),
        }
    }

    /// The format of a file that is known to hold rules, for which a format of data cannot be meant.
    pub(crate) fn format_of_rules(&self, text: &Text) -> Format {
        match self.options.format {
            _ if is_prolog_file(text.path()) => Format::Prolog,
            Some(stated) if stated.holds_rules() => stated,
            // AMIE's log may be longer than its rules.
            _ => match detect(text) {
                Format::Triples if text.statements().any(|(_, line)| is_amie_rule(line)) => Format::Amie,
                found if found.holds_rules() => found,
                found => self.options.format.filter(|&stated| stated == Format::Prolog).unwrap_or(found),
            },
        }
    }

    /// One name such as `genesis(band)` makes Prolog of a file of facts, and variables of its capitalised names.
    pub(crate) fn warn_if_taken_for_prolog(&mut self, text: &Text) {
        let lines = text.statements().take(SAMPLE);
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
    let lines: Vec<&str> = text.statements().take(SAMPLE).map(|(_, line)| line).collect();
    if rdf::is_marked_as_turtle(text) {
        return Format::NTriples;
    }
    if lines.is_empty() {
        // A table's rows may all start with `#`, as names.
        return if text.as_str().contains('\t') { Format::Triples } else { Format::Facts };
    }

    let votes: Vec<Option<Format>> = lines.iter().map(|line| format_of_line(line)).collect();
    let count = |format| votes.iter().filter(|&&vote| vote == Some(format)).count();
    let others: Vec<&str> =
        lines.iter().zip(&votes).filter(|(_, vote)| vote.is_none()).map(|(&line, _)| line).collect();
    // AMIE surrounds its rules with a log of any length, so its header decides.
    if lines.iter().any(|line| line.starts_with("Rule\tHead Coverage\t")) {
        return Format::Amie;
    }
    if rows_alike(&others) * 2 > lines.len() {
        return Format::Triples;
    }

    let candidates = [Format::Amie, Format::NTriples, Format::AnyBurl, Format::Weighted, Format::Facts, Format::Prolog];
    let best = candidates.into_iter().max_by_key(|&format| count(format)).unwrap_or(Format::Facts);
    match best {
        // A program may have more facts than clauses, and a clause many lines.
        Format::Facts | Format::Prolog if lines.iter().any(|line| starts_clause(line)) => Format::Prolog,
        _ if count(best) < others.len() => Format::Triples,
        Format::Facts if count(Format::Prolog) > 0 => Format::Prolog,
        _ => best,
    }
}

/// How many of the lines one delimiter cuts into the same number of fields, three or more.
///
/// Lines of a clause and of prose do not count: they end in a comma or a full stop, or differ in their number of words.
fn rows_alike(lines: &[&str]) -> usize {
    let by = |delimiter: Delimiter| {
        let is_row = |line: &&&str| delimiter == Delimiter::Tab || !line.ends_with([',', '.']);
        let cuts = lines.iter().filter(is_row).map(|line| line.matches(char::from(delimiter.byte())).count());
        let mut cuts: Vec<usize> = cuts.filter(|&cuts| cuts >= 2).collect();
        cuts.sort_unstable();
        cuts.chunk_by(|a, b| a == b).map(<[usize]>::len).max().unwrap_or(0)
    };
    Delimiter::ALL.into_iter().map(by).max().unwrap_or(0)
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

/// `?a  b  ?f   => ?a  h  ?f`, with a variable on each side.
fn is_amie_rule(line: &str) -> bool {
    let is_variable = |word: &str| word.strip_prefix('?').is_some_and(|name| name.starts_with(char::is_alphanumeric));
    let has_variable = |side: &str| side.split(' ').any(is_variable);
    let rule = line.split('\t').next().unwrap_or_default();
    rule.split_once(" => ").is_some_and(|(body, head)| has_variable(body) && has_variable(head))
}

/// `None` for a line that could only be a row of a table.
fn format_of_line(line: &str) -> Option<Format> {
    // What marks a rule may stand inside a name of a fact.
    let facts = format_of_facts(line);
    if facts.is_some() && line.ends_with(").") {
        return facts;
    }
    if is_amie_rule(line) {
        return Some(Format::Amie);
    }
    if line.contains(") <=") && !line.ends_with('.') {
        return Some(Format::AnyBurl);
    }
    let weight = line.split(':').nth(1);
    if line.contains("->") && line.contains('(') && weight.is_some_and(|weight| parse_number(weight).is_some()) {
        return Some(Format::Weighted);
    }
    if rdf::is_statement(line) {
        return Some(Format::NTriples);
    }
    if facts.is_some() {
        return facts;
    }
    let code = line.split(" %").next().unwrap_or_default().trim_end();
    let clause_end = code.ends_with(").") || (code.ends_with('.') && !code.contains([',', ';', ' ']));
    ((clause_end && !code.contains('\t')) || starts_clause(line)).then_some(Format::Prolog)
}
