//! What a program says beyond its clauses.

use hashbrown::{HashMap, HashSet};

use crate::{ClauseId, Functor, Program, Term, Terms};

/// A goal that a directive would run while the program loads.
pub(crate) struct StartGoal {
    pub goal: Term,
    /// `file:line: `.
    pub place: String,
}

pub(crate) struct Declarations {
    pub dynamic: HashSet<Functor>,
    /// For each tabled predicate, how each argument is aggregated; empty if none is.
    pub tabled: HashMap<Functor, Vec<Option<Term>>>,
    /// The predicates of grammar rules.
    pub(super) grammar: HashSet<Functor>,
    /// The clause groups whose weight is to be learned.
    pub(super) learned: HashSet<usize>,
    /// For each clause group from an annotated disjunction, the first group of that disjunction.
    pub(super) disjunctions: HashMap<usize, usize>,
    /// The predicates that a module does not export.
    pub(super) private: Vec<Functor>,
    pub(super) start_goals: Vec<StartGoal>,
    pub(super) warnings: Vec<String>,
    /// `'$dif'/2`, which every resolution step looks for.
    pub carried_dif: Functor,
}

impl Declarations {
    pub fn new(terms: &Terms) -> Self {
        Declarations {
            dynamic: HashSet::new(),
            tabled: HashMap::new(),
            grammar: HashSet::new(),
            learned: HashSet::new(),
            disjunctions: HashMap::new(),
            private: Vec::new(),
            start_goals: Vec::new(),
            warnings: Vec::new(),
            carried_dif: terms.functor("$dif", 2),
        }
    }
}

impl Program {
    /// Whether the clause's weight was written `t(_)` or `t(0.1)`, and so is only a starting value.
    pub fn is_learned(&self, clause: ClauseId) -> bool {
        self.declarations.learned.contains(&self.clause(clause).group())
    }
}
