//! Reading rules, facts and examples: lists of items such as `person>0.7(a), spouse(a,b)`, under keywords.

use hashbrown::HashMap;

use super::error::invalid;
use super::graph::{Edge, Graph, Label, Node, Wanted};
use super::rule::{Created, Rule, Slot};
use super::scanner::{Head, Item, Place, Scanner};
use super::{Example, Facts, Goal, Lexicon, Result, RuleSet};

/// The most items of a pattern.
const MAX_ITEMS: usize = 100;
/// The least threshold of a relation that is written as a word. The usual relations are function words, whose vectors
/// all lie close together: in GloVe, `and` passes for `be` at the usual threshold.
const RELATION_THRESHOLD: f32 = 0.9;

/// The graph of some items. `label` reads those with a word or a `*`. `node` gets a node's name, and its label if any.
fn graph<T, N>(
    items: &[Item],
    mut label: impl FnMut(&Item) -> Result<T>,
    node: impl Fn(&str, Option<T>) -> Result<N>,
) -> Result<Graph<N, T>> {
    let (mut numbers, mut nodes, mut edges) = (HashMap::new(), Vec::new(), Vec::new());
    for item in items {
        let mut ends = [0; 2];
        for (end, name) in ends.iter_mut().zip(&item.names) {
            *end = *numbers.entry(name).or_insert_with(|| {
                nodes.push((name, item.at, None));
                nodes.len() - 1
            });
        }
        let label =
            (item.head != Head::Blank).then(|| label(item)).transpose().map_err(|error| item.at.locate(error))?;
        match (label, &item.names[..]) {
            (None, [_]) => {}
            (None, _) => return item.at.error("an edge needs a word"),
            (Some(_), [name]) if nodes[ends[0]].2.is_some() => {
                return item.at.error(format!("the node {name} has a word already"));
            }
            (label, [_]) => nodes[ends[0]].2 = label,
            (Some(label), _) => edges.push(Edge { ends, label }),
        }
    }
    let node = |(name, at, label): (&String, Place, _)| {
        Ok(Node { name: name.clone(), label: node(name, label).map_err(|error| at.locate(error))? })
    };
    Ok(Graph { nodes: nodes.into_iter().map(node).collect::<Result<_>>()?, edges })
}

impl Lexicon {
    fn wanted(&mut self, item: &Item) -> Result<Wanted> {
        match &item.head {
            Head::Word(word) => Ok(Wanted { word: self.word(word)?, threshold: item.threshold }),
            _ => invalid("only a rule can have a *"),
        }
    }

    fn read_facts(&mut self, scanner: &mut Scanner) -> Result<Facts> {
        let label = |item: &Item| match self.wanted(item)? {
            Wanted { word, threshold: None } => Ok(Label::Word(word)),
            _ => invalid("a fact has no threshold"),
        };
        let node = |name: &str, label: Option<Label>| {
            label.map_or_else(|| invalid(format!("the node {name} has no word; add one, as in person({name})")), Ok)
        };
        graph(&scanner.items(usize::MAX)?, label, node).map(Facts)
    }

    fn read_goal(&mut self, scanner: &mut Scanner) -> Result<Goal> {
        graph(&scanner.items(MAX_ITEMS)?, |item| self.wanted(item), |_, label| Ok(label)).map(Goal)
    }

    /// Reads one graph: `person(a), spouse(a,b), person(b)`. Full stops or line breaks can part the items too.
    pub fn facts(&mut self, text: &str) -> Result<Facts> {
        let mut scanner = Scanner::new(text)?;
        scanner.keyword("FACTS");
        let facts = self.read_facts(&mut scanner)?;
        scanner.finish(facts)
    }

    /// Reads a goal. `(a)` is any node, and `person>0.7(a)` is a node with a similar word.
    pub fn goal(&mut self, text: &str) -> Result<Goal> {
        let mut scanner = Scanner::new(text)?;
        let goal = self.read_goal(&mut scanner)?;
        scanner.finish(goal)
    }

    /// Reads examples: `FACTS` and a graph, then one or more goals, each after `GOAL` or `NOT`; and so on.
    pub fn examples(&mut self, text: &str) -> Result<Vec<Example>> {
        let (mut scanner, mut examples) = (Scanner::new(text)?, Vec::new());
        while examples.is_empty() || !scanner.is_done() {
            scanner.require("FACTS")?;
            let (facts, known) = (self.read_facts(&mut scanner)?, examples.len());
            while let Some((at, positive)) = [("GOAL", true), ("NOT", false)]
                .into_iter()
                .find_map(|(word, positive)| Some((scanner.keyword(word)?, positive)))
            {
                examples.push(Example {
                    facts: facts.clone(),
                    goal: self.read_goal(&mut scanner)?,
                    positive,
                    line: at.line as usize,
                });
            }
            if examples.len() == known {
                return scanner.expected("GOAL or NOT");
            }
        }
        Ok(examples)
    }
}

impl RuleSet {
    /// Reads rules or templates, in the MATCH/CREATE syntax or as [`RuleSet::save`] wrote them.
    ///
    /// A slot that is written without a threshold gets `min_threshold`, or 0.9 if it is a word on an edge.
    pub fn read(text: &str, min_threshold: f32, lexicon: &mut Lexicon) -> Result<Self> {
        if !(0.0..1.0).contains(&min_threshold) {
            return invalid("the least threshold is at least 0 and below 1");
        }
        if text.trim_start().starts_with('{') {
            return Self::restore(text, lexicon);
        }
        let mut rules = Self::default();
        rules.add(text, min_threshold, lexicon)?;
        Ok(rules)
    }

    pub(super) fn add(&mut self, text: &str, min_threshold: f32, lexicon: &mut Lexicon) -> Result<()> {
        let (mut scanner, known) = (Scanner::new(text)?, self.rules.len());
        let mut slot = |item: &Item| {
            let word = if let Head::Word(word) = &item.head { Some(lexicon.word(word)?) } else { None };
            let usual = if word.is_some() && item.names.len() == 2 {
                min_threshold.max(RELATION_THRESHOLD)
            } else {
                min_threshold
            };
            let (floor, vector) = (item.threshold.unwrap_or(usual), word.map(|word| lexicon.vector(word).to_vec()));
            self.slots.push(Slot {
                vector: vector.unwrap_or_default(),
                word,
                frozen: word.is_some(),
                threshold: floor,
                floor,
            });
            Ok(self.slots.len() - 1)
        };
        while self.rules.len() == known || !scanner.is_done() {
            scanner.require("MATCH")?;
            let matches = graph(&scanner.items(MAX_ITEMS)?, &mut slot, |_, label| Ok(label))?;
            scanner.require("CREATE")?;
            let items = scanner.items(MAX_ITEMS)?;
            if let Some(item) = items.iter().find(|item| item.threshold.is_some()) {
                return item.at.error("only a MATCH pattern has thresholds");
            }
            let creates = graph(&items, &mut slot, |name, label| {
                let carried = || matches.nodes.iter().position(|node| node.name == name).map(Created::Carried);
                let missing = || invalid(format!("the node {name} needs a word or a *, since MATCH does not have it"));
                label.map(Created::New).or_else(carried).map_or_else(missing, Ok)
            })?;
            let mut weight = 1.0;
            if let Some(at) = scanner.keyword("WEIGHT") {
                weight = scanner.number()?;
                if !(f64::MIN_POSITIVE..=1.0).contains(&weight) {
                    return at.error("a weight is above 0 and at most 1");
                }
            }
            self.rules.push(Rule { matches, creates, weight });
        }
        Ok(())
    }
}
