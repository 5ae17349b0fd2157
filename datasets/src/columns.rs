//! Finds head, relation and tail among the columns of a table.

use crate::error::{counted, excerpt};
use crate::{Error, Location, Reader, Result, Row, Table, Text, WarningKind};

/// What headers call the head, the relation and the tail, in lower case and without punctuation.
const ROLES: [&[&str]; 3] = [
    &["head", "subject", "source", "from", "src", "subj", "start", "entity1", "node1", "e1", "h", "s"],
    &["relation", "predicate", "relationship", "property", "rel", "pred", "edge", "type", "label", "r", "p"],
    &["tail", "object", "target", "to", "dst", "obj", "end", "destination", "entity2", "node2", "e2", "t", "o"],
];
/// Endings that do not change a role, as in `head_entity` or `Source ID`.
const SUFFIXES: [&str; 7] = ["", "id", "name", "entity", "node", "type", "label"];

/// The role that a header names, and its rank: `relation` says more than `label` does.
pub(crate) fn role(name: &str) -> Option<(usize, usize)> {
    let name: String = name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    let names = |word: &&str| {
        name.strip_prefix(word).is_some_and(|rest| rest.is_empty() || (word.len() > 2 && SUFFIXES.contains(&rest)))
    };
    (0..3).find_map(|role| Some((role, ROLES[role].iter().position(names)?)))
}

/// The columns of a header of Neo4j: `_start`, `_type` and `_end` in an export, or `:START_ID(Person)`, `:TYPE` and
/// `:END_ID` in a file for its importer. The other columns are properties, which may have any name.
fn neo4j_columns(row: &Row) -> Option<[usize; 3]> {
    let column = |exported: &str, imported: &str| {
        row.fields.iter().position(|name| {
            let kind = name.split('(').next().and_then(|name| name.rsplit_once(':')).map(|(_, kind)| kind);
            name.eq_ignore_ascii_case(exported) || kind.is_some_and(|kind| kind.eq_ignore_ascii_case(imported))
        })
    };
    Some([column("_start", "start_id")?, column("_type", "type")?, column("_end", "end_id")?])
}

/// Whether a table may have rows for nodes, in which start, type and end are empty.
pub(crate) fn is_neo4j_export(table: &Table) -> bool {
    neo4j_columns(&table.first_row()).is_some()
}

/// The columns of the three roles, if the row names each, and one column best.
fn named_columns(row: &Row) -> Option<[usize; 3]> {
    let column = |wanted: usize| {
        let ranked = row.fields.iter().enumerate().filter_map(|(column, name)| {
            role(name).filter(|&(role, _)| role == wanted).map(|(_, rank)| (rank, column))
        });
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_unstable();
        ranked.first().filter(|best| ranked.get(1).is_none_or(|next| next.0 > best.0)).map(|best| best.1)
    };
    neo4j_columns(row).or_else(|| Some([column(0)?, column(1)?, column(2)?]))
}

/// Whether the first row's field comes again in its column, as data does and a header does not.
fn recurs(table: &Table, column: usize) -> bool {
    let first = table.first_row();
    let rows = table.rows().take(1000).map_while(Result::ok);
    rows.into_iter().any(|row| row.get(column) == first.get(column) && row.fields != first.fields)
}

impl Reader {
    /// A table of triples with its header taken off, and the columns of head, relation and tail.
    pub(crate) fn triple_table(&mut self, text: Text) -> Result<(Table, [usize; 3])> {
        let header = self.options.header;
        // Single letters are too likely as names to mark the rows above them as a title.
        let is_header = |row: &Row| {
            let spelled_out = |columns: [usize; 3]| columns.iter().all(|&column| row.get(column).len() > 1);
            header != Some(false) && named_columns(row).is_some_and(spelled_out)
        };
        let mut table = self.parse_table_with(text, is_header)?;
        let first = table.first_row();
        let at = Location::line(table.path(), first.line);
        let shown = excerpt(&first.fields.join(", "));
        let named = named_columns(&first).filter(|_| header != Some(false));
        let has_roles = named.is_some();
        let named = named.filter(|columns| header.is_some() || is_header(&first) || !recurs(&table, columns[1]));
        let roles: Vec<_> = first.fields.iter().filter(|name| name.len() > 2).filter_map(|name| role(name)).collect();
        let may_be_header = roles.len() >= 2 || roles.iter().any(|&(role, rank)| role == 1 && rank <= 2);
        let unnamed_index = first.get(0).is_empty();
        if table.width() == 0 {
            return Ok((table, [0, 1, 2]));
        }
        if named.is_some() {
            table.take_header();
        }
        let columns = match (self.options.columns.clone(), named) {
            (Some(chosen), _) => {
                let positions = table.select(&chosen.split(',').collect::<Vec<_>>())?;
                let distinct =
                    |[head, relation, tail]: &[usize; 3]| head != relation && relation != tail && head != tail;
                <[usize; 3]>::try_from(positions).ok().filter(distinct).ok_or_else(|| {
                    let wanted = "three different columns, those of head, relation and tail";
                    Error::Setting(format!("the option `columns` {chosen}: give {wanted}"))
                })?
            }
            (None, Some(columns)) => {
                let names = table.header().unwrap_or_default().iter().enumerate();
                let others: Vec<_> =
                    names.filter(|(at, _)| !columns.contains(at)).map(|(_, name)| excerpt(name)).collect();
                if !others.is_empty() {
                    let message = format!("left out {}: {}", counted(others.len(), "column"), others.join(", "));
                    self.warn(WarningKind::Skipped, at.clone(), message);
                }
                columns
            }
            (None, None) => unnamed_columns(&table, &at, &shown)?,
        };
        let doubtful = (may_be_header || unnamed_index || has_roles) && table.header().is_none() && header.is_none();
        if doubtful && !recurs(&table, columns[1]) {
            return Err(Error::ambiguous(
                at,
                format!("{shown} may be a header or a triple"),
                "the option `header` yes or the option `header` no",
            ));
        }
        if doubtful {
            let message = format!(
                "took {shown} as a triple, since its relation comes again; the option `header` yes makes it a header"
            );
            self.warn(WarningKind::Layout, at, message);
        }
        Ok((table, columns))
    }
}

fn unnamed_columns(table: &Table, at: &Location, shown: &str) -> Result<[usize; 3]> {
    let width = table.width();
    if width < 3 {
        let message = format!(
            "expected head, relation and tail, found {}: {shown} (the option `delimiter` chooses the delimiter, \
             the option `format` the format; the option `relation` edge=FILE reads an edge list)",
            counted(width, "field")
        );
        return Err(Error::Syntax { at: at.clone(), message });
    }
    if width == 3 {
        return Ok([0, 1, 2]);
    }
    let mut rows = table.rows().skip(1).take(20).map_while(Result::ok);
    let indexed = width == 4 && rows.all(|row| row.get(0).bytes().all(|byte| byte.is_ascii_digit()));
    let (guess, example) = if indexed { (" (the first may be an index)", "2,3,4") } else { ("", "1,2,3") };
    let message = format!("{shown} has {width} columns{guess}, and no header says which are head, relation and tail");
    Err(Error::ambiguous(at.clone(), message, format!("the option `columns`, such as the option `columns` {example}")))
}
