//! Terms, Prolog syntax, resolution and checkable proofs.
