//! Terms to text, as SWI-Prolog's `writeq` gives it.

use std::fmt::{self, Write};

use super::lexer::{is_alphanumeric, is_plain_name, is_symbolic};
use super::operators;
use crate::{Functor, Symbol, Term, Terms, View};

/// Sharing lets a small store hold terms far too long to write. Those past this many cells are not.
const MAX_WRITTEN_CELLS: u32 = 50_000_000;

/// A term that prints as text which reads back as the same term.
#[derive(Clone, Copy)]
pub struct TermDisplay<'a> {
    terms: &'a Terms,
    term: Term,
    names: &'a [String],
    priority: u16,
}

impl Terms {
    /// The term as `writeq` prints it, with variables as `_0`, `_1` and so on.
    pub fn display(&self, term: Term) -> TermDisplay<'_> {
        TermDisplay { terms: self, term, names: &[], priority: 1200 }
    }

    /// A constant as a data file spells it, with no quotes; any other term as [`Terms::display`] gives it.
    pub fn spelling(&self, term: Term) -> String {
        term.as_symbol().map_or_else(|| self.display(term).to_string(), |name| self.text(name).into())
    }

    /// `name/arity` as text.
    pub fn indicator(&self, functor: Functor) -> String {
        format!("{}/{}", self.display(Term::atom(functor.name())), functor.arity())
    }

    /// The start of a term's text, for a message.
    pub fn excerpt(&self, term: Term) -> String {
        let mut excerpt = Excerpt { text: String::new(), room: 80 };
        match write!(excerpt, "{}", self.display(term)) {
            Ok(()) => excerpt.text,
            Err(fmt::Error) => excerpt.text + "...",
        }
    }
}

/// A sink that fails once it is full, so that the rest of a long term is never written.
struct Excerpt {
    text: String,
    /// In characters.
    room: usize,
}

impl Write for Excerpt {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for c in text.chars() {
            self.room = self.room.checked_sub(1).ok_or(fmt::Error)?;
            self.text.push(c);
        }
        Ok(())
    }
}

impl<'a> TermDisplay<'a> {
    /// Names the variables, by number.
    pub fn named(self, names: &'a [String]) -> Self {
        TermDisplay { names, ..self }
    }

    /// Brackets the term if it could not otherwise stand between commas.
    pub fn as_argument(self) -> Self {
        TermDisplay { priority: 999, ..self }
    }
}

