//! Gibbs sampling and annealing. Only atoms are sampled; the value of every formula follows from them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rand::Rng;
use smallvec::SmallVec;

use crate::mln::error::invalid;
use crate::mln::formula::Node;
use crate::mln::knowledge_base::Part;
use crate::mln::network::{Knowledge, Var, draw};
use crate::mln::{Formula, KnowledgeBase, Map, Result};

/// Settings of Gibbs sampling, which is approximate.
///
/// A categorical moves as a block. Other hard formulas, and categoricals that share atoms, can trap a chain among
/// some of the worlds. Each chain therefore starts from a random model of its own, so that a trap shows in the error.
#[derive(Debug, Clone, Copy)]
pub struct Gibbs {
    /// The number of independent chains.
    pub chains: usize,
    /// The sweeps of each chain that are thrown away.
    pub burn_in: usize,
    /// The sweeps of each chain that count.
    pub sweeps: usize,
}

impl Default for Gibbs {
    fn default() -> Self {
        Self { chains: 8, burn_in: 100, sweeps: 1000 }
    }
}

/// A sample mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    /// The mean over all chains.
    pub mean: f64,
    /// Its standard error, from the spread between chains.
    pub standard_error: f64,
}

/// What depends on the value of one formula.
#[derive(Clone, Default)]
struct Dependents {
    formulas: SmallVec<[Formula; 4]>,
    /// The change of the energy, and of the number of violations, when the formula turns true.
    energy: f64,
    violations: isize,
    categoricals: SmallVec<[u32; 2]>,
    tables: SmallVec<[u32; 2]>,
}

/// A world whose energy and violations are kept current as atoms flip.
#[derive(Clone)]
struct Chain<'a> {
    base: &'a KnowledgeBase,
    dependents: Rc<[Dependents]>,
    /// The atoms that are in no categorical.
    singles: Vec<Formula>,
    values: Vec<bool>,
    true_counts: Vec<usize>,
    table_rows: Vec<usize>,
    energy: f64,
    violations: isize,
    stale: BinaryHeap<Reverse<Formula>>,
}

impl<'a> Chain<'a> {
    /// The world in which every atom is false.
    fn new(base: &'a KnowledgeBase, watched: &[Formula]) -> Self {
        let (activations, formulas) = (base.activations(Part::Whole), &base.formulas);
        let mut dependents = vec![Dependents::default(); formulas.len()];
        let mut values = vec![false; formulas.len()];
        for part in formulas.parts(activations.iter().map(|a| a.formula).chain(watched.iter().copied())) {
            if let Node::Apply(connective, arguments) = formulas.node(part) {
                values[part.index()] = connective.apply(arguments.iter().map(|argument| values[argument.index()]));
                arguments.iter().for_each(|argument| dependents[argument.index()].formulas.push(part));
            }
        }
        let (mut energy, mut violations) = (0.0, base.categoricals.len() as isize);
        for activation in activations {
            let (index, sides) = (activation.formula.index(), activation.log_weights.map(split));
            dependents[index].energy += sides[1].0 - sides[0].0;
            dependents[index].violations += sides[1].1 - sides[0].1;
            energy += sides[usize::from(values[index])].0;
            violations += sides[usize::from(values[index])].1;
        }
        for (atoms, index) in base.categoricals.iter().zip(0..) {
            atoms.iter().for_each(|atom| dependents[atom.index()].categoricals.push(index));
        }
        for ((atoms, entries), index) in base.tables.iter().zip(0..) {
            atoms.iter().for_each(|atom| dependents[atom.index()].tables.push(index));
            energy += split(entries[0].ln()).0;
            violations += split(entries[0].ln()).1;
        }
        let singles = base.atoms().iter().filter(|atom| dependents[atom.index()].categoricals.is_empty());
        Self {
            base,
            singles: singles.copied().collect(),
            dependents: dependents.into(),
            values,
            true_counts: vec![0; base.categoricals.len()],
            table_rows: vec![0; base.tables.len()],
            energy,
            violations,
            stale: BinaryHeap::new(),
        }
    }

