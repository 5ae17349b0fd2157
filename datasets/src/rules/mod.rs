//! Rules over binary relations, and the formats that rule miners keep them in.

mod prolog;
mod read;
mod write;

use std::path::Path;

use hashbrown::{HashMap, HashSet};
pub use write::{RuleFormat, write_rules};

use crate::error::{counted, excerpt};
use crate::{Error, Location, Reader, Result, Text, WarningKind, did_you_mean};

/// The built-in by which a Prolog clause states object identity.
const DIFFERENT: &str = "\\==";
/// Object identity takes a literal for each pair of variables, so a body is kept far from any size where that hurts.
const MAX_BODY: usize = 64;

/// An argument of an [`Atom`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Arg {
    /// A variable of the rule.
    Var(u32),
    /// The name of an entity.
    Const(String),
}

/// `relation(first, second)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    /// The name of the relation.
    pub relation: String,
    /// The head and the tail of the triples that it matches.
    pub args: [Arg; 2],
}

/// A Horn rule over binary relations, with what its miner measured. It displays as a Prolog clause.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// What follows.
    pub head: Atom,
    /// The conditions, in the order in which they are proved.
    pub body: Vec<Atom>,
    /// Whether distinct variables must bind distinct entities. Prolog says so with `\==`; AnyBURL's format
    /// always means it; the others cannot say it.
    pub object_identity: bool,
    /// The clause weight of `0.3 :: head :- body`, which only Prolog can say.
    pub weight: Option<f64>,
    /// The confidence or weight that the file gives, which need not be a probability. It is no clause weight.
    pub confidence: Option<f64>,
    /// The number of groundings whose head is a known fact.
    pub support: Option<u64>,
    /// The number of groundings of the body.
    pub groundings: Option<u64>,
}

impl Rule {
    /// A rule with no measures. Variables are renumbered from 0 by first occurrence, so that variants are equal.
    pub fn new(mut head: Atom, mut body: Vec<Atom>) -> Self {
        let mut numbers = HashMap::new();
        for arg in std::iter::once(&mut head).chain(&mut body).flat_map(|atom| &mut atom.args) {
            if let Arg::Var(variable) = arg {
                let next = numbers.len() as u32;
                *variable = *numbers.entry(*variable).or_insert(next);
            }
        }
        Self { head, body, object_identity: false, weight: None, confidence: None, support: None, groundings: None }
    }

    /// The head, then the body.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        std::iter::once(&self.head).chain(&self.body)
    }

    /// The body as Prolog has it: each atom, then the pairs of variables that are bound by then and must differ.
    fn literals(&self) -> Vec<(&str, [Arg; 2])> {
        let mut literals = Vec::new();
        let mut bound = Vec::new();
        for (position, atom) in self.body.iter().chain([&self.head]).enumerate() {
            if position < self.body.len() {
                literals.push((&*atom.relation, atom.args.clone()));
            }
            for arg in atom.args.iter().filter(|arg| self.object_identity && matches!(arg, Arg::Var(_))) {
                if !bound.contains(arg) {
                    literals.extend(bound.iter().map(|other: &Arg| (DIFFERENT, [other.clone(), arg.clone()])));
                    bound.push(arg.clone());
                }
            }
        }
        literals
    }

    /// AnyBURL tells its kinds of rule by the letters: X is the head's first argument, Y its second, A on the others.
    fn variable_name(&self, number: u32) -> String {
        let letters = match self.head.args {
            [Arg::Var(0), Arg::Var(1)] => "XYABCDEFGHIJKLMNOPQRSTUVWZ",
            [Arg::Const(_), Arg::Var(0)] => "YABCDEFGHIJKLMNOPQRSTUVWZX",
            _ => "XABCDEFGHIJKLMNOPQRSTUVWZY",
        };
        letters.chars().nth(number as usize).map_or_else(|| format!("V{number}"), String::from)
    }

    /// AMIE writes `<name>` for what N-Triples files call `name`. Drops the brackets where the data has none.
    pub(crate) fn drop_brackets(&mut self, is_relation: impl Fn(&str) -> bool, is_entity: impl Fn(&str) -> bool) {
        let unwrap = |name: &mut String, known: &dyn Fn(&str) -> bool| {
            let inner = name.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'));
            if let Some(inner) = inner.filter(|inner| known(inner) && !known(name)) {
                *name = inner.to_owned();
            }
        };
        for atom in std::iter::once(&mut self.head).chain(&mut self.body) {
            unwrap(&mut atom.relation, &is_relation);
            for arg in &mut atom.args {
                if let Arg::Const(name) = arg {
                    unwrap(name, &is_entity);
                }
            }
        }
    }
}

