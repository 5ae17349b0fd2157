//! Best-first search under a policy: Levin tree search (Orseau, Lelis, Lattimore and Weber, 2018).
//!
//! The next goal to expand is the one with the least `steps / probability`. A search never gives up, so that order
//! leaves False out and shares each choice among its actions alone. The probabilities that it reports are the
//! policy's own.
//!
//! That order is patient: each doubt along a long proof doubles its work. So a search may begin greedily, by the
//! least *regret*: the sum, over a derivation's steps, of how much less likely each was than the likeliest.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::time::Instant;

use prooflog_logic::{ClauseId, Derivation, DerivationStep, Goal, GoalId, GoalTable, Successors};
use serde::{Deserialize, Serialize};

use super::{Found, Searcher};
use crate::action_sets::neural_predicate;
use crate::episode::{hidden_fact, obstacle};
use crate::{Cutoffs, Example, Outcome, Policy, Result, SetKind, Settings, log_add_exp};

/// The budget and the order of a best-first search.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BestFirst {
    /// The most goals to expand. A goal is expanded when its actions are listed, even if there is one or none.
    pub max_expanded: u64,
    /// The most seconds to take, by the clock.
    pub seconds: Option<f64>,
    /// What the order divides log-probabilities by. Below 1 the search follows the policy further before it looks
    /// elsewhere, and above 1 it spreads wider. It must be positive.
    pub temperature: f64,
    /// How many goals to expand greedily first. Where a policy has no preference, that is Prolog's order.
    pub greedy: u64,
    /// The number of proofs at which to stop. In a search for one, a goal that is met again is not expanded again.
    #[serde(skip)]
    pub proofs: usize,
}

impl Default for BestFirst {
    fn default() -> Self {
        BestFirst::within(100_000)
    }
}

impl BestFirst {
    /// A search for one proof that expands at most this many goals.
    pub fn within(max_expanded: u64) -> Self {
        BestFirst { max_expanded, seconds: None, temperature: 1.0, greedy: 0, proofs: 1 }
    }
}

/// A derivation, as its last step and the node before that. Node 0 is the query.
#[derive(Clone, Copy)]
struct Node {
    parent: u32,
    goal: GoalId,
    steps: u32,
    ordinal: u32,
    clause: Option<ClauseId>,
    /// The log-probability of the last step, by the policy.
    last_log_probability: f64,
    /// That of all the steps.
    log_probability: f64,
    /// The same without False and at the search's temperature.
    log_share: f64,
    /// The log of how much likelier the steps would be if each had been the likeliest.
    regret: f64,
}

/// A node that waits. The greatest has the least cost, and among equals is the deepest and then the oldest.
#[derive(Clone, Copy, PartialEq)]
struct Waiting {
    cost: f64,
    steps: u32,
    node: u32,
}

impl Eq for Waiting {}

impl Ord for Waiting {
    fn cmp(&self, other: &Self) -> Ordering {
        other.cost.total_cmp(&self.cost).then(self.steps.cmp(&other.steps)).then(other.node.cmp(&self.node))
    }
}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The derivations that a search has reached.
struct Tree {
    goals: GoalTable,
    nodes: Vec<Node>,
    queue: BinaryHeap<Waiting>,
    is_greedy: bool,
    /// Whether a goal is expanded for one of its derivations alone.
    merges: bool,
    /// Whether a derivation has been dropped for that reason.
    has_merged: bool,
    /// For each goal, the fewest steps after which it has been expanded.
    expanded_after: Vec<u32>,
    /// Shorter ways to goals that have been expanded. They matter only once `max_depth` has cut something off.
    shortcuts: Vec<u32>,
    has_met_max_depth: bool,
}

impl Tree {
    fn new(root: Goal, merges: bool) -> Self {
        let mut goals = GoalTable::by_depth();
        let root = Node {
            parent: 0,
            goal: goals.intern(root).0,
            steps: 0,
            ordinal: 0,
            clause: None,
            last_log_probability: 0.0,
            log_probability: 0.0,
            log_share: 0.0,
            regret: 0.0,
        };
        Tree {
            goals,
            nodes: vec![root],
            queue: BinaryHeap::from([Waiting { cost: 0.0, steps: 0, node: 0 }]),
            is_greedy: true,
            merges,
            has_merged: false,
            expanded_after: Vec::new(),
            shortcuts: Vec::new(),
            has_met_max_depth: false,
        }
    }

