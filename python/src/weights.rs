//! Clause weights that are written `t(...)`, and so are the caller's to learn.

use prooflog_env::{ActionSets, SetKind};
use prooflog_logic::{Clause, ClauseId, Program};

/// The clause's text, its predicate's number, its first weight, and what the predicate's fixed weights leave of 1.
pub type Description = (String, usize, f64, f64);

/// The groups of the clauses whose weights are learned, in order, each with its description.
pub fn learned(program: &Program) -> Vec<(usize, Description)> {
    let mut learned = Vec::new();
    for (number, &predicate) in program.predicates().iter().enumerate() {
        let mut weighted: Vec<Clause> = program.clauses_of(predicate).filter(|one| one.weight().is_some()).collect();
        weighted.dedup_by_key(|clause| clause.group());
        let (marked, fixed): (Vec<_>, Vec<_>) = weighted.into_iter().partition(|one| program.is_learned(one.id()));
        let room = 1.0 - fixed.iter().filter_map(|clause| clause.weight()).sum::<f64>();
        let describe =
            |clause: Clause| (clause.group(), (clause.to_string(), number, clause.weight().unwrap_or(1.0), room));
        learned.extend(marked.into_iter().map(describe));
    }
    learned.sort_by_key(|&(group, _)| group);
    learned
}

/// The learned groups that some sets choose among, in order.
pub fn groups_in(program: &Program, sets: &ActionSets) -> Vec<usize> {
    let clauses = (0..sets.action_count()).flat_map(|action| sets.clauses(action)).flatten();
    let mut groups: Vec<_> =
        clauses.filter(|&id| program.is_learned(id)).map(|id| program.clause(id).group()).collect();
    groups.sort_unstable();
    groups.dedup();
    groups
}

/// `prooflog_env::ClauseWeights` over some sets, with other weights for some groups.
pub struct Weights<'a> {
    pub program: &'a Program,
    pub sets: &'a ActionSets,
    pub groups: &'a [usize],
    /// The logarithm of the weight of each of those.
    pub logs: &'a [f32],
}

impl Weights<'_> {
    fn position(&self, clause: Option<ClauseId>) -> Option<usize> {
        self.groups.binary_search(&self.program.clause(clause?).group()).ok()
    }

    fn of_clause(&self, clause: Option<ClauseId>) -> f64 {
        match self.position(clause) {
            Some(position) => f64::from(self.logs[position]).exp(),
            None => clause.and_then(|id| self.program.clause(id).weight()).unwrap_or(1.0),
        }
    }

    fn of_action(&self, action: usize) -> f64 {
        self.sets.clauses(action).map(|clause| self.of_clause(clause)).sum()
    }

    /// Each set that is a choice, with the sum of its weights. None is, if no weight is learned.
    fn choices(&self) -> impl Iterator<Item = (usize, f64)> {
        let sets = (0..self.sets.len()).take_while(|_| !self.groups.is_empty());
        let choices = sets.filter(|&set| self.sets.kind(set) == SetKind::Choice);
        choices.map(|set| (set, self.sets.actions(set).map(|action| self.of_action(action)).sum()))
    }

    /// The log-probability of each action that is not neural; empty if no weight is learned.
    pub fn log_probabilities(&self) -> Vec<f64> {
        let mut actions = vec![0.0; if self.groups.is_empty() { 0 } else { self.sets.action_count() }];
        for (set, total) in self.choices() {
            self.sets.actions(set).for_each(|action| actions[action] = (self.of_action(action) / total.max(1.0)).ln());
        }
        actions
    }

    /// Carries a gradient back through [`Weights::log_probabilities`] to `logs`.
    pub fn gradient(&self, of_actions: &[f64]) -> Vec<f32> {
        let mut gradient = vec![0.0; self.groups.len()];
        for (set, total) in self.choices() {
            let of_set: f64 = of_actions[self.sets.actions(set)].iter().sum();
            let by_scaling = if total > 1.0 { of_set / total } else { 0.0 };
            for action in self.sets.actions(set) {
                let by_action =
                    if of_actions[action] == 0.0 { 0.0 } else { of_actions[action] / self.of_action(action) };
                for clause in self.sets.clauses(action) {
                    if let Some(position) = self.position(clause) {
                        gradient[position] += (self.of_clause(clause) * (by_action - by_scaling)) as f32;
                    }
                }
            }
        }
        gradient
    }

    /// Which of an action's ways has the greatest weight.
    pub fn likeliest_way(&self, action: usize) -> usize {
        let weights = self.sets.clauses(action).map(|clause| self.of_clause(clause)).enumerate();
        weights.min_by(|one, other| other.1.total_cmp(&one.1)).map_or(0, |(way, _)| way)
    }
}
