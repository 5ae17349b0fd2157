//! Prolog files that load other files, and the form in which a copy of them needs no other.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use prooflog_logic::{ProgramBuilder, Source, Sources};

use crate::{Error, Reader, Result, Text};

#[derive(Debug, Default)]
pub(super) struct Programs {
    /// For each Prolog file that the caller gave, its text with the files that it loads, if it loads any.
    given: HashMap<PathBuf, Option<String>>,
    /// The files that directives named.
    named: HashSet<PathBuf>,
}

fn identity(path: &Path) -> String {
    path.canonicalize().as_deref().unwrap_or(path).display().to_string()
}

impl Sources for Reader {
    /// A name is relative to the file that holds the directive, and may leave out `.pl`.
    fn find(&mut self, from: &str, name: &str) -> std::result::Result<Source<'static>, String> {
        let folder = Path::new(from).parent().unwrap_or(Path::new(""));
        let plain = folder.join(name);
        let extended = ["pl", "prolog", "pro"].map(|extension| folder.join(format!("{name}.{extension}")));
        let lacking = if plain.extension().is_some() { &plain } else { &extended[0] };
        let path = extended.iter().chain([&plain]).find(|path| path.is_file()).unwrap_or(lacking);
        let text = self.text(path).map_err(|error| format!("cannot load {error}"))?;
        self.programs.named.insert(path.clone());
        Ok(Source::new(text.name(), identity(path), text.as_str().to_string()))
    }
}

impl Reader {
    /// Adds a Prolog text to a program, with the files that it loads.
    pub(crate) fn consult(&mut self, text: &Text, builder: &mut ProgramBuilder) -> Result<()> {
        let spliced = builder.consult_with(&Source::new(text.name(), identity(text.path()), text.as_str()), self)?;
        self.programs.given.entry(text.path().into()).or_insert(spliced);
        Ok(())
    }

    /// What to store for one of the files of [`Reader::checksums`], so that the copies need no other file: its bytes, or
    /// for a Prolog file its text with the files that it loads inside it. None for a file that is so inside another.
    pub fn stored_form(&self, path: &Path) -> Result<Option<Vec<u8>>> {
        match self.programs.given.get(path) {
            Some(Some(spliced)) => Ok(Some(spliced.clone().into_bytes())),
            None if self.programs.named.contains(path) => Ok(None),
            _ => std::fs::read(path).map(Some).map_err(|cause| Error::io(path, cause)),
        }
    }

    /// The Prolog texts of one program, each with the files that it loads inside it. They may be joined into one.
    pub fn self_contained(&mut self, texts: Vec<Text>) -> Result<Vec<Text>> {
        let mut builder = ProgramBuilder::new();
        let splice = |text: Text| {
            self.consult(&text, &mut builder)?;
            Ok(self.programs.given[text.path()].as_ref().map(|spliced| Text::new(text.path(), spliced)).unwrap_or(text))
        };
        texts.into_iter().map(splice).collect()
    }
}
