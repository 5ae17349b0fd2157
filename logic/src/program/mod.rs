//! Programs: clauses grouped by predicate and indexed on every argument.

mod builder;
mod clause;
mod consult;
mod index;

use std::sync::OnceLock;

use hashbrown::{HashMap, HashSet};

pub use builder::ProgramBuilder;
pub(crate) use clause::flatten;
pub use clause::{Clause, ClauseId};
use clause::{Group, Record};
pub use consult::{Source, Sources};
pub(crate) use index::Candidates;
use index::Index;

use crate::machine::Builtin;
use crate::{Budget, Functor, LoadError, Query, SolveError, Term, Terms};

/// A predicate whose clauses take their probabilities from a network, as declared by
/// `nn(Network, Inputs, Output, Domain) :: Head.`
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NeuralPredicate {
    /// The predicate.
    pub functor: Functor,
    /// The network's name.
    pub network: String,
    /// The positions, from 0, of the arguments that the network reads.
    pub inputs: Vec<usize>,
    /// The position of the argument that it predicts.
    pub output: usize,
    /// The output's values. Each has one clause; see [`Clause::neural_output`].
    pub domain: Vec<Term>,
}

#[derive(Default)]
pub(crate) struct Predicate {
    /// Runs as ordinary Prolog inside a step.
    pub helper: bool,
    /// Has a cut, so that one of its clauses alone proves nothing.
    pub cuts: bool,
    pub library: bool,
    /// It is the library's `member/2`.
    pub is_member: bool,
    pub neural: bool,
    pub weighted: bool,
    /// Tabled, or for one of the library's, with a side effect.
    pub special: bool,
    /// A decision with no open compound in any clause, whose rules all begin with a decision.
    pub flat: bool,
    /// None of its facts has a variable.
    pub ground_facts: bool,
    distinct_facts: OnceLock<bool>,
    pub index: Index,
    clauses: Vec<ClauseId>,
    /// The group that its plain facts share.
    facts: Option<u32>,
}

impl Predicate {
    /// The clauses that may match these stored arguments.
    #[inline]
    pub fn candidates(&self, terms: &Terms, args: &[Term]) -> Candidates {
        self.candidates_of(terms, args.iter().copied())
    }

    #[inline]
    pub fn candidates_of(&self, terms: &Terms, args: impl Iterator<Item = Term>) -> Candidates {
        self.index.candidates(args.map(|arg| index::key(terms, arg)))
    }

    /// Whether its facts are all ground and all different. It is worked out when first asked.
    #[inline]
    pub fn has_distinct_facts(&self, program: &Program) -> bool {
        *self.distinct_facts.get_or_init(|| {
            let mut facts = self.clauses.iter().map(|&id| program.clause(id)).filter(|clause| clause.is_fact());
            // Two facts with one hash count as the same, which costs only speed.
            let mut hashes = HashSet::with_capacity(self.clauses.len());
            facts.all(|fact| fact.variable_count() == 0 && hashes.insert(crate::term::hash_cells(0, fact.cells())))
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Procedure {
    Clauses(u32),
    Builtin(Builtin),
}

/// A user's definition hides the system's from the user's code, and never from the library's.
#[derive(Clone, Copy, Default)]
struct Definitions {
    user: Option<u32>,
    system: Option<Procedure>,
}

/// A finished program. It is read-only, and threads may share it.
pub struct Program {
    terms: Terms,
    cells: Vec<Term>,
    records: Vec<Record>,
    groups: Vec<Group>,
    predicates: Vec<Predicate>,
    definitions: HashMap<Functor, Definitions>,
    /// The user's predicates in order of first mention.
    functors: Vec<Functor>,
    neural: Vec<NeuralPredicate>,
    /// Each predicate that has a classical negation, with that negation.
    complements: HashMap<Functor, Functor>,
    pub(crate) declarations: consult::Declarations,
    files: Vec<String>,
    postings: Vec<index::Posting>,
    /// How many of `records` and of `groups` are the user's. The library's follow them.
    user_counts: (usize, usize),
}

impl Program {
    /// The program in one Prolog text.
    pub fn from_source(text: &str) -> Result<Self, LoadError> {
        let mut builder = ProgramBuilder::new();
        builder.consult("program", text)?;
        Ok(builder.finish())
    }

    /// The store that this program's terms live in.
    #[inline]
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// As [`Program::solve`], for a query made in a [scope](Terms::scope) of this program's store. The answers last
    /// as long as that scope, and nothing is kept.
    pub fn solve_in<'a>(
        &'a self,
        scope: &'a Terms,
        query: &Query,
        budget: Budget,
    ) -> impl Iterator<Item = Result<Term, SolveError>> + use<'a> {
        let _lent = scope.lend_scope(&self.terms);
        let mut answers = self.solve(query, budget);
        std::iter::from_fn(move || {
            let _lent = scope.lend_scope(&self.terms);
            answers.next()
        })
    }

    /// The clause with this id.
    #[inline]
    pub fn clause(&self, id: ClauseId) -> Clause<'_> {
        Clause::new(self, id)
    }

    /// Every clause, in the order given.
    pub fn clauses(&self) -> impl ExactSizeIterator<Item = Clause<'_>> {
        (0..self.user_counts.0).map(|index| self.clause(ClauseId(index as u32)))
    }

