//! The built-ins on text, which an atom, a string, a number or a list of characters may hold.

use super::exceptions::formal;
use super::table::Text;
use super::{Machine, Outcome};
use crate::syntax::{TextKind, is_symbolic};
use crate::term::tag;
use crate::{Reader, Symbol, Term, Terms, View};

/// The number that the whole of a text spells, with no layout, comment, bracket or full stop around it.
fn number_spelled(terms: &Terms, text: &str) -> Option<Term> {
    let has_layout = text.contains(|c: char| c.is_whitespace() || "(%".contains(c)) || text.contains("/*");
    let is_character = text.starts_with("0'") && text.chars().count() == 3;
    if !is_character && (has_layout || text.ends_with('.')) {
        return None;
    }
    let mut text = text.strip_prefix('+').filter(|rest| !rest.starts_with('-')).unwrap_or(text);
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        // The reader would take `007` for a name if a data file has it.
        while let Some(rest) = text.strip_prefix('0').filter(|rest| !rest.is_empty()) {
            text = rest;
        }
    }
    let term = Reader::new(terms, text).single().ok()?.term;
    matches!(terms.view(term), View::Int(_) | View::Big(_) | View::Float(_)).then_some(term)
}

/// Whether a character is in one of the classes of `char_type`, if `class` is one.
fn is_in_class(c: char, class: &str) -> Option<bool> {
    let is_graphic = !c.is_whitespace() && !c.is_control();
    Some(match class {
        "alpha" => c.is_alphabetic(),
        "alnum" => c.is_alphanumeric(),
        "csym" | "prolog_identifier_continue" => c.is_alphanumeric() || c == '_',
        "csymf" => c.is_alphabetic() || c == '_',
        "prolog_var_start" => c.is_uppercase() || c == '_',
        "prolog_atom_start" => c.is_alphabetic() && !c.is_uppercase(),
        "prolog_symbol" => is_symbolic(c),
        "ascii" => c.is_ascii(),
        "white" => c == ' ' || c == '\t',
        "space" => c.is_whitespace(),
        "cntrl" => c.is_control(),
        "digit" => c.is_ascii_digit(),
        "graph" => is_graphic,
        "print" => !c.is_control(),
        "punct" => is_graphic && !c.is_alphanumeric(),
        "upper" => c.is_uppercase(),
        "lower" => c.is_lowercase(),
        "end_of_line" => ('\n'..='\r').contains(&c),
        "newline" => c == '\n',
        "period" => "!.?".contains(c),
        "quote" => "\"'`".contains(c),
        "paren" => "()[]{}".contains(c),
        _ => return None,
    })
}

/// Each character in the other case, where that is one character too.
fn recased<Case: ExactSizeIterator<Item = char>>(text: &str, case: fn(char) -> Case) -> String {
    text.chars().map(|c| Some(case(c)).filter(|other| other.len() == 1).and_then(Iterator::last).unwrap_or(c)).collect()
}

/// The fields between separators, each without padding at its ends. A separator that is padding takes the padding after it.
fn split<'a>(text: &'a str, separators: &str, padding: &str) -> Vec<&'a str> {
    let is_padding = |c| padding.contains(c);
    let mut rest = text.trim_matches(is_padding);
    let mut fields = Vec::new();
    while let Some((field, after)) = rest.split_once(|c| separators.contains(c)) {
        fields.push(field.trim_matches(is_padding));
        rest = if rest[field.len()..].starts_with(is_padding) { after.trim_start_matches(is_padding) } else { after };
    }
    fields.push(rest.trim_matches(is_padding));
    fields
}

/// The positions, in characters, at which `part` occurs.
fn occurrences(text: &str, part: &str) -> Vec<i64> {
    let offsets = text.char_indices().map(|(offset, _)| offset).chain([text.len()]);
    (0..).zip(offsets).filter(|&(_, offset)| text[offset..].starts_with(part)).map(|(position, _)| position).collect()
}

