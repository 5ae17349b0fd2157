//! Which bounds cut a derivation short.

use std::ops::BitOrAssign;

use prooflog_logic::Withheld;

/// The bounds of the [`Settings`](crate::Settings) that cut off some derivation of a query. Raising one that is
/// set here may give the query a proof, or more of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cutoffs {
    /// A derivation had steps left to take at [`Settings::max_depth`](crate::Settings::max_depth).
    pub max_depth: bool,
    /// [`Settings::rule_depth`](crate::Settings::rule_depth) barred a rule that applies.
    pub rule_depth: bool,
    /// A successor was larger than [`Settings::goal_size`](crate::Settings::goal_size).
    pub goal_size: bool,
}

impl Cutoffs {
    /// Whether any bound cut something off.
    pub fn any(self) -> bool {
        self != Cutoffs::default()
    }

    /// The names of the settings that did.
    pub fn settings(self) -> impl Iterator<Item = &'static str> {
        let bounds = [("max_depth", self.max_depth), ("rule_depth", self.rule_depth), ("goal_size", self.goal_size)];
        bounds.into_iter().filter_map(|(name, cut)| cut.then_some(name))
    }
}

impl From<Withheld> for Cutoffs {
    #[inline]
    fn from(withheld: Withheld) -> Self {
        Cutoffs { max_depth: false, rule_depth: withheld.rule_depth, goal_size: withheld.goal_size }
    }
}

impl BitOrAssign for Cutoffs {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.max_depth |= other.max_depth;
        self.rule_depth |= other.rule_depth;
        self.goal_size |= other.goal_size;
    }
}
