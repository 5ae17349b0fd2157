//! Measuring composition: questions that are answered by a product of matrices that were trained one by one.

use hashbrown::{HashMap, HashSet};
use prooflog_datasets::{Dataset, RelationId, Split, Triple, Vocabulary, did_you_mean};
use prooflog_env::ranking::{Summary, rank_among};
use prooflog_experiment::{Error, RUN_FORMAT, Result, Run, generator};
use prooflog_induction::mining::{Graph, OpenQuery, Step};
use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::prior::{Prior, PriorModel, Shape};
use crate::{Knowledge, edge_of};

const FILE: &str = "chains.json";

/// The `[chains]` table of a recipe: the chain questions that `eval` measures beside the facts of a split.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ChainSettings {
    /// Relations, read from head to tail. Each pair of entities that they join is a question of the test split.
    pub path: Vec<String>,
    /// How many training facts that cut a two-hop path short move to the validation split, and as many to the test
    /// split. Each is then asked by its path.
    pub shortcuts: usize,
    /// The seed by which they are chosen.
    pub seed: u64,
}

/// Is `end` at the end of `path` from `start`?
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Question {
    start: String,
    path: Vec<String>,
    end: String,
    /// The relation of the held-out fact from `start` to `end`, if there is one.
    shortcut: Option<String>,
}

/// The questions of a run, in its dataset's names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Chains {
    format: u32,
    valid: Vec<Question>,
    test: Vec<Question>,
}

/// The entities at the end of `steps` from `start`, in increasing order.
pub fn path_ends(graph: &Graph, start: u32, steps: &[Step]) -> Vec<u32> {
    steps.iter().fold(vec![start], |reached, &step| {
        let mut next: Vec<u32> = reached.iter().flat_map(|&entity| graph.neighbours(entity, step)).copied().collect();
        next.sort_unstable();
        next.dedup();
        next
    })
}

fn steps_of(path: &[String], names: &Vocabulary) -> Result<Vec<Step>> {
    let step = |name: &String| {
        let hint = || did_you_mean(name, names.relations.iter());
        let unknown = || Error::Invalid(format!("a chain names `{name}`, which is no relation of the data{}", hint()));
        names.relations.get(name).map(|relation| Step::forward(relation.0)).ok_or_else(unknown)
    };
    path.iter().map(step).collect()
}

/// Up to `count` facts `r(a,c)`, each the only one from `a` to `c`, with the relations of a path `a, b, c`. As in the
/// paper's benchmark, the entities `a` are taken in random order, each with all its shortcuts and their first paths.
fn shortcuts(facts: &[Triple], count: usize, seed: u64) -> Vec<(Triple, [RelationId; 2])> {
    let mut leaving = HashMap::<_, Vec<Triple>>::new();
    let mut between = HashMap::new();
    for &fact in facts.iter().filter(|fact| fact.head != fact.tail) {
        leaving.entry(fact.head).or_default().push(fact);
        between.entry((fact.head, fact.tail)).and_modify(|only| *only = None).or_insert(Some(fact));
    }
    let mut starts: Vec<_> = leaving.keys().copied().collect();
    let rng = &mut generator(seed, "shortcuts", 0);
    starts.sort_unstable();
    starts.shuffle(rng);
    let firsts = starts.iter().flat_map(|start| &leaving[start]);
    let paths = firsts.flat_map(|first| leaving.get(&first.tail).into_iter().flatten().map(move |next| (first, next)));
    let found = paths.filter_map(|(first, next)| {
        Some((between.get_mut(&(first.head, next.tail))?.take()?, [first.relation, next.relation]))
    });
    let mut found: Vec<_> = found.take(count).collect();
    found.shuffle(rng);
    found
}

