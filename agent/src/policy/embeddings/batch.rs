//! Ragged action sets as index tensors.

use prooflog_env::{ActionSets, SetKind};
use prooflog_logic::{Program, Term};
use tch::{Device, Tensor};

use super::layout::Layout;
use crate::tensors::{floats, indices, segment_log_sum};

/// Action sets, ready for the policy. Its *entries* are the actions, and then each set's False.
pub struct Batch {
    /// The number of sets.
    pub sets: i64,
    /// The number of actions.
    pub actions: i64,
    /// The set of each entry.
    pub set_of: Tensor,
    /// The terms whose embeddings the caller supplies.
    pub external_terms: Vec<Term>,
    /// For each entry, 1 if its set is a choice and otherwise 0; none if all are.
    pub(super) is_choice: Option<Tensor>,
    /// The clause group of each way, or the number of groups if it has no clause.
    pub(super) way_groups: Tensor,
    /// The action of each way; none if each action has one.
    pub(super) action_of_way: Option<Tensor>,
    /// For each set, the group of the first clause of its goal's leftmost predicate, which stands for that predicate.
    pub(super) predicates: Tensor,
    pub(super) layout: Option<Layout>,
}

impl Batch {
    pub(super) fn new(program: &Program, sets: &ActionSets, mut layout: Option<Layout>, device: Device) -> Self {
        let all = 0..sets.len();
        let none = program.group_count() as i64;
        let set_of: Vec<_> =
            all.clone().flat_map(|set| sets.actions(set).map(move |_| set)).chain(all.clone()).collect();
        let is_choice = |&set: &usize| sets.kind(set) == SetKind::Choice;
        let mut way_groups = Vec::new();
        let mut action_of_way = Vec::new();
        for action in 0..sets.action_count() {
            way_groups.extend(sets.clauses(action).map(|id| id.map_or(none, |id| program.clause(id).group() as i64)));
            action_of_way.resize(way_groups.len(), action as i64);
        }
        let predicate = |set| {
            let leftmost = sets.goals().get(sets.goal(set)).atoms().next();
            leftmost
                .and_then(|atom| program.clauses_of(atom.functor()).next())
                .map_or(none, |first| first.group() as i64)
        };
        Batch {
            sets: sets.len() as i64,
            actions: sets.action_count() as i64,
            is_choice: (!set_of.iter().all(is_choice))
                .then(|| floats(set_of.iter().map(|s| is_choice(s).into()), device)),
            set_of: indices(set_of.into_iter().map(|set| set as i64), device),
            action_of_way: (way_groups.len() > sets.action_count()).then(|| indices(action_of_way, device)),
            way_groups: indices(way_groups, device),
            predicates: indices(all.map(predicate), device),
            external_terms: layout.as_mut().map_or(Vec::new(), |layout| std::mem::take(&mut layout.external_terms)),
            layout,
        }
    }

    /// The log-probabilities of a stochastic logic program, from the log of each action's weight: they are
    /// scaled down if they pass 1, and False has what is left.
    pub(super) fn lose_the_rest(&self, scores: &Tensor) -> Tensor {
        let scores = scores.narrow(0, 0, self.actions);
        let set_of = self.set_of.narrow(0, 0, self.actions);
        let total = segment_log_sum(&scores, &set_of, self.sets);
        let rest = (-total.clamp_max(-1e-7).expm1()).log();
        Tensor::cat(&[scores - total.clamp_min(0.0).index_select(0, &set_of), rest], 0)
    }
}
