//! The rules of the decision process.

use std::sync::Arc;

use prooflog_logic::{Bounds, Budget, Program, Resolver};
use serde::{Deserialize, Serialize};

/// The rules of the decision process. All but the last two are part of what a probability means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The most steps in an episode, skipped ones included.
    pub max_depth: u32,
    /// The most rule applications that may be nested.
    pub rule_depth: Option<u16>,
    /// The most cells in a goal; see [`Bounds::goal_size`].
    pub goal_size: usize,
    /// Whether an action that leads to a goal already seen in the episode is removed.
    pub loop_memory: bool,
    /// Whether a step with one successor is taken unasked, with probability 1. The first step and those
    /// of a neural predicate never are.
    pub skip_forced: bool,
    /// Whether successors that cannot reach True are dropped before the softmax. It takes the whole
    /// goal graph to know, so it has no effect on an [`Env`](crate::Env) or a [`Searcher`](crate::Searcher).
    pub lookahead: bool,
    /// The most nodes that building a goal graph may visit.
    pub max_nodes: usize,
    /// The resources of one step.
    pub budget: Budget,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            max_depth: 256,
            rule_depth: None,
            goal_size: Bounds::default().goal_size,
            loop_memory: true,
            skip_forced: false,
            lookahead: false,
            max_nodes: 2_000_000,
            budget: Budget::default(),
        }
    }
}

impl Settings {
    /// The defaults for a program with neural predicates: lookahead, and room for long derivations.
    pub fn for_networks() -> Self {
        Settings { lookahead: true, max_depth: 1_000_000, ..Settings::default() }
    }

    pub(crate) fn resolver(&self, program: Arc<Program>) -> Resolver {
        Resolver::new(program, Bounds { rule_depth: self.rule_depth, goal_size: self.goal_size }, self.budget)
    }

    /// Refuses goals of this many bytes if they pass the memory budget.
    pub(crate) fn check_memory(&self, bytes: usize) -> crate::Result<()> {
        let limit = self.budget.max_memory;
        if (bytes >> 20) as u64 >= limit { Err(crate::Error::Memory(limit)) } else { Ok(()) }
    }
}
