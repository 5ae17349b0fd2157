//! Applying rules: the chains that fire on some facts, told in words.

use serde::Serialize;

use super::error::invalid;
use super::graph::Label;
use super::search::{Chains, Firing, Judge};
use super::{Example, Facts, Goal, Lexicon, Result, RuleSet, Search};

/// What a search for chains found.
#[derive(Debug, Clone, Serialize)]
pub struct Found {
    /// The truest first.
    pub chains: Vec<Chain>,
    /// Whether the beam dropped nothing, so that there are no others within the longest chain.
    pub complete: bool,
}

/// Rules that fire one after another.
#[derive(Debug, Clone, Serialize)]
pub struct Chain {
    /// From 0 to 1: the product of the rules' weights and of the truth of every match.
    pub truth: f64,
    /// In the order of firing.
    pub steps: Vec<FiredRule>,
}

/// One firing of a rule.
#[derive(Debug, Clone, Serialize)]
pub struct FiredRule {
    /// The rule's number, from 1.
    pub rule: usize,
    /// One for each item of its MATCH pattern that has a word.
    pub matches: Vec<Match>,
    /// The graph that it made.
    pub created: String,
}

/// An item of a pattern, and the item of the graph that it matched.
#[derive(Debug, Clone, Serialize)]
pub struct Match {
    /// The item of the pattern.
    pub pattern: String,
    /// The item of the graph.
    pub fact: String,
    /// The cosine of their vectors.
    pub similarity: f32,
    /// What that had to exceed.
    pub threshold: f32,
}

/// How rules do on examples.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Accuracy {
    /// The number of goals that should follow.
    pub positives: usize,
    /// The number of goals that should not.
    pub negatives: usize,
    /// The lines of the positive goals that no chain creates.
    pub missed: Vec<usize>,
    /// The lines of the negative goals that a chain creates.
    pub wrongly_derived: Vec<usize>,
    /// The number of goals that were not derived in a search whose beam overflowed.
    pub cut_short: usize,
}

impl Accuracy {
    /// The share of all examples that are right.
    pub fn share(&self) -> f64 {
        1.0 - (self.missed.len() + self.wrongly_derived.len()) as f64 / (self.positives + self.negatives).max(1) as f64
    }
}

impl Search {
    pub(super) fn judge<'a>(&self, rules: &'a RuleSet, lexicon: &'a Lexicon) -> Result<Judge<'a>> {
        self.check()?;
        if rules.slots.iter().any(|slot| slot.word.is_none()) {
            return invalid("the rules have * slots, which must be learned before they are applied");
        }
        Ok(Judge { rules, lexicon, training: None })
    }

    /// The chains that fire on some facts: all of them, or those that create a goal.
    pub fn apply(&self, rules: &RuleSet, facts: &Facts, goal: Option<&Goal>, lexicon: &Lexicon) -> Result<Found> {
        let judge = self.judge(rules, lexicon)?;
        let mut chains = self.chains(judge, facts);
        let mut ends: Vec<usize> = match goal {
            Some(goal) => chains.arrivals(goal).iter().map(|arrival| arrival.state).collect(),
            None => (1..chains.states.len()).collect(),
        };
        ends.sort_by(|&a, &b| chains.states[b].log_truth.total_cmp(&chains.states[a].log_truth));
        let chain = |end: usize| {
            let (mut steps, mut after) = (Vec::new(), end);
            for firing in chains.firings(end) {
                steps.insert(0, step(judge, &chains, firing, after));
                after = firing.before;
            }
            Chain { truth: chains.states[end].log_truth.exp(), steps }
        };
        Ok(Found { chains: ends.into_iter().map(chain).collect(), complete: !chains.beam.overflowed })
    }

    /// Tests rules on examples. A goal follows if some chain creates it, with every similarity above its threshold.
    pub fn accuracy(&self, rules: &RuleSet, examples: &[Example], lexicon: &Lexicon) -> Result<Accuracy> {
        let (judge, mut accuracy) = (self.judge(rules, lexicon)?, Accuracy::default());
        for example in examples {
            let mut chains = self.chains(judge, &example.facts);
            let follows = !chains.arrivals(&example.goal).is_empty();
            accuracy.cut_short += usize::from(!follows && chains.beam.overflowed);
            let (count, mistakes) = match example.positive {
                true => (&mut accuracy.positives, &mut accuracy.missed),
                false => (&mut accuracy.negatives, &mut accuracy.wrongly_derived),
            };
            *count += 1;
            mistakes.extend((follows != example.positive).then_some(example.line));
        }
        Ok(accuracy)
    }

    /// For each rule, the slots and what they matched in the best chain of each positive example.
    pub(super) fn uses(&self, judge: Judge, examples: &[Example]) -> Vec<Option<Vec<(usize, Label)>>> {
        let mut uses = vec![None::<Vec<_>>; judge.rules.rules.len()];
        for example in examples.iter().filter(|example| example.positive) {
            let mut chains = self.chains(judge, &example.facts);
            let Some(best) = chains.arrivals(&example.goal).into_iter().next() else { continue };
            for Firing { before, rule, matching } in chains.firings(best.state) {
                let pairs = matching.pairs(&judge.rules.rules[*rule].matches, &chains.states[*before].graph);
                uses[*rule].get_or_insert_default().extend(pairs);
            }
        }
        uses
    }
}

fn step(judge: Judge, chains: &Chains, firing: &Firing, after: usize) -> FiredRule {
    let (pattern, graph) = (&judge.rules.rules[firing.rule].matches, &chains.states[firing.before].graph);
    let spelling = |&label: &Label| judge.rules.spelling(label, judge.lexicon);
    let matched = |slot: usize, label: Label, pattern: String, fact: String| Match {
        pattern,
        fact,
        similarity: judge.similarity(Label::Slot(slot), label),
        threshold: judge.rules.slots[slot].threshold,
    };
    let nodes = firing.matching.nodes.iter().enumerate().filter_map(|(node, &at)| {
        let (slot, label) = (pattern.nodes[node].label?, graph.nodes[at].label);
        Some(matched(
            slot,
            label,
            pattern.node_text(node, &spelling(&Label::Slot(slot))),
            graph.node_text(at, &spelling(&label)),
        ))
    });
    let edges = firing.matching.edges.iter().enumerate().map(|(edge, &at)| {
        let (slot, label) = (pattern.edges[edge].label, graph.edges[at].label);
        matched(
            slot,
            label,
            pattern.edge_text(edge, &spelling(&Label::Slot(slot))),
            graph.edge_text(at, &spelling(&label)),
        )
    });
    let created = chains.states[after].graph.text(spelling, spelling);
    FiredRule { rule: firing.rule + 1, matches: nodes.chain(edges).collect(), created }
}
