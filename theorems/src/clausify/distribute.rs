//! From one formula to disjunctions of literals: Skolem functions for what exists, and `|` distributed over `&`.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::plan::Plan;
use super::{Allowance, TooLarge};
use crate::clause::{Literal, substitute, substituted_size};
use crate::formula::{Claim, Formula, Node, NodeId};
use crate::signature::{Cell, Invention, Signature, SymbolId};

pub(super) type Disjunction = Vec<Literal>;

/// A subformula or its negation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Signed {
    node: NodeId,
    positive: bool,
}

enum Task {
    /// Adds the subformula to each of the disjunctions from this position on.
    Disjoin(Signed, usize),
    /// Starts copies of these disjunctions, and adds the subformulas to them.
    Conjunct(Rc<[Disjunction]>, Vec<Signed>),
}

pub(super) struct Distributor<'a> {
    formula: &'a Formula,
    plan: Plan,
    signature: &'a mut Signature,
    allowance: &'a mut Allowance,
    /// What each variable stands for where the walk is: itself, or a Skolem term.
    values: Vec<Vec<Cell>>,
    names: HashMap<NodeId, SymbolId>,
    /// The defined subformulas that have been met, and those of them whose clauses are still to be made.
    met: HashSet<Signed>,
    undefined: Vec<Signed>,
    tasks: Vec<Task>,
    disjunctions: Vec<Disjunction>,
}

/// The clauses of a formula, and those that define its parts.
pub(super) struct Distributed {
    pub own: Vec<Disjunction>,
    pub definitions: Vec<Disjunction>,
}

impl<'a> Distributor<'a> {
    /// The clauses of the formula, or of its negation if it is a conjecture, each starting with `guard`.
    pub fn run(
        formula: &'a Formula,
        guard: Disjunction,
        signature: &'a mut Signature,
        allowance: &'a mut Allowance,
    ) -> Result<Distributed, TooLarge> {
        let positive = formula.claim != Claim::Conjecture;
        let mut walk = Distributor {
            formula,
            plan: Plan::new(formula, positive, allowance)?,
            signature,
            allowance,
            values: vec![Vec::new(); formula.variables.len()],
            names: HashMap::new(),
            met: HashSet::new(),
            undefined: Vec::new(),
            tasks: Vec::new(),
            disjunctions: Vec::new(),
        };
        let own = walk.clauses(guard, Signed { node: formula.root(), positive })?;

        let mut definitions = Vec::new();
        while let Some(part) = walk.undefined.pop() {
            for &variable in &walk.plan.free[part.node] {
                walk.values[variable as usize] = vec![Cell::Variable(variable)];
            }
            let name = Literal { positive: !part.positive, atom: walk.name_of(part.node) };
            definitions.extend(walk.clauses(vec![name], part)?);
        }
        Ok(Distributed { own, definitions })
    }

    fn clauses(&mut self, guard: Disjunction, root: Signed) -> Result<Vec<Disjunction>, TooLarge> {
        self.disjunctions.push(guard);
        self.unfold(root, 0)?;
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Disjoin(part, from) if self.plan.defined[part.node] => {
                    if self.met.insert(part) {
                        self.undefined.push(part);
                    }
                    let name = self.name_of(part.node);
                    self.add_literal(part.positive, &name, from)?;
                }
                Task::Disjoin(part, from) => self.unfold(part, from)?,
                Task::Conjunct(so_far, parts) => {
                    self.allowance.spend(so_far.iter().flatten().map(|literal| literal.atom.len()).sum())?;
                    self.disjoin(parts, self.disjunctions.len());
                    self.disjunctions.extend_from_slice(&so_far);
                }
            }
        }
        Ok(std::mem::take(&mut self.disjunctions))
    }

    fn unfold(&mut self, Signed { node, positive }: Signed, from: usize) -> Result<(), TooLarge> {
        self.allowance.spend(1)?;
        let signed = |node, positive| Signed { node, positive };
        match &self.formula.nodes[node] {
            Node::Atom(cells) => self.add_literal(positive, cells, from)?,
            &Node::Not(body) => self.disjoin(vec![signed(body, !positive)], from),
            junction @ (Node::And(members) | Node::Or(members)) => {
                let members = members.iter().map(|&member| signed(member, positive));
                if matches!(junction, Node::And(_)) == positive {
                    self.conjoin(members.map(|member| vec![member]).collect(), from);
                } else {
                    self.disjoin(members.collect(), from);
                }
            }
            &Node::Iff([left, right]) => {
                let half = |sign: bool| vec![signed(left, sign), signed(right, sign != positive)];
                self.conjoin(vec![half(false), half(true)], from);
            }
            Node::Quantified { universal, variables, body } => {
                if *universal == positive {
                    variables.iter().for_each(|&own| self.values[own as usize] = vec![Cell::Variable(own)]);
                } else {
                    self.skolemise(node, variables)?;
                }
                self.disjoin(vec![signed(*body, positive)], from);
            }
        }
        Ok(())
    }

    fn disjoin(&mut self, parts: Vec<Signed>, from: usize) {
        self.tasks.extend(parts.into_iter().rev().map(|part| Task::Disjoin(part, from)));
    }

    fn conjoin(&mut self, conjuncts: Vec<Vec<Signed>>, from: usize) {
        let so_far: Rc<[Disjunction]> = self.disjunctions.drain(from..).collect();
        self.tasks.extend(conjuncts.into_iter().rev().map(|parts| Task::Conjunct(so_far.clone(), parts)));
    }

    fn add_literal(&mut self, positive: bool, atom: &[Cell], from: usize) -> Result<(), TooLarge> {
        for disjunction in &mut self.disjunctions[from..] {
            self.allowance.spend(substituted_size(atom, &self.values))?;
            disjunction.push(Literal { positive, atom: substitute(atom, &self.values) });
        }
        Ok(())
    }

    /// A Skolem term takes only the universal variables that its subformula depends on.
    fn skolemise(&mut self, node: NodeId, variables: &[u32]) -> Result<(), TooLarge> {
        let outer = self.plan.free[node].iter().flat_map(|&variable| &self.values[variable as usize]);
        let mut arguments: Vec<Cell> = outer.copied().filter(|cell| cell.variable().is_some()).collect();
        self.allowance.spend(arguments.len())?;
        arguments.sort_unstable();
        arguments.dedup();

        let invention = if self.formula.claim == Claim::Assumed { Invention::Skolem } else { Invention::Witness };
        for &variable in variables {
            self.allowance.spend(1 + arguments.len())?;
            let function = Cell::Symbol(self.signature.invent(invention, arguments.len()));
            self.values[variable as usize] = [&[function], &arguments[..]].concat();
        }
        Ok(())
    }

    /// The atom that stands for a defined subformula, over its free variables.
    fn name_of(&mut self, node: NodeId) -> Vec<Cell> {
        let free = &self.plan.free[node];
        let name = self.names.entry(node).or_insert_with(|| self.signature.invent(Invention::Definition, free.len()));
        Literal::new(true, *name, free.iter().copied().map(Cell::Variable)).atom
    }
}
