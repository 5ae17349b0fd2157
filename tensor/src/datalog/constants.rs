//! The domain: ground terms, numbered densely so that they can index tensors.

use hashbrown::HashMap;
use prooflog_logic::{Term, Terms};

pub(super) struct Constants<'p> {
    pub terms: &'p Terms,
    by_index: Vec<Term>,
    by_term: HashMap<Term, u32>,
}

/// A predicate of arity 0 is stored with this as its one argument, since a tensor needs an axis.
pub(super) const UNIT: u32 = 0;

impl<'p> Constants<'p> {
    pub fn new(terms: &'p Terms) -> Self {
        let mut constants = Constants { terms, by_index: Vec::new(), by_term: HashMap::new() };
        constants.intern(Term::NIL);
        constants
    }

    pub fn intern(&mut self, term: Term) -> u32 {
        *self.by_term.entry(term).or_insert_with(|| {
            self.by_index.push(term);
            self.by_index.len() as u32 - 1
        })
    }

    pub fn term(&self, index: u32) -> Term {
        self.by_index[index as usize]
    }

    pub fn all(&self) -> &[Term] {
        &self.by_index
    }
}

/// `term` with each variable replaced by its value. It recurses only into parts with variables, and compiling a rule
/// bounds their depth.
pub(super) fn instantiate(terms: &Terms, term: Term, value_of: &impl Fn(usize) -> Term) -> Term {
    match (term.as_var(), terms.parts(term)) {
        (Some(variable), _) => value_of(variable as usize),
        (_, Some((functor, args))) if !term.is_ground() => {
            let args: Vec<_> = args.iter().map(|&arg| instantiate(terms, arg, value_of)).collect();
            terms.compound(functor.name(), &args)
        }
        _ => term,
    }
}
