//! A problem: its clauses, and what a refutation of them shows.

use std::path::Path;
use std::sync::Arc;

use hashbrown::HashSet;
use prooflog_datasets::{Error, Reader, Result, Text};

use crate::clause::{Clause, Role};
use crate::clausify::clausify;
use crate::formula::Claim;
use crate::signature::{Kind, Signature};
use crate::source::{Files, Source};

#[derive(Debug)]
struct Content {
    name: String,
    signature: Signature,
    clauses: Vec<Clause>,
    has_conjecture: bool,
}

/// A first-order problem, in clauses. Clones share it.
#[derive(Clone, Debug)]
pub struct Problem(Arc<Content>);

fn without_ending<'a>(name: &'a str, ending: &str) -> &'a str {
    let parts = name.len().checked_sub(ending.len()).and_then(|at| name.split_at_checked(at));
    parts.filter(|(_, end)| end.eq_ignore_ascii_case(ending)).map_or(name, |(stem, _)| stem)
}

impl Problem {
    /// Reads a TPTP file. A file that it includes is sought beside it, and then under the folder that the environment
    /// variable `TPTP` names.
    pub fn read(reader: &mut Reader, path: impl AsRef<Path>) -> Result<Self> {
        let text = reader.text(path)?;
        Self::from_text(&text, Some(&mut Files::on_disk(reader)))
    }

    /// The problem in a text that includes no file. Messages call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Self::from_text(&Text::new(name, text), None)
    }

    pub(crate) fn from_text(text: &Text, files: Option<&mut Files>) -> Result<Self> {
        let mut source = Source::new(files);
        let formulas = source.formulas(text)?;
        if formulas.is_empty() {
            return Err(Error::invalid(text.path(), "there is no fof or cnf formula here"));
        }
        let mut signature = source.signature;
        let clauses = clausify(text.path(), &formulas, &mut signature)?;

        let file = text.path().file_name().unwrap_or_default().to_string_lossy();
        let name = [".gz", ".p", ".tptp"].into_iter().fold(&*file, without_ending).into();
        let has_conjecture = formulas.iter().any(|formula| formula.claim == Claim::Conjecture);
        Ok(Problem(Arc::new(Content { name, signature, clauses, has_conjecture })))
    }

    /// The name of its file, without the ending.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Whether it has a conjecture. If not, the question is whether its formulas contradict each other.
    pub fn has_conjecture(&self) -> bool {
        self.0.has_conjecture
    }

    /// Its clauses in TPTP syntax, with the axioms of equality last.
    pub fn clause_texts(&self) -> impl ExactSizeIterator<Item = String> {
        self.clauses().iter().map(|clause| clause.text(self.signature()))
    }

    /// Whether a model of the clauses is one of the problem. It may not be if it equates values of two sorts, such as a
    /// number and a distinct object, of which the clauses say nothing.
    pub(crate) fn clauses_say_all(&self) -> bool {
        let kinds = self.signature().ids().map(|id| self.signature()[id].kind);
        let sorts: HashSet<Kind> = kinds.filter(|kind| matches!(kind, Kind::Value(_))).collect();
        let given = self.clauses().iter().filter(|clause| clause.role != Role::Equality);
        let mut literals = given.flat_map(|clause| &clause.literals);
        sorts.len() < 2 || !literals.any(|literal| literal.positive && literal.is_equation())
    }

    pub(crate) fn signature(&self) -> &Signature {
        &self.0.signature
    }

    pub(crate) fn clauses(&self) -> &[Clause] {
        &self.0.clauses
    }
}