enum Task<'a> {
    /// A term with the highest priority it may have, and whether it is an operator's operand.
    Term(Term, u16, bool),
    Text(&'a str),
    Infix(&'a str),
    /// What follows an item of a list.
    Tail(Term),
}

struct Output<'a, 'b> {
    sink: &'a mut fmt::Formatter<'b>,
    last: char,
    /// The prefix operator just written, if any.
    prefix: Option<Symbol>,
}

impl Output<'_, '_> {
    /// Writes a token, after a space if it would otherwise join the last. True if there was a space.
    fn token(&mut self, text: &str) -> Result<bool, fmt::Error> {
        let first = text.chars().next().unwrap_or(' ');
        let changes_prefix = |name| "({".contains(first) || (name == Symbol::MINUS && first.is_ascii_digit());
        let space = self.prefix.take().is_some_and(changes_prefix)
            || (is_alphanumeric(self.last) && (is_alphanumeric(first) || first == '\''))
            || (is_symbolic(self.last) && is_symbolic(first));
        if space {
            self.sink.write_char(' ')?;
        }
        self.sink.write_str(text)?;
        self.last = text.chars().next_back().unwrap_or(self.last);
        Ok(space)
    }

    fn name(&mut self, text: &str) -> Result<bool, fmt::Error> {
        let symbolic = text.chars().all(is_symbolic) && !matches!(text, "" | ".") && !text.starts_with("/*");
        if symbolic || is_plain_name(text) || matches!(text, "[]" | "{}" | "!" | ";") {
            self.token(text)
        } else {
            self.token(&quote(text, '\''))
        }
    }
}

fn quote(text: &str, mark: char) -> String {
    let mut quoted = String::from(mark);
    for c in text.chars() {
        match "\x07\x08\x0c\n\r\t\x0b\\".find(c) {
            Some(at) => quoted.extend(['\\', b"abfnrtv\\"[at] as char]),
            None if c == mark => quoted.extend(['\\', c]),
            None if c.is_control() => quoted += &format!("\\x{:X}\\", u32::from(c)),
            None => quoted.push(c),
        }
    }
    quoted.push(mark);
    quoted
}

fn float_text(value: f64) -> String {
    if value.is_nan() {
        return "1.5NaN".into();
    }
    if value.is_infinite() {
        return format!("{}.0Inf", value.signum());
    }
    let with_point = |digits: &str| if digits.contains('.') { digits.to_string() } else { format!("{digits}.0") };
    let scientific = format!("{value:e}");
    let (digits, exponent) = scientific.split_once('e').expect("the format has an exponent");
    match exponent.parse::<i32>() {
        Ok(exponent) if exponent < -4 || (exponent >= 15 && value.fract() == 0.0) => {
            format!("{}e{exponent:+}", with_point(digits))
        }
        _ => with_point(&value.to_string()),
    }
}

impl<'a> TermDisplay<'a> {
    fn compound(
        &self,
        (name, args): (Symbol, &[Term]),
        priority: u16,
        out: &mut Output,
        tasks: &mut Vec<Task<'a>>,
    ) -> Result<bool, fmt::Error> {
        let text = self.terms.text(name);
        let operator = match args.len() {
            1 => operators::prefix(text),
            2 => operators::infix(text),
            _ => None,
        };
        if operator.is_some_and(|operator| operator.priority > priority) {
            out.token("(")?;
            tasks.push(Task::Text(")"));
        }
        match (name, args, operator) {
            (Symbol::CONS, &[item, tail], _) => {
                tasks.extend([Task::Text("]"), Task::Tail(tail), Task::Term(item, 999, false)]);
                out.token("[")
            }
            (Symbol::CURLY, &[inside], _) => {
                tasks.extend([Task::Text("}"), Task::Term(inside, 1200, false)]);
                out.token("{")
            }
            (_, &[left, right], Some(operator)) => {
                tasks.push(Task::Term(right, operator.right, true));
                tasks.extend([Task::Infix(text), Task::Term(left, operator.left, true)]);
                Ok(false)
            }
            (_, &[operand], Some(operator)) => {
                tasks.push(Task::Term(operand, operator.right, true));
                out.token(text)?;
                out.prefix = Some(name);
                Ok(false)
            }
            _ => {
                tasks.push(Task::Text(")"));
                for (position, &arg) in args.iter().enumerate().rev() {
                    tasks.extend([Task::Term(arg, 999, false), Task::Text(if position == 0 { "(" } else { "," })]);
                }
                out.name(text)
            }
        }
    }
}

impl fmt::Display for TermDisplay<'_> {
    fn fmt(&self, sink: &mut fmt::Formatter) -> fmt::Result {
        if self.terms.size(self.term) > MAX_WRITTEN_CELLS {
            return write!(sink, "<a term of more than {MAX_WRITTEN_CELLS} cells>");
        }
        let mut out = Output { sink, last: ' ', prefix: None };
        let mut tasks = vec![Task::Term(self.term, self.priority, false)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Text(text) => out.token(text)?,
                Task::Infix(text) => out.token(text)? && out.token(" ")?,
                Task::Tail(Term::NIL) => false,
                Task::Tail(tail) => {
                    if let Some((Functor::CONS, &[item, tail])) = self.terms.parts(tail) {
                        tasks.extend([Task::Tail(tail), Task::Term(item, 999, false)]);
                        out.token(",")?
                    } else {
                        tasks.push(Task::Term(tail, 999, false));
                        out.token("|")?
                    }
                }
                Task::Term(term, priority, operand) => match self.terms.view(term) {
                    View::Var(number) => match self.names.get(number as usize) {
                        Some(name) => out.token(name)?,
                        None => out.token(&format!("_{number}"))?,
                    },
                    View::Int(value) => out.token(&value.to_string())?,
                    View::Big(value) => out.token(&value.to_string())?,
                    View::Float(value) => out.token(&float_text(value))?,
                    View::Str(text) => out.token(&quote(text, '"'))?,
                    View::Atom(name) => {
                        let text = self.terms.text(name);
                        if operand && operators::infix(text).or(operators::prefix(text)).is_some() {
                            out.token("(")?;
                            tasks.push(Task::Text(")"));
                        }
                        out.name(text)?
                    }
                    View::Compound(name, args) => self.compound((name, args), priority, &mut out, &mut tasks)?,
                },
            };
        }
        Ok(())
    }
}
