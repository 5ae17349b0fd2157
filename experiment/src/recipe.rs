//! Recipes: the settings of a training run, from a built-in name or a TOML file, with overrides.

use std::path::{Path, PathBuf};

use prooflog_logic::nearest;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use toml::{Table, Value};

use crate::built_in::{GRAPH_RECIPES, POLICY_RECIPES};
use crate::{Error, Result};

/// Settings not yet checked against a trainer. [`Recipe::settings`] does that.
#[derive(Clone, Debug)]
pub struct Recipe {
    name: String,
    /// The file, unless the recipe is built in.
    path: Option<PathBuf>,
    trainer: String,
    dataset: Option<String>,
    table: Table,
    overrides: Vec<(String, String)>,
}

/// What a recipe's `dataset` key says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DefaultData<'a> {
    /// `fetch:NAME`: a benchmark in the user's cache.
    Fetch(&'a str),
    /// `generate:NAME`: a generated dataset.
    Generate(&'a str),
    /// A path from the recipe's folder.
    Path(PathBuf),
}

fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, known).map_or(String::new(), |near| format!("; did you mean `{near}`?"))
}

/// The dotted path of every key of `value` that is no table.
fn keys(value: &Json, prefix: &str, found: &mut Vec<String>) {
    for (key, inner) in value.as_object().into_iter().flatten() {
        match inner {
            Json::Object(_) => keys(inner, &format!("{prefix}{key}."), found),
            _ => found.push(format!("{prefix}{key}")),
        }
    }
}

impl Recipe {
    /// The name and text of every built-in recipe.
    pub fn built_in() -> impl Iterator<Item = (&'static str, &'static str)> {
        POLICY_RECIPES.iter().chain(GRAPH_RECIPES).copied()
    }

