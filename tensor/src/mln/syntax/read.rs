//! The sentences of a model file.

use std::str::FromStr;

use hashbrown::{HashMap, HashSet};
use prooflog_logic::{Reader, Sentence, SyntaxError, Term, Terms};

use super::VERSION;
use super::ground::{Grounder, Progress, atom_name, parts, show, wolfram};
use crate::mln::error::invalid;
use crate::mln::formula::Connective;
use crate::mln::knowledge_base::Importance;
use crate::mln::selector::{Input, Neuron, Space};
use crate::mln::{Error, Formula, KnowledgeBase, Result};

/// The largest size of a weight. Beyond it, sums of weights lose digits that matter.
const MAX_WEIGHT: f64 = 1e6;
/// The most atoms of a categorical, and inputs of a neuron's argument. Their cores grow with the square.
pub(in crate::mln) const MAX_CHOICES: usize = 2048;
const MAX_TABLE_ATOMS: usize = 20;

fn located(error: Error, line: u32, column: u32) -> Error {
    match error {
        Error::Invalid(message) => SyntaxError { line, column, message }.into(),
        other => other,
    }
}

impl FromStr for KnowledgeBase {
    type Err = Error;

    /// Reads a model file.
    fn from_str(text: &str) -> Result<Self> {
        let terms = Terms::new();
        let mut file = ModelFile::default();
        for sentence in Reader::new(&terms, text) {
            let sentence = sentence?;
            file.add(&terms, &sentence).map_err(|error| located(error, sentence.line, sentence.column))?;
        }
        file.finish(&terms)
    }
}

impl KnowledgeBase {
    /// Reads one formula over the atoms of this knowledge base.
    pub fn formula(&mut self, text: &str) -> Result<Formula> {
        match self.formula_list(text)?[..] {
            [formula] => Ok(formula),
            ref several => invalid(format!("{text} stands for {} formulas, and one is needed", several.len())),
        }
    }

    /// Reads a formula or a list of them. One with free variables stands for all its groundings.
    pub fn formula_list(&mut self, text: &str) -> Result<Vec<Formula>> {
        let terms = Terms::new();
        let sentence = Reader::new(&terms, text).single()?;
        let mut progress = Progress::default();
        progress.closed = true;
        let mut grounder = Grounder::new(&terms, &mut self.formulas, &self.signature, &sentence, &mut progress)?;
        let mut formulas = Vec::new();
        grounder.each_grounding(|grounder| {
            for item in terms.items(sentence.term).unwrap_or_else(|| vec![sentence.term]) {
                formulas.push(grounder.formula(item)?);
            }
            Ok(())
        })?;
        Ok(formulas)
    }

    /// The atom that the heading of a column names, if the model has it.
    pub fn find_atom(&self, heading: &str) -> Option<Formula> {
        self.formulas.find_atom(&atom_name(heading).ok()?)
    }

    /// The atom that the heading of a column names, which is added if the model lacks it.
    pub fn add_atom(&mut self, heading: &str) -> Result<Formula> {
        Ok(self.formulas.atom(&atom_name(heading)?))
    }
}

#[derive(Default)]
struct ModelFile {
    base: KnowledgeBase,
    progress: Progress,
    /// All neurons, by name, with inputs that index this list.
    neurons: Vec<Neuron>,
    neuron_names: HashMap<Term, usize>,
    /// The neurons that another neuron or a `candidates` sentence uses.
    used: HashSet<usize>,
}

fn number(grounder: &Grounder, term: Term, what: &str, range: std::ops::RangeInclusive<f64>) -> Result<f64> {
    let value = match parts(grounder.terms, term) {
        Some((sign @ ("-" | "+"), &[size])) => {
            grounder.terms.as_f64(size).map(|size| if sign == "-" { -size } else { size })
        }
        _ => grounder.terms.as_f64(term),
    };
    let (low, high) = (range.start(), range.end());
    match value.filter(|value| range.contains(value)) {
        Some(value) => Ok(value),
        None => invalid(format!("{what} is a number from {low:?} to {high:?}, not {}", grounder.show(term))),
    }
}

