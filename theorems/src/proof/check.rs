//! Checking a proof against a problem's clauses. It substitutes and compares, and shares nothing with the search.
//!
//! Each node says: in a model of the clauses in which every literal above this one is false, this one is true. That
//! follows from the same claim of its children, and for the first node it means that there is no model.

use hashbrown::HashMap;

use super::{Inference, Instance, ProofError, REFUTATION_FORMAT, Refutation};
use crate::Problem;
use crate::clause::{Clause, Literal, Role, substituted_size};
use crate::signature::{Cell, Signature};
use crate::syntax::{Parser, Scope};

/// What is wrong with a node.
type Fault = String;

fn at(node: usize) -> impl Fn(Fault) -> ProofError {
    move |message| ProofError::Invalid { node, message }
}

fn require(holds: bool, fault: &str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(fault.into()) }
}

/// The shape of a proof whose nodes are a tree in pre-order.
struct Tree {
    parents: Vec<usize>,
    /// The position after each node's last descendant.
    ends: Vec<usize>,
}

impl Tree {
    fn of(proof: &Refutation) -> Result<Self, ProofError> {
        let count = proof.nodes.len();
        let mut parents = Vec::new();
        let mut expected = vec![(0, 0)];
        for (position, node) in proof.nodes.iter().enumerate() {
            let next = expected.pop().filter(|&(_, child)| child == position);
            parents.push(next.ok_or_else(|| at(position)("the nodes are not one tree in pre-order".into()))?.0);
            expected.extend(node.children.iter().rev().map(|&child| (position, child)));
        }
        if let Some((_, child)) = expected.pop() {
            return Err(at(child)("it is missing, or it is used twice".into()));
        }

        let mut ends: Vec<usize> = (1..=count).collect();
        for position in (1..count).rev() {
            ends[parents[position]] = ends[parents[position]].max(ends[position]);
        }
        Ok(Tree { parents, ends })
    }

    fn is_above(&self, ancestor: usize, node: usize) -> bool {
        ancestor < node && node < self.ends[ancestor]
    }
}

struct Checker<'a> {
    proof: &'a Refutation,
    tree: Tree,
    /// The problem's, and any symbol that the proof adds.
    signature: Signature,
    variables: Scope,
    clauses: HashMap<(&'a str, Role, String), &'a Clause>,
    /// By node; none for `$false`.
    literals: Vec<Option<Literal>>,
}

impl Refutation {
    /// Replays the proof against the problem's clauses. It trusts the reader and the clausifier that made those.
    pub fn check(&self, problem: &Problem) -> Result<(), ProofError> {
        if !(1..=REFUTATION_FORMAT).contains(&self.format) {
            return Err(ProofError::Format(self.format));
        }
        let clauses = problem.clauses().iter();
        let mut checker = Checker {
            proof: self,
            tree: Tree::of(self)?,
            signature: problem.signature().clone(),
            variables: Scope::default(),
            clauses: clauses
                .map(|clause| ((&*clause.formula, clause.role, clause.text(problem.signature())), clause))
                .collect(),
            literals: Vec::new(),
        };
        (0..self.nodes.len()).try_for_each(|node| checker.read_literal(node).map_err(at(node)))?;
        (0..self.nodes.len()).try_for_each(|node| checker.check(node).map_err(at(node)))?;

        let shown = self.shown_status(problem.has_conjecture());
        require(self.status == shown, &format!("the proof shows the status {shown}, not {}", self.status))
            .map_err(at(0))
    }
}

impl Checker<'_> {
    fn read_literal(&mut self, node: usize) -> Result<(), Fault> {
        let text = &self.proof.nodes[node].literal;
        if node == 0 {
            self.literals.push(None);
            return require(text == "$false", "a proof must start from $false");
        }
        let literal =
            Parser::new(text, &mut self.signature).and_then(|parser| parser.whole_literal(&mut self.variables));
        self.literals.push(Some(literal.map_err(|error| format!("its literal cannot be read: {}", error.message))?));
        Ok(())
    }

    fn check(&mut self, position: usize) -> Result<(), Fault> {
        let node = &self.proof.nodes[position];
        require((0.0..=1.0).contains(&node.probability), "its probability is not between 0 and 1")?;
        require(matches!(node.inference, Inference::Start(_)) == (position == 0), "the first node alone is a start")?;
        require(node.inference.instance().is_some() || node.children.is_empty(), "only a clause gives children")?;

        let literal = &self.literals[position];
        match node.inference {
            Inference::Start(ref instance) | Inference::Extension(ref instance) => {
                self.check_clause(position, instance)
            }
            Inference::Reduction { ancestor } => {
                require(self.tree.is_above(ancestor, position), &format!("node {ancestor} is not above it"))?;
                let complement = literal.as_ref().map(Literal::negated);
                require(self.literals[ancestor] == complement, &format!("node {ancestor} is not its complement"))
            }
            Inference::Lemma { sibling } => {
                let is_finished = sibling < position && self.tree.ends[sibling] <= position;
                let is_in_scope = is_finished && self.tree.is_above(self.tree.parents[sibling], position);
                require(is_in_scope, &format!("node {sibling} is no earlier sibling of it or of a node above it"))?;
                require(self.literals[sibling] == *literal, &format!("node {sibling} shows another literal"))
            }
        }
    }

    fn check_clause(&mut self, position: usize, instance: &Instance) -> Result<(), Fault> {
        let Instance { formula, role, clause: text, .. } = instance;
        let clause = *self
            .clauses
            .get(&(formula.as_str(), *role, text.clone()))
            .ok_or_else(|| format!("the problem has no clause `{text:.200}` from {formula:.60} ({role})"))?;
        let values = self.values(clause, instance)?;

        let children = self.proof.nodes[position].children.iter().flat_map(|&child| &self.literals[child]);
        let mut claimed: Vec<Literal> = children.map(Literal::negated).chain(self.literals[position].clone()).collect();
        let mismatch = "its literal and the complements of its children are not the clause under its bindings";
        // Sizes come first, so that no instance is built that is larger than the proof.
        let size: usize = clause.literals.iter().map(|literal| substituted_size(&literal.atom, &values)).sum();
        require(size == claimed.iter().map(|literal| literal.atom.len()).sum::<usize>(), mismatch)?;
        let mut given: Vec<Literal> = clause.literals.iter().map(|literal| literal.instance(&values)).collect();
        claimed.sort();
        given.sort();
        require(claimed == given, mismatch)
    }

    /// The value of each of the clause's variables, by number.
    fn values(&mut self, clause: &Clause, instance: &Instance) -> Result<Vec<Vec<Cell>>, Fault> {
        require(instance.bindings.len() <= clause.variables.len(), "it binds a variable that its clause lacks")?;
        let values = clause.variables.iter().map(|name| {
            let text = instance.bindings.get(name).ok_or_else(|| format!("it gives {name} no value"))?;
            let term = Parser::new(text, &mut self.signature).and_then(|parser| parser.whole_term(&mut self.variables));
            term.map_err(|error| format!("the value of {name} cannot be read: {}", error.message))
        });
        values.collect()
    }
}
