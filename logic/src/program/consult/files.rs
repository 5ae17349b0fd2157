//! Texts that load other texts.
//!
//! Each text that is given or consulted is a *unit*, and a predicate belongs to one unit, as in other Prolog systems. A text
//! that loads others also comes out *spliced*: with each of them in place of its directive, between the markers `'$begin'`
//! and `'$end'`. That text makes the same program and needs no other file.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};

use crate::syntax::TextKind;
use crate::{Functor, LoadError, ProgramBuilder, Reader, Sentence, SyntaxError, Term};

/// Sentences are read this many at a time, since reading borrows the store that adding them shares.
const BATCH: usize = 4096;
const MAX_NESTING: usize = 100;
const MAX_LOADS: usize = 10_000;

/// A Prolog text and where it came from.
#[derive(Clone, Debug)]
pub struct Source<'a> {
    name: String,
    identity: String,
    text: Cow<'a, str>,
}

impl<'a> Source<'a> {
    /// Messages call the text `name`. Two sources with one `identity`, such as a canonical path, are one file.
    pub fn new(name: impl Into<String>, identity: impl Into<String>, text: impl Into<Cow<'a, str>>) -> Self {
        Source { name: name.into(), identity: identity.into(), text: text.into() }
    }
}

/// Finds the texts that `ensure_loaded`, `consult`, `include` and `use_module` name.
pub trait Sources {
    /// The text that a directive in the source called `from` means by `name`, or why there is none.
    fn find(&mut self, from: &str, name: &str) -> Result<Source<'static>, String>;
}

pub(super) struct NoSources;

impl Sources for NoSources {
    fn find(&mut self, _from: &str, name: &str) -> Result<Source<'static>, String> {
        Err(format!("`{name}` cannot be loaded, as this program was given as text and not as a file"))
    }
}

struct Unit {
    file: u32,
    /// Whether the caller gave it. Such units may share a predicate.
    is_given: bool,
    module: Option<String>,
    exports: HashSet<Functor>,
}

/// A text that is being read.
struct Scope {
    file: u32,
    unit: usize,
    /// What to add to a line of the text in hand to get the line of the file that it came from.
    line_shift: i64,
    double_quotes: TextKind,
}

#[derive(Default)]
pub(super) struct Files {
    units: Vec<Unit>,
    scopes: Vec<Scope>,
    owners: HashMap<Functor, usize>,
    /// The identities of the texts that the caller gave, of those that directives loaded, and of those being read.
    given: HashSet<String>,
    loaded: HashSet<String>,
    open: Vec<String>,
    loads: usize,
}

impl Files {
    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("a text is being read")
    }

    pub fn current_file(&self) -> u32 {
        self.scopes.last().map_or(0, |scope| scope.file)
    }

    pub fn own_line(&self, line: u32) -> u32 {
        (i64::from(line) + self.scopes.last().map_or(0, |scope| scope.line_shift)).max(1) as u32
    }

    pub fn set_double_quotes(&mut self, kind: TextKind) {
        self.scope().double_quotes = kind;
    }

    pub fn set_module(&mut self, name: String, exports: HashSet<Functor>) {
        let unit = self.scope().unit;
        self.units[unit].exports = exports;
        self.units[unit].module = Some(name);
    }

    pub fn is_module(&self, name: &str) -> bool {
        name == "user" || self.units.iter().any(|unit| unit.module.as_deref() == Some(name))
    }

    fn begin(&mut self, file: u32, how: How) {
        let outer = self.scopes.last().map(|scope| (scope.unit, scope.double_quotes));
        let (mut unit, double_quotes) = outer.unwrap_or_default();
        if how != How::Include {
            unit = self.units.len();
            self.units.push(Unit { file, is_given: how == How::Given, module: None, exports: HashSet::new() });
        }
        self.scopes.push(Scope { file, unit, line_shift: 0, double_quotes });
    }
}

/// How a text comes to be read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum How {
    Given,
    Consult,
    /// As if it were written in place of the directive.
    Include,
}

