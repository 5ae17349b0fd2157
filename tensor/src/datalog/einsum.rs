//! A rule written as the contraction that it is.

use prooflog_logic::{Clause, Term, Terms};

use super::model::Model;
use super::rule::{Literal, Part, Rule, Variable};

/// One rule as a tensor equation. A clause with disjunctions has one for each way through them.
pub struct Einsum<'p> {
    /// The clause.
    pub clause: Clause<'p>,
    /// For instance `path |= H(einsum("xy,yz->xz", path, edge))`, where `H` is the step function. A constant selects a
    /// slice, and a test in square brackets is the tensor that is 1 where it holds.
    pub equation: String,
}

impl<'p> Model<'p> {
    /// The equation of every rule, in the order given.
    pub fn einsums(&self) -> Vec<Einsum<'p>> {
        let mut rules: Vec<_> = self.rules.iter().flatten().filter_map(|rule| Some((rule.clause?, rule))).collect();
        rules.sort_by_key(|&(clause, _)| clause);
        let einsum = |(clause, rule)| {
            let clause = self.program.clause(clause);
            Einsum { clause, equation: equation(self.program.terms(), clause, rule) }
        };
        rules.into_iter().map(einsum).collect()
    }
}

fn equation(terms: &Terms, clause: Clause, rule: &Rule) -> String {
    let letters = letters(clause.variable_names());
    let subscript =
        |variables: Vec<Variable>| variables.into_iter().map(|variable| letters[variable]).collect::<String>();
    let written =
        rule.outline.iter().filter_map(|part| if let Part::Literal(term) = part { Some(*term) } else { None });
    let indicator = |term| format!("[{}]", terms.display(term).named(clause.variable_names()));
    let operand = |(literal, term): (&Literal, Term)| match literal {
        Literal::Atom(_) => (subscript(literal.variables()), slice(terms, term)),
        Literal::Not(negation) => match (negation.plain_atom(), terms.parts(term)) {
            (Some(_), Some((_, &[atom]))) => (subscript(literal.variables()), format!("1 - {}", slice(terms, atom))),
            _ => (subscript(negation.inputs.clone()), indicator(term)),
        },
        Literal::Condition(condition) => {
            let mut variables = condition.variables();
            variables.sort_unstable();
            variables.dedup();
            (subscript(variables), indicator(term))
        }
    };
    let (subscripts, operands): (Vec<_>, Vec<_>) = rule.body.iter().zip(written).map(operand).unzip();
    let (head, output) = (slice(terms, clause.head().to_term(terms)), subscript(rule.head.variables().collect()));
    format!("{head} |= H(einsum(\"{}->{output}\", {}))", subscripts.join(","), operands.join(", "))
}

/// An atom's tensor, sliced at its constants.
fn slice(terms: &Terms, atom: Term) -> String {
    let (functor, args) = terms.parts(atom).expect("an atom has a predicate");
    let name = terms.display(Term::atom(functor.name()));
    if !args.iter().any(|arg| arg.is_ground()) {
        return name.to_string();
    }
    let index = |&arg: &Term| if arg.is_ground() { terms.display(arg).to_string() } else { ":".into() };
    format!("{name}[{}]", args.iter().map(index).collect::<Vec<_>>().join(","))
}

/// A distinct letter for each variable: its initial, where that is free.
fn letters(names: &[String]) -> Vec<char> {
    let mut letters = Vec::new();
    for name in names {
        let initial = name.chars().take(1).flat_map(char::to_lowercase);
        let mut candidates = initial.chain('a'..=char::MAX).filter(|letter| letter.is_alphabetic());
        letters.push(candidates.find(|letter| !letters.contains(letter)).unwrap_or('?'));
    }
    letters
}
