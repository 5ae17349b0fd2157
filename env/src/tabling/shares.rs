//! Whether a call's actions have the same probabilities whatever follows it.
//!
//! A weight is scaled only if those of its step add up to more than 1. What follows a call can change that sum in two
//! ways: lookahead drops the actions whose answers are of no use to it, and its built-ins run inside the call's last
//! step, where they remove ways or multiply them.

use prooflog_logic::Program;

use super::Obstacle;
use super::tables::{Entry, Tables};
use crate::{ActionSets, SetKind, Settings};

/// Weights such as thirds may pass 1 by this much through rounding alone.
const ROUNDING: f64 = 1e-9;

/// Whether a set's weights may add up to more than 1. A written weight counts at its worst, since it may be learned.
fn is_scaled(program: &Program, sets: &ActionSets, set: usize) -> bool {
    if sets.kind(set) == SetKind::Neural {
        return false;
    }
    let mut clauses: Vec<_> = sets.actions(set).flat_map(|action| sets.clauses(action)).collect();
    let weights = clauses.iter().map(|clause| clause.and_then(|id| program.clause(id).weight()).unwrap_or(1.0));
    let total: f64 = weights.sum();
    clauses.sort_unstable_by_key(|clause| clause.map(|id| id.index()));
    total > 1.0 + ROUNDING || clauses.windows(2).any(|pair| pair[0] == pair[1])
}

/// For each goal, whether its last step may run the built-ins of a goal for which `matters` holds.
fn ends_before(tables: &Tables, matters: impl Fn(&Entry) -> bool) -> Vec<bool> {
    let mut reached = vec![false; tables.entries.len()];
    let mut pending: Vec<u32> =
        tables.entries.iter().filter(|entry| matters(entry)).flat_map(|entry| entry.first_call).collect();
    if pending.is_empty() {
        return reached;
    }

    // A goal ends with the goal that it leads to, or with its first call if that may be all that it has to prove.
    let mut ends: Vec<(u32, u32)> = Vec::new();
    for watcher in tables.watchers.iter().filter(|watcher| watcher.link.is_some()) {
        match tables.goal(watcher.watched).is_true() {
            true => ends.extend(tables.entries[watcher.goal as usize].first_call.map(|call| (watcher.goal, call))),
            false => ends.push((watcher.goal, watcher.watched)),
        }
    }
    ends.sort_unstable();
    while let Some(goal) = pending.pop() {
        if !std::mem::replace(&mut reached[goal as usize], true) {
            let own = ends[ends.partition_point(|end| end.0 < goal)..].iter().take_while(|end| end.0 == goal);
            pending.extend(own.map(|end| end.1));
        }
    }
    reached
}

/// The first of the `calls` whose set may be scaled in another way in a goal graph.
pub(super) fn departure(
    program: &Program,
    settings: &Settings,
    tables: &Tables,
    sets: &ActionSets,
    calls: &[u32],
    is_offered_in_part: impl Fn(usize) -> bool,
) -> Option<Obstacle> {
    let multiplied = ends_before(tables, |entry| entry.multiplies);
    let filtered = ends_before(tables, |entry| entry.filters && !settings.lookahead);
    let differs = |&set: &usize| {
        let call = calls[set] as usize;
        let can_end = || sets.actions(set).any(|action| sets.goals().get(sets.successor(action)).is_true());
        let loses_actions = if settings.lookahead { is_offered_in_part(set) } else { filtered[call] && can_end() };
        (multiplied[call] && can_end()) || (loses_actions && is_scaled(program, sets, set))
    };
    let call = tables.goal(calls[(0..sets.len()).find(differs)?]).atoms().next()?;
    Some(Obstacle::Shares(program.terms().indicator(call.functor())))
}
