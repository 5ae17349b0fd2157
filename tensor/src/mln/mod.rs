//! Markov logic by tensor networks.
