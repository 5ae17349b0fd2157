//! Comparisons and arithmetic: tensors that are computed entry by entry, and never stored.

use std::cmp::Ordering;

use prooflog_logic::{Term, View};

use super::constants::{Constants, instantiate};
use super::error::Result;
use super::rule::{Arg, Variable};
use super::settings::Budget;

/// What a call to the Prolog evaluator is charged: join steps of about the same time, and the bytes that it leaves in
/// the term store.
const EVALUATION_STEPS: u64 = 50;
const EVALUATION_BYTES: usize = 64;

/// Whether a comparison holds when its left side is less, equal and greater.
pub(super) type Passes = [bool; 3];

#[derive(Clone, Debug)]
pub(super) enum Condition {
    Always(bool),
    /// `=`, which binds either side from the other.
    Unify(Arg, Arg),
    /// In the standard order of terms.
    Order(Passes, Arg, Arg),
    Compare(Passes, Expression, Expression),
    Is(Arg, Expression),
    Type(fn(View) -> bool, Arg),
}

#[derive(Clone, Debug)]
pub(super) struct Expression {
    pub term: Term,
    pub variables: Vec<Variable>,
}

fn passes(passes: Passes, order: Ordering) -> bool {
    passes[(order as i8 + 1) as usize]
}

impl Condition {
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Condition::Always(_) => Vec::new(),
            Condition::Unify(a, b) | Condition::Order(_, a, b) => {
                a.variable().into_iter().chain(b.variable()).collect()
            }
            Condition::Compare(_, a, b) => [&a.variables[..], &b.variables].concat(),
            Condition::Is(target, value) => value.variables.iter().copied().chain(target.variable()).collect(),
            Condition::Type(_, arg) => arg.variable().into_iter().collect(),
        }
    }

    /// The one unbound variable, if the condition can compute it from the bound ones.
    pub fn assigns(&self, bound: &[bool]) -> Option<Variable> {
        let unbound = |arg: &Arg| arg.variable().filter(|&variable| !bound[variable]);
        match self {
            Condition::Unify(a, b) => unbound(a).xor(unbound(b)),
            Condition::Is(target, value) if value.variables.iter().all(|&variable| bound[variable]) => unbound(target),
            _ => None,
        }
    }

    pub fn is_ready(&self, bound: &[bool]) -> bool {
        self.assigns(bound).is_some() || self.variables().iter().all(|&variable| bound[variable])
    }

    /// The truth value, with every variable bound.
    pub fn holds(&self, bindings: &[u32], constants: &Constants, budget: &mut Budget) -> Result<bool> {
        let terms = constants.terms;
        let term = |arg: &Arg| constants.term(arg.value(bindings));
        Ok(match self {
            Condition::Always(holds) => *holds,
            Condition::Unify(a, b) => a.value(bindings) == b.value(bindings),
            Condition::Order([less, equal, greater], a, b) if less == greater => {
                if a.value(bindings) == b.value(bindings) { *equal } else { *less }
            }
            Condition::Order(when, a, b) => passes(*when, terms.standard_order(term(a), term(b))),
            Condition::Compare(when, a, b) => {
                let (a, b) = (a.evaluate(bindings, constants, budget)?, b.evaluate(bindings, constants, budget)?);
                // NaN passes only the test for inequality.
                terms.numeric_order(a, b).map_or(when[0] && when[2], |order| passes(*when, order))
            }
            Condition::Is(target, value) => term(target) == value.evaluate(bindings, constants, budget)?,
            Condition::Type(test, arg) => test(terms.view(term(arg))),
        })
    }

    /// The value of the variable that [`Condition::assigns`] named.
    pub fn value(
        &self,
        variable: Variable,
        bindings: &[u32],
        constants: &mut Constants,
        budget: &mut Budget,
    ) -> Result<u32> {
        match self {
            Condition::Unify(a, b) => Ok(if *a == Arg::Variable(variable) { b } else { a }.value(bindings)),
            Condition::Is(_, value) => {
                let (number, known) = (value.evaluate(bindings, constants, budget)?, constants.all().len());
                let index = constants.intern(number);
                if index as usize == known {
                    budget.add_number()?;
                }
                Ok(index)
            }
            _ => unreachable!("only `=` and `is` assign"),
        }
    }
}

impl Expression {
    fn evaluate(&self, bindings: &[u32], constants: &Constants, budget: &mut Budget) -> Result<Term> {
        let terms = constants.terms;
        if let Some(value) = small_integer(self.term, bindings, constants) {
            return Ok(terms.int(value));
        }
        let instance = instantiate(terms, self.term, &|variable| constants.term(bindings[variable]));
        if terms.as_f64(instance).is_some() {
            return Ok(instance);
        }
        let value = terms.evaluate(instance)?;
        let digits = if let View::Big(big) = terms.view(value) { big.bits() as usize / 8 } else { 0 };
        budget.spend(EVALUATION_STEPS)?;
        budget.resize(0, EVALUATION_BYTES + digits)?;
        Ok(value)
    }
}

/// The common cases of arithmetic, without building a term. Anything else, errors included, is left to Prolog.
fn small_integer(term: Term, bindings: &[u32], constants: &Constants) -> Option<i64> {
    if let Some(variable) = term.as_var() {
        return constants.term(bindings[variable as usize]).as_int();
    }
    if term.is_ground() {
        return term.as_int();
    }
    let (functor, &[a, b]) = constants.terms.parts(term)? else { return None };
    let (a, b) = (small_integer(a, bindings, constants)?, small_integer(b, bindings, constants)?);
    match constants.terms.text(functor.name()) {
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "//" => a.checked_div(b),
        "mod" if b > 0 => Some(a.rem_euclid(b)),
        "min" => Some(a.min(b)),
        "max" => Some(a.max(b)),
        _ => None,
    }
}
