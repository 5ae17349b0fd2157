//! What is learned from: a program with labelled queries, or a graph whose facts are corrupted for negatives.

use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use prooflog_datasets::{Checksum, EntityId, LabelledQuery, Reader, RelationId, Split, Symbols, Triple};
use prooflog_env::Example;
use prooflog_env::ranking::{self, Negatives, Protocol, Side};
use prooflog_logic::{GoalBuf, Program};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::Settings;
use super::derived::{Derived, numbers};
use crate::kg::Knowledge;
use crate::policy::SymbolTable;
use crate::{Error, Result, Run, generator};

/// Marks a run whose files of a task are all in place. It lists them.
const TASK: &str = "task.json";
/// How often a corruption is drawn before giving up on finding one that is no fact.
const ATTEMPTS: usize = 32;

pub(super) struct GraphData {
    pub knowledge: Arc<Knowledge>,
    pub symbols: Symbols,
    derived: OnceCell<Derived>,
    /// The training facts, which no training negative may be. No other split plays a part in the weights.
    facts: Protocol,
    entities: u32,
}

pub(super) enum Data {
    /// The queries of each split, in the order of [`Split::ALL`].
    Task([Vec<LabelledQuery>; 3]),
    Graph(Rc<GraphData>),
}

pub(super) struct Problem {
    pub program: Arc<Program>,
    pub data: Data,
}

impl GraphData {
    /// What the rules derive. It is worked out when first needed, since proving one goal does without.
    pub fn derived(&self, settings: &Settings) -> Result<&Derived> {
        if let Some(derived) = self.derived.get() {
            return Ok(derived);
        }
        let derived = Derived::new(&self.knowledge.dataset, settings)?;
        Ok(self.derived.get_or_init(|| derived))
    }

    pub fn goal(&self, [head, relation, tail]: ranking::Triple) -> GoalBuf {
        let (functor, args) =
            self.symbols.atom(Triple { head: EntityId(head), relation: RelationId(relation), tail: EntityId(tail) });
        GoalBuf::atom(functor, &args)
    }

    /// A triple that differs from this one at one end and is none of `known`. For a provable one,
    /// [`GraphData::derived`] must have been called.
    fn corrupt(
        &self,
        triple: ranking::Triple,
        known: &Protocol,
        provable_share: f64,
        rng: &mut Rng,
    ) -> Option<ranking::Triple> {
        let side = Side::BOTH[usize::from(rng.random::<bool>())];
        let is_new = |entity: &u32| known.known(triple, side).binary_search(entity).is_err();
        let derived = self.derived.get().filter(|_| provable_share > 0.0 && rng.random_bool(provable_share));
        let derived = derived.map_or(&[][..], |derived| derived.answers(triple, side));
        let provable = (0..ATTEMPTS).map_while(|_| derived.choose(rng).copied()).find(is_new);
        let entity = provable.or_else(|| (0..ATTEMPTS).map(|_| rng.random_range(0..self.entities)).find(is_new));
        entity.map(|entity| side.replace(triple, entity))
    }

    /// A fact and its corruptions.
    fn examples(&self, fact: Triple, known: &Protocol, settings: &Settings, rng: &mut Rng) -> Vec<Example> {
        let example = |triple, label| Example { goal: self.goal(triple), label, hide_fact: settings.hide_facts };
        let corruptions = (0..settings.negatives)
            .filter_map(|_| self.corrupt(numbers(fact), known, settings.provable_negatives, rng));
        [example(numbers(fact), true)].into_iter().chain(corruptions.map(|triple| example(triple, false))).collect()
    }
}

impl Problem {
    /// Copies the files of a task into a run, which can then stand in for its folder.
    pub fn store_task(run: &Run, files: &[Checksum]) -> Result<()> {
        let mut names = Vec::new();
        for Checksum { path, .. } in files {
            names.push(path.file_name().unwrap_or_default().to_string_lossy());
            run.write(&names[names.len() - 1], &std::fs::read(path).map_err(Error::io(path))?)?;
        }
        run.write_json(TASK, &serde_json::json!({ "format": crate::RUN_FORMAT, "files": names }))
    }

