//! From bytes to text: encodings, byte-order marks and line ends.

use std::path::{Path, PathBuf};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Location, Reader, Result, WarningKind};

/// The decoded content of a file, with LF line ends and no byte-order mark.
#[derive(Clone, Debug)]
pub struct Text {
    path: PathBuf,
    content: String,
}

impl Text {
    /// Text that is already decoded. Messages call it `name`.
    pub fn new(name: impl Into<PathBuf>, content: impl Into<String>) -> Self {
        let mut content: String = content.into();
        if content.contains('\r') {
            content = unify_line_ends(content);
        }
        // Files that were joined end to end have a mark at the start of each part.
        if content.contains('\u{feff}') {
            content = content.trim_start_matches('\u{feff}').replace("\n\u{feff}", "\n");
        }
        // DOS programs end a file with Ctrl-Z.
        content.truncate(content.trim_end_matches('\u{1a}').len());
        Self { path: name.into(), content }
    }

    /// The file that it came from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's name, as a program keeps it.
    pub(crate) fn name(&self) -> String {
        self.path.display().to_string()
    }

    /// All of it.
    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// The lines that are not blank, trimmed, each with its number.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        (1..).zip(self.content.split('\n').map(str::trim)).filter(|(_, line)| !line.is_empty())
    }

    /// As [`Text::lines`], without those that start with `%` or `#`.
    pub(crate) fn statements(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        self.lines().filter(|(_, line)| !line.starts_with(['%', '#']))
    }

    /// A syntax error at the start of `rest`, which must be a slice of this text.
    pub(crate) fn error_at(&self, rest: &str, message: impl Into<String>) -> Error {
        let before = &self.content[..rest.as_ptr().addr() - self.content.as_ptr().addr()];
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        let at = Location::column(&self.path, line_after(before.as_bytes()), column);
        Error::Syntax { at, message: message.into() }
    }
}

/// Works in place, since the text may be most of the memory in use.
fn unify_line_ends(content: String) -> String {
    let mut bytes = content.into_bytes();
    let mut after_return = false;
    bytes.retain_mut(|byte| {
        let keep = !(after_return && *byte == b'\n');
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        keep
    });
    String::from_utf8(bytes).expect("only ASCII bytes were changed")
}

/// The number of the line on which `before` ends.
fn line_after(before: &[u8]) -> usize {
    let count = |end: u8| before.iter().filter(|&&byte| byte == end).count();
    1 + count(b'\n').max(count(b'\r'))
}

/// Files that people mistake for text, by their first bytes.
const NOT_TEXT: [(&[u8], &str); 10] = [
    (b"PK\x03\x04", "a zip archive or a spreadsheet: unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Office document: save it as CSV"),
    (b"\xfd7zXZ\0", "compressed with xz: unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it, or use gzip"),
    (b"BZh91AY", "compressed with bzip2: unpack it, or use gzip"),
    (b"{\\rtf", "rich text: save it as plain text"),
    (b"version https://git-lfs", "a Git LFS pointer: run `git lfs pull` to get the data"),
    (b"<!DOCTYPE html", "a web page: download the raw file"),
    (b"<!doctype html", "a web page: download the raw file"),
    (b"<?xml ", "XML: convert RDF/XML to Turtle, and a table to CSV"),
];

/// What a file that starts with these bytes is, if it is not text.
pub(crate) fn not_text(bytes: &[u8]) -> Option<&'static str> {
    NOT_TEXT.iter().find(|(start, _)| bytes.starts_with(start)).map(|&(_, what)| what)
}

