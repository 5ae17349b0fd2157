//! The step for the common case of a graph: no argument is a compound with variables, and no built-in comes next.
//!
//! Unification is then a comparison of words, and a successor is the goal's cells with some replaced, so the
//! machine is not needed. A test holds this against it.

use super::forward::ForwardCheck;
use super::{Successors, Way};
use crate::program::{Candidates, Predicate};
use crate::term::tag;
use crate::{Atom, Bounds, Clause, ClauseId, Goal, GoalId, Program, Symbol, Term};

/// Up to this many successors by rules are told apart by a scan, which spares indexing those by facts.
const SCANNED_RULES: usize = 32;

/// Buffers that are kept between steps.
#[derive(Default)]
pub(super) struct FlatStep {
    /// The goal after its first atom, as any ground fact leaves it, with holes for that fact's arguments.
    rest: Vec<Term>,
    /// Each hole's position in `rest`, and the argument that fills it.
    holes: Vec<(usize, usize)>,
    /// The first argument at which each variable of the first atom stands.
    first_places: Vec<usize>,
    /// The value of each variable of the goal, and then of the clause.
    values: Vec<Term>,
    cells: Vec<Term>,
    depths: Vec<u16>,
    by_rules: Vec<GoalId>,
    forward: ForwardCheck,
    /// Whether to leave out the rules that [`FlatStep::body_fails`].
    bodies_are_facts: bool,
}

/// A goal for which [`FlatStep::step`] works.
pub(super) struct FlatGoal<'a> {
    goal: Goal<'a>,
    predicate: &'a Predicate,
    candidates: Candidates,
    /// Where the first atom's cells end.
    split: usize,
    variables: u32,
}

impl<'a> FlatGoal<'a> {
    /// None if the goal is not flat, or if its successors could take `max_memory` MiB, which the machine reports.
    #[inline]
    pub fn new(program: &'a Program, goal: Goal<'a>, max_memory: u64) -> Option<Self> {
        let functor = goal.cells[0].header_functor();
        let (predicate, split) = (program.user(functor).filter(|predicate| predicate.flat)?, 1 + functor.arity());
        let next = goal.cells.get(split).map(|cell| cell.header_functor());
        if next.is_some_and(|next| next.name() != Symbol::ANSWER && !program.is_decision(next)) {
            return None;
        }
        let mut variables = 0;
        for cell in goal.cells {
            match cell.tag() {
                tag::OPEN => return None,
                tag::VAR => variables = variables.max(cell.address() as u32 + 1),
                _ => {}
            }
        }
        let candidates = predicate.candidates(program.terms(), &goal.cells[1..split]);
        let bytes = u64::from(candidates.len()) * (10 * goal.cells.len() as u64 + 256);
        (bytes >> 20 < max_memory).then_some(FlatGoal { goal, predicate, candidates, split, variables })
    }
}

impl FlatStep {
    /// Takes in a goal for [`FlatStep::step`], which with `forward` leaves out clauses that are seen to lead nowhere.
    #[inline]
    pub fn begin(&mut self, program: &Program, flat: &mut FlatGoal, bounds: Bounds, forward: bool) {
        if forward && flat.predicate.ground_facts && bounds.bars_rules(flat.goal.depths.first()) {
            flat.candidates.drop_open();
        }
        let deeper = flat.goal.depths.first().map_or(1, |depth| depth.saturating_add(1));
        self.bodies_are_facts = forward && bounds.bars_rules(Some(&deeper));
        let (first, rest) = flat.goal.cells.split_at(flat.split);
        self.first_places.clear();
        for (place, arg) in first[1..].iter().enumerate() {
            if arg.as_var() == Some(self.first_places.len() as u32) {
                self.first_places.push(place);
            }
        }
        match Atom::split(rest).next().filter(|_| forward && flat.candidates.len() > 1) {
            Some(second) => {
                let barred = bounds.bars_rules(flat.goal.depths.get(1));
                self.forward.prepare(program, second, barred, &self.first_places, flat.candidates.len());
            }
            None => self.forward.clear(),
        }
    }

