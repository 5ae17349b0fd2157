//! Rules in the form that the planner reads.

use prooflog_logic::{ClauseId, NodeKind, Term};

use super::condition::Condition;

/// A variable's number in its clause.
pub(super) type Variable = usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arg {
    Variable(Variable),
    Constant(u32),
}

#[derive(Clone, Debug)]
pub(super) struct Atom {
    pub predicate: usize,
    /// Never empty; see [`UNIT`](super::constants::UNIT).
    pub args: Vec<Arg>,
}

#[derive(Clone, Debug)]
pub(super) enum Literal {
    Atom(Atom),
    Not(Negation),
    Condition(Condition),
}

/// Holds if none of the alternatives has a solution.
#[derive(Clone, Debug)]
pub(super) struct Negation {
    pub alternatives: Vec<Vec<Literal>>,
    /// The variables shared with the rest of the rule. The others are existential, as in Prolog.
    pub inputs: Vec<Variable>,
}

/// A clause or goal, with one side chosen of each disjunction.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
    pub variables: usize,
    /// The body as written, in the pre-order of a proof.
    pub outline: Vec<Part>,
    /// None for a goal.
    pub clause: Option<ClauseId>,
    /// `file:line: `, or empty for a goal.
    pub place: String,
}

/// One node of a body as written.
#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    /// The next literal of the body.
    Literal(Term),
    /// A disjunction, the side taken, and how many goals that side has.
    Choice(Term, NodeKind, usize),
}

impl Arg {
    pub fn variable(self) -> Option<Variable> {
        match self {
            Arg::Variable(variable) => Some(variable),
            Arg::Constant(_) => None,
        }
    }

    pub fn value(self, bindings: &[u32]) -> u32 {
        match self {
            Arg::Variable(variable) => bindings[variable],
            Arg::Constant(constant) => constant,
        }
    }
}

impl Atom {
    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.args.iter().filter_map(|arg| arg.variable())
    }
}

impl Literal {
    pub fn atom(&self) -> Option<&Atom> {
        match self {
            Literal::Atom(atom) => Some(atom),
            Literal::Not(_) | Literal::Condition(_) => None,
        }
    }

    /// One entry for each occurrence.
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Literal::Atom(atom) => atom.variables().collect(),
            Literal::Not(negation) => negation.literals().flat_map(Literal::variables).collect(),
            Literal::Condition(condition) => condition.variables(),
        }
    }

    /// The predicates read, those under a negation too.
    pub fn predicates(&self) -> Vec<usize> {
        match self {
            Literal::Atom(atom) => vec![atom.predicate],
            Literal::Not(negation) => negation.literals().flat_map(Literal::predicates).collect(),
            Literal::Condition(_) => Vec::new(),
        }
    }

    /// Whether some constants make it an error, and not merely false.
    pub fn may_raise(&self) -> bool {
        match self {
            Literal::Atom(_) => false,
            Literal::Not(negation) => negation.literals().any(Literal::may_raise),
            Literal::Condition(condition) => matches!(condition, Condition::Compare(..) | Condition::Is(..)),
        }
    }
}

impl Negation {
    pub fn literals(&self) -> impl Iterator<Item = &Literal> {
        self.alternatives.iter().flatten()
    }

    /// The negated atom, if there is just that and it has no variable of its own.
    pub fn plain_atom(&self) -> Option<&Atom> {
        let [alternative] = self.alternatives.as_slice() else { return None };
        let [Literal::Atom(atom)] = alternative.as_slice() else { return None };
        atom.variables().all(|variable| self.inputs.contains(&variable)).then_some(atom)
    }
}

impl Rule {
    /// The positive atoms of the body.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().filter_map(Literal::atom)
    }
}
