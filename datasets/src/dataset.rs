//! A knowledge graph in three splits, with its rules.

use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::counted;
use crate::folder::Folder;
use crate::triples::drop_duplicates;
use crate::{EntityId, Error, Location, Reader, Result, Rule, Split, Triple, Vocabulary, WarningKind};

/// A named set of entities, such as the regions of the world.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Domain {
    /// Its name.
    pub name: String,
    /// Its members, in the order of the file.
    pub entities: Vec<EntityId>,
}

/// A knowledge graph in three splits, with its rules.
///
/// Ids are given out in the order train, valid, test, so those of the training facts do not depend on the other splits.
#[derive(Clone, Debug, Default)]
pub struct Dataset {
    /// The names of all splits.
    pub vocabulary: Vocabulary,
    /// The facts that are known, and provable.
    pub train: Vec<Triple>,
    /// The facts that settings are chosen on.
    pub valid: Vec<Triple>,
    /// The facts that figures are reported on.
    pub test: Vec<Triple>,
    /// The given rules. They may name relations and entities that the vocabulary lacks.
    pub rules: Vec<Rule>,
    /// The domains of `domain2constants.txt`.
    pub domains: Vec<Domain>,
    descriptions: HashMap<EntityId, Box<str>>,
    /// The file that the rules were read from, and the line of each by its text.
    pub(crate) rule_places: (String, HashMap<String, usize>),
}

impl Dataset {
    /// A dataset with no rules, domains or descriptions.
    pub fn new(vocabulary: Vocabulary, train: Vec<Triple>, valid: Vec<Triple>, test: Vec<Triple>) -> Self {
        Self { vocabulary, train, valid, test, ..Self::default() }
    }

    /// The facts of one split.
    pub fn split(&self, split: Split) -> &[Triple] {
        match split {
            Split::Train => &self.train,
            Split::Valid => &self.valid,
            Split::Test => &self.test,
        }
    }

    /// The number of entities in the training facts, which have the lowest ids. It takes one pass over them.
    pub fn train_entities(&self) -> usize {
        self.train.iter().map(|triple| triple.head.max(triple.tail).index() + 1).max().unwrap_or(0)
    }

    /// What `entity2text.txt` says of an entity.
    pub fn description(&self, entity: EntityId) -> Option<&str> {
        self.descriptions.get(&entity).map(|text| &**text)
    }

    /// Fills the validation and the test split, where empty, with shares of the training facts chosen at random.
    ///
    /// The last training fact of an entity or a relation stays, so a split of a very sparse graph can fall short.
    pub fn hold_out(&mut self, valid_share: f64, test_share: f64, seed: u64) -> Result<()> {
        if !(valid_share >= 0.0 && test_share >= 0.0 && valid_share + test_share < 1.0) {
            let shares = format!("valid_share ({valid_share}) and test_share ({test_share})");
            return Err(Error::Setting(format!("{shares} must not be negative, and must add up to less than 1")));
        }
        let wanted = |split: &[Triple], share: f64| {
            if split.is_empty() { (self.train.len() as f64 * share).round() as usize } else { 0 }
        };
        let mut missing = [wanted(&self.valid, valid_share), wanted(&self.test, test_share)];
        let entities = self.vocabulary.entities.len();
        // A loop counts once for its entity. Relations are counted after the entities.
        let counters = |triple: &Triple| {
            let tail = (triple.tail != triple.head).then_some(triple.tail.index());
            [triple.head.index(), entities + triple.relation.index()].into_iter().chain(tail)
        };
        let mut facts = vec![0u32; entities + self.vocabulary.relations.len()];
        self.train.iter().flat_map(counters).for_each(|counter| facts[counter] += 1);
        let mut order: Vec<usize> = (0..self.train.len()).collect();
        order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let mut stays = vec![true; order.len()];
        for position in order {
            if missing == [0, 0] {
                break;
            }
            let triple = self.train[position];
            if counters(&triple).all(|counter| facts[counter] > 1) {
                counters(&triple).for_each(|counter| facts[counter] -= 1);
                stays[position] = false;
                let to_test = missing[1] >= missing[0];
                missing[usize::from(to_test)] -= 1;
                if to_test { &mut self.test } else { &mut self.valid }.push(triple);
            }
        }
        let mut stays = stays.into_iter();
        self.train.retain(|_| stays.next() == Some(true));
        Ok(())
    }
}

impl Reader {
    /// Reads a dataset folder, or splits a single file of facts as the options say.
    pub fn dataset(&mut self, path: impl AsRef<Path>) -> Result<Dataset> {
        let path = path.as_ref();
        let mut dataset = Dataset::default();
        let rules = if path.is_dir() && self.options.records.is_empty() {
            let folder = Folder::open(path)?;
            self.read_splits(&folder, &mut dataset)?;
            self.read_domains(&folder, &mut dataset)?;
            self.read_descriptions(&folder, &mut dataset)?;
            self.rule_file(&folder)?
        } else {
            dataset.train = match self.options.records.is_empty() {
                true => self.triples(path, &mut dataset.vocabulary)?,
                false => self.record_facts(path, &mut dataset.vocabulary)?,
            };
            dataset.hold_out(self.options.valid_share, self.options.test_share, self.options.split_seed)?;
            self.options.rules.as_deref().filter(|&choice| choice != "none").map(|choice| {
                Some(path.with_file_name("").join(choice)).filter(|beside| beside.exists()).unwrap_or(choice.into())
            })
        };
        if dataset.train.is_empty() {
            return Err(Error::invalid(path, "there are no training facts"));
        }
        if let Some(file) = rules {
            let Vocabulary { entities, relations } = &dataset.vocabulary;
            let text = self.text(&file)?;
            let mut rules = self.numbered_rules(&text)?;
            for (_, rule) in &mut rules {
                rule.drop_brackets(|name| relations.get(name).is_some(), |name| entities.get(name).is_some());
            }
            self.warn_of_unknown_predicates(&file, &rules, &relations.iter().collect::<Vec<_>>());
            dataset.rule_places = (text.name(), rules.iter().map(|(line, rule)| (rule.to_string(), *line)).collect());
            dataset.rules = rules.into_iter().map(|(_, rule)| rule).collect();
        }
        Ok(dataset)
    }

