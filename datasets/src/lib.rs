//! Reading, generating and downloading facts, triples, rules and images.
