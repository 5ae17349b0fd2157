//! Answering a user's questions, many at a time, from all the facts that the user has given.

mod answers;
mod pairs;
mod questions;
mod reasons;
mod records;

use std::cell::OnceCell;
use std::path::PathBuf;

use hashbrown::HashSet;
use prooflog_datasets::{Reader, Triple, Vocabulary, did_you_mean};
use prooflog_env::ranking::Negatives;
use prooflog_experiment::{Error, Result};
use prooflog_induction::mining::{Edge, OpenQuery};

pub use self::answers::{Grounds, MissingFact, RankedAnswer, Ranking, RuleSummary};
use self::questions::Kind;
pub use self::questions::Question;
use self::reasons::NumberedRule;
use crate::calibration::Order;
use crate::combine::Evidence;
use crate::goals::{Typed, entity_named};
use crate::scoring::Scoring;
use crate::transfer::cannot_transfer;
use crate::{Answer, Basis, Prediction, Ranker, Request, Scorer, triple_of};

/// Down to this place, no answer's probability is above that of the one before.
const ORDERED_PLACES: usize = 200;

/// The facts that a [`Predictor`] knows besides those of training.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Facts {
    /// The names in `added`.
    pub names: Vocabulary,
    /// More facts, which may name new entities and relations.
    pub added: Vec<Triple>,
    /// Keeps the validation and test facts out of proofs, as `eval` does. They are still marked.
    pub hide_held_out: bool,
}

impl Facts {
    /// The facts of these files.
    pub fn read(reader: &mut Reader, files: &[PathBuf]) -> Result<Self> {
        let mut facts = Facts::default();
        for file in files {
            facts.added.extend(reader.triples(file, &mut facts.names)?);
        }
        Ok(facts)
    }
}

/// Which answers to give, and how much to say of each.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PredictOptions {
    /// The most answers to a question.
    pub top: usize,
    /// The most proofs of an answer. With 0, it still has its rule and its probabilities.
    pub proofs: usize,
    /// Leaves out the answers that the user gave as facts, in any split.
    pub only_new: bool,
    /// The only entities that may fill an open end. For `r(X, Y)` they are the tails.
    pub among: Option<Vec<String>>,
    /// For an unproved answer, the most rules to give that nearly prove it.
    pub why_not: usize,
}

impl Default for PredictOptions {
    fn default() -> Self {
        Self { top: 10, proofs: 1, only_new: false, among: None, why_not: 0 }
    }
}

/// Which answers of one open query are wanted.
#[derive(Clone, Copy)]
struct Selection<'a> {
    wanted: Option<u32>,
    top: usize,
    only_new: bool,
    among: Option<&'a [bool]>,
}

/// An answer's place in its query's list.
#[derive(Clone, Copy, Debug)]
struct Placed {
    answer: u32,
    rank: usize,
    score: f32,
    calibrated: Option<f64>,
}

/// A trained ranker with all the facts that are known now.
pub struct Predictor<'a> {
    trained: &'a Ranker,
    /// The same over more facts than those of training, if there are any.
    extended: Option<Ranker>,
    held_out: HashSet<Triple>,
    uses_held_out: bool,
    rules: OnceCell<Vec<Vec<NumberedRule>>>,
}

impl<'a> Predictor<'a> {
    /// A policy that is bound to its training facts refuses added ones, and proves without the held-out ones.
    pub fn new(ranker: &'a Ranker, facts: &Facts) -> Result<Self> {
        let knowledge = ranker.knowledge();
        let held_out = knowledge.dataset.valid.iter().chain(&knowledge.dataset.test).copied();
        let held_out: HashSet<Triple> =
            held_out.filter(|&fact| !knowledge.graph.contains(crate::edge_of(fact))).collect();
        let wants_held_out = !facts.hide_held_out && !held_out.is_empty();
        let extended = match wants_held_out || !facts.added.is_empty() {
            true => ranker.with_facts(&facts.names, &facts.added, wants_held_out)?,
            false => None,
        };
        if extended.is_none() && !facts.added.is_empty() {
            return Err(cannot_transfer());
        }
        Ok(Self { uses_held_out: wants_held_out && extended.is_some(), extended, held_out, ..Self::unmarked(ranker) })
    }

