//! Rows that a run was not trained on, read in the form of those that it was.

use std::collections::BTreeMap;
use std::path::Path;

use prooflog_datasets::arrays::{FeatureColumns, ImageShape};
use prooflog_datasets::{Reader, did_you_mean};
use prooflog_experiment::{Error, Result};
use serde::{Deserialize, Serialize};

use super::{Arrays, Input, RowSettings, Source, is_table};

/// What the rows of an array were like in training.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RowForm {
    shape: Vec<usize>,
    /// If it was a table, the name of each feature.
    features: Vec<String>,
}

fn are_images(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    path.is_dir() || ["png", "jpg", "jpeg"].contains(&&*extension)
}

impl RowForm {
    /// How to read `path` into this form. `trained` is how the array of training was read.
    fn settings(&self, path: &Path, trained: &RowSettings) -> RowSettings {
        let mut settings = RowSettings::default();
        if are_images(path) {
            settings.images = Some(ImageShape::of_row(&self.shape).unwrap_or_default());
        } else if is_table(path) || !self.features.is_empty() {
            let mut columns = FeatureColumns::default();
            columns.features.clone_from(&self.features);
            columns.name = trained.columns.as_ref().and_then(|columns| columns.name.clone());
            settings.columns = Some(columns);
        } else {
            settings.tensor.clone_from(&trained.tensor);
        }
        settings
    }
}

impl Arrays {
    /// The form of each array.
    pub fn forms(&self) -> BTreeMap<String, RowForm> {
        let form =
            |source: &Source| RowForm { shape: Input::Row(source, 0).shape(), features: source.features.clone() };
        self.0.iter().map(|(name, source)| (name.clone(), form(source))).collect()
    }

    /// Puts the rows at `path` in the place of the array `name` of training. Images are brought to its size and colours,
    /// and a table's features are found by their names.
    pub fn replace(
        &mut self,
        reader: &mut Reader,
        name: &str,
        path: &Path,
        trained: &BTreeMap<String, RowSettings>,
        forms: &BTreeMap<String, RowForm>,
    ) -> Result<()> {
        let Some((settings, form)) = trained.get(name).zip(forms.get(name)) else {
            let names = || trained.keys().map(String::as_str);
            let known = if trained.is_empty() { "none".into() } else { names().collect::<Vec<_>>().join(", ") };
            let hint = did_you_mean(name, names());
            return Err(Error::Invalid(format!("the run has no rows named `{name}`{hint}; it has {known}")));
        };
        let source = Source::read(reader, path, &form.settings(path, settings))?;
        let shape = Input::Row(&source, 0).shape();
        if shape != form.shape {
            let message =
                format!("its rows have shape {shape:?}, and those of `{name}` had {:?} in training", form.shape);
            return Err(prooflog_datasets::Error::invalid(path, message).into());
        }
        self.0.insert(name.into(), source.into());
        Ok(())
    }
}
