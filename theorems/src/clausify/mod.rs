//! From formulas to clauses that have a model exactly if the axioms and the negated conjecture have one.
//!
//! A stored proof names its clauses by their text, so what is made here is part of the stored form.

mod distribute;
mod equality;
mod plan;
mod tidy;

use std::path::Path;

use distribute::{Disjunction, Distributor};
use prooflog_datasets::{Error, Location};

use crate::clause::{Clause, Literal, Role};
use crate::formula::{Claim, Formula};
use crate::signature::{Invention, Signature};

/// The clauses may have this many symbols, and [`GROWTH`] more for each symbol of the formulas.
const BASE_SIZE: usize = 10_000_000;
const GROWTH: usize = 64;

/// The symbols that may still be written. Definitions keep the number of clauses linear, but an atom that takes every
/// variable in scope can still make their size quadratic.
struct Allowance(usize);

struct TooLarge;

impl Allowance {
    fn spend(&mut self, symbols: usize) -> Result<(), TooLarge> {
        self.0 = self.0.checked_sub(symbols).ok_or(TooLarge)?;
        Ok(())
    }
}

struct Clausifier<'a> {
    signature: &'a mut Signature,
    allowance: Allowance,
    clauses: Vec<Clause>,
}

/// The clauses of the problem in `path`, with the axioms of equality last.
pub(crate) fn clausify(path: &Path, formulas: &[Formula], signature: &mut Signature) -> Result<Vec<Clause>, Error> {
    let limit = BASE_SIZE + GROWTH * formulas.iter().map(Formula::size).sum::<usize>();
    let too_large = |at: &Location| Error::Limit {
        at: at.clone(),
        message: format!("the clauses pass the limit of {limit} symbols: too many variables or arguments at once"),
    };
    let mut clausifier = Clausifier { signature, allowance: Allowance(limit), clauses: Vec::new() };

    // Several conjectures must all be proved. Each gets a name that says it fails, and one clause says that some does.
    let conjectures: Vec<&Formula> = formulas.iter().filter(|formula| formula.claim == Claim::Conjecture).collect();
    let mut failures = Vec::new();
    for formula in formulas {
        let mut guard = Vec::new();
        if formula.claim == Claim::Conjecture && conjectures.len() > 1 {
            let fails = Literal::new(true, clausifier.signature.invent(Invention::Definition, 0), []);
            guard.push(fails.negated());
            failures.push(fails);
        }
        clausifier.add_formula(formula, guard).map_err(|TooLarge| too_large(&formula.at))?;
    }
    if let [first, _, ..] = conjectures[..] {
        let names: Vec<&str> = conjectures.iter().map(|formula| &*formula.name).collect();
        let all = Formula { name: names.join(" & ").into(), ..first.clone() };
        clausifier.add(failures, &all, Role::NegatedConjecture).map_err(|TooLarge| too_large(&first.at))?;
    }

    let Clausifier { signature, mut allowance, mut clauses } = clausifier;
    let axioms = equality::axioms(&clauses, signature, &mut allowance);
    clauses.extend(axioms.map_err(|TooLarge| too_large(&Location::file(path)))?);
    Ok(clauses)
}

impl Clausifier<'_> {
    fn add_formula(&mut self, formula: &Formula, guard: Disjunction) -> Result<(), TooLarge> {
        let role = match formula.claim {
            _ if !guard.is_empty() => Role::Definition,
            Claim::Assumed => Role::Axiom,
            Claim::Conjecture | Claim::NegatedConjecture => Role::NegatedConjecture,
        };
        let distributed = Distributor::run(formula, guard, self.signature, &mut self.allowance)?;
        distributed.own.into_iter().try_for_each(|literals| self.add(literals, formula, role))?;
        distributed.definitions.into_iter().try_for_each(|literals| self.add(literals, formula, Role::Definition))
    }

    fn add(&mut self, literals: Disjunction, formula: &Formula, role: Role) -> Result<(), TooLarge> {
        let Some(literals) = tidy::simplify(literals, self.signature) else { return Ok(()) };
        let pieces = tidy::shorten(literals, self.signature, &mut self.allowance)?;
        for (position, piece) in pieces.into_iter().enumerate() {
            let name_of = |number: u32| formula.variables[number as usize].clone();
            let role = if position == 0 { role } else { Role::Definition };
            self.clauses.push(Clause::new(piece, name_of, formula.name.clone(), role));
        }
        Ok(())
    }
}