    pub(crate) fn rule_file(&mut self, folder: &Folder) -> Result<Option<PathBuf>> {
        let file = folder.rules(self.options.rules.as_deref())?;
        let candidates = folder.rule_files();
        if file.is_none() && self.options.rules.is_none() && !candidates.is_empty() {
            let message = format!("read no rules; choose among {} with the option `rules`", candidates.join(", "));
            self.warn(WarningKind::Skipped, Location::file(&folder.path), message);
        }
        let chosen = self.options.rules.is_some();
        for program in folder.programs().filter(|_| !chosen) {
            if !program.file_name().is_some_and(|name| candidates.iter().any(|&candidate| name == candidate)) {
                let message =
                    "not read; to use it as the graph's rules, name it rules.pl or give it to the option `rules`";
                self.warn(WarningKind::Skipped, Location::file(program), message.into());
            }
        }
        Ok(file)
    }

    /// The train file, and the `facts` file in which some benchmarks keep a part of the training graph.
    pub(crate) fn training_facts(&mut self, folder: &Folder, vocabulary: &mut Vocabulary) -> Result<Vec<Triple>> {
        let mut train = self.triples(folder.train()?, vocabulary)?;
        if let Some(file) = folder.find(&["facts"])? {
            train.extend(self.triples(file, vocabulary)?);
            drop_duplicates(&mut train);
        }
        Ok(train)
    }

    fn read_splits(&mut self, folder: &Folder, dataset: &mut Dataset) -> Result<()> {
        dataset.train = self.training_facts(folder, &mut dataset.vocabulary)?;
        for (split, earlier) in [(Split::Valid, &Split::ALL[..1]), (Split::Test, &Split::ALL[..2])] {
            let Some(file) = folder.split(split)? else { continue };
            let triples = self.triples(&file, &mut dataset.vocabulary)?;
            let held_out: HashSet<Triple> = triples.iter().copied().collect();
            for &other in earlier {
                let shared = dataset.split(other).iter().filter(|&triple| held_out.contains(triple));
                self.warn_of_overlap(&file, other, "fact", shared.map(|&triple| dataset.vocabulary.show(triple)));
            }
            *if split == Split::Valid { &mut dataset.valid } else { &mut dataset.test } = triples;
        }
        Ok(())
    }

    pub(crate) fn warn_of_overlap(
        &mut self,
        file: &Path,
        other: Split,
        noun: &str,
        mut shared: impl Iterator<Item = String>,
    ) {
        if let Some(example) = shared.next() {
            let message =
                format!("shares {} with the {other} split, such as {example}", counted(1 + shared.count(), noun));
            self.warn(WarningKind::Overlap, Location::file(file), message);
        }
    }

    /// One domain a line: its name, then its members.
    fn read_domains(&mut self, folder: &Folder, dataset: &mut Dataset) -> Result<()> {
        let Some(file) = folder.find(&["domain2constants"])? else { return Ok(()) };
        for (number, line) in self.text(&file)?.lines() {
            let mut names = line.split_whitespace();
            let name = names.next().unwrap_or_default().to_owned();
            let entities: Vec<_> = names.clone().filter_map(|member| dataset.vocabulary.entities.get(member)).collect();
            let unknown = names.count() - entities.len();
            if unknown > 0 {
                let message = format!("left {} that no fact has out of the domain `{name}`", counted(unknown, "name"));
                self.warn(WarningKind::Skipped, Location::line(&file, number), message);
            }
            dataset.domains.push(Domain { name, entities });
        }
        Ok(())
    }

    /// One entity a line: its name, a tab (or else a comma, semicolon or space), and any text.
    fn read_descriptions(&mut self, folder: &Folder, dataset: &mut Dataset) -> Result<()> {
        let Some(file) = folder.find(&["entity2text"])? else { return Ok(()) };
        fn unquoted(field: &str) -> &str {
            field.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(field.trim())
        }
        for (_, line) in self.text(&file)?.lines() {
            let described = ['\t', ',', ';', ' '].into_iter().find_map(|delimiter| {
                let (name, description) = line.split_once(delimiter)?;
                Some((dataset.vocabulary.entities.get(unquoted(name))?, unquoted(description).into()))
            });
            dataset.descriptions.extend(described);
        }
        if dataset.descriptions.is_empty() {
            self.warn(
                WarningKind::Skipped,
                Location::file(file),
                "no line starts with an entity of the dataset".into(),
            );
        }
        Ok(())
    }
}
