//! Sparse cores in basis+ form: sums of weighted conjunctions of literals.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use hashbrown::HashMap;

use super::formula::{Connective, Formulas, Node};
use super::{Error, Formula, KnowledgeBase, Result};

/// One product may pair at most this many terms. The parity of n atoms has 2^(n-1).
const MAX_TERMS: usize = 100_000;

/// Values for some atoms, sorted by atom: a product of literals.
pub(super) type Literals = Vec<(Formula, bool)>;

/// A function of the atoms, `Σ λ Π literals`, with equal terms merged and zero ones dropped.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Polynomial {
    terms: BTreeMap<Literals, f64>,
}

impl Polynomial {
    pub(super) fn term(mut literals: Literals, coefficient: f64) -> Self {
        let mut polynomial = Self::default();
        literals.sort_unstable();
        polynomial.add_term(literals, coefficient);
        polynomial
    }

    /// The terms: the values that each needs of some atoms, and its coefficient.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&[(Formula, bool)], f64)> {
        self.terms.iter().map(|(literals, &coefficient)| (&literals[..], coefficient))
    }

    pub(super) fn add_term(&mut self, literals: Literals, coefficient: f64) {
        match self.terms.entry(literals) {
            _ if coefficient == 0.0 => {}
            Entry::Vacant(entry) => drop(entry.insert(coefficient)),
            Entry::Occupied(entry) if entry.get() + coefficient == 0.0 => drop(entry.remove()),
            Entry::Occupied(mut entry) => *entry.get_mut() += coefficient,
        }
    }

    /// Adds a multiple of another polynomial.
    pub fn add(&mut self, factor: f64, other: &Self) {
        other.terms().for_each(|(literals, coefficient)| self.add_term(literals.to_vec(), factor * coefficient));
    }

    /// The product: compatible terms are paired and their literals united.
    pub fn product(&self, other: &Self) -> Result<Self> {
        if self.terms.len().saturating_mul(other.terms.len()) > MAX_TERMS {
            return Err(Error::Limit(format!("a formula has more than {MAX_TERMS} terms as a polynomial")));
        }
        let mut product = Self::default();
        for (left, a) in self.terms() {
            for (right, b) in other.terms() {
                let mut literals = [left, right].concat();
                literals.sort();
                literals.dedup();
                if literals.windows(2).all(|pair| pair[0].0 != pair[1].0) {
                    product.add_term(literals, a * b);
                }
            }
        }
        Ok(product)
    }

    /// The polynomial with the atoms to which `fixed` gives a value set to it.
    pub fn slice(&self, fixed: impl Fn(Formula) -> Option<bool>) -> Self {
        let mut slice = Self::default();
        for (literals, coefficient) in self.terms() {
            if literals.iter().all(|&(atom, value)| fixed(atom) != Some(!value)) {
                slice.add_term(
                    literals.iter().copied().filter(|&(atom, _)| fixed(atom).is_none()).collect(),
                    coefficient,
                );
            }
        }
        slice
    }

    /// The sum over both values of an atom.
    pub fn sum_out(&self, atom: Formula) -> Self {
        let mut sum = Self::default();
        for (literals, coefficient) in self.terms() {
            let rest: Literals = literals.iter().copied().filter(|literal| literal.0 != atom).collect();
            let worlds = if rest.len() == literals.len() { 2.0 } else { 1.0 };
            sum.add_term(rest, worlds * coefficient);
        }
        sum
    }

    /// The value in a world.
    pub fn value(&self, world: impl Fn(Formula) -> bool) -> f64 {
        let holds = |literals: &[(Formula, bool)]| literals.iter().all(|&(atom, value)| world(atom) == value);
        self.terms().filter(|(literals, _)| holds(literals)).map(|(_, coefficient)| coefficient).sum()
    }

    fn complement(&self) -> Self {
        let mut complement = Self::term(Vec::new(), 1.0);
        complement.add(-1.0, self);
        complement
    }

    /// The polynomials that are 1 where a formula is false, and where it is true.
    pub(super) fn of(formulas: &Formulas, formula: Formula) -> Result<[Self; 2]> {
        let mut known: HashMap<Formula, [Self; 2]> = HashMap::new();
        for part in formulas.parts([formula]) {
            let pair = match formulas.node(part) {
                Node::Atom(_) => [false, true].map(|value| Self::term(vec![(part, value)], 1.0)),
                Node::Apply(connective, arguments) => {
                    Self::of_connective(*connective, &arguments.iter().map(|part| &known[part]).collect::<Vec<_>>())?
                }
            };
            known.insert(part, pair);
        }
        Ok(known.remove(&formula).expect("a formula is one of its parts"))
    }

    fn of_connective(connective: Connective, arguments: &[&[Self; 2]]) -> Result<[Self; 2]> {
        // The product that is 1 where argument k has the value `input(k)`.
        let row = |input: &dyn Fn(usize) -> bool| {
            let mut factors = arguments.iter().enumerate().map(|(k, pair)| &pair[usize::from(input(k))]);
            factors.try_fold(Self::term(Vec::new(), 1.0), |product, factor| product.product(factor))
        };
        let from_false = |falsifying: Self| [falsifying.clone(), falsifying.complement()];
        Ok(match connective {
            Connective::And => row(&|_| true).map(|all| [all.complement(), all])?,
            Connective::Or => from_false(row(&|_| false)?),
            Connective::Imp => from_false(row(&|k| k == 0)?),
            _ => {
                let mut pair = [Self::default(), Self::default()];
                for bits in 0..1usize << arguments.len() {
                    let input = |k: usize| bits >> k & 1 == 1;
                    pair[usize::from(connective.apply((0..arguments.len()).map(input)))].add(1.0, &row(&input)?);
                }
                pair
            }
        })
    }
}

