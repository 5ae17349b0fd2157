//! A table of numbers with a header, as an array with a row for each of its rows.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Array, RowNames, Values};
use crate::error::excerpt;
use crate::{Delimiter, Error, Location, Reader, Result, Row, Table, Text, WarningKind, parse_number};

const MINUS_SIGN: char = '\u{2212}';
const LABEL_HEADERS: [&str; 3] = ["label", "class", "target"];
const NAME_HEADERS: [&str; 2] = ["name", "id"];

/// What the columns of a table of features hold. Each is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FeatureColumns {
    /// The features, in order. If there are none, every other column is one.
    pub features: Vec<String>,
    /// The labels. Without it, they are in a column called `label`, `class` or `target`, if there is one.
    pub label: Option<String>,
    /// The names of the rows. Without it, they are in a column called `name` or `id`, if there is one and its values
    /// all differ.
    pub name: Option<String>,
}

/// The content of a table of features.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Features {
    /// The numbers as the file has them, with the names of the rows if it gives any.
    pub array: Array,
    /// The name of each feature. As [`FeatureColumns::features`], they find the same features in another table.
    pub columns: Vec<String>,
    /// The label of each row as it is written, if the table has labels.
    pub labels: Option<Vec<String>>,
}

/// The positions of the columns that are read.
struct Layout {
    features: Vec<usize>,
    label: Option<usize>,
    name: Option<usize>,
}

impl Reader {
    /// Reads a delimited table of features. Its first row is the header, unless the `header` option says otherwise.
    pub fn features(&mut self, path: impl AsRef<Path>, columns: &FeatureColumns) -> Result<Features> {
        let text = self.text(path)?;
        self.parse_features(text, columns)
    }

    /// As [`Reader::features`], for text that is already read.
    pub fn parse_features(&mut self, text: Text, columns: &FeatureColumns) -> Result<Features> {
        let mut table = self.feature_table(text)?;
        let layout = self.layout(&mut table, columns)?;
        let values = values(&table, &layout.features)?;
        let rows = values.len() / layout.features.len();
        if rows == 0 {
            return Err(Error::invalid(table.path(), "the table has a header and no rows"));
        }

        let names = match layout.name.map(|column| row_names(&table, column)).transpose() {
            Err(Error::Syntax { at, message }) if columns.name.is_none() => {
                self.warn(WarningKind::Skipped, at, format!("left out the names of the rows, since {message}"));
                None
            }
            names => names?,
        };
        Ok(Features {
            array: Array { shape: vec![rows, layout.features.len()], values: Values::Floats(values), names },
            columns: layout.features.iter().map(|&column| title(&table, column)).collect(),
            labels: layout.label.map(|column| labels(&table, column)).transpose()?,
        })
    }

    fn feature_table(&mut self, text: Text) -> Result<Table> {
        let table = self.parse_table(text)?;
        if table.width() == 0 {
            return Err(Error::invalid(table.path(), "the table has no rows"));
        }
        if self.options.header.is_some() {
            return Ok(table);
        }
        let first = table.first_row();
        if first.fields.iter().any(|field| parse_number(field).is_some()) {
            let message = format!("{} has numbers, so it may be a header or a row", excerpt(&first.fields.join(", ")));
            let at = Location::line(table.path(), first.line);
            return Err(Error::ambiguous(at, message, "the option `header` yes or the option `header` no"));
        }
        Ok(table.with_header())
    }

    fn layout(&mut self, table: &mut Table, columns: &FeatureColumns) -> Result<Layout> {
        let mut features = select(table, &columns.features)?;
        let label = select(table, columns.label.as_slice())?.pop();
        let name = select(table, columns.name.as_slice())?.pop();
        let chosen: Vec<usize> = features.iter().copied().chain(label).chain(name).collect();
        let mut is_chosen = vec![false; table.width()];
        if let Some(&twice) = chosen.iter().find(|&&column| std::mem::replace(&mut is_chosen[column], true)) {
            return Err(Error::invalid(table.path(), format!("the column `{}` is chosen twice", title(table, twice))));
        }

        let others = (0..table.width()).filter(|&column| !is_chosen[column]);
        let called = |header: &&str| others.clone().find(|&column| title(table, column).eq_ignore_ascii_case(header));
        let label = label.or_else(|| LABEL_HEADERS.iter().find_map(called));
        let name = name.or_else(|| NAME_HEADERS.iter().find_map(called));
        if features.is_empty() {
            for column in others.filter(|&column| ![label, name].contains(&Some(column))) {
                if is_index(table, column) {
                    let message = format!("left out column {}, which looks like an index", column + 1);
                    self.warn(WarningKind::Skipped, Location::file(table.path()), message);
                } else {
                    features.push(column);
                }
            }
        }
        if features.is_empty() {
            return Err(Error::invalid(table.path(), "the table has no column of features"));
        }
        Ok(Layout { features, label, name })
    }
}