pub(crate) fn decode(reader: &mut Reader, path: &Path, bytes: Vec<u8>) -> Result<Text> {
    if let Some(what) = not_text(&bytes) {
        return Err(Error::invalid(path, format!("this is {what}")));
    }
    let chosen = reader.options.encoding.as_deref().map(encoding_named).transpose()?;
    let content = match Encoding::for_bom(&bytes).map(|(marked, _)| marked).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) if encoding != UTF_8 => decode_as(encoding, path, &bytes)?,
        marked => match String::from_utf8(bytes) {
            Ok(content) => content,
            Err(error) => match marked.or(chosen) {
                Some(encoding) => decode_as(encoding, path, error.as_bytes())?,
                None => decode_legacy(reader, path, error.as_bytes(), error.utf8_error().valid_up_to())?,
            },
        },
    };
    if let Some(position) = content.find('\0') {
        let line = line_after(&content.as_bytes()[..position]);
        return Err(Error::syntax(path, line, "a NUL character: this is not text in UTF-8, UTF-16 or a code page"));
    }
    Ok(Text::new(path, content))
}

fn encoding_named(label: &str) -> Result<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label).or_else(|| find(&label.replace(['-', '_'], ""))).ok_or_else(|| {
        Error::Setting(format!("`{label}` is no known encoding: use a label such as windows-1250, gbk or shift_jis"))
    })
}

/// UTF-16 shows itself by the zero half of its ASCII characters, which every format has in its punctuation.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(4096)].chunks_exact(2);
    let zero_at = |half: usize| units.clone().filter(|unit| unit[half] == 0 && unit[1 - half] != 0).count();
    let (encoding, zeros) = if zero_at(1) >= zero_at(0) { (UTF_16LE, zero_at(1)) } else { (UTF_16BE, zero_at(0)) };
    (zeros * 5 > units.len()).then_some(encoding)
}

fn decode_as(encoding: &'static Encoding, path: &Path, bytes: &[u8]) -> Result<String> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut content = String::with_capacity(bytes.len() + 16);
    let mut rest = bytes;
    loop {
        let (result, read) = decoder.decode_to_string_without_replacement(rest, &mut content, true);
        rest = &rest[read..];
        match result {
            DecoderResult::InputEmpty => return Ok(content),
            DecoderResult::OutputFull => content.reserve(rest.len() * 2 + 16),
            DecoderResult::Malformed(..) => {
                let message = format!("this line is not valid {}", encoding.name());
                return Err(Error::syntax(path, line_after(content.as_bytes()), message));
            }
        }
    }
}

/// Any bytes are valid Windows-1252, so it is assumed only where the result looks like Western text.
fn decode_legacy(reader: &mut Reader, path: &Path, bytes: &[u8], first_invalid: usize) -> Result<String> {
    let at = Location::line(path, line_after(&bytes[..first_invalid]));
    if bytes.contains(&0) {
        return Err(Error::invalid(path, "this is a binary file, not text"));
    }
    let in_utf8: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().bytes().filter(|b| !b.is_ascii()).count()).sum();
    let invalid: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    if in_utf8 >= invalid {
        let message = "this line is not UTF-8, though others are: the file is damaged, or mixes encodings";
        return Err(Error::ambiguous(at, message, "the option `encoding` NAME, or save the file again as UTF-8"));
    }
    // Western words have a few accented letters among plain ones; other scripts give long runs.
    let in_runs: usize = bytes.split(u8::is_ascii).map(<[u8]>::len).filter(|&length| length >= 4).sum();
    if in_runs * 2 > in_utf8 + invalid {
        let message = "this line is not UTF-8, and does not look like Windows-1252";
        return Err(Error::ambiguous(
            at,
            message,
            "the option `encoding` NAME (such as windows-1251, gbk or shift_jis)",
        ));
    }
    let message = "not UTF-8, so read as Windows-1252; the option `encoding` chooses another code page";
    reader.warn(WarningKind::Encoding, at, message.into());
    decode_as(WINDOWS_1252, path, bytes)
}

/// A finite number with a decimal point or a decimal comma: `0.93`, `0,93`, `1e-3`.
pub fn parse_number(text: &str) -> Option<f64> {
    text.trim().replacen(',', ".", 1).parse().ok().filter(|number: &f64| number.is_finite())
}
