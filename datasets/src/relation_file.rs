//! One relation of any arity from the columns of a table or an edge list.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use hashbrown::HashSet;
use prooflog_logic::{Functor, ProgramBuilder, Term};

use crate::columns::role;
use crate::error::{counted, excerpt, show};
use crate::{Error, Location, Reader, Result, Row, Table, WarningKind, parse_number};

/// A table whose rows are the facts of one predicate. It parses from `NAME=FILE` or `NAME=FILE:COLUMN,COLUMN`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RelationFile {
    /// The predicate's name.
    pub name: String,
    /// The table.
    pub path: PathBuf,
    /// The column of each argument, by name or by number from 1. None means every column.
    pub columns: Vec<String>,
}

impl FromStr for RelationFile {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let usage = || Error::Setting("expected NAME=FILE or NAME=FILE:COLUMN,COLUMN, as in edge=graph.txt:1,2".into());
        let (name, source) = text.split_once('=').ok_or_else(usage)?;
        let (path, columns): (_, Vec<String>) = match source.rsplit_once(':') {
            Some((path, columns)) if !Path::new(source).exists() => {
                (path, columns.split(',').map(Into::into).collect())
            }
            _ => (source, Vec::new()),
        };
        if name.is_empty() || path.is_empty() || columns.iter().any(String::is_empty) {
            return Err(usage());
        }
        Ok(RelationFile { name: name.into(), path: path.into(), columns })
    }
}

impl Reader {
    /// Adds the distinct rows of a table as facts. A row with an empty field in a chosen column is left out.
    ///
    /// Call it before [`Reader::load`], so that programs find the table's names.
    pub fn load_relation(&mut self, file: &RelationFile, builder: &mut ProgramBuilder) -> Result<()> {
        let text = self.text(&file.path)?;
        let names: Vec<_> = file.columns.iter().filter(|column| column.trim().parse::<usize>().is_err()).collect();
        let is_header = |row: &Row| {
            let has = |name: &&String| row.fields.iter().any(|field| field.eq_ignore_ascii_case(name.trim()));
            !names.is_empty() && names.iter().all(has)
        };
        let mut table = self.parse_table_with(text, is_header)?;
        if table.width() == 0 {
            return Err(Error::invalid(&file.path, "the table has no rows"));
        }
        let columns =
            if file.columns.is_empty() { (0..table.width()).collect() } else { table.select(&file.columns)? };
        if table.header().is_none() && self.options.header.is_none() && may_have_header(&table, &columns) {
            let first = table.first_row();
            let message = format!("{} may be a header or a fact", excerpt(&first.fields.join(", ")));
            return Err(Error::ambiguous(
                Location::line(&file.path, first.line),
                message,
                "the option `header` yes or the option `header` no",
            ));
        }

        let functor = Functor::new(builder.terms().data_symbol(&file.name), columns.len());
        let (mut args, mut incomplete, mut cursor) = (Vec::<Term>::new(), Vec::new(), table.cursor());
        while let Some(row) = cursor.next()? {
            match columns.iter().any(|&column| row.get(column).is_empty()) {
                true => incomplete.push(row.line),
                false => args.extend(columns.iter().map(|&column| builder.terms().name(row.get(column)))),
            }
        }
        let mut seen = HashSet::with_capacity(args.len() / columns.len());
        let mut repeated = None;
        builder.declare(functor);
        for fact in args.chunks(columns.len()) {
            if seen.insert(fact) {
                builder.add_fact(functor, fact);
            } else {
                repeated = repeated.or(Some(fact));
            }
        }
        // Rows that differ only in a column that is left out are no fault of the file.
        if let Some(fact) = repeated.filter(|_| columns.len() >= table.width()) {
            let example = show(builder.terms(), builder.terms().compound(functor.name(), fact));
            self.warn_of_duplicates(Location::file(&file.path), args.len() / columns.len() - seen.len(), &example);
        }
        if let Some(&line) = incomplete.first() {
            let message = format!("left out {} with an empty field, this one first", counted(incomplete.len(), "row"));
            self.warn(WarningKind::Skipped, Location::line(&file.path, line), message);
        }
        Ok(())
    }
}

/// Whether the first row has the words that headers use, or a word above a column of numbers.
fn may_have_header(table: &Table, columns: &[usize]) -> bool {
    let first = table.first_row();
    let below: Vec<_> = table.rows().skip(1).take(200).map_while(Result::ok).collect();
    let is_number = |row: &Row, column| parse_number(row.get(column)).is_some();
    let tops_numbers = |column| !is_number(&first, column) && below.iter().all(|row| is_number(row, column));
    let is_role = |column| first.get(column).len() > 1 && role(first.get(column)).is_some();
    (!below.is_empty() && (0..table.width()).any(tops_numbers)) || columns.iter().all(|&column| is_role(column))
}
