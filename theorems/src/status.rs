//! What a search has shown, in the words of the SZS ontology (Sutcliffe 2008).

use std::fmt;

use serde::{Deserialize, Serialize};

/// What is known of a problem. It prints as its SZS name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Status {
    /// The conjecture follows from the axioms.
    Theorem,
    /// The axioms contradict each other, so any conjecture follows from them.
    ContradictoryAxioms,
    /// There is no conjecture, and the formulas contradict each other.
    Unsatisfiable,
    /// The conjecture does not follow from the axioms.
    CounterSatisfiable,
    /// There is no conjecture, and the formulas have a model.
    Satisfiable,
    /// The search ended with no proof, but it had left something out.
    GaveUp,
    /// The search expanded as many goals as it was allowed.
    ResourceOut,
    /// The search ran out of time.
    Timeout,
    /// The search ran out of memory.
    MemoryOut,
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(self, out)
    }
}
