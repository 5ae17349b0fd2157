//! What a term means to a network: a row of an array, a number, or a list of numbers.

mod image;
mod new_rows;
mod scaling;

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use prooflog_datasets::arrays::{Array, FeatureColumns, ImageShape};
use prooflog_datasets::{Reader, did_you_mean};
use prooflog_logic::{Term, Terms, View};

use prooflog_experiment::{Error, Picture, Result};
use serde::{Deserialize, Serialize};

pub use self::image::{Augment, Image};
pub use self::new_rows::RowForm;
pub use self::scaling::Scaling;

/// An array file, a table of features or a folder of images, relative to the data folder.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RowSettings {
    pub file: String,
    /// Which tensor of a safetensors file.
    pub tensor: Option<String>,
    /// A file with one whole number for each row.
    pub labels: Option<String>,
    pub labels_tensor: Option<String>,
    /// How to read images, if not as they are.
    pub images: Option<ImageShape>,
    /// How to read a table, if not by its header.
    pub columns: Option<FeatureColumns>,
}

/// What a row is known to be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    Number(i64),
    Name(Arc<str>),
}

impl Label {
    fn read(text: &str) -> Self {
        text.parse().map_or_else(|_| Label::Name(text.into()), Label::Number)
    }

    pub fn to_term(&self, terms: &Terms) -> Term {
        match self {
            Label::Number(number) => terms.int(*number),
            Label::Name(name) => terms.atom(name),
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Label::Number(number) => number.fmt(out),
            Label::Name(name) => name.fmt(out),
        }
    }
}

/// One named array.
#[derive(Debug)]
pub struct Source {
    pub array: Array,
    pub labels: Option<Vec<Label>>,
    /// If it is a table, the name of each feature.
    pub features: Vec<String>,
}

fn is_table(path: &Path) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    [".csv", ".tsv"].iter().any(|ending| name.trim_end_matches(".gz").ends_with(ending))
}

impl Source {
    fn read(reader: &mut Reader, path: &Path, settings: &RowSettings) -> Result<Self> {
        if settings.images.is_none() && (settings.columns.is_some() || is_table(path)) {
            let table = reader.features(path, &settings.columns.clone().unwrap_or_default())?;
            let labels = table.labels.map(|labels| labels.iter().map(|label| Label::read(label)).collect());
            return Ok(Source { array: table.array, labels, features: table.columns });
        }
        let array = match &settings.images {
            Some(shape) => reader.images(path, shape)?,
            None => reader.array(path, settings.tensor.as_deref())?,
        };
        // An image's label is the folder that it is in.
        let folder = |name: &str| Some(Label::read(name.rsplit('/').nth(1)?));
        let labels = array.row_names().and_then(|names| names.map(folder).collect());
        Ok(Source { array, labels, features: Vec::new() })
    }

    /// The argument by which a term refers to each row: its name if rows have names, and otherwise its position.
    pub fn keys(&self, terms: &Terms) -> Vec<Term> {
        match self.array.row_names() {
            Some(names) => names.map(|name| terms.atom(name)).collect(),
            None => (0..self.array.rows()).map(|row| terms.int(row as i64)).collect(),
        }
    }

    /// The row that one of [`Source::keys`] refers to, or why there is none.
    fn row(&self, terms: &Terms, key: Term) -> Result<usize, String> {
        let Some(names) = self.array.row_names() else {
            let rows = self.array.rows();
            let row = key.as_int().and_then(|row| usize::try_from(row).ok()).filter(|&row| row < rows);
            return row.ok_or_else(|| format!("rows run from 0 to {}", rows - 1));
        };
        let name = terms.spelling(key);
        self.array.row_named(&name).ok_or_else(|| format!("no row is named `{name}`{}", did_you_mean(&name, names)))
    }
}

/// The arrays that terms can refer to, by name.
#[derive(Clone, Debug, Default)]
pub struct Arrays(BTreeMap<String, Arc<Source>>);

/// The numbers behind a term.
pub enum Input<'a> {
    Row(&'a Source, usize),
    Numbers(Vec<f32>),
}

/// Published arrays are often kept unpacked, under the same name without `.gz`.
fn find(folder: &Path, file: &str) -> PathBuf {
    let unpacked = folder.join(file.strip_suffix(".gz").unwrap_or(file));
    if !folder.join(file).exists() && unpacked.is_file() { unpacked } else { folder.join(file) }
}

