//! Rows from a knowledge graph: each answer of one goal is a row, and further goals about its objects are the atoms.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use prooflog_logic::{Program, Query, Reader, Sentence, Symbol, Term, Terms, View};
use smallvec::SmallVec;

use super::lift::ANY_RELATION;
use crate::datalog::{self, Answers, Model, Settings};
use crate::mln::error::invalid;
use crate::mln::formula::Connective;
use crate::mln::knowledge_base::Importance;
use crate::mln::selector::{Input, Neuron, Space};
use crate::mln::syntax::MAX_CHOICES;
use crate::mln::{Error, Formula, KnowledgeBase, Result, Rows};

/// The most joint choices of relations for the importance goal. Each is one join, and one weight of the model.
const MAX_JOINS: usize = 10_000;

/// Settings of extraction. In a goal, `*(A, B)` stands for each binary relation of the program.
///
/// A `*` of the importance goal makes a row of each fact that it matches, so its relations form a categorical. A `*`
/// among the atoms is one column for each relation.
#[derive(Debug, Clone)]
pub struct Extract {
    /// A conjunction whose answers are the rows. By default, the paths of two facts through three different objects.
    pub importance: String,
    /// Goals over its variables, each true or false of a row. By default, the relations between the path's ends.
    pub atoms: Vec<String>,
    /// The most rows, repeats included.
    pub max_rows: u64,
    /// For the evaluation of the goals.
    pub datalog: Settings,
}

impl Default for Extract {
    fn default() -> Self {
        Self {
            importance: r"*(X, Z), *(Z, Y), X \== Y, X \== Z, Z \== Y".into(),
            atoms: vec!["*(X, Y)".into()],
            max_rows: 20_000_000,
            datalog: Settings::default(),
        }
    }
}

impl From<datalog::Error> for Error {
    fn from(error: datalog::Error) -> Self {
        if error.is_limit() { Self::Limit(error.to_string()) } else { Self::Invalid(error.to_string()) }
    }
}

/// A name applied to constants and to roles, which are the variables of the importance goal.
#[derive(Clone)]
struct Pattern {
    name: Symbol,
    arguments: Vec<Term>,
}

type Objects = SmallVec<[Term; 2]>;
/// By list of roles: for each choice of their objects, the columns that are true.
type Truths = BTreeMap<Vec<usize>, HashMap<Objects, SmallVec<[usize; 2]>>>;

/// The program, with the roles of one extraction.
struct Source<'p> {
    terms: &'p Terms,
    model: Model<'p>,
    relations: Vec<Symbol>,
    variables: Vec<String>,
    /// The constant that stands for each role in the name of an atom.
    roles: Vec<Term>,
}

