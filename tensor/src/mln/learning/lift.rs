//! From a model of extracted rows back to first-order logic: its formulas as rules, and its worlds as facts.

use std::fmt;

use hashbrown::HashSet;
use prooflog_logic::{Term, Terms};

use crate::mln::error::invalid;
use crate::mln::formula::{Connective, Formulas, Node};
use crate::mln::knowledge_base::Importance;
use crate::mln::syntax::atom_term;
use crate::mln::{Formula, KnowledgeBase, Result, Rows};

/// The name that stands for every binary relation in a pattern.
pub(super) const ANY_RELATION: &str = "*";
/// The patterns that compare objects, and are no facts.
const TESTS: [&str; 14] = ["=", "\\=", "==", "\\==", "<", ">", "=<", ">=", "=:=", "=\\=", "@<", "@>", "@=<", "@>="];

/// A Horn clause that a learned formula stands for.
#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    /// `head :- body`, as Prolog text.
    pub clause: String,
    /// The share of the rows with a true body that have a true head.
    pub confidence: f64,
    /// The number of rows with both.
    pub support: u64,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.6} :: {}.", self.confidence, self.clause)
    }
}

/// Atoms and patterns as terms in which role i is variable i.
struct Lifter<'a> {
    terms: Terms,
    importance: &'a Importance,
}

impl Lifter<'_> {
    fn term(&self, text: &str) -> Result<Term> {
        let terms = &self.terms;
        let Some((functor, arguments)) = atom_term(terms, text).and_then(|term| terms.parts(term)) else {
            return invalid(format!("{text} is not a pattern"));
        };
        let lifted = |&argument: &Term| {
            let text = terms.display(argument).to_string();
            self.importance.roles.iter().position(|role| *role == text).map_or(argument, |role| Term::var(role as u32))
        };
        Ok(terms.compound(functor.name(), &arguments.iter().map(lifted).collect::<Vec<_>>()))
    }

    fn arguments(&self, term: Term) -> &[Term] {
        self.terms.parts(term).map_or(&[], |parts| parts.1)
    }

    fn is(&self, term: Term, name: &str) -> bool {
        self.terms.parts(term).is_some_and(|(functor, _)| functor == self.terms.functor(name, 2))
    }

    fn is_fact(&self, term: Term) -> bool {
        !self.is(term, ANY_RELATION) && !TESTS.iter().any(|test| self.is(term, test))
    }

    /// `head :- body, importance`, unless it would leave a relation open or a variable of its head unbound.
    fn clause(&self, head: &str, body: &[String]) -> Result<Option<String>> {
        let head = self.term(head)?;
        let mut body = body.iter().map(|atom| self.term(atom)).collect::<Result<Vec<_>>>()?;
        for pattern in &self.importance.patterns {
            let pattern = self.term(pattern)?;
            if self.is(pattern, ANY_RELATION) {
                if !body.iter().any(|&atom| self.is_fact(atom) && self.arguments(atom) == self.arguments(pattern)) {
                    return Ok(None);
                }
            } else if !body.contains(&pattern) {
                body.push(pattern);
            }
        }
        // A test needs its variables bound.
        body.sort_by_key(|&atom| !self.is_fact(atom));
        let binds = |atom: Term, argument: &Term| self.is_fact(atom) && self.arguments(atom).contains(argument);
        let bound = |argument: &Term| argument.is_ground() || body.iter().any(|&atom| binds(atom, argument));
        if body.contains(&head) || !self.arguments(head).iter().all(bound) {
            return Ok(None);
        }
        let mut names: Vec<String> = self.importance.roles.iter().map(|role| role.to_uppercase()).collect();
        let plain = |name: &String| {
            name.starts_with(char::is_uppercase) && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        if !names.iter().all(plain) || names.iter().collect::<HashSet<_>>().len() < names.len() {
            names = (1..=names.len()).map(|number| format!("X{number}")).collect();
        }
        let text = |&atom: &Term| self.terms.display(atom).named(&names).as_argument().to_string();
        Ok(Some(format!("{} :- {}", text(&head), body.iter().map(text).collect::<Vec<_>>().join(", "))))
    }
}

