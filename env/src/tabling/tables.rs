//! The first pass of building a chart: finding every goal, its answers, and each way to each answer.

use std::ops::Range;

use hashbrown::HashMap;
use prooflog_logic::{Goal, GoalBuf, GoalId, GoalTable, Program, Resolver, Successors, Way, interrupt};

use super::Obstacle;
use crate::action_sets::neural_predicate;
use crate::circuit::Factor;
use crate::episode::hidden_fact;
use crate::{ActionSets, Cutoffs, Error, Example, Result, Settings};

/// The end of a linked list.
const NONE: u32 = u32::MAX;
/// This many terms count as one node against `max_nodes`, as they take about as much memory.
const TERMS_PER_NODE: usize = 8;

/// What is known of one goal.
#[derive(Clone)]
pub(super) struct Entry {
    /// If it is a call, its part of [`Tables::actions`].
    pub actions: Range<u32>,
    /// If it is neither a call nor True, the entry of its first call.
    pub first_call: Option<u32>,
    /// Whether the built-ins after its first call failed for some answer of that call.
    pub filters: bool,
    /// Whether they succeeded more than once for some answer.
    pub multiplies: bool,
    latest_node: u32,
    latest_watcher: u32,
}

/// A resolution step from a call.
#[derive(Clone)]
pub(super) struct Action {
    pub call: u32,
    pub successor: u32,
    pub ways: Range<u32>,
}

/// A goal with one of its answers, which is a True goal.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub goal: u32,
    pub answer: u32,
    /// The node of the same goal that was found before it.
    previous: u32,
}

/// One way to a node: an action or an answer of the first call, times the node of what that leaves.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Product {
    pub node: u32,
    pub first: Factor,
    /// If `first` is an answer, the [`Way::ordinal`] of the built-ins after the call.
    pub ordinal: u32,
    pub rest: u32,
}

/// A goal that waits for the answers of another.
#[derive(Clone, Copy)]
pub(super) struct Watcher {
    pub goal: u32,
    pub watched: u32,
    /// How `goal` leads to `watched`, as in a [`Product`]; none if `watched` is its first call.
    pub link: Option<(Factor, u32)>,
    /// The watcher of the same goal that came before it.
    previous: u32,
}

#[derive(Clone, Copy)]
enum Task {
    Expand(u32),
    Notify { watcher: u32, node: u32 },
}

/// The goals of one example with their answers, which may have cycles. Goal 0 is the query.
pub(super) struct Tables {
    goals: GoalTable,
    pub entries: Vec<Entry>,
    pub actions: Vec<Action>,
    ways: Vec<Way>,
    pub nodes: Vec<Node>,
    node_of: HashMap<(u32, u32), u32>,
    pub products: Vec<Product>,
    pub watchers: Vec<Watcher>,
    pub cutoffs: Cutoffs,
    tasks: Vec<Task>,
    /// The neural calls whose actions have yet to be allowed; none if all are.
    waiting: Option<Vec<u32>>,
    hides_fact: bool,
    /// The size of the store when this began.
    stored_before: usize,
}

impl Tables {
    pub fn new(program: &Program, example: &Example, waits_for_networks: bool) -> Self {
        let mut tables = Tables {
            goals: GoalTable::default(),
            entries: Vec::new(),
            actions: Vec::new(),
            ways: Vec::new(),
            nodes: Vec::new(),
            node_of: HashMap::new(),
            products: Vec::new(),
            watchers: Vec::new(),
            cutoffs: Cutoffs::default(),
            tasks: Vec::new(),
            waiting: waits_for_networks.then(Vec::new),
            hides_fact: example.hide_fact,
            stored_before: program.terms().bytes(),
        };
        tables.intern(example.goal.as_goal());
        tables
    }

