//! The dataset of a run, which the run folder holds as a dataset folder does.

use std::path::PathBuf;

use prooflog_datasets::{
    Checksum, Dataset, EntityId, ReadOptions, Reader, RelationId, Rule, RuleFormat, Split, Triple, write_facts,
    write_rules,
};
use prooflog_experiment::{Error, Progress, Result, Run, Training};
use prooflog_induction::mining::{Edge, Graph};
use prooflog_logic::{ClauseId, Functor, Program, ProgramBuilder};

/// Written last, so a run that has it has the whole dataset.
const RULES: &str = "rules.pl";

/// A dataset, with its training facts indexed.
#[derive(Debug)]
pub struct Knowledge {
    /// The splits, names and rules.
    pub dataset: Dataset,
    /// The training facts, over the ids of all the splits.
    pub graph: Graph,
}

/// A triple read from head to tail.
pub fn edge_of(triple: Triple) -> Edge {
    Edge::forward(triple.head.0, triple.relation.0, triple.tail.0)
}

/// The triple of an edge of either direction.
pub fn triple_of(edge: Edge) -> Triple {
    let (head, relation, tail) = edge.triple();
    Triple { head: EntityId(head), relation: RelationId(relation), tail: EntityId(tail) }
}

impl Knowledge {
    /// Indexes the training facts.
    pub fn new(dataset: Dataset) -> Self {
        let names = &dataset.vocabulary;
        let facts = dataset.train.iter().map(|&triple| edge_of(triple).triple());
        Self { graph: Graph::new(names.entities.len(), names.relations.len(), facts), dataset }
    }

    /// The facts of these files and the training facts of these folders, all as training facts: no file is split.
    pub fn of_files(reader: &mut Reader, paths: &[PathBuf]) -> Result<Self> {
        let mut all = Dataset::default();
        for path in paths {
            if path.is_dir() {
                let Dataset { vocabulary, train, .. } = reader.dataset(path)?;
                let names = train.into_iter().map(|triple| vocabulary.names(triple));
                all.train.extend(names.map(|[head, relation, tail]| all.vocabulary.triple(head, relation, tail)));
            } else {
                all.train.extend(reader.triples(path, &mut all.vocabulary)?);
            }
        }
        Ok(Self::new(all))
    }

