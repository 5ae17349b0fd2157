//! OpenKE's folders, in which triples are numbers and two other files give the names.
//!
//! Each file starts with its number of rows. A row of `train2id.txt` is head, tail and relation, in that order, and a
//! row of `entity2id.txt` or `relation2id.txt` is a name and its id.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use crate::error::{counted, excerpt};
use crate::folder::Folder;
use crate::format::stem_and_extension;
use crate::triples::Collector;
use crate::{Error, Format, Location, Reader, Result, Split, Text, WarningKind};

/// What follows a split's name in the name of its file.
pub(crate) const SUFFIX: &str = "2id";
const SEPARATORS: [char; 4] = ['\t', ' ', ',', ';'];

/// The names of the entities or of the relations.
enum Ids {
    Named {
        file: PathBuf,
        names: HashMap<u64, String>,
    },
    /// No file gives names, so each id is its own.
    Bare,
}

impl Ids {
    fn name(&self, id: u64) -> std::result::Result<Cow<'_, str>, String> {
        match self {
            Self::Bare => Ok(id.to_string().into()),
            Self::Named { file, names } => names.get(&id).map(Cow::from).ok_or_else(|| {
                let file = file.file_name().unwrap_or_default().display();
                format!("{file} has no id {id}; a row here is the ids of head, tail and relation, in that order")
            }),
        }
    }
}

fn unquoted(field: &str) -> &str {
    field.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(field)
}

fn number(field: &str) -> Option<u64> {
    unquoted(field).parse().ok()
}

/// The lines that have content, without the empty cells that a spreadsheet adds.
fn lines(text: &Text) -> impl Iterator<Item = (usize, &str)> + Clone {
    let trimmed = text.lines().map(|(number, line)| (number, line.trim_end_matches(SEPARATORS)));
    trimmed.filter(|(_, line)| !line.is_empty() && !line.starts_with("# ") && !line.starts_with("% "))
}

/// The number of rows that a file says it has.
fn stated_count(text: &Text) -> Option<u64> {
    number(lines(text).next()?.1)
}

/// The file with this stem in the folder of `path`.
fn beside(path: &Path, stem: &str) -> Result<Option<PathBuf>> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if folder.is_dir() { Folder::open(folder)?.find(&[stem]) } else { Ok(None) }
}

impl Reader {
    /// Whether a text is a split of an OpenKE folder. With its columns stated, it is a table like any other.
    pub(crate) fn is_openke(&self, text: &Text) -> Result<bool> {
        let stem = stem_and_extension(text.path()).0;
        let is_named_so = stem.strip_suffix(SUFFIX).is_some_and(|split| split.parse::<Split>().is_ok());
        let is_open = self.options.columns.is_none()
            && !matches!(self.options.format, Some(Format::Prolog | Format::Facts | Format::NTriples));
        Ok(is_named_so && is_open && (stated_count(text).is_some() || beside(text.path(), "entity2id")?.is_some()))
    }

    pub(crate) fn read_openke(&mut self, text: Text, found: &mut Collector) -> Result<()> {
        let entities = self.ids(text.path(), "entity2id")?;
        let relations = self.ids(text.path(), "relation2id")?;
        for (line, row) in self.counted_rows(&text) {
            let refuse = |message: String| Error::syntax(text.path(), line, message);
            let ids: Option<Vec<u64>> = row.split(SEPARATORS).filter(|field| !field.is_empty()).map(number).collect();
            let Some(&[head, tail, relation]) = ids.as_deref() else {
                return Err(refuse(format!("expected the ids of head, tail and relation, found {}", excerpt(row))));
            };
            let head = entities.name(head).map_err(refuse)?;
            let tail = entities.name(tail).map_err(refuse)?;
            let relation = relations.name(relation).map_err(refuse)?;
            found.push(line, [&head, &relation, &tail]);
        }
        Ok(())
    }

    fn ids(&mut self, split: &Path, stem: &str) -> Result<Ids> {
        let Some(file) = beside(split, stem)? else {
            let message = format!("there is no {stem}.txt beside it, so those ids serve as names");
            self.warn(WarningKind::Layout, Location::file(split), message);
            return Ok(Ids::Bare);
        };
        let text = self.text(&file)?;
        let mut names = HashMap::new();
        let mut seen = HashSet::new();
        for (line, row) in self.counted_rows(&text) {
            let refuse = |message: String| Err(Error::syntax(&file, line, message));
            let Some((name, Some(id))) = row.rsplit_once(SEPARATORS).map(|(name, id)| (name, number(id))) else {
                return refuse(format!("expected a name and then its id, found {}", excerpt(row)));
            };
            // A comma may end a name, as well as part it from its id with a space.
            let name = if row.contains('\t') { name.trim_end() } else { name.trim_end_matches(SEPARATORS) };
            let name = unquoted(name);
            if name.is_empty() {
                return refuse(format!("the id {id} has no name"));
            }
            match names.insert(id, name.to_owned()) {
                Some(other) if other != name => {
                    return refuse(format!("both {} and {} have the id {id}", excerpt(&other), excerpt(name)));
                }
                None if !seen.insert(name) => return refuse(format!("{} has two ids", excerpt(name))),
                _ => {}
            }
        }
        Ok(Ids::Named { file, names })
    }

    /// The rows below the count, with a warning if there are more or fewer than it says.
    fn counted_rows<'a>(&mut self, text: &'a Text) -> impl Iterator<Item = (usize, &'a str)> + use<'a> {
        let stated = stated_count(text);
        let rows = lines(text).skip(usize::from(stated.is_some()));
        let count = rows.clone().count();
        if let Some(stated) = stated.filter(|&stated| stated != count as u64) {
            let message = format!("read {}, though the first line says that there are {stated}", counted(count, "row"));
            self.warn(WarningKind::Layout, Location::file(text.path()), message);
        }
        rows
    }
}