    #[inline]
    pub fn step(&mut self, program: &Program, flat: FlatGoal, bounds: Bounds, hidden: &[Term], out: &mut Successors) {
        let FlatGoal { goal, predicate, mut candidates, split, .. } = flat;
        let (args, too_deep) = (&goal.cells[1..split], bounds.bars_rules(goal.depths.first()));
        self.by_rules.clear();
        // Set at the first fact that matches: whether no two facts can leave the same goal.
        let (mut ordinal, mut facts_differ, mut depths_of_fact) = (0, None, false);
        let hidden_args = hidden.strip_prefix(&goal.cells[..1]);
        while let Some((id, pair)) = candidates.next_with_pair(program, args) {
            let stored = || Some(program.clause(id)).filter(|clause| clause.variable_count() == 0 && clause.is_fact());
            let successor = if let Some(fact) =
                pair.as_ref().map(|pair| &pair[..]).or_else(|| Some(&stored()?.cells()[1..]))
            {
                let wanted = |arg: Term| arg.as_var().map_or(arg, |number| fact[self.first_places[number as usize]]);
                if args.iter().zip(fact).any(|(&arg, &cell)| wanted(arg) != cell) || hidden_args == Some(fact) {
                    continue;
                }
                if !self.forward.allows(fact) {
                    ordinal += 1;
                    continue;
                }
                let differ =
                    *facts_differ.get_or_insert_with(|| self.prepare(&flat) && predicate.has_distinct_facts(program));
                if !std::mem::replace(&mut depths_of_fact, true) {
                    self.set_depths(goal, bounds, 0);
                }
                self.holes.iter().for_each(|&(hole, place)| self.rest[hole] = fact[place]);
                let successor = Goal::new(&self.rest, &self.depths);
                (self.rest.len() <= bounds.goal_size)
                    .then(|| if differ { out.goals.push(successor) } else { out.goals.intern(successor).0 })
            } else {
                let clause = program.clause(id);
                let barred = too_deep && !clause.is_fact();
                if (barred && out.withheld.rule_depth) || clause.cells() == hidden {
                    continue;
                }
                // A head of distinct variables matches any atom, and a ground one needs no unification to apply it.
                let is_general = || (0..).zip(&clause.cells()[1..split]).all(|(nth, &cell)| cell == Term::var(nth));
                let direct = self.first_places.is_empty() && !self.bodies_are_facts && is_general();
                if !direct && !self.unify(&flat, clause) {
                    continue;
                }
                if barred {
                    out.withheld.rule_depth = true;
                    if predicate.ground_facts {
                        candidates.drop_open();
                    }
                    continue;
                }
                if self.bodies_are_facts && self.body_fails(program, &flat, clause) {
                    ordinal += 1;
                    continue;
                }
                depths_of_fact = false;
                let size = clause.cells().len() + goal.cells.len() - 2 * split;
                (size <= bounds.goal_size).then(|| {
                    if direct {
                        self.substitute_directly(&flat, clause)
                    } else {
                        self.substitute(&flat, clause)
                    }
                    self.add(&flat, clause, bounds, out)
                })
            };
            out.record(successor, id, ordinal);
            ordinal += 1;
        }
    }

    /// Makes `rest` and `holes`. True if every variable of the first atom shows in the rest.
    fn prepare(&mut self, flat: &FlatGoal) -> bool {
        let (bound, mut shown) = (self.first_places.len() as u32, 0u64);
        self.rest.clear();
        self.holes.clear();
        for (at, &cell) in flat.goal.cells[flat.split..].iter().enumerate() {
            self.rest.push(match cell.as_var() {
                Some(number) if number >= bound => Term::var(number - bound),
                Some(number) => {
                    self.holes.push((at, self.first_places[number as usize]));
                    shown |= 1 << (number % 64);
                    cell
                }
                None => cell,
            });
        }
        shown.count_ones() == bound
    }

    /// The depths of a successor in which `body` atoms stand for the first.
    #[inline]
    fn set_depths(&mut self, goal: Goal, bounds: Bounds, body: usize) {
        self.depths.clear();
        if bounds.rule_depth.is_some() {
            self.depths.resize(body, goal.depths.first().copied().unwrap_or(0).saturating_add(1));
            match goal.depths {
                [] => self.depths.resize(body + Atom::split(goal.cells).count() - 1, 0),
                [_, rest @ ..] => self.depths.extend_from_slice(rest),
            }
        }
    }

