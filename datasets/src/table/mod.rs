//! Delimited tables: finds the delimiter, the title and the header, and gives the rows.

mod split;

use std::path::Path;

pub use split::Row;
use split::{Shape, Splitter};

use crate::error::{counted, excerpt};
use crate::{Delimiter, Error, Location, Reader, Result, Text, WarningKind, did_you_mean};

/// The layout is judged from this many rows.
const SAMPLE: usize = 200;
/// A title takes at most this many rows.
const TITLE_ROWS: usize = 10;

/// A file of rows and columns: CSV, TSV or an edge list.
///
/// The first row counts as data until [`Table::with_header`] or [`Table::select`] makes it the header, or the
/// `header` option says so.
#[derive(Clone, Debug)]
pub struct Table {
    text: Text,
    delimiter: Delimiter,
    /// The byte offset and the line of the first row.
    start: (usize, usize),
    width: usize,
    header: Option<Vec<String>>,
}

impl Reader {
    /// Reads a delimited table.
    pub fn table(&mut self, path: impl AsRef<Path>) -> Result<Table> {
        let text = self.text(path)?;
        self.parse_table(text)
    }

    /// As [`Reader::table`], for text that is already read.
    pub fn parse_table(&mut self, text: Text) -> Result<Table> {
        self.parse_table_with(text, |_| false)
    }

    /// Everything above a row that `is_header` accepts is a title, whatever its shape.
    pub(crate) fn parse_table_with(&mut self, text: Text, is_header: impl Fn(&Row) -> bool) -> Result<Table> {
        let mut top = Splitter { rest: text.as_str(), line: 1, delimiter: Delimiter::Tab };
        let mut declared = None;
        while !top.rest.is_empty() {
            let (line, rest) = top.rest.split_once('\n').unwrap_or((top.rest, &top.rest[top.rest.len()..]));
            // Excel's way to declare the delimiter.
            let hint = line.trim_matches('"').strip_prefix("sep=").and_then(|hint| hint.parse().ok());
            let comment = Shape { start: line, cells: 0, open_quote: false }.looks_like_comment();
            if top.line > self.options.skip_lines && hint.is_none() && !comment && !line.trim().is_empty() {
                break;
            }
            declared = declared.or(hint);
            (top.rest, top.line) = (rest, top.line + 1);
        }
        top.delimiter = match self.options.delimiter.or(declared) {
            Some(delimiter) => delimiter,
            None => find_delimiter(&text, &top)?,
        };
        let rows = sample(top.clone());
        let (width, _) = usual_width(&rows);
        let header = rows.iter().take(TITLE_ROWS).position(|(row, _)| is_header(row));
        let titles = header.unwrap_or_else(|| title_rows(&rows, width, top.delimiter));
        if let Some((row, shape)) = rows[..titles].first() {
            let message = format!("skipped {} as a title: {}", counted(titles, "line"), excerpt(shape.first_line()));
            self.warn(WarningKind::Skipped, Location::line(text.path(), row.line), message);
        }
        let (rest, line) = rows.get(titles).map_or(("", top.line), |(row, shape)| (shape.start, row.line));
        // Delimiters at the end of every row add no column.
        let filled = rows[titles..].iter().map(|(row, _)| row.fields.len()).max().unwrap_or(0);
        let width = header.map_or(width.min(filled), |header| rows[header].0.fields.len());
        let (delimiter, start) = (top.delimiter, (text.as_str().len() - rest.len(), line));
        let table = Table { text, delimiter, start, width, header: None };
        Ok(if self.options.header == Some(true) { table.with_header() } else { table })
    }
}

fn sample(mut splitter: Splitter<'_>) -> Vec<(Row<'_>, Shape<'_>)> {
    let mut row = Row::default();
    let rows = std::iter::from_fn(|| splitter.next(&mut row).map(|shape| (row.clone(), shape)));
    rows.take(SAMPLE).filter(|(_, shape)| !shape.looks_like_comment()).collect()
}

/// The most common number of cells and the number of rows that have it. A tie goes to the wider.
fn usual_width(rows: &[(Row, Shape)]) -> (usize, usize) {
    let mut widths: Vec<usize> = rows.iter().map(|(_, shape)| shape.cells).collect();
    widths.sort_unstable();
    let runs = widths.chunk_by(|a, b| a == b).map(|run| (run[0], run.len()));
    runs.max_by_key(|&(_, count)| count).unwrap_or((0, 0))
}

fn find_delimiter(text: &Text, top: &Splitter) -> Result<Delimiter> {
    // How many rows a delimiter cuts alike, if it cuts at least half of them.
    let agreement = |delimiter| {
        let mut rows = sample(Splitter { delimiter, ..top.clone() });
        let all = rows.len();
        rows.retain(|(_, shape)| shape.cells > 1);
        // Tabs at the ends of lines are padding.
        let cuts = rows.iter().any(|(row, _)| row.fields.len() > 1);
        if cuts && rows.len() * 2 >= all { usual_width(&rows).1 } else { 0 }
    };
    let [tab, comma, semicolon, pipe, space] = Delimiter::ALL.map(agreement);
    let best = comma.max(semicolon).max(pipe);
    if tab > 0 {
        // An edge list may mix tabs and spaces.
        let numeric = |(row, _): &(Row, Shape)| row.fields.iter().all(|field| field.parse::<f64>().is_ok());
        let spaced = sample(Splitter { delimiter: Delimiter::Space, ..top.clone() });
        return Ok(if space >= tab && spaced.iter().all(numeric) { Delimiter::Space } else { Delimiter::Tab });
    }
    if best == 0 {
        return Ok(if space > 0 { Delimiter::Space } else { Delimiter::Tab });
    }
    if comma == best && semicolon == best {
        let at = Location::line(text.path(), top.line);
        let message = "both commas and semicolons cut every row alike";
        return Err(Error::ambiguous(at, message, "the option `delimiter` comma or the option `delimiter` semicolon"));
    }
    Ok([(comma, Delimiter::Comma), (semicolon, Delimiter::Semicolon)]
        .into_iter()
        .find(|&(score, _)| score == best)
        .map_or(Delimiter::Pipe, |(_, delimiter)| delimiter))
}

