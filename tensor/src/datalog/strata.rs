//! The order of evaluation: groups of mutually recursive predicates, each after all that it reads.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use prooflog_logic::{Functor, Terms};

use super::error::{Error, ErrorKind, Result};
use super::rule::{Literal, Rule};

pub(super) struct Strata {
    /// Each stratum's predicates, in increasing order.
    pub members: Vec<Vec<usize>>,
    /// Each predicate's stratum.
    pub of: Vec<usize>,
    /// From a predicate to each that its rules read; the weight says whether under a negation.
    reads: DiGraph<(), bool, usize>,
}

impl Strata {
    /// `rules` are grouped by the predicate of their head.
    pub fn new(rules: &[Vec<Rule>], functors: &[Functor], terms: &Terms) -> Result<Self> {
        let mut reads = DiGraph::default();
        functors.iter().for_each(|_| _ = reads.add_node(()));
        for (rule, read, negated) in dependencies(rules) {
            reads.add_edge(NodeIndex::new(rule.head.predicate), NodeIndex::new(read), negated);
        }
        let mut strata = Strata { members: Vec::new(), of: vec![0; functors.len()], reads };
        for component in kosaraju_scc(&strata.reads) {
            let mut members: Vec<_> = component.into_iter().map(NodeIndex::index).collect();
            members.sort_unstable();
            members.iter().for_each(|&predicate| strata.of[predicate] = strata.members.len());
            strata.members.push(members);
        }
        let mut negations = dependencies(rules).filter(|&(_, _, negated)| negated);
        match negations.find(|&(rule, read, _)| strata.of[read] == strata.of[rule.head.predicate]) {
            Some((rule, read, _)) => {
                let cycle = strata.cycle(rule.head.predicate, read, |predicate| terms.indicator(functors[predicate]));
                Err(Error::from(ErrorKind::NegativeCycle(cycle)).in_rule(rule))
            }
            None => Ok(strata),
        }
    }

    /// The strata that must be complete before `wanted` are, those of `wanted` included, in order. It leaves out those
    /// that are `done`.
    pub fn needed(&self, wanted: impl IntoIterator<Item = usize>, done: &[bool]) -> Vec<usize> {
        let mut seen = done.to_vec();
        let (mut pending, mut needed): (Vec<_>, _) = (wanted.into_iter().collect(), Vec::new());
        while let Some(predicate) = pending.pop() {
            let stratum = self.of[predicate];
            if !std::mem::replace(&mut seen[stratum], true) {
                needed.push(stratum);
                let read =
                    self.members[stratum].iter().flat_map(|&member| self.reads.neighbors(NodeIndex::new(member)));
                pending.extend(read.map(NodeIndex::index));
            }
        }
        needed.sort_unstable();
        needed
    }

    /// A shortest cycle that begins with `head` reading the negation of `read`.
    fn cycle(&self, head: usize, read: usize, name: impl Fn(usize) -> String) -> String {
        let back = astar(&self.reads, NodeIndex::new(read), |node| node.index() == head, |_| 1, |_| 0);
        let path: Vec<_> = std::iter::once(NodeIndex::new(head)).chain(back.expect("they share a stratum").1).collect();
        path.windows(2).fold(name(head), |text, pair| {
            let negated = self.reads.edges_connecting(pair[0], pair[1]).any(|edge| *edge.weight());
            format!("{text} -> {}{}", if negated { "\\+ " } else { "" }, name(pair[1].index()))
        })
    }
}

/// Each rule with each predicate that it reads, and whether it does so under a negation.
fn dependencies(rules: &[Vec<Rule>]) -> impl Iterator<Item = (&Rule, usize, bool)> {
    let literals = rules.iter().flatten().flat_map(|rule| rule.body.iter().map(move |literal| (rule, literal)));
    literals.flat_map(|(rule, literal)| {
        literal.predicates().into_iter().map(move |read| (rule, read, matches!(literal, Literal::Not(_))))
    })
}
