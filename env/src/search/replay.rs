//! Playing a derivation again, to see what each of its choices passed over.

use super::Searcher;
use crate::{ActionSets, Episode, Error, Example, Result};

impl Searcher {
    /// Adds to `sets` the set of each choice of the derivation with these [ordinals](prooflog_logic::Way::ordinal).
    /// Gives the action that it took in each, by its number in `sets`. A skipped step is no choice.
    pub fn replay(&mut self, example: &Example, ordinals: &[u32], sets: &mut ActionSets) -> Result<Vec<usize>> {
        let mut episode = Episode::default();
        episode.begin(&mut self.resolver, &self.settings, example)?;
        let mut taken = Vec::new();
        while let Some(&ordinal) = ordinals.get(episode.derivation().len()) {
            let offered = episode.action_count();
            let has_way = |&action: &usize| episode.ways(action).iter().any(|way| way.ordinal == ordinal);
            let action = (0..offered - 1).find(has_way);
            let action = action.ok_or(Error::NoSuchAction { action: ordinal as usize, offered })?;
            taken.push(sets.action_count() + action);
            sets.push_episode(self.resolver.program(), &episode);
            episode.step(&mut self.resolver, &self.settings, action, 1.0)?;
        }
        Ok(taken)
    }
}