    /// A node and those before it, back to the query.
    fn ancestry(&self, node: u32) -> impl Iterator<Item = &Node> {
        let before = |node: &&Node| (node.steps > 0).then(|| &self.nodes[node.parent as usize]);
        std::iter::successors(Some(&self.nodes[node as usize]), before)
    }

    fn derivation(&self, node: u32) -> Derivation {
        let step = |node: &Node| DerivationStep {
            ordinal: node.ordinal,
            probability: node.last_log_probability.exp().min(1.0),
        };
        let mut steps: Derivation = self.ancestry(node).filter(|node| node.steps > 0).map(step).collect();
        steps.reverse();
        steps
    }

    fn write_history(&self, node: u32, history: &mut Vec<Option<ClauseId>>) {
        history.clear();
        history.extend(self.ancestry(node).filter(|node| node.steps > 0).map(|node| node.clause));
        history.reverse();
    }

    /// Whether the loop memory removes the step from a node to this goal.
    fn repeats(&self, node: u32, goal: Goal, settings: &Settings) -> bool {
        // The table tells rule depths apart, and the loop memory does not.
        let may_repeat = settings.loop_memory && (settings.rule_depth.is_some() || self.goals.find(goal).is_some());
        may_repeat && self.ancestry(node).any(|earlier| self.goals.get(earlier.goal) == goal)
    }

    fn push(&mut self, node: u32) {
        let Node { steps, log_share, regret, .. } = self.nodes[node as usize];
        let cost = if self.is_greedy { regret } else { f64::from(steps).ln() - log_share };
        self.queue.push(Waiting { cost, steps, node });
    }

    /// Goes over to Levin's order.
    fn stop_being_greedy(&mut self) {
        if std::mem::take(&mut self.is_greedy) {
            std::mem::take(&mut self.queue).into_iter().for_each(|waiting| self.push(waiting.node));
        }
    }

    /// The next node to expand.
    fn pop(&mut self) -> Option<u32> {
        self.expanded_after.resize(self.goals.len(), u32::MAX);
        while let Some(waiting) = self.queue.pop() {
            let Node { goal, steps, .. } = self.nodes[waiting.node as usize];
            let fewest = &mut self.expanded_after[goal.index()];
            if !self.merges || *fewest == u32::MAX || (steps < *fewest && self.has_met_max_depth) {
                *fewest = steps;
                return Some(waiting.node);
            }
            self.has_merged = true;
            if steps < *fewest {
                self.shortcuts.push(waiting.node);
            }
        }
        None
    }

    /// Adds a node, and queues it unless its derivation has ended.
    fn add(&mut self, node: Node, settings: &Settings, found: &mut Found) {
        let at = self.nodes.len() as u32;
        self.nodes.push(node);
        let goal = self.goals.get(node.goal);
        if goal.is_true() {
            found.first_proof.get_or_insert(found.expanded);
            found.log_probability = log_add_exp(found.log_probability, node.log_probability);
            found.derivations.push(self.derivation(at));
        } else if node.steps >= settings.max_depth {
            found.fail_at(goal, Outcome::MaxDepth, node.steps as usize, node.log_probability.exp());
            self.has_met_max_depth = true;
            std::mem::take(&mut self.shortcuts).into_iter().for_each(|node| self.push(node));
        } else {
            self.push(at);
        }
    }

    /// Roughly the memory in use, with half as much again for the spare room of growing buffers.
    fn bytes(&self) -> usize {
        3 * (self.goals.bytes() + self.nodes.len() * (size_of::<Node>() + size_of::<Waiting>())) / 2
    }
}

/// Buffers that every expansion reuses.
#[derive(Default)]
struct Scratch {
    successors: Successors,
    /// The positions in `successors` that the loop memory leaves.
    offered: Vec<usize>,
    history: Vec<Option<ClauseId>>,
}

