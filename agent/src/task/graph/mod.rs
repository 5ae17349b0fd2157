//! A graph with rules. Its facts are the positive examples, and their corruptions the negative ones. The trained policy
//! is joined to a prior, as a [`Ranker`].

mod derived;
mod prover;

use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

use prooflog_datasets::{EntityId, RelationId, Split, Symbols};
use prooflog_env::ranking::{Negatives, Protocol, Side, Triple};
use prooflog_env::{BestFirst, Example, Settings};
use prooflog_experiment::{EvalRequest, Explanation, Progress, ProveRequest, ReportContents, Result, Run, Session};
use prooflog_induction::mining::Edge;
use prooflog_logic::{GoalBuf, Program};
use prooflog_ranking::{CombineSettings, EvaluationSettings, Knowledge, PriorSettings, Ranker, RuleModel};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use serde_json::{Map, Value};

use self::derived::Derived;
use self::prover::GraphProver;
use super::cutoffs::with_cutoffs;
use super::guided::GuidedProver;
use super::search::ProgramSearch;
use super::{Examples, Task};
use crate::policy::Trainable;
use crate::{Searching, Trained};

/// How often a corruption is drawn before giving up on finding one that is no fact.
const ATTEMPTS: usize = 32;

/// What a recipe says of this task. Each field is the key of that name.
#[derive(Clone, Debug)]
pub struct GraphSettings {
    pub env: Settings,
    pub hide_facts: bool,
    pub beam_width: usize,
    pub negatives: u32,
    pub provable_negatives: f64,
    pub max_derived: usize,
    pub prior: PriorSettings,
    pub combine: CombineSettings,
    pub evaluation: EvaluationSettings,
}

pub struct GraphTask {
    knowledge: Arc<Knowledge>,
    program: Arc<Program>,
    symbols: Arc<Symbols>,
    settings: GraphSettings,
    derived: OnceCell<Derived>,
    /// If set, it finds the provable corruptions, so that nothing need be derived beforehand.
    rule_model: Option<Arc<RuleModel>>,
    /// The training facts, which no training negative may be. No other split plays a part in the weights.
    facts: Protocol,
    entities: u32,
}

/// A triple as the ranking protocol takes it.
fn ids(triple: &prooflog_datasets::Triple) -> Triple {
    [triple.head.0, triple.relation.0, triple.tail.0]
}

impl GraphTask {
    /// The graph that a run holds.
    pub fn open(run: &Run, settings: GraphSettings) -> Result<Self> {
        let knowledge = Arc::new(Knowledge::open(run)?);
        let (program, symbols) = knowledge.dataset.program()?;
        let entities = knowledge.dataset.train_entities();
        Ok(GraphTask {
            program: Arc::new(program),
            symbols: Arc::new(symbols),
            settings,
            derived: OnceCell::new(),
            rule_model: None,
            facts: Protocol::new(knowledge.dataset.train.iter().map(ids), entities, Negatives::All, 0),
            entities: entities as u32,
            knowledge,
        })
    }

    /// The symbols of the graph's entities and relations in its program.
    pub fn symbols(&self) -> &Arc<Symbols> {
        &self.symbols
    }

    /// The model of the graph's rules, which must not be nested. From now on it finds the provable corruptions.
    pub fn rule_model(&mut self, max_paths: usize) -> Result<Arc<RuleModel>> {
        Ok(self.rule_model.insert(Arc::new(RuleModel::new(self.knowledge.clone(), max_paths)?)).clone())
    }

    /// Works out what drawing examples needs. Without this, no corruption is chosen for being provable.
    pub fn prepare_training(&self) -> Result<()> {
        if self.settings.provable_negatives > 0.0 && self.rule_model.is_none() {
            self.derived().map(drop)
        } else {
            Ok(())
        }
    }

    /// What the rules derive. It is worked out when first needed, since proving one goal does without.
    fn derived(&self) -> Result<&Derived> {
        if let Some(derived) = self.derived.get() {
            return Ok(derived);
        }
        let derived = Derived::new(&self.knowledge.dataset, &self.settings.env, self.settings.max_derived)?;
        Ok(self.derived.get_or_init(|| derived))
    }

    fn goal(&self, [head, relation, tail]: Triple) -> GoalBuf {
        let triple =
            prooflog_datasets::Triple { head: EntityId(head), relation: RelationId(relation), tail: EntityId(tail) };
        let (functor, args) = self.symbols.atom(triple);
        GoalBuf::atom(functor, &args)
    }

