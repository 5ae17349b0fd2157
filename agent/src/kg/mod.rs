//! Knowledge-graph completion.
