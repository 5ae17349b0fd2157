//! Semi-naive evaluation of one stratum.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use prooflog_logic::{Functor, Term};

use super::constants::{Constants, UNIT};
use super::error::Result;
use super::join::{self, Context, Output};
use super::model::Model;
use super::plan::Plan;
use super::relation::Relation;
use super::rule::Rule;
use super::settings::Budget;
use super::tensor::{Tensor, Tuple};

/// The relations, and what changing them costs.
pub(super) struct Store<'p> {
    pub relations: Vec<Relation>,
    pub constants: Constants<'p>,
    pub budget: Budget,
}

/// The facts of one predicate that one round added.
pub struct Round<'a> {
    /// From 1 in each group of mutually recursive predicates.
    pub number: u32,
    /// The predicate.
    pub predicate: Functor,
    facts: &'a Relation,
    constants: &'a [Term],
}

impl Round<'_> {
    /// How many facts are new.
    pub fn count(&self) -> u64 {
        self.facts.len()
    }

    /// The arguments of each new fact.
    pub fn facts(&self) -> impl Iterator<Item = Vec<Term>> {
        let tensor = self.facts.primary();
        tensor.fibres().flat_map(move |(key, row)| {
            row.iter().map(move |member| {
                let mut tuple = Tuple::from_slice(key);
                tuple.insert(tensor.axis(), member);
                tuple[..self.predicate.arity()].iter().map(|&index| self.constants[index as usize]).collect()
            })
        })
    }
}

impl Model<'_> {
    /// Completes the given predicates and all that they read.
    pub(super) fn complete(&mut self, wanted: impl IntoIterator<Item = usize>) -> Result<()> {
        for stratum in self.strata.needed(wanted, &self.done) {
            self.saturate(stratum)?;
            self.done[stratum] = true;
        }
        Ok(())
    }

    fn saturate(&mut self, stratum: usize) -> Result<()> {
        let Model { program, predicates, rules, strata, store, observer, .. } = self;
        let members = &strata.members[stratum];
        let is_member = |predicate: usize| strata.of[predicate] == stratum;

        // Round 0 is the given facts.
        let mut deltas = BTreeMap::new();
        for &predicate in members {
            let functor = predicates.functors[predicate];
            let order = functor.arity().max(1);
            let recursive = rules[predicate].iter().flat_map(Rule::atoms).any(|atom| is_member(atom.predicate));
            let axis = best_axis(&rules[predicate], order, is_member);
            store.reset(predicate, Relation::new(order, axis, recursive && store.budget.settings.proofs))?;
            let mut given = Tensor::new(order, axis);
            for fact in program.clauses_of(functor).filter(|clause| clause.is_fact()) {
                let mut key: Tuple = fact.head().args().iter().map(|&arg| store.constants.intern(arg)).collect();
                let member = if key.is_empty() { UNIT } else { key.remove(axis) };
                given.insert(&key, member);
            }
            deltas.insert(predicate, store.absorb(predicate, given, 0)?);
        }

        // A recursive rule has one plan for each atom that can supply a new fact. The others run once.
        let (mut once, mut on_delta) = (Vec::new(), HashMap::<usize, Vec<Plan>>::new());
        for rule in members.iter().flat_map(|&predicate| &rules[predicate]) {
            if !rule.atoms().any(|atom| is_member(atom.predicate)) {
                once.push(Plan::forward(rule, None, &store.relations, &is_member));
            }
            for (position, literal) in rule.body.iter().enumerate() {
                if let Some(atom) = literal.atom().filter(|atom| is_member(atom.predicate)) {
                    let plan = Plan::forward(rule, Some(position), &store.relations, &is_member);
                    on_delta.entry(atom.predicate).or_default().push(plan);
                }
            }
        }

        for number in 1.. {
            let mut derived = BTreeMap::new();
            for plan in once.drain(..) {
                store.contract(&plan, None, &mut derived)?;
            }
            for (predicate, mut delta) in std::mem::take(&mut deltas) {
                for plan in on_delta.get(&predicate).into_iter().flatten() {
                    store.contract(plan, Some(&mut delta), &mut derived)?;
                }
                store.budget.resize(delta.bytes(), 0)?;
            }
            for (predicate, facts) in derived {
                store.budget.resize(facts.bytes(), 0)?;
                let facts = store.absorb(predicate, facts, number)?;
                if facts.is_empty() {
                    continue;
                }
                if let Some(observe) = observer {
                    let (predicate, constants) = (predicates.functors[predicate], store.constants.all());
                    observe(&Round { number, predicate, facts: &facts, constants });
                }
                deltas.insert(predicate, facts);
            }
            if deltas.is_empty() {
                break;
            }
        }
        Ok(())
    }
}

/// The column that the recursive rules most often pass on unchanged, so that they can copy whole rows: the first for
/// `path(X,Z) :- path(X,Y), edge(Y,Z)`. Of equals it is the last.
fn best_axis(rules: &[Rule], order: usize, is_recursive: impl Fn(usize) -> bool) -> usize {
    let passes = |rule: &Rule, column: usize| {
        let arg = rule.head.args[column];
        let keeps = |args: &[_]| arg.variable().is_some() && args.get(column) == Some(&arg);
        rule.atoms().any(|atom| is_recursive(atom.predicate) && keeps(&atom.args))
    };
    (0..order).max_by_key(|&column| rules.iter().filter(|rule| passes(rule, column)).count()).unwrap_or(0)
}

impl Store<'_> {
    pub fn reset(&mut self, predicate: usize, relation: Relation) -> Result<()> {
        let old = std::mem::replace(&mut self.relations[predicate], relation);
        self.budget.resize(old.bytes(), 0)
    }

    /// Adds facts to a relation, and returns the new ones.
    fn absorb(&mut self, predicate: usize, facts: Tensor, round: u32) -> Result<Relation> {
        let relation = &mut self.relations[predicate];
        let before = relation.bytes();
        let delta = relation.absorb(facts, round, &self.budget)?;
        self.budget.resize(before, relation.bytes() + delta.bytes())?;
        Ok(delta)
    }

    /// Builds the axes and indexes that a plan reads.
    pub fn prepare(&mut self, plan: &Plan, mut delta: Option<&mut Relation>) -> Result<()> {
        for scan in plan.scans() {
            let relation = delta.as_deref_mut().filter(|_| scan.delta).unwrap_or(&mut self.relations[scan.predicate]);
            let before = relation.bytes();
            scan.prepare(relation, &self.budget)?;
            self.budget.resize(before, relation.bytes())?;
        }
        Ok(())
    }

    /// Adds the heads that a plan derives to those of its predicate in `derived`.
    pub fn contract(
        &mut self,
        plan: &Plan,
        mut delta: Option<&mut Relation>,
        derived: &mut BTreeMap<usize, Tensor>,
    ) -> Result<()> {
        let rule = plan.rule;
        if rule.atoms().any(|atom| self.relations[atom.predicate].is_empty()) {
            return Ok(());
        }
        let mut run = || {
            self.prepare(plan, delta.as_deref_mut())?;
            let Store { relations, constants, budget } = self;
            let head = rule.head.predicate;
            let heads = derived.entry(head).or_insert_with(|| relations[head].primary().empty_like());
            // While it grows, the join itself holds the tensor against the limit.
            budget.resize(heads.bytes(), 0)?;
            let context = Context { relations, delta: delta.as_deref(), constants, budget };
            join::run(plan, vec![0; rule.variables], context, Output::Heads(heads))?;
            budget.resize(0, heads.bytes())
        };
        run().map_err(|error| error.in_rule(rule))
    }
}
