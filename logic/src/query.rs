//! Queries, and their answers in plain Prolog.

use crate::machine::{Frame, Heap, Machine};
use crate::program::flatten;
use crate::{Budget, GoalBuf, Program, Reader, Sentence, SolveError, Symbol, SyntaxError, Term, Terms};

/// A conjunction to prove, as the user wrote it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Query {
    term: Term,
    variables: Vec<String>,
    goal: GoalBuf,
}

impl Query {
    /// The query for a sentence of this store.
    pub fn from_sentence(terms: &Terms, sentence: Sentence) -> Result<Self, SyntaxError> {
        let Sentence { term, variables, line, column } = sentence;
        let mut renumbered = [term];
        let name = |old: u32| variables.get(old as usize).cloned().unwrap_or_else(|| format!("_{old}"));
        let variables = Heap::renumber(terms, &mut renumbered).into_iter().map(name).collect();
        let [term] = renumbered;
        // A cut would reach across steps, so such a query runs as one call inside a single step.
        let cuts = Heap::unbounded().has_cut(terms, term);
        let atoms = if cuts { vec![terms.compound(Symbol::CALL, &[term])] } else { terms.conjuncts(term) };
        let (cells, _) = flatten(terms, &atoms).map_err(|atom| SyntaxError {
            line,
            column,
            message: format!("{} is not a goal", terms.excerpt(atom)),
        })?;
        Ok(Query { term, variables, goal: GoalBuf::new(cells) })
    }

    /// The query for a term of this store.
    pub fn from_term(terms: &Terms, term: Term) -> Result<Self, SyntaxError> {
        Self::from_sentence(terms, Sentence { term, variables: Vec::new(), line: 1, column: 1 })
    }

    /// The conjunction, with variables numbered by first occurrence.
    pub fn term(&self) -> Term {
        self.term
    }

    /// The variables' names, by number; `_` for an anonymous one.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The query as text that reads back as the same query.
    pub fn text(&self, terms: &Terms) -> String {
        terms.display(self.term).named(&self.variables).to_string()
    }

    /// The first goal of a derivation. Derivations that differ only in their answer meet in one goal.
    pub fn goal(&self) -> &GoalBuf {
        &self.goal
    }

    /// The first goal of a derivation that carries the query's variables along, so that each answer
    /// ends in a True of its own; see [`Goal::answer`](crate::Goal::answer).
    pub fn goal_with_answer(&self) -> GoalBuf {
        let mut goal = self.goal.clone();
        if !self.variables.is_empty() {
            goal.cells.push(Term::header(crate::Functor::new(Symbol::ANSWER, self.variables.len())));
            goal.cells.extend((0..self.variables.len() as u32).map(Term::var));
        }
        goal
    }
}

/// The answers to a query in Prolog's order, each the query instantiated. It ends after an error.
pub struct Answers<'a> {
    program: &'a Program,
    machine: Option<Machine>,
    query: Term,
}

impl Program {
    /// Reads a query. Names from data files need no quotes in it: `hypernym(00260881, X)`.
    pub fn query(&self, text: &str) -> Result<Query, SyntaxError> {
        let text = text.trim_start().strip_prefix("?-").unwrap_or(text);
        Query::from_sentence(self.terms(), Reader::new(self.terms(), text).with_data_names().single()?)
    }

    /// Runs a query as plain Prolog, with the occurs check. Weights play no part.
    pub fn solve(&self, query: &Query, budget: Budget) -> Answers<'_> {
        let mut machine = Machine::new(budget);
        machine.reset(self);
        let query = machine.heap.import_fresh(self.terms(), query.term);
        let frame = machine.push(Frame::plain(query));
        machine.start(frame);
        Answers { program: self, machine: Some(machine), query }
    }
}

impl Iterator for Answers<'_> {
    type Item = Result<Term, SolveError>;

    fn next(&mut self) -> Option<Self::Item> {
        let machine = self.machine.as_mut()?;
        let found = machine.next_answer(self.program).transpose();
        let answer = found.map(|found| found.map(|_| machine.heap.snapshot(self.program.terms(), self.query)));
        if !matches!(answer, Some(Ok(_))) {
            self.machine = None;
        }
        answer
    }
}
