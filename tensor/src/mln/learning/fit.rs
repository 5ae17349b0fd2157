//! Maximum-likelihood weights by coordinate descent on `L = ln Z - θ·μ`, which is convex.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use crate::mln::formula::{Connective, Node};
use crate::mln::knowledge_base::Part;
use crate::mln::network::{Budget, Core, Log, Messages, Network, Scaled, contract, log_sum, log_total};
use crate::mln::{Formula, KnowledgeBase, Result, Rows};

/// Formulas over the same atoms are tested for being exclusive if the atoms are at most this many.
const MAX_PARTITION_ATOMS: usize = 10;

/// Settings of weight learning.
#[derive(Debug, Clone, Copy)]
pub struct Fit {
    /// Stop once every formula's probability is this near to its frequency in the rows.
    pub tolerance: f64,
    /// Stop after this many sweeps: the best weights can be infinite.
    pub max_sweeps: usize,
    /// For the contraction.
    pub budget: Budget,
}

impl Default for Fit {
    fn default() -> Self {
        Self { tolerance: 1e-6, max_sweeps: 2000, budget: Budget::default() }
    }
}

/// How weight learning ended.
#[derive(Debug, Clone, PartialEq)]
pub struct Fitted {
    /// The mean of `-ln P(row)`, in nats. It has that meaning only if no row is impossible.
    pub loss: f64,
    /// `KL(rows || model)`: the loss less the entropy of the rows.
    pub divergence: f64,
    /// The largest difference left between a formula's probability and its frequency.
    pub gap: f64,
    /// The sweeps made.
    pub sweeps: usize,
    /// The new hard formulas: weighted ones that held in every row, and negations of those that held in none.
    pub hardened: Vec<Formula>,
    /// The weighted formulas that the hard part decides, so that no weight can change their probability.
    pub skipped: Vec<Formula>,
    /// The number of rows that break the hard part.
    pub impossible_rows: u64,
}

/// Weighted formulas, by index, that are updated together.
enum Block {
    Single(usize),
    /// In every world at most one of the formulas has the value `side`, and in every row one has.
    Partition {
        members: Vec<usize>,
        side: bool,
    },
}

impl Block {
    fn members(&self) -> &[usize] {
        match self {
            Self::Single(index) => std::slice::from_ref(index),
            Self::Partition { members, .. } => members,
        }
    }

    /// The weight that matches the frequency μ, given `ln T0` and `ln T1` of the network without the activation.
    fn weight(&self, frequency: f64, [t0, t1]: [f64; 2], weight: f64) -> f64 {
        let log_total = log_sum([t0, t1 + weight]);
        match self {
            Self::Single(_) => frequency.ln() - (-frequency).ln_1p() + t0 - t1,
            Self::Partition { side: true, .. } => frequency.ln() - (t1 - log_total),
            Self::Partition { side: false, .. } => weight - (-frequency).ln_1p() + (t0 - log_total),
        }
    }

    /// The same, from the numbers of worlds of the formula's own atoms. It is exact for atoms, minterms and maxterms.
    fn first_weight(&self, frequency: f64, [t0, t1]: [f64; 2]) -> f64 {
        match self {
            Self::Single(_) => self.weight(frequency, [t0, t1], 0.0),
            Self::Partition { side: true, .. } => frequency.ln() - t1,
            Self::Partition { side: false, .. } => t0 - (-frequency).ln_1p(),
        }
    }
}

impl Fit {
    /// Replaces the weights of a knowledge base by those that make the rows most probable. Its evidence plays no part.
    pub fn run(&self, base: &mut KnowledgeBase, rows: &Rows) -> Result<Fitted> {
        rows.check(base)?;
        without_evidence(base, |base| self.descend(base, rows, true))
    }

