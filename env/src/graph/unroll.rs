//! The second pass of building a goal graph: from states with cycles to nodes without.
//!
//! Two things make a goal's future depend on its past. One is the number of steps left, which stops
//! mattering once it covers the longest way on. The other is the loop memory, and a goal can only be met
//! again inside its own strongly connected component. So a node is a state, the steps left up to that
//! bound, and the goals of its component seen so far.

use std::ops::Range;

use hashbrown::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};
use prooflog_logic::{GoalTable, Program, interrupt};

use super::GoalGraph;
use super::explore::{NEVER, States};
use crate::action_sets::neural_predicate;
use crate::{Error, Result, Settings};

/// The strongly connected components of the goals that can reach True.
struct Components {
    /// The number of each state's goal, rule depths aside, or [`NEVER`] if that goal cannot reach True.
    goal: Vec<u32>,
    /// The component of each such goal.
    component: Vec<u32>,
    /// For each component, a number of steps that no episode from there can exceed.
    horizon: Vec<u32>,
}

impl Components {
    fn new(states: &States, settings: &Settings) -> Self {
        let all = 0..states.goals.len() as u32;
        let live = || all.clone().filter(|&state| states.to_true[state as usize] != NEVER);
        let (mut goal, mut graph) = (vec![NEVER; all.len()], DiGraph::<(), ()>::default());
        if settings.rule_depth.is_some() {
            let mut goals = GoalTable::default();
            for state in live() {
                if goals.intern(states.goal(state)).1 {
                    graph.add_node(());
                }
            }
            goal = states.goals.iter().map(|goal| goals.find(goal).map_or(NEVER, |id| id.index() as u32)).collect();
        } else {
            live().for_each(|state| goal[state as usize] = graph.add_node(()).index() as u32);
        }
        for state in live() {
            for to in states.edges(state).map(|edge| goal[states.target(edge) as usize]).filter(|&to| to != NEVER) {
                graph.add_edge(goal[state as usize].into(), to.into(), ());
            }
        }
        let (mut component, mut horizon) = (vec![NEVER; graph.node_count()], Vec::<u32>::new());
        // Kosaraju's, which unlike Tarjan's in petgraph does not recurse. Successors come first.
        for (own, members) in (0..).zip(petgraph::algo::kosaraju_scc(&graph)) {
            members.iter().for_each(|member| component[member.index()] = own);
            let after = |to: NodeIndex| match component[to.index()] {
                other if other != own => horizon[other as usize],
                _ if settings.loop_memory => 0,
                _ => NEVER,
            };
            let longest = members.iter().flat_map(|&member| graph.neighbors(member)).map(after).max().unwrap_or(0);
            horizon.push(longest.saturating_add(members.len() as u32));
        }
        Components { goal, component, horizon }
    }

    fn of(&self, state: u32) -> u32 {
        self.component[self.goal[state as usize] as usize]
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    state: u32,
    steps_left: u32,
    /// The other goals of the component that the episode has seen, in order of number.
    seen: Vec<u32>,
}

/// A node whose edges are being followed.
struct Open {
    key: Key,
    edges: Range<u32>,
    /// Where its entries in `Unrolling::offered` begin.
    first: usize,
}

struct Unrolling<'a> {
    program: &'a Program,
    settings: &'a Settings,
    states: &'a States,
    components: Components,
    graph: GoalGraph,
    /// The node of each key, or none if it cannot reach True.
    nodes: HashMap<Key, Option<u32>>,
    /// The node with no edges of each state that has one.
    leaves: Vec<Option<u32>>,
    /// The edges of the open nodes that the loop memory leaves, each with its target if that can reach True.
    offered: Vec<(u32, Option<u32>)>,
}

