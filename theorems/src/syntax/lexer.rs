//! From text to tokens.

use std::fmt;

use super::{Parsed, SyntaxError};

/// Longer marks come before those that they start with.
const LONG_MARKS: [&str; 7] = ["<=>", "<~>", "=>", "<=", "~|", "~&", "!="];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A word in lower case or in single quotes. It keeps the quotes only if it needs them.
    Name(&'a str),
    Variable(&'a str),
    /// A word that starts with `$`.
    Defined(&'a str),
    Number(&'a str),
    /// Text in double quotes, with them.
    Object(&'a str),
    /// Punctuation, a connective or any other character.
    Mark(&'a str),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        use Token::*;
        match self {
            Mark(text) if !text.bytes().all(|byte| byte.is_ascii_graphic()) => write!(out, "`{}`", text.escape_debug()),
            Name(text) | Variable(text) | Defined(text) | Number(text) | Object(text) | Mark(text) => {
                write!(out, "`{text:.60}`")
            }
            End => out.write_str("the end of the text"),
        }
    }
}

pub(super) struct Lexer<'a> {
    text: &'a str,
    offset: usize,
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count()
}

/// The length of the digits at the start, with a sign if one is allowed; 0 if there is no digit.
fn digits_length(text: &str, signed: bool) -> usize {
    let sign = usize::from(signed && text.starts_with(['+', '-']));
    let digits = text[sign..].bytes().take_while(u8::is_ascii_digit).count();
    if digits == 0 { 0 } else { sign + digits }
}

fn number_length(text: &str) -> usize {
    let part = |from: usize, marks: &[char], signed| {
        let digits = text[from..].strip_prefix(marks).map_or(0, |rest| digits_length(rest, signed));
        if digits == 0 { from } else { from + 1 + digits }
    };
    let whole = digits_length(text, true);
    match part(whole, &['/'], false) {
        rational if rational > whole => rational,
        _ => part(part(whole, &['.'], false), &['e', 'E'], true),
    }
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Lexer { text, offset: 0 }
    }

    /// The next token, and where it starts.
    pub fn next_token(&mut self) -> Parsed<(usize, Token<'a>)> {
        self.skip_layout()?;
        let start = self.offset;
        let rest = &self.text[start..];
        let token = match rest.chars().next() {
            None => Token::End,
            Some('a'..='z') => Token::Name(self.take(word_length(rest))),
            Some('A'..='Z') => Token::Variable(self.take(word_length(rest))),
            Some('$') => {
                let word = rest.trim_start_matches('$');
                Token::Defined(self.take(rest.len() - word.len() + word_length(word)))
            }
            Some('"') => Token::Object(self.quoted(b'"')?),
            Some('\'') => {
                let quoted = self.quoted(b'\'')?;
                let inner = &quoted[1..quoted.len() - 1];
                let is_plain =
                    inner.starts_with(|first: char| first.is_ascii_lowercase()) && word_length(inner) == inner.len();
                Token::Name(if is_plain { inner } else { quoted })
            }
            Some(_) if digits_length(rest, true) > 0 => Token::Number(self.take(number_length(rest))),
            Some(first) => {
                let long = LONG_MARKS.iter().find(|mark| rest.starts_with(**mark));
                Token::Mark(self.take(long.map_or(first.len_utf8(), |mark| mark.len())))
            }
        };
        Ok((start, token))
    }

    fn take(&mut self, length: usize) -> &'a str {
        self.offset += length;
        &self.text[self.offset - length..self.offset]
    }

    fn error(&self, message: &str) -> SyntaxError {
        SyntaxError { offset: self.offset, message: message.into() }
    }

    fn skip_layout(&mut self) -> Parsed<()> {
        loop {
            let rest = self.text[self.offset..].trim_start();
            self.offset = self.text.len() - rest.len();
            if rest.starts_with('%') {
                self.offset += rest.find('\n').unwrap_or(rest.len());
            } else if let Some(comment) = rest.strip_prefix("/*") {
                self.offset += 4 + comment.find("*/").ok_or_else(|| self.error("this comment has no closing `*/`"))?;
            } else {
                return Ok(());
            }
        }
    }

    fn quoted(&mut self, quote: u8) -> Parsed<&'a str> {
        let bytes = &self.text.as_bytes()[self.offset..];
        let mut at = 1;
        loop {
            match bytes[at..] {
                [] | [b'\n', ..] => return Err(self.error("this quote is not closed on its line")),
                [b'\\', escaped, ..] if escaped == quote || escaped == b'\\' => at += 2,
                [b'\\', ..] => return Err(self.error("inside quotes, `\\` may only escape the quote or itself")),
                [byte, ..] if byte == quote => return Ok(self.take(at + 1)),
                [byte, ..] if byte.is_ascii_control() => {
                    return Err(self.error("these quotes hold a control character"));
                }
                _ => at += 1,
            }
        }
    }
}
