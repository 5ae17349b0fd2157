//! Learned rules as JSON, with the vectors that their nearest words only approach.

use serde::{Deserialize, Serialize};

use super::error::invalid;
use super::graph::Label;
use super::lexicon::{dot, normalise};
use super::{Error, Lexicon, Result, RuleSet};

const FORMAT: &str = "prooflog-graph-rules";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    #[serde(flatten)]
    header: Header,
    rules: Vec<SavedRule>,
}

#[derive(Serialize, Deserialize)]
struct SavedRule {
    /// In the MATCH/CREATE syntax, with a `*` for each learned slot.
    rule: String,
    slots: Vec<SavedSlot>,
}

#[derive(Serialize, Deserialize)]
struct SavedSlot {
    /// The nearest word. Its similarity shows whether the word vectors are still those of training.
    word: String,
    similarity: f32,
    vector: Vec<f32>,
}

fn parse<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Invalid(format!("these are no saved graph rules: {error}")))
}

impl RuleSet {
    /// The rules as JSON that [`RuleSet::read`] takes back.
    pub fn save(&self, lexicon: &Lexicon) -> String {
        let word =
            |slot: usize| if self.slots[slot].frozen { self.spelling(Label::Slot(slot), lexicon) } else { "*".into() };
        let learned = |slot: usize| {
            let slot = &self.slots[slot];
            let word = slot.word.filter(|_| !slot.frozen)?;
            let similarity = dot(&slot.vector, lexicon.vector(word));
            Some(SavedSlot { word: lexicon.spelling(word).into(), similarity, vector: slot.vector.clone() })
        };
        let rules = self.rules.iter().map(|rule| SavedRule {
            rule: format!("{}\nWEIGHT {}", rule.text(word, |slot| self.slots[slot].threshold), rule.weight),
            slots: rule.slots().filter_map(learned).collect(),
        });
        let saved = Saved { header: Header { format: FORMAT.into(), version: VERSION }, rules: rules.collect() };
        serde_json::to_string(&saved).expect("strings and numbers have a JSON form") + "\n"
    }

    pub(super) fn restore(text: &str, lexicon: &mut Lexicon) -> Result<Self> {
        let Header { format, version } = parse(text)?;
        if format != FORMAT || version != VERSION {
            return invalid(format!("this is version {version} of {format}; version {VERSION} of {FORMAT} is read"));
        }
        let mut rules = Self::default();
        for (index, saved) in parse::<Saved>(text)?.rules.into_iter().enumerate() {
            rules.restore_rule(saved, lexicon).or_else(|error| invalid(format!("rule {}: {error}", index + 1)))?;
        }
        Ok(rules)
    }

    fn restore_rule(&mut self, saved: SavedRule, lexicon: &mut Lexicon) -> Result<()> {
        let known = self.slots.len();
        self.add(&saved.rule, 0.0, lexicon)?;
        let open: Vec<_> = self.slots[known..].iter_mut().filter(|slot| !slot.frozen).collect();
        if open.len() != saved.slots.len() {
            return invalid(format!("there are {} vectors for {} slots", saved.slots.len(), open.len()));
        }
        for (slot, SavedSlot { word, similarity, mut vector }) in open.into_iter().zip(saved.slots) {
            let word = lexicon.word(&word)?;
            normalise(&mut vector);
            if vector.len() != lexicon.dimensions()
                || !(0.0..1e-3).contains(&(dot(&vector, lexicon.vector(word)) - similarity).abs())
            {
                return invalid("it was learned with other word vectors than these");
            }
            (slot.word, slot.vector) = (Some(word), vector);
        }
        Ok(())
    }
}
