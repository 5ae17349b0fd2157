//! The first pass of building a goal graph: finding the distinct goals, and which can reach True.

use std::ops::Range;
use std::sync::Arc;

use prooflog_logic::{DerivationStep, Goal, GoalId, GoalTable, Program, Proof, Query, Resolver, Successors, Way};

use super::GoalGraph;
use super::unroll::unroll;
use crate::episode::hidden_fact;
use crate::{Cutoffs, Error, Example, Result, Settings};

/// The distance to True of a state that has no way there.
pub(super) const NEVER: u32 = u32::MAX;

/// The goals within `max_depth` steps of a query, told apart by their rule depths too. State 0 is the query.
/// The loop memory plays no part yet, so there may be cycles.
#[derive(Clone, Default)]
pub(super) struct States {
    pub goals: GoalTable,
    /// Where each state's edges end. The states past the end of this list were not expanded.
    edge_ends: Vec<u32>,
    /// Each edge's target, and where its ways end.
    edges: Vec<(u32, u32)>,
    ways: Vec<Way>,
    /// The fewest steps from each state to True.
    pub to_true: Vec<u32>,
    pub cutoffs: Cutoffs,
}

impl States {
    pub fn goal(&self, state: u32) -> Goal<'_> {
        self.goals.get(GoalId::from_index(state as usize))
    }

    pub fn edges(&self, state: u32) -> Range<u32> {
        let start = || state.checked_sub(1).map_or(0, |before| self.edge_ends[before as usize]);
        self.edge_ends.get(state as usize).map_or(0..0, |&end| start()..end)
    }

    pub fn target(&self, edge: u32) -> u32 {
        self.edges[edge as usize].0
    }

    pub fn ways(&self, edge: u32) -> &[Way] {
        let start = edge.checked_sub(1).map_or(0, |before| self.edges[before as usize].1);
        &self.ways[start as usize..self.edges[edge as usize].1 as usize]
    }

    /// Fills `to_true` by a breadth-first search against the edges.
    fn measure(&mut self) {
        let count = self.goals.len() as u32;
        let mut queue: Vec<u32> = (0..count).filter(|&state| self.goal(state).is_true()).collect();
        self.to_true.clear();
        self.to_true.resize(count as usize, NEVER);
        if queue.is_empty() {
            return;
        }
        // The edges into each state, as linked lists of (source, next).
        let (mut first, mut incoming) = (vec![NEVER; count as usize], Vec::with_capacity(self.edges.len()));
        for (source, edge) in (0..count).flat_map(|state| self.edges(state).map(move |edge| (state, edge))) {
            incoming.push((source, std::mem::replace(&mut first[self.target(edge) as usize], edge)));
        }
        queue.iter().for_each(|&state| self.to_true[state as usize] = 0);
        let mut done = 0;
        while let Some(&state) = queue.get(done) {
            let mut edge = first[state as usize];
            while let Some(&(source, next)) = incoming.get(edge as usize) {
                if self.to_true[source as usize] == NEVER {
                    self.to_true[source as usize] = self.to_true[state as usize] + 1;
                    queue.push(source);
                }
                edge = next;
            }
            done += 1;
        }
    }
}

/// What an exploration is for, which decides how soon it may stop.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Graph,
    FirstProof,
    /// Finding a rule that `rule_depth` bars.
    BarredRule,
}

/// Builds goal graphs in one program. Each thread needs its own, and reusing one saves its allocations.
#[derive(Clone)]
pub struct Explorer {
    resolver: Resolver,
    settings: Settings,
    successors: Successors,
    states: States,
}

impl Explorer {
    /// An explorer that follows these settings.
    pub fn new(program: Arc<Program>, settings: Settings) -> Self {
        let states = States { goals: GoalTable::by_depth(), ..States::default() };
        Explorer { resolver: settings.resolver(program), settings, successors: Successors::default(), states }
    }

    /// The program.
    pub fn program(&self) -> &Arc<Program> {
        self.resolver.program()
    }

