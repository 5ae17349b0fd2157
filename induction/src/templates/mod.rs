//! Differentiable graph rules.
