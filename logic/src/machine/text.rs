//! The built-ins on the text of constants.

use super::table::Text;
use super::{Machine, Outcome};
use crate::term::tag;
use crate::{Reader, Term, Terms, View};

/// The number that the whole of a text spells, with no layout, comment, bracket or full stop around it.
fn number_spelled(terms: &Terms, text: &str) -> Option<Term> {
    if text.contains(|c: char| c.is_whitespace() || "(%".contains(c)) || text.contains("/*") || text.ends_with('.') {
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

impl Machine {
    fn text_of(&mut self, terms: &Terms, term: Term) -> Outcome<String> {
        let text = match term.tag() {
            tag::STR => terms.spelling(term.retag(tag::ATOM)),
            tag::ATOM | tag::INT | tag::NUMBER => terms.spelling(term),
            _ => return Err(self.mismatch(terms, term, "an atom or a number")),
        };
        self.heap.fuel -= text.len() as i64;
        Ok(text)
    }

    pub(super) fn text(&mut self, terms: &Terms, builtin: Text, goal: Term) -> Outcome {
        let [first, second] = self.args(terms, goal);
        let (target, value) = match builtin {
            Text::Length => (second, terms.int(self.text_of(terms, first)?.chars().count() as i64)),
            Text::Codes if first.tag() == tag::REF => {
                let mut text = String::new();
                for code in self.proper_list(terms, second)? {
                    let c = u32::try_from(self.int(terms, code)?).ok().and_then(char::from_u32);
                    text.push(c.ok_or_else(|| self.mismatch(terms, code, "a character code"))?);
                }
                (first, terms.atom(&text))
            }
            Text::Codes => {
                let text = self.text_of(terms, first)?;
                if !self.heap.has_room(4 * text.len()) {
                    return Ok(false);
                }
                let codes: Vec<_> = text.chars().map(|c| terms.int(u32::from(c).into())).collect();
                (second, self.heap.list(&codes))
            }
            Text::Join => {
                let (separator, mut text) = (self.text_of(terms, second)?, String::new());
                for (position, part) in self.proper_list(terms, first)?.into_iter().enumerate() {
                    text += if position == 0 { "" } else { &separator };
                    text += &self.text_of(terms, part)?;
                    if !self.heap.has_room(text.len()) {
                        return Ok(false);
                    }
                }
                (self.heap.arg(terms, goal, 2), terms.atom(&text))
            }
            Text::Number if first.tag() == tag::REF => (first, terms.atom(&self.text_of(terms, second)?)),
            Text::Number => match number_spelled(terms, &self.text_of(terms, first)?) {
                Some(number) => (second, number),
                None => return Ok(false),
            },
        };
        Ok(self.heap.unify(terms, target, value))
    }
}
