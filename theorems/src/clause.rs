//! Literals and clauses, and where each clause comes from.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::signature::{Cell, Signature, SymbolId};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Literal {
    pub positive: bool,
    /// The predicate, and then its arguments.
    pub atom: Vec<Cell>,
}

impl Literal {
    pub fn new(positive: bool, predicate: SymbolId, arguments: impl IntoIterator<Item = Cell>) -> Self {
        Literal { positive, atom: std::iter::once(Cell::Symbol(predicate)).chain(arguments).collect() }
    }

    pub fn equation(positive: bool, left: &[Cell], right: &[Cell]) -> Self {
        Literal::new(positive, SymbolId::EQUALITY, left.iter().chain(right).copied())
    }

    pub fn predicate(&self) -> SymbolId {
        self.atom[0].symbol().expect("an atom starts with its predicate")
    }

    pub fn is_equation(&self) -> bool {
        self.predicate() == SymbolId::EQUALITY
    }

    /// The two sides, if this is an equation or its negation.
    pub fn sides(&self, signature: &Signature) -> Option<(&[Cell], &[Cell])> {
        self.is_equation().then(|| signature.split_term(&self.atom[1..]))
    }

    pub fn negated(&self) -> Literal {
        Literal { positive: !self.positive, atom: self.atom.clone() }
    }

    pub fn variables(&self) -> impl Iterator<Item = u32> + '_ {
        self.atom.iter().filter_map(|cell| cell.variable())
    }

    /// The literal with `values` for its variables, by number.
    pub fn instance(&self, values: &[Vec<Cell>]) -> Literal {
        Literal { positive: self.positive, atom: substitute(&self.atom, values) }
    }

    /// In TPTP syntax.
    pub fn text(&self, signature: &Signature, variable_name: &impl Fn(u32) -> String) -> String {
        let mut out = String::new();
        if let Some((left, right)) = self.sides(signature) {
            signature.write_term(&mut out, left, variable_name);
            out.push_str(if self.positive { " = " } else { " != " });
            signature.write_term(&mut out, right, variable_name);
        } else {
            out.push_str(if self.positive { "" } else { "~" });
            signature.write_term(&mut out, &self.atom, variable_name);
        }
        out
    }
}

/// The cells with `values` for their variables, by number.
pub(crate) fn substitute(cells: &[Cell], values: &[Vec<Cell>]) -> Vec<Cell> {
    let mut result = Vec::with_capacity(cells.len());
    for &cell in cells {
        match cell {
            Cell::Variable(number) => result.extend(&values[number as usize]),
            Cell::Symbol(_) => result.push(cell),
        }
    }
    result
}

/// The length of what [`substitute`] would give.
pub(crate) fn substituted_size(cells: &[Cell], values: &[Vec<Cell>]) -> usize {
    cells.iter().map(|cell| cell.variable().map_or(1, |number| values[number as usize].len())).sum()
}

/// Why a clause may be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// It comes from a formula that the problem assumes.
    Axiom,
    /// It comes from the negation of the conjecture, or from a formula that is given as that negation.
    NegatedConjecture,
    /// It gives the meaning of a predicate that stands for a part of a formula.
    Definition,
    /// It is an axiom of equality, or says that two numbers or distinct objects differ.
    Equality,
}

impl fmt::Display for Role {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Role::Axiom => "axiom",
            Role::NegatedConjecture => "negated conjecture",
            Role::Definition => "definition",
            Role::Equality => "equality",
        })
    }
}

/// A disjunction whose variables are universal.
#[derive(Clone, Debug)]
pub(crate) struct Clause {
    pub literals: Vec<Literal>,
    /// The variables' names, by number. They are numbered by first occurrence.
    pub variables: Vec<String>,
    /// The name of its formula, or of its axiom of equality.
    pub formula: Arc<str>,
    pub role: Role,
}

impl Clause {
    /// Numbers the variables afresh. Each keeps its name, with a suffix if an earlier one has it.
    pub fn new(mut literals: Vec<Literal>, name_of: impl Fn(u32) -> String, formula: Arc<str>, role: Role) -> Self {
        let mut numbers = hashbrown::HashMap::new();
        let mut taken = hashbrown::HashSet::new();
        let mut variables = Vec::new();
        for cell in literals.iter_mut().flat_map(|literal| &mut literal.atom) {
            let Cell::Variable(number) = cell else { continue };
            *number = *numbers.entry(*number).or_insert_with(|| {
                let mut name = name_of(*number);
                while !taken.insert(name.clone()) {
                    name = format!("{name}_{}", variables.len());
                }
                variables.push(name);
                variables.len() as u32 - 1
            });
        }
        Clause { literals, variables, formula, role }
    }

    /// In TPTP syntax.
    pub fn text(&self, signature: &Signature) -> String {
        let name = |number: u32| self.variables[number as usize].clone();
        let literals: Vec<_> = self.literals.iter().map(|literal| literal.text(signature, &name)).collect();
        if literals.is_empty() { "$false".into() } else { literals.join(" | ") }
    }
}
