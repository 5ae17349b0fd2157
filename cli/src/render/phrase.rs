//! The text of a term, made fit to read: long lists cut short, with names and pictures beside what they belong to.

use std::collections::BTreeMap;
use std::fmt;

use prooflog_experiment::{Explanation, Picture};

/// Text up to this many characters is shown whole.
const SHORT: usize = 90;
/// Text that is still longer than this with its lists cut short loses its middle.
const LONGEST: usize = 200;
/// The items that a long list keeps.
const ITEMS: usize = 3;
const LONGEST_NAME: usize = 40;

pub enum Piece<'a> {
    Code(String),
    /// The display name of the constant before it.
    Name(String),
    /// The picture of the term before it.
    Picture(&'a Picture),
}

/// A term as it is shown. It prints without its pictures.
pub struct Phrase<'a>(pub Vec<Piece<'a>>);

impl<'a> Phrase<'a> {
    pub fn new(term: &str, explanation: &'a Explanation) -> Self {
        let text = shorten(term);
        let (mut pieces, mut shown) = (Vec::new(), 0);
        // Where the current argument began, at each level of brackets.
        let mut starts = vec![0];
        for (at, mark) in punctuation(&text).chain([(text.len(), b',')]) {
            if b"([{".contains(&mark) {
                starts.push(at + 1);
                continue;
            }
            let argument = text[starts.pop().unwrap_or(at)..at].trim();
            starts.extend(b",|".contains(&mark).then_some(at + 1));
            let name = explanation.names.get(argument).map(|name| Piece::Name(clip(name, LONGEST_NAME)));
            if let Some(piece) = explanation.pictures.get(argument).map(Piece::Picture).or(name) {
                pieces.extend([Piece::Code(text[shown..at].into()), piece]);
                shown = at;
            }
        }
        pieces.push(Piece::Code(text[shown..].into()));
        Phrase(pieces)
    }

    /// Text that has no names or pictures.
    pub fn plain(text: &str) -> Self {
        Phrase(vec![Piece::Code(shorten(text))])
    }

    pub fn pictures(&self) -> impl Iterator<Item = &'a Picture> {
        self.0.iter().filter_map(|piece| if let Piece::Picture(picture) = piece { Some(*picture) } else { None })
    }
}

impl fmt::Display for Phrase<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|piece| match piece {
            Piece::Code(code) => out.write_str(code),
            Piece::Name(name) => write!(out, " ‹{name}›"),
            Piece::Picture(_) => Ok(()),
        })
    }
}

/// The brackets, commas and bars of Prolog text that are outside quotes, with their offsets.
fn punctuation(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut quote, mut escaped) = (None, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        match quote {
            None if b"'\"".contains(&byte) => quote = Some(byte),
            None => return b"()[]{},|".contains(&byte),
            Some(mark) if byte == mark && !escaped => quote = None,
            Some(_) => escaped = byte == b'\\' && !escaped,
        }
        false
    })
}

/// Prolog text of a readable length: `[a,b,c,…497 more]`.
pub fn shorten(text: &str) -> String {
    struct Open {
        is_list: bool,
        commas: usize,
        /// The offset after the last item kept, and how many cuts lie before it.
        kept: (usize, usize),
    }
    if text.chars().nth(SHORT).is_none() {
        return clip(text, LONGEST);
    }
    let (mut open, mut cuts) = (Vec::new(), Vec::new());
    for (at, mark) in punctuation(text) {
        match (mark, open.last_mut()) {
            (b'(' | b'[' | b'{', _) => open.push(Open { is_list: mark == b'[', commas: 0, kept: (0, 0) }),
            (b',', Some(inner)) => {
                inner.commas += 1;
                if inner.commas == ITEMS {
                    inner.kept = (at + 1, cuts.len());
                }
            }
            (b',' | b'|', _) => {}
            _ => {
                if let Some(list) = open.pop().filter(|inner| inner.is_list && inner.commas > ITEMS + 1) {
                    cuts.truncate(list.kept.1);
                    cuts.push((list.kept.0..at, list.commas + 1 - ITEMS));
                }
            }
        }
    }
    let (mut short, mut shown) = (String::new(), 0);
    for (cut, items) in cuts {
        short += &format!("{}…{items} more", &text[shown..cut.start]);
        shown = cut.end;
    }
    clip(&(short + &text[shown..]), LONGEST)
}

/// `X = a, Y = b`, unless there is no variable.
pub fn bindings(values: &BTreeMap<String, String>) -> Option<String> {
    let each: Vec<_> = values.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    (!each.is_empty()).then(|| shorten(&each.join(", ")))
}

/// One line of at most `limit` characters, all of which XML allows. What is left out is the middle.
pub fn clip(text: &str, limit: usize) -> String {
    let printable = |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    let (characters, length) = (text.chars().map(printable), text.chars().count());
    if length <= limit {
        return characters.collect();
    }
    let tail = limit / 4;
    characters.clone().take(limit - tail - 1).chain(['…']).chain(characters.skip(length - tail)).collect()
}

#[cfg(test)]
mod tests {
    use prooflog_logic::ProofSet;

    use super::*;

    #[test]
    fn long_lists_keep_their_first_items_and_say_how_many_follow() {
        let list = format!("[{}]", vec!["f(a,'],\\',')"; 50].join(","));
        let short = "[f(a,'],\\','),f(a,'],\\','),f(a,'],\\','),…47 more]";
        assert_eq!(shorten(&format!("p({list},[1,2,3,4,5])")), format!("p({short},[1,2,3,4,5])"));
        assert_eq!(shorten(&format!("[{list},2,3,{list},5,6]")), format!("[{short},2,3,…3 more]"));
        assert_eq!(shorten("[1,2,3,4,5,6,7,8,9]"), "[1,2,3,4,5,6,7,8,9]");
        assert_eq!(shorten(&"北(".repeat(100_000)).chars().count(), LONGEST);
    }

    #[test]
    fn names_and_pictures_follow_whole_arguments() {
        let mut explanation = Explanation::from(ProofSet::exact("p".into(), 0.0, Vec::new()));
        explanation.names.extend([("'007'".into(), "Bond".into()), ("p".into(), "pea".into())]);
        explanation.pictures.insert("image(1)".into(), Picture { width: 1, pixels: vec![0] });
        let phrase = Phrase::new("p('007',[p|pp],'p,p',image(1),image(12))", &explanation);
        assert_eq!(phrase.to_string(), "p('007' ‹Bond›,[p ‹pea›|pp],'p,p',image(1),image(12))");
        assert_eq!(phrase.pictures().count(), 1);
    }
}
