//! Prolog text to tokens.

use num_bigint::BigInt;

use crate::{Symbol, SyntaxError, Term, Terms};

/// The longest integer that is read, since reading takes time quadratic in the digits.
const MAX_DIGITS: usize = 1_300_000;
/// The longest data name that a typed goal may leave unquoted.
const MAX_BARE_NAME: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind<'a> {
    Name(Symbol),
    /// A name that is no operator here, because it was quoted or comes from a data file.
    Quoted(Symbol),
    Var(&'a str),
    /// A number or a string.
    Literal(Term),
    Punctuation(char),
    FullStop,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind<'a>,
    pub start: usize,
    pub end: usize,
}

/// The four ways in which a term can hold text.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum TextKind {
    Atom,
    #[default]
    String,
    Codes,
    Chars,
}

impl TextKind {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "atom" => Some(TextKind::Atom),
            "string" => Some(TextKind::String),
            "codes" => Some(TextKind::Codes),
            "chars" => Some(TextKind::Chars),
            _ => None,
        }
    }

    pub fn term(self, terms: &Terms, text: &str) -> Term {
        let list = |item: &dyn Fn(char) -> Term| terms.list(&text.chars().map(item).collect::<Vec<_>>());
        match self {
            TextKind::Atom => terms.atom(text),
            TextKind::String => terms.string(text),
            TextKind::Codes => list(&|c| terms.int(u32::from(c).into())),
            TextKind::Chars => list(&|c| terms.atom(c.encode_utf8(&mut [0; 4]))),
        }
    }
}

pub(crate) fn is_symbolic(c: char) -> bool {
    "+-*/\\^<>=~:.?@#&$".contains(c)
}

pub(super) fn is_alphanumeric(c: char) -> bool {
    c == '_' || c.is_alphanumeric()
}

/// Whether the text is a word that reads as a name with no quotes.
pub(crate) fn is_plain_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() && !c.is_uppercase()) && text.chars().all(is_alphanumeric)
}

/// Whether the text is an integer just as it would be printed: `7` or `-3`, but not `007`.
pub(crate) fn is_plain_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let printed = !digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit());
    text == "0" || (printed && (1..=MAX_DIGITS).contains(&digits.len()))
}

pub(super) struct Lexer<'a> {
    pub terms: &'a Terms,
    pub text: &'a str,
    pub at: usize,
    /// Whether any name of a data file is read as that name, however it is spelled.
    pub data_names: bool,
    /// What text in double quotes reads as.
    pub double_quotes: TextKind,
    /// An offset already placed, with its line and column, so that placing is linear overall.
    pub placed: (usize, u32, u32),
}

impl<'a> Lexer<'a> {
    pub fn new(terms: &'a Terms, text: &'a str) -> Self {
        Lexer { terms, text, at: 0, data_names: false, double_quotes: TextKind::String, placed: (0, 1, 1) }
    }

    pub fn place(&mut self, offset: usize) -> (u32, u32) {
        let (from, mut line, mut column) = if offset < self.placed.0 { (0, 1, 1) } else { self.placed };
        for c in self.text[from..offset].chars() {
            (line, column) = if c == '\n' { (line + 1, 1) } else { (line, column + 1) };
        }
        self.placed = (offset, line, column);
        (line, column)
    }

