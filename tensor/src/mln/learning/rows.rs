//! Observed worlds: the data distribution `P_D`.

use hashbrown::HashMap;

use crate::mln::error::invalid;
use crate::mln::formula::Formulas;
use crate::mln::{Formula, KnowledgeBase, Result};

/// Observed worlds, each a value for the same atoms. Equal rows are stored once, with their number.
#[derive(Debug, Clone)]
pub struct Rows {
    atoms: Vec<Formula>,
    /// For each atom, a bit for each distinct row.
    columns: HashMap<Formula, Vec<u64>>,
    counts: Vec<u64>,
    numbers: HashMap<Vec<bool>, usize>,
    total: u64,
}

impl Rows {
    /// No rows yet, with a column for each atom of a knowledge base.
    pub fn new(base: &KnowledgeBase) -> Self {
        let atoms = base.atoms().to_vec();
        let columns = atoms.iter().map(|&atom| (atom, Vec::new())).collect();
        Self { atoms, columns, counts: Vec::new(), numbers: HashMap::new(), total: 0 }
    }

    /// Records that a world, given as a value for each atom, was seen `count` times.
    pub fn push(&mut self, world: &[bool], count: u64) -> Result<()> {
        if world.len() != self.atoms.len() {
            return invalid(format!("a row has {} values for {} atoms", world.len(), self.atoms.len()));
        }
        let Some(total) = self.total.checked_add(count) else { return invalid("there are more than 2^64 rows") };
        self.total = total;
        if let Some(&number) = self.numbers.get(world) {
            self.counts[number] += count;
        } else if count > 0 {
            let number = self.counts.len();
            self.numbers.insert(world.to_vec(), number);
            self.counts.push(count);
            for (atom, &value) in self.atoms.iter().zip(world) {
                let column = self.columns.entry(*atom).or_default();
                column.resize(number / 64 + 1, 0);
                column[number / 64] |= u64::from(value) << (number % 64);
            }
        }
        Ok(())
    }

    /// The number of rows, repeats included.
    pub fn total(&self) -> u64 {
        self.total
    }

    /// Each distinct row with the number of times that it was seen.
    pub fn distinct(&self) -> impl ExactSizeIterator<Item = (Vec<bool>, u64)> {
        let row = |number| self.atoms.iter().map(|&atom| self.value(atom, number)).collect();
        self.counts.iter().enumerate().map(move |(number, &count)| (row(number), count))
    }

    /// The entropy of the rows' own distribution, in nats.
    pub fn entropy(&self) -> f64 {
        self.shares().map(|share| -share * share.ln()).sum()
    }

    /// The share of all rows that each distinct row has.
    pub(super) fn shares(&self) -> impl Iterator<Item = f64> {
        self.counts.iter().map(|&count| count as f64 / self.total as f64)
    }

    pub(super) fn value(&self, atom: Formula, number: usize) -> bool {
        self.columns[&atom][number / 64] >> (number % 64) & 1 == 1
    }

    /// Fails unless these are rows of this knowledge base, and there are some.
    pub(super) fn check(&self, base: &KnowledgeBase) -> Result<()> {
        if self.atoms != base.atoms() {
            return invalid("the rows do not have one column for each atom of the model");
        }
        if self.total == 0 { invalid("there are no rows to learn from") } else { Ok(()) }
    }

    fn truth(&self, formulas: &Formulas, formula: Formula) -> Vec<u64> {
        formulas.evaluate(formula, self.counts.len().div_ceil(64), |atom, word| self.columns[&atom][word])
    }

    /// The number of rows in which a formula is true.
    pub(super) fn count(&self, formulas: &Formulas, formula: Formula) -> u64 {
        let in_word = |(bits, counts): (u64, &[u64])| {
            counts.iter().enumerate().map(|(bit, count)| count * (bits >> bit & 1)).sum::<u64>()
        };
        let words = self.truth(formulas, formula).into_iter().zip(self.counts.chunks(64));
        words.filter(|(bits, _)| *bits != 0).map(in_word).sum()
    }

    /// The share of the rows in which a formula is true.
    pub(super) fn frequency(&self, formulas: &Formulas, formula: Formula) -> f64 {
        self.count(formulas, formula) as f64 / self.total as f64
    }

    /// The number of rows to which the model gives no weight, and the mean log weight that its tables give the others.
    pub(super) fn against_fixed_part(&self, base: &KnowledgeBase) -> (u64, f64) {
        let mut broken = vec![0u64; self.counts.len().div_ceil(64)];
        for (formula, value) in base.demands() {
            let truth = self.truth(&base.formulas, formula);
            broken.iter_mut().zip(truth).for_each(|(broken, bits)| *broken |= if value { !bits } else { bits });
        }
        let (mut impossible, mut log_weight) = (0, 0.0);
        for (number, share) in self.shares().enumerate() {
            let row = |atoms: &[Formula]| atoms.iter().fold(0, |row, &a| 2 * row + usize::from(self.value(a, number)));
            let exactly_one =
                |atoms: &Vec<Formula>| atoms.iter().filter(|&&atom| self.value(atom, number)).count() == 1;
            let tables: f64 = base.tables.iter().map(|(atoms, values)| values[row(atoms)].ln()).sum();
            if broken[number / 64] >> (number % 64) & 1 == 0
                && base.categoricals.iter().all(exactly_one)
                && tables.is_finite()
            {
                log_weight += share * tables;
            } else {
                impossible += self.counts[number];
            }
        }
        (impossible, log_weight)
    }
}