impl Reader {
    /// Reads rules as Prolog, in the `r0:weight:` dialect, or as AnyBURL or AMIE writes them. Duplicates are dropped.
    pub fn rules(&mut self, path: impl AsRef<Path>) -> Result<Vec<Rule>> {
        let text = self.text(path)?;
        self.parse_rules(&text)
    }

    /// As [`Reader::rules`], for text that is already read.
    pub fn parse_rules(&mut self, text: &Text) -> Result<Vec<Rule>> {
        Ok(self.numbered_rules(text)?.into_iter().map(|(_, rule)| rule).collect())
    }

    /// The rules with their lines.
    pub(crate) fn numbered_rules(&mut self, text: &Text) -> Result<Vec<(usize, Rule)>> {
        let mut rules = read::read(text, self.format_of_rules(text))?;
        if let Some((line, _)) = rules.iter().find(|(_, rule)| rule.body.len() > MAX_BODY) {
            let message =
                format!("a rule of a rule file may have {MAX_BODY} body atoms; a Prolog program has no such limit");
            return Err(Error::syntax(text.path(), *line, message));
        }
        let mut seen = HashSet::new();
        let new: Vec<bool> =
            rules.iter().map(|(_, rule)| seen.insert((&rule.head, &rule.body, rule.object_identity))).collect();
        let dropped = rules.len() - seen.len();
        drop(seen);
        if let Some(first) = new.iter().position(|new| !new) {
            let (line, rule) = &rules[first];
            let message = format!("dropped {}, such as {rule}", counted(dropped, "duplicate rule"));
            self.warn(WarningKind::Duplicates, Location::line(text.path(), *line), message);
            let mut new = new.into_iter();
            rules.retain(|_| new.next() == Some(true));
        }
        Ok(rules)
    }

    /// Warns of each predicate that the rules name and `known` lacks.
    pub(crate) fn warn_of_unknown_predicates(&mut self, path: &Path, rules: &[(usize, Rule)], known: &[&str]) {
        const LISTED: usize = 20;
        let heads: HashSet<&str> = rules.iter().map(|(_, rule)| &*rule.head.relation).collect();
        let mut seen: HashSet<&str> = known.iter().copied().collect();
        let named = rules.iter().flat_map(|(line, rule)| rule.atoms().map(move |atom| (*line, &*atom.relation)));
        let unknown: Vec<_> = named.filter(|&(_, name)| seen.insert(name)).collect();
        for &(line, name) in unknown.iter().take(LISTED) {
            let defined = if heads.contains(name) { ", so only rules can prove it" } else { "" };
            let hint = did_you_mean(name, known.iter().copied());
            let message = format!("no fact has the predicate {}{defined}{hint}", excerpt(name));
            self.warn(WarningKind::UnknownPredicate, Location::line(path, line), message);
        }
        if let Some((line, _)) = unknown.get(LISTED) {
            let message = format!("and {} that no fact has", counted(unknown.len() - LISTED, "more predicate"));
            self.warn(WarningKind::UnknownPredicate, Location::line(path, *line), message);
        }
    }
}