    /// Chains that each stand at a random model.
    fn at_models(base: &'a KnowledgeBase, watched: &[Formula], count: usize, rng: &mut impl Rng) -> Result<Vec<Self>> {
        if count == 0 {
            return invalid("Gibbs sampling needs at least one chain");
        }
        let compiled = base.compile(Part::Hard, &[]);
        let mut knowledge = Knowledge::new(&compiled.network)?;
        let vars: Vec<Var> = compiled.categoricals.into_iter().chain(base.atoms().iter().map(|a| a.head())).collect();
        let blank = Self::new(base, watched);
        let at_model = |model: &Knowledge| {
            let mut chain = blank.clone();
            base.atoms().iter().filter(|atom| model.fixed(atom.head()) == Some(1)).for_each(|&atom| chain.flip(atom));
            chain
        };
        (0..count).map(|_| knowledge.find_model(&vars, rng, at_model)).collect()
    }

    fn toggle(&mut self, formula: Formula) {
        let (value, dependents) = (&mut self.values[formula.index()], &self.dependents[formula.index()]);
        *value = !*value;
        self.energy += if *value { dependents.energy } else { -dependents.energy };
        self.violations += if *value { dependents.violations } else { -dependents.violations };
        self.stale.extend(dependents.formulas.iter().map(|&formula| Reverse(formula)));
    }

    fn flip(&mut self, atom: Formula) {
        self.toggle(atom);
        for &index in &self.dependents[atom.index()].categoricals {
            let count = &mut self.true_counts[index as usize];
            self.violations -= isize::from(*count != 1);
            *count = if self.values[atom.index()] { *count + 1 } else { *count - 1 };
            self.violations += isize::from(*count != 1);
        }
        for &index in &self.dependents[atom.index()].tables {
            let ((atoms, entries), row) = (&self.base.tables[index as usize], &mut self.table_rows[index as usize]);
            let before = split(entries[*row].ln());
            *row ^= 1 << atoms.iter().rev().take_while(|&&other| other != atom).count();
            let after = split(entries[*row].ln());
            self.energy += after.0 - before.0;
            self.violations += after.1 - before.1;
        }
        // Handles grow from parts to wholes, so each formula is recomputed after all of its arguments.
        while let Some(Reverse(formula)) = self.stale.pop() {
            if let Node::Apply(connective, arguments) = self.base.formulas.node(formula)
                && connective.apply(arguments.iter().map(|part| self.values[part.index()]))
                    != self.values[formula.index()]
            {
                self.toggle(formula);
            }
        }
    }

    fn log_weight(&self, beta: f64) -> f64 {
        if self.violations == 0 { beta * self.energy } else { f64::NEG_INFINITY }
    }

    fn sweep(&mut self, beta: f64, rng: &mut impl Rng) {
        for index in 0..self.singles.len() {
            let (atom, stay) = (self.singles[index], self.log_weight(beta));
            self.flip(atom);
            if draw(&[stay, self.log_weight(beta)], rng) == 0 {
                self.flip(atom);
            }
        }
        let mut weights = Vec::new();
        for atoms in &self.base.categoricals {
            let current = atoms.iter().find(|atom| self.values[atom.index()]).expect("a chain stays among the models");
            self.flip(*current);
            weights.clear();
            for &atom in atoms {
                self.flip(atom);
                weights.push(self.log_weight(beta));
                self.flip(atom);
            }
            self.flip(atoms[draw(&weights, rng)]);
        }
    }

    fn world(&self) -> Vec<bool> {
        self.base.atoms().iter().map(|atom| self.values[atom.index()]).collect()
    }
}

/// A log weight as an energy and a number of violations.
fn split(log_weight: f64) -> (f64, isize) {
    if log_weight.is_finite() { (log_weight, 0) } else { (0.0, 1) }
}

