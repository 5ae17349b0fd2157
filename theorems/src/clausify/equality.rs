//! Equality by axioms.

use std::collections::{BTreeMap, BTreeSet};

use super::{Allowance, TooLarge};
use crate::clause::{Clause, Literal, Role};
use crate::signature::{Cell, Invention, Kind, Signature, Sort, SymbolId};

/// Up to this many values of one sort are said to differ pair by pair.
const MAX_PAIRWISE: usize = 64;

const X: Cell = Cell::Variable(0);
const Y: Cell = Cell::Variable(1);
const Z: Cell = Cell::Variable(2);

fn axiom(name: &str, literals: Vec<Literal>) -> Clause {
    let variable_name = |number: u32| match number {
        0..3 => ["X", "Y", "Z"][number as usize].into(),
        _ => format!("A{}", number - 2),
    };
    Clause::new(literals, variable_name, name.into(), Role::Equality)
}

fn equal(left: Cell, right: Cell) -> Literal {
    Literal::equation(true, &[left], &[right])
}

fn unequal(left: Cell, right: Cell) -> Literal {
    Literal::equation(false, &[left], &[right])
}

/// The axioms that give `=` its meaning in these clauses.
pub(super) fn axioms(
    clauses: &[Clause],
    signature: &mut Signature,
    allowance: &mut Allowance,
) -> Result<Vec<Clause>, TooLarge> {
    let literals = || clauses.iter().flat_map(|clause| &clause.literals);
    let mut axioms = Vec::new();
    if literals().any(Literal::is_equation) {
        axioms.push(axiom("reflexivity", vec![equal(X, X)]));
    }
    // Where no clause can make two terms equal, identity is a model of equality if anything is.
    if !literals().any(|literal| literal.positive && literal.is_equation()) {
        return Ok(axioms);
    }
    axioms.push(axiom("symmetry", vec![unequal(X, Y), equal(Y, X)]));
    axioms.push(axiom("transitivity", vec![unequal(X, Y), unequal(Y, Z), equal(X, Z)]));

    let used: BTreeSet<SymbolId> =
        literals().flat_map(|literal| &literal.atom).filter_map(|cell| cell.symbol()).collect();
    let mut values: BTreeMap<Sort, Vec<Cell>> = BTreeMap::new();
    for id in used.into_iter().filter(|&id| id != SymbolId::EQUALITY) {
        if let Kind::Value(sort) = signature[id].kind {
            values.entry(sort).or_default().push(Cell::Symbol(id));
        }
        // The axioms could have been added before clausifying, so what the clausifier invents needs none.
        if signature[id].invention.is_none() {
            allowance.spend(2 * signature[id].arity.pow(2))?;
            axioms.extend((0..signature[id].arity).map(|position| congruence(signature, id, position)));
        }
    }
    for values in values.values() {
        axioms.extend(distinctness(values, signature));
    }
    Ok(axioms)
}

/// That equals may replace each other in one argument of a symbol.
fn congruence(signature: &Signature, id: SymbolId, position: usize) -> Clause {
    let applied = |positive, argument: Cell| {
        let others =
            (0..signature[id].arity).map(|at| if at == position { argument } else { Cell::Variable(3 + at as u32) });
        Literal::new(positive, id, others)
    };
    let literals = match signature[id].kind {
        Kind::Predicate => vec![unequal(X, Y), applied(false, X), applied(true, Y)],
        _ => vec![unequal(X, Y), Literal::equation(true, &applied(true, X).atom, &applied(true, Y).atom)],
    };
    axiom("congruence", literals)
}

/// That these values all differ. Many are told apart by one predicate for each bit of their positions.
fn distinctness(values: &[Cell], signature: &mut Signature) -> Vec<Clause> {
    let fact = |literal| axiom("distinctness", vec![literal]);
    let mut axioms = Vec::new();
    if values.len() <= MAX_PAIRWISE {
        for (position, &value) in values.iter().enumerate() {
            axioms.extend(values[position + 1..].iter().map(|&other| fact(unequal(value, other))));
        }
        return axioms;
    }
    for bit in 0..=(values.len() - 1).ilog2() {
        let has_bit = signature.invent(Invention::Definition, 1);
        let bits = values.iter().enumerate().map(|(at, &value)| Literal::new(at >> bit & 1 == 1, has_bit, [value]));
        axioms.extend(bits.map(fact));
        axioms.push(congruence(signature, has_bit, 0));
    }
    axioms
}