impl Machine {
    /// The text of a dereferenced atom, string or number.
    pub(super) fn constant_text(&mut self, terms: &Terms, term: Term) -> Outcome<String> {
        let text = match term.tag() {
            tag::STR => terms.spelling(term.retag(tag::ATOM)),
            tag::ATOM | tag::INT | tag::NUMBER => terms.spelling(term),
            _ => return Err(self.mismatch(terms, term, "an atom, a string or a number")),
        };
        self.heap.fuel -= text.len() as i64 / 8;
        Ok(text)
    }

    /// A dereferenced character or character code.
    pub(super) fn character(&mut self, terms: &Terms, term: Term) -> Outcome<char> {
        let c = match term.as_symbol() {
            Some(name) => terms.text(name).parse().ok(),
            None => term.as_int().and_then(|code| char::from_u32(u32::try_from(code).ok()?)),
        };
        let expected = if term.as_symbol().is_some() { "a character" } else { "a character code" };
        c.ok_or_else(|| self.mismatch(terms, term, expected))
    }

    /// The text of a dereferenced constant or list of characters.
    pub(super) fn text_of(&mut self, terms: &Terms, term: Term) -> Outcome<String> {
        let is_list = matches!(self.heap.parts(terms, term), Some((crate::Functor::CONS, _)));
        if !is_list && term != Term::NIL {
            return self.constant_text(terms, term);
        }
        self.proper_list(terms, term)?.into_iter().map(|item| self.character(terms, item)).collect()
    }

    /// As [`Machine::text_of`], where an atom is expected, so that `[]` is a name and not the empty text.
    fn name_or_text(&mut self, terms: &Terms, term: Term) -> Outcome<String> {
        if term == Term::NIL { self.constant_text(terms, term) } else { self.text_of(terms, term) }
    }

    /// Unifies a term with a text of one kind. A constant of another kind matches if it has that text.
    pub(super) fn unify_text(&mut self, terms: &Terms, target: Term, text: &str, kind: TextKind) -> bool {
        let target = self.heap.deref(target);
        self.heap.fuel -= text.len() as i64;
        if matches!(target.tag(), tag::ATOM | tag::STR | tag::INT | tag::NUMBER) && target != Term::NIL {
            return self.constant_text(terms, target).is_ok_and(|known| known == text);
        }
        let is_list = matches!(kind, TextKind::Codes | TextKind::Chars);
        let fits = self.heap.has_room(if is_list { 12 * text.len() } else { text.len() / 8 });
        fits && self.heap.unify(terms, target, kind.term(terms, text))
    }

    fn kind_named(&mut self, terms: &Terms, name: Term) -> Outcome<TextKind> {
        let kind = name.as_symbol().and_then(|name| TextKind::named(terms.text(name)));
        kind.ok_or_else(|| self.mismatch(terms, name, "atom, string, codes or chars"))
    }

    /// `'$join'(Parts, Separator, _)`.
    fn join(&mut self, terms: &Terms, [parts, separator]: [Term; 2]) -> Outcome<String> {
        let separator = self.constant_text(terms, separator)?;
        let mut text = String::new();
        for (position, part) in self.proper_list(terms, parts)?.into_iter().enumerate() {
            text += if position == 0 { "" } else { &separator };
            text += &self.constant_text(terms, part)?;
            if !self.heap.has_room(text.len()) {
                break;
            }
        }
        Ok(text)
    }

    /// `'$parse'(Text, Term-Bindings)`, where each binding is `Name = Variable`.
    fn parse(&mut self, terms: &Terms, text: Term) -> Outcome<Term> {
        let text = self.name_or_text(terms, text)?;
        let text = if text.trim().is_empty() { "end_of_file" } else { &text };
        let sentence = Reader::new(terms, text).single();
        let sentence =
            sentence.map_err(|error| self.throw_error(terms, formal(terms, "syntax_error", &[&error.message], &[])))?;
        let named = (0..).zip(&sentence.variables).filter(|(_, name)| *name != "_");
        let bindings =
            named.map(|(number, name)| terms.compound(Symbol::EQUAL, &[terms.atom(name), Term::var(number)]));
        let bindings = terms.list(&bindings.collect::<Vec<_>>());
        Ok(self.heap.import_fresh(terms, terms.compound(Symbol::MINUS, &[sentence.term, bindings])))
    }

