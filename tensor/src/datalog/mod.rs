//! Datalog as contraction.
