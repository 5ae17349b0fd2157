//! Forward checking: which facts of a goal's first atom leave a second atom that some clause matches.
//!
//! In a join such as `daughter(X, Y), sister(ann, X)` nearly every fact of the first atom fails at the second. Listing
//! the few values that the second allows spares building a goal for each of the others.

use crate::{Atom, Program, Term};

/// The second atom's clauses are listed only if there are at most this many for each clause of the first.
const WORTHWHILE: u32 = 16;
/// More values than this are sorted and bisected.
const SCANNED: usize = 16;

/// A necessary condition on one argument of the facts that match a goal's first atom.
#[derive(Default)]
pub(super) struct ForwardCheck {
    /// The argument; none if every fact passes.
    place: Option<usize>,
    allowed: Vec<Term>,
}

impl ForwardCheck {
    /// Lets every fact pass.
    #[inline]
    pub fn clear(&mut self) {
        self.place = None;
    }

    /// Works the condition out, if there is one. `barred` says that no rule may resolve the second atom. `first_places`
    /// has the argument of the first atom at which each of its variables stands, and `tried` is how many clauses it tries.
    #[inline]
    pub fn prepare(&mut self, program: &Program, second: Atom, barred: bool, first_places: &[usize], tried: u32) {
        self.place = self.list(program, second, barred, first_places, tried);
    }

    #[inline]
    fn list(&mut self, program: &Program, second: Atom, barred: bool, places: &[usize], tried: u32) -> Option<usize> {
        let args = second.args();
        let (shared, &place) =
            args.iter().enumerate().find_map(|(at, arg)| Some((at, places.get(arg.as_var()? as usize)?)))?;
        // With no constant to look up, the second atom allows too much for the list to pay.
        args.iter().find(|arg| arg.is_ground())?;
        let predicate = program.user(second.functor()).filter(|predicate| predicate.flat)?;
        let mut candidates = predicate.candidates(program.terms(), args);
        if barred && predicate.ground_facts {
            candidates.drop_open();
        }
        if candidates.has_open() || candidates.len() / WORTHWHILE > tried {
            return None;
        }
        self.allowed.clear();
        while let Some((id, pair)) = candidates.next_with_pair(program, args) {
            let value = pair.map_or_else(|| program.clause(id).head().args()[shared], |pair| pair[shared]);
            match pair.is_some() || program.clause(id).is_fact() {
                true if value.is_ground() => self.allowed.push(value),
                false if barred => {}
                _ => return None,
            }
        }
        if self.allowed.len() > SCANNED {
            self.allowed.sort_unstable();
        }
        Some(place)
    }

    /// False only if the goal that a fact with these arguments leaves has no successor.
    #[inline]
    pub fn allows(&self, fact: &[Term]) -> bool {
        self.place.is_none_or(|place| match self.allowed.len() {
            ..=SCANNED => self.allowed.contains(&fact[place]),
            _ => self.allowed.binary_search(&fact[place]).is_ok(),
        })
    }
}