/// The atoms of a list, which must differ.
fn distinct(grounder: &Grounder, atoms: Vec<Formula>, what: &str, limit: usize) -> Result<Vec<Formula>> {
    let mut seen = HashSet::new();
    match atoms.iter().find(|&&atom| !seen.insert(atom)) {
        Some(&atom) => invalid(format!("{what} lists {} twice", grounder.formulas.text(atom))),
        None if atoms.is_empty() || atoms.len() > limit => invalid(format!("{what} has from 1 to {limit} atoms")),
        None => Ok(atoms),
    }
}

fn atom_list(grounder: &mut Grounder, list: Term) -> Result<Vec<Formula>> {
    grounder.list(list)?.into_iter().map(|item| grounder.atom(item)).collect()
}

/// Splits `W :: F` into its parts. `::` binds tighter than `:-` and `=>`, so there it sits inside the formula.
fn weighted(terms: &Terms, term: Term) -> Option<(Term, Term)> {
    match parts(terms, term)? {
        ("::", &[weight, formula]) => Some((weight, formula)),
        (name @ (":-" | "=>"), &[left, right]) => match parts(terms, left)? {
            ("::", &[weight, left]) => Some((weight, terms.compound(terms.symbol(name), &[left, right]))),
            _ => None,
        },
        _ => None,
    }
}

impl ModelFile {
    fn add(&mut self, terms: &Terms, sentence: &Sentence) -> Result<()> {
        let (name, arguments) = parts(terms, sentence.term).unwrap_or(("", &[]));
        match (name, arguments) {
            ("version", &[version]) if version.as_int() == Some(VERSION) => Ok(()),
            ("version", &[version]) => {
                invalid(format!("version {} of the format is unknown; this reads {VERSION}", show(terms, version)))
            }
            (":-" | "?-", [_]) => invalid("a model file has no directives"),
            ("domain" | "predicate" | "neuron" | "candidates" | "importance", [_, ..])
                if !sentence.term.is_ground() =>
            {
                invalid(format!("a {name} sentence has no variables"))
            }
            ("domain", &[name, objects]) => self.declare_domain(terms, name, objects),
            ("predicate", &[pattern]) => self.declare_predicate(terms, pattern, sentence),
            ("neuron", &[name, connectives, arguments]) => {
                self.declare_neuron(terms, sentence, name, connectives, arguments)
            }
            ("candidates", &[which]) => self.declare_candidates(terms, sentence, which),
            ("importance", &[roles, patterns]) => {
                let texts = |list| {
                    terms.items(list).map(|items| items.iter().map(|&item| show(terms, item)).collect::<Vec<_>>())
                };
                let (Some(roles), Some(patterns)) = (texts(roles), texts(patterns)) else {
                    return invalid("write importance([x, y], [married(x, y)])");
                };
                self.base.importance = Some(Importance { roles, patterns });
                Ok(())
            }
            _ => self.add_formulas(terms, sentence),
        }
    }

