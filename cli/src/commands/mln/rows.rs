//! Rows as CSV: a column for each atom, under its name.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use prooflog_datasets::{did_you_mean, parse_number};
use prooflog_tensor::mln::{Formula, KnowledgeBase, Rows};

use crate::exit::note;
use crate::input::ReadArgs;

/// The heading of the column that says how many times a row occurs.
const COUNT: &str = "#count";

#[derive(clap::Args)]
pub struct RowsArgs {
    /// The rows: a table with a column for each atom, holding 0 and 1, true and false, or yes and no
    #[arg(long, value_name = "CSV")]
    data: PathBuf,
    /// A column to leave out; may be repeated
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
}

/// What becomes of a column that is no atom of the model.
#[derive(Clone, Copy, PartialEq)]
pub enum Extra {
    Skip,
    Add,
}

fn truth(cell: &str) -> Option<bool> {
    let among = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    let is = |number, words| among(words) || parse_number(cell) == Some(number);
    [(true, 1.0, ["1", "true", "t", "yes", "y"]), (false, 0.0, ["0", "false", "f", "no", "n"])]
        .into_iter()
        .find_map(|(value, number, words)| is(number, words).then_some(value))
}

impl RowsArgs {
    pub fn load(&self, base: &mut KnowledgeBase, extra: Extra, read: &ReadArgs) -> Result<Rows> {
        let (table, file) = (read.with(|reader| reader.table(&self.data))?.with_header(), self.data.display());
        let headings = table.header().unwrap_or_default();
        ensure!(
            !headings.iter().all(|heading| parse_number(heading).is_some()),
            "{file}: the first row must name the atoms"
        );
        let hint = |name: &str| did_you_mean(name, headings.iter().map(String::as_str));
        if let Some(name) = self.ignore.iter().find(|name| !headings.contains(name)) {
            bail!("{file}: there is no column `{name}` to ignore{}", hint(name));
        }

        let (mut columns, mut skipped) = (std::collections::HashMap::new(), Vec::new());
        // A data frame writes its index under an empty heading.
        let is_atom = |heading: &String| !self.ignore.contains(heading) && heading != COUNT && !heading.is_empty();
        for (column, heading) in headings.iter().enumerate().filter(|(_, heading)| is_atom(heading)) {
            let atom = match base.find_atom(heading).or_else(|| base.find_atom(&heading.to_lowercase())) {
                Some(atom) => atom,
                None if extra == Extra::Add => base.add_atom(heading).with_context(|| file.to_string())?,
                None => {
                    skipped.push(&**heading);
                    continue;
                }
            };
            ensure!(columns.insert(atom, column).is_none(), "{file}: two columns are the atom {}", base.text(atom));
        }
        let column = |atom: &Formula| {
            let name = base.text(*atom);
            columns.get(atom).copied().with_context(|| format!("{file}: no column is the atom {name}{}", hint(&name)))
        };
        let columns = base.atoms().iter().map(column).collect::<Result<Vec<usize>>>()?;
        if !skipped.is_empty() {
            note(format_args!(
                "warning: {file}: left out the columns that are no atoms of the model: {}",
                skipped.join(", ")
            ));
        }

        let (counts, mut rows) = (headings.iter().position(|heading| heading == COUNT), Rows::new(base));
        for row in table.rows() {
            let row = row?;
            let wrong = |column: usize, wanted: &str| {
                let (heading, cell) = (&headings[column], row.get(column));
                let found = if cell.is_empty() { "is empty".into() } else { format!("holds `{cell}`") };
                format!("{file}:{}: the column `{heading}` {found}; it takes {wanted}", row.line)
            };
            let value = |&column: &usize| {
                truth(row.get(column))
                    .with_context(|| wrong(column, "0 or 1, true or false, yes or no (--ignore leaves a column out)"))
            };
            let count =
                counts.map(|column| row.get(column).parse().ok().with_context(|| wrong(column, "a whole number")));
            rows.push(&columns.iter().map(value).collect::<Result<Vec<_>>>()?, count.transpose()?.unwrap_or(1))?;
        }
        ensure!(rows.total() > 0, "{file}: there are no rows");
        Ok(rows)
    }
}

pub fn header(base: &KnowledgeBase) -> String {
    let field =
        |name: String| if name.contains([',', '"']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name };
    base.atoms().iter().map(|&atom| field(base.text(atom))).collect::<Vec<_>>().join(",")
}

pub fn line(world: &[bool]) -> String {
    world.iter().map(|&value| if value { "1" } else { "0" }).collect::<Vec<_>>().join(",")
}

/// Each distinct row once, with its count.
pub fn counted(base: &KnowledgeBase, rows: &Rows) -> String {
    let lines = rows.distinct().map(|(world, count)| format!("{},{count}\n", line(&world)));
    format!("{},{COUNT}\n{}", header(base), lines.collect::<String>())
}
