//! Episodes: one derivation, chosen a step at a time.

use std::fmt;
use std::sync::Arc;

use prooflog_logic::{
    Atom, ClauseId, Derivation, DerivationStep, Goal, GoalBuf, GoalId, GoalTable, Program, Proof, Query, Resolver,
    Successors, Way,
};
use serde::{Deserialize, Serialize};

use crate::action_sets::neural_predicate;
use crate::{Cutoffs, Error, Result, Settings};

/// What an episode starts from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Example {
    /// The query's goal.
    pub goal: GoalBuf,
    /// Whether it should be proved. This sets the reward, and nothing else.
    pub label: bool,
    /// Whether the fact that is this goal, if there is one, is treated as absent. Training queries set it.
    pub hide_fact: bool,
}

impl Example {
    /// A goal to prove, with every fact in sight.
    pub fn positive(goal: GoalBuf) -> Self {
        Example { goal, label: true, hide_fact: false }
    }

    /// A training query, which may not be proved by looking it up.
    pub fn training(goal: GoalBuf, label: bool) -> Self {
        Example { goal, label, hide_fact: true }
    }
}

/// The atom to hide for an episode that starts at `root`.
pub(crate) fn hidden_fact(root: Goal<'_>, hide: bool) -> Option<Atom<'_>> {
    let mut atoms = root.atoms();
    atoms.next().filter(|_| hide && atoms.next().is_none())
}

/// Why a goal with these successors offers nothing but False.
pub(crate) fn obstacle(successors: &Successors, settings: &Settings) -> Outcome {
    let withheld = successors.withheld();
    match () {
        () if settings.max_depth == 0 => Outcome::MaxDepth,
        () if withheld.goal_size => Outcome::GoalSize,
        () if withheld.rule_depth => Outcome::RuleDepth,
        () if successors.is_empty() => Outcome::DeadEnd,
        () => Outcome::Loop,
    }
}

/// How an episode ended. All but the first are failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// It reached True.
    Proved,
    /// It chose False.
    GaveUp,
    /// No clause applies to the leftmost atom.
    DeadEnd,
    /// Every successor had been seen before.
    Loop,
    /// [`Settings::max_depth`] was reached.
    MaxDepth,
    /// [`Settings::rule_depth`] kept out the only clauses that apply.
    RuleDepth,
    /// [`Settings::goal_size`] kept out the only successors.
    GoalSize,
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Outcome::Proved => "proved",
            Outcome::GaveUp => "the policy chose False",
            Outcome::DeadEnd => "no clause applies",
            Outcome::Loop => "it only leads back to earlier goals",
            Outcome::MaxDepth => "the limit max_depth was reached",
            Outcome::RuleDepth => "no fact applies, and the limit rule_depth bars the rules",
            Outcome::GoalSize => "the limit goal_size was reached",
        })
    }
}

/// What one action brought.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transition {
    /// At True, 1 for a positive example and -1 for a negative one. Otherwise 0.
    pub reward: f32,
    /// How the episode ended, if it did.
    pub outcome: Option<Outcome>,
}

/// The state of one derivation. Its actions are numbered from 0, and the last is False.
#[derive(Clone, Debug, Default)]
pub struct Episode {
    /// The goals so far.
    seen: GoalTable,
    /// The current goal alone, since `seen` keeps a repeated goal with its earlier rule depths.
    current: GoalTable,
    successors: Successors,
    /// The positions in `successors` that the loop memory leaves.
    offered: Vec<u32>,
    derivation: Derivation,
    /// The clause of each step of `derivation`.
    history: Vec<Option<ClauseId>>,
    label: bool,
    running: bool,
    outcome: Option<Outcome>,
    cutoffs: Cutoffs,
    /// Whether a successor is built only when it is taken. It ends the first time that they are all looked at.
    is_lazy: bool,
}

impl Episode {
    /// An episode for a caller that may not look at the actions which it does not take.
    pub(crate) fn lazy() -> Self {
        Episode { is_lazy: true, ..Episode::default() }
    }

