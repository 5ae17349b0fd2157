//! Any mix of files and folders, as one program.

use std::path::{Path, PathBuf};

use hashbrown::HashSet;
use prooflog_logic::{Functor, Program, ProgramBuilder, Term};

use crate::atoms::Words;
use crate::error::show;
use crate::folder::Folder;
use crate::{Format, Location, Reader, Result, Rule, Symbols, Text, Triple, Vocabulary};

/// What the files of one program share while they are read.
struct Loading<'a> {
    builder: &'a mut ProgramBuilder,
    vocabulary: Vocabulary,
    symbols: Symbols,
    /// Prolog texts wait for the data, whose names they may use: `00260881` is otherwise a number.
    programs: Vec<Text>,
    /// Rule files wait until all facts are in, since only then is it known which of their predicates have none.
    rules: Vec<(PathBuf, Vec<(usize, Rule)>)>,
}

impl Loading<'_> {
    fn add(&mut self, triples: &[Triple]) {
        self.symbols.catch_up(&self.vocabulary, self.builder.terms());
        self.symbols.add_facts(self.builder, triples);
    }
}

impl Reader {
    /// The program in any mix of Prolog, fact, triple and rule files and dataset folders.
    ///
    /// A folder gives its training facts and its rules, or its Prolog files. Facts from data files come first,
    /// then Prolog texts, then rule files, each in the order given.
    pub fn program(&mut self, paths: &[impl AsRef<Path>]) -> Result<Program> {
        let mut builder = ProgramBuilder::new();
        self.load(paths, &mut builder)?;
        Ok(builder.finish())
    }

    /// As [`Reader::program`], into a program that may get more clauses.
    pub fn load(&mut self, paths: &[impl AsRef<Path>], builder: &mut ProgramBuilder) -> Result<()> {
        self.load_with(builder, |reader, loading| {
            paths.iter().map(AsRef::as_ref).try_for_each(|path| match path.is_dir() {
                true => reader.load_folder(path, loading),
                false => reader.text(path).and_then(|text| reader.load_file(text, loading)),
            })
        })
    }

    /// As [`Reader::load`], for text that is already read.
    pub fn load_text(&mut self, text: Text, builder: &mut ProgramBuilder) -> Result<()> {
        self.load_with(builder, |reader, loading| reader.load_file(text, loading))
    }

    fn load_with(
        &mut self,
        builder: &mut ProgramBuilder,
        read: impl FnOnce(&mut Self, &mut Loading) -> Result<()>,
    ) -> Result<()> {
        let mut loading = Loading {
            builder,
            vocabulary: Vocabulary::default(),
            symbols: Symbols::default(),
            programs: Vec::new(),
            rules: Vec::new(),
        };
        read(self, &mut loading)?;
        let Loading { builder, vocabulary, programs, mut rules, .. } = loading;
        programs.into_iter().try_for_each(|text| self.consult(&text, builder))?;
        let terms = builder.terms();
        let defined = |name: &str| terms.find_symbol(name).is_some_and(|name| builder.defines(Functor::new(name, 2)));
        for (file, rules) in &mut rules {
            for (_, rule) in rules.iter_mut() {
                rule.drop_brackets(defined, |name| vocabulary.entities.get(name).is_some());
            }
            let named = rules.iter().flat_map(|(_, rule)| rule.atoms()).map(|atom| &*atom.relation);
            let known: HashSet<&str> = named.filter(|name| defined(name)).chain(vocabulary.relations.iter()).collect();
            self.warn_of_unknown_predicates(file, rules, &Vec::from_iter(known));
        }
        for (file, rules) in rules {
            let file = file.display().to_string();
            rules.iter().try_for_each(|(line, rule)| rule.add_to(builder, &file, *line))?;
        }
        Ok(())
    }

    fn load_file(&mut self, text: Text, loading: &mut Loading) -> Result<()> {
        match self.format_of(&text) {
            Format::Prolog => {
                self.warn_if_taken_for_prolog(&text);
                loading.programs.push(text);
            }
            format if format.holds_rules() => loading.rules.push((text.path().into(), self.numbered_rules(&text)?)),
            _ => self.load_facts(text, loading)?,
        }
        Ok(())
    }

    /// Binary facts are a graph's triples. Those of other arities go straight into the program.
    fn load_facts(&mut self, text: Text, loading: &mut Loading) -> Result<()> {
        let Loading { builder, vocabulary, .. } = loading;
        let (at, mut seen) = (Location::file(text.path()), HashSet::new());
        let (mut repeats, mut example) = (0, None);
        let triples = self.parse_facts(text, vocabulary, |fact: &Words| {
            let terms = builder.terms();
            let args: Vec<Term> = fact.args.iter().map(|word| terms.name(&word.text)).collect();
            let functor = Functor::new(terms.data_symbol(&fact.predicate.text), args.len());
            if seen.insert((functor, args.clone())) {
                builder.add_fact(functor, &args);
            } else {
                repeats += 1;
                example.get_or_insert_with(|| show(terms, terms.compound(functor.name(), &args)));
            }
            Ok(())
        })?;
        if let Some(example) = example {
            self.warn_of_duplicates(at, repeats, &example);
        }
        loading.add(&triples);
        Ok(())
    }

    fn load_folder(&mut self, path: &Path, loading: &mut Loading) -> Result<()> {
        let folder = Folder::open(path)?;
        if self.holds_program(&folder)? {
            return folder
                .programs()
                .try_for_each(|file| self.text(file).and_then(|text| self.load_file(text, loading)));
        }
        let triples = self.training_facts(&folder, &mut loading.vocabulary)?;
        loading.add(&triples);
        let Some(file) = self.rule_file(&folder)? else { return Ok(()) };
        let text = self.text(&file)?;
        match self.numbered_rules(&text) {
            Ok(rules) => loading.rules.push((file, rules)),
            // A prover takes clauses that a ranker's rules cannot express.
            Err(_) if self.format_of(&text) == Format::Prolog => return self.load_file(text, loading),
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
