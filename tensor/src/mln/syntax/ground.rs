//! From a Prolog term to propositional formulas, one for each value of its free variables.

use std::ops::Range;

use hashbrown::HashMap;
use prooflog_logic::{Reader, Sentence, Term, Terms, View, nearest};

use crate::mln::error::invalid;
use crate::mln::formula::{Connective, Formulas};
use crate::mln::{Error, Formula, Result};

/// The most atoms, connectives and table entries that grounding may visit in one text.
const MAX_GROUNDING_STEPS: usize = 5_000_000;

/// Names that a reader may take for connectives, with what to write instead. They are atoms only if declared.
const LOOKALIKES: [(&str, &str); 10] = [
    ("implies", "imp(A, B)"),
    ("if", "imp(A, B)"),
    ("iff", "eq(A, B)"),
    ("equiv", "eq(A, B)"),
    ("=", "eq(A, B), or X == Y for objects"),
    ("neg", "not(A)"),
    ("-", "not(A)"),
    ("nand", "not(and(A, B))"),
    ("nor", "not(or(A, B))"),
    ("\\=", "xor(A, B), or X \\== Y for objects"),
];

/// Names that start a declaration, or mean something else in a formula.
const RESERVED: &str = "version atoms domain predicate categorical evidence table neuron candidates importance \
                        forall exists wolfram :: :- => -> , ; \\+ == \\== [|] {} ?-";

/// The objects that variables range over, by their Prolog text.
#[derive(Debug, Clone, Default)]
pub(in crate::mln) struct Signature {
    pub domains: HashMap<String, Vec<String>>,
    /// The domain of each argument, by name and arity.
    pub predicates: HashMap<(String, usize), Vec<String>>,
}

/// What is kept from one sentence to the next.
#[derive(Default)]
pub(super) struct Progress {
    steps: usize,
    /// Whether atoms that the model lacks are an error.
    pub closed: bool,
    /// The atoms with arguments that formulas were the first to name, with the place.
    pub undeclared: Vec<(Term, u32, u32)>,
}

/// Reads the formulas of one sentence.
pub(super) struct Grounder<'a> {
    pub terms: &'a Terms,
    pub formulas: &'a mut Formulas,
    signature: &'a Signature,
    sentence: &'a Sentence,
    progress: &'a mut Progress,
    /// By variable: its objects, whether a quantifier binds it, and its value now.
    ranges: Vec<Option<&'a [String]>>,
    quantified: Vec<bool>,
    values: Vec<Option<&'a str>>,
}

enum Task<'a> {
    Visit(Term),
    /// Visits a quantifier's body under each of these joint values, one at a time, so that nesting takes no memory.
    Ground {
        variables: Vec<usize>,
        body: Term,
        numbers: Range<usize>,
    },
    Bind(usize, Option<&'a str>),
    Apply(Connective, usize),
}

/// The name and arguments of a term, if it has a name.
pub(super) fn parts(terms: &Terms, term: Term) -> Option<(&str, &[Term])> {
    terms.parts(term).map(|(functor, arguments)| (terms.text(functor.name()), arguments))
}

pub(super) fn show(terms: &Terms, term: Term) -> String {
    terms.display(term).as_argument().to_string()
}

fn is_flat(terms: &Terms, arguments: &[Term]) -> bool {
    arguments.iter().all(|&argument| !matches!(terms.view(argument), View::Compound(..)))
}

/// Whether a term can be an atom: a name that means nothing else, applied to objects or variables.
fn is_atom(terms: &Terms, term: Term) -> bool {
    parts(terms, term).is_some_and(|(name, arguments)| {
        let taken =
            || Connective::NAMED.iter().any(|named| named.0 == name) || RESERVED.split(' ').any(|word| word == name);
        is_flat(terms, arguments)
            && if arguments.is_empty() { !matches!(name, "true" | "false" | "[]") } else { !taken() }
    })
}

fn atom_text(terms: &Terms, name: &str, arguments: &[String]) -> String {
    let name = terms.atom(name);
    if arguments.is_empty() { show(terms, name) } else { format!("{}({})", terms.display(name), arguments.join(",")) }
}

