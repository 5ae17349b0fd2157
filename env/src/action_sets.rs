//! Ragged batches of goals with their actions: what a policy scores.

use std::ops::Range;

use prooflog_logic::{ClauseId, Goal, GoalId, GoalTable, Program, Term, Way};

use crate::{Episode, log_add_exp};

/// Where the probabilities of a set's actions come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetKind {
    /// A softmax over the actions and False.
    Choice,
    /// Nowhere: the one action has probability 1.
    Forced,
    /// The network of a neural predicate. What its actions lack of 1 is lost, and never shared out.
    Neural,
}

/// A neural predicate applied to its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NeuralCall<'a> {
    /// Its position in [`Program::neural_predicates`].
    pub predicate: usize,
    /// The arguments that the network reads.
    pub inputs: &'a [Term],
}

/// The position in [`Program::neural_predicates`] of the goal's leftmost predicate, if it is one.
#[inline]
pub(crate) fn neural_predicate(program: &Program, goal: Goal) -> Option<usize> {
    let functor = goal.atoms().next()?.functor();
    program.neural_predicates().iter().position(|neural| neural.functor == functor)
}

#[derive(Clone, Copy, Debug)]
struct Set {
    goal: GoalId,
    kind: SetKind,
    actions_end: u32,
    /// For a neural set, its position in `calls`.
    call: u32,
    /// Where its history begins and ends in `histories`, if it has one.
    history: Option<(u32, u32)>,
}

#[derive(Clone, Copy, Debug)]
struct Action {
    successor: GoalId,
    ways_end: u32,
}

/// Goals with their actions, in flat arrays. False is implied, and is never one of the actions here.
///
/// Actions are numbered from 0 across all the sets, so one slice holds a number for each.
#[derive(Clone, Debug, Default)]
pub struct ActionSets {
    goals: GoalTable,
    sets: Vec<Set>,
    actions: Vec<Action>,
    /// The clause and the [`Way::ordinal`].
    ways: Vec<(Option<ClauseId>, u32)>,
    calls: Vec<(u32, Range<u32>)>,
    inputs: Vec<Term>,
    histories: Vec<Option<ClauseId>>,
}

impl ActionSets {
    /// The number of sets.
    #[inline]
    pub fn len(&self) -> usize {
        self.sets.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    /// The number of actions in all the sets.
    #[inline]
    pub fn action_count(&self) -> usize {
        self.actions.len()
    }

    /// The distinct goals and successors.
    #[inline]
    pub fn goals(&self) -> &GoalTable {
        &self.goals
    }

    /// The goal of a set.
    #[inline]
    pub fn goal(&self, set: usize) -> GoalId {
        self.sets[set].goal
    }

    /// Where its probabilities come from.
    #[inline]
    pub fn kind(&self, set: usize) -> SetKind {
        self.sets[set].kind
    }

    /// The call that a [`SetKind::Neural`] set resolves. [`Clause::neural_output`](prooflog_logic::Clause::neural_output)
    /// gives the output behind each of [`ActionSets::clauses`].
    #[inline]
    pub fn neural_call(&self, set: usize) -> Option<NeuralCall<'_>> {
        (self.kind(set) == SetKind::Neural).then(|| {
            let (predicate, inputs) = &self.calls[self.sets[set].call as usize];
            NeuralCall {
                predicate: *predicate as usize,
                inputs: &self.inputs[inputs.start as usize..inputs.end as usize],
            }
        })
    }

    /// The clause of each step that led to a set's goal, where an action's first way stands for it. The sets of a
    /// [`GoalGraph`](crate::GoalGraph) have no history, since many derivations meet in each.
    #[inline]
    pub fn history(&self, set: usize) -> Option<&[Option<ClauseId>]> {
        self.sets[set].history.map(|(start, end)| &self.histories[start as usize..end as usize])
    }

    /// The numbers of a set's actions.
    #[inline]
    pub fn actions(&self, set: usize) -> Range<usize> {
        set.checked_sub(1).map_or(0, |before| self.sets[before].actions_end as usize)
            ..self.sets[set].actions_end as usize
    }

    /// The set that an action is in.
    pub fn set_of(&self, action: usize) -> usize {
        self.sets.partition_point(|set| set.actions_end as usize <= action)
    }

    /// The goal that an action leads to.
    #[inline]
    pub fn successor(&self, action: usize) -> GoalId {
        self.actions[action].successor
    }

    /// The clause of each way in which an action reaches its goal; none where the goal began with a built-in.
    #[inline]
    pub fn clauses(&self, action: usize) -> impl ExactSizeIterator<Item = Option<ClauseId>> + Clone {
        self.ways_of(action).iter().map(|&(clause, _)| clause)
    }

    /// The [`Way::ordinal`] of each of those ways.
    #[inline]
    pub fn ordinals(&self, action: usize) -> impl ExactSizeIterator<Item = u32> + Clone {
        self.ways_of(action).iter().map(|&(_, ordinal)| ordinal)
    }

    #[inline]
    fn ways_of(&self, action: usize) -> &[(Option<ClauseId>, u32)] {
        let start = action.checked_sub(1).map_or(0, |before| self.actions[before].ways_end);
        &self.ways[start as usize..self.actions[action].ways_end as usize]
    }

