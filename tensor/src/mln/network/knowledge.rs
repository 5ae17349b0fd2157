//! Knowledge propagation: which values each variable can still take, given the zeros of the cores.

use std::collections::VecDeque;

use rand::Rng;
use rand::seq::SliceRandom;
use smallvec::SmallVec;

use super::Network;
use super::semiring::Log;
use super::table::{Var, each_assignment};
use crate::mln::{Error, Result};

/// The search for one model gives up after this many dead ends.
const MAX_DEAD_ENDS: usize = 100_000;

/// A Boolean knowledge core for every variable, at a fixpoint of propagation.
pub struct Knowledge<'a> {
    network: &'a Network,
    /// Where each variable's values start in `possible`.
    starts: Vec<usize>,
    possible: Vec<bool>,
    /// The cores with a zero that hold each variable.
    watchers: Vec<SmallVec<[u32; 2]>>,
    queue: VecDeque<u32>,
    queued: Vec<bool>,
    /// The values ruled out so far, in order, for backtracking.
    trail: Vec<usize>,
}

impl<'a> Knowledge<'a> {
    /// Propagates from all ones. Fails if some variable has no value left.
    pub fn new(network: &'a Network) -> Result<Self> {
        let mut starts = vec![0];
        network.sizes.iter().for_each(|&size| starts.push(starts[starts.len() - 1] + size as usize));
        let mut knowledge = Self {
            network,
            possible: vec![true; starts[starts.len() - 1]],
            starts,
            watchers: vec![SmallVec::new(); network.sizes.len()],
            queue: VecDeque::new(),
            queued: vec![false; network.cores.len()],
            trail: Vec::new(),
        };
        for (index, core) in network.cores.iter().enumerate() {
            if !core.values.iter().all(Log::is_positive) {
                core.scope.iter().for_each(|var| knowledge.watchers[var.id as usize].push(index as u32));
                knowledge.queue.push_back(index as u32);
                knowledge.queued[index] = true;
            }
        }
        if knowledge.propagate() { Ok(knowledge) } else { Err(Error::Inconsistent) }
    }

    fn values(&self, var: Var) -> impl Iterator<Item = u32> {
        (0..var.size).filter(move |&value| self.possible[self.starts[var.id as usize] + value as usize])
    }

    /// The value of a variable that has just one left.
    pub fn fixed(&self, var: Var) -> Option<u32> {
        let mut values = self.values(var);
        values.next().filter(|_| values.next().is_none())
    }

    fn restrict(&mut self, var: Var, allowed: impl Fn(usize) -> bool) {
        let (start, known) = (self.starts[var.id as usize], self.trail.len());
        for value in (0..var.size as usize).filter(|&value| !allowed(value)) {
            if std::mem::take(&mut self.possible[start + value]) {
                self.trail.push(start + value);
            }
        }
        if self.trail.len() > known {
            for &core in &self.watchers[var.id as usize] {
                if !std::mem::replace(&mut self.queued[core as usize], true) {
                    self.queue.push_back(core);
                }
            }
        }
    }

    /// Runs to the fixpoint; false on a contradiction.
    fn propagate(&mut self) -> bool {
        let mut supported = Vec::new();
        while let Some(index) = self.queue.pop_front() {
            let core = &self.network.cores[index as usize];
            let row = core.scope.iter().map(|var| var.size as usize).max().unwrap_or(0);
            supported.clear();
            supported.resize(row * core.scope.len(), false);
            let (mut entries, mut any) = (core.values.iter(), false);
            each_assignment(&core.scope, |values| {
                let possible =
                    |(var, &value): (&Var, &u32)| self.possible[self.starts[var.id as usize] + value as usize];
                if entries.next().is_some_and(Log::is_positive) && core.scope.iter().zip(values).all(possible) {
                    any = true;
                    values.iter().enumerate().for_each(|(axis, &value)| supported[axis * row + value as usize] = true);
                }
            });
            if any {
                for (axis, &var) in core.scope.iter().enumerate() {
                    self.restrict(var, |value| supported[axis * row + value]);
                }
            }
            self.queued[index as usize] = false;
            if !any {
                self.queue.drain(..).for_each(|core| self.queued[core as usize] = false);
                return false;
            }
        }
        true
    }

    /// Fixes `vars` at a model, by backtracking over their values in random order, and reads it with `read`.
    pub fn find_model<T>(&mut self, vars: &[Var], rng: &mut impl Rng, read: impl FnOnce(&Self) -> T) -> Result<T> {
        let (start, mut dead_ends) = (self.trail.len(), 0);
        // For each decision: the position of its variable, the trail before it, and the values left to try.
        let mut decisions: Vec<(usize, usize, Vec<u32>)> = Vec::new();
        let mut from = 0;
        while let Some(position) = (from..vars.len()).find(|&position| self.fixed(vars[position]).is_none()) {
            let mut values: Vec<u32> = self.values(vars[position]).collect();
            values.shuffle(rng);
            decisions.push((position, self.trail.len(), values));
            loop {
                let Some((position, mark, values)) = decisions.last_mut() else { return Err(Error::Inconsistent) };
                self.undo(*mark);
                let Some(choice) = values.pop() else {
                    decisions.pop();
                    continue;
                };
                self.restrict(vars[*position], |value| value == choice as usize);
                if self.propagate() {
                    from = *position + 1;
                    break;
                }
                dead_ends += 1;
                if dead_ends > MAX_DEAD_ENDS {
                    return Err(Error::Limit(format!("found no world to start from in {MAX_DEAD_ENDS} dead ends")));
                }
            }
        }
        let model = read(self);
        self.undo(start);
        Ok(model)
    }

    fn undo(&mut self, mark: usize) {
        self.trail.drain(mark..).for_each(|value| self.possible[value] = true);
    }
}
