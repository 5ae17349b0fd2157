//! Words and their vectors.

use hashbrown::HashMap;

use super::Result;
use super::error::invalid;

/// A word of one [`Lexicon`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Word(usize);

/// Word vectors. The similarity of two words is the cosine of their vectors.
#[derive(Debug, Clone)]
pub struct Lexicon {
    spellings: Vec<String>,
    words: HashMap<String, Word>,
    dimensions: usize,
    /// Each vector is kept as its direction and its length.
    directions: Vec<f32>,
    lengths: Vec<f32>,
}

pub(super) fn dot(left: &[f32], right: &[f32]) -> f32 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// Scales a vector to length one, unless it is zero, and returns the length that it had.
pub(super) fn normalise(vector: &mut [f32]) -> f32 {
    let length = vector.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>().sqrt();
    if length > 0.0 {
        vector.iter_mut().for_each(|x| *x = (f64::from(*x) / length) as f32);
    }
    length as f32
}

impl Lexicon {
    /// Distinct words, with `dimensions` values for each in turn.
    pub fn new(spellings: Vec<String>, dimensions: usize, mut values: Vec<f32>) -> Result<Self> {
        if values.is_empty() || values.len() != spellings.len() * dimensions || !values.iter().all(|x| x.is_finite()) {
            return invalid("a lexicon needs some words, each with the same number of finite values");
        }
        let lengths = values.chunks_mut(dimensions).map(normalise).collect();
        let words = spellings.iter().cloned().zip((0..).map(Word)).collect();
        Ok(Self { spellings, words, dimensions, directions: values, lengths })
    }

    pub(super) fn dimensions(&self) -> usize {
        self.dimensions
    }

    pub(super) fn spelling(&self, word: Word) -> &str {
        &self.spellings[word.0]
    }

    /// The word's vector, of length one.
    pub(super) fn vector(&self, word: Word) -> &[f32] {
        &self.directions[word.0 * self.dimensions..][..self.dimensions]
    }

    fn find(&self, spelling: &str) -> Option<Word> {
        self.words.get(spelling).or_else(|| self.words.get(&spelling.to_lowercase())).copied()
    }

    /// The word as it is spelled, or else in lower case, or else as a new word that is the mean of its parts.
    pub(super) fn word(&mut self, spelling: &str) -> Result<Word> {
        let word = match self.find(spelling) {
            Some(word) => word,
            None => self.compound(spelling)?,
        };
        if self.lengths[word.0] > 0.0 { Ok(word) } else { invalid(format!("the vector of `{spelling}` is zero")) }
    }

    fn compound(&mut self, spelling: &str) -> Result<Word> {
        let parts: Vec<&str> = spelling.split(['-', '_', ' ']).filter(|part| !part.is_empty()).collect();
        let mut mean = vec![0.0; self.dimensions];
        for part in if parts.is_empty() { std::slice::from_ref(&spelling) } else { &parts[..] } {
            let Some(word) = self.find(part) else {
                let near = prooflog_logic::nearest(part, self.spellings.iter().map(String::as_str));
                let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
                return invalid(format!("the word vectors lack `{part}`{hint}"));
            };
            let share = self.lengths[word.0] / parts.len() as f32;
            mean.iter_mut().zip(self.vector(word)).for_each(|(mean, x)| *mean += share * x);
        }
        let word = Word(self.spellings.len());
        self.lengths.push(normalise(&mut mean));
        self.directions.extend(mean);
        self.spellings.push(spelling.into());
        self.words.insert(spelling.into(), word);
        Ok(word)
    }

    /// The first of the words most similar to a vector.
    pub(super) fn nearest(&self, vector: &[f32]) -> Word {
        let similarities = self.directions.chunks(self.dimensions).map(|other| dot(vector, other)).enumerate();
        Word(similarities.fold((0, f32::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best }).0)
    }
}
