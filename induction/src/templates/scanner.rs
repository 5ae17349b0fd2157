//! The pieces of the text: keywords, numbers, and items such as `person>0.7(a)` and `spouse(a,b)`.

use prooflog_logic::SyntaxError;

use super::graph::is_plain;
use super::{Error, Result};

const VERSION: f64 = 1.0;
const AN_ITEM: &str = "a node such as word(a), or an edge such as word(a,b)";

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub line: u32,
    column: u32,
}

impl Place {
    pub fn error<T>(self, message: impl Into<String>) -> Result<T> {
        Err(self.locate(Error::Invalid(message.into())))
    }

    /// The error at this place, unless it has one.
    pub fn locate(self, error: Error) -> Error {
        match error {
            Error::Invalid(message) => SyntaxError { line: self.line, column: self.column, message }.into(),
            located => located,
        }
    }
}

#[derive(PartialEq)]
pub(super) enum Head {
    Blank,
    Star,
    Word(String),
}

/// A node, with one name, or an edge, with two.
pub(super) struct Item {
    pub at: Place,
    pub head: Head,
    pub threshold: Option<f32>,
    pub names: Vec<String>,
}

pub(super) struct Scanner<'a> {
    rest: &'a str,
    at: Place,
}

impl<'a> Scanner<'a> {
    /// A scanner past the version, if the text states one.
    pub fn new(text: &'a str) -> Result<Self> {
        let mut scanner = Self { rest: text, at: Place { line: 1, column: 1 } };
        if let Some(at) = scanner.keyword("VERSION")
            && scanner.number()? != VERSION
        {
            return at.error(format!("this version of the format is unknown; version {VERSION} is read"));
        }
        Ok(scanner)
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.advance(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()))
    }

    fn advance(&mut self, bytes: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        for c in taken.chars() {
            self.at = if c == '\n' {
                Place { line: self.at.line.saturating_add(1), column: 1 }
            } else {
                Place { column: self.at.column.saturating_add(1), ..self.at }
            };
        }
        taken
    }

    /// Takes a character if it comes next, after any spaces.
    fn eat(&mut self, c: char) -> bool {
        self.take(|c| c != '\n' && c.is_whitespace());
        self.rest.starts_with(c) && !self.advance(1).is_empty()
    }

    /// Passes what stands between items: white space, commas, full stops and comments.
    fn skip(&mut self) {
        self.take(|c| c.is_whitespace() || c == ',' || c == '.');
        while self.rest.starts_with(['%', '#']) {
            self.take(|c| c != '\n');
            self.take(|c| c.is_whitespace() || c == ',' || c == '.');
        }
    }

    /// The word that comes next, if it starts no item.
    fn lone_word(&mut self) -> Option<&'a str> {
        self.skip();
        let (word, rest) = self.rest.split_at(self.rest.find(|c| !is_plain(c)).unwrap_or(self.rest.len()));
        (word.starts_with(char::is_alphabetic) && !rest.starts_with(['(', '>'])).then_some(word)
    }

    pub fn keyword(&mut self, keyword: &str) -> Option<Place> {
        let word = self.lone_word().filter(|word| word.eq_ignore_ascii_case(keyword))?;
        let at = self.at;
        self.advance(word.len());
        Some(at)
    }

    pub fn expected<T>(&self, what: &str) -> Result<T> {
        let found: String = self.rest.chars().take_while(|&c| c != '\n').take(30).collect();
        self.at.error(format!(
            "expected {what}, found {}",
            if found.is_empty() { "nothing".into() } else { format!("`{found}`") }
        ))
    }

    pub fn require(&mut self, keyword: &str) -> Result<Place> {
        self.keyword(keyword)
            .map_or_else(|| self.expected(&format!("{keyword}, or an item such as word(a) after it")), Ok)
    }

    pub fn is_done(&mut self) -> bool {
        self.skip();
        self.rest.is_empty()
    }

    pub fn number(&mut self) -> Result<f64> {
        self.take(char::is_whitespace);
        let digits = self.rest.split(|c: char| !is_plain(c)).next().unwrap_or_default();
        let Ok(number) = digits.trim_end_matches('.').parse() else { return self.expected("a number") };
        self.advance(digits.len());
        Ok(number)
    }

    /// A word or a name, and whether it was in quotes. A quote inside them is doubled.
    fn text(&mut self) -> Result<(String, bool)> {
        let Some(quote) = ['\'', '"'].into_iter().find(|&quote| self.eat(quote)) else {
            return Ok((self.take(is_plain).into(), false));
        };
        let mut text = String::new();
        loop {
            text += self.take(|c| c != quote && c != '\n');
            if !self.eat(quote) {
                return self.expected("a closing quote");
            }
            if !self.rest.starts_with(quote) {
                return Ok((text, true));
            }
            text += self.advance(1);
        }
    }

    fn item(&mut self) -> Result<Item> {
        let at = self.at;
        let head = match self.text()? {
            (word, false) if word.is_empty() => Head::Blank,
            (word, false) if word == "*" => Head::Star,
            (word, _) => Head::Word(word),
        };
        let threshold = if self.eat('>') { Some(self.number()? as f32) } else { None };
        if threshold.is_some_and(|threshold| head == Head::Blank || !(0.0..1.0).contains(&threshold)) {
            return at.error("a threshold follows a word or a *, and is at least 0 and below 1");
        }
        let mut names = Vec::new();
        while names.len() < 2 && self.eat(if names.is_empty() { '(' } else { ',' }) {
            match self.text()? {
                (name, false) if name.is_empty() => return self.expected("the name of a node"),
                (name, _) => names.push(name),
            }
        }
        if names.is_empty() || !self.eat(')') {
            return self.expected(AN_ITEM);
        }
        Ok(Item { at, head, threshold, names })
    }

    /// The items up to the next keyword: at least one, and at most `limit`.
    pub fn items(&mut self, limit: usize) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        while self.lone_word().is_none() && !self.rest.is_empty() {
            if items.len() == limit {
                return self.at.error(format!("a pattern has at most {limit} nodes and edges"));
            }
            items.push(self.item()?);
        }
        if items.is_empty() { self.expected(AN_ITEM) } else { Ok(items) }
    }

    pub fn finish<T>(mut self, value: T) -> Result<T> {
        if self.is_done() { Ok(value) } else { self.expected(AN_ITEM) }
    }
}
