//! The binary, used as a user would.

mod graphs;
mod proving;
