//! Questions to a model, with one method to a file.

mod approximation;
mod exact;
mod export;
mod gibbs;
mod least_squares;
mod loopy;
mod mean_field;

pub use approximation::Approximation;
pub use exact::{Exact, Map, Summary, Verdict};
pub use export::Export;
pub use gibbs::{Estimate, Gibbs};
pub use least_squares::{LeastSquares, Shape};
pub use loopy::Loopy;
pub use mean_field::MeanField;