/// As [`Table::select`], except that a header which is itself a number is found by that name.
fn select(table: &mut Table, columns: &[String]) -> Result<Vec<usize>> {
    let mut position = |column: &String| {
        let Some(header) = table.header() else {
            return match column.trim().parse::<usize>() {
                Ok(_) => Ok(table.select(&[column])?[0]),
                Err(_) => Err(Error::invalid(table.path(), format!("with no header, no column is named `{column}`"))),
            };
        };
        let matching: Vec<usize> = (0..header.len()).filter(|&at| header[at] == *column).collect();
        if let [only] = matching[..] { Ok(only) } else { Ok(table.select(&[column])?[0]) }
    };
    columns.iter().map(&mut position).collect()
}

/// A column's name, or else its number.
fn title(table: &Table, column: usize) -> String {
    let name = table.header().and_then(|names| names.get(column)).filter(|name| !name.is_empty());
    name.cloned().unwrap_or_else(|| (column + 1).to_string())
}

/// pandas and R write the numbers of the rows under no name.
fn is_index(table: &Table, column: usize) -> bool {
    let name = table.header().map(|names| names.get(column).map_or("", String::as_str));
    name.is_some_and(|name| ["", "unnamed: 0", "index", "id"].contains(&&*name.to_lowercase()))
}

fn values(table: &Table, columns: &[usize]) -> Result<Vec<f32>> {
    let mut values = Vec::new();
    let mut marks = DecimalMarks::default();
    let mut cursor = table.cursor();
    while let Some(row) = cursor.next()? {
        for &column in columns {
            values.push(value(table, row, column)?);
            marks.note(row.line, row.get(column));
        }
    }
    marks.check(table)?;
    Ok(values)
}

fn value(table: &Table, row: &Row, column: usize) -> Result<f32> {
    let field = row.get(column).trim();
    let number = parse_number(field).or_else(|| parse_number(&field.replace(MINUS_SIGN, "-")));
    let problem = match number.map(|number| number as f32) {
        Some(number) if number.is_finite() => return Ok(number),
        Some(_) => "which is too large for a 32-bit float",
        None => match &*field.to_lowercase() {
            "true" => return Ok(1.0),
            "false" => return Ok(0.0),
            "" | "?" | "na" | "n/a" | "#n/a" | "nan" | "null" => "a missing value; fill it in, or drop the row",
            _ => {
                "which is no number; if the column is no feature, give it as `label` or `name`, or list the `features`"
            }
        },
    };
    let shown = if field.is_empty() { "nothing".into() } else { excerpt(field) };
    Err(Error::syntax(
        table.path(),
        row.line,
        format!("the column `{}` holds {shown}, {problem}", title(table, column)),
    ))
}

/// What the numbers of a table show of their decimal mark, since `1,234` has two readings.
#[derive(Default)]
struct DecimalMarks {
    has_point: bool,
    /// The first number with a comma, and its line.
    comma: Option<(usize, String)>,
    /// Some comma stands where none that groups thousands could.
    has_decimal_comma: bool,
}

impl DecimalMarks {
    fn note(&mut self, line: usize, number: &str) {
        self.has_point |= number.contains('.');
        if let Some((whole, fraction)) = number.trim().trim_start_matches(['-', '+', MINUS_SIGN]).split_once(',') {
            self.comma.get_or_insert_with(|| (line, number.into()));
            self.has_decimal_comma |= fraction.len() != 3 || !(1..=3).contains(&whole.len()) || whole.starts_with('0');
        }
    }

    fn check(self, table: &Table) -> Result<()> {
        let Some((line, number)) = self.comma else { return Ok(()) };
        // Spreadsheets choose semicolons where the comma is the decimal mark.
        let is_decimal = self.has_decimal_comma || table.delimiter() == Delimiter::Semicolon;
        let problem = match (self.has_point, is_decimal) {
            (false, true) => return Ok(()),
            (true, _) => "has a comma, and other numbers have a point",
            (false, false) => "may have a decimal comma or a separator of thousands",
        };
        let message = format!("{} {problem}; write numbers with a decimal point alone", excerpt(&number));
        Err(Error::syntax(table.path(), line, message))
    }
}

/// A field that must not be empty.
fn filled<'a>(table: &Table, row: &'a Row, column: usize) -> Result<&'a str> {
    let empty =
        || Error::syntax(table.path(), row.line, format!("the column `{}` is empty here", title(table, column)));
    Some(row.get(column)).filter(|field| !field.is_empty()).ok_or_else(empty)
}

fn labels(table: &Table, column: usize) -> Result<Vec<String>> {
    table.rows().map(|row| Ok(filled(table, &row?, column)?.to_owned())).collect()
}

fn row_names(table: &Table, column: usize) -> Result<RowNames> {
    let mut names = RowNames::default();
    for row in table.rows() {
        let row = row?;
        let name = filled(table, &row, column)?;
        if !names.push(name) {
            return Err(Error::syntax(
                table.path(),
                row.line,
                format!("an earlier row is named {} too", excerpt(name)),
            ));
        }
    }
    Ok(names)
}
