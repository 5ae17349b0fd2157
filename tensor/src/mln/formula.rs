//! Propositional formulas, stored once each.

use std::fmt::Write;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::network::Var;

/// A formula of one [`KnowledgeBase`](super::KnowledgeBase). Equal formulas have equal handles, and a formula's
/// handle is greater than those of its parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(u32);

impl Formula {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    /// The variable that holds the formula's truth value.
    pub(super) fn head(self) -> Var {
        Var { id: self.0, size: 2 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Connective {
    Not,
    Id,
    And,
    Or,
    Imp,
    Xor,
    Eq,
    /// Bit i is the output on binary input i, the first argument highest.
    Wolfram(u16),
}

impl Connective {
    pub const NAMED: [(&str, Self); 7] = [
        ("not", Self::Not),
        ("id", Self::Id),
        ("and", Self::And),
        ("or", Self::Or),
        ("imp", Self::Imp),
        ("xor", Self::Xor),
        ("eq", Self::Eq),
    ];
    /// The connective of one argument that is always true.
    pub const TRUE: Self = Self::Wolfram(3);

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|named| named.1 == self).map_or("wolfram", |named| named.0)
    }

    /// Says what is wrong with giving the connective so many arguments.
    pub fn check_arity(self, arity: usize) -> Result<(), String> {
        let wanted = match self {
            Self::Not | Self::Id if arity != 1 => "one argument",
            Self::Imp | Self::Xor | Self::Eq if arity != 2 => "two arguments",
            Self::Wolfram(_) if !(1..=4).contains(&arity) => "one to four arguments after its number",
            Self::Wolfram(number) if u32::from(number) >> (1 << arity) != 0 => {
                return Err(format!("a truth table of arity {arity} has a number below {}", 1u32 << (1 << arity)));
            }
            _ => return Ok(()),
        };
        Err(format!("{} takes {wanted}, not {arity}", self.name()))
    }

    /// The output on 64 inputs at once, one in each bit.
    pub fn apply_bits(self, mut arguments: impl ExactSizeIterator<Item = u64> + Clone) -> u64 {
        let (arity, all) = (arguments.len(), arguments.clone());
        let mut next = || arguments.next().unwrap_or(0);
        match self {
            Self::Not => !next(),
            Self::Id => next(),
            Self::And => all.fold(!0, |a, b| a & b),
            Self::Or => all.fold(0, |a, b| a | b),
            Self::Imp => !next() | next(),
            Self::Xor => next() ^ next(),
            Self::Eq => !(next() ^ next()),
            Self::Wolfram(number) => {
                let literal =
                    |row: u32, (k, bits): (usize, u64)| if row >> (arity - 1 - k) & 1 == 1 { bits } else { !bits };
                let minterm = |row| all.clone().enumerate().fold(!0, |term, argument| term & literal(row, argument));
                (0..1 << arity).filter(|row| number >> row & 1 == 1).fold(0, |sum, row| sum | minterm(row))
            }
        }
    }

    pub fn apply(self, arguments: impl ExactSizeIterator<Item = bool> + Clone) -> bool {
        self.apply_bits(arguments.map(u64::from)) & 1 == 1
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// An atom, by its Prolog text.
    Atom(Box<str>),
    Apply(Connective, SmallVec<[Formula; 4]>),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Formulas {
    nodes: Vec<Node>,
    handles: HashMap<Node, Formula>,
    atoms: Vec<Formula>,
}

impl Formulas {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, formula: Formula) -> &Node {
        &self.nodes[formula.index()]
    }

    pub fn atoms(&self) -> &[Formula] {
        &self.atoms
    }

    pub fn is_atom(&self, formula: Formula) -> bool {
        matches!(self.node(formula), Node::Atom(_))
    }

    pub fn arguments(&self, formula: Formula) -> &[Formula] {
        match self.node(formula) {
            Node::Atom(_) => &[],
            Node::Apply(_, arguments) => arguments,
        }
    }

    fn intern(&mut self, node: Node) -> Formula {
        *self.handles.entry(node).or_insert_with_key(|node| {
            let formula = Formula(self.nodes.len() as u32);
            self.nodes.push(node.clone());
            self.atoms.extend(matches!(node, Node::Atom(_)).then_some(formula));
            formula
        })
    }

    pub fn atom(&mut self, name: &str) -> Formula {
        self.intern(Node::Atom(name.into()))
    }

    pub fn find_atom(&self, name: &str) -> Option<Formula> {
        self.handles.get(&Node::Atom(name.into())).copied()
    }

    pub fn apply(&mut self, connective: Connective, arguments: &[Formula]) -> Formula {
        self.intern(Node::Apply(connective, arguments.into()))
    }

    /// The opposite of a formula, without a double negation.
    pub fn negation(&mut self, formula: Formula) -> Formula {
        match self.node(formula) {
            Node::Apply(Connective::Not, arguments) => arguments[0],
            _ => self.apply(Connective::Not, &[formula]),
        }
    }

    /// The given formulas and all their parts, each once, parts first.
    pub fn parts(&self, roots: impl IntoIterator<Item = Formula>) -> Vec<Formula> {
        let mut seen = HashSet::new();
        let mut parts: Vec<Formula> = roots.into_iter().filter(|&root| seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&formula) = parts.get(next) {
            parts.extend(self.arguments(formula).iter().filter(|&&part| seen.insert(part)));
            next += 1;
        }
        parts.sort_unstable();
        parts
    }

    /// The atoms of a formula, in the order of their handles.
    pub fn atoms_of(&self, formula: Formula) -> Vec<Formula> {
        self.parts([formula]).into_iter().filter(|&part| self.is_atom(part)).collect()
    }

    /// The truth of a formula in `64 * words` worlds, given that of its atoms as one bit for each world.
    pub fn evaluate(&self, formula: Formula, words: usize, atom: impl Fn(Formula, usize) -> u64) -> Vec<u64> {
        let parts = self.parts([formula]);
        let mut bits: Vec<u64> = Vec::with_capacity(parts.len() * words);
        for &part in &parts {
            let starts: SmallVec<[usize; 4]> =
                self.arguments(part).iter().map(|argument| parts.partition_point(|p| p < argument) * words).collect();
            for word in 0..words {
                bits.push(match self.node(part) {
                    Node::Atom(_) => atom(part, word),
                    Node::Apply(connective, _) => connective.apply_bits(starts.iter().map(|start| bits[start + word])),
                });
            }
        }
        bits.split_off(bits.len() - words)
    }

    /// The formula as a model file has it.
    pub fn text(&self, formula: Formula) -> String {
        let mut text = String::new();
        let mut stack = vec![Ok(formula)];
        while let Some(item) = stack.pop() {
            match item.map(|formula| self.node(formula)) {
                Err(punctuation) => text.push_str(punctuation),
                Ok(Node::Atom(name)) => text.push_str(name),
                Ok(Node::Apply(connective, arguments)) if arguments.is_empty() => {
                    text.push_str(if *connective == Connective::And { "true" } else { "false" });
                }
                Ok(Node::Apply(connective, arguments)) => {
                    let _ = match connective {
                        Connective::Wolfram(number) => write!(text, "wolfram({number}, "),
                        _ => write!(text, "{}(", connective.name()),
                    };
                    for (index, &argument) in arguments.iter().rev().enumerate() {
                        stack.extend([Err(if index == 0 { ")" } else { ", " }), Ok(argument)]);
                    }
                }
            }
        }
        text
    }
}
