//! Rules: a pattern to match and a pattern to create, with a vector in each slot.

use super::Lexicon;
use super::graph::{Edge, Graph, Label, Node, Pattern, quoted};
use super::lexicon::{Word, dot};
use super::matching::Matching;

/// A learned vector less similar than this to its nearest word gets a comment that says so.
const NEAR: f32 = 0.99;

/// A place in a rule that holds a vector.
#[derive(Debug, Clone)]
pub(super) struct Slot {
    /// Of length one.
    pub vector: Vec<f32>,
    /// The nearest word. A `*` that has not been learned has none.
    pub word: Option<Word>,
    /// Whether it was written as a word, and so keeps its vector.
    pub frozen: bool,
    /// In a MATCH pattern, the similarity to exceed, and the least that training may make it.
    pub threshold: f32,
    pub floor: f32,
}

/// A node of a CREATE pattern.
#[derive(Debug, Clone, Copy)]
pub(super) enum Created {
    /// Whatever this node of the MATCH pattern matched.
    Carried(usize),
    /// A new node, with the vector of this slot.
    New(usize),
}

/// Its labels are slots of the [`RuleSet`].
#[derive(Debug, Clone)]
pub(super) struct Rule {
    pub matches: Pattern<usize>,
    pub creates: Graph<Created, usize>,
    /// Above 0, and at most 1.
    pub weight: f64,
}

/// Graph rules, or templates for them, over the words of one [`Lexicon`].
#[derive(Debug, Clone, Default)]
pub struct RuleSet {
    pub(super) slots: Vec<Slot>,
    pub(super) rules: Vec<Rule>,
}

impl Rule {
    /// Its slots, in the order in which it is written out.
    pub fn slots(&self) -> impl Iterator<Item = usize> {
        let new = |node: &Node<Created>| if let Created::New(slot) = node.label { Some(slot) } else { None };
        let matched = self.matches.nodes.iter().filter_map(|node| node.label);
        let matched = matched.chain(self.matches.edges.iter().map(|edge| edge.label));
        matched.chain(self.creates.nodes.iter().filter_map(new)).chain(self.creates.edges.iter().map(|edge| edge.label))
    }

    /// The graph that takes the place of `graph`. New nodes get names that it does not use.
    pub fn fire(&self, graph: &Graph<Label>, matching: &Matching) -> Graph<Label> {
        let mut nodes: Vec<Node<Label>> = Vec::new();
        for node in &self.creates.nodes {
            nodes.push(match node.label {
                Created::Carried(matched) => graph.nodes[matching.nodes[matched]].clone(),
                Created::New(slot) => {
                    let (mut name, mut number) = (node.name.clone(), 1);
                    while graph.nodes.iter().chain(&nodes).any(|other| other.name == name) {
                        number += 1;
                        name = format!("{}{number}", node.name);
                    }
                    Node { name, label: Label::Slot(slot) }
                }
            });
        }
        let edges = self.creates.edges.iter().map(|edge| Edge { ends: edge.ends, label: Label::Slot(edge.label) });
        Graph { nodes, edges: edges.collect() }
    }

    /// The rule in the MATCH/CREATE syntax, given how to write a slot and its threshold.
    pub fn text(&self, word: impl Fn(usize) -> String, threshold: impl Fn(usize) -> f32) -> String {
        let test = |&slot: &usize| format!("{}>{}", word(slot), threshold(slot));
        let created = |node: &Created| if let Created::New(slot) = *node { word(slot) } else { String::new() };
        let matches = self.matches.text(|node| node.as_ref().map(test).unwrap_or_default(), test);
        format!("MATCH {matches}\nCREATE {}", self.creates.text(created, |&slot| word(slot)))
    }
}

impl RuleSet {
    pub(super) fn vector<'a>(&'a self, label: Label, lexicon: &'a Lexicon) -> &'a [f32] {
        match label {
            Label::Word(word) => lexicon.vector(word),
            Label::Slot(slot) => &self.slots[slot].vector,
        }
    }

    /// The word that a label reads as.
    pub(super) fn word(&self, label: Label) -> Option<Word> {
        match label {
            Label::Word(word) => Some(word),
            Label::Slot(slot) => self.slots[slot].word,
        }
    }

    pub(super) fn spelling(&self, label: Label, lexicon: &Lexicon) -> String {
        self.word(label).map_or("*".into(), |word| quoted(lexicon.spelling(word)).into())
    }

    /// The rules in the MATCH/CREATE syntax, with each learned vector as its nearest word.
    pub fn text(&self, lexicon: &Lexicon) -> String {
        let spelling = |slot| self.spelling(Label::Slot(slot), lexicon);
        let rule = |(number, rule): (usize, &Rule)| {
            let far = |slot: usize| {
                let similarity = dot(&self.slots[slot].vector, lexicon.vector(self.slots[slot].word?));
                (similarity < NEAR).then(|| format!("{} {similarity:.2}", spelling(slot)))
            };
            let far = rule.slots().filter_map(far).collect::<Vec<_>>().join(", ");
            let note = if far.is_empty() { far } else { format!("; similarity to the learned vectors: {far}") };
            let text = rule.text(spelling, |slot| (self.slots[slot].threshold * 1000.0).round().min(999.0) / 1000.0);
            format!("% rule {}{note}\n{text}\nWEIGHT {:.3}\n", number + 1, rule.weight.max(0.001))
        };
        self.rules.iter().enumerate().map(rule).collect::<Vec<_>>().join("\n")
    }
}
