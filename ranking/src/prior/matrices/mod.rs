//! Reasoning in embedding space: priors in which a relation is a matrix, so that a chain of relations is a product.
//!
//! After Shah and Zadrozny, "Implementing Tensor Logic" (arXiv:2601.17188). Entities are unit vectors, and an answer's
//! logit is its cosine with `anchor * R` over a temperature. `R` is either learned, or the superposition `E^T A E` of the
//! relation's own facts, which has no weights besides the entities.
//!
//! The models are the paper's, and their training is not: a batch is grouped by relation and scores each distinct
//! query once, the softmax is sampled and leaves out a query's other answers, and updates are whitened. The paper's
//! learned matrices have no temperature and are read forwards only; here each direction has one.

mod batches;
mod model;
mod superposition;
#[cfg(test)]
mod tests;
mod unit_rows;
mod whitening;

pub(super) use model::MatrixPrior;