impl Extract {
    /// The rows, and a model of their atoms from which [`Learn`](super::Learn) can start.
    ///
    /// The model has a weight for each atom and for each joint value of the `*` of the importance goal. Its
    /// candidates are such a joint value together with one atom, which read as rules with that atom as the head.
    pub fn run(&self, program: &Program) -> Result<(KnowledgeBase, Rows)> {
        let (mut source, importance) = Source::new(program, self)?;
        let choices: Vec<Vec<Pattern>> = importance.iter().map(|pattern| source.instances(pattern)).collect();
        let joins = choices.iter().fold(1usize, |joins, choice| joins.saturating_mul(choice.len()));
        let mut columns = Vec::new();
        for text in &self.atoms {
            columns.extend(source.instances(&source.atom(text)?));
        }
        if joins > MAX_JOINS || source.relations.len().max(columns.len()) > MAX_CHOICES {
            return Err(Error::Limit(format!(
                "{} relations give {joins} joins and {} atoms, and the limits are {MAX_JOINS} and {MAX_CHOICES}; \
                 name a relation in place of a *",
                source.relations.len(),
                columns.len()
            )));
        }

        let mut base = KnowledgeBase::default();
        let open: Vec<usize> = (0..importance.len()).filter(|&at| source.is_open(&importance[at])).collect();
        for &at in &open {
            let atoms = source.declare(&choices[at], &mut base)?;
            base.categoricals.push(atoms);
        }
        let first_column = base.atoms().len();
        let heads = source.declare(&columns, &mut base)?;
        let truths = source.truths(&columns, first_column)?;

        let (mut counts, mut total) = (BTreeMap::<Vec<usize>, u64>::new(), 0);
        for join in 0..joins {
            let chosen = digits(join, choices.iter().map(Vec::len));
            let answers = source.answers(choices.iter().zip(&chosen).map(|(choice, &index)| &choice[index]))?;
            total += answers.len();
            if total > self.max_rows {
                return Err(Error::Limit(format!(
                    "there are more than {} rows; raise the option `max_rows`",
                    self.max_rows
                )));
            }
            let values = open.iter().enumerate().map(|(group, &at)| group * source.relations.len() + chosen[at]);
            let mut row: Vec<usize> = values.collect();
            let joint: Vec<Formula> = row.iter().map(|&column| base.atoms()[column]).collect();
            match joint[..] {
                [] => {}
                [atom] => base.weighted.push((atom, 0.0)),
                _ => base.weighted.push((base.formulas.apply(Connective::And, &joint), 0.0)),
            }
            for objects in answers.rows() {
                row.truncate(open.len());
                for (roles, true_of) in &truths {
                    let key: Objects = roles.iter().map(|&role| objects[role]).collect();
                    row.extend(true_of.get(&key).into_iter().flatten());
                }
                *counts.entry(row.clone()).or_default() += 1;
            }
        }
        if total == 0 {
            return invalid(format!("{} has no answer, so there are no rows", self.importance));
        }

        base.weighted.extend(heads.iter().map(|&atom| (atom, 0.0)));
        if !open.is_empty() && !heads.is_empty() {
            let inputs = |atoms: &Vec<Formula>| atoms.iter().copied().map(Input::Atom).collect();
            let arguments = base.categoricals.iter().chain([&heads]).map(inputs).collect();
            base.spaces.push(Space::of(&[Neuron { connectives: vec![Connective::And], arguments }], &[0]));
        }
        for family in families(&columns) {
            let is_member = |column: &&usize| column.checked_sub(first_column).is_some_and(|at| family.contains(&at));
            if counts.keys().all(|row| row.iter().filter(is_member).count() == 1) {
                base.categoricals.push(family.iter().map(|&at| heads[at]).collect());
            }
        }
        base.importance = Some(Importance {
            roles: source.roles.iter().map(|&role| source.terms.display(role).to_string()).collect(),
            patterns: importance.iter().map(|pattern| source.text(pattern)).collect(),
        });
        let mut rows = Rows::new(&base);
        for (row, count) in counts {
            let mut world = vec![false; base.atoms().len()];
            row.into_iter().for_each(|column| world[column] = true);
            rows.push(&world, count)?;
        }
        Ok((base, rows))
    }
}

/// A number in a mixed base, the first digit highest.
fn digits(mut number: usize, bases: impl DoubleEndedIterator<Item = usize>) -> Vec<usize> {
    let mut digits = Vec::new();
    for base in bases.rev() {
        digits.insert(0, number % base);
        number /= base;
    }
    digits
}

/// The sets of patterns that differ only in their relation, or only in one constant.
fn families(patterns: &[Pattern]) -> Vec<Vec<usize>> {
    let mut families = HashMap::<_, Vec<usize>>::new();
    for (index, Pattern { name, arguments }) in patterns.iter().enumerate() {
        let without =
            |skipped| (0..arguments.len()).map(|at| (at != skipped).then_some(arguments[at])).collect::<Vec<_>>();
        families.entry((None, without(usize::MAX))).or_default().push(index);
        for at in (0..arguments.len()).filter(|&at| arguments[at].is_ground()) {
            families.entry((Some(*name), without(at))).or_default().push(index);
        }
    }
    let mut families: Vec<_> = families.into_values().filter(|family| family.len() > 1).collect();
    families.sort();
    families
}

impl<'p> Source<'p> {
    fn new(program: &'p Program, settings: &Extract) -> Result<(Self, Vec<Pattern>)> {
        let terms = program.terms();
        let binary =
            program.predicates().iter().filter(|&&functor| functor.arity() == 2 && !program.is_builtin(functor));
        let mut relations: Vec<Symbol> = binary.map(|functor| functor.name()).collect();
        relations.sort_by_key(|&relation| terms.text(relation));
        let (goal, variables) = read(terms, &settings.importance)?;
        let roles: Vec<Term> = variables.iter().map(|variable| terms.atom(&variable.to_lowercase())).collect();
        let named = |at: usize| !variables[at].starts_with('_') && !roles[..at].contains(&roles[at]);
        if roles.is_empty() || !(0..roles.len()).all(named) {
            return invalid(
                "the importance goal needs variables, with names that start with a letter and differ by more than case",
            );
        }
        let source = Self { terms, model: Model::new(program, settings.datalog)?, relations, variables, roles };
        let patterns = terms.conjuncts(goal).into_iter().map(|term| source.pattern(term, &source.variables));
        let patterns = patterns.collect::<Result<_>>()?;
        Ok((source, patterns))
    }

