//! The second pass of building a chart: keeping what the query's proofs use, in an order without cycles.

use std::ops::Range;

use prooflog_logic::Program;

use super::tables::{Product, Tables};
use super::{Obstacle, depth, shares};
use crate::circuit::{Circuit, Factor};
use crate::{ActionSets, Cutoffs, Result, Settings};

/// The number of what no proof uses.
const UNUSED: u32 = u32::MAX;
/// The number of a node whose factors are being numbered.
const OPEN: u32 = u32::MAX - 1;
/// The node whose value is 1.
pub(super) const ONE: u32 = 0;

/// A product in a chart.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub first: Factor,
    /// As [`Product::ordinal`].
    pub ordinal: u32,
    pub rest: u32,
}

/// The nodes of a chart. The first is [`ONE`], and the last sums over the query's answers.
#[derive(Clone, Debug)]
pub(super) struct Sums {
    pub terms: Vec<Term>,
    /// Where each node's terms end.
    ends: Vec<u32>,
}

impl Sums {
    pub fn new() -> Self {
        Sums { terms: Vec::new(), ends: vec![0] }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn of(&self, node: usize) -> Range<usize> {
        node.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[node] as usize
    }

    /// Makes a node of the terms that have been added since the last one.
    pub fn close(&mut self) -> u32 {
        self.ends.push(self.terms.len() as u32);
        self.ends.len() as u32 - 1
    }
}

/// The derivations of one query, with each distinct call solved once. [`Derivations`](crate::Derivations) sums over it.
///
/// It has an action set for each call that a proof uses, in which the goal is the call alone.
#[derive(Clone, Debug)]
pub struct Chart {
    pub(crate) sets: ActionSets,
    pub(super) sums: Sums,
    pub(crate) cutoffs: Cutoffs,
    departure: Option<Obstacle>,
}

impl Chart {
    pub(super) fn new(program: &Program, settings: &Settings, tables: &Tables) -> Result<Self> {
        let products = ByNode::new(tables);
        let answers: Vec<u32> =
            (0..tables.nodes.len() as u32).filter(|&at| tables.nodes[at as usize].goal == 0).collect();
        let (order, numbers) = used_nodes(program, tables, &products, &answers)?;

        let mut is_used = vec![false; tables.actions.len()];
        for product in order.iter().flat_map(|&node| products.of(node)) {
            if let Factor::Action(action) = product.first {
                is_used[action as usize] = true;
            }
        }
        let mut sets = ActionSets::default();
        let mut action_numbers = vec![UNUSED; tables.actions.len()];
        let mut calls = Vec::new();
        for (call, entry) in (0..).zip(&tables.entries) {
            if entry.actions.clone().any(|action| is_used[action as usize]) {
                let offered = entry.actions.clone().filter(|&action| !settings.lookahead || is_used[action as usize]);
                let first = sets.action_count() as u32;
                offered.clone().zip(first..).for_each(|(action, number)| action_numbers[action as usize] = number);
                tables.push_set(program, &mut sets, call, offered);
                calls.push(call);
            }
        }

        let mut sums = Sums::new();
        for &node in &order {
            sums.terms.extend(products.of(node).iter().map(|product| Term {
                first: match product.first {
                    Factor::Action(action) => Factor::Action(action_numbers[action as usize]),
                    Factor::Node(node) => Factor::Node(numbers[node as usize]),
                },
                ordinal: product.ordinal,
                rest: numbers[product.rest as usize],
            }));
            sums.close();
        }
        let of_answer = |&node: &u32| Term { first: Factor::Node(numbers[node as usize]), ordinal: 0, rest: ONE };
        sums.terms.extend(answers.iter().map(of_answer));
        sums.close();

        let mut cutoffs = tables.cutoffs;
        if let Some(bounded) = depth::bound(&sums, settings)? {
            sums = bounded;
            cutoffs.max_depth = true;
        }

        // An action that leads to only some of its call's answers is offered or not by which of those the caller can use.
        let mut fewest_actions = vec![usize::MAX; tables.entries.len()];
        for &node in &order {
            let fewest = &mut fewest_actions[tables.nodes[node as usize].goal as usize];
            *fewest = if cutoffs.max_depth { 1 } else { products.of(node).len().min(*fewest) };
        }
        let is_offered_in_part = |set: usize| fewest_actions[calls[set] as usize] < sets.actions(set).len();
        let departure = shares::departure(program, settings, tables, &sets, &calls, is_offered_in_part);
        Ok(Chart { sets, sums, cutoffs, departure })
    }

