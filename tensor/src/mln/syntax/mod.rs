//! Models as text, in Prolog syntax.

mod ground;
mod read;
mod write;

pub(super) use ground::{Signature, atom_term};
pub(super) use read::MAX_CHOICES;

/// The version of the text format.
const VERSION: i64 = 1;