    /// The built-in recipe of this name, or else the file at this path.
    pub fn load(name: &str) -> Result<Self> {
        if let Some((_, text)) = Self::built_in().find(|&(known, _)| known == name) {
            return Self::parse(name, None, text);
        }
        if Path::new(name).is_file() {
            return Self::read(Path::new(name));
        }
        let names: Vec<_> = Self::built_in().map(|(name, _)| name).collect();
        let hint = suggestion(name, names.iter().copied());
        Err(Error::Invalid(format!("no recipe or file is named `{name}`{hint}\nBuilt in: {}", names.join(", "))))
    }

    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text = prooflog_datasets::Reader::default().text(path)?;
        Self::parse(&path.file_stem().unwrap_or_default().to_string_lossy(), Some(path.into()), text.as_str())
    }

    fn parse(name: &str, path: Option<PathBuf>, text: &str) -> Result<Self> {
        let mut recipe = Recipe {
            name: name.into(),
            path,
            trainer: String::new(),
            dataset: None,
            table: Table::new(),
            overrides: vec![],
        };
        recipe.table = text.parse().map_err(|error: toml::de::Error| recipe.error(error.to_string().trim_end()))?;
        recipe.dataset = match recipe.table.remove("dataset") {
            Some(Value::String(dataset)) => Some(dataset),
            Some(_) => return Err(recipe.error("`dataset` must be text, such as \"fetch:family\" or a path")),
            None => None,
        };
        match recipe.table.remove("trainer") {
            Some(Value::String(trainer)) => Ok(Recipe { trainer, ..recipe }),
            _ => Err(recipe.error("it must name its trainer before any table, as in `trainer = \"ppo\"`")),
        }
    }

    fn error(&self, message: &str) -> Error {
        let source = self.path.as_ref().map_or(format!("recipe {}", self.name), |path| path.display().to_string());
        Error::Invalid(format!("{source}: {message}"))
    }

    /// The built-in name, or the file's stem.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The folder that paths in the recipe are relative to; none for a built-in recipe.
    pub fn folder(&self) -> Option<&Path> {
        self.path.as_ref()?.parent()
    }

    /// Which trainer the settings are for.
    pub fn trainer(&self) -> &str {
        &self.trainer
    }

    /// The data to train on if the user names none.
    pub fn dataset(&self) -> Option<DefaultData<'_>> {
        self.dataset.as_deref().map(|dataset| match dataset.split_once(':') {
            Some(("fetch", name)) => DefaultData::Fetch(name),
            Some(("generate", name)) => DefaultData::Generate(name),
            _ => DefaultData::Path(self.folder().unwrap_or(Path::new("")).join(dataset)),
        })
    }

    /// Whether its text has this key or table, overrides aside.
    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// The decision process of its `[env]` table, overrides aside.
    pub fn env(&self) -> Result<prooflog_env::Settings> {
        Self::convert(self.table.get("env").and_then(Value::as_table).unwrap_or(&Table::new()))
            .map_err(|why| self.error(&why))
    }

    /// Overrides a setting by `KEY=VALUE`. A key may leave out its table if no other table has it. The
    /// value is TOML, or else plain text; `none` returns an optional setting to being unset.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let (key, value) = assignment
            .split_once('=')
            .ok_or_else(|| Error::Invalid(format!("the option `set` {assignment}: expected KEY=VALUE")))?;
        self.overrides.push((key.trim().into(), value.trim().into()));
        Ok(())
    }

    /// Whether [`Recipe::set`] was given this dotted key, with or without its table.
    pub fn overrides(&self, key: &str) -> bool {
        self.overrides.iter().any(|(given, _)| key == given || key.ends_with(&format!(".{given}")))
    }

    /// The settings as a trainer's type, which must deny unknown fields.
    pub fn settings<T: Serialize + DeserializeOwned>(&self) -> Result<T> {
        let mut table = self.table.clone();
        let mut settings = Self::convert::<T>(&table).map_err(|why| self.error(&why))?;
        for (key, text) in &self.overrides {
            let refuse = |why: String| Error::Invalid(format!("the option `set` {key}={text}: {why}"));
            let schema = serde_json::to_value(&settings).map_err(|error| refuse(error.to_string()))?;
            let mut known = Vec::new();
            keys(&schema, "", &mut known);
            let matching: Vec<_> = known.iter().filter(|path| path.ends_with(&format!(".{key}"))).cloned().collect();
            let path = match &matching[..] {
                _ if known.contains(key) => key,
                [only] => only,
                [] if key.contains('.') || schema.get(key).is_some() => key,
                [] => {
                    let last_parts = known.iter().filter_map(|path| path.rsplit('.').next());
                    return Err(refuse(format!("unknown key `{key}`{}", suggestion(key, last_parts))));
                }
                several => return Err(refuse(format!("say which: {}", several.join(" or ")))),
            };
            let current = schema.pointer(&format!("/{}", path.replace('.', "/")));
            let parsed =
                text.parse::<Value>().ok().filter(|value| value.is_str() || !current.is_some_and(Json::is_string));
            let unset = text == "none" && !current.is_some_and(Json::is_string);
            let mut inner = &mut table;
            let mut parts = path.split('.');
            let last = parts.next_back().unwrap_or_default();
            for part in parts {
                let entry = inner.entry(part).or_insert_with(|| Table::new().into());
                inner = entry.as_table_mut().ok_or_else(|| refuse(format!("`{part}` is not a table")))?;
            }
            match unset {
                true => inner.remove(last),
                false => inner.insert(last.into(), parsed.unwrap_or_else(|| text.as_str().into())),
            };
            settings = Self::convert(&table).map_err(refuse)?;
        }
        Ok(settings)
    }

    fn convert<T: DeserializeOwned>(table: &Table) -> Result<T, String> {
        table.clone().try_into().map_err(|error: toml::de::Error| {
            let message = error.to_string().trim_end().replace('\n', " ");
            // serde says: unknown field `word`, expected one of `a`, `b`
            let mut quoted = message.split('`').skip(1).step_by(2);
            let hint = quoted.next().filter(|_| message.starts_with("unknown")).map(|word| suggestion(word, quoted));
            message.replace("unknown field", "unknown key") + &hint.unwrap_or_default()
        })
    }

    /// The recipe with every setting spelled out, as a run folder keeps it.
    pub(crate) fn resolved<T: Serialize>(&self, settings: &T) -> Result<String> {
        let body = toml::to_string(settings).map_err(|error| self.error(&error.to_string()))?;
        Ok(format!("trainer = {}\n{body}", Value::from(self.trainer.as_str())))
    }
}