impl ProgramBuilder {
    /// As [`ProgramBuilder::consult`], with `sources` to find the files that the text loads. Each is loaded once, so
    /// cycles do no harm, and a text that a directive has already loaded is passed over.
    ///
    /// If the text depends on others, this gives one that does not, and makes the same program in its place.
    pub fn consult_with(&mut self, source: &Source, sources: &mut dyn Sources) -> Result<Option<String>, LoadError> {
        if self.loading.files.loaded.contains(&source.identity) {
            return Ok(Some(String::new()));
        }
        self.loading.files.given.insert(source.identity.clone());
        self.within_file(&source.name, |builder| {
            let spliced = builder.read(source, sources)?;
            // Spliced texts may be joined, and the next must not inherit the flag.
            Ok(match builder.loading.files.scope().double_quotes {
                TextKind::String => spliced,
                _ => {
                    Some(spliced.unwrap_or(source.text.to_string()) + "\n:- set_prolog_flag(double_quotes, string).\n")
                }
            })
        })
    }

    /// Runs `add` on sentences that the caller gave.
    pub(super) fn within_file<T>(
        &mut self,
        name: &str,
        add: impl FnOnce(&mut Self) -> Result<T, LoadError>,
    ) -> Result<T, LoadError> {
        let file = self.file(name);
        self.loading.files.begin(file, How::Given);
        let result = add(self).and_then(|result| {
            if !self.loading.conditions.is_empty() {
                return Err(self.error("an `:- if` has no `:- endif`".into()));
            }
            self.add_waiting_networks().map(|()| result)
        });
        self.loading.files.scopes.clear();
        self.loading.files.open.clear();
        self.loading.conditions.clear();
        result
    }

    /// The sentences from `position` on, up to one that may change how the rest is read, and where the last one starts.
    fn batch(&self, text: &str, position: &mut (usize, u32, u32)) -> (Vec<Result<Sentence, SyntaxError>>, usize) {
        let double_quotes = self.loading.files.scopes.last().map_or(TextKind::String, |scope| scope.double_quotes);
        let mut reader = Reader::new(self.terms(), text).with_double_quotes(double_quotes).resumed(*position);
        if self.in_library {
            reader = reader.with_standard_operators();
        }
        let mut batch = Vec::new();
        for sentence in reader.by_ref().take(BATCH) {
            let named = sentence.as_ref().ok().and_then(|sentence| self.terms().named(sentence.term));
            let is_last = matches!(named, Some((":-" | "?-", [_]) | ("end_of_file", [])));
            batch.push(sentence);
            if is_last {
                break;
            }
        }
        *position = reader.position();
        (batch, reader.sentence_start())
    }

