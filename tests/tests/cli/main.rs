//! The binary, used as a user would.

mod proving;