    /// The entities that make a provable triple when put at this end, as far as that is known.
    fn provable(&self, triple: Triple, side: Side) -> Option<Cow<'_, [u32]>> {
        let Some(model) = &self.rule_model else { return Some(self.derived.get()?.answers(triple, side).into()) };
        let edge = Edge::forward(triple[0], triple[1], triple[2]);
        let asked = if side == Side::Head { edge.reversed() } else { edge };
        // Where there are too many paths to follow, the corruptions are random.
        Some(model.provable(asked.query()).unwrap_or_default().into())
    }

    /// A triple that differs from this one at one end and is none of `known`. `provable` has the entities for each side.
    fn corrupt(
        &self,
        triple: Triple,
        known: &Protocol,
        provable: &[Option<Cow<[u32]>>; 2],
        rng: &mut Rng,
    ) -> Option<Triple> {
        let nth = usize::from(rng.random::<bool>());
        let side = Side::BOTH[nth];
        let is_new = |entity: &u32| known.known(triple, side).binary_search(entity).is_err();
        let share = self.settings.provable_negatives;
        let derived = provable[nth].as_deref().filter(|_| rng.random_bool(share)).unwrap_or_default();
        let provable = (0..ATTEMPTS).map_while(|_| derived.choose(rng).copied()).find(is_new);
        let entity = provable.or_else(|| (0..ATTEMPTS).map(|_| rng.random_range(0..self.entities)).find(is_new));
        entity.map(|entity| side.replace(triple, entity))
    }

    /// A fact and its corruptions.
    fn with_corruptions(&self, fact: Triple, known: &Protocol, rng: &mut Rng) -> Vec<Example> {
        let example = |triple, label| Example { goal: self.goal(triple), label, hide_fact: self.settings.hide_facts };
        let is_wanted = self.settings.provable_negatives > 0.0;
        let provable = &Side::BOTH.map(|side| is_wanted.then(|| self.provable(fact, side)).flatten());
        let corruptions = (0..self.settings.negatives).filter_map(|_| self.corrupt(fact, known, provable, rng));
        [example(fact, true)].into_iter().chain(corruptions.map(|triple| example(triple, false))).collect()
    }

    fn into_prover(self, run: &Run, policy: impl Trainable + 'static) -> Result<GraphProver> {
        let closed_form = policy.closed_form();
        let guided = GuidedProver::new(run, &self, policy, self.settings.beam_width)?;
        Ok(GraphProver::new(Rc::new(self), Rc::new(guided), closed_form))
    }
}

impl Examples for GraphTask {
    fn program(&self) -> &Arc<Program> {
        &self.program
    }

    fn env(&self) -> Settings {
        self.settings.env
    }

    fn split(&self, split: Split) -> Vec<Example> {
        let hide_fact = self.settings.hide_facts && split == Split::Train;
        let facts = self.knowledge.dataset.split(split).iter();
        facts.map(|fact| Example { goal: self.goal(ids(fact)), label: true, hide_fact }).collect()
    }

    fn split_with_negatives(&self, split: Split, rng: &mut Rng) -> Vec<Example> {
        let dataset = &self.knowledge.dataset;
        let facts = dataset.split(split);
        let known = match split {
            Split::Train => &self.facts,
            _ => &Protocol::new(dataset.train.iter().chain(facts).map(ids), 0, Negatives::All, 0),
        };
        facts.iter().flat_map(|fact| self.with_corruptions(ids(fact), known, rng)).collect()
    }

    fn sample(&self, rng: &mut Rng) -> Vec<Example> {
        let facts = &self.knowledge.dataset.train;
        self.with_corruptions(ids(&facts[rng.random_range(0..facts.len())]), &self.facts, rng)
    }
}

impl<P: Trainable + 'static> Task<P> for GraphTask {
    fn finish(self: Box<Self>, session: &mut Session, policy: P) -> Result<()> {
        let prover = self.into_prover(session.run, policy)?;
        let task = prover.task.clone();
        let GraphSettings { prior, combine, evaluation, .. } = &task.settings;
        Ranker::train(session, task.knowledge.clone(), Box::new(prover), prior, combine, evaluation).map(drop)
    }

    fn trained(self: Box<Self>, run: &Run, policy: P) -> Result<Box<dyn Trained>> {
        let prover = self.into_prover(run, policy)?;
        let task = prover.task.clone();
        let guided = prover.guided.clone();
        let ranker = Ranker::open(run, task.knowledge.clone(), Box::new(prover))?;
        Ok(Box::new(TrainedOnGraph { task, guided, ranker }))
    }
}

struct TrainedOnGraph {
    task: Rc<GraphTask>,
    guided: Rc<GuidedProver>,
    ranker: Ranker,
}

impl Trained for TrainedOnGraph {
    fn evaluate(&self, request: &EvalRequest, progress: &mut dyn FnMut(Progress)) -> Result<Map<String, Value>> {
        let metrics = self.ranker.metrics(request, progress)?;
        let has_fixed_bounds = self.task.rule_model.is_some();
        Ok(if has_fixed_bounds { metrics } else { with_cutoffs(metrics, &*self.task, request.split, progress) })
    }

    fn prove(&self, request: ProveRequest) -> Result<Explanation> {
        self.guided.prove(request, None)
    }

    fn prove_best_first(&self, request: ProveRequest, search: BestFirst) -> Result<Explanation> {
        self.guided.prove(request, Some(search))
    }

    fn findings(&self, split: Split, queries: usize, progress: &mut dyn FnMut(Progress)) -> Result<ReportContents> {
        Trained::findings(&self.ranker, split, queries, progress)
    }

    fn ranker(&self) -> Option<&Ranker> {
        Some(&self.ranker)
    }

    fn searching(&self) -> Option<Box<dyn Searching + '_>> {
        Some(Box::new(ProgramSearch { task: &*self.task, guided: &self.guided }))
    }
}
