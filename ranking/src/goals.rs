//! Goals as text, to and from the ids of a dataset.

use prooflog_datasets::{Vocabulary, did_you_mean};
use prooflog_experiment::{Error, Result};
use prooflog_induction::mining::{Edge, OpenQuery, Step};
use prooflog_logic::{Functor, Query, Reader, Term, Terms};

use super::{Knowledge, triple_of};

/// An entity with more commas and closing brackets than this must be typed in quotes.
const MOST_MARKS_IN_A_NAME: usize = 32;

/// A goal that a ranker can answer.
pub(super) enum Goal {
    /// Both entities are given.
    Ground(Edge),
    /// One is a variable. The text is the goal as Prolog writes it.
    Open(OpenQuery, String),
}

/// A triple as Prolog writes it.
pub(super) fn goal_text(knowledge: &Knowledge, edge: Edge) -> String {
    let [head, relation, tail] = knowledge.dataset.vocabulary.names(triple_of(edge));
    let terms = Terms::new();
    terms.display(terms.compound(terms.symbol(relation), &[terms.name(head), terms.name(tail)])).to_string()
}

/// `relation(head, tail)` as Prolog writes it, with `X` or `Y` for an end that is open.
pub(super) fn open_goal_text(knowledge: &Knowledge, relation: Option<u32>, ends: [Option<u32>; 2]) -> String {
    let terms = Terms::new();
    let relation = relation.map(|id| knowledge.dataset.vocabulary.relations.name(id.into()));
    let argument = |at: usize| ends[at].map_or(Term::var(at as u32), |entity| terms.name(knowledge.name(entity)));
    let goal = terms.compound(terms.symbol(relation.unwrap_or("?")), &[argument(0), argument(1)]);
    terms.display(goal).named(&["X".into(), "Y".into()]).to_string()
}

/// The id of a relation.
pub(super) fn relation_named(names: &Vocabulary, name: &str) -> Result<u32> {
    let hint = || did_you_mean(name, names.relations.iter());
    let unknown = || Error::Invalid(format!("the graph has no relation `{name}`{}", hint()));
    names.relations.get(name).map(|relation| relation.0).ok_or_else(unknown)
}

/// The id of an entity.
pub(super) fn entity_named(names: &Vocabulary, name: &str) -> Result<u32> {
    let hint = || did_you_mean(name, names.entities.iter());
    let unknown = || Error::Invalid(format!("the graph has no entity `{name}`{}", hint()));
    names.entities.get(name).map(|entity| entity.0).ok_or_else(unknown)
}

/// A goal as it was typed against a dataset.
pub(super) struct Typed<'a> {
    names: &'a Vocabulary,
    terms: Terms,
    query: Query,
}

impl<'a> Typed<'a> {
    pub fn read(knowledge: &'a Knowledge, text: &str) -> Result<Self> {
        let names = &knowledge.dataset.vocabulary;
        let terms = Terms::new();
        // The reader takes a dataset's names as they are spelled, once it has met them.
        for (start, _) in text.match_indices(['(', ',']) {
            let rest = &text[start + 1..];
            let arguments =
                rest.match_indices([',', ')']).take(MOST_MARKS_IN_A_NAME).map(|(end, _)| rest[..end].trim());
            arguments.filter(|name| names.entities.get(name).is_some()).for_each(|name| _ = terms.name(name));
        }
        names.relations.iter().filter(|name| text.contains(name)).for_each(|name| _ = terms.data_symbol(name));
        let text = text.trim_start().strip_prefix("?-").unwrap_or(text);
        let mut sentence = Reader::new(&terms, text).with_data_names().single()?;
        // However an entity was typed, as `'7'` or as `7`, the goal must have the constant that its facts have.
        let resolve = |&argument: &Term| match terms.spelling(argument) {
            name if argument.is_ground() && names.entities.get(&name).is_some() => terms.name(&name),
            _ => argument,
        };
        let atoms = terms.conjuncts(sentence.term).into_iter().map(|atom| match terms.parts(atom) {
            Some((functor, args)) => terms.compound(functor.name(), &args.iter().map(resolve).collect::<Vec<_>>()),
            None => atom,
        });
        sentence.term = terms.conjunction(&atoms.collect::<Vec<_>>());
        let query = Query::from_sentence(&terms, sentence)?;
        Ok(Self { names, terms, query })
    }

    /// The goal as Prolog writes it.
    pub fn text(&self) -> String {
        self.query.text(&self.terms)
    }

    /// The same with an entity in place of one argument of its atoms.
    pub fn text_with(&self, argument: Term, entity: &str) -> String {
        let terms = &self.terms;
        let fill = |(functor, args): (Functor, &[Term])| {
            let args: Vec<_> = args.iter().map(|&arg| if arg == argument { terms.name(entity) } else { arg }).collect();
            terms.compound(functor.name(), &args)
        };
        let atoms: Vec<_> = self.conjuncts().into_iter().filter_map(|atom| terms.parts(atom)).map(fill).collect();
        terms.display(terms.conjunction(&atoms)).named(self.query.variables()).to_string()
    }

    pub fn conjuncts(&self) -> Vec<Term> {
        self.terms.conjuncts(self.query.term())
    }

    /// The arguments of a binary atom.
    pub fn arguments(&self, term: Term) -> Option<[Term; 2]> {
        self.terms.parts(term)?.1.try_into().ok()
    }

    /// The relation and the arguments of a binary atom, or none for any other term.
    pub fn atom(&self, term: Term) -> Result<Option<(u32, [Term; 2])>> {
        let Some((functor, &[head, tail])) = self.terms.parts(term) else { return Ok(None) };
        Ok(Some((relation_named(self.names, self.terms.text(functor.name()))?, [head, tail])))
    }

    /// The entity that an argument names, or none for a variable.
    pub fn entity(&self, term: Term) -> Result<Option<u32>> {
        if term.as_var().is_some() {
            return Ok(None);
        }
        entity_named(self.names, &self.terms.spelling(term)).map(Some)
    }
}

impl Goal {
    /// Reads `relation(entity, X)`, `relation(X, entity)` or `relation(entity, entity)`.
    pub fn read(knowledge: &Knowledge, text: &str) -> Result<Self> {
        let goal = Typed::read(knowledge, text)?;
        let misshapen = || {
            let example = "one relation between an entity and a variable, such as `uncle(X, 12)`";
            Error::Invalid(format!("the goal must be {example}; found {}", goal.text()))
        };
        let [atom] = goal.conjuncts()[..] else { return Err(misshapen()) };
        let (relation, [head, tail]) = goal.atom(atom)?.ok_or_else(misshapen)?;
        let open = |anchor, step| Ok(Self::Open(OpenQuery { anchor, step }, goal.text()));
        match (goal.entity(head)?, goal.entity(tail)?) {
            (Some(head), Some(tail)) => Ok(Self::Ground(Edge::forward(head, relation, tail))),
            (Some(head), None) => open(head, Step::forward(relation)),
            (None, Some(tail)) => open(tail, Step::backward(relation)),
            (None, None) => Err(misshapen()),
        }
    }
}