    /// The current goal; once the episode has ended, the last one. Panics before the first reset.
    #[inline]
    pub fn goal(&self) -> Goal<'_> {
        self.current.get(GoalId::from_index(0))
    }

    /// The number of actions, which is at least 1: the successors, then False.
    #[inline]
    pub fn action_count(&self) -> usize {
        self.offered.len() + 1
    }

    /// The goal that each action but False leads to.
    #[inline]
    pub fn successors(&self) -> impl ExactSizeIterator<Item = Goal<'_>> {
        self.offered.iter().map(|&position| self.successors.goal(position as usize))
    }

    /// The ways in which this action, which is not False, reaches its goal.
    #[inline]
    pub fn ways(&self, action: usize) -> &[Way] {
        self.successors.ways_to(self.offered[action] as usize)
    }

    /// Whether it has begun and not ended.
    #[inline]
    pub fn is_running(&self) -> bool {
        self.running
    }

    /// How it ended, if it has.
    #[inline]
    pub fn outcome(&self) -> Option<Outcome> {
        self.outcome
    }

    /// The bounds that have ended it, or kept an action from one of its goals.
    #[inline]
    pub fn cutoffs(&self) -> Cutoffs {
        self.cutoffs
    }

    /// The steps taken, skipped ones included.
    #[inline]
    pub fn derivation(&self) -> &[DerivationStep] {
        &self.derivation
    }

    pub(crate) fn history(&self) -> &[Option<ClauseId>] {
        &self.history
    }

    pub(crate) fn bytes(&self) -> usize {
        self.seen.bytes() + self.successors.bytes()
    }

    pub(crate) fn begin(&mut self, resolver: &mut Resolver, settings: &Settings, example: &Example) -> Result<()> {
        let root = example.goal.as_goal();
        (self.label, self.running, self.outcome) = (example.label, false, None);
        self.cutoffs = Cutoffs { max_depth: settings.max_depth == 0, ..Cutoffs::default() };
        self.derivation.clear();
        self.history.clear();
        self.offered.clear();
        for table in [&mut self.seen, &mut self.current] {
            table.clear();
            table.intern(root);
        }
        resolver.hide(hidden_fact(root, example.hide_fact));
        if settings.max_depth > 0 {
            self.expand(resolver, settings)?;
        }
        self.running = true;
        Ok(())
    }

    /// The resolver must still hide what [`Episode::begin`] had it hide.
    pub(crate) fn step(
        &mut self,
        resolver: &mut Resolver,
        settings: &Settings,
        action: usize,
        probability: f64,
    ) -> Result<Transition> {
        if !self.running {
            return Err(Error::NotRunning);
        }
        match self.offered.get(action) {
            Some(&position) => {
                self.enter(resolver, position, probability, settings);
                self.settle(resolver, settings)?;
            }
            None if action == 0 => self.end(self.obstacle(settings)),
            None if action == self.offered.len() => self.end(Outcome::GaveUp),
            None => return Err(Error::NoSuchAction { action, offered: self.action_count() }),
        }
        let sign = if self.label { 1.0 } else { -1.0 };
        Ok(Transition { reward: if self.outcome == Some(Outcome::Proved) { sign } else { 0.0 }, outcome: self.outcome })
    }

    /// The episode after an action that is not False. Unlike a clone, it does not copy the other successors.
    pub(crate) fn child(
        &self,
        resolver: &mut Resolver,
        settings: &Settings,
        action: usize,
        probability: f64,
    ) -> Result<Episode> {
        let (seen, derivation) = (self.seen.clone(), self.derivation.clone());
        let mut child = Episode {
            seen,
            derivation,
            label: self.label,
            cutoffs: self.cutoffs,
            is_lazy: self.is_lazy,
            ..Episode::default()
        };
        let goal = resolver.successor(&self.successors, self.offered[action] as usize);
        child.current.intern(goal);
        child.seen.intern(goal);
        child.derivation.push(DerivationStep { ordinal: self.ways(action)[0].ordinal, probability });
        child.history = [&self.history[..], &[self.ways(action)[0].clause]].concat();
        child.settle(resolver, settings)?;
        Ok(child)
    }

    #[inline]
    fn enter(&mut self, resolver: &mut Resolver, position: u32, probability: f64, settings: &Settings) {
        let goal = resolver.successor(&self.successors, position as usize);
        let way = self.successors.ways_to(position as usize)[0];
        self.derivation.push(DerivationStep { ordinal: way.ordinal, probability });
        self.history.push(way.clause);
        self.current.clear();
        self.current.intern(goal);
        if settings.loop_memory {
            self.seen.intern(goal);
        }
    }

    /// Goes on from a goal just entered to the next choice, or to the end. An error ends the episode with no outcome.
    #[inline]
    fn settle(&mut self, resolver: &mut Resolver, settings: &Settings) -> Result<()> {
        self.running = false;
        let outcome = loop {
            if self.goal().is_true() {
                break Outcome::Proved;
            }
            if self.derivation.len() >= settings.max_depth as usize {
                self.cutoffs.max_depth = true;
                break Outcome::MaxDepth;
            }
            self.expand(resolver, settings)?;
            match self.offered[..] {
                [] => break self.obstacle(settings),
                [only] if settings.skip_forced && neural_predicate(resolver.program(), self.goal()).is_none() => {
                    self.enter(resolver, only, 1.0, settings);
                }
                _ => {
                    self.running = true;
                    return Ok(());
                }
            }
        };
        self.end(outcome);
        Ok(())
    }

    #[inline]
    fn expand(&mut self, resolver: &mut Resolver, settings: &Settings) -> Result<()> {
        self.offered.clear();
        settings.check_memory(self.seen.bytes())?;
        self.is_lazy &= !self.successors.was_built_late();
        let step = if self.is_lazy { Resolver::step_lazily } else { Resolver::step };
        step(resolver, self.current.get(GoalId::from_index(0)), &mut self.successors)?;
        self.cutoffs |= self.successors.withheld().into();

        for position in 0..self.successors.len() {
            if !settings.loop_memory || resolver.find_successor(&self.successors, position, &mut self.seen).is_none() {
                self.offered.push(position as u32);
            }
        }
        Ok(())
    }

    /// Why the current goal offers nothing but False.
    pub(crate) fn obstacle(&self, settings: &Settings) -> Outcome {
        obstacle(&self.successors, settings)
    }

    #[inline]
    fn end(&mut self, outcome: Outcome) {
        self.offered.clear();
        (self.running, self.outcome) = (false, Some(outcome));
    }
}

