//! Exact queries, each one contraction or one round of messages.

use hashbrown::HashSet;
use num_bigint::BigUint;
use rand::Rng;

use crate::mln::error::invalid;
use crate::mln::knowledge_base::Part;
use crate::mln::network::{
    Budget, Core, Log, Max, Messages, Scaled, Sliced, Table, Var, argmax, contract, contract_partly, draw, entries,
    log_sum, log_total, normalised,
};
use crate::mln::{Error, Formula, KnowledgeBase, Result};

/// How a formula stands to the worlds of nonzero weight.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// True in all of them.
    Entailed,
    /// False in all of them.
    Contradicted,
    /// True in some and false in others.
    Contingent,
    /// There are none.
    Inconsistent,
}

/// The most probable joint value of some formulas.
#[derive(Debug, Clone, PartialEq)]
pub struct Map {
    /// A value for each formula asked about.
    pub values: Vec<bool>,
    /// The logarithm of the total weight of the worlds that agree with it.
    pub log_weight: f64,
}

/// Figures about a whole distribution.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Summary {
    /// `ln Z`, the logarithm of the total weight of all worlds.
    pub log_partition: f64,
    /// The entropy in nats.
    pub entropy: f64,
    /// The entries of the largest table in the contraction.
    pub largest_table: f64,
}

/// Exact inference on a knowledge base within a memory budget.
#[derive(Debug, Clone, Copy)]
pub struct Exact<'a> {
    base: &'a KnowledgeBase,
    budget: Budget,
}

impl KnowledgeBase {
    /// Exact inference. A query that would pass the budget fails with [`Error::TooLarge`] before any work is done.
    pub fn exact(&self, budget: Budget) -> Exact<'_> {
        Exact { base: self, budget }
    }

    /// Adds a formula as a hard one if it is contingent, and says how it stood before.
    pub fn tell(&mut self, formula: Formula, budget: Budget) -> Result<Verdict> {
        let verdict = self.exact(budget).ask(formula)?;
        if verdict == Verdict::Contingent {
            self.hard.push(formula);
        }
        Ok(verdict)
    }
}

fn distribution(table: &Scaled) -> Result<Vec<f64>> {
    normalised(table.relative().values.iter().map(|value| value.0)).ok_or(Error::Inconsistent)
}

fn heads(formulas: &[Formula]) -> Vec<Var> {
    formulas.iter().map(|formula| formula.head()).collect()
}

