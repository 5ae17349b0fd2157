//! Models from data: facts are extracted as rows, rows give weights and formulas, and formulas are lifted to rules.

mod extract;
mod fit;
mod lift;
mod rows;
mod structure;

pub use extract::Extract;
pub use fit::{Fit, Fitted};
pub use lift::Rule;
pub use rows::Rows;
pub use structure::{AddedFormula, Learn, Score, Search};
