//! Triples from the fields of JSON records.

use std::path::Path;

use serde_json::Value;

use crate::error::counted;
use crate::reader::file_names;
use crate::triples::drop_duplicates;
use crate::{Error, Location, Reader, Result, Triple, Vocabulary, WarningKind};

/// The name at a dotted path such as `name.common` or `capital.0`, if there is one.
fn field(record: &Value, path: &str) -> Option<String> {
    match record.pointer(&format!("/{}", path.replace('/', "~1").replace('.', "/")))? {
        Value::String(text) => Some(text.clone()).filter(|text| !text.is_empty()),
        value @ (Value::Number(_) | Value::Bool(_)) => Some(value.to_string()),
        Value::Null | Value::Array(_) | Value::Object(_) => None,
    }
}

impl Reader {
    /// The facts that the `records` option asks for, from a JSON array of records or a folder with one such file.
    /// A record that lacks any of the fields gives none.
    pub(crate) fn record_facts(&mut self, path: &Path, vocabulary: &mut Vocabulary) -> Result<Vec<Triple>> {
        let mut path = path.to_owned();
        if path.is_dir() {
            let mut names = file_names(&path)?;
            names.retain(|name| name.to_lowercase().trim_end_matches(".gz").ends_with(".json"));
            let [name] = &names[..] else {
                let found = counted(names.len(), "JSON file");
                return Err(Error::invalid(
                    &path,
                    format!("`records` needs one JSON file, and the folder has {found}"),
                ));
            };
            path.push(name);
        }
        let records: Vec<Value> = serde_json::from_str(self.text(&path)?.as_str()).map_err(|error| Error::Syntax {
            at: Location::column(&path, error.line(), error.column()),
            message: format!("expected a JSON array of records: {error}"),
        })?;
        let wanted = self.options.records.clone();
        let mut paths = wanted.iter().flat_map(|[head, _, tail]| [head, tail]);
        if let Some(missing) = paths.find(|path| records.iter().all(|record| field(record, path).is_none())) {
            return Err(Error::invalid(&path, format!("no record has a text or a number at `{missing}`")));
        }
        let (mut triples, mut incomplete) = (Vec::new(), 0);
        for record in &records {
            let ends = wanted.iter().map(|[head, _, tail]| field(record, head).zip(field(record, tail)));
            let Some(ends) = ends.collect::<Option<Vec<_>>>() else {
                incomplete += 1;
                continue;
            };
            for ((head, tail), [_, relation, _]) in ends.iter().zip(&wanted) {
                triples.push(vocabulary.triple(head, relation, tail));
            }
        }
        if incomplete > 0 {
            let message = format!("left out {} with a field missing", counted(incomplete, "record"));
            self.warn(WarningKind::Skipped, Location::file(&path), message);
        }
        drop_duplicates(&mut triples);
        Ok(triples)
    }
}