    /// One that knows nothing of the held-out facts.
    fn unmarked(trained: &'a Ranker) -> Self {
        Self { trained, extended: None, held_out: HashSet::new(), uses_held_out: false, rules: OnceCell::new() }
    }

    /// The ranker over its facts.
    pub fn ranker(&self) -> &Ranker {
        self.extended.as_ref().unwrap_or(self.trained)
    }

    /// Whether its proofs may rest on validation and test facts.
    pub fn uses_held_out(&self) -> bool {
        self.uses_held_out
    }

    /// The members of a domain of the run's `domain2constants.txt`, for [`PredictOptions::among`].
    pub fn members_of(&self, domain: &str) -> Result<Vec<String>> {
        let knowledge = self.ranker().knowledge();
        let domains = &knowledge.dataset.domains;
        let found = domains.iter().find(|one| one.name == domain).ok_or_else(|| {
            let hint = did_you_mean(domain, domains.iter().map(|one| &*one.name));
            Error::Invalid(format!("no line of the run's domain2constants.txt names the type `{domain}`{hint}"))
        })?;
        Ok(found.entities.iter().map(|entity| knowledge.name(entity.0).into()).collect())
    }

    /// One ranking for each question, in order. It is quickest to ask some hundreds at a time.
    pub fn predict(&self, questions: &[Question], options: &PredictOptions) -> Result<Vec<Ranking>> {
        let among = options.among.as_deref().map(|names| self.membership(names)).transpose()?;
        let among = among.as_deref();
        let asked = questions.iter().filter_map(|question| match question.kind {
            Kind::Answers(query, wanted) => {
                Some((query, Selection { wanted, top: options.top, only_new: options.only_new, among }))
            }
            _ => None,
        });
        let mut placed = self.placed(&asked.collect::<Vec<_>>())?.into_iter();
        let ranking = |Question { text, kind }: &Question| {
            let answers = match *kind {
                Kind::Answers(query, _) => self.described(query, &placed.next().unwrap_or_default(), options)?,
                Kind::Pairs(relation) => self.best_pairs(relation, among, options)?,
                Kind::Relations(ends) => self.best_relations(ends, options)?,
                Kind::Chain => self.chain_ends(text, among, options)?,
            };
            Ok(Ranking { goal: text.clone(), answers })
        };
        questions.iter().map(ranking).collect()
    }

    fn membership(&self, names: &[String]) -> Result<Vec<bool>> {
        let knowledge = self.ranker().knowledge();
        let mut is_member = vec![false; knowledge.graph.entities()];
        for name in names {
            is_member[entity_named(&knowledge.dataset.vocabulary, name)? as usize] = true;
        }
        Ok(is_member)
    }

    fn is_held_out(&self, edge: Edge) -> bool {
        self.held_out.contains(&triple_of(edge))
    }

    /// Whether the user gave this fact.
    fn is_stated(&self, edge: Edge) -> bool {
        self.ranker().knowledge().graph.contains(edge) || self.is_held_out(edge)
    }

    /// The selected answers of each query.
    fn placed(&self, asked: &[(OpenQuery, Selection)]) -> Result<Vec<Vec<Placed>>> {
        if asked.is_empty() {
            return Ok(Vec::new());
        }
        let mut order: Vec<usize> = (0..asked.len()).collect();
        order.sort_by_key(|&at| asked[at].0.step);
        let scoring = self.ranker().scoring(Negatives::All);
        let held_out = &self.held_out;
        let mut lists = vec![Vec::new(); asked.len()];
        for batch in order.chunks(512) {
            let requests: Vec<_> =
                batch.iter().map(|&at| Request { query: asked[at].0, hidden: None, among: None }).collect();
            let select = |at: usize, evidence: &Evidence| asked[batch[at]].1.apply(evidence, scoring, held_out);
            for (&at, list) in batch.iter().zip(self.ranker().models(&[Scorer::Combined])?.run(&requests, select)?) {
                lists[at] = list;
            }
        }
        Ok(lists)
    }