fn ground_term(terms: &Terms, text: &str) -> Option<Term> {
    Reader::new(terms, text).single().ok().map(|sentence| sentence.term).filter(|term| term.is_ground())
}

/// The inverse of [`atom_name`], which makes the one name `'domain(x,y)'` of a term whose own name is reserved.
pub(in crate::mln) fn atom_term(terms: &Terms, text: &str) -> Option<Term> {
    let term = ground_term(terms, text)?;
    let is_reserved = |&inner: &Term| {
        !is_atom(terms, inner) && parts(terms, inner).is_some_and(|(_, arguments)| is_flat(terms, arguments))
    };
    let inner = term.as_symbol().and_then(|name| ground_term(terms, terms.text(name)));
    Some(inner.filter(is_reserved).unwrap_or(term))
}

/// The atom that the heading of a column names: the heading as a Prolog term if that can be an atom, else as a name.
pub(super) fn atom_name(heading: &str) -> Result<String> {
    let terms = Terms::new();
    match ground_term(&terms, heading)
        .into_iter()
        .chain([terms.atom(heading)])
        .find(|&term| is_atom(&terms, term))
        .and_then(|t| parts(&terms, t))
    {
        Some((name, arguments)) if !heading.is_empty() => {
            Ok(atom_text(&terms, name, &arguments.iter().map(|&argument| show(&terms, argument)).collect::<Vec<_>>()))
        }
        _ => invalid(format!("`{heading}` cannot be the name of an atom")),
    }
}

impl<'a> Grounder<'a> {
    /// Finds the domain of each variable from the declared predicates in which it occurs.
    pub fn new(
        terms: &'a Terms,
        formulas: &'a mut Formulas,
        signature: &'a Signature,
        sentence: &'a Sentence,
        progress: &'a mut Progress,
    ) -> Result<Self> {
        let count = sentence.variables.len();
        let (ranges, quantified, values) = (vec![None; count], vec![false; count], vec![None; count]);
        let mut grounder = Self { terms, formulas, signature, sentence, progress, ranges, quantified, values };
        let mut stack = vec![sentence.term];
        while let Some(term) = stack.pop() {
            let Some((name, arguments)) = parts(terms, term).filter(|_| !term.is_ground()) else { continue };
            stack.extend(arguments);
            if let ("forall" | "exists" | "categorical", &[variables, _]) = (name, arguments) {
                grounder.variables(variables)?.into_iter().for_each(|variable| grounder.quantified[variable] = true);
            }
            let domains = signature.predicates.get(&(name.to_string(), arguments.len()));
            for (argument, domain) in arguments.iter().zip(domains.into_iter().flatten()) {
                let (Some(variable), objects) = (argument.as_var(), &signature.domains[domain][..]) else { continue };
                if grounder.ranges[variable as usize].replace(objects).is_some_and(|other| other != objects) {
                    return invalid(format!("{} is used in two different domains", grounder.show(*argument)));
                }
            }
        }
        match grounder.ranges.iter().position(Option::is_none) {
            Some(variable) => invalid(format!(
                "the variable {} has no domain; write an atom in lower case, or first declare \
                 domain(person, [ann, bob]) and predicate(smokes(person))",
                sentence.variables[variable]
            )),
            None => Ok(grounder),
        }
    }

    /// The start of a term, for a message.
    pub fn show(&self, term: Term) -> String {
        let text = self.terms.display(term).named(&self.sentence.variables).to_string();
        if text.chars().count() > 80 { text.chars().take(80).chain("...".chars()).collect() } else { text }
    }

    pub fn list(&self, term: Term) -> Result<Vec<Term>> {
        self.terms.items(term).map_or_else(|| invalid(format!("expected a list, found {}", self.show(term))), Ok)
    }

    /// One variable, or a list of them.
    pub fn variables(&self, term: Term) -> Result<Vec<usize>> {
        let items = self.terms.items(term).unwrap_or_else(|| vec![term]);
        let variables: Option<Vec<usize>> = items.iter().map(|item| item.as_var().map(|var| var as usize)).collect();
        variables
            .map_or_else(|| invalid(format!("expected a variable or a list of them, found {}", self.show(term))), Ok)
    }