    /// Fits a knowledge base that has no evidence, from fresh weights or from those that it has.
    pub(super) fn descend(&self, base: &mut KnowledgeBase, rows: &Rows, fresh: bool) -> Result<Fitted> {
        let (impossible_rows, table_weight) = rows.against_fixed_part(base);
        let hardened = harden(base, rows);
        let counts: Vec<u64> = base.weighted.iter().map(|&(formula, _)| rows.count(&base.formulas, formula)).collect();
        let frequencies: Vec<f64> = counts.iter().map(|&count| count as f64 / rows.total() as f64).collect();
        let mut blocks = blocks(base, &counts, rows.total());
        if fresh {
            self.initialise(base, &blocks, &frequencies)?;
        }

        let network = base.compile(Part::Whole, &[]).network.sliced()?;
        let mut messages = Messages::new(network.scaled(), self.budget)?;
        log_total(&messages.total())?;
        let tour = messages.tour();
        blocks.sort_by_key(|block| tour[block.members()[0]]);
        let mut skipped = vec![false; counts.len()];
        let mut sweep = |update: bool| {
            let mut gap: f64 = 0.0;
            for block in &blocks {
                let mut weights = Vec::new();
                for &index in block.members() {
                    let weight = base.weighted[index].1;
                    match messages.without(index).relative().values[..] {
                        [Log(t0), Log(t1)] if t0.is_finite() && t1.is_finite() => {
                            gap = gap.max((1.0 / (1.0 + (t0 - t1 - weight).exp()) - frequencies[index]).abs());
                            weights.push((index, block.weight(frequencies[index], [t0, t1], weight)));
                        }
                        _ => skipped[index] = true,
                    }
                }
                for (index, weight) in weights.into_iter().filter(|_| update) {
                    base.weighted[index].1 = weight;
                    let scope = [base.weighted[index].0.head()];
                    messages.replace(index, Scaled::new(&Core::from_fn(&scope, |v| Log(f64::from(v[0]) * weight))));
                }
            }
            gap
        };
        // A sweep that updates sees each gap at a different moment, so it takes one that does not to be sure.
        let (mut sweeps, mut gap) = (0, sweep(false));
        while gap >= self.tolerance && sweeps < self.max_sweeps {
            sweeps += 1;
            if sweep(true) < self.tolerance || sweeps == self.max_sweeps {
                gap = sweep(false);
            }
        }

        let energy: f64 =
            base.weighted.iter().zip(&frequencies).map(|((_, weight), frequency)| weight * frequency).sum();
        let loss = log_total(&messages.total())? - energy - table_weight;
        let skipped = base.weighted.iter().zip(skipped).filter(|pair| pair.1).map(|pair| pair.0.0).collect();
        Ok(Fitted { loss, divergence: loss - rows.entropy(), gap, sweeps, hardened, skipped, impossible_rows })
    }

    fn initialise(&self, base: &mut KnowledgeBase, blocks: &[Block], frequencies: &[f64]) -> Result<()> {
        let mut network = Network::with_booleans(base.formulas.len());
        for (block, &index) in blocks.iter().flat_map(|block| block.members().iter().map(move |index| (block, index))) {
            let formula = base.weighted[index].0;
            base.add_connectives(&mut network, [formula]);
            let cores = network.cores.drain(..).map(|core| Scaled::new(&core)).collect();
            let worlds = contract(cores, &[formula.head()], self.budget)?.logs().values;
            let weight = block.first_weight(frequencies[index], [worlds[0].0, worlds[1].0]);
            base.weighted[index].1 = if weight.is_finite() { weight } else { 0.0 };
        }
        Ok(())
    }
}

/// Runs `learn` on a copy without the evidence, and keeps the copy if it succeeds.
pub(super) fn without_evidence<T>(
    base: &mut KnowledgeBase,
    learn: impl FnOnce(&mut KnowledgeBase) -> Result<T>,
) -> Result<T> {
    let mut copy = KnowledgeBase { evidence: Vec::new(), ..base.clone() };
    let report = learn(&mut copy)?;
    *base = KnowledgeBase { evidence: std::mem::take(&mut base.evidence), ..copy };
    Ok(report)
}