    fn atom(&self, text: &str) -> Result<Pattern> {
        let (term, variables) = read(self.terms, text)?;
        self.pattern(term, &variables)
    }

    fn pattern(&self, term: Term, variables: &[String]) -> Result<Pattern> {
        let text = self.terms.display(term).named(variables);
        let by_rule = || {
            invalid(format!(
                "{text} is not a predicate of the variables {} and constants; define one by a rule in a file",
                self.variables.join(", ")
            ))
        };
        let Some((functor, given)) = self.terms.parts(term) else { return by_rule() };
        let mut arguments = Vec::new();
        for &argument in given {
            arguments.push(match self.terms.view(argument) {
                View::Var(number) => match self.variables.iter().position(|name| *name == variables[number as usize]) {
                    Some(role) => Term::var(role as u32),
                    None => return by_rule(),
                },
                View::Compound(..) => return by_rule(),
                _ if self.roles.contains(&argument) => {
                    return invalid(format!(
                        "a constant of {text} is a variable's name in lower case; rename the variable"
                    ));
                }
                _ => argument,
            });
        }
        let pattern = Pattern { name: functor.name(), arguments };
        if self.is_open(&pattern) && self.relations.is_empty() {
            return invalid("* stands for the binary relations, and the files have none");
        }
        Ok(pattern)
    }

    fn is_open(&self, pattern: &Pattern) -> bool {
        self.terms.text(pattern.name) == ANY_RELATION && pattern.arguments.len() == 2
    }

    fn instances(&self, pattern: &Pattern) -> Vec<Pattern> {
        let names = if self.is_open(pattern) { &self.relations[..] } else { std::slice::from_ref(&pattern.name) };
        names.iter().map(|&name| Pattern { name, ..pattern.clone() }).collect()
    }

    /// The pattern with each role as its constant.
    fn text(&self, pattern: &Pattern) -> String {
        let constant = |&argument: &Term| argument.as_var().map_or(argument, |role| self.roles[role as usize]);
        let term = self.terms.compound(pattern.name, &pattern.arguments.iter().map(constant).collect::<Vec<_>>());
        self.terms.display(term).as_argument().to_string()
    }

    fn declare(&self, patterns: &[Pattern], base: &mut KnowledgeBase) -> Result<Vec<Formula>> {
        let declare = |pattern| match (self.text(pattern), base.atoms().len()) {
            (text, known) if base.add_atom(&text).is_ok() && base.atoms().len() > known => Ok(base.atoms()[known]),
            (text, _) => invalid(format!("{text} would be a column twice")),
        };
        patterns.iter().map(declare).collect()
    }

    /// The objects of each answer come in the order in which their roles first occur.
    fn answers<'a>(&mut self, patterns: impl Iterator<Item = &'a Pattern>) -> Result<Answers<'p>> {
        let goals: Vec<Term> = patterns.map(|pattern| self.terms.compound(pattern.name, &pattern.arguments)).collect();
        let sentence =
            Sentence { term: self.terms.conjunction(&goals), variables: self.variables.clone(), line: 1, column: 1 };
        let query = Query::from_sentence(self.terms, sentence).map_err(|error| Error::Invalid(error.message))?;
        Ok(self.model.answers(&query)?)
    }

    fn truths(&mut self, columns: &[Pattern], first_column: usize) -> Result<Truths> {
        let mut truths = Truths::new();
        for (pattern, column) in columns.iter().zip(first_column..) {
            let mut roles = Vec::new();
            for role in pattern.arguments.iter().filter_map(|argument| argument.as_var()) {
                if !roles.contains(&(role as usize)) {
                    roles.push(role as usize);
                }
            }
            let true_of = truths.entry(roles).or_default();
            for objects in self.answers(std::iter::once(pattern))?.rows() {
                true_of.entry(objects.into()).or_default().push(column);
            }
        }
        Ok(truths)
    }
}

fn read(terms: &Terms, text: &str) -> Result<(Term, Vec<String>)> {
    match Reader::new(terms, text).with_data_names().single() {
        Ok(sentence) => Ok((sentence.term, sentence.variables)),
        Err(error) => invalid(format!("cannot read {text}: {} at column {}", error.message, error.column)),
    }
}