    pub fn goal(&self, goal: u32) -> Goal<'_> {
        self.goals.get(GoalId::from_index(goal as usize))
    }

    pub fn ways(&self, action: u32) -> &[Way] {
        let ways = &self.actions[action as usize].ways;
        &self.ways[ways.start as usize..ways.end as usize]
    }

    /// Works until nothing is left, or all that is left waits for a network.
    pub fn fill(&mut self, resolver: &mut Resolver, settings: &Settings) -> Result<()> {
        resolver.hide(hidden_fact(self.goal(0), self.hides_fact));
        resolver.take_undecided_dif();
        let successors = &mut Successors::default();
        while let Some(task) = self.tasks.pop() {
            interrupt::check_after(1);
            match task {
                Task::Expand(goal) => self.expand(goal, resolver, successors)?,
                Task::Notify { watcher, node } => self.notify(watcher, node, resolver, successors)?,
            }
            if resolver.take_undecided_dif() {
                return Err(Obstacle::Dif.into());
            }
            self.check_size(resolver.program(), settings)?;
        }
        Ok(())
    }

    /// Adds the set of each call that waits for a network.
    pub fn list_waiting(&self, program: &Program, sets: &mut ActionSets) {
        for &call in self.waiting.iter().flatten() {
            self.push_set(program, sets, call, self.entries[call as usize].actions.clone());
        }
    }

    /// Follows the actions of the waiting calls for which `allowed` gives true.
    pub fn release(&mut self, allowed: &mut dyn Iterator<Item = bool>) {
        for call in self.waiting.replace(Vec::new()).into_iter().flatten() {
            for action in self.entries[call as usize].actions.clone() {
                if allowed.next().expect("there is a verdict for each action") {
                    self.follow(action);
                }
            }
        }
    }

    /// Adds a call to `sets`, with these of its actions.
    pub fn push_set(&self, program: &Program, sets: &mut ActionSets, call: u32, actions: impl Iterator<Item = u32>) {
        actions.for_each(|at| sets.push_action(self.goal(self.actions[at as usize].successor), self.ways(at)));
        sets.close_set(program, self.goal(call), false);
    }

    fn check_size(&self, program: &Program, settings: &Settings) -> Result<()> {
        let products = self.products.len() + self.tasks.len();
        if self.entries.len().max(self.nodes.len()) + products / TERMS_PER_NODE > settings.max_nodes {
            return Err(Error::Nodes(settings.max_nodes));
        }
        let lists = size_of_val(&self.entries[..]) + size_of_val(&self.watchers[..]) + size_of_val(&self.ways[..]);
        let sums = products * size_of::<Product>() + 3 * size_of_val(&self.nodes[..]);
        // Half as much again, for the spare room of growing buffers.
        let own = 3 * (self.goals.bytes() + lists + sums) / 2;
        settings.check_memory(own + program.terms().bytes() - self.stored_before)
    }

    fn intern(&mut self, goal: Goal) -> u32 {
        let (id, is_new) = self.goals.intern(goal);
        let id = id.index() as u32;
        if is_new {
            self.entries.push(Entry {
                actions: 0..0,
                first_call: None,
                filters: false,
                multiplies: false,
                latest_node: NONE,
                latest_watcher: NONE,
            });
            match goal.is_true() {
                true => _ = self.node(id, id),
                false => self.tasks.push(Task::Expand(id)),
            }
        }
        id
    }

    fn expand(&mut self, at: u32, resolver: &mut Resolver, successors: &mut Successors) -> Result<()> {
        if let Some(call) = first_call(resolver, self.goal(at)) {
            let call = self.intern(call.as_goal());
            self.entries[at as usize].first_call = Some(call);
            self.watch(at, call, None);
            return Ok(());
        }

        resolver.step(self.goal(at), successors)?;
        self.cutoffs |= successors.withheld().into();
        let first = self.actions.len() as u32;
        let is_neural = self.waiting.is_some() && neural_predicate(resolver.program(), self.goal(at)).is_some();
        for position in 0..successors.len() {
            let start = self.ways.len() as u32;
            self.ways.extend_from_slice(successors.ways_to(position));
            let successor = self.intern(successors.goal(position));
            self.actions.push(Action { call: at, successor, ways: start..self.ways.len() as u32 });
        }
        let actions = first..self.actions.len() as u32;
        self.entries[at as usize].actions = actions.clone();

        match &mut self.waiting {
            Some(waiting) if is_neural && !actions.is_empty() => waiting.push(at),
            _ => actions.for_each(|action| self.follow(action)),
        }
        Ok(())
    }

    fn follow(&mut self, action: u32) {
        let Action { call, successor, .. } = self.actions[action as usize];
        self.watch(call, successor, Some((Factor::Action(action), 0)));
    }

    fn watch(&mut self, goal: u32, watched: u32, link: Option<(Factor, u32)>) {
        let watcher = self.watchers.len() as u32;
        let entry = &mut self.entries[watched as usize];
        let previous = std::mem::replace(&mut entry.latest_watcher, watcher);
        self.watchers.push(Watcher { goal, watched, link, previous });

        let mut node = entry.latest_node;
        while node != NONE {
            self.tasks.push(Task::Notify { watcher, node });
            node = self.nodes[node as usize].previous;
        }
    }

    /// The node of a goal with an answer. If it is new, the goal's watchers are told.
    fn node(&mut self, goal: u32, answer: u32) -> u32 {
        *self.node_of.entry((goal, answer)).or_insert_with(|| {
            let node = self.nodes.len() as u32;
            let entry = &mut self.entries[goal as usize];
            self.nodes.push(Node { goal, answer, previous: std::mem::replace(&mut entry.latest_node, node) });

            let mut watcher = entry.latest_watcher;
            while watcher != NONE {
                self.tasks.push(Task::Notify { watcher, node });
                watcher = self.watchers[watcher as usize].previous;
            }
            node
        })
    }

    fn notify(&mut self, watcher: u32, found: u32, resolver: &mut Resolver, outcomes: &mut Successors) -> Result<()> {
        let Watcher { goal, link, .. } = self.watchers[watcher as usize];
        let answer = self.nodes[found as usize].answer;
        if let Some((first, ordinal)) = link {
            let node = self.node(goal, answer);
            self.products.push(Product { node, first, ordinal, rest: found });
            return Ok(());
        }

        resolver.resume(self.goal(goal), self.goal(answer), outcomes)?;
        self.cutoffs |= outcomes.withheld().into();
        let entry = &mut self.entries[goal as usize];
        entry.filters |= outcomes.is_empty();
        entry.multiplies |= outcomes.ways().len() > 1;
        for way in outcomes.ways() {
            let rest = self.intern(outcomes.goal(way.successor as usize));
            self.watch(goal, rest, Some((Factor::Node(found), way.ordinal)));
        }
        Ok(())
    }
}

/// The first call of a goal that is not True, unless the goal takes its step whole: it is a call itself, or a query that
/// begins with a built-in.
pub(super) fn first_call(resolver: &mut Resolver, goal: Goal) -> Option<GoalBuf> {
    let is_decision = resolver.program().is_decision(goal.atoms().next()?.functor());
    is_decision.then(|| resolver.first_call(goal)).filter(|call| call.as_goal() != goal)
}
