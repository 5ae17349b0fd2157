//! The least model of a program, computed as far as it is asked about.

use std::collections::BTreeMap;

use prooflog_logic::{Functor, Program, Query, Term};

use super::answers::Answers;
use super::compile::{Compiler, GOAL, Predicates, undefined};
use super::constants::Constants;
use super::error::Result;
use super::fixpoint::{Round, Store};
use super::matrix::Matrix;
use super::plan::Plan;
use super::relation::Relation;
use super::rule::{Literal, Rule};
use super::settings::{Budget, Settings};
use super::strata::Strata;

type Observer<'p> = Box<dyn FnMut(&Round) + 'p>;

/// The least model of a stratified Datalog program. Each predicate is evaluated when a question first needs it.
pub struct Model<'p> {
    pub(super) program: &'p Program,
    pub(super) predicates: Predicates,
    /// By the predicate of their head.
    pub(super) rules: Vec<Vec<Rule>>,
    pub(super) strata: Strata,
    /// By stratum.
    pub(super) done: Vec<bool>,
    pub(super) store: Store<'p>,
    pub(super) observer: Option<Observer<'p>>,
}

impl<'p> Model<'p> {
    /// Checks that every clause is safe Datalog and that the program is stratified. Weights play no part, and a
    /// predicate that a rule reads and nothing defines is empty.
    pub fn new(program: &'p Program, settings: Settings) -> Result<Self> {
        let (mut constants, mut predicates) = (Constants::new(program.terms()), Predicates::of(program));
        let mut compiled = Vec::new();
        for clause in program.clauses() {
            if !clause.is_fact() || clause.variable_count() > 0 || clause.neural_output().is_some() {
                compiled.extend(Compiler::new(program, &mut constants, &mut predicates).clause(clause)?);
            }
        }
        let mut rules = vec![Vec::new(); predicates.functors.len()];
        compiled.into_iter().for_each(|rule| rules[rule.head.predicate].push(rule));
        let strata = Strata::new(&rules, &predicates.functors, program.terms())?;
        let relations = rules.iter().map(|_| Relation::new(1, 0, false)).collect();
        let store = Store { relations, constants, budget: Budget::new(settings) };
        Ok(Model { program, predicates, rules, done: vec![false; strata.members.len()], strata, store, observer: None })
    }

    /// From now on, shows `observer` what each round of evaluation adds.
    pub fn observe(&mut self, observer: impl FnMut(&Round) + 'p) {
        self.observer = Some(Box::new(observer));
    }

    /// The number of facts of a predicate.
    pub fn count(&mut self, predicate: Functor) -> Result<u64> {
        Ok(self.relation(predicate)?.len())
    }

    /// The distinct answers of a goal, which may be anything that the body of a rule may be.
    pub fn answers(&mut self, goal: &Query) -> Result<Answers<'p>> {
        let rules = Compiler::new(self.program, &mut self.store.constants, &mut self.predicates).goal(goal)?;
        self.complete(rules.iter().flat_map(|rule| &rule.body).flat_map(Literal::predicates))?;
        let order = rules[0].head.args.len();
        self.store.reset(GOAL, Relation::new(order, order - 1, false))?;
        let mut derived = BTreeMap::new();
        for rule in &rules {
            let plan = Plan::forward(rule, None, &self.store.relations, &|_| false);
            self.store.contract(&plan, None, &mut derived)?;
        }
        let tensor = derived.remove(&GOAL).unwrap_or_else(|| self.store.relations[GOAL].primary().empty_like());
        self.store.budget.resize(tensor.bytes(), 0)?;
        Ok(Answers::new(goal.clone(), rules, tensor, &self.store.constants))
    }

    /// Whether some instance of `goal` holds: the decision that checking a proof needs for each negation.
    pub fn holds(&mut self, goal: Term) -> Result<bool> {
        // Under a negation its variables need no values, so a disjunction may leave some of them unbound.
        let terms = self.program.terms();
        match Query::from_term(terms, terms.compound(terms.symbol("\\+"), &[goal])) {
            Ok(query) => Ok(self.answers(&query)?.is_empty()),
            Err(_) => Ok(false),
        }
    }

    /// The facts of the binary predicate with this name. [`Model::constant`] gives the term for an index.
    pub fn matrix(&mut self, name: &str) -> Result<Matrix> {
        let tensor = self.relation(self.program.terms().functor(name, 2))?.primary();
        let matrix = Matrix::from_rows(tensor.fibres().map(|(key, row)| (key[0], row.clone())));
        Ok(if tensor.axis() == 1 { matrix } else { matrix.transposed() })
    }

    /// The constant that an index of one of this model's matrices stands for.
    pub fn constant(&self, index: u32) -> Term {
        self.store.constants.term(index)
    }

    fn relation(&mut self, functor: Functor) -> Result<&Relation> {
        let predicate = self.predicates.find(functor).ok_or_else(|| undefined(self.program, functor))?;
        self.complete([predicate])?;
        Ok(&self.store.relations[predicate])
    }
}