    /// The clauses of one predicate, in the order given.
    pub fn clauses_of(&self, functor: Functor) -> impl ExactSizeIterator<Item = Clause<'_>> {
        self.user(functor).map_or(&[][..], |predicate| &predicate.clauses).iter().map(|&id| self.clause(id))
    }

    /// The fact with exactly these arguments.
    pub fn find_fact(&self, functor: Functor, args: &[Term]) -> Option<Clause<'_>> {
        self.find_clause(&[&[Term::header(functor)], args].concat())
    }

    pub(crate) fn find_clause(&self, cells: &[Term]) -> Option<Clause<'_>> {
        let functor = cells[0].header_functor();
        let mut candidates = self.user(functor)?.candidates(&self.terms, &cells[1..=functor.arity()]);
        std::iter::from_fn(|| candidates.next(self)).map(|id| self.clause(id)).find(|clause| clause.cells() == cells)
    }

    /// The predicates that the program defines or declares, in order of first mention.
    pub fn predicates(&self) -> &[Functor] {
        &self.functors
    }

    /// Whether choosing a clause of this predicate is a step: it is the program's own, and no helper.
    #[inline]
    pub fn is_decision(&self, functor: Functor) -> bool {
        self.user(functor).is_some_and(|predicate| !predicate.helper)
    }

    /// Whether the system, and not the program, defines this predicate.
    pub fn is_builtin(&self, functor: Functor) -> bool {
        self.definitions.get(&functor).is_some_and(|known| known.user.is_none())
    }

    /// The predicate that is this one's classical negation; see [`ProgramBuilder::declare_complements`].
    #[inline]
    pub fn complement(&self, functor: Functor) -> Option<Functor> {
        self.complements.get(&functor).copied()
    }

    /// Whether any predicate has a complement, so that a step resolves with ancestors too.
    #[inline]
    pub fn has_complements(&self) -> bool {
        !self.complements.is_empty()
    }

    /// The declared neural predicates.
    pub fn neural_predicates(&self) -> &[NeuralPredicate] {
        &self.neural
    }

    /// The number of clause groups; see [`Clause::group`].
    pub fn group_count(&self) -> usize {
        self.user_counts.1
    }

    #[inline]
    pub(crate) fn user(&self, functor: Functor) -> Option<&Predicate> {
        self.definitions.get(&functor)?.user.map(|at| self.predicate(at))
    }

    #[inline]
    pub(crate) fn predicate(&self, at: u32) -> &Predicate {
        &self.predicates[at as usize]
    }

    #[inline]
    pub(crate) fn procedure(&self, functor: Functor, from_library: bool) -> Option<Procedure> {
        let known = self.definitions.get(&functor)?;
        known.user.filter(|_| !from_library).map(Procedure::Clauses).or(known.system)
    }
}
