//! Seeded generators of dataset folders. The same settings give the same files.

mod kinship;
mod random;
mod reachability;

pub use kinship::Kinship;
pub use random::RandomGraph;
pub use reachability::Reachability;

use crate::{Error, Result};

fn require(condition: bool, message: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Setting(message.into())) }
}
