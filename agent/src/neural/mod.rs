//! Neural predicates and training by exact inference.
