//! First-order formulas, as the parser leaves them.

use std::sync::Arc;

use prooflog_datasets::Location;

use crate::signature::Cell;

/// A position in [`Formula::nodes`].
pub(crate) type NodeId = usize;

/// A subformula. The other connectives are written with these.
#[derive(Clone, Debug)]
pub(crate) enum Node {
    Atom(Vec<Cell>),
    Not(NodeId),
    /// `$true` if it has no member.
    And(Vec<NodeId>),
    /// `$false` if it has no member.
    Or(Vec<NodeId>),
    Iff([NodeId; 2]),
    Quantified {
        universal: bool,
        variables: Vec<u32>,
        body: NodeId,
    },
}

impl Node {
    pub fn children(&self) -> &[NodeId] {
        match self {
            Node::Atom(_) => &[],
            Node::Not(body) | Node::Quantified { body, .. } => std::slice::from_ref(body),
            Node::And(members) | Node::Or(members) => members,
            Node::Iff(sides) => sides,
        }
    }
}

/// What a problem says of a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    Assumed,
    Conjecture,
    NegatedConjecture,
}

/// One annotated formula, with no free variable.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub name: Arc<str>,
    pub claim: Claim,
    pub at: Location,
    /// Each comes after its children, and the last is the whole formula.
    pub nodes: Vec<Node>,
    /// The variables' names, by number. No two quantifiers share a number.
    pub variables: Vec<String>,
}

impl Formula {
    pub fn root(&self) -> NodeId {
        self.nodes.len() - 1
    }

    /// The number of its connectives, symbols and variables.
    pub fn size(&self) -> usize {
        self.nodes.iter().map(|node| if let Node::Atom(cells) = node { cells.len() } else { 1 }).sum()
    }
}
