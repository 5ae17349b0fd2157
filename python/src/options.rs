//! Keyword arguments, which arrive as a JSON object, as the crates' structs of settings.

use prooflog_datasets::did_you_mean;
use pyo3::exceptions::PyTypeError;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::error::{Error, Result};

/// The JSON pointer of each plain field. Those of a nested struct count as the outer one's.
fn fields(value: &Value, pointer: &str) -> Vec<(String, String)> {
    let of_member = |(name, member): (&String, &Value)| match format!("{pointer}/{name}") {
        pointer if member.is_object() => fields(member, &pointer),
        pointer => vec![(name.clone(), pointer)],
    };
    value.as_object().into_iter().flatten().flat_map(of_member).collect()
}

/// The defaults with these keywords applied. An error names the keyword at fault.
pub fn parse<T: Default + Serialize + DeserializeOwned>(keywords: &str) -> Result<T> {
    parse_over(T::default(), keywords)
}

/// As [`parse`], from other defaults.
pub fn parse_over<T: Serialize + DeserializeOwned>(defaults: T, keywords: &str) -> Result<T> {
    let keywords: Map<String, Value> = serde_json::from_str(keywords).map_err(Error::value)?;
    let mut merged = json!(defaults);
    let mut parsed = defaults;
    let fields = fields(&merged, "");
    for (keyword, value) in keywords {
        let pointer = fields.iter().find(|(name, _)| *name == keyword).map(|(_, pointer)| pointer);
        let Some(field) = pointer.and_then(|pointer| merged.pointer_mut(pointer)) else {
            let hint = did_you_mean(&keyword, fields.iter().map(|(name, _)| name.as_str()));
            return Err(PyTypeError::new_err(format!("there is no option `{keyword}`{hint}")).into());
        };
        *field = value;
        parsed = T::deserialize(&merged).map_err(|error| Error::value(format!("{keyword}: {error}")))?;
    }
    Ok(parsed)
}