    /// Reads the data that a training run was given. A folder with no validation split gets one, as a single file does.
    pub fn read(
        training: &Training<impl Sized>,
        options: &ReadOptions,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<(Dataset, Vec<Checksum>)> {
        let missing = "this recipe needs the option `data`: a dataset folder, or one file of triples";
        let path = training.data.as_ref().ok_or_else(|| Error::Invalid(missing.into()))?;
        let mut reader = Reader::new(options.clone());
        let read = reader.dataset(path);
        reader.warnings().iter().for_each(|warning| progress(Progress::Note(&format!("warning: {warning}"))));
        let mut dataset = read?;
        let sizes = |dataset: &Dataset| Split::ALL.map(|split| dataset.split(split).len());
        let [_, given_valid, given_test] = if path.is_dir() { sizes(&dataset) } else { [0; 3] };
        if path.is_dir() && given_valid == 0 {
            dataset.hold_out(options.valid_share, options.test_share, options.split_seed)?;
        }
        let [train, valid, test] = sizes(&dataset);
        let entities = dataset.vocabulary.entities.len();
        let relations = dataset.vocabulary.relations.len();
        progress(Progress::Note(&format!(
            "{entities} entities, {relations} relations; {train} train, {valid} valid and {test} test facts"
        )));
        if valid + test > given_valid + given_test {
            progress(Progress::Note(&format!(
                "the data lacked splits, so {} of its facts were held out at random, {} to validate and {} to test \
                 (data.valid_share, data.test_share, data.split_seed); `eval` measures on them, and `predict` knows them",
                valid + test - given_valid - given_test,
                valid - given_valid,
                test - given_test
            )));
        }
        Ok((dataset, reader.checksums().to_vec()))
    }

    /// Whether [`Knowledge::store`] has finished for this run.
    pub fn is_stored(run: &Run) -> bool {
        run.has(RULES)
    }

    /// The name and the content of each file of a folder that holds a dataset, its rules aside. None is empty.
    pub fn files(dataset: &Dataset) -> Vec<(String, Vec<u8>)> {
        let entities = &dataset.vocabulary.entities;
        let mut files = Vec::new();
        for split in Split::ALL {
            let names = dataset.split(split).iter().map(|&triple| dataset.vocabulary.names(triple));
            let mut text = Vec::new();
            write_facts(&mut text, names).expect("a vector takes any bytes");
            files.push((format!("{split}.txt"), text));
        }
        let described = |(id, name)| Some(format!("{name}\t{}\n", dataset.description(EntityId(id))?));
        let descriptions: String = (0..).zip(entities.iter()).filter_map(described).collect();
        let domains = dataset.domains.iter().map(|domain| {
            let members: Vec<_> = domain.entities.iter().map(|&entity| entities.name(entity)).collect();
            format!("{} {}\n", domain.name, members.join(" "))
        });
        files.push(("entity2text.txt".into(), descriptions.into()));
        files.push(("domain2constants.txt".into(), domains.collect::<String>().into()));
        files.retain(|(_, text)| !text.is_empty());
        files
    }

    /// Copies a dataset into the run. Train on what [`Knowledge::open`] then gives, whose ids may differ.
    pub fn store(run: &Run, dataset: &Dataset) -> Result<()> {
        Self::files(dataset).iter().try_for_each(|(name, text)| run.write(name, text))?;

        let mut rules = b"% The rules of this run. Its policy has weights for them in this order.\n".to_vec();
        write_rules(&mut rules, &dataset.rules, RuleFormat::Prolog).map_err(Error::io(run.path()))?;
        run.write(RULES, &rules)
    }

    /// The dataset that a run holds.
    pub fn open(run: &Run) -> Result<Self> {
        if !Self::is_stored(run) {
            return Err(run.unfinished());
        }
        // These files were within the user's limit when they were first read.
        let options = ReadOptions { rules: Some(RULES.into()), max_file_mb: 1 << 20, ..ReadOptions::default() };
        Ok(Self::new(Reader::new(options).dataset(run.path())?))
    }

    /// The name of an entity.
    pub fn name(&self, entity: u32) -> &str {
        self.dataset.vocabulary.entities.name(EntityId(entity))
    }

    /// The edge, if it is a training fact and so must be hidden while it is the query.
    pub(super) fn to_hide(&self, edge: Edge) -> Option<Edge> {
        self.graph.contains(edge).then_some(edge)
    }

    /// A rule without the literals of object identity, which would bury it.
    pub(super) fn rule_text(&self, rule: usize) -> String {
        Rule { object_identity: false, ..self.dataset.rules[rule].clone() }.to_string()
    }

    /// The program of some facts and then a rule, with the clause of each fact. A proof is plain text, so one
    /// that is made from this program holds in the whole one, which can take seconds to build.
    pub(super) fn excerpt(
        &self,
        facts: impl IntoIterator<Item = Edge>,
        rule: Option<usize>,
    ) -> Result<(Program, Vec<ClauseId>)> {
        let mut builder = ProgramBuilder::new();
        let add = |fact| {
            let [head, relation, tail] = self.dataset.vocabulary.names(triple_of(fact));
            let terms = builder.terms();
            builder.add_fact(Functor::new(terms.data_symbol(relation), 2), &[terms.name(head), terms.name(tail)])
        };
        let facts = facts.into_iter().map(add).collect();
        if let Some(rule) = rule {
            self.dataset.rules[rule].add_to(&mut builder, RULES, rule + 2)?;
        }
        Ok((builder.finish(), facts))
    }
}
