//! The settings that settle what a file leaves open.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Format, Result};

/// How files are read. What is `None` is worked out from each file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReadOptions {
    /// The encoding of files that are neither UTF-8 nor marked, such as `shift_jis`.
    pub encoding: Option<String>,
    /// The format of files whose extension does not say Prolog.
    pub format: Option<Format>,
    /// What separates the fields of a table.
    pub delimiter: Option<Delimiter>,
    /// Whether a table's first row names its columns.
    pub header: Option<bool>,
    /// The columns of head, relation and tail, as names or numbers from 1: `"2,3,4"`.
    pub columns: Option<String>,
    /// The number of lines to drop from the top of a table.
    pub skip_lines: usize,
    /// The rule file of a dataset: a name in its folder, a path, or `"none"`.
    pub rules: Option<String>,
    /// Makes a dataset of a JSON array of records: each entry is the field of a head, a relation's name and the field of a
    /// tail, as in `["capital.0", "capital_of", "name.common"]`.
    pub records: Vec<[String; 3]>,
    /// The share of a single file that becomes the validation split.
    pub valid_share: f64,
    /// The share of a single file that becomes the test split.
    pub test_share: f64,
    /// The seed of that split.
    pub split_seed: u64,
    /// The largest file, in MiB after decompression.
    pub max_file_mb: u64,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            encoding: None,
            format: None,
            delimiter: None,
            header: None,
            columns: None,
            skip_lines: 0,
            rules: None,
            records: Vec::new(),
            valid_share: 0.1,
            test_share: 0.1,
            split_seed: 0,
            max_file_mb: 1024,
        }
    }
}

/// What separates the fields of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Delimiter {
    /// One tab.
    Tab,
    /// One comma.
    Comma,
    /// One semicolon.
    Semicolon,
    /// One vertical bar.
    Pipe,
    /// Any run of spaces and tabs.
    Space,
}

impl Delimiter {
    /// In order of preference: names often hold spaces, and hardly ever tabs.
    pub(crate) const ALL: [Self; 5] = [Self::Tab, Self::Comma, Self::Semicolon, Self::Pipe, Self::Space];

    pub(crate) fn byte(self) -> u8 {
        b"\t,;| "[self as usize]
    }

    pub(crate) fn name(self) -> &'static str {
        ["tab", "comma", "semicolon", "pipe", "space"][self as usize]
    }
}

impl FromStr for Delimiter {
    type Err = Error;

    /// Takes the name or the character itself.
    fn from_str(text: &str) -> Result<Self> {
        let text = if text == "\\t" { "\t" } else { text };
        let found =
            Self::ALL.into_iter().find(|d| text.eq_ignore_ascii_case(d.name()) || text.as_bytes() == [d.byte()]);
        found.ok_or_else(|| {
            Error::Setting(format!("`{text}` is no delimiter: use tab, comma, semicolon, pipe or space"))
        })
    }
}