    /// Adds the sentences of a text, and gives it spliced if that differs.
    fn read(&mut self, source: &Source, sources: &mut dyn Sources) -> Result<Option<String>, LoadError> {
        let text = &*source.text;
        let start = if text.starts_with("#!") { text.find('\n').unwrap_or(text.len()) } else { 0 };
        let mut position = (start, 1, 1);
        let mut spliced = String::new();
        let mut copied = start;
        let mut end = text.len();
        self.loading.files.open.push(source.identity.clone());
        'text: loop {
            let (batch, last_start) = self.batch(text, &mut position);
            if batch.is_empty() {
                break;
            }
            for sentence in batch {
                let sentence = sentence.map_err(|SyntaxError { line, column, message }| {
                    self.loading.position = (self.loading.files.own_line(line), column);
                    self.error(message)
                })?;
                if let Some(("end_of_file", [])) = self.terms().named(sentence.term) {
                    end = last_start;
                    break 'text;
                }
                if self.follow_marker(&sentence) {
                    continue;
                }
                if let Some(replacement) = self.take_sentence(sentence, sources)? {
                    let line = self.loading.files.own_line(position.1);
                    spliced += &format!("{}{replacement}:- '$line'({line}). ", &text[copied..last_start]);
                    copied = position.0;
                }
            }
        }
        self.loading.files.open.pop();
        Ok((copied > 0 || end < text.len()).then(|| spliced + &text[copied..end]))
    }

    /// Acts on a marker of a spliced text. False for any other sentence.
    fn follow_marker(&mut self, sentence: &Sentence) -> bool {
        let terms = &self.program.terms;
        let Some((":-", &[marker])) = terms.named(sentence.term) else { return false };
        let own_line = match terms.named(marker) {
            Some(("$begin", &[how, name])) => {
                let how = if terms.spelling(how) == "include" { How::Include } else { How::Consult };
                let file = self.file(&terms.spelling(name));
                self.loading.files.begin(file, how);
                0
            }
            Some(("$end", [])) if self.loading.files.scopes.len() > self.loading.files.open.len() => {
                self.loading.files.scopes.pop();
                return true;
            }
            Some(("$line", &[line])) => line.as_int().unwrap_or(1),
            _ => return false,
        };
        self.loading.files.scope().line_shift = own_line - i64::from(sentence.line);
        true
    }

    /// Loads the file that a directive names, and gives the text to stand for it.
    pub(super) fn load_file(&mut self, name: Term, how: How, sources: &mut dyn Sources) -> Result<String, LoadError> {
        let name = self
            .file_name(name)
            .ok_or_else(|| self.error(format!("expected the name of a file, found {}", self.terms().excerpt(name))))?;
        let from = &self.program.files[self.loading.files.current_file() as usize];
        let source = sources.find(from, &name).map_err(|message| self.error(message))?;
        let files = &mut self.loading.files;
        if how == How::Include && files.open.contains(&source.identity) {
            return Err(self.error(format!("{} would include itself; ensure_loaded allows cycles", source.name)));
        }
        let is_new = files.loaded.insert(source.identity.clone());
        if files.given.contains(&source.identity) || (!is_new && how == How::Consult) {
            return Ok(String::new());
        }
        files.loads += 1;
        if files.open.len() > MAX_NESTING || files.loads > MAX_LOADS {
            return Err(self.error(format!("a program may load {MAX_LOADS} files, nested {MAX_NESTING} deep")));
        }

        let position = self.loading.position;
        let depth = self.loading.files.scopes.len();
        let file = self.file(&source.name);
        self.loading.files.begin(file, how);
        let spliced = self.read(&source, sources)?;
        self.loading.files.scopes.truncate(depth);
        self.loading.position = position;

        let how = if how == How::Include { "include" } else { "consult" };
        let name = self.terms().display(self.terms().atom(&source.name));
        Ok(format!(":- '$begin'({how}, {name}).\n{}\n:- '$end'.\n", spliced.as_deref().unwrap_or(&source.text)))
    }

    /// The path that `name`, `'dir/name.pl'`, `"name"` or `dir/name` spells.
    fn file_name(&self, mut name: Term) -> Option<String> {
        let terms = self.terms();
        let segment = |term| match terms.view(term) {
            crate::View::Atom(name) => Some(terms.text(name)),
            crate::View::Str(text) => Some(text),
            _ => None,
        };
        let mut segments = Vec::new();
        while let Some(("/", &[folder, last])) = terms.named(name) {
            segments.push(segment(last)?);
            name = folder;
        }
        segments.push(segment(name)?);
        segments.reverse();
        Some(segments.join("/"))
    }

    /// Lists the predicates that a module keeps to itself, if there is another file to keep them from.
    pub(super) fn note_private_predicates(&mut self) {
        let Files { units, owners, .. } = &self.loading.files;
        let is_private = |functor: &Functor| {
            let unit = owners.get(functor).map(|&unit| &units[unit]);
            units.len() > 1 && unit.is_some_and(|unit| unit.module.is_some() && !unit.exports.contains(functor))
        };
        self.program.declarations.private = self.program.functors.iter().copied().filter(is_private).collect();
    }

    /// Makes a predicate the unit's own. Another unit's clauses for it are replaced, unless the two may share it.
    pub(super) fn take_ownership(&mut self, functor: Functor) -> Result<(), String> {
        let files = &mut self.loading.files;
        let unit = files.scope().unit;
        let Some(owner) = files.owners.insert(functor, unit).filter(|&owner| owner != unit) else { return Ok(()) };
        let [old, new] = [&files.units[owner], &files.units[unit]];
        let has_module = old.module.is_some() || new.module.is_some();
        let is_shared = self.loading.multifile.contains(&functor) || (old.is_given && new.is_given && !has_module);
        if is_shared || self.program.clauses_of(functor).len() == 0 {
            return Ok(());
        }
        let name = self.program.terms.indicator(functor);
        let other = &self.program.files[old.file as usize];
        if has_module {
            return Err(format!("{name} is also defined in {other}, and modules share one namespace here; rename one"));
        }
        self.warn(&format!("this {name} replaces the one in {other}; `:- multifile {name}.` would keep both"));
        self.remove_clauses(functor);
        Ok(())
    }
}