impl Arrays {
    /// The files that [`Arrays::read`] reads.
    pub fn files(folder: &Path, rows: &BTreeMap<String, RowSettings>) -> Vec<PathBuf> {
        let names = rows.values().flat_map(|array| [&array.file].into_iter().chain(&array.labels));
        names.map(|file| find(folder, file)).collect()
    }

    /// Reads the files, which are relative to `folder`.
    pub fn read(reader: &mut Reader, folder: &Path, rows: &BTreeMap<String, RowSettings>) -> Result<Self> {
        let find = |file: &str| find(folder, file);
        let mut arrays = Arrays::default();
        for (name, settings @ RowSettings { file, labels, labels_tensor, .. }) in rows {
            let mut source = Source::read(reader, &find(file), settings)?;
            if let Some(path) = labels.as_deref().map(find) {
                let rows = source.array.rows();
                let numbers = reader.array(&path, labels_tensor.as_deref())?.labels().filter(|all| all.len() == rows);
                source.labels = numbers.map(|numbers| numbers.into_iter().map(Label::Number).collect());
                if source.labels.is_none() {
                    let message = format!("labels must be one whole number for each of the {rows} rows of {file}");
                    return Err(prooflog_datasets::Error::invalid(path, message).into());
                }
            }
            arrays.0.insert(name.clone(), source.into());
        }
        Ok(arrays)
    }

    pub fn get(&self, name: &str) -> Option<&Source> {
        self.0.get(name).map(Arc::as_ref)
    }

    /// The shape of the rows, if there are arrays and all have the same.
    pub fn shared_shape(&self) -> Option<Vec<usize>> {
        let mut shapes = self.0.values().map(|source| Input::Row(source, 0).shape());
        shapes.next().filter(|first| shapes.all(|shape| shape == *first))
    }

    /// The array and the index, if `term` has the form of a row.
    pub fn row(&self, terms: &Terms, term: Term) -> Option<(&Source, Term)> {
        let View::Compound(name, &[index]) = terms.view(term) else { return None };
        Some((self.get(terms.text(name))?, index))
    }

    /// The numbers that `term` stands for, or an error that says why it stands for none.
    pub fn input(&self, terms: &Terms, term: Term) -> Result<Input<'_>> {
        let refuse = |why: String| Error::Invalid(format!("a network cannot read {}: {why}", terms.display(term)));
        if !term.is_ground() {
            return Err(refuse("its input must be bound before the neural predicate is called".into()));
        }
        if let Some((source, index)) = self.row(terms, term) {
            return source.row(terms, index).map(|row| Input::Row(source, row)).map_err(refuse);
        }
        let items = terms.items(term).filter(|items| !items.is_empty()).unwrap_or_else(|| vec![term]);
        let number = |item| terms.as_f64(item).map(|number| number as f32).filter(|number| number.is_finite());
        items.into_iter().map(number).collect::<Option<_>>().map(Input::Numbers).ok_or_else(|| {
            let rows: String = self.0.keys().map(|name| format!("{name}(Row), ")).collect();
            refuse(format!("expected {rows}a number or a list of numbers"))
        })
    }
}

impl Input<'_> {
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Input::Row(source, _) if source.array.row_shape().is_empty() => vec![1],
            Input::Row(source, _) => source.array.row_shape().to_vec(),
            Input::Numbers(numbers) => vec![numbers.len()],
        }
    }

    pub fn append_to(&self, out: &mut Vec<f32>) {
        match self {
            Input::Row(source, row) => source.array.append_row(*row, out),
            Input::Numbers(numbers) => out.extend_from_slice(numbers),
        }
    }

    pub fn label(&self) -> Option<&Label> {
        match self {
            Input::Row(source, row) => source.labels.as_ref().map(|labels| &labels[*row]),
            Input::Numbers(_) => None,
        }
    }

    /// The input in grey, if it has the shape of an image.
    pub fn picture(&self) -> Option<Picture> {
        let image = Image::of(&self.shape())?;
        let mut values = Vec::new();
        self.append_to(&mut values);
        Some(image.picture(&values))
    }
}