    /// The sentences that are added once for each grounding.
    fn add_formulas(&mut self, terms: &Terms, sentence: &Sentence) -> Result<()> {
        let KnowledgeBase { formulas, signature, hard, weighted: soft, categoricals, evidence, tables, .. } =
            &mut self.base;
        let weight = weighted(terms, sentence.term);
        Grounder::new(terms, formulas, signature, sentence, &mut self.progress)?.each_grounding(|grounder| {
            match (parts(terms, sentence.term).unwrap_or(("", &[])), weight) {
                (_, Some((weight, formula))) => {
                    let weight = number(grounder, weight, "a weight", -MAX_WEIGHT..=MAX_WEIGHT)?;
                    soft.push((grounder.formula(formula)?, weight));
                }
                (("atoms", &[list]), _) => drop(atom_list(grounder, list)?),
                (("categorical", &[list]), _) => {
                    let atoms = atom_list(grounder, list)?;
                    categoricals.push(distinct(grounder, atoms, "a categorical", MAX_CHOICES)?);
                }
                (("categorical", &[variables, atom]), _) => {
                    let mut atoms = Vec::new();
                    let variables = grounder.variables(variables)?;
                    grounder.each_value(&variables, |grounder| grounder.atom(atom).map(|atom| atoms.push(atom)))?;
                    categoricals.push(distinct(grounder, atoms, "a categorical", MAX_CHOICES)?);
                }
                (("evidence", &[formula]), _) => evidence.push((grounder.formula(formula)?, 1.0)),
                (("evidence", &[formula, certainty]), _) => {
                    let certainty = match parts(terms, certainty) {
                        Some((value @ ("true" | "false"), [])) => f64::from(value == "true"),
                        _ => number(grounder, certainty, "a certainty that is not true or false", 0.0..=1.0)?,
                    };
                    evidence.push((grounder.formula(formula)?, certainty));
                }
                (("table", &[atoms, entries]), _) => {
                    let atoms = atom_list(grounder, atoms)?;
                    let (atoms, entries) =
                        (distinct(grounder, atoms, "a table", MAX_TABLE_ATOMS)?, grounder.list(entries)?);
                    if entries.len() != 1 << atoms.len() {
                        return invalid(format!(
                            "this table needs {} entries, not {}",
                            1 << atoms.len(),
                            entries.len()
                        ));
                    }
                    grounder.charge(entries.len())?;
                    let entry = |&entry: &Term| number(grounder, entry, "an entry of a table", 0.0..=1e300);
                    tables.push((atoms, entries.iter().map(entry).collect::<Result<_>>()?));
                }
                _ => hard.push(grounder.formula(sentence.term)?),
            }
            Ok(())
        })
    }

    fn declare_domain(&mut self, terms: &Terms, name: Term, objects: Term) -> Result<()> {
        let mut seen = HashSet::new();
        let mut fresh =
            |object: &Term| parts(terms, *object).is_none_or(|parts| parts.1.is_empty()) && seen.insert(*object);
        let Some(objects) =
            terms.items(objects).filter(|objects| !objects.is_empty() && objects.iter().all(&mut fresh))
        else {
            return invalid("a domain lists distinct names or numbers: domain(person, [ann, bob])");
        };
        let objects = objects.iter().map(|&object| show(terms, object)).collect();
        match self.base.signature.domains.insert(show(terms, name), objects) {
            Some(_) => invalid(format!("the domain {} is declared twice", show(terms, name))),
            None => Ok(()),
        }
    }

    /// Records the domains of a predicate's arguments, and makes all its groundings atoms.
    fn declare_predicate(&mut self, terms: &Terms, pattern: Term, sentence: &Sentence) -> Result<()> {
        let Some((name, arguments)) = parts(terms, pattern) else {
            return invalid("write predicate(friends(person, person))");
        };
        let domains: Vec<String> = arguments.iter().map(|&domain| show(terms, domain)).collect();
        if let Some(unknown) = domains.iter().find(|domain| !self.base.signature.domains.contains_key(*domain)) {
            return invalid(format!("the domain {unknown} has not been declared"));
        }
        if self.base.signature.predicates.insert((name.to_string(), arguments.len()), domains.clone()).is_some() {
            return invalid(format!("the predicate {name}/{} is declared twice", arguments.len()));
        }
        let variables: Vec<Term> = (0..arguments.len() as u32).map(Term::var).collect();
        let all = Sentence { term: terms.compound(terms.symbol(name), &variables), variables: domains, ..*sentence };
        self.grounder(terms, &all)?.each_grounding(|grounder| grounder.atom(all.term).map(drop))
    }

