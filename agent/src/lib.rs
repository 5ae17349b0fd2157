//! Policies, their training, ranking and run folders.
