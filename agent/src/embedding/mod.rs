//! Reasoning in embedding space.