/// The environment. A clone carries the episode with it, as tree search needs.
#[derive(Clone)]
// Neighbours in a batch may be stepped by different threads, which must not share a cache line.
#[repr(align(128))]
pub struct Env {
    resolver: Resolver,
    settings: Settings,
    episode: Episode,
}

impl Env {
    /// An environment with no episode yet.
    pub fn new(program: Arc<Program>, settings: Settings) -> Self {
        Env { resolver: settings.resolver(program), settings, episode: Episode::lazy() }
    }

    /// The program.
    #[inline]
    pub fn program(&self) -> &Arc<Program> {
        self.resolver.program()
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The current or latest episode.
    #[inline]
    pub fn episode(&self) -> &Episode {
        &self.episode
    }

    /// From now on, builds every successor within its step. Otherwise one with nested terms is built when it is taken,
    /// until the first look at [`Episode::successors`]. Only the speed differs.
    pub fn build_eagerly(&mut self) {
        self.episode.is_lazy = false;
    }

    /// Begins an episode. It never ends here: a query with no successor offers False alone.
    #[inline]
    pub fn reset(&mut self, example: &Example) -> Result<()> {
        self.episode.begin(&mut self.resolver, &self.settings, example)
    }

    /// Takes an action. A goal that would offer only False ends the episode at once.
    #[inline]
    pub fn step(&mut self, action: usize) -> Result<Transition> {
        self.step_with_probability(action, 1.0)
    }

    /// Like [`Env::step`], and notes for the proof how probable the action was.
    #[inline]
    pub fn step_with_probability(&mut self, action: usize, probability: f64) -> Result<Transition> {
        self.episode.step(&mut self.resolver, &self.settings, action, probability)
    }

    /// The proof of the query that the episode began with, if it reached True.
    pub fn proof(&mut self, query: &Query) -> Result<Option<Proof>> {
        let proved = self.episode.outcome == Some(Outcome::Proved);
        Ok(proved.then(|| self.resolver.proof(query, &self.episode.derivation)).transpose()?)
    }
}