impl Unrolling<'_> {
    fn key(&self, state: u32, steps_left: u32, seen: Vec<u32>) -> Key {
        Key { state, steps_left: steps_left.min(self.components.horizon[self.components.of(state) as usize]), seen }
    }

    fn open(&self, key: Key) -> Open {
        Open { edges: self.states.edges(key.state), key, first: self.offered.len() }
    }

    fn node(&mut self, state: u32, forced: bool) -> u32 {
        let goal = self.states.goal(state);
        self.graph.sets.close_set(self.program, goal, forced);
        self.graph.is_true.push(goal.is_true());
        self.graph.root() as u32
    }

    fn leaf(&mut self, state: u32) -> u32 {
        let node = self.leaves[state as usize].unwrap_or_else(|| self.node(state, false));
        *self.leaves[state as usize].insert(node)
    }

    /// Follows one edge, and gives the key of its target if that has yet to be built. `depth` steps have led to `from`.
    fn follow(&mut self, from: &Key, edge: u32, depth: u32) -> Option<Key> {
        let target = self.states.target(edge);
        let [here, there] = [from.state, target].map(|state| self.components.goal[state as usize]);
        if self.settings.loop_memory && (there == here || from.seen.binary_search(&there).is_ok()) {
            return None;
        }
        let (node, unbuilt) = match self.states.to_true[target as usize] {
            0 => (Some(self.leaf(target)), None),
            distance if distance >= from.steps_left => {
                // The steps left may have been lowered to the horizon, which cuts nothing off.
                self.graph.cutoffs.max_depth |= distance != NEVER && distance >= self.settings.max_depth - depth;
                (None, None)
            }
            _ => {
                let mut seen = Vec::new();
                if self.settings.loop_memory && self.components.of(target) == self.components.of(from.state) {
                    let (before, after) = from.seen.split_at(from.seen.partition_point(|&goal| goal < here));
                    seen = [before, &[here], after].concat();
                }
                let key = self.key(target, from.steps_left - 1, seen);
                self.nodes.get(&key).map_or((None, Some(key)), |&node| (node, None))
            }
        };
        self.offered.push((edge, node));
        unbuilt
    }

    /// Adds a node whose edges have all been followed, unless it cannot reach True.
    fn close(&mut self, open: &Open, is_root: bool) -> Option<u32> {
        let (states, own) = (self.states, open.first..self.offered.len());
        let node = self.offered[own.clone()].iter().any(|(_, node)| node.is_some()).then(|| {
            for at in own.clone().filter(|_| !self.settings.lookahead) {
                if let (edge, None) = self.offered[at] {
                    self.offered[at].1 = Some(self.leaf(states.target(edge)));
                }
            }
            for (edge, node) in self.offered[own.clone()].iter().filter_map(|&(edge, node)| Some((edge, node?))) {
                self.graph.sets.push_action(states.goal(states.target(edge)), states.ways(edge));
                self.graph.targets.push(node);
            }
            let forced = self.settings.skip_forced && own.len() == 1 && !is_root;
            let state = open.key.state;
            self.node(state, forced && neural_predicate(self.program, states.goal(state)).is_none())
        });
        self.offered.truncate(open.first);
        node
    }
}

pub(super) fn unroll(program: &Program, settings: &Settings, states: &States) -> Result<GoalGraph> {
    if states.to_true[0] > settings.max_depth || states.to_true[0] == NEVER {
        let mut graph = GoalGraph { is_true: vec![false], cutoffs: states.cutoffs, ..GoalGraph::default() };
        graph.sets.close_set(program, states.goal(0), false);
        return Ok(graph);
    }
    let mut unrolling = Unrolling {
        program,
        settings,
        states,
        components: Components::new(states, settings),
        graph: GoalGraph { cutoffs: states.cutoffs, ..GoalGraph::default() },
        nodes: HashMap::new(),
        leaves: vec![None; states.goals.len()],
        offered: Vec::new(),
    };
    let (mut path, mut key_bytes) = (vec![unrolling.open(unrolling.key(0, settings.max_depth, Vec::new()))], 0);
    while let Some(mut open) = path.pop() {
        interrupt::check_after(1);
        if let Some(edge) = open.edges.next() {
            let unbuilt = unrolling.follow(&open.key, edge, path.len() as u32);
            key_bytes += unbuilt.as_ref().map_or(0, |key| 2 * size_of::<Key>() + size_of_val(&key.seen[..]));
            path.push(open);
            path.extend(unbuilt.map(|key| unrolling.open(key)));
            if unrolling.nodes.len() + path.len() > settings.max_nodes {
                return Err(Error::Nodes(settings.max_nodes));
            }
            settings.check_memory(key_bytes + unrolling.graph.bytes())?;
            continue;
        }
        let node = unrolling.close(&open, path.is_empty());
        unrolling.nodes.insert(open.key, node);
        match unrolling.offered.last_mut() {
            Some((_, target)) => *target = node,
            None if node.is_none() => _ = unrolling.node(0, false),
            None => {}
        }
    }
    Ok(unrolling.graph)
}
