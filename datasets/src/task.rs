//! A Prolog program with labelled queries: the form of training data that is not a graph.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};
use prooflog_logic::{Program, Query, Sentence, Term, Terms};

use crate::atoms::has_weight;
use crate::error::{counted, show};
use crate::folder::Folder;
use crate::format::{is_prolog_file, stem_and_extension};
use crate::{Error, Format, Location, Reader, Result, Split, Text, WarningKind, did_you_mean};

/// A goal, and whether it should be proved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelledQuery {
    /// An atom or a conjunction, in the program's store.
    pub query: Query,
    /// Whether it is a positive example.
    pub label: bool,
}

/// A program, and labelled queries in three splits.
pub struct Task {
    /// The Prolog files of the folder, in the order of their names.
    pub program: Program,
    /// The queries to learn from.
    pub train: Vec<LabelledQuery>,
    /// The queries that settings are chosen on.
    pub valid: Vec<LabelledQuery>,
    /// The queries that figures are reported on.
    pub test: Vec<LabelledQuery>,
}

impl Task {
    /// The queries of one split.
    pub fn split(&self, split: Split) -> &[LabelledQuery] {
        match split {
            Split::Train => &self.train,
            Split::Valid => &self.valid,
            Split::Test => &self.test,
        }
    }
}

impl Folder {
    /// The Prolog files that are no split.
    pub(crate) fn programs(&self) -> impl Iterator<Item = PathBuf> {
        self.files().filter(|file| is_prolog_file(file) && Split::of_file(file).is_none())
    }
}

impl Reader {
    /// Whether a path is the folder of a [`Task`], as opposed to a [`Dataset`](crate::Dataset).
    ///
    /// It is if it has a Prolog file, unless the training file has no labels and either is a table or has only files
    /// named like rule files beside it.
    pub fn is_task(&mut self, path: impl AsRef<Path>) -> Result<bool> {
        Ok(path.as_ref().is_dir() && self.holds_program(&Folder::open(path.as_ref())?)?)
    }

    pub(crate) fn holds_program(&mut self, folder: &Folder) -> Result<bool> {
        if folder.programs().next().is_none() {
            return Ok(false);
        }
        let Some(train) = folder.split(Split::Train)? else { return Ok(true) };
        let only_rules = folder.programs().all(|file| stem_and_extension(file).0.contains("rules"));
        let text = self.text(&train)?;
        if text.statements().any(|(_, line)| has_weight(line)) {
            return Ok(true);
        }
        let is_task = !only_rules && matches!(self.format_of(&text), Format::Facts | Format::Prolog);
        if is_task {
            let message = "took these as positive queries of the Prolog files beside them; \
                if they are the facts of a graph, name its rule file rules.pl";
            self.warn(WarningKind::Layout, Location::file(train), message.into());
        }
        Ok(is_task)
    }

    /// Reads a folder of Prolog files with `train`, and optionally `valid` and `test`, files of labelled queries.
    pub fn task(&mut self, path: impl AsRef<Path>) -> Result<Task> {
        let folder = Folder::open(path.as_ref())?;
        let files: Vec<PathBuf> = folder.programs().collect();
        if files.is_empty() {
            return Err(Error::invalid(path, "labelled queries need a Prolog program beside them, such as program.pl"));
        }
        let program = self.program(&files)?;
        let train = self.queries(folder.train()?, &program)?;
        if train.is_empty() {
            return Err(Error::invalid(folder.train()?, "there are no training queries"));
        }
        let mut task = Task { program, train, valid: Vec::new(), test: Vec::new() };
        for (split, earlier) in [(Split::Valid, &Split::ALL[..1]), (Split::Test, &Split::ALL[..2])] {
            let Some(file) = folder.split(split)? else { continue };
            let queries = self.queries(&file, &task.program)?;
            let goals: HashSet<Term> = queries.iter().map(|labelled| labelled.query.term()).collect();
            for &other in earlier {
                let shared = task.split(other).iter().filter(|labelled| goals.contains(&labelled.query.term()));
                let shown = shared.map(|labelled| show(task.program.terms(), labelled.query.term()));
                self.warn_of_overlap(&file, other, "goal", shown);
            }
            *if split == Split::Valid { &mut task.valid } else { &mut task.test } = queries;
        }
        Ok(task)
    }

    /// Reads `1 :: goal.` and `0 :: goal.`; a bare `goal.` is positive. A repeated query is kept, and so counts twice.
    pub fn queries(&mut self, path: impl AsRef<Path>, program: &Program) -> Result<Vec<LabelledQuery>> {
        let text = self.text(path)?;
        self.parse_queries(&text, program)
    }

    /// As [`Reader::queries`], for text that is already read.
    pub fn parse_queries(&mut self, text: &Text, program: &Program) -> Result<Vec<LabelledQuery>> {
        let terms = program.terms();
        let (mut queries, mut labels, mut repeats) = (Vec::new(), HashMap::new(), Vec::new());
        for sentence in prooflog_logic::Reader::new(terms, text.as_str()).with_data_names() {
            let Sentence { term, variables, line, column } = sentence.map_err(|error| error.in_file(&text.name()))?;
            let at = || Location::column(text.path(), line as usize, column as usize);
            let (label, goal) = split_label(terms, term).map_err(|message| Error::Syntax { at: at(), message })?;
            for atom in terms.conjuncts(goal) {
                check_callable(program, atom).map_err(|message| Error::Invalid { at: at(), message })?;
            }
            if let Some(earlier) = labels.insert(goal, label) {
                repeats.push((line, goal, earlier != label));
            }
            let query = Query::from_sentence(terms, Sentence { term: goal, variables, line, column });
            queries.push(LabelledQuery { query: query.map_err(|error| error.in_file(&text.name()))?, label });
        }
        if let Some(&(line, goal, differs)) = repeats.iter().find(|repeat| repeat.2).or(repeats.first()) {
            let other = if differs { ", which has both labels" } else { "" };
            let message =
                format!("kept {}, such as {}{other}", counted(repeats.len(), "repeated goal"), show(terms, goal));
            self.warn(WarningKind::Duplicates, Location::line(text.path(), line as usize), message);
        }
        Ok(queries)
    }
}

fn split_label(terms: &Terms, term: Term) -> std::result::Result<(bool, Term), String> {
    match terms.parts(term) {
        Some((functor, &[label, goal])) if terms.text(functor.name()) == "::" => match terms.as_f64(label) {
            Some(value) if value == 0.0 || value == 1.0 => Ok((value == 1.0, goal)),
            _ => Err(format!("a label is 1 or 0, not {}", show(terms, label))),
        },
        _ => Ok((true, term)),
    }
}

fn check_callable(program: &Program, atom: Term) -> std::result::Result<(), String> {
    let terms = program.terms();
    let (functor, _) = terms.parts(atom).ok_or_else(|| format!("{} is no goal", show(terms, atom)))?;
    if program.is_decision(functor) || program.is_builtin(functor) || program.predicates().contains(&functor) {
        return Ok(());
    }
    let known: Vec<String> = program.predicates().iter().map(|&known| terms.indicator(known)).collect();
    let name = terms.indicator(functor);
    Err(format!("the program has no predicate {name}{}", did_you_mean(&name, known.iter().map(String::as_str))))
}