fn table_rows<'a>(atoms: &'a [Formula], values: &'a [f64]) -> impl Iterator<Item = (Literals, f64)> {
    let literals =
        |row: usize| atoms.iter().rev().enumerate().map(|(bit, &atom)| (atom, row >> bit & 1 == 1)).collect();
    values.iter().enumerate().map(move |(row, &value)| (literals(row), value))
}

impl KnowledgeBase {
    /// The logarithm of a world's weight, wherever that weight is not zero.
    pub fn energy(&self) -> Result<Polynomial> {
        let mut energy = Polynomial::default();
        for activation in self.soft_activations() {
            let [when_false, when_true] = activation.log_weights;
            energy.add_term(Vec::new(), when_false);
            energy.add(when_true - when_false, &Polynomial::of(&self.formulas, activation.formula)?[1]);
        }
        for (literals, value) in self.tables.iter().flat_map(|(atoms, values)| table_rows(atoms, values)) {
            if value > 0.0 {
                energy.add(value.ln(), &Polynomial::term(literals, 1.0));
            }
        }
        Ok(energy)
    }

    /// Zero in the worlds of nonzero weight, and at least one in the others.
    pub(super) fn violations(&self) -> Result<Polynomial> {
        let mut violations = Polynomial::default();
        for (formula, value) in self.demands() {
            violations.add(1.0, &Polynomial::of(&self.formulas, formula)?[usize::from(!value)]);
        }
        for atoms in &self.categoricals {
            // (Σ x - 1)² = 1 - Σ x + 2 Σ_{i<j} x_i x_j
            violations.add_term(Vec::new(), 1.0);
            for (index, &atom) in atoms.iter().enumerate() {
                violations.add_term(vec![(atom, true)], -1.0);
                for &other in &atoms[..index] {
                    violations.add_term(vec![(atom.min(other), true), (atom.max(other), true)], 2.0);
                }
            }
        }
        for (literals, value) in self.tables.iter().flat_map(|(atoms, values)| table_rows(atoms, values)) {
            if value == 0.0 {
                violations.add(1.0, &Polynomial::term(literals, 1.0));
            }
        }
        Ok(violations)
    }

    /// The energy, less a penalty for each violation that is greater than the energy's whole range.
    pub(super) fn objective(&self) -> Result<Polynomial> {
        let soft: f64 = self.soft_activations().map(|a| (a.log_weights[1] - a.log_weights[0]).abs()).sum();
        let largest_log =
            |values: &[f64]| values.iter().filter(|&&v| v > 0.0).fold(0.0, |top, v| v.ln().abs().max(top));
        let tables: f64 = self.tables.iter().map(|(_, values)| 2.0 * largest_log(values)).sum();
        let mut objective = self.energy()?;
        objective.add(-(soft + tables + 1.0).ceil(), &self.violations()?);
        Ok(objective)
    }
}
