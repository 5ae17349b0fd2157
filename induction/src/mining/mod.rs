//! Rule mining.
