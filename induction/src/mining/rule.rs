//! Horn rules over binary relations, with entities and relations as ids.

use serde::{Deserialize, Serialize};

use super::{Edge, Step};

/// The longest chain that is mined or kept in a trie.
pub const MAX_CHAIN_LENGTH: usize = 7;

/// The most variables that one rule may have.
pub const MAX_VARIABLES: usize = 16;

/// An argument of an atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Argument {
    /// A variable, by its number within the rule.
    Variable(u32),
    /// An entity.
    Constant(u32),
}

/// A relation applied to two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Atom {
    /// The relation.
    pub relation: u32,
    /// The head and the tail of the triple.
    pub arguments: [Argument; 2],
}

impl Atom {
    /// The atom by which `step` leads from `from` to `to`.
    pub fn along(from: Argument, step: Step, to: Argument) -> Self {
        Self { relation: step.relation(), arguments: if step.is_backward() { [to, from] } else { [from, to] } }
    }

    /// The step that leaves `from` through this atom, and the argument that it reaches.
    pub(super) fn leaving(self, from: Argument) -> Option<(Step, Argument)> {
        match self.arguments {
            [head, tail] if head == from => Some((Step::forward(self.relation), tail)),
            [head, tail] if tail == from => Some((Step::backward(self.relation), head)),
            _ => None,
        }
    }

    /// The triple that the atom stands for when variable `i` is `bindings[i]`.
    pub fn ground(self, bindings: &[u32]) -> Edge {
        let [head, tail] = self.arguments.map(|argument| match argument {
            Argument::Variable(variable) => bindings[variable as usize],
            Argument::Constant(entity) => entity,
        });
        Edge::forward(head, self.relation, tail)
    }

    fn variables(self) -> impl Iterator<Item = u32> {
        self.arguments.into_iter().filter_map(|argument| match argument {
            Argument::Variable(variable) => Some(variable),
            Argument::Constant(_) => None,
        })
    }
}

/// `head :- body`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rule {
    /// What the rule concludes.
    pub head: Atom,
    /// The facts that it needs.
    pub body: Vec<Atom>,
    /// Whether distinct variables must bind distinct entities.
    pub object_identity: bool,
}

impl Rule {
    /// The chain rule whose body takes `steps` from the head of `relation` to its tail, under object identity.
    pub fn chain(relation: u32, steps: &[Step]) -> Self {
        // The head's variables are 0 and 1; those along the way follow.
        let variable = |position: usize| match position {
            0 => Argument::Variable(0),
            _ if position == steps.len() => Argument::Variable(1),
            _ => Argument::Variable(position as u32 + 1),
        };
        let body = steps.iter().enumerate().map(|(i, &step)| Atom::along(variable(i), step, variable(i + 1)));
        let head = Atom { relation, arguments: [Argument::Variable(0), Argument::Variable(1)] };
        Self { head, body: body.collect(), object_identity: true }
    }

    /// The path from the head's first variable to its second, if the body is that path and nothing else.
    pub fn steps(&self) -> Option<Vec<Step>> {
        let [mut at @ Argument::Variable(_), end @ Argument::Variable(_)] = self.head.arguments else { return None };
        let mut unused = self.body.clone();
        let mut visited = vec![at];
        let mut steps = Vec::new();
        while !unused.is_empty() {
            let (index, (step, next)) = unused.iter().enumerate().find_map(|(i, atom)| Some((i, atom.leaving(at)?)))?;
            if matches!(next, Argument::Constant(_)) || visited.contains(&next) {
                return None;
            }
            unused.remove(index);
            visited.push(next);
            steps.push(step);
            at = next;
        }
        (at == end && !steps.is_empty()).then_some(steps)
    }

    /// One more than the highest variable number.
    pub fn variables(&self) -> usize {
        let atoms = std::iter::once(&self.head).chain(&self.body);
        atoms.flat_map(|atom| atom.variables()).max().map_or(0, |highest| highest as usize + 1)
    }

    /// Whether the rule has a body and the body binds every variable of the head.
    pub fn is_range_restricted(&self) -> bool {
        let bound = |variable| self.body.iter().any(|atom| atom.variables().any(|other| other == variable));
        !self.body.is_empty() && self.head.variables().all(bound)
    }

    /// A form that rules share when they differ only in the names of variables or the order of a chain's atoms.
    pub fn canonical(&self) -> Self {
        if let Some(steps) = self.steps() {
            return Self { object_identity: self.object_identity, ..Self::chain(self.head.relation, &steps) };
        }
        let mut renamed = self.clone();
        let mut seen = Vec::new();
        for argument in std::iter::once(&mut renamed.head).chain(&mut renamed.body).flat_map(|atom| &mut atom.arguments)
        {
            if let Argument::Variable(variable) = argument {
                if !seen.contains(variable) {
                    seen.push(*variable);
                }
                *variable = seen.iter().take_while(|&other| other != variable).count() as u32;
            }
        }
        renamed
    }
}