    /// What a cell stands for, where its variables are numbered from `offset` in `values`.
    #[inline]
    fn value(&self, cell: Term, offset: u32) -> Term {
        let mut term = cell.as_var().map_or(cell, |number| Term::var(number + offset));
        while let Some(value) = term.as_var().map(|number| self.values[number as usize]).filter(|&v| v != Term::UNSET) {
            term = value;
        }
        term
    }

    #[inline]
    fn unify(&mut self, flat: &FlatGoal, clause: Clause) -> bool {
        self.values.clear();
        self.values.resize(flat.variables as usize + clause.variable_count(), Term::UNSET);
        for (&arg, &cell) in flat.goal.cells[1..flat.split].iter().zip(clause.head().args()) {
            let (arg, cell) = (self.value(arg, 0), self.value(cell, flat.variables));
            match (cell.as_var(), arg.as_var()) {
                _ if arg == cell => {}
                (Some(number), _) => self.values[number as usize] = arg,
                (None, Some(number)) => self.values[number as usize] = cell,
                (None, None) => return false,
            }
        }
        true
    }

    /// Whether the index has no fact for some body atom of a clause whose head has just been unified.
    #[inline]
    fn body_fails(&self, program: &Program, flat: &FlatGoal, clause: Clause) -> bool {
        for atom in clause.body() {
            let Some(predicate) = program.user(atom.functor()).filter(|own| own.flat && own.ground_facts) else {
                break;
            };
            let args = atom.args().iter().map(|&cell| self.value(cell, flat.variables));
            let mut candidates = predicate.candidates_of(program.terms(), args);
            candidates.drop_open();
            if candidates.len() == 0 {
                return true;
            }
        }
        false
    }

    /// Makes `cells` the successor of a ground first atom by a clause whose head is distinct variables.
    #[inline]
    fn substitute_directly(&mut self, flat: &FlatGoal, clause: Clause) {
        let (args, rest) = flat.goal.cells[1..].split_at(flat.split - 1);
        let (given, own) = (args.len() as u32, (clause.variable_count() - args.len()) as u32);
        self.cells.clear();
        self.cells.extend(clause.cells()[flat.split..].iter().map(|&cell| match cell.as_var() {
            Some(number) if number < given => args[number as usize],
            Some(number) => Term::var(number - given),
            None => cell,
        }));
        self.cells.extend(rest.iter().map(|&cell| cell.as_var().map_or(cell, |number| Term::var(number + own))));
    }

    /// Makes `cells` the successor by a clause whose head has just been unified.
    fn substitute(&mut self, flat: &FlatGoal, clause: Clause) {
        let mut numbered = 0;
        self.cells.clear();
        for (cells, offset) in [(clause.cells(), flat.variables), (flat.goal.cells, 0)] {
            for &cell in &cells[flat.split..] {
                let mut value = self.value(cell, offset);
                // A variable that has its new number is bound to a reference, which no flat goal holds otherwise.
                if let Some(old) = value.as_var() {
                    (value, numbered) = (Term::var(numbered).retag(tag::REF), numbered + 1);
                    self.values[old as usize] = value;
                }
                self.cells.push(if value.tag() == tag::REF { value.retag(tag::VAR) } else { value });
            }
        }
    }

    /// Adds the successor that `cells` holds.
    #[inline]
    fn add(&mut self, flat: &FlatGoal, clause: Clause, bounds: Bounds, out: &mut Successors) -> GoalId {
        self.set_depths(flat.goal, bounds, clause.body().count());
        let successor = Goal::new(&self.cells, &self.depths);
        // A body makes a goal longer than any that a fact leaves, so only another rule can give the same.
        if clause.is_fact() || self.by_rules.len() == SCANNED_RULES {
            return out.goals.intern(successor).0;
        }
        let earlier = if out.goals.may_hold(successor) { &self.by_rules[..] } else { &[] };
        earlier.iter().copied().find(|&id| out.goals.get(id) == successor).unwrap_or_else(|| {
            self.by_rules.push(out.goals.push(successor));
            self.by_rules[self.by_rules.len() - 1]
        })
    }
}

impl Successors {
    #[inline]
    fn record(&mut self, successor: Option<GoalId>, clause: ClauseId, ordinal: u32) {
        match successor {
            Some(id) => self.ways.push(Way { successor: id.index() as u32, clause: Some(clause), ordinal }),
            None => self.withheld.goal_size = true,
        }
    }
}
