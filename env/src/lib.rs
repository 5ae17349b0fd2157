//! SLD resolution as a Markov decision process.
