//! Matching one rule of any shape against the facts, by backtracking.

use super::walker::Budget;
use super::{Argument, Atom, Edge, Error, Graph, MAX_VARIABLES, OpenQuery, Rule, Step};

const UNBOUND: u32 = u32::MAX;

/// One way to satisfy a rule's body.
#[derive(Clone, Debug, PartialEq)]
pub struct Grounding {
    /// The entity of each variable.
    pub bindings: Vec<u32>,
    /// The chance of this grounding when each atom in turn is matched with a uniformly chosen fact.
    pub reach: f32,
}

/// A search for the groundings of one rule.
pub(super) struct Join<'a> {
    graph: &'a Graph,
    rule: &'a Rule,
    hidden: Option<Edge>,
    budget: &'a mut Budget,
    bindings: [u32; MAX_VARIABLES],
    /// An argument, and the only entity that it is worth binding to.
    wanted: Option<(Argument, u32)>,
}

/// A rule's body with all its facts but one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NearMiss {
    /// The triple that is no fact.
    pub missing: Edge,
    /// The facts of the other atoms.
    pub present: Vec<Edge>,
}

/// The likeliest way in which one more fact would make `rule` prove `edge`. The search for each atom gives up after
/// `max_paths`.
pub fn near_miss(graph: &Graph, rule: &Rule, edge: Edge, max_paths: usize) -> Option<NearMiss> {
    let (head, relation, tail) = edge.triple();
    let mut best: Option<(f32, NearMiss)> = None;
    for (position, &atom) in rule.body.iter().enumerate().filter(|_| rule.head.relation == relation) {
        let mut found = |bindings: &[u32], reach: f32| {
            let missing = atom.ground(bindings);
            let is_ground = missing.from != UNBOUND && missing.to != UNBOUND;
            let is_likelier = best.as_ref().is_none_or(|(other, _)| reach > *other);
            if is_ground && is_likelier && missing.triple() != edge.triple() && !graph.contains(missing) {
                let present = rule.body.iter().map(|atom| atom.ground(bindings)).filter(|&fact| fact != missing);
                best = Some((reach, NearMiss { missing, present: present.collect() }));
            }
        };
        let [first, second] = rule.head.arguments;
        // Running out of paths only ends the search.
        _ = Join::new(graph, rule, None, &mut Budget::new(max_paths))
            .with(first, head, |join| join.with(second, tail, |join| join.solve(1 << position, 1.0, &mut found)));
    }
    best.map(|(_, near_miss)| near_miss)
}

/// Receives the bindings and the reach of a grounding.
type Found<'a> = dyn FnMut(&[u32], f32) + 'a;

impl<'a> Join<'a> {
    pub fn new(graph: &'a Graph, rule: &'a Rule, hidden: Option<Edge>, budget: &'a mut Budget) -> Self {
        Self { graph, rule, hidden, budget, bindings: [UNBOUND; MAX_VARIABLES], wanted: None }
    }

    /// The same search, passing over the facts that lead to another answer than `edge.to`.
    pub fn only(self, edge: Edge) -> Self {
        let answer = self.rule.head.arguments[usize::from(!edge.step.is_backward())];
        Self { wanted: Some((answer, edge.to)), ..self }
    }

    /// Finds the groundings that answer `query`, and hands each to `found` after its answer.
    pub fn answers(mut self, query: OpenQuery, mut found: impl FnMut(u32, &[u32], f32)) -> Result<(), Error> {
        let head = self.rule.head;
        let backward = query.step.is_backward();
        self.with(head.arguments[usize::from(backward)], query.anchor, |join| {
            join.solve(0, 1.0, &mut |bindings, reach| {
                let conclusion = head.ground(bindings);
                found(if backward { conclusion.from } else { conclusion.to }, bindings, reach);
            })
        })
    }

    /// Matches the body atoms that are not in the bit set `done`, the most instantiated first.
    fn solve(&mut self, done: u64, reach: f32, found: &mut Found) -> Result<(), Error> {
        let unbound = |atom: &Atom| atom.arguments.iter().filter(|&&argument| self.value(argument) == UNBOUND).count();
        let pending = self.rule.body.iter().enumerate().filter(|(index, _)| done & (1 << index) == 0);
        let Some((index, &atom)) = pending.min_by_key(|(_, atom)| unbound(atom)) else {
            found(&self.bindings, reach);
            return Ok(());
        };
        let done = done | (1 << index);
        let [head, tail] = atom.arguments;
        let forward = Step::forward(atom.relation);
        match (self.value(head), self.value(tail)) {
            (UNBOUND, UNBOUND) => {
                let hidden = self.hidden.is_some_and(|fact| fact.step.relation() == atom.relation);
                let reach = reach / (self.graph.size(forward) - usize::from(hidden)) as f32;
                self.graph.sources(forward).iter().try_for_each(|&from| {
                    self.with(head, from, |join| join.follow(from, forward, tail, done, |_| reach, found))
                })
            }
            (from, UNBOUND) => self.follow(from, forward, tail, done, |choices| reach / choices, found),
            (UNBOUND, from) => self.follow(from, forward.reversed(), head, done, |choices| reach / choices, found),
            (from, to) => {
                self.budget.spend(1)?;
                let hidden = self.hidden.and_then(|fact| fact.leads(from, forward)) == Some(to);
                if !hidden && self.graph.contains(Edge { from, step: forward, to }) {
                    self.solve(done, reach, found)?;
                }
                Ok(())
            }
        }
    }

    /// Binds `target` to each neighbour of `from` in turn. `reach` gives the new reach from the number of neighbours.
    fn follow(
        &mut self,
        from: u32,
        step: Step,
        target: Argument,
        done: u64,
        reach: impl Fn(f32) -> f32,
        found: &mut Found,
    ) -> Result<(), Error> {
        let mut neighbours = self.graph.neighbours(from, step);
        let hidden = self.hidden.and_then(|fact| fact.leads(from, step));
        let reach = reach((neighbours.len() - usize::from(hidden.is_some())) as f32);
        if let Some((_, wanted)) = self.wanted.filter(|&(argument, _)| argument == target) {
            neighbours = neighbours.binary_search(&wanted).map_or(&[], |at| &neighbours[at..=at]);
        }
        self.budget.spend(neighbours.len())?;
        let mut visible = neighbours.iter().filter(|&&next| Some(next) != hidden);
        visible.try_for_each(|&next| self.with(target, next, |join| join.solve(done, reach, found)))
    }

    /// Runs `then` with `argument` bound to `entity`, unless that is impossible.
    fn with(
        &mut self,
        argument: Argument,
        entity: u32,
        then: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        match argument {
            Argument::Variable(variable) if self.value(argument) == UNBOUND => {
                if self.rule.object_identity && self.bindings.contains(&entity) {
                    return Ok(());
                }
                self.bindings[variable as usize] = entity;
                let result = then(self);
                self.bindings[variable as usize] = UNBOUND;
                result
            }
            _ if self.value(argument) == entity => then(self),
            _ => Ok(()),
        }
    }

    fn value(&self, argument: Argument) -> u32 {
        match argument {
            Argument::Variable(variable) => self.bindings[variable as usize],
            Argument::Constant(entity) => entity,
        }
    }
}
