//! Rules indexed by the open queries that they can answer.

use hashbrown::{HashMap, HashSet};

use super::trie::Trie;
use super::{Argument, Error, Graph, MAX_CHAIN_LENGTH, MAX_VARIABLES, Rule, Step};

/// The rules that answer the open queries of one step.
#[derive(Clone, Debug)]
pub(super) struct Index {
    pub chains: Trie,
    /// Rules whose head names the anchor.
    pub by_anchor: HashMap<u32, Vec<u32>>,
    /// Rules whose head names the answer, by an edge that they need at the anchor: its step, and its end if fixed.
    pub by_edge: HashMap<(Step, Option<u32>), Vec<u32>>,
    pub others: Vec<u32>,
}

/// A list of rules, indexed so that an open query finds all its provable answers in one walk.
#[derive(Clone, Debug)]
pub struct RuleSet {
    rules: Vec<Rule>,
    by_step: Vec<Index>,
}

impl RuleSet {
    /// Indexes `rules` for queries on `graph`. Chain rules with object identity go into one trie for each step.
    pub fn new(graph: &Graph, rules: Vec<Rule>) -> Result<Self, Error> {
        let empty = Index {
            chains: Trie::new(Vec::new()),
            by_anchor: HashMap::new(),
            by_edge: HashMap::new(),
            others: Vec::new(),
        };
        let mut by_step = vec![empty; graph.steps().len()];
        let mut chains = vec![Vec::new(); by_step.len()];
        let mut seen = HashSet::new();
        for (id, rule) in (0..).zip(&rules) {
            let refuse = |reason| Err(Error::UnusableRule { position: id as usize + 1, reason });
            if let Some(reason) = Self::objection(graph, rule) {
                return refuse(reason);
            }
            if !seen.insert(rule.canonical()) {
                return refuse("it repeats an earlier rule");
            }
            let forward = Step::forward(rule.head.relation);
            match rule.steps().filter(|steps| rule.object_identity && steps.len() <= MAX_CHAIN_LENGTH) {
                Some(steps) => {
                    let backwards = steps.iter().rev().map(|step| step.reversed()).collect();
                    chains[forward.reversed().index()].push((backwards, id));
                    chains[forward.index()].push((steps, id));
                }
                None => {
                    let [head, tail] = rule.head.arguments;
                    by_step[forward.index()].insert(id, rule, head, tail);
                    by_step[forward.reversed().index()].insert(id, rule, tail, head);
                }
            }
        }
        for (index, chains) in by_step.iter_mut().zip(&chains) {
            index.chains = Trie::new(chains.iter().map(|(steps, id): &(Vec<Step>, u32)| (&steps[..], *id)).collect());
        }
        Ok(Self { rules, by_step })
    }

    /// Why `rule` cannot be applied to `graph`, if it cannot.
    pub fn objection(graph: &Graph, rule: &Rule) -> Option<&'static str> {
        let known = |argument: &Argument| !matches!(argument, Argument::Constant(e) if *e as usize >= graph.entities());
        let mut atoms = std::iter::once(&rule.head).chain(&rule.body);
        if !atoms.all(|atom| (atom.relation as usize) < graph.relations() && atom.arguments.iter().all(known)) {
            Some("it names a relation or an entity that the graph lacks")
        } else if !rule.is_range_restricted() {
            Some("its body does not bind every variable of its head")
        } else if rule.variables() > MAX_VARIABLES || rule.body.len() > u64::BITS as usize {
            Some("it has more than 16 variables or 64 body atoms")
        } else {
            None
        }
    }

    /// The rules, in the order in which they were given.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    pub(super) fn index(&self, step: Step) -> &Index {
        &self.by_step[step.index()]
    }
}

impl Index {
    /// Adds a rule whose head has `anchor` at the given end of the query and `answer` at the open end.
    fn insert(&mut self, id: u32, rule: &Rule, anchor: Argument, answer: Argument) {
        let list = match (anchor, answer, rule.body.iter().find_map(|atom| atom.leaving(anchor))) {
            (Argument::Constant(entity), ..) => self.by_anchor.entry(entity).or_default(),
            (_, Argument::Constant(_), Some((step, Argument::Constant(end)))) => {
                self.by_edge.entry((step, Some(end))).or_default()
            }
            (_, Argument::Constant(_), Some((step, _))) => self.by_edge.entry((step, None)).or_default(),
            _ => &mut self.others,
        };
        list.push(id);
    }
}