    pub(super) fn text(&mut self, terms: &Terms, builtin: Text, goal: Term) -> Outcome {
        let [first, second] = self.args(terms, goal);
        let arg = |machine: &Self, position| machine.heap.arg(terms, goal, position);
        let (target, value) = match builtin {
            Text::Length => {
                let length = self.name_or_text(terms, first)?.chars().count();
                if second.tag() != tag::REF {
                    self.int(terms, second)?;
                }
                (second, terms.int(length as i64))
            }
            Text::Convert(kind, _) if first.tag() == tag::REF => {
                let text = self.text_of(terms, second)?;
                return Ok(self.unify_text(terms, first, &text, kind));
            }
            Text::Convert(own, kind) => {
                let is_name = own == TextKind::Atom && kind != TextKind::String;
                let text = if is_name { self.name_or_text(terms, first) } else { self.text_of(terms, first) }?;
                let is_text = second.is_ground() && matches!(kind, TextKind::Codes | TextKind::Chars);
                let matches = is_text && self.text_of(terms, second).is_ok_and(|given| given == text);
                self.raised = Default::default();
                return Ok(matches || self.unify_text(terms, second, &text, kind));
            }
            Text::Join(kind) => {
                let text = self.join(terms, [first, second])?;
                return Ok(self.unify_text(terms, arg(self, 2), &text, kind));
            }
            Text::Number if first.tag() == tag::REF => (first, terms.atom(&self.constant_text(terms, second)?)),
            Text::Number => match number_spelled(terms, &self.constant_text(terms, first)?) {
                Some(number) => (second, number),
                None => return Ok(false),
            },
            Text::ReadNumber => match number_spelled(terms, self.text_of(terms, first)?.trim_start()) {
                Some(number) => (second, number),
                None => return Err(self.throw_error(terms, formal(terms, "syntax_error", &["illegal_number"], &[]))),
            },
            Text::Parse => (second, self.parse(terms, first)?),
            Text::Slice => {
                let [_, before, length, kind, part] = self.args(terms, goal);
                let text = self.constant_text(terms, first)?;
                let rest = text.chars().skip(self.int(terms, before)? as usize);
                let slice: String = rest.take(self.int(terms, length)? as usize).collect();
                let kind = self.kind_named(terms, kind)?;
                return Ok(self.unify_text(terms, part, &slice, kind));
            }
            Text::Find => {
                let found = occurrences(&self.constant_text(terms, first)?, &self.constant_text(terms, second)?);
                let found: Vec<_> = found.into_iter().map(|position| terms.int(position)).collect();
                (arg(self, 2), self.heap.list(&found))
            }
            Text::Split => {
                let text = self.text_of(terms, first)?;
                let fields = split(&text, &self.text_of(terms, second)?, &self.text_of(terms, arg(self, 2))?);
                let fields: Vec<_> = fields.into_iter().map(|field| terms.string(field)).collect();
                (arg(self, 3), self.heap.list(&fields))
            }
            Text::Case { upper, kind } => {
                let text = self.constant_text(terms, first)?;
                let text = if upper { recased(&text, char::to_uppercase) } else { recased(&text, char::to_lowercase) };
                return Ok(self.unify_text(terms, second, &text, kind));
            }
            Text::Class => {
                let c = self.character(terms, first)?;
                let is_in = second.as_symbol().and_then(|class| is_in_class(c, terms.text(class)));
                return is_in.ok_or_else(|| self.mismatch(terms, second, "a type of character"));
            }
            Text::Format => return self.format_to(terms, self.args(terms, goal)),
        };
        Ok(self.heap.unify(terms, target, value))
    }
}
