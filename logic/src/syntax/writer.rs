//! Terms to text, as SWI-Prolog's `writeq` gives it.

use std::fmt::{self, Write};

use super::lexer::{is_alphanumeric, is_plain_name, is_symbolic};
use super::operators::{Operator, Operators};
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
    style: Style,
}

/// The options of `write_term`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Style {
    pub quoted: bool,
    pub ignore_ops: bool,
    /// Whether `'$VAR'(1)` is written as `B`.
    pub numbervars: bool,
}

impl Terms {
    /// The term as `writeq` prints it, with variables as `_0`, `_1` and so on.
    pub fn display(&self, term: Term) -> TermDisplay<'_> {
        TermDisplay { terms: self, term, names: &[], priority: 1200, style: Style { quoted: true, ..Style::default() } }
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

    /// Writes the terms that `numbervars` makes as the variables `A`, `B` and so on.
    pub fn with_numbered_variables(self) -> Self {
        self.styled(Style { numbervars: true, ..self.style })
    }

    pub(crate) fn styled(self, style: Style) -> Self {
        TermDisplay { style, ..self }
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
    operators: Operators,
    quoted: bool,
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
            || (is_alphanumeric(self.last) && is_alphanumeric(first))
            || (is_symbolic(self.last) && is_symbolic(first));
        if space {
            self.sink.write_char(' ')?;
        }
        self.sink.write_str(text)?;
        self.last = text.chars().next_back().unwrap_or(self.last);
        Ok(space)
    }

    fn name(&mut self, text: &str) -> Result<bool, fmt::Error> {
        if self.quoted && needs_quotes(text) { self.token(&quote(text, '\'')) } else { self.token(text) }
    }
}

fn needs_quotes(text: &str) -> bool {
    let symbolic = text.chars().all(is_symbolic) && !matches!(text, "" | ".") && !text.starts_with("/*");
    !(symbolic || is_plain_name(text) || matches!(text, "[]" | "{}" | "!" | ";"))
}

/// Where an operator stands among its operands.
#[derive(Clone, Copy, PartialEq)]
enum Fixity {
    Prefix,
    Infix,
    Postfix,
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
    /// The operator with which a compound is written, if any.
    fn operator(&self, functor: Functor, out: &Output) -> Option<(Fixity, Operator)> {
        let text = self.terms.text(functor.name());
        let roles = out.operators.roles(text);
        if !roles.any() || self.style.ignore_ops || (needs_quotes(text) && !matches!(text, "," | "|")) {
            return None;
        }
        match functor.arity() {
            1 => Some(Fixity::Prefix).zip(roles.prefix).or(Some(Fixity::Postfix).zip(roles.postfix)),
            2 => Some(Fixity::Infix).zip(roles.infix),
            _ => None,
        }
    }

    /// The operand after an operator. One whose own operator would take in all that precedes it gets brackets.
    fn right_operand(&self, operand: Term, outer: Operator, out: &Output) -> Task<'a> {
        let inner = self.terms.parts(operand).and_then(|(functor, _)| self.operator(functor, out));
        let reaches_back = inner.is_some_and(|(_, inner)| inner.left >= outer.priority);
        Task::Term(operand, if reaches_back { 0 } else { outer.right }, true)
    }

    /// The name of the variable that a `'$VAR'` term stands for.
    fn numbered_variable(&self, name: Symbol, args: &[Term]) -> Option<String> {
        let (true, "$VAR", &[number]) = (self.style.numbervars, self.terms.text(name), args) else { return None };
        match self.terms.view(number) {
            View::Int(number @ 0..26) => Some(char::from(b'A' + number as u8).into()),
            View::Int(number @ 26..) => Some(format!("{}{}", char::from(b'A' + (number % 26) as u8), number / 26)),
            View::Atom(name) => Some(self.terms.text(name).to_string())
                .filter(|name| name.starts_with(|c: char| c == '_' || c.is_uppercase())),
            _ => None,
        }
    }

    fn compound(
        &self,
        (name, args): (Symbol, &[Term]),
        priority: u16,
        out: &mut Output,
        tasks: &mut Vec<Task<'a>>,
    ) -> Result<bool, fmt::Error> {
        if let Some(variable) = self.numbered_variable(name, args) {
            return out.token(&variable);
        }
        let text = self.terms.text(name);
        let operator = self.operator(Functor::new(name, args.len()), out);
        if operator.is_some_and(|(_, operator)| operator.priority > priority) {
            out.token("(")?;
            tasks.push(Task::Text(")"));
        }
        match (name, args, operator) {
            (Symbol::CONS, &[item, tail], _) => {
                tasks.extend([Task::Text("]"), Task::Tail(tail), Task::Term(item, 999, false)]);
                out.token("[")
            }
            (Symbol::CURLY, &[inside], _) if !self.style.ignore_ops => {
                tasks.extend([Task::Text("}"), Task::Term(inside, 1200, false)]);
                out.token("{")
            }
            (_, &[left, right], Some((_, operator))) => {
                tasks.push(self.right_operand(right, operator, out));
                tasks.extend([Task::Infix(text), Task::Term(left, operator.left, true)]);
                Ok(false)
            }
            (_, &[operand], Some((Fixity::Postfix, operator))) => {
                tasks.extend([Task::Text(text), Task::Term(operand, operator.left, true)]);
                Ok(false)
            }
            (_, &[operand], Some((_, operator))) => {
                tasks.push(self.right_operand(operand, operator, out));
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
        let operators = self.terms.operators().current();
        let mut out = Output { sink, operators, quoted: self.style.quoted, last: ' ', prefix: None };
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
                    View::Str(text) if out.quoted => out.token(&quote(text, '"'))?,
                    View::Str(text) => out.token(text)?,
                    View::Atom(name) => {
                        let text = self.terms.text(name);
                        if operand && out.operators.roles(text).any() {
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