    pub fn error(&mut self, offset: usize, message: impl Into<String>) -> SyntaxError {
        let (line, column) = self.place(offset);
        SyntaxError { line, column, message: message.into() }
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn bump(&mut self) -> Option<char> {
        let c = self.rest().chars().next()?;
        self.at += c.len_utf8();
        Some(c)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        self.at += if found { prefix.len() } else { 0 };
        found
    }

    fn take(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !keep(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn skip_layout(&mut self) -> Result<(), SyntaxError> {
        loop {
            self.take(|c| c.is_whitespace() || c == '\u{feff}');
            let start = self.at;
            if self.eat("%") {
                self.take(|c| c != '\n');
            } else if self.eat("/*") {
                let length = self.rest().find("*/").ok_or_else(|| self.error(start, "this comment never closes"))?;
                self.at += length + 2;
            } else {
                return Ok(());
            }
        }
    }

    /// The next token. Only where an `operand` is due can a minus sign begin a number.
    pub fn next(&mut self, operand: bool) -> Result<Token<'a>, SyntaxError> {
        self.skip_layout()?;
        let start = self.at;
        let kind = match operand.then(|| self.data_name()).flatten() {
            Some(name) => Kind::Quoted(name),
            None => self.kind(operand)?,
        };
        Ok(Token { kind, start, end: self.at })
    }

    pub fn peek(&mut self, operand: bool) -> Result<Token<'a>, SyntaxError> {
        let at = self.at;
        let token = self.next(operand);
        self.at = at;
        token
    }

    /// A known data name here. Any source finds `00260881`; a typed goal finds every spelling, except
    /// that a capital letter with nothing but digits after it stays a variable.
    fn data_name(&mut self) -> Option<Symbol> {
        let rest = self.rest();
        if !self.data_names && !rest.starts_with('0') {
            return None;
        }
        let stops: [fn(char) -> bool; 2] = [|c| "(),".contains(c), |c| "(),[]|".contains(c) || c.is_whitespace()];
        stops.into_iter().find_map(|stop| {
            let end = rest.char_indices().take(MAX_BARE_NAME).find(|&(_, c)| stop(c)).map(|(at, _)| at);
            let raw = rest[..end.or((rest.len() < MAX_BARE_NAME).then_some(rest.len()))?].trim_end();
            let mut chars = raw.chars();
            let first = chars.next()?;
            let digits = chars.all(|c| c.is_ascii_digit());
            let variable = digits && (first == '_' || first.is_ascii_uppercase());
            let wanted = if self.data_names { !variable && raw.chars().any(char::is_alphanumeric) } else { digits };
            // A relation may be named `7`, but as an argument that is always the integer.
            let integer = is_plain_integer(raw) && !rest[raw.len()..].starts_with('(');
            let name = (wanted && !integer).then(|| self.terms.find_data_symbol(raw))??;
            self.at += raw.len();
            Some(name)
        })
    }

    fn kind(&mut self, operand: bool) -> Result<Kind<'a>, SyntaxError> {
        let (start, rest) = (self.at, self.rest());
        let Some(c) = rest.chars().next() else { return Ok(Kind::End) };
        let second = rest[c.len_utf8()..].chars().next();
        Ok(match c {
            '0'..='9' => Kind::Literal(self.number()?),
            '-' if operand && second.is_some_and(|c| c.is_ascii_digit()) => Kind::Literal(self.number()?),
            '.' if second.is_none_or(|c| c.is_whitespace() || c == '%') => {
                self.bump();
                Kind::FullStop
            }
            '(' | ')' | '[' | ']' | '{' | '}' | ',' | '|' => {
                self.bump();
                Kind::Punctuation(c)
            }
            '!' | ';' => {
                self.bump();
                Kind::Name(self.terms.symbol(&rest[..1]))
            }
            '\'' => Kind::Quoted(self.terms.symbol(&self.quoted(c)?)),
            '"' => Kind::Literal(self.double_quotes.term(self.terms, &self.quoted(c)?)),
            '`' => Kind::Literal(TextKind::Codes.term(self.terms, &self.quoted(c)?)),
            _ if c == '_' || (c.is_uppercase() && c.is_alphabetic()) => Kind::Var(self.take(is_alphanumeric)),
            _ if c.is_alphabetic() => Kind::Name(self.terms.symbol(self.take(is_alphanumeric))),
            _ if is_symbolic(c) => Kind::Name(self.terms.symbol(self.take(is_symbolic))),
            _ => return Err(self.error(start, format!("the character {c:?} must be inside quotes"))),
        })
    }