/// A title is a single cell, or has another width than the table and a blank line below it.
fn title_rows(rows: &[(Row, Shape)], width: usize, delimiter: Delimiter) -> usize {
    let odd = |(row, shape): &&(Row, Shape)| shape.cells != width || (row.fields.len() == 1 && width > 1);
    let count = rows.iter().take_while(odd).count();
    if count == 0 || count > TITLE_ROWS || count == rows.len() {
        return 0;
    }
    if rows[count].0.line > rows[count - 1].0.line + 1 {
        return count;
    }
    rows[..count].iter().take_while(|(row, _)| row.fields.len() == 1 && delimiter != Delimiter::Space).count()
}

impl Table {
    /// The file that it came from.
    pub fn path(&self) -> &Path {
        self.text.path()
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn delimiter(&self) -> Delimiter {
        self.delimiter
    }

    /// The names of the columns, if the first row is the header.
    pub fn header(&self) -> Option<&[String]> {
        self.header.as_deref()
    }

    /// Makes the first row the header.
    pub fn with_header(mut self) -> Self {
        self.take_header();
        self
    }

    pub(crate) fn take_header(&mut self) {
        let names = self.first_row().fields.into_iter().map(String::from).collect();
        self.header = Some(names);
    }

    /// The first row, header or not. It has no fields if the table is empty.
    pub(crate) fn first_row(&self) -> Row<'_> {
        let mut row = Row::default();
        self.splitter().next(&mut row);
        row
    }

    fn splitter(&self) -> Splitter<'_> {
        Splitter { rest: &self.text.as_str()[self.start.0..], line: self.start.1, delimiter: self.delimiter }
    }

    /// Finds columns by their numbers from 1, or by their names in any letter case, and gives their positions
    /// from 0. Using a name makes the first row the header.
    pub fn select(&mut self, columns: &[impl AsRef<str>]) -> Result<Vec<usize>> {
        columns.iter().map(|column| self.position(column.as_ref().trim())).collect()
    }

    fn position(&mut self, column: &str) -> Result<usize> {
        let (path, line) = (self.path().to_owned(), self.start.1);
        let refuse = |message: String| Error::Invalid { at: Location::line(&path, line), message };
        if let Ok(number) = column.parse::<usize>() {
            let missing = format!("there is no column {number}: the table has {}", counted(self.width, "column"));
            return number.checked_sub(1).filter(|&position| position < self.width).ok_or_else(|| refuse(missing));
        }
        self.take_header();
        let names = self.header().unwrap_or_default();
        let wanted = column.to_lowercase();
        let matching: Vec<usize> = (0..names.len()).filter(|&at| names[at].to_lowercase() == wanted).collect();
        match matching[..] {
            [position] => Ok(position),
            [] => {
                let hint = did_you_mean(column, names.iter().map(String::as_str));
                Err(refuse(format!("no column is named `{column}` in {}{hint}", excerpt(&names.join(", ")))))
            }
            _ => Err(refuse(format!("{} columns are named `{column}`; choose one by its number", matching.len()))),
        }
    }

    /// The rows below the header. One with too many or too few fields is an error.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'_>>> {
        let mut cursor = self.cursor();
        std::iter::from_fn(move || cursor.next().map(|row| row.cloned()).transpose())
    }

    /// As [`Table::rows`], with no allocation for each row.
    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor { table: self, splitter: self.splitter(), row: Row::default(), commented: None }
    }
}

pub(crate) struct Cursor<'a> {
    table: &'a Table,
    splitter: Splitter<'a>,
    row: Row<'a>,
    /// The line of the first comment so far that has the shape of a row.
    pub commented: Option<usize>,
}

impl<'a> Cursor<'a> {
    pub fn next(&mut self) -> Result<Option<&Row<'a>>> {
        let Table { width, delimiter, header, .. } = self.table;
        while let Some(shape) = self.splitter.next(&mut self.row) {
            let fits = self.row.fields.len() <= *width && shape.cells >= *width;
            if shape.looks_like_comment() {
                if fits && *delimiter != Delimiter::Space {
                    self.commented.get_or_insert(self.row.line);
                }
                continue;
            }
            // The header comes again where files were joined end to end.
            if header.as_ref().is_some_and(|names| *names == self.row.fields) {
                continue;
            }
            let problem = if shape.open_quote {
                "a quoted field is not closed".into()
            } else if !fits {
                let found = if shape.cells < *width { shape.cells } else { self.row.fields.len() };
                let hint = match self.row.line == self.table.start.1 {
                    true => " (the option `skip_lines` drops a title, the option `delimiter` chooses the delimiter)",
                    false if found > *width => " (a name that holds the delimiter needs double quotes)",
                    false => "",
                };
                format!("expected {} separated by {}s, found {found}{hint}", counted(*width, "field"), delimiter.name())
            } else {
                return Ok(Some(&self.row));
            };
            let message = format!("{problem}: {}", excerpt(shape.first_line()));
            return Err(Error::syntax(self.table.path(), self.row.line, message));
        }
        Ok(None)
    }
}