impl Searcher {
    /// Expands the most promising goal again and again, until it has its proofs or its budget is spent. The
    /// probability of the proofs that it finds is a lower bound on the success probability.
    pub fn best_first(&mut self, example: &Example, policy: &mut dyn Policy, search: &BestFirst) -> Result<Found> {
        let began = Instant::now();
        let stored_before = self.resolver.program().terms().bytes();
        let root = example.goal.as_goal();
        self.resolver.hide(hidden_fact(root, example.hide_fact));

        let mut found = Found { expanded: 0, ..Found::new(true) };
        self.cutoffs = Cutoffs { max_depth: self.settings.max_depth == 0, ..Cutoffs::default() };
        if self.cutoffs.max_depth {
            found.fail_at(root, Outcome::MaxDepth, 0, 1.0);
            return Ok(found);
        }

        // Under a rule depth, what the loop memory leaves of a goal's future depends on how the goal was reached.
        let mut tree = Tree::new(root, search.proofs <= 1 && self.settings.rule_depth.is_none());
        let mut scratch = Scratch::default();
        while let Some(node) = tree.pop() {
            let has_proofs = found.derivations.len() >= search.proofs.max(1);
            let is_late = search.seconds.is_some_and(|seconds| began.elapsed().as_secs_f64() >= seconds);
            let stored = self.resolver.program().terms().bytes().saturating_sub(stored_before);
            let memory = self.settings.check_memory(tree.bytes() + stored);
            if has_proofs || is_late || found.expanded >= search.max_expanded || memory.is_err() {
                if found.derivations.is_empty() {
                    memory?;
                }
                found.complete = false;
                break;
            }
            if found.expanded + 1 >= search.greedy {
                tree.stop_being_greedy();
            }
            self.expand(&mut tree, node, policy, search.temperature, &mut scratch, &mut found)?;
        }

        self.cutoffs.max_depth = tree.has_met_max_depth;

        // A derivation that was dropped may have led to a proof only if the one that was kept did.
        found.complete &= !tree.has_merged || found.derivations.is_empty();
        Ok(found.sorted())
    }

    /// Lists and scores the actions of a node, and adds a node for each.
    fn expand(
        &mut self,
        tree: &mut Tree,
        at: u32,
        policy: &mut dyn Policy,
        temperature: f64,
        Scratch { successors, offered, history }: &mut Scratch,
        found: &mut Found,
    ) -> Result<()> {
        let parent = tree.nodes[at as usize];
        let goal = tree.goals.get(parent.goal);
        self.resolver.step(goal, successors)?;
        self.cutoffs |= successors.withheld().into();
        found.expanded += 1;

        offered.clear();
        let positions = 0..successors.goals().len();
        offered.extend(positions.filter(|&position| !tree.repeats(at, successors.goal(position), &self.settings)));
        if offered.is_empty() {
            let outcome = obstacle(successors, &self.settings);
            found.fail_at(goal, outcome, parent.steps as usize, parent.log_probability.exp());
            return Ok(());
        }

        let program = self.resolver.program();
        let is_forced = self.settings.skip_forced && offered.len() == 1 && parent.steps > 0;
        let (log_probabilities, kind) = if is_forced && neural_predicate(program, goal).is_none() {
            (vec![0.0], SetKind::Forced)
        } else {
            self.sets.clear();
            for &position in offered.iter() {
                self.sets.push_action(successors.goal(position), successors.ways_to(position));
            }
            self.sets.close_set(program, goal, false);
            tree.write_history(at, history);
            self.sets.set_history(history);
            (policy.log_probabilities(program, &self.sets)?, self.sets.kind(0))
        };

        // What a network gives to outputs that fail is lost, and never shared out.
        let tempered = log_probabilities.iter().map(|log_probability| log_probability / temperature);
        let total = if kind == SetKind::Neural { 0.0 } else { tempered.fold(f64::NEG_INFINITY, log_add_exp) };
        let likeliest = log_probabilities.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        for (&position, &log_probability) in offered.iter().zip(&log_probabilities).filter(|(_, p)| p.is_finite()) {
            let way = successors.ways_to(position)[0];
            let child = Node {
                parent: at,
                goal: tree.goals.intern(successors.goal(position)).0,
                steps: parent.steps + 1,
                ordinal: way.ordinal,
                clause: way.clause,
                last_log_probability: log_probability,
                log_probability: parent.log_probability + log_probability,
                log_share: parent.log_share + log_probability / temperature - total,
                regret: parent.regret + (likeliest - log_probability),
            };
            tree.add(child, &self.settings, found);
        }
        Ok(())
    }
}
