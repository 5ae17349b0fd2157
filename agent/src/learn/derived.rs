//! The triples that a graph's rules derive: the only ones worth building a goal graph for.

use hashbrown::{HashMap, HashSet};
use prooflog_datasets::{Dataset, Rule, Triple};
use prooflog_env::ranking::{self, Side};
use prooflog_logic::{Budget, Query, Term};

use super::Settings;
use crate::{Error, Result};

/// Every triple that has a proof within the limits, and perhaps some more.
pub(super) struct Derived(HashMap<(Side, u32, u32), Vec<u32>>);

pub(super) fn numbers(triple: Triple) -> ranking::Triple {
    [triple.head.0, triple.relation.0, triple.tail.0]
}

impl Derived {
    /// Applies all the rules to all the facts, once for each level of nesting that the limits allow.
    pub fn new(dataset: &Dataset, settings: &Settings) -> Result<Self> {
        // Predicates and constants that only the rules have can take part in a derivation too.
        let mut level = Dataset::new(dataset.vocabulary.clone(), dataset.train.clone(), Vec::new(), Vec::new());
        for atom in dataset.rules.iter().flat_map(Rule::atoms) {
            level.vocabulary.relations.intern(&atom.relation);
            for arg in &atom.args {
                if let prooflog_datasets::Arg::Const(name) = arg {
                    level.vocabulary.entities.intern(name);
                }
            }
        }
        // With heads that no body mentions, a rule applies to the facts of the level alone.
        let head_name = |relation: &str| format!("{relation} (derived)");
        level.rules.clone_from(&dataset.rules);
        level.rules.iter_mut().for_each(|rule| rule.head.relation = head_name(&rule.head.relation));
        let mut known: HashSet<Triple> = level.train.iter().copied().collect();
        let too_many = || {
            let limit = settings.max_derived;
            Error::Limit(format!("the rules derive more than {limit} facts (max_derived); bound them with rule_depth"))
        };
        let budget = Budget { max_inferences: settings.max_derived.saturating_mul(100) as u64, ..settings.env.budget };
        for _ in 0..settings.env.rule_depth.map_or(u32::MAX, u32::from).min(settings.env.max_depth) {
            let ((program, symbols), before) = (level.program()?, level.train.len());
            let terms = program.terms();
            for (relation, name) in (0..).map(prooflog_datasets::RelationId).zip(level.vocabulary.relations.iter()) {
                let functor = terms.functor(&head_name(name), 2);
                if program.clauses_of(functor).len() == 0 {
                    continue;
                }
                let query = Query::from_term(terms, terms.compound(functor.name(), &[Term::var(0), Term::var(1)]))?;
                for answer in program.solve(&query, budget) {
                    let answer = answer.map_err(|error| if error.is_limit() { too_many() } else { error.into() })?;
                    let args = terms.parts(answer).map_or(&[][..], |(_, args)| args);
                    let [Some(head), Some(tail)] = [0, 1].map(|at| symbols.entity(args[at])) else {
                        return Err(Error::Invalid(format!(
                            "a rule for {name} has a variable in its head that its body lacks"
                        )));
                    };
                    let triple = Triple { head, relation, tail };
                    level.train.extend(known.insert(triple).then_some(triple));
                    if level.train.len() > settings.max_derived {
                        return Err(too_many());
                    }
                }
            }
            if level.train.len() == before {
                break;
            }
        }
        let (mut answers, entities) = (HashMap::<_, Vec<u32>>::new(), dataset.vocabulary.entities.len());
        for triple in
            level.train.into_iter().filter(|triple| triple.head.max(triple.tail).index() < entities).map(numbers)
        {
            for side in Side::BOTH {
                answers.entry((side, triple[1], side.anchor(triple))).or_default().push(side.answer(triple));
            }
        }
        answers.values_mut().for_each(|answers| answers.sort_unstable());
        Ok(Derived(answers))
    }

    /// The entities, in order, that make a derived triple when put at this end.
    pub fn answers(&self, triple: ranking::Triple, side: Side) -> &[u32] {
        self.0.get(&(side, triple[1], side.anchor(triple))).map_or(&[], Vec::as_slice)
    }
}
