//! Trial unification of stored atoms, which builds nothing.
//!
//! It serves to count, never to prove, so it has no occurs check, and takes a pair that is too much work as unifying.

use prooflog_logic::{Atom, Term, Terms};

/// The pairs of terms that one trial may compare.
const EFFORT: usize = 256;

/// Whose variables a term has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Goal,
    Clause,
}

type Owned = (Term, Owner);

#[derive(Default)]
pub(super) struct Unifier {
    /// The variables bound, each with its value. They are few.
    bindings: Vec<(Owned, Owned)>,
    pending: Vec<(Owned, Owned)>,
}

impl Unifier {
    /// Whether the arguments of an atom of the goal unify with those of `other`.
    pub fn unifies(&mut self, terms: &Terms, atom: Atom, other: Atom, owner: Owner) -> bool {
        self.bindings.clear();
        self.pending.clear();
        self.push_arguments((terms.args(atom), Owner::Goal), (terms.args(other), owner));
        for _ in 0..EFFORT {
            let Some((left, right)) = self.pending.pop() else { break };
            let (left, right) = (self.value(left), self.value(right));
            if left == right {
                continue;
            }
            // Where either will do, the clause's variable is the one bound.
            let binds_left = left.0.as_var().is_some() && (left.1 == Owner::Clause || right.0.as_var().is_none());
            if binds_left {
                self.bindings.push((left, right));
            } else if right.0.as_var().is_some() {
                self.bindings.push((right, left));
            } else if left.0.is_ground() && right.0.is_ground() {
                if left.0 != right.0 {
                    return false;
                }
            } else {
                match (terms.parts(left.0), terms.parts(right.0)) {
                    (Some(ours), Some(theirs)) if ours.0 == theirs.0 => {
                        self.push_arguments((ours.1, left.1), (theirs.1, right.1));
                    }
                    _ => return false,
                }
            }
        }
        true
    }

    /// How many of the goal's variables the latest trial bound.
    pub fn goal_bindings(&self) -> usize {
        self.bindings.iter().filter(|(variable, _)| variable.1 == Owner::Goal).count()
    }

    #[inline]
    fn push_arguments(&mut self, left: (&[Term], Owner), right: (&[Term], Owner)) {
        self.pending.extend(left.0.iter().zip(right.0).map(|(&ours, &theirs)| ((ours, left.1), (theirs, right.1))));
    }

    #[inline]
    fn value(&self, mut term: Owned) -> Owned {
        while term.0.as_var().is_some()
            && let Some(&(_, value)) = self.bindings.iter().find(|(variable, _)| *variable == term)
        {
            term = value;
        }
        term
    }
}
