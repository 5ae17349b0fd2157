//! Which subformulas get a definition, so that the number of clauses stays linear (Plaisted and Greenbaum 1986).

use super::{Allowance, TooLarge};
use crate::formula::{Formula, Node, NodeId};

/// A subformula is replaced by a definition where its clauses would multiply past this.
const MAX_PRODUCT: u64 = 24;

/// Something for a subformula's negation at 0, and for the subformula itself at 1.
type BySign<T> = [T; 2];

pub(super) struct Plan {
    /// Whether a definition stands for each node.
    pub defined: Vec<bool>,
    /// The free variables of each node, in rising order.
    pub free: Vec<Vec<u32>>,
    /// The number of clauses that each node gives, counting none as one.
    counts: Vec<BySign<u64>>,
}

/// The signs with which each node occurs, if the whole formula has this one.
fn signs(formula: &Formula, positive: bool) -> Vec<BySign<bool>> {
    let mut signs = vec![[!positive, positive]; formula.nodes.len()];
    for (id, node) in formula.nodes.iter().enumerate().rev() {
        let [negative, positive] = signs[id];
        for &child in node.children() {
            signs[child] = match node {
                Node::Not(_) => [positive, negative],
                Node::Iff(_) => [true, true],
                _ => [negative, positive],
            };
        }
    }
    signs
}

impl Plan {
    pub fn new(formula: &Formula, positive: bool, allowance: &mut Allowance) -> Result<Self, TooLarge> {
        let mut plan = Plan { defined: vec![false; formula.nodes.len()], free: Vec::new(), counts: Vec::new() };
        for (node, signs) in formula.nodes.iter().zip(signs(formula, positive)) {
            let free = plan.free_variables(node);
            allowance.spend(free.len())?;
            plan.free.push(free);

            match node {
                Node::And(members) if signs[0] => plan.limit_product(members, 0),
                Node::Or(members) if signs[1] => plan.limit_product(members, 1),
                Node::Iff(sides) => plan.limit_equivalence(node, *sides, signs),
                _ => {}
            }
            plan.counts.push(plan.count(node));
        }
        Ok(plan)
    }

    fn free_variables(&self, node: &Node) -> Vec<u32> {
        let mut free: Vec<u32> = match node {
            Node::Atom(cells) => cells.iter().filter_map(|cell| cell.variable()).collect(),
            _ => node.children().iter().flat_map(|&child| &self.free[child]).copied().collect(),
        };
        if let Node::Quantified { variables, .. } = node {
            free.retain(|variable| variables.binary_search(variable).is_err());
        }
        free.sort_unstable();
        free.dedup();
        free
    }

    fn count(&self, node: &Node) -> BySign<u64> {
        let counts = |sign: usize| node.children().iter().map(move |&child| self.counts[child][sign]);
        let sum = |sign| counts(sign).fold(0, u64::saturating_add).max(1);
        let product = |sign| counts(sign).fold(1, u64::saturating_mul);
        match node {
            Node::Atom(_) => [1, 1],
            Node::Not(_) => [sum(1), sum(0)],
            Node::Quantified { .. } => [sum(0), sum(1)],
            Node::And(_) => [product(0), sum(1)],
            Node::Or(_) => [sum(0), product(1)],
            &Node::Iff([left, right]) => {
                let pair = |of_left: usize, of_right: usize| {
                    self.counts[left][of_left].saturating_mul(self.counts[right][of_right])
                };
                [pair(1, 1).saturating_add(pair(0, 0)), pair(0, 1).saturating_add(pair(1, 0))]
            }
        }
    }

    fn define(&mut self, node: NodeId) {
        self.defined[node] = true;
        self.counts[node] = [1, 1];
    }

    /// Keeps the members with the fewest clauses, as many as fit, and defines the others.
    fn limit_product(&mut self, members: &[NodeId], sign: usize) {
        let mut members = members.to_vec();
        members.sort_by_key(|&member| self.counts[member][sign]);
        let mut product = 1u64;
        for member in members {
            product = product.saturating_mul(self.counts[member][sign]);
            if product > MAX_PRODUCT {
                self.define(member);
            }
        }
    }

    fn limit_equivalence(&mut self, node: &Node, mut sides: [NodeId; 2], signs: BySign<bool>) {
        sides.sort_by_key(|&side| std::cmp::Reverse(self.counts[side][0].saturating_add(self.counts[side][1])));
        for side in sides {
            if (0..2).any(|sign| signs[sign] && self.count(node)[sign] > MAX_PRODUCT) {
                self.define(side);
            }
        }
    }
}
