//! Clauses, stored flat: the head's cells, then those of each body atom.

use std::fmt;

use crate::machine::Heap;
use crate::{Atom, Functor, Program, Symbol, Term, Terms};

/// A clause's position in its program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ClauseId(pub(super) u32);

impl ClauseId {
    /// Dense, from 0, in the order given.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub start: u32,
    pub end: u32,
    pub variables: u32,
    pub group: u32,
}

/// What is known of a clause beyond its cells. The plain facts of a predicate share one.
#[derive(Clone, Default)]
pub(super) struct Group {
    pub names: Vec<String>,
    pub weight: Option<f64>,
    pub neural_output: Option<u32>,
    /// The file's index and the line.
    pub place: Option<(u32, u32)>,
}

/// A fact or a rule. It prints as Prolog, with no weight and no full stop.
#[derive(Clone, Copy)]
pub struct Clause<'a> {
    program: &'a Program,
    id: ClauseId,
    record: Record,
}

impl<'a> Clause<'a> {
    #[inline]
    pub(super) fn new(program: &'a Program, id: ClauseId) -> Self {
        Clause { program, id, record: program.records[id.index()] }
    }

    /// Its position in the program.
    #[inline]
    pub fn id(self) -> ClauseId {
        self.id
    }

    #[inline]
    pub(crate) fn cells(self) -> &'a [Term] {
        &self.program.cells[self.record.start as usize..self.record.end as usize]
    }

    /// The head.
    #[inline]
    pub fn head(self) -> Atom<'a> {
        let cells = self.cells();
        Atom::new(&cells[..=cells[0].header_functor().arity()])
    }

    /// The body from left to right. Control constructs such as `;` are atoms like any other.
    #[inline]
    pub fn body(self) -> impl Iterator<Item = Atom<'a>> + Clone {
        Atom::split(&self.cells()[self.head().0.len()..])
    }

    /// Whether the body is empty.
    #[inline]
    pub fn is_fact(self) -> bool {
        self.head().0.len() == self.cells().len()
    }

    /// How many variables it has. They are numbered by first occurrence.
    #[inline]
    pub fn variable_count(self) -> usize {
        self.record.variables as usize
    }

    /// The variables' names, by number; `_` for an anonymous one.
    pub fn variable_names(self) -> &'a [String] {
        &self.details().names
    }

    /// The weight written before `::`, if any.
    #[inline]
    pub fn weight(self) -> Option<f64> {
        self.details().weight
    }

    /// For a clause of a neural predicate, the position of its value in the domain.
    #[inline]
    pub fn neural_output(self) -> Option<usize> {
        self.details().neural_output.map(|output| output as usize)
    }

    /// The file and line. Ground facts with no weight keep none.
    pub fn place(self) -> Option<(&'a str, u32)> {
        self.details().place.map(|(file, line)| (self.program.files[file as usize].as_str(), line))
    }

    /// A dense number that the unweighted ground facts of one predicate share, and that every other
    /// clause has to itself: the unit for which a policy learns a bias.
    #[inline]
    pub fn group(self) -> usize {
        self.record.group as usize
    }

    #[inline]
    fn details(self) -> &'a Group {
        &self.program.groups[self.group()]
    }
}

impl fmt::Display for Clause<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let terms = self.program.terms();
        let show = |atom: Atom| terms.display(atom.to_term(terms)).named(self.variable_names()).as_argument();
        write!(out, "{}", show(self.head()))?;
        for (position, atom) in self.body().enumerate() {
            write!(out, "{}{}", if position == 0 { " :- " } else { ", " }, show(atom))?;
        }
        Ok(())
    }
}

/// The cells of these atoms with variables renumbered by first occurrence, and the old number of each
/// variable. A variable in an atom's place is called. The error is the term that cannot be called.
pub(crate) fn flatten(terms: &Terms, atoms: &[Term]) -> Result<(Vec<Term>, Vec<u32>), Term> {
    let mut cells = Vec::new();
    for &atom in atoms {
        match terms.parts(atom) {
            Some((functor, args)) => cells.extend([Term::header(functor)].iter().chain(args)),
            None if atom.as_var().is_some() => cells.extend([Term::header(Functor::new(Symbol::CALL, 1)), atom]),
            None => return Err(atom),
        }
    }
    let old_numbers = Heap::renumber(terms, &mut cells);
    Ok((cells, old_numbers))
}

/// The predicates that these atoms call, looking inside control constructs.
pub(super) fn called<'a>(terms: &'a Terms, atoms: impl Iterator<Item = Atom<'a>>) -> Vec<Functor> {
    let mut pending: Vec<_> = atoms.map(|atom| (atom.functor(), atom.args())).collect();
    let mut called = Vec::new();
    pending.reverse();
    while let Some((functor, args)) = pending.pop() {
        called.push(functor);
        let goals = match (terms.text(functor.name()), args.len()) {
            ("," | ";" | "->" | "*->" | "forall", 2) | ("\\+" | "not" | "once" | "ignore" | "call", 1) => args,
            ("findall", 3) => &args[1..2],
            _ => &[],
        };
        pending.extend(goals.iter().rev().filter_map(|&goal| terms.parts(goal)));
    }
    called
}
