//! The inputs of network calls, gathered so that a network runs once for all the calls that are alike.

use hashbrown::HashMap;
use numpy::{PyArray1, PyArrayMethods};
use prooflog_env::NetworkCall;
use prooflog_logic::{Term, Terms, View};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::error::{Error, Result};

/// For each input, the name of its source, and an array of rows, a list of keys, or a matrix of numbers.
pub type Inputs<'a, 'py> = Vec<(Option<&'a str>, Bound<'py, PyAny>)>;

/// Where an input comes from.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Source {
    /// `name(7)`: a row of the tensor of that name.
    Rows(String),
    /// `name(key)`: an entry of the mapping of that name. With no name, `key`: a whole tensor.
    Keys(Option<String>),
    /// This many numbers, written in the goal.
    Vector(usize),
}

/// One input of each call of a group. Its source says which list is in use.
#[derive(Default)]
struct Column {
    rows: Vec<i64>,
    keys: Vec<String>,
    numbers: Vec<f64>,
}

/// The calls of one network whose inputs have the same sources.
pub struct Group {
    pub network: usize,
    columns: Vec<(Source, Column)>,
    len: usize,
}

impl Group {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn inputs<'py>(&self, py: Python<'py>) -> PyResult<Inputs<'_, 'py>> {
        let mut inputs = Vec::new();
        for (source, Column { rows, keys, numbers }) in &self.columns {
            inputs.push(match source {
                Source::Rows(name) => (Some(&**name), PyArray1::from_slice(py, rows).into_any()),
                Source::Keys(name) => (name.as_deref(), keys.into_bound_py_any(py)?),
                Source::Vector(size) => {
                    (None, PyArray1::from_slice(py, numbers).reshape([self.len, *size])?.into_any())
                }
            });
        }
        Ok(inputs)
    }
}

/// An input as its source, and a column that holds it alone.
fn read(terms: &Terms, input: Term) -> Result<(Source, Column)> {
    let items = terms.items(input).unwrap_or_else(|| vec![input]);
    if let Some(numbers) = items.iter().map(|&item| terms.as_f64(item)).collect::<Option<Vec<_>>>() {
        return Ok((Source::Vector(numbers.len()), Column { numbers, ..Column::default() }));
    }
    let by_key = |name, key| (Source::Keys(name), Column { keys: vec![terms.spelling(key)], ..Column::default() });
    match terms.parts(input) {
        Some((_, [])) => Ok(by_key(None, input)),
        Some((functor, &[key])) if key.is_ground() => {
            let name = terms.text(functor.name()).to_owned();
            Ok(match terms.view(key) {
                View::Int(row) => (Source::Rows(name), Column { rows: vec![row], ..Column::default() }),
                _ => by_key(Some(name), key),
            })
        }
        _ => {
            let expected = "NAME(ROW), NAME(KEY), NAME, a number or a list of numbers";
            let found = terms.display(input).to_string();
            Err(Error::new("SolveError", format!("a network's input must be {expected}, and is `{found:.200}`")))
        }
    }
}

/// Groups being gathered.
#[derive(Default)]
pub struct CallGroups {
    groups: Vec<Group>,
    by_sources: HashMap<(usize, Vec<Source>), usize>,
    places: HashMap<NetworkCall, (usize, usize)>,
}

impl CallGroups {
    /// The group of a call and its place there. A call that comes again has the same.
    pub fn add(&mut self, terms: &Terms, call: &NetworkCall) -> Result<(usize, usize)> {
        if let Some(&place) = self.places.get(call) {
            return Ok(place);
        }
        let inputs = call.inputs.iter().map(|&input| read(terms, input)).collect::<Result<Vec<_>>>()?;
        let sources = || inputs.iter().map(|(source, _)| source.clone());
        let at = *self.by_sources.entry((call.network, sources().collect())).or_insert_with(|| {
            let columns = sources().map(|source| (source, Column::default())).collect();
            self.groups.push(Group { network: call.network, columns, len: 0 });
            self.groups.len() - 1
        });

        let group = &mut self.groups[at];
        for ((_, column), (_, own)) in group.columns.iter_mut().zip(inputs) {
            column.rows.extend(own.rows);
            column.keys.extend(own.keys);
            column.numbers.extend(own.numbers);
        }
        group.len += 1;
        Ok(*self.places.entry(call.clone()).or_insert((at, group.len - 1)))
    }

    pub fn into_groups(self) -> Vec<Group> {
        self.groups
    }
}