    fn grounder<'a>(&'a mut self, terms: &'a Terms, sentence: &'a Sentence) -> Result<Grounder<'a>> {
        Grounder::new(terms, &mut self.base.formulas, &self.base.signature, sentence, &mut self.progress)
    }

    fn declare_neuron(
        &mut self,
        terms: &Terms,
        sentence: &Sentence,
        name: Term,
        connectives: Term,
        arguments: Term,
    ) -> Result<()> {
        let mut grounder =
            Grounder::new(terms, &mut self.base.formulas, &self.base.signature, sentence, &mut self.progress)?;
        let mut neuron = Neuron { connectives: Vec::new(), arguments: Vec::new() };
        for inputs in grounder.list(arguments)? {
            let inputs = grounder.list(inputs)?;
            let input = |term| {
                self.neuron_names
                    .get(&term)
                    .map_or_else(|| grounder.atom(term).map(Input::Atom), |&n| Ok(Input::Neuron(n)))
            };
            neuron.arguments.push(inputs.into_iter().map(input).collect::<Result<_>>()?);
        }
        for term in grounder.list(connectives)? {
            let connective = match parts(terms, term) {
                Some(("wolfram", &[number])) => wolfram(number)?,
                Some(("true", [])) if neuron.arguments.len() == 1 => Connective::TRUE,
                word => match Connective::NAMED.iter().find(|named| word == Some((named.0, &[]))) {
                    Some(named) => named.1,
                    None => return invalid(format!("{} is not a connective", grounder.show(term))),
                },
            };
            connective.check_arity(neuron.arguments.len()).map_err(Error::Invalid)?;
            neuron.connectives.push(connective);
        }
        let mut lengths = neuron.arguments.iter().map(Vec::len).chain([neuron.connectives.len()]);
        let max_arity = if neuron.connectives.len() == 1 { 16 } else { 4 };
        if !(1..=max_arity).contains(&neuron.arguments.len())
            || lengths.any(|length| !(1..=MAX_CHOICES).contains(&length))
        {
            return invalid(format!(
                "this neuron takes 1 to {max_arity} arguments, and each list 1 to {MAX_CHOICES} choices"
            ));
        }
        if self.base.formulas.find_atom(&show(terms, name)).is_some() || self.neuron_names.contains_key(&name) {
            return invalid(format!(
                "{} already names an atom or a neuron; declare a neuron before its use",
                show(terms, name)
            ));
        }
        self.neuron_names.insert(name, self.neurons.len());
        self.used.extend(neuron.inner());
        self.neurons.push(neuron);
        Ok(())
    }

    fn declare_candidates(&mut self, terms: &Terms, sentence: &Sentence, which: Term) -> Result<()> {
        let mut atoms = |list| {
            let mut grounder = self.grounder(terms, sentence)?;
            let atoms = atom_list(&mut grounder, list)?;
            distinct(&grounder, atoms, "a list of candidates", MAX_CHOICES)
        };
        let space = match parts(terms, which) {
            Some(("states", &[list])) => Space::states(&atoms(list)?),
            Some(("terms", &[size, list])) => match size.as_int() {
                Some(size @ 1..=8) => Space::terms(&atoms(list)?, size as usize),
                _ => return invalid("a term has from 1 to 8 literals"),
            },
            _ => {
                let outputs = terms.items(which).filter(|names| !names.is_empty());
                let outputs =
                    outputs.and_then(|names| names.iter().map(|name| self.neuron_names.get(name).copied()).collect());
                let Some(outputs): Option<Vec<usize>> = outputs else {
                    return invalid("candidates takes a list of declared neurons, terms(Size, Atoms) or states(Atoms)");
                };
                self.used.extend(&outputs);
                Space::of(&self.neurons, &outputs)
            }
        };
        self.base.spaces.push(space);
        Ok(())
    }

    fn finish(mut self, terms: &Terms) -> Result<KnowledgeBase> {
        let outputs = (0..self.neurons.len()).filter(|neuron| !self.used.contains(neuron));
        self.base.spaces.extend(outputs.map(|output| Space::of(&self.neurons, &[output])));
        // Any flat term can be an atom, so a misspelt connective would pass in silence. Its arguments give it away.
        for &(term, line, column) in &self.progress.undeclared {
            let (name, arguments) = parts(terms, term).unwrap_or(("", &[]));
            if let Some(atom) =
                arguments.iter().map(|&a| show(terms, a)).find(|a| self.base.formulas.find_atom(a).is_some())
            {
                let message = format!(
                    "{name}/{} is no connective or declaration, yet its argument {atom} is an atom; \
                     if {1} is an atom too, list it first in atoms([...])",
                    arguments.len(),
                    show(terms, term)
                );
                return Err(located(Error::Invalid(message), line, column));
            }
        }
        Ok(self.base)
    }
}
