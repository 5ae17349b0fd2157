//! Holding a chart to `max_depth`, by a node for each number of steps.

use prooflog_logic::interrupt;

use super::chart::{ONE, Sums, Term};
use crate::circuit::Factor;
use crate::{Error, Result, Settings};

/// The fewest and the most steps of a derivation.
#[derive(Clone, Copy)]
struct Steps {
    fewest: u64,
    most: u64,
}

impl Steps {
    const ACTION: Steps = Steps { fewest: 1, most: 1 };
}

fn steps_of(factor: Factor, nodes: &[Steps]) -> Steps {
    if let Factor::Node(node) = factor { nodes[node as usize] } else { Steps::ACTION }
}

fn count_steps(sums: &Sums) -> Vec<Steps> {
    let mut all = vec![Steps { fewest: 0, most: 0 }];
    for node in 1..sums.len() {
        let mut own = Steps { fewest: u64::MAX, most: 0 };
        for term in &sums.terms[sums.of(node)] {
            let first = steps_of(term.first, &all);
            let rest = all[term.rest as usize];
            own.fewest = own.fewest.min(first.fewest.saturating_add(rest.fewest));
            own.most = own.most.max(first.most.saturating_add(rest.most));
        }
        all.push(own);
    }
    all
}

/// Lowers each node's most steps to what is left of `max_depth` after the shortest derivation around it.
fn leave_room(sums: &Sums, steps: &mut [Steps], max_depth: u64) {
    let mut room = vec![0; sums.len()];
    room[sums.len() - 1] = max_depth;
    for node in (1..sums.len()).rev() {
        steps[node].most = steps[node].most.min(room[node]);
        let own = steps[node].most;
        for term in &sums.terms[sums.of(node)] {
            let rest = term.rest as usize;
            room[rest] = room[rest].max(own.saturating_sub(steps_of(term.first, steps).fewest));
            if let Factor::Node(first) = term.first {
                room[first as usize] = room[first as usize].max(own.saturating_sub(steps[rest].fewest));
            }
        }
    }
}

/// The sums over the derivations within `max_depth` alone, unless that is all of them.
pub(super) fn bound(sums: &Sums, settings: &Settings) -> Result<Option<Sums>> {
    let max_depth = u64::from(settings.max_depth);
    let root = sums.len() - 1;
    let mut steps = count_steps(sums);
    if steps[root].most <= max_depth {
        return Ok(None);
    }
    leave_room(sums, &mut steps, max_depth);

    let mut bounded = Sums::new();
    // For each node, its new ones with their steps.
    let mut copies: Vec<Vec<(u64, u32)>> = vec![vec![(0, ONE)]];
    let mut terms: Vec<(u64, Term)> = Vec::new();
    for (node, &Steps { most, .. }) in steps.iter().enumerate().skip(1) {
        for &term in &sums.terms[sums.of(node)] {
            interrupt::check_after(copies[term.rest as usize].len());
            let mut add = |first_steps: u64, first: Factor| {
                let rests =
                    copies[term.rest as usize].iter().map(|&(rest_steps, rest)| (first_steps + rest_steps, rest));
                let within = rests.take_while(|&(total, _)| total <= most);
                terms.extend(within.map(|(total, rest)| (total, Term { first, rest, ..term })));
            };
            match term.first {
                Factor::Action(_) => add(1, term.first),
                Factor::Node(first) => copies[first as usize].iter().for_each(|&(own, at)| add(own, Factor::Node(at))),
            }
            settings.check_memory(3 * (size_of_val(&bounded.terms[..]) + size_of_val(&terms[..])) / 2)?;
        }

        terms.sort_by_key(|&(total, _)| total);
        let mut own = Vec::new();
        for equal in terms.chunk_by(|a, b| a.0 == b.0) {
            bounded.terms.extend(equal.iter().map(|&(_, term)| term));
            if node != root {
                own.push((equal[0].0, bounded.close()));
            }
        }
        copies.push(own);
        terms.clear();
        if bounded.len() > settings.max_nodes {
            return Err(Error::Nodes(settings.max_nodes));
        }
    }
    bounded.close();
    Ok(Some(bounded))
}
