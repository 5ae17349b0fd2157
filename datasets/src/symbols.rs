//! A dataset as a program, and the way between their names.

use hashbrown::HashMap;
use prooflog_logic::{Functor, Program, ProgramBuilder, Term, Terms};

use crate::{Dataset, EntityId, RelationId, Result, Triple, Vocabulary};

/// The constant of each entity and the predicate of each relation, in one program.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    constants: Vec<Term>,
    predicates: Vec<Functor>,
    entities: HashMap<Term, EntityId>,
    relations: HashMap<Functor, RelationId>,
}

impl Symbols {
    /// Makes the terms of all the names in a store.
    pub fn new(vocabulary: &Vocabulary, terms: &Terms) -> Self {
        let mut symbols = Self::default();
        symbols.catch_up(vocabulary, terms);
        symbols.entities = (0..).zip(&symbols.constants).map(|(id, &term)| (term, EntityId(id))).collect();
        symbols.relations = (0..).zip(&symbols.predicates).map(|(id, &functor)| (functor, RelationId(id))).collect();
        symbols
    }

    /// Makes the terms of the names that are new, without the way back.
    pub(crate) fn catch_up(&mut self, Vocabulary { entities, relations }: &Vocabulary, terms: &Terms) {
        self.constants.extend(entities.iter().skip(self.constants.len()).map(|name| terms.name(name)));
        let functor = |name| Functor::new(terms.data_symbol(name), 2);
        self.predicates.extend(relations.iter().skip(self.predicates.len()).map(functor));
    }

    /// The constant of an entity.
    pub fn term(&self, entity: EntityId) -> Term {
        self.constants[entity.index()]
    }

    /// The entity that a constant names.
    pub fn entity(&self, term: Term) -> Option<EntityId> {
        self.entities.get(&term).copied()
    }

    /// The predicate of a relation.
    pub fn functor(&self, relation: RelationId) -> Functor {
        self.predicates[relation.index()]
    }

    /// The relation that a predicate names.
    pub fn relation(&self, functor: Functor) -> Option<RelationId> {
        self.relations.get(&functor).copied()
    }

    /// The predicate and the arguments of a triple.
    pub fn atom(&self, triple: Triple) -> (Functor, [Term; 2]) {
        (self.functor(triple.relation), [self.term(triple.head), self.term(triple.tail)])
    }

    /// Adds triples to the program in whose store these terms were made.
    pub(crate) fn add_facts(&self, builder: &mut ProgramBuilder, triples: &[Triple]) {
        for &triple in triples {
            let (functor, args) = self.atom(triple);
            builder.add_fact(functor, &args);
        }
    }
}

impl Dataset {
    /// The program of the training facts and the rules, in that order: clause `i` is `train[i]`, and clause
    /// `train.len() + j` is `rules[j]`. Every relation is declared, so a query of any split can be asked.
    pub fn program(&self) -> Result<(Program, Symbols)> {
        let mut builder = ProgramBuilder::new();
        let symbols = self.add_to(&mut builder)?;
        Ok((builder.finish(), symbols))
    }

    /// As [`Dataset::program`], into a program that may get more clauses.
    pub fn add_to(&self, builder: &mut ProgramBuilder) -> Result<Symbols> {
        let symbols = Symbols::new(&self.vocabulary, builder.terms());
        symbols.add_facts(builder, &self.train);
        let (file, lines) = &self.rule_places;
        for (number, rule) in (1..).zip(&self.rules) {
            let (file, line) = lines.get(&rule.to_string()).map_or(("rules", number), |&line| (file, line));
            rule.add_to(builder, file, line)?;
        }
        symbols.predicates.iter().for_each(|&functor| builder.declare(functor));
        Ok(symbols)
    }
}