    /// The problem that a run holds.
    pub fn open(run: &Run, settings: &Settings) -> Result<Self> {
        if run.has(TASK) {
            let task = Reader::new(settings.data.clone()).task(run.path())?;
            return Ok(Problem {
                program: Arc::new(task.program),
                data: Data::Task([task.train, task.valid, task.test]),
            });
        }
        let knowledge = Arc::new(Knowledge::open(run)?);
        let dataset = &knowledge.dataset;
        let ((program, symbols), entities) = (dataset.program()?, dataset.train_entities());
        let facts = Protocol::new(dataset.train.iter().copied().map(numbers), entities, Negatives::All, 0);
        let graph = GraphData { knowledge, symbols, derived: OnceCell::new(), facts, entities: entities as u32 };
        Ok(Problem { program: Arc::new(program), data: Data::Graph(Rc::new(graph)) })
    }

    pub fn symbols(&self) -> SymbolTable {
        let queries = if let Data::Task([train, ..]) = &self.data { &train[..] } else { &[] };
        SymbolTable::new(&self.program, queries.iter().map(|labelled| labelled.query.goal().as_goal()), &|_| false)
    }

    /// The labelled queries of a split. For a graph they are its facts, with no negatives.
    pub fn split(&self, split: Split, settings: &Settings) -> Vec<Example> {
        let example = |goal, label| Example { goal, label, hide_fact: settings.hide_facts && split == Split::Train };
        match &self.data {
            Data::Task(splits) => {
                splits[split as usize].iter().map(|q| example(q.query.goal_with_answer(), q.label)).collect()
            }
            Data::Graph(graph) => graph
                .knowledge
                .dataset
                .split(split)
                .iter()
                .map(|&fact| example(graph.goal(numbers(fact)), true))
                .collect(),
        }
    }

    /// `count` training examples, drawn at random.
    pub fn draw(&self, settings: &Settings, count: usize, rng: &mut Rng) -> Vec<Example> {
        let mut examples = Vec::with_capacity(count);
        while examples.len() < count {
            match &self.data {
                Data::Task([train, ..]) => {
                    let LabelledQuery { query, label } = &train[rng.random_range(0..train.len())];
                    examples.push(Example {
                        goal: query.goal_with_answer(),
                        label: *label,
                        hide_fact: settings.hide_facts,
                    });
                }
                Data::Graph(graph) => {
                    let facts = &graph.knowledge.dataset.train;
                    examples.extend(graph.examples(
                        facts[rng.random_range(0..facts.len())],
                        &graph.facts,
                        settings,
                        rng,
                    ));
                }
            }
        }
        examples.truncate(count);
        // Episodes are dealt into minibatches by position, which must not follow the label.
        examples.shuffle(rng);
        examples
    }

    /// Every training example, in random order.
    pub fn all(&self, settings: &Settings, rng: &mut Rng) -> Vec<Example> {
        let mut examples = match &self.data {
            Data::Task(_) => self.split(Split::Train, settings),
            Data::Graph(graph) => graph
                .knowledge
                .dataset
                .train
                .iter()
                .flat_map(|&fact| graph.examples(fact, &graph.facts, settings, rng))
                .collect(),
        };
        examples.shuffle(rng);
        examples
    }

    /// Up to `validation_size` examples from the validation split.
    pub fn validation(&self, settings: &Settings, seed: u64) -> Vec<Example> {
        let rng = &mut generator(seed, "validation examples", 0);
        let mut examples = match &self.data {
            Data::Task(_) => self.split(Split::Valid, settings),
            Data::Graph(graph) => {
                let (train, valid) = (&graph.knowledge.dataset.train, &graph.knowledge.dataset.valid);
                let known = Protocol::new(train.iter().chain(valid).copied().map(numbers), 0, Negatives::All, 0);
                valid.iter().flat_map(|&fact| graph.examples(fact, &known, settings, rng)).collect()
            }
        };
        examples.shuffle(rng);
        examples.truncate(settings.validation_size);
        examples
    }
}
