//! Links the libtorch that tch calls, and fetches it first if the user's cache lacks it.
//!
//! torch-sys finds libtorch only through environment variables, which `cargo install --git` takes from nobody but the
//! user. So its own build is turned off, by its feature `doc-only`, and this crate's build script does that work. A
//! crate that uses tch must also use this one.
//!
//! It also makes the few calls to libtorch, OpenMP and the CUDA driver for which tch has no function.
#![allow(unsafe_code)]

mod driver;
mod openmp;
mod precision;

pub use driver::{Driver, OLDEST_CUDA};
pub use openmp::ShortSpins;
pub use precision::{allows_tf32, forbid_tf32};

/// The version of libtorch that is linked.
pub const VERSION: &str = env!("PROOFLOG_LIBTORCH_VERSION");
