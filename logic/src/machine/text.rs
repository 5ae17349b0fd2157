//! The built-ins on the text of constants.

use super::table::Text;
use super::{Machine, Outcome};
use crate::term::tag;
use crate::{Reader, Term, Terms, View};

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
            Text::Number => {
                let text = self.text_of(terms, first)?;
                let bare = !text.contains(|c: char| c.is_whitespace() || "(%".contains(c)) && !text.ends_with('.');
                let read = Reader::new(terms, text.strip_prefix('+').unwrap_or(&text)).single().ok().filter(|_| bare);
                match read.map(|sentence| (sentence.term, terms.view(sentence.term))) {
                    Some((number, View::Int(_) | View::Big(_) | View::Float(_))) => (second, number),
                    _ => return Ok(false),
                }
            }
        };
        Ok(self.heap.unify(terms, target, value))
    }
}