/// Makes each weighted formula of frequency 1 hard, and the negation of each of frequency 0.
fn harden(base: &mut KnowledgeBase, rows: &Rows) -> Vec<Formula> {
    let known = base.hard.len();
    base.weighted.retain(|&(formula, _)| {
        match rows.count(&base.formulas, formula) {
            0 => base.hard.push(base.formulas.negation(formula)),
            count if count == rows.total() => base.hard.push(formula),
            _ => return true,
        }
        false
    });
    base.hard[known..].to_vec()
}

/// For each list of categoricals, the weighted formulas that name a joint value of them, each value once.
fn joint_values(base: &KnowledgeBase) -> BTreeMap<Vec<usize>, Vec<usize>> {
    let memberships = base.categoricals.iter().enumerate();
    let owners: HashMap<Formula, usize> =
        memberships.flat_map(|(owner, atoms)| atoms.iter().map(move |&atom| (atom, owner))).collect();
    let (mut groups, mut seen) = (BTreeMap::<_, Vec<_>>::new(), HashSet::new());
    for (index, (formula, _)) in base.weighted.iter().enumerate() {
        let atoms = match base.formulas.node(*formula) {
            Node::Apply(Connective::And, parts) => &parts[..],
            _ => std::slice::from_ref(formula),
        };
        let value: Option<Vec<_>> = atoms.iter().map(|atom| Some((*owners.get(atom)?, *atom))).collect();
        let Some(mut value) = value else { continue };
        value.sort_unstable();
        let categoricals = value.iter().map(|&(owner, _)| owner).collect();
        if seen.insert(value) {
            groups.entry(categoricals).or_default().push(index);
        }
    }
    groups
}

/// Finds partitions among the joint values of categoricals, and among formulas over the same few atoms.
fn blocks(base: &KnowledgeBase, counts: &[u64], total: u64) -> Vec<Block> {
    let covers = |members: &[usize], side: bool| {
        let rows = |&index: &usize| u128::from(if side { counts[index] } else { total - counts[index] });
        members.len() > 1 && members.iter().map(rows).sum::<u128>() == u128::from(total)
    };
    let mut blocks = Vec::new();
    let mut taken = vec![false; counts.len()];
    for members in joint_values(base).into_values().filter(|members| covers(members, true)) {
        members.iter().for_each(|&index| taken[index] = true);
        blocks.push(Block::Partition { members, side: true });
    }
    let mut by_atoms: BTreeMap<Vec<Formula>, Vec<usize>> = BTreeMap::new();
    for index in (0..counts.len()).filter(|&index| !taken[index]) {
        by_atoms.entry(base.formulas.atoms_of(base.weighted[index].0)).or_default().push(index);
    }
    for (atoms, members) in by_atoms {
        match [true, false].into_iter().find(|&side| covers(&members, side) && exclusive(base, &atoms, &members, side))
        {
            Some(side) => blocks.push(Block::Partition { members, side }),
            None => blocks.extend(members.into_iter().map(Block::Single)),
        }
    }
    blocks
}

/// Whether no world gives two of the formulas the value `side`, by their truth tables.
fn exclusive(base: &KnowledgeBase, atoms: &[Formula], members: &[usize], side: bool) -> bool {
    if atoms.len() > MAX_PARTITION_ATOMS {
        return false;
    }
    let column = |atom: Formula, word: usize| {
        let position = atoms.partition_point(|&other| other < atom);
        (0..64).fold(0, |bits, bit| bits | (((word * 64 + bit) >> position & 1) as u64) << bit)
    };
    let mut covered = vec![0u64; (1usize << atoms.len()).div_ceil(64)];
    members.iter().all(|&index| {
        let truth = base.formulas.evaluate(base.weighted[index].0, covered.len(), column);
        covered.iter_mut().zip(truth).all(|(covered, bits)| {
            let bits = if side { bits } else { !bits };
            std::mem::replace(covered, *covered | bits) & bits == 0
        })
    })
}