impl Gibbs {
    fn burnt_in<'a>(&self, base: &'a KnowledgeBase, watched: &[Formula], rng: &mut impl Rng) -> Result<Vec<Chain<'a>>> {
        let mut chains = Chain::at_models(base, watched, self.chains, rng)?;
        for chain in &mut chains {
            (0..self.burn_in).for_each(|_| chain.sweep(1.0, rng));
        }
        Ok(chains)
    }

    /// Estimates the probability of each formula.
    pub fn marginals(&self, base: &KnowledgeBase, formulas: &[Formula], rng: &mut impl Rng) -> Result<Vec<Estimate>> {
        if self.chains < 2 || self.sweeps == 0 {
            return invalid("an estimate with its error needs at least two chains and one sweep");
        }
        let mut counts = vec![vec![0.0; self.chains]; formulas.len()];
        for (index, mut chain) in self.burnt_in(base, formulas, rng)?.into_iter().enumerate() {
            for _ in 0..self.sweeps {
                chain.sweep(1.0, rng);
                for (counts, formula) in counts.iter_mut().zip(formulas) {
                    counts[index] += f64::from(chain.values[formula.index()]);
                }
            }
        }
        let (chains, sweeps) = (self.chains as f64, self.sweeps as f64);
        let estimate = |counts: &Vec<f64>| {
            let mean = counts.iter().sum::<f64>() / (chains * sweeps);
            let variance = counts.iter().map(|count| (count / sweeps - mean).powi(2)).sum::<f64>() / (chains - 1.0);
            Estimate { mean, standard_error: (variance / chains).sqrt() }
        };
        Ok(counts.iter().map(estimate).collect())
    }

    /// Endless worlds, one sweep apart in each chain and from each chain in turn. They are not independent.
    pub fn samples<'a, R: Rng>(
        &self,
        base: &'a KnowledgeBase,
        mut rng: R,
    ) -> Result<impl Iterator<Item = Vec<bool>> + use<'a, R>> {
        let mut chains = self.burnt_in(base, &[], &mut rng)?;
        Ok((0..chains.len()).cycle().map(move |index| {
            chains[index].sweep(1.0, &mut rng);
            chains[index].world()
        }))
    }

    /// A schedule for [`Self::anneal`] that spends `sweeps` on ten values of β, from 0.2 to 20.
    pub fn default_schedule(&self) -> Vec<(usize, f64)> {
        (0..10).map(|stage| (self.sweeps.div_ceil(10), 0.2 * 100f64.powf(f64::from(stage) / 9.0))).collect()
    }

    /// The best world that any chain meets under a schedule of (sweeps, β). It need not be the most probable.
    pub fn anneal(&self, base: &KnowledgeBase, schedule: &[(usize, f64)], rng: &mut impl Rng) -> Result<Map> {
        if schedule.iter().any(|(_, beta)| !(0.0..=1e6).contains(beta)) {
            return invalid("each β of a schedule must lie between 0 and 1000000");
        }
        let mut chains = Chain::at_models(base, &[], self.chains, rng)?;
        let mut best = Map { values: chains[0].world(), log_weight: chains[0].energy };
        for chain in &mut chains {
            for beta in schedule.iter().flat_map(|&(sweeps, beta)| std::iter::repeat_n(beta, sweeps)) {
                chain.sweep(beta, rng);
                if chain.energy > best.log_weight {
                    best = Map { values: chain.world(), log_weight: chain.energy };
                }
            }
        }
        // A chain's running energy has gathered rounding errors.
        Ok(Map { log_weight: base.log_weight(&best.values), ..best })
    }
}

impl KnowledgeBase {
    /// The logarithm of the weight of a world, given as a value for each atom.
    pub fn log_weight(&self, world: &[bool]) -> f64 {
        let mut chain = Chain::new(self, &[]);
        self.atoms().iter().zip(world).filter(|(_, value)| **value).for_each(|(&atom, _)| chain.flip(atom));
        chain.log_weight(1.0)
    }
}
