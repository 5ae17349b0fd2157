//! Orders a rule's body into a contraction: nested scans, tests and projections.

use std::cmp::Reverse;

use super::condition::Condition;
use super::error::Result;
use super::relation::Relation;
use super::rule::{Arg, Atom, Literal, Rule, Variable};
use super::settings::Budget;

/// How to find every instance of a rule's head.
#[derive(Debug)]
pub(super) struct Plan<'r> {
    pub rule: &'r Rule,
    pub steps: Vec<Instruction<'r>>,
    /// From this step on nothing changes the head, so one solution is enough.
    pub settled: usize,
}

#[derive(Debug)]
pub(super) enum Instruction<'r> {
    Scan(Scan),
    /// Goes on only if these steps have no solution.
    Not(Vec<Instruction<'r>>),
    Test(&'r Condition),
    /// A condition that gives this variable its value.
    Assign(&'r Condition, Variable),
    /// Sums out every other variable: goes on only the first time that these have their present values.
    Project(Vec<Variable>),
}

/// A walk over the fibres of one relation that agree with the bindings so far.
#[derive(Debug)]
pub(super) struct Scan {
    pub predicate: usize,
    /// Read only the facts that the last round added.
    pub delta: bool,
    pub axis: usize,
    pub key: Vec<Slot>,
    pub access: Access,
    pub row: RowUse,
    /// Nothing that the scan binds is used again, so its first match stands for all.
    pub once: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Slot {
    Match(Arg),
    Bind(Variable),
}

#[derive(Debug)]
pub(super) enum Access {
    Key(Vec<Arg>),
    Index { positions: Vec<usize>, values: Vec<Arg> },
    All,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum RowUse {
    Contains(Arg),
    Each(Variable),
    /// Any member will do, and stored rows are never empty.
    Any,
    /// The head's row lies within this one.
    Keep,
    /// The head's row lies outside this one; a missing fibre removes nothing.
    Remove,
}

impl<'r> Plan<'r> {
    /// The plan of one round. `delta` is the position of the body atom that reads only the last round's facts.
    /// Relations for which `growing` holds will outgrow their present size.
    pub fn forward(
        rule: &'r Rule,
        delta: Option<usize>,
        relations: &[Relation],
        growing: &dyn Fn(usize) -> bool,
    ) -> Self {
        let planner = |row_variable| Planner { relations, growing, bound: vec![false; rule.variables], row_variable };
        let by_rows = row_variable(rule, relations).and_then(|row| planner(Some(row)).order(&rule.body, delta, true));
        let mut plan = Plan { rule, settled: 0, steps: Vec::new() };
        plan.steps = by_rows.unwrap_or_else(|| planner(None).order_all(&rule.body, delta, true));
        plan.project();
        let changes_head = |step: &Instruction| {
            step.holds_row() || step.binds().any(|variable| rule.head.args.contains(&Arg::Variable(variable)))
        };
        plan.settled = plan.steps.iter().rposition(changes_head).map_or(0, |last| last + 1);
        plan
    }

    /// The plan that finds every body of a given head, with all its variables bound.
    pub fn backward(rule: &'r Rule, relations: &[Relation]) -> Self {
        let mut bound = vec![false; rule.variables];
        rule.head.variables().for_each(|variable| bound[variable] = true);
        let mut planner = Planner { relations, growing: &|_| false, bound, row_variable: None };
        let steps = planner.order_all(&rule.body, None, false);
        Plan { rule, settled: steps.len(), steps }
    }

    /// Every scan, those under a negation too.
    pub fn scans(&self) -> Vec<&Scan> {
        let (mut scans, mut pending) = (Vec::new(), vec![&self.steps]);
        while let Some(steps) = pending.pop() {
            for step in steps {
                match step {
                    Instruction::Scan(scan) => scans.push(scan),
                    Instruction::Not(inner) => pending.push(inner),
                    Instruction::Test(_) | Instruction::Assign(..) | Instruction::Project(_) => {}
                }
            }
        }
        scans
    }

    /// Sums each variable out as soon as nothing needs it, so that a long body costs as much as contracting its atoms
    /// pair by pair, and not as much as listing its solutions.
    fn project(&mut self) {
        // A held row stands for its key until the head is written.
        let mut last_use = vec![0; self.rule.variables];
        for (position, step) in self.steps.iter().enumerate() {
            let until = if step.holds_row() { usize::MAX } else { position };
            step.variables().into_iter().for_each(|variable| last_use[variable] = last_use[variable].max(until));
        }
        self.rule.head.variables().for_each(|variable| last_use[variable] = usize::MAX);
        let last_costly = self.steps.iter().rposition(|step| step.holds_row() || step.binds().next().is_some());

        let mut live: Vec<Variable> = Vec::new();
        for (position, mut step) in std::mem::take(&mut self.steps).into_iter().enumerate() {
            let needed = |variable: Variable| last_use[variable] > position;
            let binds_needed = step.binds().any(needed);
            if let Instruction::Scan(scan) = &mut step {
                scan.once = !binds_needed;
                if matches!(scan.row, RowUse::Each(variable) if !needed(variable)) {
                    scan.row = RowUse::Any;
                }
            }
            live.extend(step.binds().filter(|_| binds_needed));
            self.steps.push(step);
            let before = live.len();
            live.retain(|&variable| needed(variable));
            if live.len() < before && last_costly.is_some_and(|last| position < last) {
                self.steps.push(Instruction::Project(live.clone()));
            }
        }
    }
}

impl Instruction<'_> {
    fn holds_row(&self) -> bool {
        matches!(self, Instruction::Scan(Scan { row: RowUse::Keep | RowUse::Remove, .. }))
    }

    fn binds(&self) -> impl Iterator<Item = Variable> + use<> {
        let mut variables = Vec::new();
        match self {
            Instruction::Scan(scan) => {
                variables.extend(scan.key.iter().filter_map(|slot| match slot {
                    Slot::Bind(variable) => Some(*variable),
                    Slot::Match(_) => None,
                }));
                if let RowUse::Each(variable) = scan.row {
                    variables.push(variable);
                }
            }
            Instruction::Assign(_, variable) => variables.push(*variable),
            Instruction::Not(_) | Instruction::Test(_) | Instruction::Project(_) => {}
        }
        variables.into_iter()
    }

    /// Every variable that the step reads or binds.
    fn variables(&self) -> Vec<Variable> {
        match self {
            Instruction::Scan(scan) => {
                let key = scan.key.iter().map(|slot| match *slot {
                    Slot::Match(arg) => arg.variable(),
                    Slot::Bind(variable) => Some(variable),
                });
                let row = match scan.row {
                    RowUse::Contains(arg) => arg.variable(),
                    RowUse::Each(variable) => Some(variable),
                    RowUse::Any | RowUse::Keep | RowUse::Remove => None,
                };
                key.chain([row]).flatten().collect()
            }
            Instruction::Not(steps) => steps.iter().flat_map(Instruction::variables).collect(),
            Instruction::Test(condition) | Instruction::Assign(condition, _) => condition.variables(),
            Instruction::Project(variables) => variables.clone(),
        }
    }
}

impl Scan {
    /// Builds the axis and the index that the scan reads.
    pub fn prepare(&self, relation: &mut Relation, budget: &Budget) -> Result<()> {
        let tensor = relation.store_along(self.axis, budget)?;
        if let Access::Index { positions, .. } = &self.access {
            tensor.index(positions);
        }
        Ok(())
    }
}

/// The head's variable on its primary axis, if the body uses it only as the row of atoms and of negated atoms.
fn row_variable(rule: &Rule, relations: &[Relation]) -> Option<Variable> {
    let variable = rule.head.args[relations[rule.head.predicate].primary().axis()].variable()?;
    let uses = |atom: &Atom| atom.variables().filter(|&other| other == variable).count();
    let allows = |literal: &Literal| match literal {
        _ if !literal.variables().contains(&variable) => true,
        Literal::Atom(atom) => uses(atom) == 1,
        Literal::Not(negation) => negation.plain_atom().is_some_and(|atom| uses(atom) == 1),
        Literal::Condition(_) => false,
    };
    // Rows are intersected last, so they could not guard arithmetic against the wrong kind of constant.
    let shared = rule.body.iter().filter(|literal| literal.variables().contains(&variable)).count() > 1;
    let guards = shared && rule.body.iter().any(Literal::may_raise);
    (uses(&rule.head) == 1 && rule.body.iter().all(allows) && !guards).then_some(variable)
}

#[derive(Clone)]
struct Planner<'a> {
    relations: &'a [Relation],
    growing: &'a dyn Fn(usize) -> bool,
    bound: Vec<bool>,
    row_variable: Option<Variable>,
}

impl Planner<'_> {
    fn order_all<'r>(&mut self, body: &'r [Literal], delta: Option<usize>, outermost: bool) -> Vec<Instruction<'r>> {
        self.order(body, delta, outermost).expect("a safe body has an order")
    }

    /// Greedily: the delta, then any test that is ready, else the most selective atom. Fails only when working by rows
    /// would cost more than binding the row variable. The first scan of an `outermost` body runs only once.
    fn order<'r>(
        &mut self,
        body: &'r [Literal],
        mut delta: Option<usize>,
        outermost: bool,
    ) -> Option<Vec<Instruction<'r>>> {
        let mut waiting: Vec<usize> = (0..body.len()).collect();
        let mut steps = Vec::new();
        let mut first = outermost;
        while !waiting.is_empty() {
            let is_delta = delta.is_some();
            let next =
                delta.take().or_else(|| self.ready_test(body, &waiting)).or_else(|| self.best_atom(body, &waiting))?;
            waiting.retain(|&position| position != next);
            match &body[next] {
                Literal::Atom(atom) => {
                    if self.row_variable.is_some() && !self.suits_rows(atom, first) {
                        return None;
                    }
                    steps.push(Instruction::Scan(self.scan(atom, is_delta, first)));
                    first = false;
                }
                Literal::Not(negation) => match negation.plain_atom().filter(|atom| self.row_column(atom).is_some()) {
                    Some(atom) => {
                        steps.push(Instruction::Scan(Scan { row: RowUse::Remove, ..self.scan(atom, false, false) }))
                    }
                    None => steps.extend(negation.alternatives.iter().map(|alternative| {
                        Instruction::Not(Planner { row_variable: None, ..self.clone() }.order_all(
                            alternative,
                            None,
                            false,
                        ))
                    })),
                },
                Literal::Condition(condition) => steps.push(match condition.assigns(&self.bound) {
                    Some(variable) => {
                        self.bound[variable] = true;
                        Instruction::Assign(condition, variable)
                    }
                    None => Instruction::Test(condition),
                }),
            }
        }
        Some(steps)
    }

    /// The first test whose variables are bound. One that may raise an error also waits for the atoms written before
    /// it, which may be its guards.
    fn ready_test(&self, body: &[Literal], waiting: &[usize]) -> Option<usize> {
        let mut atom_waits = false;
        waiting.iter().copied().find(|&position| {
            let ready = match &body[position] {
                Literal::Atom(_) => {
                    atom_waits = true;
                    false
                }
                Literal::Not(negation) => {
                    negation.inputs.iter().all(|&v| self.bound[v] || self.row_variable == Some(v))
                }
                Literal::Condition(condition) => condition.is_ready(&self.bound),
            };
            ready && !(atom_waits && body[position].may_raise())
        })
    }

    fn best_atom(&self, body: &[Literal], waiting: &[usize]) -> Option<usize> {
        let atoms = waiting.iter().filter_map(|&position| Some((position, body[position].atom()?)));
        let selectivity = |&(position, atom): &(usize, &Atom)| {
            let known = atom.args.iter().filter(|&&arg| self.is_known(arg)).count();
            let size = if (self.growing)(atom.predicate) { u64::MAX } else { self.relations[atom.predicate].len() };
            (!self.has_free_key(atom), self.is_joined(atom), known, Reverse(size), Reverse(position))
        };
        atoms.max_by_key(selectivity).map(|(position, _)| position)
    }

    fn suits_rows(&self, atom: &Atom, first: bool) -> bool {
        if !first {
            // Otherwise the row variable may be all that joins this atom, and its fibres would be paired with all others.
            return self.is_joined(atom) || !self.has_free_key(atom);
        }
        // Picking one slice is cheaper than transposing the relation.
        let transposes = self.row_column(atom).is_some_and(|column| column != self.primary_axis(atom));
        !(transposes && atom.args.iter().any(|&arg| self.is_known(arg)))
    }

    fn scan(&mut self, atom: &Atom, delta: bool, first: bool) -> Scan {
        let primary = self.primary_axis(atom);
        let free_column = atom.args.iter().rposition(|&arg| !self.is_known(arg));
        let axis = match (self.row_column(atom), free_column) {
            (Some(column), _) => column,
            (None, Some(column)) if !first && self.is_known(atom.args[primary]) => column,
            _ => primary,
        };
        let mut key = atom.args.clone();
        let row = key.remove(axis);
        let (positions, values): (Vec<_>, Vec<_>) =
            key.iter().copied().enumerate().filter(|&(_, arg)| self.is_known(arg)).unzip();
        let access = match positions.len() {
            known if known == key.len() => Access::Key(values),
            known if known == 0 || first => Access::All,
            _ => Access::Index { positions, values },
        };
        let key = key.into_iter().map(|arg| self.bind(arg)).collect();
        let row = match self.row_column(atom) {
            Some(_) => RowUse::Keep,
            None => match self.bind(row) {
                Slot::Bind(variable) => RowUse::Each(variable),
                Slot::Match(arg) => RowUse::Contains(arg),
            },
        };
        Scan { predicate: atom.predicate, delta, axis, key, access, row, once: false }
    }

    fn bind(&mut self, arg: Arg) -> Slot {
        match arg {
            Arg::Variable(variable) if !std::mem::replace(&mut self.bound[variable], true) => Slot::Bind(variable),
            _ => Slot::Match(arg),
        }
    }

    fn primary_axis(&self, atom: &Atom) -> usize {
        self.relations[atom.predicate].primary().axis()
    }

    fn row_column(&self, atom: &Atom) -> Option<usize> {
        let row = Arg::Variable(self.row_variable?);
        atom.args.iter().position(|&arg| arg == row)
    }

    fn is_known(&self, arg: Arg) -> bool {
        arg.variable().is_none_or(|variable| self.bound[variable])
    }

    fn is_joined(&self, atom: &Atom) -> bool {
        atom.variables().any(|variable| self.bound[variable])
    }

    fn has_free_key(&self, atom: &Atom) -> bool {
        atom.variables().any(|variable| !self.bound[variable] && self.row_variable != Some(variable))
    }
}
