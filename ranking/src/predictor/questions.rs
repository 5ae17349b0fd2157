//! Reading what a user asks: a goal, a triple with open places, or a file of them.

use prooflog_datasets::{Reader, Text, Vocabulary};
use prooflog_experiment::{Error, Result};
use prooflog_induction::mining::{OpenQuery, Step};

use super::Predictor;
use crate::goals::{Typed, entity_named, open_goal_text, relation_named};

/// A goal, in the ids of the [`Predictor`] that read it.
#[derive(Clone, Debug)]
pub struct Question {
    pub(super) text: String,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    /// The answers of an open query, or one of them.
    Answers(OpenQuery, Option<u32>),
    /// The best new facts of a relation.
    Pairs(u32),
    /// The relations from a head to a tail.
    Relations([u32; 2]),
    /// The ends of a path of several atoms.
    Chain,
}

/// Whether a field of a triple leaves its place open.
fn is_open(field: &str) -> bool {
    field == "?"
}

/// Whether a line of a file is a goal, and no row of a table.
fn is_goal(line: &str) -> bool {
    let line = line.trim().trim_end_matches('.');
    let before_arguments = line.split('(').next().unwrap_or_default();
    let is_functor = before_arguments.starts_with(['\'', '?']) || !before_arguments.contains([' ', ',', ';', '|', '"']);
    line.ends_with(')') && line.contains('(') && !line.contains('\t') && is_functor
}

impl Predictor<'_> {
    /// Reads `r(a, X)`, `r(X, b)`, `r(a, b)`, `r(X, Y)` for the best new facts of a relation, `?(a, b)` for the relations
    /// between two entities, or a chain of atoms from an entity.
    pub fn question(&self, goal: &str) -> Result<Question> {
        let knowledge = self.ranker().knowledge();
        let relations = &knowledge.dataset.vocabulary.relations;
        let is_variable =
            |name: &str| matches!(name.as_bytes(), [b'?' | b'_' | b'A'..=b'Z']) && relations.get(name).is_none();
        let any_relation = goal.trim().split_once('(').filter(|(name, _)| is_variable(name));
        let typed = match any_relation {
            Some((_, arguments)) => Typed::read(knowledge, &format!("any({arguments}"))?,
            None => Typed::read(knowledge, goal)?,
        };
        let misshapen = || {
            let example = "one relation between two entities or variables, such as `uncle(X, 12)`";
            Error::Invalid(format!("the goal must be {example}; found {}", goal.trim()))
        };
        let [atom] = typed.conjuncts()[..] else { return Ok(Question { text: typed.text(), kind: Kind::Chain }) };
        let (relation, [head, tail]) = match any_relation {
            Some(_) => (None, typed.arguments(atom).ok_or_else(misshapen)?),
            None => typed.atom(atom)?.map(|(relation, ends)| (Some(relation), ends)).ok_or_else(misshapen)?,
        };
        if head == tail && head.as_var().is_some() {
            return Err(misshapen());
        }
        let question = self.of_ids(relation, [typed.entity(head)?, typed.entity(tail)?])?;
        Ok(if relation.is_some() { Question { text: typed.text(), ..question } } else { question })
    }

    /// The question of a head, a relation and a tail, by name. `?` leaves a place open.
    pub fn triple_question(&self, [head, relation, tail]: [&str; 3]) -> Result<Question> {
        let names = &self.ranker().knowledge().dataset.vocabulary;
        let entity = |name| (!is_open(name)).then(|| entity_named(names, name)).transpose();
        let relation = (!is_open(relation)).then(|| relation_named(names, relation)).transpose()?;
        self.of_ids(relation, [entity(head)?, entity(tail)?])
    }

    fn of_ids(&self, relation: Option<u32>, ends: [Option<u32>; 2]) -> Result<Question> {
        let kind = match (relation, ends) {
            (Some(relation), [Some(anchor), tail]) => {
                Kind::Answers(OpenQuery { anchor, step: Step::forward(relation) }, tail)
            }
            (Some(relation), [None, Some(anchor)]) => {
                Kind::Answers(OpenQuery { anchor, step: Step::backward(relation) }, None)
            }
            (Some(relation), [None, None]) => Kind::Pairs(relation),
            (None, [Some(head), Some(tail)]) => Kind::Relations([head, tail]),
            (None, _) => return Err(Error::Invalid("a goal whose relation is open must name both entities".into())),
        };
        Ok(Question { text: open_goal_text(self.ranker().knowledge(), relation, ends), kind })
    }

    /// Each question of a file, or what is wrong with its line. The file has a goal or a triple on each line. If it has
    /// only triples, they may be in any format of facts.
    pub fn questions(&self, reader: &mut Reader, text: Text) -> Result<Vec<Result<Question>>> {
        let path = text.path().to_owned();
        let placed = |line: usize, question: Result<Question>| {
            question.map_err(|error| Error::Invalid(format!("{}:{line}: {error}", path.display())))
        };
        let lines: Vec<(usize, &str)> =
            text.lines().filter(|(_, line)| !line.trim_start().starts_with(['%', '#'])).collect();
        if lines.is_empty() {
            return Err(Error::Invalid(format!("{}: there are no goals", path.display())));
        }
        if lines.iter().any(|(_, line)| is_goal(line)) {
            return Ok(lines.iter().map(|&(number, line)| placed(number, self.line_question(line))).collect());
        }

        let mut names = Vocabulary::default();
        let triples = reader.parse_triples(Text::new(&path, text.as_str()), &mut names)?;
        let question = |fields: [&str; 3]| match self.triple_question(fields) {
            Ok(question) => Ok(question),
            failed => {
                let line = lines.iter().find(|(_, line)| fields.iter().all(|field| line.contains(field)));
                placed(line.unwrap_or(&lines[0]).0, failed)
            }
        };
        Ok(triples.into_iter().map(|triple| question(names.names(triple))).collect())
    }

    /// The entities of a file that has one on each line, for [`PredictOptions::among`](super::PredictOptions::among).
    pub fn entities_of(&self, text: &Text) -> Result<Vec<String>> {
        let names = &self.ranker().knowledge().dataset.vocabulary;
        let entity = |(number, line): (usize, &str)| match entity_named(names, line.trim()) {
            Ok(_) => Ok(line.trim().into()),
            Err(error) => Err(Error::Invalid(format!("{}:{number}: {error}", text.path().display()))),
        };
        text.lines().map(entity).collect()
    }

    fn line_question(&self, line: &str) -> Result<Question> {
        let split =
            |delimiter| <[&str; 3]>::try_from(line.trim().split(delimiter).map(str::trim).collect::<Vec<_>>()).ok();
        match ['\t', ',', ';', ' '].into_iter().find_map(split) {
            Some(fields) if line.contains('\t') || !line.contains('(') => self.triple_question(fields),
            _ => self.question(line),
        }
    }
}