impl Chains {
    /// Makes the questions, and moves the shortcuts out of the training facts.
    pub fn draw(settings: &ChainSettings, model: PriorModel, dataset: &mut Dataset) -> Result<Self> {
        let is_asked = settings.shortcuts > 0 || !settings.path.is_empty();
        if is_asked && !matches!(model, PriorModel::Matrices | PriorModel::Superposition) {
            return Err(cannot_compose());
        }
        let mut chains = Chains { format: RUN_FORMAT, ..Chains::default() };
        let Dataset { vocabulary: names, train, valid, test, .. } = dataset;
        let wanted = settings.shortcuts.saturating_mul(2);
        if wanted > 0 {
            let found = shortcuts(train, wanted, settings.seed);
            if found.len() < wanted {
                let most = found.len() / 2;
                return Err(Error::Invalid(format!(
                    "`chains.shortcuts` can be at most {most} for these training facts"
                )));
            }
            let held_out: HashSet<Triple> = found.iter().map(|&(fact, _)| fact).collect();
            train.retain(|fact| !held_out.contains(fact));
            let splits = [(valid, &mut chains.valid), (test, &mut chains.test)];
            for ((facts, questions), share) in splits.into_iter().zip(found.chunks(settings.shortcuts)) {
                for &(fact, path) in share {
                    let [start, relation, end] = names.names(fact).map(String::from);
                    let path = path.map(|relation| names.relations.name(relation).into()).into();
                    questions.push(Question { start, path, end, shortcut: Some(relation) });
                    facts.push(fact);
                }
            }
        }
        if let steps @ [first, ..] = &steps_of(&settings.path, names)?[..] {
            let facts = train.iter().map(|&fact| edge_of(fact).triple());
            let graph = Graph::new(names.entities.len(), names.relations.len(), facts);
            let before = chains.test.len();
            let name = |entity: u32| names.entities.name(entity.into()).to_owned();
            for &start in graph.sources(*first) {
                let ask =
                    |end| Question { start: name(start), path: settings.path.clone(), end: name(end), shortcut: None };
                chains.test.extend(path_ends(&graph, start, steps).into_iter().map(ask));
            }
            if chains.test.len() == before {
                return Err(Error::Invalid("no training facts form the path of `chains.path`".into()));
            }
        }
        Ok(chains)
    }

    /// Keeps the questions in the run, if there are any.
    pub fn store(&self, run: &Run) -> Result<()> {
        if self.test.is_empty() { Ok(()) } else { run.write_json(FILE, self) }
    }

    /// The questions that a run keeps.
    pub fn open(run: &Run) -> Result<Self> {
        if run.has(FILE) { run.read_json(FILE) } else { Ok(Self::default()) }
    }

    /// The figures of a split's questions, each under a key that begins with `chain_`; none if it has no question.
    pub fn evaluate(
        &self,
        knowledge: &Knowledge,
        prior: Option<&dyn Prior>,
        split: Split,
    ) -> Result<Map<String, Value>> {
        let questions = match split {
            Split::Train => &[][..],
            Split::Valid => &self.valid,
            Split::Test => &self.test,
        };
        let (Some(prior), [_, ..]) = (prior, questions) else { return Ok(Map::new()) };
        let Knowledge { dataset, graph, .. } = knowledge;
        let shape = Shape::of(&knowledge.graph);
        let facts = Split::ALL.iter().flat_map(|&split| dataset.split(split)).map(|&fact| edge_of(fact).triple());
        let names = &dataset.vocabulary;
        let all = Graph::new(graph.entities(), graph.relations(), facts);
        let rank = |question: &Question| {
            let entity = |name: &str| {
                let unknown = || Error::Invalid(format!("{FILE} names `{name}`, which is no entity of the run"));
                names.entities.get(name).map(|entity| entity.0).ok_or_else(unknown)
            };
            let start = entity(&question.start)?;
            let end = entity(&question.end)?;
            let steps = steps_of(&question.path, names)?;
            let right = match question.shortcut.as_slice() {
                [] => path_ends(graph, start, &steps),
                relation => path_ends(&all, start, &steps_of(relation, names)?),
            };
            // What the training facts do not name ties at the bottom.
            let mut scores = Vec::new();
            if steps.iter().all(|&step| shape.knows(OpenQuery { anchor: start, step })) {
                scores = prior.score_path(graph, start, &steps).ok_or_else(cannot_compose)?;
            }
            let score = |entity: u32| scores.get(entity as usize).map_or(f64::MIN, |&score| score.into());
            let wrong = (0..graph.entities() as u32).filter(|entity| right.binary_search(entity).is_err());
            Ok(rank_among(score(end), wrong.map(score)))
        };
        let ranks = questions.par_iter().map(rank).collect::<Result<Vec<_>>>()?;
        let protocol = format!(
            "{split} chains, by the prior alone: the end among all {} entities, filtered, ties at their mean rank",
            graph.entities()
        );
        let mut figures = Map::from_iter([("chain_protocol".into(), protocol.into())]);
        let summary = json!(Summary::of(&ranks));
        figures.extend(
            summary.as_object().into_iter().flatten().map(|(key, value)| (format!("chain_{key}"), value.clone())),
        );
        figures.insert("chain_queries".into(), ranks.len().into());
        Ok(figures)
    }
}

/// The error for a chain that is put to a run whose prior has no matrices.
pub fn cannot_compose() -> Error {
    Error::Invalid("a chain needs a run whose `prior.model` is `matrices` or `superposition`".into())
}
