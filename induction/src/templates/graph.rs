//! Labelled graphs: facts, goals and the two sides of a rule.

use std::borrow::Cow;

use super::lexicon::Word;

#[derive(Debug, Clone)]
pub(super) struct Node<N> {
    pub name: String,
    pub label: N,
}

#[derive(Debug, Clone)]
pub(super) struct Edge<E> {
    /// The nodes that it leads from and to.
    pub ends: [usize; 2],
    pub label: E,
}

#[derive(Debug, Clone)]
pub(super) struct Graph<N, E = N> {
    pub nodes: Vec<Node<N>>,
    pub edges: Vec<Edge<E>>,
}

/// A graph to look for. A node without a label matches any node.
pub(super) type Pattern<T> = Graph<Option<T>, T>;

/// What a node or an edge carries: a word of the facts, or the vector of the slot that created it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Label {
    Word(Word),
    Slot(usize),
}

/// An item of a goal: that very word, or one more similar to it than a threshold.
#[derive(Debug, Clone, Copy)]
pub(super) struct Wanted {
    pub word: Word,
    pub threshold: Option<f32>,
}

/// A graph whose nodes and edges each carry a word.
#[derive(Debug, Clone)]
pub struct Facts(pub(super) Graph<Label>);

/// A subgraph that a chain of rules should create.
#[derive(Debug, Clone)]
pub struct Goal(pub(super) Pattern<Wanted>);

/// Facts, and a goal that should or should not follow from them.
#[derive(Debug, Clone)]
pub struct Example {
    /// Where the chain starts.
    pub facts: Facts,
    /// Where it ends.
    pub goal: Goal,
    /// Whether the goal should follow.
    pub positive: bool,
    /// The line of the goal.
    pub line: usize,
}

/// Whether a character can be part of a word or a name without quotes.
pub(super) fn is_plain(c: char) -> bool {
    !c.is_whitespace() && !"(),>%#".contains(c)
}

/// A word or a name in a form that reads back.
pub(super) fn quoted(text: &str) -> Cow<'_, str> {
    if text.chars().all(is_plain) && !text.is_empty() && !text.starts_with(['\'', '"', '.', '*']) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', "''")).into()
    }
}

impl<N, E> Graph<N, E> {
    pub fn node_text(&self, node: usize, word: &str) -> String {
        format!("{word}({})", quoted(&self.nodes[node].name))
    }

    pub fn edge_text(&self, edge: usize, word: &str) -> String {
        let [from, to] = self.edges[edge].ends.map(|node| quoted(&self.nodes[node].name));
        format!("{word}({from},{to})")
    }

    /// The nodes and then the edges, given the text of each label.
    pub fn text(&self, node_word: impl Fn(&N) -> String, edge_word: impl Fn(&E) -> String) -> String {
        let nodes = self.nodes.iter().enumerate().map(|(at, node)| self.node_text(at, &node_word(&node.label)));
        let edges = self.edges.iter().enumerate().map(|(at, edge)| self.edge_text(at, &edge_word(&edge.label)));
        nodes.chain(edges).collect::<Vec<_>>().join(", ")
    }
}
