//! `name(name, name)` as the fact and rule dialects write it, where a name is any text.
//!
//! This is looser than Prolog: `/film/genre`, `co-occurs_with`, `00260881` and `New York` need no quotes.

use std::borrow::Cow;

use crate::{Result, Text};

/// A name, and whether it stood in quotes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Word<'a> {
    pub text: Cow<'a, str>,
    pub quoted: bool,
}

/// The predicate and arguments of an atom. It is reused from line to line.
#[derive(Default)]
pub(crate) struct Words<'a> {
    pub predicate: Word<'a>,
    pub args: Vec<Word<'a>>,
}

/// Where a line went wrong, and how. Finding the line and column is put off, since guessing a format fails often.
pub(crate) struct Fault<'a> {
    pub at: &'a str,
    pub message: &'static str,
}

pub(crate) type Scanned<'a, T> = std::result::Result<T, Fault<'a>>;

/// A fact was taken, or why not.
pub(crate) type Verdict = std::result::Result<(), &'static str>;

impl Text {
    /// Turns a fault in a slice of this text into an error.
    pub(crate) fn locate<T>(&self, scanned: Scanned<T>) -> Result<T> {
        scanned.map_err(|fault| self.error_at(fault.at, fault.message))
    }
}

/// Reads one line from left to right.
pub(crate) struct Scanner<'a> {
    pub rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn fault<T>(&self, message: &'static str) -> Scanned<'a, T> {
        Err(Fault { at: self.rest, message })
    }

    /// Skips spaces, and then `token` if it comes next.
    pub fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    /// Whether only spaces and a comment are left.
    pub fn at_end(&mut self) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.is_empty() || self.rest.starts_with(['%', '#'])
    }

    pub fn atom(&mut self, words: &mut Words<'a>) -> Scanned<'a, ()> {
        words.args.clear();
        words.predicate = self.word(b"(", |rest| rest.bytes().position(|byte| b"(),\t".contains(&byte)))?;
        if !self.eat("(") {
            return self.fault("expected `(` after the predicate");
        }
        loop {
            words.args.push(self.word(b",)", argument_length)?);
            if self.eat(")") {
                return Ok(());
            }
            if !self.eat(",") {
                return self.fault("expected `,` or `)`");
            }
        }
    }

    /// A quote counts as one only if the closing quote ends the word, so `'s-Hertogenbosch` is a plain name.
    fn word(&mut self, followers: &[u8], length: impl Fn(&str) -> Option<usize>) -> Scanned<'a, Word<'a>> {
        self.rest = self.rest.trim_start();
        if let Some((text, after)) = unquote(self.rest)
            && after.trim_start().bytes().next().is_some_and(|byte| followers.contains(&byte))
        {
            self.rest = after;
            return Ok(Word { text: text.into(), quoted: true });
        }
        let (text, rest) = self.rest.split_at(length(self.rest).unwrap_or(self.rest.len()));
        if text.is_empty() {
            return self.fault("expected a name");
        }
        self.rest = rest;
        Ok(Word { text: text.trim_end().into(), quoted: false })
    }
}

/// Brackets inside a name must pair up, as in `Paris_(Texas)`.
fn argument_length(rest: &str) -> Option<usize> {
    let mut depth = 0usize;
    rest.bytes().position(|byte| {
        let ends = depth == 0 && matches!(byte, b',' | b')');
        depth = (depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        ends
    })
}

/// The content of the quotes that `text` starts with, and what follows them.
fn unquote(text: &str) -> Option<(String, &str)> {
    let quote = text.chars().next().filter(|c| matches!(c, '\'' | '"'))?;
    let mut characters = text[1..].chars();
    let mut content = String::new();
    loop {
        match characters.next()? {
            '\\' => match characters.next()? {
                'n' => content.push('\n'),
                'r' => content.push('\r'),
                't' => content.push('\t'),
                escaped @ ('\\' | '\'' | '"') => content.push(escaped),
                other => content.extend(['\\', other]),
            },
            c if c != quote => content.push(c),
            _ if characters.as_str().starts_with(quote) => content.extend(characters.next()),
            _ => return Some((content, characters.as_str())),
        }
    }
}

/// A name in single quotes, which both [`Scanner`] and Prolog read back.
pub(crate) fn quote(name: &str) -> String {
    let escaped = name.replace('\\', "\\\\").replace('\'', "\\'");
    format!("'{}'", escaped.replace('\n', "\\n").replace('\r', "\\r").replace('\t', "\\t"))
}

/// A name as the dialects write it: in quotes only where they would misread it.
pub(crate) fn spell(name: &str) -> Cow<'_, str> {
    let troublesome = |c: char| c.is_whitespace() || c.is_control() || "(),;|['\"\u{feff}".contains(c);
    let is_marked = name.starts_with(['%', '#']) || name.contains("::") || name.contains(":-");
    let plain = !name.is_empty() && !is_marked && !name.contains(troublesome);
    // The name may be the first bytes of its file.
    if plain && crate::text::not_text(name.as_bytes()).is_none() { name.into() } else { quote(name).into() }
}

/// Whether the text starts like `0.3 :: `.
pub(crate) fn has_weight(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    rest.len() < text.len() && rest.trim_start().starts_with("::")
}

/// Reads the facts on one line: `p(a, b).`, mostly one, with or without the last full stop.
pub(crate) fn scan_facts<'a>(
    line: &'a str,
    words: &mut Words<'a>,
    mut each: impl FnMut(&Words<'a>) -> Verdict,
) -> Scanned<'a, ()> {
    let mut scanner = Scanner { rest: line };
    while !scanner.at_end() {
        let at = scanner.rest;
        if has_weight(at) {
            return scanner.fault("a weight or label belongs in a Prolog program or in the queries beside one");
        }
        scanner.atom(words)?;
        if scanner.rest.trim_start().starts_with(":-") {
            return scanner.fault("a rule in a file of facts; name the file `.pl`, or use the option `format` prolog");
        }
        if !scanner.eat(".") && !scanner.at_end() {
            return scanner.fault("expected `.` after the fact");
        }
        each(words).map_err(|message| Fault { at, message })?;
    }
    Ok(())
}