    fn chain_ends(&self, goal: &str, among: Option<&[bool]>, options: &PredictOptions) -> Result<Vec<RankedAnswer>> {
        let typed = Typed::read(self.ranker().knowledge(), goal)?;
        let answer = |Answer { entity, description, rank, score, basis, explanation }| {
            let grounds = if basis == Basis::Proof { Grounds::Proof } else { Grounds::Prior };
            RankedAnswer {
                rank,
                entity,
                description,
                triple: None,
                calibrated: None,
                score,
                grounds,
                rule: None,
                explanation,
                why_not: Vec::new(),
            }
        };
        Ok(self
            .ranker()
            .predict_chain(&typed, options.top, options.only_new, among)?
            .answers
            .into_iter()
            .map(answer)
            .collect())
    }
}

impl Selection<'_> {
    /// The known answers come first, then the others by their scores.
    fn apply(self, evidence: &Evidence, scoring: Scoring, held_out: &HashSet<Triple>) -> Vec<Placed> {
        let scores = scoring.scores(Scorer::Combined, evidence);
        let depth = match self.wanted {
            Some(wanted) => scores.iter().filter(|&&score| score >= scores[wanted as usize]).count(),
            None if self.among.is_some() => usize::MAX,
            None => self.top.saturating_add(held_out.len().min(1000)),
        };
        let order = Order::new(evidence, &scores, &evidence.unknown(), depth);
        let is_old = |answer: u32, position: Option<usize>| {
            position.is_none() || held_out.contains(&triple_of(evidence.query.answered(answer)))
        };
        let is_listed = |&(answer, position): &(u32, Option<usize>)| {
            let is_allowed = self.among.is_none_or(|among| among[answer as usize]);
            self.wanted == Some(answer) || (is_allowed && !(self.only_new && is_old(answer, position)))
        };
        let known = evidence.known.iter().map(|&answer| (answer, None));
        let listed = known.chain(order.answers.iter().copied().zip((0..).map(Some))).filter(is_listed);
        let chosen = (1..).zip(listed).filter(|(_, (answer, _))| self.wanted.is_none_or(|wanted| wanted == *answer));

        let calibration = scoring.calibration(evidence);
        let leading = calibration.map(|calibration| calibration.probabilities(&order, depth.min(ORDERED_PLACES)));
        let probability = |position: usize| {
            let (calibration, leading) = calibration.zip(leading.as_ref())?;
            let far = || calibration.far_probability(&order, position).min(leading[leading.len() - 1]);
            Some(leading.get(position).copied().unwrap_or_else(far))
        };
        let place = |(rank, (answer, position)): (usize, (u32, Option<usize>))| Placed {
            answer,
            rank,
            score: scores[answer as usize],
            calibrated: position.map_or(Some(1.0), probability),
        };
        chosen.take(if self.wanted.is_some() { 1 } else { self.top }).map(place).collect()
    }
}

impl Ranker {
    /// The `top` answers to `relation(entity, X)` or `relation(X, entity)`, each with up to `proofs` proofs. A ground
    /// goal has one answer. `only_new` leaves out the answers that are training facts. A chain of atoms from an entity
    /// is ranked by the prior alone. It knows the training facts only; a [`Predictor`] does more.
    pub fn predict(&self, goal: &str, top: usize, proofs: usize, only_new: bool) -> Result<Prediction> {
        let predictor = Predictor::unmarked(self);
        let options = PredictOptions { top, proofs: proofs.max(1), only_new, ..PredictOptions::default() };
        let Ranking { goal, answers } = predictor.predict(&[predictor.question(goal)?], &options)?.remove(0);
        let answer = |RankedAnswer { entity, description, rank, score, grounds, explanation, .. }| {
            let basis = match grounds {
                Grounds::Fact | Grounds::HeldOut => Basis::Fact,
                Grounds::Proof => Basis::Proof,
                Grounds::Prior => Basis::Prior,
                Grounds::None => Basis::None,
            };
            Answer { entity, description, rank, score, basis, explanation }
        };
        Ok(Prediction { goal, answers: answers.into_iter().map(answer).collect() })
    }
}