fn conjuncts(formulas: &Formulas, formula: Formula) -> Vec<Formula> {
    let (mut stack, mut conjuncts) = (vec![formula], Vec::new());
    while let Some(formula) = stack.pop() {
        match formulas.node(formula) {
            Node::Apply(Connective::And, parts) => stack.extend(parts.iter().rev()),
            _ => conjuncts.push(formula),
        }
    }
    conjuncts
}

/// The head and body of the rule that favouring (or disfavouring) a formula speaks for.
fn horn(formulas: &Formulas, formula: Formula, favoured: bool) -> Option<(Formula, Vec<Formula>)> {
    let (formula, favoured) = match formulas.node(formula) {
        Node::Apply(Connective::Not, parts) => (parts[0], !favoured),
        _ => (formula, favoured),
    };
    let mut body = conjuncts(formulas, formula);
    let head = match formulas.node(formula) {
        Node::Apply(Connective::Imp, parts) if favoured => {
            body = conjuncts(formulas, parts[0]);
            parts[1]
        }
        // A weight on `body and head` is that weight on `body implies head` and on the body.
        _ if favoured => body.pop()?,
        _ => {
            let negated =
                body.iter().position(|&part| matches!(formulas.node(part), Node::Apply(Connective::Not, _)))?;
            formulas.arguments(body.remove(negated))[0]
        }
    };
    (!body.is_empty() && body.iter().chain([&head]).all(|&part| formulas.is_atom(part))).then_some((head, body))
}

impl KnowledgeBase {
    fn lifter(&self) -> Result<Lifter<'_>> {
        match &self.importance {
            Some(importance) => Ok(Lifter { terms: Terms::new(), importance }),
            None => invalid("the model has no importance(Roles, Patterns) to say what its atoms are about"),
        }
    }

    /// The formulas that read as rules over the roles, the most confident first.
    ///
    /// These are a favoured `imp(Body, Head)`, a favoured conjunction of atoms with its last as the head, and a
    /// disfavoured conjunction with one negated atom, the head.
    pub fn rules(&self, rows: &Rows) -> Result<Vec<Rule>> {
        rows.check(self)?;
        let (lifter, mut formulas, mut rules) = (self.lifter()?, self.formulas.clone(), Vec::<Rule>::new());
        let weighted = self.weighted.iter().map(|&(formula, weight)| (formula, weight > 0.0));
        for (formula, favoured) in self.hard.iter().map(|&formula| (formula, true)).chain(weighted) {
            let Some((head, body)) = horn(&self.formulas, formula, favoured) else { continue };
            let texts: Vec<String> = body.iter().map(|&atom| self.text(atom)).collect();
            let Some(clause) = lifter.clause(&self.text(head), &texts)? else { continue };
            let body = formulas.apply(Connective::And, &body);
            let both = formulas.apply(Connective::And, &[body, head]);
            let support = rows.count(&formulas, both);
            if support > 0 && rules.iter().all(|rule| rule.clause != clause) {
                rules.push(Rule { clause, confidence: support as f64 / rows.count(&formulas, body) as f64, support });
            }
        }
        rules.sort_by(|a, b| b.confidence.total_cmp(&a.confidence));
        Ok(rules)
    }

    /// The inverse of extraction: the facts of one world, about fresh objects that carry `number` in their names.
    pub fn facts(&self, world: &[bool], number: u64) -> Result<Vec<String>> {
        let lifter = self.lifter()?;
        let (terms, importance) = (&lifter.terms, lifter.importance);
        let objects: Vec<Term> = importance.roles.iter().map(|role| terms.atom(&format!("{role}_{number}"))).collect();
        let true_atoms = self.atoms().iter().zip(world).filter(|pair| *pair.1).map(|pair| self.text(*pair.0));
        let mut facts = Vec::new();
        for text in importance.patterns.iter().cloned().chain(true_atoms) {
            let term = lifter.term(&text)?;
            let Some((functor, arguments)) = terms.parts(term) else { continue };
            if lifter.is_fact(term) {
                let object = |&argument: &Term| argument.as_var().map_or(argument, |role| objects[role as usize]);
                let fact = terms.compound(functor.name(), &arguments.iter().map(object).collect::<Vec<_>>());
                facts.push(format!("{}.", terms.display(fact)));
            }
        }
        Ok(facts)
    }
}
