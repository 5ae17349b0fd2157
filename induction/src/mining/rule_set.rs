//! Rules indexed by the open queries that they can answer.

use hashbrown::{HashMap, HashSet};

use super::join::Join;
use super::trie::{Path, Trie, Walk};
use super::{Argument, Edge, Error, Graph, Grounding, MAX_CHAIN_LENGTH, MAX_VARIABLES, OpenQuery, Rule, Step};

/// A rule proves an answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Firing {
    /// The rule's position in its [`RuleSet`].
    pub rule: u32,
    /// The entity at the open end of the query.
    pub answer: u32,
    /// In how many ways the body holds.
    pub proofs: u32,
    /// The chance that a walk from the anchor, which picks a fact for each atom uniformly, ends at the answer.
    pub reach: f32,
}

/// Sums the groundings of one rule by answer.
#[derive(Debug)]
pub(super) struct Tally {
    firings: Vec<Firing>,
    /// Where each entity is in `firings`. Stale entries are told by looking there.
    places: Vec<u32>,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, rule: u32, answer: u32, reach: f32) {
        let place = &mut self.places[answer as usize];
        match self.firings.get_mut(*place as usize) {
            Some(firing) if firing.answer == answer => {
                firing.proofs += 1;
                firing.reach += reach;
            }
            _ => {
                *place = self.firings.len() as u32;
                self.firings.push(Firing { rule, answer, proofs: 1, reach });
            }
        }
    }

    #[inline]
    pub fn flush(&mut self, mut emit: impl FnMut(&[Firing])) {
        if !self.firings.is_empty() {
            emit(&self.firings);
            self.firings.clear();
        }
    }
}

/// How many more facts one query may look at.
#[derive(Debug)]
pub(super) struct Budget {
    left: usize,
    limit: usize,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self { left: limit, limit }
    }

    #[inline]
    pub fn spend(&mut self, facts: usize) -> Result<(), Error> {
        self.left = self.left.checked_sub(facts).ok_or(Error::TooManyPaths { limit: self.limit })?;
        Ok(())
    }
}

/// One thread's scratch space for applying rules to a graph.
#[derive(Debug)]
pub struct Walker<'a> {
    graph: &'a Graph,
    max_paths: usize,
    tally: Tally,
    frontiers: [Vec<Path>; MAX_CHAIN_LENGTH],
}

impl<'a> Walker<'a> {
    /// A query fails with [`Error::TooManyPaths`] once it has tried more than `max_paths` partial groundings.
    pub fn new(graph: &'a Graph, max_paths: usize) -> Self {
        let tally = Tally { firings: Vec::new(), places: vec![0; graph.entities()] };
        Self { graph, max_paths, tally, frontiers: Default::default() }
    }

    /// Hands `emit` the answers to `query`, all those of one rule in each call. Body atoms are matched with facts only.
    ///
    /// The answers are those of the graph without `hidden`, which must be one of its facts.
    pub fn fire(
        &mut self,
        rules: &RuleSet,
        query: OpenQuery,
        hidden: Option<Edge>,
        mut emit: impl FnMut(&[Firing]),
    ) -> Result<(), Error> {
        let index = &rules.by_step[query.step.index()];
        let mut budget = Budget::new(self.max_paths);
        self.walk(&index.chains, query.anchor, hidden, &mut budget, &mut emit)?;

        let (graph, tally) = (self.graph, &mut self.tally);
        let mut join = |selected: Option<&Vec<u32>>| {
            selected.into_iter().flatten().try_for_each(|&id| {
                let join = Join::new(graph, &rules.rules[id as usize], hidden, &mut budget);
                join.answers(query, |answer, _, reach| tally.add(id, answer, reach))?;
                tally.flush(&mut emit);
                Ok(())
            })
        };
        join(Some(&index.others))?;
        join(index.by_anchor.get(&query.anchor))?;
        if !index.by_edge.is_empty() {
            for (step, neighbours) in graph.neighbourhood(query.anchor) {
                join(index.by_edge.get(&(step, None)))?;
                neighbours.iter().try_for_each(|&next| join(index.by_edge.get(&(step, Some(next)))))?;
            }
        }
        Ok(())
    }

    /// Every way in which rule number `rule` proves `edge` without `hidden`, with the reach that it has from `edge.from`.
    pub fn groundings(
        &self,
        rules: &RuleSet,
        rule: u32,
        edge: Edge,
        hidden: Option<Edge>,
    ) -> Result<Vec<Grounding>, Error> {
        let rule = &rules.rules[rule as usize];
        let mut groundings = Vec::new();
        let mut budget = Budget::new(self.max_paths);
        Join::new(self.graph, rule, hidden, &mut budget).answers(edge.query(), |answer, bindings, reach| {
            if answer == edge.to {
                groundings.push(Grounding { bindings: bindings[..rule.variables()].to_vec(), reach });
            }
        })?;
        Ok(groundings)
    }

    pub(super) fn walk(
        &mut self,
        trie: &Trie,
        anchor: u32,
        hidden: Option<Edge>,
        budget: &mut Budget,
        emit: impl FnMut(&[Firing]),
    ) -> Result<(), Error> {
        // A query that ran out of budget leaves a partial tally behind.
        self.tally.firings.clear();
        let mut walk = Walk { graph: self.graph, hidden, tally: &mut self.tally, budget, emit };
        trie.walk(anchor, &mut self.frontiers, &mut walk)
    }
}

/// The rules that answer the open queries of one step.
#[derive(Clone, Debug)]
struct Index {
    chains: Trie,
    /// Rules whose head names the anchor.
    by_anchor: HashMap<u32, Vec<u32>>,
    /// Rules whose head names the answer, by an edge that they need at the anchor: its step, and its end if fixed.
    by_edge: HashMap<(Step, Option<u32>), Vec<u32>>,
    others: Vec<u32>,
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
