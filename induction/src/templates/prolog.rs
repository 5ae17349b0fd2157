//! Graph rules as Prolog: a word is a predicate, a node is a term, and each created item is the head of a clause.
//!
//! Prolog has no similarity. A slot therefore takes its nearest word, and the words that it matched in the examples.

use std::collections::BTreeSet;
use std::fmt::Write;

use prooflog_logic::{Program, ProgramBuilder};

use super::graph::Label;
use super::rule::{Created, Rule};
use super::{Example, Lexicon, Result, RuleSet, Search};

/// A predicate's name as Prolog text, and its arity.
type Predicate = (String, usize);

/// An atom of a body.
struct Condition {
    /// The predicates of which any will do, the nearest word first.
    predicates: Vec<Predicate>,
    variables: Vec<usize>,
}

struct Writer<'a> {
    rules: &'a RuleSet,
    lexicon: &'a Lexicon,
    /// An empty program, which knows the built-ins.
    system: Program,
}

fn variable(node: usize) -> String {
    if node < 26 { char::from(b'A' + node as u8).into() } else { format!("N{node}") }
}

fn atom(name: &str, arguments: impl IntoIterator<Item = String>) -> String {
    format!("{name}({})", arguments.into_iter().collect::<Vec<_>>().join(", "))
}

impl Writer<'_> {
    fn name(&self, text: &str) -> String {
        self.system.terms().display(self.system.terms().atom(text)).to_string()
    }

    /// A word that Prolog has taken, such as `is`, gets an underscore.
    fn predicate(&self, label: Label, arity: usize) -> Predicate {
        let word = self.rules.word(label).map_or("*", |word| self.lexicon.spelling(word));
        let taken =
            self.system.is_builtin(self.system.terms().functor(word, arity)) || !word.contains(char::is_alphanumeric);
        (self.name(&format!("{word}{}", if taken { "_" } else { "" })), arity)
    }

    /// A new node is a term of the matched ones, so that each firing has its own.
    fn heads(&self, number: usize, rule: &Rule) -> Vec<(Predicate, Vec<String>)> {
        let term = |node: usize| match rule.creates.nodes[node].label {
            Created::Carried(matched) => variable(matched),
            Created::New(_) => {
                let name = self.name(&format!("rule{number}_{}", rule.creates.nodes[node].name));
                atom(&name, (0..rule.matches.nodes.len()).map(variable))
            }
        };
        let nodes = rule.creates.nodes.iter().enumerate().filter_map(|(node, created)| match created.label {
            Created::New(slot) => Some((self.predicate(Label::Slot(slot), 1), vec![term(node)])),
            Created::Carried(_) => None,
        });
        let edges = rule
            .creates
            .edges
            .iter()
            .map(|edge| (self.predicate(Label::Slot(edge.label), 2), edge.ends.map(term).to_vec()));
        nodes.chain(edges).collect()
    }

    fn conditions(&self, rule: &Rule, matched: &[(usize, Label)]) -> Vec<Condition> {
        let condition = |slot: usize, variables: Vec<usize>| {
            let nearest = self.predicate(Label::Slot(slot), variables.len());
            let others =
                matched.iter().filter(|pair| pair.0 == slot).map(|pair| self.predicate(pair.1, variables.len()));
            let others: BTreeSet<Predicate> = others.filter(|other| *other != nearest).collect();
            Condition { predicates: std::iter::once(nearest).chain(others).collect(), variables }
        };
        let nodes =
            rule.matches.nodes.iter().enumerate().filter_map(|(at, node)| Some(condition(node.label?, vec![at])));
        nodes.chain(rule.matches.edges.iter().map(|edge| condition(edge.label, edge.ends.to_vec()))).collect()
    }
}

/// Starts at a predicate that only facts define and follows the variables, so that a depth-first prover reaches the
/// predicates that rules create with their arguments bound.
fn ordered(mut conditions: Vec<Condition>, created: &BTreeSet<Predicate>) -> Vec<Condition> {
    let mut order: Vec<Condition> = Vec::new();
    while let Some(next) = (0..conditions.len()).min_by_key(|&at| {
        let is_bound = |variable| order.iter().any(|earlier| earlier.variables.contains(variable));
        let Condition { predicates, variables } = &conditions[at];
        (!variables.iter().any(is_bound), predicates.iter().any(|predicate| created.contains(predicate)))
    }) {
        order.push(conditions.remove(next));
    }
    order
}

impl RuleSet {
    /// The rules as a Prolog program over facts such as `person(a)` and `spouse(a, b)`.
    pub fn prolog(&self, examples: &[Example], search: Search, lexicon: &Lexicon) -> Result<String> {
        let uses = search.uses(search.judge(self, lexicon)?, examples);
        let writer = Writer { rules: self, lexicon, system: ProgramBuilder::new().finish() };
        let heads: Vec<_> = self.rules.iter().zip(1..).map(|(rule, number)| writer.heads(number, rule)).collect();
        let created: BTreeSet<Predicate> = heads.iter().flatten().map(|head| head.0.clone()).collect();
        let (mut clauses, mut words) = (String::new(), created.clone());
        for (index, rule) in self.rules.iter().enumerate() {
            let conditions = ordered(writer.conditions(rule, uses[index].as_deref().unwrap_or_default()), &created);
            let (mut body, mut helpers) = (Vec::new(), String::new());
            for Condition { predicates, variables } in &conditions {
                words.extend(predicates.iter().cloned());
                let call = |name: &str| atom(name, variables.iter().copied().map(variable));
                if let [(name, _)] = &predicates[..] {
                    body.push(call(name));
                    continue;
                }
                let helper = writer.name(&format!(
                    "like_{}_{}_{}",
                    predicates[0].0.trim_matches('\''),
                    index + 1,
                    body.len() + 1
                ));
                predicates.iter().for_each(|(name, _)| helpers += &format!("{} :- {}.\n", call(&helper), call(name)));
                body.push(call(&helper));
            }
            for second in 1..rule.matches.nodes.len() {
                body.extend((0..second).map(|first| format!("{} \\== {}", variable(first), variable(second))));
            }
            let body = if body.is_empty() { "true".into() } else { body.join(", ") };
            let _ = writeln!(clauses, "\n% rule {}", index + 1);
            for ((name, _), arguments) in &heads[index] {
                let _ = writeln!(clauses, "{} :-\n    {body}.", atom(name, arguments.clone()));
            }
            clauses += &helpers;
        }
        let declarations = words.iter().map(|(name, arity)| format!(":- dynamic(({name})/{arity}).\n"));
        Ok(declarations.collect::<String>() + &clauses)
    }
}