impl Exact<'_> {
    fn sliced(&self, part: Part, open: &[Formula]) -> Result<Sliced> {
        self.base.compile(part, open).network.sliced()
    }

    /// `ln Z`, the logarithm of the total weight of all worlds.
    pub fn log_partition(&self) -> Result<f64> {
        log_total(&contract(self.sliced(Part::Whole, &[])?.scaled(), &[], self.budget)?)
    }

    /// The probability that a formula is true.
    pub fn probability(&self, formula: Formula) -> Result<f64> {
        Ok(self.joint(&[formula])?[1])
    }

    /// The log weight of each joint value, up to a common term.
    fn log_joint(&self, formulas: &[Formula]) -> Result<Vec<f64>> {
        let vars = heads(formulas);
        self.budget.check(entries(&vars), entries(&vars) * size_of::<f64>() as f64)?;
        let network = self.sliced(Part::Whole, formulas)?;
        let table = contract(network.scaled(), &network.free(&vars), self.budget)?;
        Ok(network.expand(&table.relative().map(|value| value.0), &vars, f64::NEG_INFINITY))
    }

    /// The probability of each joint value of some formulas, counted in binary with the first formula highest.
    pub fn joint(&self, formulas: &[Formula]) -> Result<Vec<f64>> {
        normalised(self.log_joint(formulas)?.into_iter()).ok_or(Error::Inconsistent)
    }

    /// For each joint value of `given`, the joint distribution of `formulas`. Fails if one has no probability.
    pub fn conditional(&self, formulas: &[Formula], given: &[Formula]) -> Result<Vec<Vec<f64>>> {
        let weights = self.log_joint(&[given, formulas].concat())?;
        if log_sum(weights.iter().copied()) == f64::NEG_INFINITY {
            return Err(Error::Inconsistent);
        }
        let slice = |(index, weights): (usize, &[f64])| {
            normalised(weights.iter().copied()).map(Ok).unwrap_or_else(|| {
                let value = |(bit, &formula)| format!("{} is {}", self.base.text(formula), index >> bit & 1 == 1);
                let values: Vec<String> = given.iter().rev().enumerate().map(value).collect();
                invalid(format!("cannot condition on a case of probability 0: {}", values.join(" and ")))
            })
        };
        weights.chunks(1 << formulas.len()).enumerate().map(slice).collect()
    }

    /// The mean of any function of the values of some formulas.
    pub fn expectation(&self, formulas: &[Formula], function: impl Fn(&[bool]) -> f64) -> Result<f64> {
        let term = |(index, probability): (usize, f64)| {
            let values: Vec<bool> = (0..formulas.len()).rev().map(|bit| index >> bit & 1 == 1).collect();
            probability * function(&values)
        };
        Ok(self.joint(formulas)?.into_iter().enumerate().filter(|(_, probability)| *probability > 0.0).map(term).sum())
    }

    /// The probability of each formula, from one round of messages.
    pub fn marginals(&self, formulas: &[Formula]) -> Result<Vec<f64>> {
        if let &[formula] = formulas {
            return Ok(vec![self.probability(formula)?]);
        }
        let compiled = self.base.compile(Part::Whole, formulas);
        let network = compiled.network.sliced()?;
        let mut messages = Messages::new(network.scaled(), self.budget)?;
        log_total(&messages.total())?;
        let tour = messages.tour();
        let mut order: Vec<usize> = (0..formulas.len()).collect();
        order.sort_unstable_by_key(|&index| tour[compiled.open[index]]);
        let mut probabilities = vec![0.0; formulas.len()];
        for index in order {
            probabilities[index] = match network.fixed(formulas[index].head()) {
                Some(value) => f64::from(value),
                None => distribution(&messages.without(compiled.open[index]))?[1],
            };
        }
        Ok(probabilities)
    }

    /// `ln Z`, and the entropy `ln Z - Σ E[ln core]`.
    pub fn summary(&self) -> Result<Summary> {
        let network = self.sliced(Part::Whole, &[])?;
        let mut messages = Messages::new(network.scaled(), self.budget)?;
        let log_partition = log_total(&messages.total())?;
        let weighs = |core: &Core| core.values.iter().any(|value| value.is_positive() && value.0 != 0.0);
        let mut order: Vec<usize> = (0..network.cores.len()).filter(|&core| weighs(&network.cores[core])).collect();
        let tour = messages.tour();
        order.sort_unstable_by_key(|&core| tour[core]);
        let mut energy = 0.0;
        for index in order {
            let core = &network.cores[index];
            let belief = distribution(&messages.belief(index, &core.scope))?;
            energy += belief.iter().zip(&core.values).filter(|(p, _)| **p > 0.0).map(|(p, w)| p * w.0).sum::<f64>();
        }
        Ok(Summary { log_partition, entropy: (log_partition - energy).max(0.0), largest_table: messages.largest() })
    }

    /// Whether the hard part entails a formula. Weights play no part.
    pub fn ask(&self, formula: Formula) -> Result<Verdict> {
        let network = match self.sliced(Part::Hard, &[formula]) {
            Err(Error::Inconsistent) => return Ok(Verdict::Inconsistent),
            network => network?,
        };
        let supports = network.cores.iter().map(|core| core.map(Log::is_positive)).collect();
        let table = contract(supports, &network.free(&[formula.head()]), self.budget)?;
        Ok(match network.expand(&table, &[formula.head()], false)[..] {
            [false, true] => Verdict::Entailed,
            [true, false] => Verdict::Contradicted,
            [true, true] => Verdict::Contingent,
            _ => Verdict::Inconsistent,
        })
    }

    /// The number of worlds of nonzero weight.
    pub fn count(&self) -> Result<BigUint> {
        let network = match self.sliced(Part::Hard, &[]) {
            Err(Error::Inconsistent) => return Ok(BigUint::ZERO),
            network => network?,
        };
        let supports = network.cores.iter().map(|core| core.map(|value| BigUint::from(value.is_positive())));
        Ok(contract(supports.collect(), &[], self.budget)?.values.swap_remove(0))
    }

    /// The most probable joint value of some formulas, with all other atoms summed out.
    pub fn map(&self, formulas: &[Formula]) -> Result<Map> {
        let network = self.sliced(Part::Whole, formulas)?;
        let asked: HashSet<Var> = heads(formulas).into_iter().collect();
        let to_max = |core: &Core| core.map(|value| Max(value.0));
        // Once every atom has a value so has every other variable, and summing over it is the same as maximising.
        let tables: Vec<Table<Max>> = if self.base.atoms().iter().all(|atom| asked.contains(&atom.head())) {
            network.cores.iter().map(to_max).collect()
        } else {
            let rest = contract_partly(network.scaled(), |var| asked.contains(&var), self.budget)?;
            rest.iter().map(|table| to_max(&table.logs())).collect()
        };
        let mut messages = Messages::new(tables, self.budget)?;
        let log_weight = messages.total().values[0].0;
        if log_weight == f64::NEG_INFINITY {
            return Err(Error::Inconsistent);
        }
        let mut values = network.values();
        messages.descend(&mut values, |table, values| table.at(|var| values[var.id as usize]).0, argmax);
        Ok(Map { values: formulas.iter().map(|formula| values[formula.index()] == 1).collect(), log_weight })
    }

    /// Endless independent worlds, each with a value for every atom, by forward sampling.
    pub fn samples<R: Rng>(&self, mut rng: R) -> Result<impl Iterator<Item = Vec<bool>> + use<R>> {
        let network = self.sliced(Part::Whole, &[])?;
        let mut messages = Messages::new(network.scaled(), self.budget)?;
        log_total(&messages.total())?;
        let (atoms, mut values) = (self.base.atoms().to_vec(), network.values());
        Ok(std::iter::repeat_with(move || {
            let log_weight = |table: &Scaled, values: &[u32]| table.relative_at(|var| values[var.id as usize]);
            messages.descend(&mut values, log_weight, |weights| draw(weights, &mut rng));
            atoms.iter().map(|atom| values[atom.index()] == 1).collect()
        }))
    }
}
