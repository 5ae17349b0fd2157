//! How walks get through hubs.

use serde::{Deserialize, Serialize};

use super::{Graph, Settings, mean_walks};

/// The `[sampling]` table of a recipe. Samples are evenly spaced, so a query always gets the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Sampling {
    /// Where one atom of a chain would match more facts than this, a sample of the paths to it stands for them all.
    /// With 0, every path is followed.
    pub max_fanout: usize,
}

impl Sampling {
    /// Sampling beyond this many facts for one atom; 0 is none.
    pub fn beyond(max_fanout: usize) -> Self {
        Self { max_fanout }
    }

    /// No sampling, unless the graph's hubs put following every path out of reach.
    pub fn suited_to(graph: &Graph, settings: &Settings) -> Self {
        const MOST_WALKS: f64 = 1e6;
        let length = settings.length_for(graph);
        Self::beyond(if length > 2 && mean_walks(graph, length) > MOST_WALKS { 2048 } else { 0 })
    }

    /// The fanout divided by `divisor`, or no limit.
    pub(super) fn limit(self, divisor: usize) -> usize {
        if self.max_fanout == 0 { usize::MAX } else { self.max_fanout.div_ceil(divisor) }
    }
}
