//! Policies: whatever gives actions their probabilities, and the two that need no training.

use prooflog_logic::{ClauseId, Program};

use crate::{ActionSets, Result, SetKind};

/// `ln(exp(a) + exp(b))`, without overflow.
#[inline]
pub fn log_add_exp(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// Gives actions their probabilities.
pub trait Policy {
    /// The log-probability of each action. What a set's actions lack of 1 goes to False.
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> Result<Vec<f64>>;

    /// Which of the [ways](ActionSets::clauses) of an action of a set is the most probable, for a proof to show.
    fn likeliest_way(&mut self, _program: &Program, _sets: &ActionSets, _set: usize, _action: usize) -> Result<usize> {
        Ok(0)
    }

    /// Whether it reads the [history](ActionSets::history) of a set, so that it cannot score a goal graph.
    fn reads_history(&self) -> bool {
        false
    }

    /// Whether an action's probability follows from its clauses or its network as under [`ClauseWeights`], whatever else
    /// is in the goal. Such a policy can score a [`Chart`](crate::Chart).
    fn is_local(&self) -> bool {
        false
    }
}

/// The probability of each action, from the weight of each in a choice and the number to divide those by.
/// With no network at hand, a neural predicate gives every value of its domain the same.
fn weighted(
    program: &Program,
    sets: &ActionSets,
    weight: impl Fn(usize) -> f64,
    divisor: impl Fn(f64) -> f64,
) -> Vec<f64> {
    let mut result = Vec::with_capacity(sets.action_count());
    for set in 0..sets.len() {
        let actions = sets.actions(set);
        if let Some(call) = sets.neural_call(set) {
            let domain = program.neural_predicates()[call.predicate].domain.len() as f64;
            let ways: usize = actions.clone().map(|action| sets.clauses(action).len()).sum();
            result.extend(actions.map(|action| (sets.clauses(action).len() as f64 / domain.max(ways as f64)).ln()));
        } else if sets.kind(set) == SetKind::Forced {
            result.push(0.0);
        } else {
            let divisor = divisor(actions.clone().map(&weight).sum());
            result.extend(actions.map(|action| (weight(action) / divisor).ln()));
        }
    }
    result
}

/// Every action is as likely as any other, and as False.
#[derive(Clone, Copy, Debug, Default)]
pub struct Uniform;

impl Policy for Uniform {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> Result<Vec<f64>> {
        Ok(weighted(program, sets, |_| 1.0, |total| total + 1.0))
    }
}

/// A stochastic logic program: a clause is taken with the weight written before it, or 1 if it has none.
///
/// The weight of the clauses that do not apply goes to False. Weights that add up to more than 1 are scaled down.
#[derive(Clone, Copy, Debug, Default)]
pub struct ClauseWeights;

impl ClauseWeights {
    /// Whether any clause of the program has a weight.
    pub fn are_in(program: &Program) -> bool {
        program.clauses().any(|clause| clause.weight().is_some())
    }
}

fn weight_of(program: &Program, clause: Option<ClauseId>) -> f64 {
    clause.and_then(|id| program.clause(id).weight()).unwrap_or(1.0)
}

impl Policy for ClauseWeights {
    fn log_probabilities(&mut self, program: &Program, sets: &ActionSets) -> Result<Vec<f64>> {
        let weight = |action| sets.clauses(action).map(|clause| weight_of(program, clause)).sum();
        Ok(weighted(program, sets, weight, |total| total.max(1.0)))
    }

    fn likeliest_way(&mut self, program: &Program, sets: &ActionSets, _: usize, action: usize) -> Result<usize> {
        let weights = sets.clauses(action).map(|clause| weight_of(program, clause)).enumerate();
        Ok(weights.min_by(|a, b| b.1.total_cmp(&a.1)).map_or(0, |(way, _)| way))
    }

    fn is_local(&self) -> bool {
        true
    }
}
