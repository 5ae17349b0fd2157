//! From files to formulas: includes, and the place of each error.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};
use prooflog_datasets::{Error, Location, Reader, Result, Text};

use crate::formula::Formula;
use crate::signature::Signature;
use crate::syntax::{Include, Parser, Statement, SyntaxError};

/// The most includes that may be nested.
const MAX_INCLUDE_DEPTH: usize = 64;
/// The most includes that one problem may follow. A few files that each include the next twice would pass any number.
const MAX_INCLUDES: usize = 10_000;

/// Where files are found: in an archive that has been unpacked in memory, or else on disk.
pub(crate) struct Files<'a> {
    pub reader: &'a mut Reader,
    pub unpacked: HashMap<PathBuf, Vec<u8>>,
}

impl<'a> Files<'a> {
    pub fn on_disk(reader: &'a mut Reader) -> Self {
        Files { reader, unpacked: HashMap::new() }
    }

    pub fn text(&mut self, path: &Path) -> Result<Text> {
        match self.unpacked.get(path) {
            Some(bytes) => self.reader.decode(path, bytes.clone()),
            None => self.reader.text(path),
        }
    }

    fn has(&self, path: &Path) -> bool {
        self.unpacked.contains_key(path) || path.is_file()
    }
}

/// Turns offsets into places. Asked in rising order, it reads the text once.
struct Lines<'a> {
    text: &'a Text,
    offset: usize,
    line: usize,
}

impl Lines<'_> {
    fn line_at(&mut self, offset: usize) -> Location {
        self.line += self.text.as_str()[self.offset..offset].bytes().filter(|&byte| byte == b'\n').count();
        self.offset = offset;
        Location::line(self.text.path(), self.line)
    }
}

fn statements(text: &Text, signature: &mut Signature) -> Result<Vec<Statement>> {
    let place = |SyntaxError { offset, message }| {
        let before = &text.as_str()[..offset];
        let column = 1 + before.chars().rev().take_while(|&character| character != '\n').count();
        Error::Syntax { at: Location::column(text.path(), before.split('\n').count(), column), message }
    };
    let mut lines = Lines { text, offset: 0, line: 1 };
    let mut parser = Parser::new(text.as_str(), signature).map_err(place)?;
    std::iter::from_fn(|| parser.statement(&mut |offset| lines.line_at(offset)).map_err(place).transpose()).collect()
}

/// Reads one problem with all that it includes.
pub(crate) struct Source<'a, 'b> {
    /// None if no file may be read.
    files: Option<&'a mut Files<'b>>,
    pub signature: Signature,
    /// The files that are being read, the problem first.
    open: Vec<PathBuf>,
    includes: usize,
}

impl<'a, 'b> Source<'a, 'b> {
    pub fn new(files: Option<&'a mut Files<'b>>) -> Self {
        Source { files, signature: Signature::default(), open: Vec::new(), includes: 0 }
    }

    pub fn formulas(&mut self, text: &Text) -> Result<Vec<Formula>> {
        let mut formulas = Vec::new();
        self.open.push(text.path().into());
        for statement in statements(text, &mut self.signature)? {
            match statement {
                Statement::Formula(formula) => formulas.push(formula),
                Statement::Include(include) => formulas.extend(self.include(include)?),
            }
        }
        self.open.pop();
        Ok(formulas)
    }

    fn include(&mut self, Include { file, selection, at }: Include) -> Result<Vec<Formula>> {
        let refuse = |message: String| Error::Invalid { at: at.clone(), message };
        self.includes += 1;
        if self.includes > MAX_INCLUDES || self.open.len() > MAX_INCLUDE_DEPTH {
            let message = format!("a problem may have {MAX_INCLUDES} includes, nested {MAX_INCLUDE_DEPTH} deep");
            return Err(Error::Limit { at, message });
        }
        let folders = self.folders();
        let files = self.files.as_mut().ok_or_else(|| refuse("only a problem in a file may have an include".into()))?;
        let path = folders.iter().map(|folder| folder.join(&file)).find(|path| files.has(path)).ok_or_else(|| {
            refuse(format!("the included file `{file}` is not beside this one, nor under the folder that $TPTP names"))
        })?;
        let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        if self.open.iter().any(|open| identity(open) == identity(&path)) {
            return Err(refuse(format!("`{file}` includes itself")));
        }

        let text = files.text(&path)?;
        let mut formulas = self.formulas(&text)?;
        if let Some(names) = selection {
            let present: HashSet<_> = formulas.iter().map(|formula| formula.name.clone()).collect();
            if let Some(missing) = names.iter().find(|name| !present.contains(name.as_str())) {
                return Err(refuse(format!("`{file}` has no formula named {missing}")));
            }
            let selected: HashSet<String> = names.into_iter().collect();
            formulas.retain(|formula| selected.contains(&*formula.name));
        }
        Ok(formulas)
    }

    /// Where an included file is sought: beside each file that is being read, under `$TPTP`, and under the root of a
    /// library whose `Problems` folder holds the problem.
    fn folders(&self) -> Vec<PathBuf> {
        let beside = self.open.iter().rev().filter_map(|path| path.parent()).map(PathBuf::from);
        let problem = std::path::absolute(&self.open[0]).unwrap_or_default();
        let library = problem.ancestors().find(|folder| folder.ends_with("Problems")).and_then(Path::parent);
        beside.chain(std::env::var_os("TPTP").map(PathBuf::from)).chain(library.map(PathBuf::from)).collect()
    }
}
