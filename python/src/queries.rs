//! What episodes start from, and how one is drawn.

use std::sync::Arc;

use prooflog_datasets::{EntityId, Split, Triple};
use prooflog_env::Example;
use prooflog_logic::{GoalBuf, Query};
use rand::{Rng, RngExt};

use crate::dataset::{Content, Dataset, Graph};
use crate::error::{Error, Result};
use crate::program::Loaded;

/// How often a corruption is drawn before giving up on finding one that is no fact.
const ATTEMPTS: usize = 32;

/// A labelled query.
#[derive(Clone)]
pub struct Start {
    pub goal: Arc<GoalBuf>,
    pub label: bool,
    /// A triple has none, since making one adds a term to the store for good.
    query: Option<Arc<Query>>,
}

impl Start {
    pub fn new(query: Query, label: bool) -> Self {
        Start { goal: Arc::new(query.goal_with_answer()), label, query: Some(Arc::new(query)) }
    }

    pub fn read(loaded: &Loaded, (text, label): &(String, bool)) -> Result<Self> {
        Ok(Start::new(loaded.query(text)?, *label))
    }

    pub fn of_triple(graph: &Graph, triple: Triple, label: bool) -> Self {
        let (functor, args) = graph.symbols.atom(triple);
        Start { goal: Arc::new(GoalBuf::atom(functor, &args)), label, query: None }
    }

    pub fn example(&self, hide_fact: bool) -> Example {
        Example { goal: GoalBuf::clone(&self.goal), label: self.label, hide_fact }
    }

    pub fn query(&self, loaded: &Loaded) -> Arc<Query> {
        let terms = loaded.program.terms();
        let of_triple = || Query::from_term(terms, self.goal.as_goal().to_term(terms)).expect("an atom is a goal");
        self.query.clone().unwrap_or_else(|| Arc::new(of_triple()))
    }

    pub fn text(&self, loaded: &Loaded) -> String {
        self.query(loaded).text(loaded.program.terms())
    }
}

impl Dataset {
    /// The queries of a split. Those of a graph are its facts.
    pub fn starts(&self, split: Split) -> Arc<[Start]> {
        match &self.content {
            Content::Task(splits) => splits[split as usize].clone(),
            Content::Graph(graph) => {
                graph.dataset.split(split).iter().map(|&t| Start::of_triple(graph, t, true)).collect()
            }
        }
    }
}

/// The queries that a reset draws from.
#[derive(Clone)]
pub enum Pool {
    Listed(Arc<[Start]>),
    /// The facts of a split, and for each this many corruptions on average.
    Facts(Arc<Graph>, Split, f64),
}

impl Pool {
    pub fn draw(&self, loaded: &Loaded, rng: &mut impl Rng) -> Result<Start> {
        match self {
            Pool::Listed(starts) if starts.is_empty() => {
                Err(Error::value("there is no query to start from: give `queries`, or one in the options of reset"))
            }
            Pool::Listed(starts) => Ok(starts[rng.random_range(0..starts.len())].clone()),
            Pool::Facts(graph, split, negatives) => {
                let facts = graph.dataset.split(*split);
                let fact = facts[rng.random_range(0..facts.len())];
                let negative = rng.random_bool(negatives / (1.0 + negatives));
                let corrupted = if negative { corrupt(loaded, graph, *split, fact, rng) } else { None };
                Ok(Start::of_triple(graph, corrupted.unwrap_or(fact), corrupted.is_none()))
            }
        }
    }
}

/// A triple that differs at one end and is no known fact. In training, only the training split is known.
fn corrupt(loaded: &Loaded, graph: &Graph, split: Split, fact: Triple, rng: &mut impl Rng) -> Option<Triple> {
    let training = split == Split::Train;
    let entities = if training { graph.train_entities } else { graph.dataset.vocabulary.entities.len() };
    let draw = |_| match EntityId(rng.random_range(0..entities as u32)) {
        head if rng.random() => Triple { head, ..fact },
        tail => Triple { tail, ..fact },
    };
    (0..ATTEMPTS).map(draw).find(|triple| {
        let (functor, args) = graph.symbols.atom(*triple);
        loaded.program.find_fact(functor, &args).is_none() && (training || !graph.held_out.contains(triple))
    })
}
