//! What episodes start from, and how one is drawn.

use std::sync::Arc;

use prooflog_datasets::{EntityId, Split, Triple};
use prooflog_env::Example;
use prooflog_logic::{GoalBuf, Query};
use pyo3::prelude::*;
use rand::{Rng, RngExt};

use crate::dataset::{Content, Dataset, Graph};
use crate::error::{Error, Result};
use crate::problems::Problems;
use crate::program::{Loaded, Program};

/// How often a corruption is drawn before giving up on finding one that is no fact.
const ATTEMPTS: usize = 32;

/// A labelled query, with its program.
#[derive(Clone)]
pub struct Start {
    pub loaded: Arc<Loaded>,
    pub goal: Arc<GoalBuf>,
    pub label: bool,
    /// A triple has none, since making one adds a term to the store for good.
    query: Option<Arc<Query>>,
}

impl Start {
    pub fn new(loaded: Arc<Loaded>, query: Query, label: bool) -> Self {
        Start { loaded, goal: Arc::new(query.goal_with_answer()), label, query: Some(Arc::new(query)) }
    }

    pub fn read(loaded: &Arc<Loaded>, text: &str, label: bool) -> Result<Self> {
        Ok(Start::new(loaded.clone(), loaded.query(text)?, label))
    }

    /// The query of one ground atom.
    pub fn of_goal(loaded: Arc<Loaded>, goal: GoalBuf, label: bool) -> Self {
        Start { loaded, goal: Arc::new(goal), label, query: None }
    }

    pub fn of_triple(graph: &Graph, triple: Triple, label: bool) -> Self {
        let (functor, args) = graph.symbols.atom(triple);
        Start::of_goal(graph.loaded.clone(), GoalBuf::atom(functor, &args), label)
    }

    pub fn example(&self, hide_fact: bool) -> Example {
        // A problem's goal is a fact only if the problem has the empty clause, which is its proof.
        let hide_fact = hide_fact && self.loaded.theorem.is_none();
        Example { goal: GoalBuf::clone(&self.goal), label: self.label, hide_fact }
    }

    pub fn query(&self) -> Arc<Query> {
        let terms = self.loaded.program.terms();
        let of_atom = || Query::from_term(terms, self.goal.as_goal().to_term(terms)).expect("an atom is a goal");
        self.query.clone().unwrap_or_else(|| Arc::new(of_atom()))
    }

    /// The goal, or the name of the problem.
    pub fn text(&self) -> String {
        match &self.loaded.theorem {
            Some((name, _)) => name.clone(),
            None => self.query().text(self.loaded.program.terms()),
        }
    }

    /// The form that [`Source::read`] reads.
    pub fn described(&self) -> (String, bool) {
        (self.text(), self.label)
    }
}

/// A native program or dataset, as far as it says what the text of a query means.
#[derive(Clone)]
pub struct Source {
    /// The program. For problems it is that of the first, which has the tokens of them all.
    pub loaded: Arc<Loaded>,
    pub content: Option<Content>,
}

impl<'py> FromPyObject<'_, 'py> for Source {
    type Error = PyErr;

    fn extract(data: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(match data.cast::<Dataset>() {
            Ok(dataset) => Source { loaded: dataset.get().program().0, content: Some(dataset.get().content.clone()) },
            Err(_) => Source { loaded: data.cast::<Program>()?.get().0.clone(), content: None },
        })
    }
}

impl Source {
    pub fn has_problems(&self) -> bool {
        matches!(self.content, Some(Content::Problems(_)))
    }

    /// A goal, or the name of a problem, with its label.
    pub fn read(&self, (text, label): &(String, bool)) -> Result<Start> {
        match &self.content {
            Some(Content::Problems(problems)) => {
                Ok(Start { label: *label, ..problems.start(problems.position(text)?) })
            }
            _ => Start::read(&self.loaded, text, *label),
        }
    }

    /// The pool of these queries, or else of a split.
    pub fn pool(&self, queries: Option<&[(String, bool)]>, split: Split, negatives: f64) -> Result<Pool> {
        match (&self.content, queries) {
            (Some(Content::Problems(problems)), Some(queries)) => {
                let positions = queries.iter().map(|(name, label)| Ok((problems.position(name)?, *label)));
                Ok(Pool::Problems(problems.clone(), positions.collect::<Result<_>>()?))
            }
            (None, _) | (_, Some(_)) => {
                Ok(Pool::Listed(queries.into_iter().flatten().map(|query| self.read(query)).collect::<Result<_>>()?))
            }
            (Some(content), None) if content.size(split) == 0 => {
                Err(Error::value(format!("the {split} split has no queries")))
            }
            (Some(Content::Task(splits)), None) => Ok(Pool::Listed(splits[split as usize].clone())),
            (Some(Content::Graph(graph)), None) => Ok(Pool::Facts(graph.clone(), split, negatives)),
            (Some(Content::Problems(problems)), None) => {
                Ok(Pool::Problems(problems.clone(), problems.split(split).iter().map(|&at| (at, true)).collect()))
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
    /// Some problems by their positions, with their labels.
    Problems(Arc<Problems>, Arc<[(usize, bool)]>),
}

fn pick<'a, T>(items: &'a [T], rng: &mut impl Rng) -> Result<&'a T> {
    if items.is_empty() {
        return Err(Error::value("there is no query to start from: give `queries`, or one in the options of reset"));
    }
    Ok(&items[rng.random_range(0..items.len())])
}

impl Pool {
    pub fn draw(&self, rng: &mut impl Rng) -> Result<Start> {
        match self {
            Pool::Listed(starts) => pick(starts, rng).cloned(),
            Pool::Facts(graph, split, negatives) => {
                let fact = *pick(graph.dataset.split(*split), rng)?;
                let negative = rng.random_bool(negatives / (1.0 + negatives));
                let corrupted = if negative { corrupt(graph, *split, fact, rng) } else { None };
                Ok(Start::of_triple(graph, corrupted.unwrap_or(fact), corrupted.is_none()))
            }
            Pool::Problems(problems, listed) => {
                let &(position, label) = pick(listed, rng)?;
                Ok(Start { label, ..problems.start(position) })
            }
        }
    }
}

/// A triple that differs at one end and is no known fact. In training, only the training split is known.
fn corrupt(graph: &Graph, split: Split, fact: Triple, rng: &mut impl Rng) -> Option<Triple> {
    let training = split == Split::Train;
    let entities = if training { graph.train_entities } else { graph.dataset.vocabulary.entities.len() };
    let draw = |_| match EntityId(rng.random_range(0..entities as u32)) {
        head if rng.random() => Triple { head, ..fact },
        tail => Triple { tail, ..fact },
    };
    (0..ATTEMPTS).map(draw).find(|triple| {
        let (functor, args) = graph.symbols.atom(*triple);
        graph.loaded.program.find_fact(functor, &args).is_none() && (training || !graph.held_out.contains(triple))
    })
}