    /// The graph of an example. If it is too large, the error [says so](Error::is_too_large).
    pub fn graph(&mut self, example: &Example) -> Result<GoalGraph> {
        self.explore(example, Purpose::Graph)?;
        self.states.measure();
        unroll(self.resolver.program(), &self.settings, &self.states)
    }

    /// The same under another limit on the nodes.
    pub(crate) fn graph_within(&mut self, example: &Example, max_nodes: usize) -> Result<GoalGraph> {
        let own = std::mem::replace(&mut self.settings.max_nodes, max_nodes);
        let graph = self.graph(example);
        self.settings.max_nodes = own;
        graph
    }

    /// Whether an example has a proof. It stops at the first, and so is quicker than building the graph.
    pub fn is_provable(&mut self, example: &Example) -> Result<bool> {
        self.explore(example, Purpose::FirstProof)
    }

    /// The bounds that may be why an example has no proof: those that cut off one of its derivations.
    /// There are none if it has a proof.
    pub fn obstacles(&mut self, example: &Example) -> Result<Cutoffs> {
        if self.is_provable(example)? {
            return Ok(Cutoffs::default());
        }
        let mut cutoffs = self.states.cutoffs;
        // The search for a proof passes over rules that the bound dooms, without noting them.
        if self.settings.rule_depth.is_some() && !cutoffs.rule_depth {
            self.explore(example, Purpose::BarredRule)?;
            cutoffs.rule_depth = self.states.cutoffs.rule_depth;
        }
        Ok(cutoffs)
    }

    /// The tree of a derivation of this query, with the fact hidden that the latest example hid.
    pub fn proof(&mut self, query: &Query, derivation: &[DerivationStep]) -> Result<Proof> {
        Ok(self.resolver.proof(query, derivation)?)
    }

    /// Finds the states breadth first, and tells whether True is among them.
    fn explore(&mut self, example: &Example, purpose: Purpose) -> Result<bool> {
        let (root, stored_before) = (example.goal.as_goal(), self.program().terms().bytes());
        let Explorer { resolver, settings, successors, states } = self;
        resolver.hide(hidden_fact(root, example.hide_fact));
        states.goals.clear();
        states.edge_ends.clear();
        states.edges.clear();
        states.ways.clear();
        states.cutoffs = Cutoffs::default();
        states.goals.intern(root);
        // Dead ends take their share of a softmax unless lookahead drops them, and count in whether a step is forced.
        let viable_only = match purpose {
            Purpose::Graph => settings.lookahead && !settings.skip_forced,
            Purpose::FirstProof => true,
            Purpose::BarredRule => false,
        };
        let (step, mut proved) = (if viable_only { Resolver::step_viable } else { Resolver::step }, false);
        for _ in 0..settings.max_depth {
            let level = states.edge_ends.len()..states.goals.len();
            if level.is_empty() {
                break;
            }
            for state in level {
                step(resolver, states.goal(state as u32), successors)?;
                for (position, goal) in successors.goals().iter().enumerate() {
                    proved |= goal.is_true();
                    states.ways.extend_from_slice(successors.ways_to(position));
                    states.edges.push((states.goals.intern(goal).0.index() as u32, states.ways.len() as u32));
                }
                states.edge_ends.push(states.edges.len() as u32);
                states.cutoffs |= successors.withheld().into();
                let found = match purpose {
                    Purpose::Graph => false,
                    Purpose::FirstProof => proved,
                    Purpose::BarredRule => states.cutoffs.rule_depth,
                };
                if found {
                    return Ok(proved);
                }
                if states.goals.len() > settings.max_nodes {
                    return Err(Error::Nodes(settings.max_nodes));
                }
                let edges = size_of_val(&states.edges[..]) + size_of_val(&states.ways[..]);
                // Half as much again, for the spare room of growing buffers.
                let stored = resolver.program().terms().bytes() - stored_before;
                settings.check_memory(3 * (states.goals.bytes() + edges) / 2 + stored)?;
            }
        }
        let mut unexpanded = states.edge_ends.len()..states.goals.len();
        states.cutoffs.max_depth = unexpanded.any(|state| !states.goal(state as u32).is_true());
        Ok(proved)
    }
}
