//! Linear-algebraic abduction.
