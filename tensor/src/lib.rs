//! Logic as contraction: sparse relations, Datalog and Markov logic.