    /// Calls `visit` under each joint value of the variables that no quantifier binds.
    pub fn each_grounding(&mut self, visit: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let free: Vec<usize> = (0..self.values.len()).filter(|&variable| !self.quantified[variable]).collect();
        self.each_value(&free, visit)
    }

    /// Calls `visit` under each joint value of some variables.
    pub fn each_value(&mut self, variables: &[usize], mut visit: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        for number in 0..self.joint_values(variables)? {
            self.bind(variables, number);
            visit(self)?;
        }
        Ok(())
    }

    fn range(&self, variable: usize) -> &'a [String] {
        self.ranges[variable].unwrap_or(&[])
    }

    /// The number of joint values of some variables, if grounding has a step left for each.
    fn joint_values(&self, variables: &[usize]) -> Result<usize> {
        let count = variables.iter().fold(1usize, |count, &variable| count.saturating_mul(self.range(variable).len()));
        self.afford(count).map(|()| count)
    }

    /// Gives variables the joint value of a number, in which the last of them counts fastest.
    fn bind(&mut self, variables: &[usize], mut number: usize) {
        for &variable in variables.iter().rev() {
            let range = self.range(variable);
            self.values[variable] = Some(&range[number % range.len()]);
            number /= range.len();
        }
    }

    /// Counts atoms, connectives or entries. Those of a sentence without variables are free: the text bounds them.
    pub fn charge(&mut self, steps: usize) -> Result<()> {
        self.progress.steps += if self.values.is_empty() { 0 } else { steps };
        self.afford(0)
    }

    fn afford(&self, steps: usize) -> Result<()> {
        if steps.saturating_add(self.progress.steps) > MAX_GROUNDING_STEPS {
            let line = self.sentence.line;
            return Err(Error::Limit(format!(
                "line {line}: grounding passes {MAX_GROUNDING_STEPS} atoms, connectives and table entries"
            )));
        }
        Ok(())
    }

    fn object(&self, term: Term) -> Result<String> {
        match term.as_var().map(|variable| self.values[variable as usize]) {
            None => Ok(show(self.terms, term)),
            Some(Some(object)) => Ok(object.to_string()),
            Some(None) => invalid(format!("{} is used outside its quantifier", self.show(term))),
        }
    }

    fn objects(&self, arguments: &[Term]) -> Result<Vec<String>> {
        arguments.iter().map(|&argument| self.object(argument)).collect()
    }

    fn is_declared(&self, name: &str, arguments: &[Term]) -> bool {
        let is_known = |objects: Vec<String>| self.formulas.find_atom(&atom_text(self.terms, name, &objects)).is_some();
        is_flat(self.terms, arguments) && self.objects(arguments).is_ok_and(is_known)
    }

    /// An atom that a declaration lists.
    pub fn atom(&mut self, term: Term) -> Result<Formula> {
        let Some((name, arguments)) = parts(self.terms, term).filter(|_| is_atom(self.terms, term)) else {
            return invalid(format!(
                "{} is no atom, which is a name with only names and numbers as arguments",
                self.show(term)
            ));
        };
        self.charge(1)?;
        let objects = self.objects(arguments)?;
        let text = atom_text(self.terms, name, &objects);
        if let Some(atom) = self.formulas.find_atom(&text) {
            return Ok(atom);
        }
        if self.progress.closed {
            let names: Vec<String> = self.formulas.atoms().iter().map(|&atom| self.formulas.text(atom)).collect();
            let hint = nearest(&text, names.iter().map(String::as_str)).map(|near| format!("; did you mean {near}?"));
            return invalid(format!("the model has no atom {text}{}", hint.unwrap_or_default()));
        }
        let domains = self.signature.predicates.get(&(name.to_string(), arguments.len()));
        for ((object, argument), domain) in objects.iter().zip(arguments).zip(domains.into_iter().flatten()) {
            if argument.is_ground() && !self.signature.domains[domain].contains(object) {
                return invalid(format!("{object} is not in the domain {domain}"));
            }
        }
        Ok(self.formulas.atom(&text))
    }

    /// A formula, under the present values of the free variables.
    pub fn formula(&mut self, term: Term) -> Result<Formula> {
        let (mut tasks, mut done) = (vec![Task::Visit(term)], Vec::new());
        while let Some(task) = tasks.pop() {
            match task {
                Task::Ground { variables, body, mut numbers } => {
                    if let Some(number) = numbers.next() {
                        self.bind(&variables, number);
                        tasks.extend([Task::Ground { variables, body, numbers }, Task::Visit(body)]);
                    }
                }
                Task::Bind(variable, object) => self.values[variable] = object,
                Task::Apply(connective, arity) => {
                    let formula = self.formulas.apply(connective, &done[done.len() - arity..]);
                    done.truncate(done.len() - arity);
                    done.push(formula);
                    self.charge(1)?;
                }
                Task::Visit(term) if self.expand(term, &mut tasks)? => {}
                Task::Visit(term) => {
                    let known = self.formulas.len();
                    done.push(self.atom(term)?);
                    if self.formulas.len() > known && term.as_symbol().is_none() {
                        self.progress.undeclared.push((term, self.sentence.line, self.sentence.column));
                    }
                }
            }
        }
        Ok(done[0])
    }

    /// Queues the work of a term that is not an atom, or else returns false.
    fn expand(&self, term: Term, tasks: &mut Vec<Task<'a>>) -> Result<bool> {
        let terms = self.terms;
        let Some((name, arguments)) = parts(terms, term) else { return Ok(false) };
        let constant = |value| (if value { Connective::And } else { Connective::Or }, Vec::new());
        let (connective, arguments) = match (name, arguments) {
            ("true" | "false", []) => constant(name == "true"),
            (_, []) => return Ok(false),
            ("==" | "\\==", &[left, right]) if !term.is_ground() => {
                constant((self.object(left)? == self.object(right)?) == (name == "=="))
            }
            ("forall" | "exists", &[variables, body]) => {
                // Over a finite domain, a quantifier is the conjunction or disjunction of its body's groundings.
                let variables = self.variables(variables)?;
                let count = self.joint_values(&variables)?;
                tasks.extend(variables.iter().map(|&variable| Task::Bind(variable, self.values[variable])));
                tasks.push(Task::Apply(constant(name == "forall").0, count));
                tasks.push(Task::Ground { variables, body, numbers: 0..count });
                return Ok(true);
            }
            (",", [_, _]) => (Connective::And, terms.conjuncts(term)),
            (";", &[left, _]) if matches!(parts(terms, left), Some(("->", [_, _]))) => {
                return invalid("(A -> B ; C) reads two ways; write it with or and imp");
            }
            (";", [_, _]) => (Connective::Or, arguments.to_vec()),
            ("\\+", [_]) => (Connective::Not, arguments.to_vec()),
            ("->" | "=>", [_, _]) => (Connective::Imp, arguments.to_vec()),
            (":-", &[head, body]) => (Connective::Imp, vec![body, head]),
            ("wolfram", [number, rest @ ..]) => (wolfram(*number)?, rest.to_vec()),
            _ => match Connective::NAMED.iter().find(|named| named.0 == name) {
                Some(named) => (named.1, arguments.to_vec()),
                None => {
                    return match LOOKALIKES.iter().find(|lookalike| lookalike.0 == name) {
                        Some((_, instead)) if !self.is_declared(name, arguments) => {
                            invalid(format!("{name} is not a connective; write {instead}"))
                        }
                        _ => Ok(false),
                    };
                }
            },
        };
        connective.check_arity(arguments.len()).map_err(Error::Invalid)?;
        tasks.push(Task::Apply(connective, arguments.len()));
        tasks.extend(arguments.into_iter().rev().map(Task::Visit));
        Ok(true)
    }
}

pub(super) fn wolfram(number: Term) -> Result<Connective> {
    match number.as_int().map(u16::try_from) {
        Some(Ok(number)) => Ok(Connective::Wolfram(number)),
        _ => invalid("wolfram needs a number from 0 to 65535 first"),
    }
}
