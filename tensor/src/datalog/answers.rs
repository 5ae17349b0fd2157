//! The answers of a goal, in order.

use std::fmt::Write;

use prooflog_logic::{Query, Term, Terms};

use super::constants::{Constants, instantiate};
use super::row::Row;
use super::rule::Rule;
use super::tensor::{Tensor, Tuple};

/// The distinct answers of a goal. They are listed in the standard order of terms, one at a time, so that even a large
/// set needs no more memory than its tensor.
pub struct Answers<'p> {
    pub(super) goal: Query,
    pub(super) rules: Vec<Rule>,
    terms: &'p Terms,
    /// Along its last axis.
    tensor: Tensor,
    /// The constants in use, in increasing order of index.
    indices: Vec<u32>,
    constants: Vec<Term>,
}

impl<'p> Answers<'p> {
    pub(super) fn new(goal: Query, rules: Vec<Rule>, tensor: Tensor, constants: &Constants<'p>) -> Self {
        let mut used: Row = tensor.fibres().flat_map(|(key, _)| key).copied().collect();
        tensor.fibres().for_each(|(_, row)| used.union_with(row));
        let (indices, terms) = used.iter().map(|index| (index, constants.term(index))).unzip();
        Answers { goal, rules, terms: constants.terms, tensor, indices, constants: terms }
    }

    /// The number of answers.
    pub fn len(&self) -> u64 {
        self.tensor.fibres().map(|(_, row)| row.len() as u64).sum()
    }

    /// Whether the goal fails.
    pub fn is_empty(&self) -> bool {
        self.tensor.fibre_count() == 0
    }

    /// The name of the variable in each column of [`Answers::rows`]; `_` for an anonymous one.
    pub fn variables(&self) -> Vec<&str> {
        self.rules[0].head.variables().map(|variable| &*self.goal.variables()[variable]).collect()
    }

    /// For each answer, the values of the goal's variables in order of first occurrence. Variables that occur only
    /// under a negation have none.
    pub fn rows(&self) -> impl Iterator<Item = Vec<Term>> {
        let width = self.rules[0].head.variables().count();
        self.tuples().map(move |tuple| tuple[..width].iter().map(|&index| self.constants[self.slot(index)]).collect())
    }

    /// For each answer, the goal instantiated, as `writeq` prints it.
    pub fn lines(&self) -> impl Iterator<Item = String> {
        let terms = self.terms;
        // The term store only grows, so the answers of a plain atom, which may be millions, are spelled without it.
        let plain = terms.parts(self.goal.term()).filter(|&(functor, args)| {
            let name = terms.display(Term::atom(functor.name())).to_string();
            let shown = terms.display(self.goal.term()).to_string();
            let is_flat = args.iter().all(|arg| arg.is_ground() || arg.as_var().is_some());
            is_flat && shown.starts_with(&format!("{name}(")) && self.rules[0].atoms().next().is_some()
        });
        let opening = plain.map(|(functor, args)| (format!("{}(", terms.display(Term::atom(functor.name()))), args));
        self.rows().map(move |row| {
            let Some((opening, args)) = &opening else { return terms.display(self.instance(&row)).to_string() };
            let mut line = String::with_capacity(64) + opening;
            for &arg in *args {
                let value = arg.as_var().map_or(arg, |variable| row[variable as usize]);
                write!(line, "{},", terms.display(value).as_argument()).expect("a string takes any text");
            }
            line.pop();
            line + ")"
        })
    }

    fn instance(&self, row: &[Term]) -> Term {
        let column_of = |variable| self.rules[0].head.variables().position(|other| other == variable);
        let value_of = |variable| column_of(variable).map_or(Term::var(variable as u32), |column| row[column]);
        instantiate(self.terms, self.goal.term(), &value_of)
    }

    fn slot(&self, index: u32) -> usize {
        self.indices.partition_point(|&other| other < index)
    }

    pub(super) fn tuples(&self) -> impl Iterator<Item = Tuple> {
        let mut in_order: Vec<usize> = (0..self.indices.len()).collect();
        in_order.sort_by(|&a, &b| self.terms.standard_order(self.constants[a], self.constants[b]));
        let mut ranks = vec![0; self.indices.last().map_or(0, |&last| last as usize + 1)];
        in_order.iter().enumerate().for_each(|(rank, &slot)| ranks[self.indices[slot] as usize] = rank as u32);

        let mut fibres: Vec<_> = self.tensor.fibres().collect();
        let rank = |&index: &u32| ranks[index as usize];
        fibres.sort_unstable_by(|(a, _), (b, _)| a.iter().map(rank).cmp(b.iter().map(rank)));
        fibres.into_iter().flat_map(move |(key, row)| {
            let mut members: Vec<_> = row.iter().collect();
            members.sort_unstable_by_key(|&member| ranks[member as usize]);
            members.into_iter().map(move |member| key.iter().copied().chain([member]).collect())
        })
    }
}
