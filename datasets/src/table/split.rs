//! Cuts text into rows and fields.
//!
//! CSV libraries take any leading quote as markup, which turns the tab-separated name `"Weird Al" Yankovic` into
//! another name without a word. Here a field is quoted only if the closing quote ends it.

use std::borrow::Cow;

use crate::Delimiter;

/// One row of a table.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Row<'a> {
    /// The line on which it starts.
    pub line: usize,
    /// Its fields, unquoted and trimmed, up to the last that is not empty.
    pub fields: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    /// The field in a column, counted from 0. It is empty past the end of the row.
    pub fn get(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field)
    }
}

/// What [`Splitter::next`] saw of a row besides its fields.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a> {
    /// The text from the start of the row on.
    pub start: &'a str,
    /// The number of fields, with the empty ones at the end.
    pub cells: usize,
    /// A field opens a quote that nothing closes.
    pub open_quote: bool,
}

impl<'a> Shape<'a> {
    pub fn first_line(&self) -> &'a str {
        self.start.split('\n').next().unwrap_or_default()
    }

    /// `# note` and `%% note` are comments; `#hashtag` and `%20` are names.
    pub fn looks_like_comment(&self) -> bool {
        matches!(self.start.as_bytes(), [b'#' | b'%'] | [b'#' | b'%', b' ' | b'\n' | b'#' | b'%', ..])
    }
}

#[derive(Clone)]
pub(super) struct Splitter<'a> {
    pub rest: &'a str,
    pub line: usize,
    pub delimiter: Delimiter,
}

impl<'a> Splitter<'a> {
    /// Reads the next row that has any content into `row`.
    pub fn next(&mut self, row: &mut Row<'a>) -> Option<Shape<'a>> {
        while !self.rest.is_empty() {
            let mut shape = Shape { start: self.rest, cells: 0, open_quote: false };
            row.line = self.line;
            row.fields.clear();
            loop {
                row.fields.push(self.field(&mut shape.open_quote));
                let end = self.rest.bytes().next();
                self.rest = self.rest.get(1..).unwrap_or(self.rest);
                if end.is_none_or(|end| end == b'\n') {
                    break;
                }
            }
            self.line += 1;
            shape.cells = row.fields.len();
            while row.fields.pop_if(|field| field.is_empty()).is_some() {}
            if self.delimiter == Delimiter::Space {
                shape.cells = row.fields.len();
            }
            if !row.fields.is_empty() {
                return Some(shape);
            }
        }
        None
    }

    fn ends_field(&self, byte: u8) -> bool {
        byte == self.delimiter.byte() || byte == b'\n' || (byte == b'\t' && self.delimiter == Delimiter::Space)
    }

    /// Reads one field, and stops at its delimiter or line end.
    fn field(&mut self, open_quote: &mut bool) -> Cow<'a, str> {
        let tabs_pad = self.delimiter != Delimiter::Tab;
        let padding = self.rest.bytes().take_while(|&byte| byte == b' ' || (byte == b'\t' && tabs_pad)).count();
        self.rest = &self.rest[padding..];
        if self.rest.starts_with('"')
            && let Some(field) = self.quoted(open_quote)
        {
            return field;
        }
        let length = self.rest.bytes().position(|byte| self.ends_field(byte)).unwrap_or(self.rest.len());
        let (field, rest) = self.rest.split_at(length);
        self.rest = rest;
        Cow::Borrowed(field.trim())
    }

    fn quoted(&mut self, open_quote: &mut bool) -> Option<Cow<'a, str>> {
        // Files with tabs or spaces are mostly written with no quoting, so there a lone quote is a character.
        let strict = !matches!(self.delimiter, Delimiter::Tab | Delimiter::Space);
        let inside = &self.rest[1..];
        let mut end = 0;
        loop {
            let found = inside[end..].bytes().position(|byte| byte == b'"' || (byte == b'\n' && !strict));
            let Some(quote) = found.map(|offset| end + offset).filter(|&at| inside.as_bytes()[at] == b'"') else {
                *open_quote |= strict;
                return None;
            };
            end = quote;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let (content, mut after) = (&inside[..end], &inside[end + 1..]);
        if self.delimiter != Delimiter::Space {
            after = after.trim_start_matches(|c| c == ' ' || (c == '\t' && strict));
        }
        let line_breaks = content.matches('\n').count();
        if after.bytes().next().is_some_and(|byte| !self.ends_field(byte)) {
            *open_quote |= line_breaks > 0;
            return None;
        }
        self.rest = after;
        self.line += line_breaks;
        Some(if content.contains('"') { content.replace("\"\"", "\"").into() } else { content.into() })
    }
}
