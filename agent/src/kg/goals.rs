//! Goals as text, to and from the ids of a dataset.

use prooflog_datasets::did_you_mean;
use prooflog_induction::mining::{Edge, OpenQuery, Step};
use prooflog_logic::{Query, Reader, Term, Terms};

use super::{Knowledge, triple_of};
use crate::{Error, Result};

/// A goal that a ranker can answer.
pub(super) enum Goal {
    /// Both entities are given.
    Ground(Edge),
    /// One is a variable. The text is the goal as Prolog writes it.
    Open(OpenQuery, String),
}

/// A triple as Prolog writes it.
pub(super) fn goal_text(knowledge: &Knowledge, edge: Edge) -> String {
    let ([head, relation, tail], terms) = (knowledge.dataset.vocabulary.names(triple_of(edge)), Terms::new());
    terms.display(terms.compound(terms.symbol(relation), &[terms.name(head), terms.name(tail)])).to_string()
}

impl Goal {
    /// Reads `relation(entity, X)`, `relation(X, entity)` or `relation(entity, entity)`.
    pub fn read(knowledge: &Knowledge, text: &str) -> Result<Self> {
        let (names, terms) = (&knowledge.dataset.vocabulary, Terms::new());
        // The reader takes a dataset's names as they are spelled, once it has met them.
        names.entities.iter().filter(|name| text.contains(name)).for_each(|name| _ = terms.name(name));
        names.relations.iter().for_each(|name| _ = terms.data_symbol(name));
        let text = text.trim_start().strip_prefix("?-").unwrap_or(text);
        let query = Query::from_sentence(&terms, Reader::new(&terms, text).with_data_names().single()?)?;
        let misshapen = || {
            let example = "one relation between an entity and a variable, such as `uncle(X, 12)`";
            Error::Invalid(format!("the goal must be {example}; found {}", query.text(&terms)))
        };
        let atom = terms.parts(query.term()).filter(|_| terms.conjuncts(query.term()).len() == 1);
        let Some((functor, &[head, tail])) = atom else { return Err(misshapen()) };
        let name = terms.text(functor.name());
        let relation = names.relations.get(name).ok_or_else(|| {
            Error::Invalid(format!("the graph has no relation `{name}`{}", did_you_mean(name, names.relations.iter())))
        })?;
        let entity = |term: Term| {
            if term.as_var().is_some() {
                return Ok(None);
            }
            let name = terms.spelling(term);
            let hint = || did_you_mean(&name, names.entities.iter());
            let unknown = || Error::Invalid(format!("the graph has no entity `{name}`{}", hint()));
            names.entities.get(&name).map(|entity| Some(entity.0)).ok_or_else(unknown)
        };
        let open = |anchor, step| Ok(Self::Open(OpenQuery { anchor, step }, query.text(&terms)));
        match (entity(head)?, entity(tail)?) {
            (Some(head), Some(tail)) => Ok(Self::Ground(Edge::forward(head, relation.0, tail))),
            (Some(head), None) => open(head, Step::forward(relation.0)),
            (None, Some(tail)) => open(tail, Step::backward(relation.0)),
            (None, None) => Err(misshapen()),
        }
    }
}
