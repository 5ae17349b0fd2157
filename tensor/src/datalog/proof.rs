//! Proofs, read back from the model and checked against it.
//!
//! Evaluation keeps only the round that first derived each fact. A proof then searches, for each fact, a rule instance
//! whose recursive premises came in earlier rounds. One exists, and following them ends at given facts.

use std::cell::{Cell, RefCell};

use hashbrown::HashMap;
use prooflog_logic::{Budget, CheckError, NodeKind, Proof, ProofNode, ProofSet, Term};

use super::answers::Answers;
use super::constants::instantiate;
use super::error::{ErrorKind, Result};
use super::fixpoint::Store;
use super::join::{self, Context, Output};
use super::model::Model;
use super::plan::Plan;
use super::rule::{Arg, Atom, Literal, Part, Rule};
use super::tensor::Tuple;

/// What is still to be written, in pre-order.
enum Task {
    Fact(usize, Tuple, Term),
    Node(Term, NodeKind, usize),
}

impl<'p> Model<'p> {
    /// One proof for each of the first `count` of these answers, which must be this model's. No proof of a recursive
    /// predicate's fact nests its rules less deeply.
    pub fn proofs(&mut self, answers: &Answers<'p>, count: usize) -> Result<ProofSet> {
        let Model { program, predicates, rules, strata, store, .. } = self;
        let (terms, settings) = (program.terms(), store.budget.settings);
        if !settings.proofs {
            return Err(ErrorKind::NoHistory.into());
        }
        let mut search = Search { store, stratum_of: &strata.of, plans: HashMap::new(), fresh_variables: 0 };
        let (mut proofs, mut written) = (Vec::new(), 0);
        for tuple in answers.tuples().take(count) {
            let (mut tasks, mut nodes) = (Vec::new(), Vec::new());
            let (_, values) = search.expand(&answers.rules, &tuple, &mut tasks)?;
            let answer = instantiate(terms, answers.goal.term(), &|variable| values[variable]);
            while let Some(task) = tasks.pop() {
                written += 1;
                if written > settings.max_proof_nodes {
                    return Err(ErrorKind::ProofNodes(settings.max_proof_nodes).into());
                }
                nodes.push(match task {
                    Task::Node(term, kind, children) => (ProofNode::bare(terms, term, kind), children),
                    Task::Fact(predicate, tuple, term) => {
                        let args = terms.parts(term).map_or(&[][..], |(_, args)| args);
                        let (clause, values) = match program.find_fact(predicates.functors[predicate], args) {
                            Some(fact) => (fact, Vec::new()),
                            None => {
                                let (rule, values) = search.expand(&rules[predicate], &tuple, &mut tasks)?;
                                (program.clause(rule.clause.expect("only a goal has no clause")), values)
                            }
                        };
                        (ProofNode::by_clause(terms, term, clause, &values), clause.body().count())
                    }
                });
            }
            proofs.push(Proof::from_preorder(terms.display(answer).to_string(), nodes));
        }
        let probability = if answers.is_empty() { 0.0 } else { 1.0 };
        Ok(ProofSet { least_model: true, ..ProofSet::exact(answers.goal.text(terms), probability, proofs) })
    }

    /// Replays proofs against the program, deciding each negation in this model. The inner result is the verdict; the
    /// outer one fails if a negation could not be decided.
    pub fn check(&mut self, proofs: &ProofSet, budget: Budget) -> Result<std::result::Result<(), CheckError>> {
        let program = self.program;
        let (model, failure) = (RefCell::new(self), Cell::new(None));
        // A negation that cannot be decided must not pass.
        let holds = |goal| {
            Some(model.borrow_mut().holds(goal).unwrap_or_else(|error| {
                failure.set(Some(error));
                true
            }))
        };
        let verdict = proofs.check_in_model(program, budget, &holds);
        failure.take().map_or(Ok(verdict), Err)
    }
}

struct Search<'a, 'p> {
    store: &'a mut Store<'p>,
    stratum_of: &'a [usize],
    /// For each predicate met, the plans of its rules.
    plans: HashMap<usize, Vec<Plan<'a>>>,
    fresh_variables: u32,
}

impl<'a> Search<'a, '_> {
    /// Finds the instance of one of a predicate's rules that first derived `tuple`, and pushes its body on `tasks`.
    /// Returns the rule and the values of its variables.
    fn expand(&mut self, rules: &'a [Rule], tuple: &[u32], tasks: &mut Vec<Task>) -> Result<(&'a Rule, Vec<Term>)> {
        let (rule, bindings) = self.instance(rules, tuple)?;
        let constants = &self.store.constants;
        let mut values = vec![None; rule.variables];
        for literal in rule.body.iter().filter(|literal| !matches!(literal, Literal::Not(_))) {
            literal
                .variables()
                .into_iter()
                .for_each(|variable| values[variable] = Some(constants.term(bindings[variable])));
        }
        // A variable of a negation, or of a side not taken, stays unbound, and apart from all others in the proof.
        let mut fresh = || {
            self.fresh_variables += 1;
            Term::var(self.fresh_variables - 1)
        };
        let values: Vec<_> = values.into_iter().map(|value| value.unwrap_or_else(&mut fresh)).collect();

        let instance = |term| instantiate(constants.terms, term, &|variable| values[variable]);
        let mut literals = rule.body.iter().rev();
        tasks.extend(rule.outline.iter().rev().map(|&part| match part {
            Part::Choice(term, side, goals) => Task::Node(instance(term), side, goals),
            Part::Literal(term) => match literals.next().and_then(Literal::atom) {
                Some(atom) => Task::Fact(atom.predicate, ground(atom, &bindings), instance(term)),
                None => Task::Node(instance(term), NodeKind::Builtin, 0),
            },
        }));
        Ok((rule, values))
    }

    fn instance(&mut self, rules: &'a [Rule], tuple: &[u32]) -> Result<(&'a Rule, Vec<u32>)> {
        let predicate = rules[0].head.predicate;
        let plans = self
            .plans
            .entry(predicate)
            .or_insert_with(|| rules.iter().map(|rule| Plan::backward(rule, &self.store.relations)).collect());
        let round = self.store.relations[predicate].round_of(tuple);
        for plan in &*plans {
            let rule = plan.rule;
            let mut bindings = vec![0; rule.variables];
            for (&arg, &value) in rule.head.args.iter().zip(tuple) {
                if let Arg::Variable(variable) = arg {
                    bindings[variable] = value;
                }
            }
            if ground(&rule.head, &bindings)[..] != *tuple {
                continue;
            }
            self.store.prepare(plan, None)?;
            let Store { relations, constants, budget } = &mut *self.store;
            let mut found = None;
            let mut accept = |bindings: &[u32]| {
                let mut recursive =
                    rule.atoms().filter(|atom| self.stratum_of[atom.predicate] == self.stratum_of[predicate]);
                if recursive.all(|atom| relations[atom.predicate].round_of(&ground(atom, bindings)) < round) {
                    found = Some(bindings.to_vec());
                }
                found.is_some()
            };
            join::run(
                plan,
                bindings,
                Context { relations, delta: None, constants, budget },
                Output::First(&mut accept),
            )?;
            if let Some(bindings) = found {
                return Ok((rule, bindings));
            }
        }
        unreachable!("some instance of a rule derived the fact")
    }
}

fn ground(atom: &Atom, bindings: &[u32]) -> Tuple {
    atom.args.iter().map(|arg| arg.value(bindings)).collect()
}