    /// Roughly the memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        let arrays = size_of_val(&self.sets[..]) + size_of_val(&self.actions[..]) + size_of_val(&self.ways[..]);
        let calls = size_of_val(&self.calls[..]) + size_of_val(&self.inputs[..]);
        arrays + calls + size_of_val(&self.histories[..]) + self.goals.bytes()
    }

    /// Adds the current goal of an episode with its actions.
    pub fn push_episode(&mut self, program: &Program, episode: &Episode) {
        for (action, successor) in episode.successors().enumerate() {
            self.push_action(successor, episode.ways(action));
        }
        self.close_set(program, episode.goal(), false);
        self.set_history(episode.history());
    }

    /// Adds a copy of one set of another batch.
    pub fn push_set(&mut self, program: &Program, other: &ActionSets, set: usize) {
        for action in other.actions(set) {
            self.ways.extend_from_slice(other.ways_of(action));
            let successor = self.goals.intern(other.goals.get(other.successor(action))).0;
            self.actions.push(Action { successor, ways_end: self.ways.len() as u32 });
        }
        self.close_set(program, other.goals.get(other.goal(set)), other.kind(set) == SetKind::Forced);
        if let Some(history) = other.history(set) {
            self.set_history(history);
        }
    }

    /// Forgets every set and keeps the memory.
    pub fn clear(&mut self) {
        self.goals.clear();
        self.sets.clear();
        self.actions.clear();
        self.ways.clear();
        self.calls.clear();
        self.inputs.clear();
        self.histories.clear();
    }

    /// Adds an action to the set that the next [`ActionSets::close_set`] ends.
    #[inline]
    pub(crate) fn push_action(&mut self, successor: Goal, ways: &[Way]) {
        self.ways.extend(ways.iter().map(|way| (way.clause, way.ordinal)));
        self.actions.push(Action { successor: self.goals.intern(successor).0, ways_end: self.ways.len() as u32 });
    }

    pub(crate) fn close_set(&mut self, program: &Program, goal: Goal, forced: bool) {
        let (call, mut kind) = (self.calls.len() as u32, if forced { SetKind::Forced } else { SetKind::Choice });
        let actions_end = self.actions.len() as u32;
        let has_actions = self.sets.last().map_or(0, |set| set.actions_end) < actions_end;
        if let (Some(predicate), Some(atom), true) = (neural_predicate(program, goal), goal.atoms().next(), has_actions)
        {
            let start = self.inputs.len() as u32;
            let terms = program.terms().scope();
            self.inputs.extend(program.neural_predicates()[predicate].inputs.iter().map(|&at| terms.args(atom)[at]));
            // A network's outputs are remembered by its inputs, which also outlast `forget_goals`.
            self.inputs[start as usize..].iter().for_each(|&input| terms.keep(input));
            self.calls.push((predicate as u32, start..self.inputs.len() as u32));
            kind = SetKind::Neural;
        }
        self.sets.push(Set { goal: self.goals.intern(goal).0, kind, actions_end, call, history: None });
    }

    /// Gives the latest set its history.
    pub(crate) fn set_history(&mut self, history: &[Option<ClauseId>]) {
        let start = self.histories.len() as u32;
        self.histories.extend_from_slice(history);
        self.sets.last_mut().expect("a set has been closed").history = Some((start, self.histories.len() as u32));
    }

    pub(crate) fn forget_goals(&mut self) {
        self.goals = GoalTable::default();
        self.sets.shrink_to_fit();
        self.actions.shrink_to_fit();
        self.ways.shrink_to_fit();
    }

    /// The log-probability of each action, from a score for each action and one for each set's False.
    /// The scores of a neural set are taken as log-probabilities already, and those of a forced one are ignored.
    pub fn log_softmax(&self, scores: &[f64], false_scores: &[f64]) -> Vec<f64> {
        assert!(scores.len() == self.action_count() && false_scores.len() == self.len(), "one score each");
        let mut result = scores.to_vec();
        for (set, &false_score) in false_scores.iter().enumerate() {
            let own = &mut result[self.actions(set)];
            match self.kind(set) {
                SetKind::Choice => {
                    let total = own.iter().copied().fold(false_score, log_add_exp);
                    own.iter_mut().filter(|score| **score > f64::NEG_INFINITY).for_each(|score| *score -= total);
                }
                SetKind::Forced => own.fill(0.0),
                SetKind::Neural => {}
            }
        }
        result
    }

    /// Carries a gradient back through [`ActionSets::log_softmax`], to the scores and the scores of False.
    pub fn log_softmax_gradient(&self, log_probabilities: &[f64], gradient: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut of_scores, mut of_false) = (gradient.to_vec(), vec![0.0; self.len()]);
        for (set, of_false) in of_false.iter_mut().enumerate() {
            let own = &mut of_scores[self.actions(set)];
            match self.kind(set) {
                SetKind::Choice => {
                    let total: f64 = own.iter().sum();
                    own.iter_mut()
                        .zip(&log_probabilities[self.actions(set)])
                        .for_each(|(g, lp)| *g -= total * lp.exp());
                    // Adding one number to every score changes nothing, so the gradients sum to 0.
                    *of_false = -own.iter().sum::<f64>();
                }
                SetKind::Forced => own.fill(0.0),
                SetKind::Neural => {}
            }
        }
        (of_scores, of_false)
    }
}
