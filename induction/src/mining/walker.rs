//! Applying a set of rules to one open query, within a budget of paths.

use super::join::Join;
use super::trie::{Path, Trie, Walk};
use super::{Edge, Error, Graph, Grounding, MAX_CHAIN_LENGTH, OpenQuery, RuleSet, Sampling};

/// A rule proves an answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Firing {
    /// The rule's position in its [`RuleSet`].
    pub rule: u32,
    /// The entity at the open end of the query.
    pub answer: u32,
    /// In how many ways the body holds.
    pub proofs: u32,
    /// The chance that a walk from the anchor, which picks a fact for each atom uniformly, ends at the answer.
    pub reach: f32,
}

/// Sums the groundings of one rule by answer.
#[derive(Debug)]
pub(super) struct Tally {
    firings: Vec<Firing>,
    /// Where each entity is in `firings`. Stale entries are told by looking there.
    places: Vec<u32>,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, rule: u32, answer: u32, proofs: u32, reach: f32) {
        let place = &mut self.places[answer as usize];
        match self.firings.get_mut(*place as usize) {
            Some(firing) if firing.answer == answer => {
                firing.proofs = firing.proofs.saturating_add(proofs);
                firing.reach += reach;
            }
            _ => {
                *place = self.firings.len() as u32;
                self.firings.push(Firing { rule, answer, proofs, reach });
            }
        }
    }

    #[inline]
    pub fn flush(&mut self, mut emit: impl FnMut(&[Firing])) {
        if !self.firings.is_empty() {
            emit(&self.firings);
            self.firings.clear();
        }
    }
}

/// How many more facts one query may look at.
#[derive(Debug)]
pub(super) struct Budget {
    left: usize,
    limit: usize,
}

impl Budget {
    /// Every query begins here, so this is where mining may be interrupted.
    pub fn new(limit: usize) -> Self {
        prooflog_logic::interrupt::check();
        Self { left: limit, limit }
    }

    #[inline]
    pub fn spend(&mut self, facts: usize) -> Result<(), Error> {
        self.left = self.left.checked_sub(facts).ok_or(Error::TooManyPaths { limit: self.limit })?;
        Ok(())
    }
}

/// One thread's scratch space for applying rules to a graph.
#[derive(Debug)]
pub struct Walker<'a> {
    graph: &'a Graph,
    max_paths: usize,
    sampling: Sampling,
    was_sampled: bool,
    facts_tried: usize,
    /// Scratch space: the position of each path that can take the next step, with where that leads.
    branches: Vec<(usize, &'a [u32])>,
    tally: Tally,
    frontiers: [Vec<Path>; MAX_CHAIN_LENGTH],
}

impl<'a> Walker<'a> {
    /// A query fails with [`Error::TooManyPaths`] once it has tried more than `max_paths` partial groundings.
    pub fn new(graph: &'a Graph, max_paths: usize) -> Self {
        let tally = Tally { firings: Vec::new(), places: vec![0; graph.entities()] };
        Self {
            graph,
            max_paths,
            sampling: Sampling::default(),
            was_sampled: false,
            facts_tried: 0,
            branches: Vec::new(),
            tally,
            frontiers: Default::default(),
        }
    }

    /// The same walker, sampling the paths of chain rules through hubs. Every answer that it gives has a proof, but it
    /// may miss some, and its counts of proofs are estimates.
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// Whether the last query's paths were sampled.
    pub fn was_sampled(&self) -> bool {
        self.was_sampled
    }

    /// How many facts all its queries have tried: a measure of work that is the same on every machine.
    pub fn facts_tried(&self) -> usize {
        self.facts_tried
    }

    /// Hands `emit` the answers to `query`, all those of one rule in each call. Body atoms are matched with facts only.
    ///
    /// The answers are those of the graph without `hidden`, which must be one of its facts.
    pub fn fire(
        &mut self,
        rules: &RuleSet,
        query: OpenQuery,
        hidden: Option<Edge>,
        mut emit: impl FnMut(&[Firing]),
    ) -> Result<(), Error> {
        let index = rules.index(query.step);
        let mut budget = Budget::new(self.max_paths);
        self.walk(&index.chains, query.anchor, hidden, &mut budget, &mut emit)?;

        let graph = self.graph;
        let tally = &mut self.tally;
        let mut join = |selected: Option<&Vec<u32>>| {
            selected.into_iter().flatten().try_for_each(|&id| {
                let join = Join::new(graph, &rules.rules()[id as usize], hidden, &mut budget);
                join.answers(query, |answer, _, reach| tally.add(id, answer, 1, reach))?;
                tally.flush(&mut emit);
                Ok(())
            })
        };
        join(Some(&index.others))?;
        join(index.by_anchor.get(&query.anchor))?;
        if !index.by_edge.is_empty() {
            for (step, neighbours) in graph.neighbourhood(query.anchor) {
                join(index.by_edge.get(&(step, None)))?;
                neighbours.iter().try_for_each(|&next| join(index.by_edge.get(&(step, Some(next)))))?;
            }
        }
        self.facts_tried += budget.limit - budget.left;
        Ok(())
    }

    /// Every way in which rule number `rule` proves `edge` without `hidden`, with the reach that it has from `edge.from`.
    pub fn groundings(
        &self,
        rules: &RuleSet,
        rule: u32,
        edge: Edge,
        hidden: Option<Edge>,
    ) -> Result<Vec<Grounding>, Error> {
        let rule = &rules.rules()[rule as usize];
        let mut groundings = Vec::new();
        let mut budget = Budget::new(self.max_paths);
        Join::new(self.graph, rule, hidden, &mut budget).only(edge).answers(
            edge.query(),
            |answer, bindings, reach| {
                if answer == edge.to {
                    groundings.push(Grounding { bindings: bindings[..rule.variables()].to_vec(), reach });
                }
            },
        )?;
        Ok(groundings)
    }

    pub(super) fn walk(
        &mut self,
        trie: &Trie,
        anchor: u32,
        hidden: Option<Edge>,
        budget: &mut Budget,
        emit: impl FnMut(&[Firing]),
    ) -> Result<(), Error> {
        // A query that ran out of budget leaves a partial tally behind.
        self.tally.firings.clear();
        self.was_sampled = false;
        let Self { graph, sampling, was_sampled, branches, tally, frontiers, .. } = self;
        trie.walk(
            anchor,
            frontiers,
            &mut Walk { graph, hidden, sampling: *sampling, was_sampled, branches, tally, budget, emit },
        )
    }
}
