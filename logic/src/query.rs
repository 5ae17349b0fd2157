//! Queries, and their answers in plain Prolog.

use std::io::Write;
use std::sync::{Arc, Mutex};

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
    halted: Option<i64>,
}

impl Program {
    /// Reads a query. Names from data files need no quotes in it: `hypernym(00260881, X)`.
    pub fn query(&self, text: &str) -> Result<Query, SyntaxError> {
        let text = text.trim_start().strip_prefix("?-").unwrap_or(text);
        Query::from_sentence(self.terms(), Reader::new(self.terms(), text).with_data_names().single()?)
    }

    /// Runs a query as plain Prolog, with the occurs check. Weights play no part.
    ///
    /// What it asserts lasts until its answers end, and what it writes goes to the standard output; see
    /// [`Answers::writing_to`]. The directives' goals that change the program run first.
    pub fn solve(&self, query: &Query, budget: Budget) -> Answers<'_> {
        let mut machine = Machine::new(budget);
        machine.reset(self);
        let query = machine.heap.import_fresh(self.terms(), query.term);
        machine.effects = Some(Box::default());
        let mut frame = machine.push(Frame::plain(query));
        for goal in self.set_up_goals().rev() {
            let goal = machine.heap.import_fresh(self.terms(), goal);
            let mut set_up = Frame::plain(machine.heap.compound(self.terms().symbol("$set_up"), &[goal]));
            set_up.next = frame;
            frame = machine.push(set_up);
        }
        machine.start(frame);
        Answers { program: self, machine: Some(machine), query, halted: None }
    }
}

impl Answers<'_> {
    /// Sends what the query writes to `sink`.
    pub fn writing_to(mut self, sink: Arc<Mutex<dyn Write + Send>>) -> Self {
        if let Some(effects) = self.machine.as_mut().and_then(|machine| machine.effects.as_mut()) {
            effects.sink = sink;
        }
        self
    }

    /// The code that `halt` was given, if that is what ended the answers.
    pub fn halted(&self) -> Option<i64> {
        self.halted
    }

    /// The `dif/2` goals on which the latest answer still depends, with its variables numbered as in that answer.
    pub fn conditions(&mut self) -> Vec<Term> {
        let terms = self.program.terms();
        let Some(machine) = &mut self.machine else { return Vec::new() };
        let pairs = machine.undecided_difs(terms);
        if pairs.is_empty() {
            return Vec::new();
        }
        let heap = &mut machine.heap;
        let mark = heap.begin_export();
        heap.export(terms, self.query);
        let goal = |pair: [Term; 2]| terms.compound(terms.symbol("dif"), &pair.map(|side| heap.export(terms, side)));
        let goals = pairs.into_iter().map(goal).collect();
        heap.undo(mark);
        goals
    }
}

impl Iterator for Answers<'_> {
    type Item = Result<Term, SolveError>;

    fn next(&mut self) -> Option<Self::Item> {
        let machine = self.machine.as_mut()?;
        let found = machine.next_answer(self.program).transpose();
        let answer = found.map(|found| found.map(|_| machine.heap.snapshot(self.program.terms(), self.query)));
        if let Some(effects) = &mut machine.effects {
            // An answer is printed as a line of its own.
            effects.column = 0;
            self.halted = effects.halted;
        }
        if !matches!(answer, Some(Ok(_))) {
            self.machine = None;
        }
        answer
    }
}
