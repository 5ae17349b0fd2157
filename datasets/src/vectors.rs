//! Word vectors in the text formats of GloVe and word2vec.

use std::path::Path;

use hashbrown::HashSet;

use crate::error::{counted, excerpt};
use crate::{Error, Location, Reader, Result, Text, WarningKind, parse_number};

/// Distinct words, each with a vector of the same length.
#[derive(Clone, Debug, PartialEq)]
pub struct WordVectors {
    /// In the order of the file.
    pub words: Vec<String>,
    /// The length of a vector.
    pub dimensions: usize,
    /// The vector of each word in turn.
    pub values: Vec<f32>,
}

/// Only spaces and tabs part fields: other white space occurs as words.
fn fields(line: &str) -> impl Iterator<Item = &str> {
    line.split([' ', '\t']).filter(|field| !field.is_empty())
}

fn number(field: &str) -> Option<f32> {
    field.parse().ok().or_else(|| parse_number(field).map(|x| x as f32)).filter(|x: &f32| x.is_finite())
}

impl Reader {
    /// Reads lines of a word and its values. word2vec's first line, with the number of each, is optional.
    pub fn word_vectors(&mut self, path: impl AsRef<Path>) -> Result<WordVectors> {
        let text = self.text(path)?;
        self.parse_word_vectors(&text)
    }

    /// As [`Reader::word_vectors`], for text that is already read.
    pub fn parse_word_vectors(&mut self, text: &Text) -> Result<WordVectors> {
        let lines = (1..).zip(text.as_str().split('\n')).skip(self.options.skip_lines);
        let mut lines = lines.filter(|(_, line)| !line.trim().is_empty()).peekable();
        let sizes = |line: &str| fields(line).map(|field| field.parse().ok()).collect::<Option<Vec<usize>>>();
        let header = lines.peek().and_then(|(_, line)| <[usize; 2]>::try_from(sizes(line)?).ok());
        lines.next_if(|_| header.is_some());
        let Some(&(first, line)) = lines.peek() else {
            return Err(Error::invalid(text.path(), "there are no word vectors"));
        };
        let dimensions = header.map_or(fields(line).count() - 1, |[_, dimensions]| dimensions);
        if dimensions == 0 {
            let message = format!("expected a word and its values, parted by spaces: {}", excerpt(line));
            return Err(Error::syntax(text.path(), first, message));
        }

        let mut vectors = WordVectors { words: Vec::new(), dimensions, values: Vec::new() };
        let (mut seen, mut repeats, mut parts) = (HashSet::new(), Vec::new(), Vec::new());
        for (at, line) in lines {
            parts.clear();
            parts.extend(fields(line));
            // A few words of the larger GloVe files hold spaces.
            let (word, values) = parts.split_at(parts.len().saturating_sub(dimensions));
            if word.is_empty() || (word.len() > 1 && word.last().copied().and_then(number).is_some()) {
                let message =
                    format!("expected a word and {}, found {}", counted(dimensions, "value"), parts.len() - 1);
                return Err(Error::syntax(text.path(), at, message));
            }
            let word = word.join(" ");
            if !seen.insert(word.clone()) {
                repeats.push((at, word));
                continue;
            }
            for value in values {
                let refuse = || Error::syntax(text.path(), at, format!("{} is not a finite number", excerpt(value)));
                vectors.values.push(number(value).ok_or_else(refuse)?);
            }
            vectors.words.push(word);
        }
        if let Some((at, word)) = repeats.first() {
            let message = format!(
                "kept the first vector of {}, such as {}",
                counted(repeats.len(), "repeated word"),
                excerpt(word)
            );
            self.warn(WarningKind::Duplicates, Location::line(text.path(), *at), message);
        }
        let found = vectors.words.len() + repeats.len();
        if let Some([declared, _]) = header.filter(|&[declared, _]| declared != found) {
            let message = format!("the first line declares {}, and the file has {found}", counted(declared, "word"));
            self.warn(WarningKind::Layout, Location::file(text.path()), message);
        }
        Ok(vectors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<WordVectors> {
        Reader::default().parse_word_vectors(&Text::new("v.txt", text))
    }

    #[test]
    fn glove_and_word2vec_read_alike() {
        let glove = "\" 1 -2.5\n7 0 1e-1\n. . . 3 4\n\u{a0}\t5\t6\n7 9 9\n";
        let vectors = read(glove).unwrap();
        assert_eq!(vectors.words, ["\"", "7", ". . .", "\u{a0}"]);
        assert_eq!(vectors.values, [1.0, -2.5, 0.0, 0.1, 3.0, 4.0, 5.0, 6.0]);
        assert_eq!(read(&format!("5 2\r\n{}", glove.replace('\n', " \r\n"))).unwrap(), vectors);
    }

    #[test]
    fn a_damaged_line_is_named() {
        for (line, cause) in [("b 1", "2 values, found 1"), ("b 1 2 3", "2 values, found 3"), ("b 1 nan", "finite")] {
            let error = read(&format!("a 1 2\n{line}")).unwrap_err().to_string();
            assert!(error.starts_with("v.txt:2:") && error.contains(cause), "{error}");
        }
    }
}
