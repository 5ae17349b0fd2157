//! Loopy belief propagation, with a cluster for each core and for each variable.

use crate::mln::error::invalid;
use crate::mln::knowledge_base::Part;
use crate::mln::network::{Core, Log, Semiring, each_assignment, log_sum, normalised};
use crate::mln::{Approximation, Error, Formula, KnowledgeBase, Result};

/// Beyond the largest weight of a model, and far from overflow.
const MIN_LOG_MESSAGE: f64 = -1e7;

/// Settings of loopy belief propagation, which is exact only if the network is a tree.
#[derive(Debug, Clone, Copy)]
pub struct Loopy {
    /// The share of the old message that is kept in an update, below 1.
    pub damping: f64,
    /// The most sweeps over all cores.
    pub max_sweeps: usize,
    /// The change in the logarithm of a message under which it counts as settled.
    pub tolerance: f64,
}

impl Default for Loopy {
    fn default() -> Self {
        Self { damping: 0.3, max_sweeps: 1000, tolerance: 1e-9 }
    }
}

/// A product of messages from which one can be taken out again, even a zero.
#[derive(Clone, Copy, Default)]
struct Product {
    log: f64,
    zeros: i32,
}

impl Product {
    fn times(self, message: f64, power: i32) -> Self {
        if message.is_finite() {
            Self { log: self.log + f64::from(power) * message, ..self }
        } else {
            Self { zeros: self.zeros + power, ..self }
        }
    }

    fn log(self) -> f64 {
        if self.zeros == 0 { self.log } else { f64::NEG_INFINITY }
    }
}

impl Loopy {
    /// Approximates the probability of each formula.
    pub fn marginals(&self, base: &KnowledgeBase, formulas: &[Formula]) -> Result<Approximation> {
        if !(0.0..1.0).contains(&self.damping) {
            return invalid("damping must be at least 0 and below 1");
        }
        let network = base.compile(Part::Whole, formulas).network.sliced()?;
        let mut beliefs: Vec<Vec<Product>> = vec![Vec::new(); network.values().len()];
        for var in network.cores.iter().flat_map(|core| &core.scope) {
            beliefs[var.id as usize].resize(var.size as usize, Product::default());
        }
        let ones = |core: &Core| core.scope.iter().map(|var| vec![0.0; var.size as usize]).collect();
        let mut messages: Vec<Vec<Vec<f64>>> = network.cores.iter().map(ones).collect();

        let (mut sweeps, mut converged) = (0, false);
        while sweeps < self.max_sweeps && !converged {
            let mut change: f64 = 0.0;
            for step in 0..network.cores.len() {
                // Sweeps alternate in direction, so that news crosses a chain quickly both ways.
                let index = if sweeps % 2 == 0 { step } else { network.cores.len() - 1 - step };
                change = change.max(self.update(&network.cores[index], &mut messages[index], &mut beliefs)?);
            }
            (sweeps, converged) = (sweeps + 1, change < self.tolerance);
        }
        let probability = |formula: &Formula| match network.fixed(formula.head()) {
            Some(value) => Ok(f64::from(value)),
            None => Ok(normalised(beliefs[formula.index()].iter().map(|p| p.log())).ok_or(Error::Inconsistent)?[1]),
        };
        let probabilities = formulas.iter().map(probability).collect::<Result<_>>()?;
        Ok(Approximation { probabilities, sweeps, converged, log_partition_bound: None })
    }

    /// Sends new messages from a core to its variables, and returns the largest change.
    fn update(&self, core: &Core, messages: &mut [Vec<f64>], beliefs: &mut [Vec<Product>]) -> Result<f64> {
        let (mut change, mut fresh) = (0f64, Vec::new());
        for (axis, target) in core.scope.iter().enumerate() {
            fresh.clear();
            fresh.resize(target.size as usize, Log::zero());
            let mut entries = core.values.iter();
            each_assignment(&core.scope, |values| {
                let Some(entry) = entries.next().filter(|entry| entry.is_positive()) else { return };
                let incoming = |other: usize| {
                    let value = values[other] as usize;
                    beliefs[core.scope[other].id as usize][value].times(messages[other][value], -1).log()
                };
                let others = (0..values.len()).filter(|&other| other != axis).map(incoming).sum();
                fresh[values[axis] as usize].add_product(entry, &Log(others));
            });
            let total = log_sum(fresh.iter().map(|value| value.0));
            if !total.is_finite() {
                return Err(Error::Inconsistent);
            }
            for ((old, new), belief) in messages[axis].iter_mut().zip(&fresh).zip(&mut beliefs[target.id as usize]) {
                let mut new = new.0 - total;
                if new.is_finite() && old.is_finite() {
                    // Hard formulas in a loop can drive a message towards zero for ever.
                    new = (new + self.damping * (*old - new)).max(MIN_LOG_MESSAGE);
                }
                if new != *old {
                    change = change.max((new - *old).abs());
                    *belief = belief.times(*old, -1).times(new, 1);
                    *old = new;
                }
            }
        }
        Ok(change)
    }
}