    fn number(&mut self) -> Result<Term, SyntaxError> {
        let start = self.at;
        let sign = if self.eat("-") { -1 } else { 1 };
        if self.eat("0'") {
            let c = match self.bump() {
                Some('\\') => self.escape()?,
                Some('\'') => self.eat("'").then_some('\''),
                other => other,
            };
            let c = c.ok_or_else(|| self.error(start, "a character must follow 0'"))?;
            return Ok(self.terms.int(sign * i64::from(u32::from(c))));
        }
        let digit_after = |rest: &str, prefix: &str, radix| {
            rest.strip_prefix(prefix).is_some_and(|rest| rest.starts_with(|c: char| c.is_digit(radix)))
        };
        let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().find(|&(p, r)| digit_after(self.rest(), p, r));
        let (prefix, radix) = prefixed.or_else(|| self.written_radix()).unwrap_or(("", 10));
        self.at += prefix.len();
        let from = self.at;
        while !self.take(|c| c.is_digit(radix)).is_empty() && digit_after(self.rest(), "_", radix) {
            self.at += 1;
        }
        let digits = &self.text[from..self.at];
        if prefix.is_empty() && !digits.contains('_') {
            for marks in [&["."][..], &["e", "E", "e+", "E+", "e-", "E-"]] {
                if let Some(mark) = marks.iter().find(|mark| digit_after(self.rest(), mark, 10)) {
                    self.at += mark.len();
                    self.take(|c| c.is_ascii_digit());
                }
            }
        }
        if self.at > from + digits.len() {
            let value = self.text[start..self.at].parse::<f64>().ok().filter(|value| value.is_finite());
            let value = value.ok_or_else(|| self.error(start, "this number is too large for a float"))?;
            let special = [("Inf", f64::INFINITY.copysign(value)), ("NaN", f64::NAN)];
            return Ok(self.terms.float(special.into_iter().find(|(name, _)| self.eat(name)).map_or(value, |s| s.1)));
        }
        if let Ok(value) = i64::from_str_radix(digits, radix) {
            return Ok(self.terms.int(sign * value));
        }
        let value = (digits.len() <= MAX_DIGITS).then(|| BigInt::parse_bytes(digits.as_bytes(), radix)).flatten();
        let value =
            value.ok_or_else(|| self.error(start, format!("an integer may have at most {MAX_DIGITS} digits")))?;
        Ok(self.terms.big(value * sign))
    }

    /// The start of a number such as `16'ff`, and its radix.
    fn written_radix(&self) -> Option<(&'a str, u32)> {
        let rest = self.rest();
        let mark = rest.bytes().take(3).position(|byte| byte == b'\'')?;
        let radix = rest[..mark].parse().ok().filter(|radix| (2..=36).contains(radix))?;
        rest[mark + 1..].starts_with(|c: char| c.is_digit(radix)).then(|| (&rest[..=mark], radix))
    }

    fn quoted(&mut self, quote: char) -> Result<String, SyntaxError> {
        let (start, mut text) = (self.at, String::new());
        self.bump();
        loop {
            match self.bump() {
                None | Some('\n') => return Err(self.error(start, format!("this {quote} is not closed on its line"))),
                Some('\\') => text.extend(self.escape()?),
                Some(c) if c == quote && !self.rest().starts_with(quote) => return Ok(text),
                Some(c) => {
                    self.at += usize::from(c == quote);
                    text.push(c);
                }
            }
        }
    }

    /// What follows a backslash; nothing for a line continuation.
    fn escape(&mut self) -> Result<Option<char>, SyntaxError> {
        let start = self.at - 1;
        let code = |digits: &str, radix| u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
        let escaped = match self.bump() {
            Some('\n') => return Ok(None),
            Some('c') => {
                self.take(char::is_whitespace);
                return Ok(None);
            }
            Some(c @ ('\\' | '\'' | '"' | '`')) => Some(c),
            Some(c @ ('x' | '0'..='7')) => {
                let radix = if c == 'x' { 16 } else { 8 };
                self.at -= usize::from(c != 'x');
                let digits = self.take(|c| c.is_digit(radix));
                self.eat("\\");
                code(digits, radix)
            }
            Some(c @ ('u' | 'U')) => self.rest().get(..if c == 'u' { 4 } else { 8 }).and_then(|digits| {
                self.at += digits.len();
                code(digits, 16)
            }),
            Some(c) => "abefnrstv".find(c).map(|at| b"\x07\x08\x1b\x0c\n\r \t\x0b"[at] as char),
            None => None,
        };
        escaped.map(Some).ok_or_else(|| self.error(start, "this is not an escape sequence; write \\\\ for a backslash"))
    }
}