    /// Why its probability under clause weights and networks may not be the goal graph's, if it may not.
    ///
    /// Weights that add up to more than 1 are scaled down. A goal graph does that among the actions that the whole goal
    /// leaves, and a chart among those of the call alone; under lookahead, among those that any proof of the query takes.
    pub fn departure(&self) -> Option<&Obstacle> {
        self.departure.as_ref()
    }

    pub(crate) fn is_provable(&self) -> bool {
        !self.sums.of(self.sums.len() - 1).is_empty()
    }

    pub(crate) fn forget_goals(&mut self) {
        self.sets.forget_goals();
        self.sums.terms.shrink_to_fit();
        self.sums.ends.shrink_to_fit();
    }

    pub(crate) fn bytes(&self) -> usize {
        self.sets.bytes() + size_of_val(&self.sums.terms[..]) + size_of_val(&self.sums.ends[..])
    }
}

impl Circuit for Chart {
    fn node_count(&self) -> usize {
        self.sums.len()
    }

    fn action_count(&self) -> usize {
        self.sets.action_count()
    }

    #[inline]
    fn is_one(&self, node: usize) -> bool {
        node == ONE as usize
    }

    #[inline]
    fn terms(&self, node: usize) -> Range<usize> {
        self.sums.of(node)
    }

    #[inline]
    fn factors(&self, term: usize) -> (Factor, usize) {
        let Term { first, rest, .. } = self.sums.terms[term];
        (first, rest as usize)
    }
}

/// The products of each node of the tables, with earlier clauses first.
struct ByNode {
    products: Vec<Product>,
    starts: Vec<u32>,
}

impl ByNode {
    fn new(tables: &Tables) -> Self {
        let mut products = tables.products.clone();
        products.sort_unstable();
        let mut starts = vec![0; tables.nodes.len() + 1];
        products.iter().for_each(|product| starts[product.node as usize + 1] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        ByNode { products, starts }
    }

    fn of(&self, node: u32) -> &[Product] {
        &self.products[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

/// The nodes that these answers use, each after its factors, and the number in the chart of every node of the tables.
fn used_nodes(program: &Program, tables: &Tables, products: &ByNode, answers: &[u32]) -> Result<(Vec<u32>, Vec<u32>)> {
    let mut numbers: Vec<u32> =
        tables.nodes.iter().map(|node| if node.goal == node.answer { ONE } else { UNUSED }).collect();
    let mut order = Vec::new();
    // Each node with whether its factors have been visited.
    let mut pending: Vec<(u32, bool)> = answers.iter().map(|&node| (node, false)).collect();
    while let Some((node, is_done)) = pending.pop() {
        match numbers[node as usize] {
            _ if is_done => {
                order.push(node);
                numbers[node as usize] = order.len() as u32;
            }
            OPEN => {
                let terms = program.terms();
                let goal = tables.goal(tables.nodes[node as usize].goal).to_term(terms);
                return Err(Obstacle::Cycle(terms.excerpt(goal).to_string()).into());
            }
            UNUSED => {
                numbers[node as usize] = OPEN;
                pending.push((node, true));
                for product in products.of(node) {
                    pending.push((product.rest, false));
                    if let Factor::Node(first) = product.first {
                        pending.push((first, false));
                    }
                }
            }
            _ => {}
        }
    }
    Ok((order, numbers))
}
