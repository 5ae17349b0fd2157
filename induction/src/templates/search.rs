//! Beam search over chains of rules, for training and for inference alike.

use std::borrow::Cow;

use super::error::invalid;
use super::graph::{Facts, Goal, Graph, Label, Wanted};
use super::lexicon::dot;
use super::matching::{Beam, Matching};
use super::{Lexicon, Result, RuleSet};

/// τ at the end of training and ever after: a similarity this far above its threshold has a truth of 0.73.
pub(super) const TEMPERATURE: f64 = 0.05;
/// In training, where a vector has no nearest word yet, it counts as a goal's word from about this similarity on.
const SAME_WORD: f32 = 0.9;

/// How far chains are searched. A chain uses each rule at most once.
#[derive(Debug, Clone, Copy)]
pub struct Search {
    /// The partial matches kept of each pattern, and the chains kept for each length and last rule.
    pub beam: usize,
    /// The most rules in a chain.
    pub max_chain: usize,
}

impl Default for Search {
    fn default() -> Self {
        Self { beam: 256, max_chain: 4 }
    }
}

/// Gives the entries of the similarity matrices.
#[derive(Clone, Copy)]
pub(super) struct Judge<'a> {
    pub rules: &'a RuleSet,
    pub lexicon: &'a Lexicon,
    /// τ during training, when a pair with a vector to learn matches to a degree even below its threshold.
    pub training: Option<f64>,
}

/// `ln σ(x)`.
fn log_sigmoid(x: f64) -> f64 {
    x.min(0.0) - (-x.abs()).exp().ln_1p()
}

impl Judge<'_> {
    pub fn similarity(&self, left: Label, right: Label) -> f32 {
        dot(self.rules.vector(left, self.lexicon), self.rules.vector(right, self.lexicon))
    }

    pub fn is_learning(&self, label: Label) -> bool {
        self.training.is_some() && matches!(label, Label::Slot(slot) if !self.rules.slots[slot].frozen)
    }

    fn log_truth(&self, margin: f32) -> f64 {
        log_sigmoid(f64::from(margin) / self.training.unwrap_or(TEMPERATURE))
    }

    fn fits(&self, slot: usize, label: Label) -> Option<f64> {
        let (similarity, test) = (self.similarity(Label::Slot(slot), label), &self.rules.slots[slot]);
        let least = if self.training.is_some() { test.floor } else { test.threshold };
        let open = self.is_learning(Label::Slot(slot)) || self.is_learning(label);
        (open || similarity > least).then(|| self.log_truth(similarity - test.threshold))
    }

    pub fn goal_threshold(wanted: Wanted) -> f32 {
        wanted.threshold.unwrap_or(SAME_WORD)
    }

    fn meets(&self, wanted: Wanted, label: Label) -> Option<f64> {
        let margin = || self.similarity(Label::Word(wanted.word), label) - Self::goal_threshold(wanted);
        if self.is_learning(label) {
            return Some(self.log_truth(margin()));
        }
        (self.rules.word(label) == Some(wanted.word) || (wanted.threshold.is_some() && margin() > 0.0)).then_some(0.0)
    }
}

/// The graph at the end of a chain.
pub(super) struct State<'a> {
    pub graph: Cow<'a, Graph<Label>>,
    pub log_truth: f64,
    /// The last step, unless this is the facts.
    pub firing: Option<Firing>,
}

pub(super) struct Firing {
    /// The state that the rule matched.
    pub before: usize,
    pub rule: usize,
    pub matching: Matching,
}

/// The chains from some facts, as a tree whose root is state 0.
pub(super) struct Chains<'a> {
    judge: Judge<'a>,
    pub states: Vec<State<'a>>,
    pub beam: Beam,
}

/// A chain that creates the goal.
pub(super) struct Arrival {
    pub state: usize,
    pub matching: Matching,
    pub log_truth: f64,
}

impl Search {
    pub(super) fn check(&self) -> Result<()> {
        if self.beam == 0 || self.max_chain == 0 {
            invalid("the beam and the longest chain must be at least 1")
        } else {
            Ok(())
        }
    }

    pub(super) fn chains<'a>(&self, judge: Judge<'a>, facts: &'a Facts) -> Chains<'a> {
        let root = State { graph: Cow::Borrowed(&facts.0), log_truth: 0.0, firing: None };
        let mut chains = Chains { judge, states: vec![root], beam: Beam { width: self.beam, overflowed: false } };
        let mut frontier = 0..1;
        for _ in 0..self.max_chain.min(judge.rules.rules.len()) {
            // Each rule has a beam of its own. Else one that starts out lucky would keep the others from learning.
            (0..judge.rules.rules.len()).for_each(|rule| chains.grow(frontier.clone(), rule));
            frontier = frontier.end..chains.states.len();
        }
        chains
    }
}

impl Chains<'_> {
    /// The steps that lead to a state, the last first.
    pub fn firings(&self, state: usize) -> impl Iterator<Item = &Firing> {
        std::iter::successors(self.states[state].firing.as_ref(), |firing| self.states[firing.before].firing.as_ref())
    }

    fn grow(&mut self, frontier: std::ops::Range<usize>, number: usize) {
        let (judge, mut best) = (self.judge, Vec::new());
        let rule = &judge.rules.rules[number];
        for before in frontier {
            if self.firings(before).any(|firing| firing.rule == number) {
                continue;
            }
            let state = &self.states[before];
            for matching in self.beam.matchings(&rule.matches, &state.graph, |slot, label| judge.fits(slot, label)) {
                let log_truth = state.log_truth + matching.log_truth + rule.weight.ln();
                best.push((log_truth, Firing { before, rule: number, matching }));
            }
            if best.len() / 4 > self.beam.width {
                self.beam.prune(&mut best, |candidate| candidate.0);
            }
        }
        self.beam.prune(&mut best, |candidate| candidate.0);
        for (log_truth, firing) in best {
            let graph = Cow::Owned(rule.fire(&self.states[firing.before].graph, &firing.matching));
            self.states.push(State { graph, log_truth, firing: Some(firing) });
        }
    }

    /// The chains of one rule or more whose last graph holds the goal, the truest first.
    pub fn arrivals(&mut self, goal: &Goal) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        for (index, state) in self.states.iter().enumerate().skip(1) {
            let matchings = self.beam.matchings(&goal.0, &state.graph, |wanted, label| self.judge.meets(wanted, label));
            let arrival = |matching: Matching| Arrival {
                state: index,
                log_truth: state.log_truth + matching.log_truth,
                matching,
            };
            arrivals.extend(matchings.into_iter().next().map(arrival));
        }
        arrivals.sort_by(|a, b| b.log_truth.total_cmp(&a.log_truth));
        arrivals
    }
}
