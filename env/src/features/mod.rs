//! Step features: what a policy can know of a resolution step in any program.
//!
//! A feature is a position in a table, found by hashing what it says, with a value. Names are hashed by their text,
//! so a step has the same features in every program and every process, and one model can serve many programs.
//!
//! | group | says |
//! | --- | --- |
//! | shape | how many atoms the step adds, their size and variables, and what it binds |
//! | names | which clause it takes, alone and with the symbols of the goal |
//! | lookahead | how many facts, rules and ancestors each new or changed atom unifies with |
//! | terms | the paths and small subterms of each new atom, with and without their names |
//! | history | the clause before, and how often the derivation has used this one |
//! | the program's own | the answers of `step_feature/3` |

mod atoms;
mod cells;
mod encoding;
mod helper;
mod names;
mod rows;
mod step;
mod unify;

use prooflog_logic::{Program, Terms};
use serde::{Deserialize, Serialize};

pub use rows::{Feature, FeatureRows};

use crate::{ActionSets, Error, Result, SetKind};
use step::Describer;

/// The version of the features. Weights mean something only under the version that they were learned with.
pub const FEATURE_FORMAT: u32 = 1;

/// Which features there are, beside those of shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FeatureSettings {
    /// The table has 2 to the power of this many positions. It is from 1 to 32.
    pub bits: u8,
    /// Whether features may depend on the names of symbols.
    pub names: bool,
    /// Whether to count what each new atom unifies with.
    pub lookahead: bool,
    /// Whether to encode whole terms.
    pub terms: bool,
    /// Whether to read the steps before. A goal graph has no history, so this rules out exact inference.
    pub history: bool,
    /// The most symbols and variables that are read of one atom.
    pub atom_size: u32,
}

impl Default for FeatureSettings {
    fn default() -> Self {
        FeatureSettings { bits: 18, names: true, lookahead: true, terms: true, history: false, atom_size: 10_000 }
    }
}

/// A program, with the [scope](Terms::scope) of its store in which goals are read.
#[derive(Clone, Copy)]
struct Scope<'a> {
    program: &'a Program,
    terms: &'a Terms,
}

/// Describes the steps of one program. It remembers the atoms that it has met, so each program and each thread
/// needs its own.
pub struct StepFeatures {
    settings: FeatureSettings,
    describer: Describer,
}

impl StepFeatures {
    /// A describer for this program.
    pub fn new(program: &Program, settings: FeatureSettings) -> Self {
        StepFeatures { settings, describer: Describer::new(program, settings) }
    }

    /// Adds for each set a row that describes its goal, and then one for each of its actions. The rows of a set that
    /// is no [choice](SetKind::Choice), or that has no action, are empty.
    pub fn describe(&mut self, program: &Program, sets: &ActionSets, rows: &mut FeatureRows) -> Result<()> {
        let terms = program.terms().scope();
        let scope = Scope { program, terms: &terms };
        rows.set_bits(self.settings.bits);
        for set in 0..sets.len() {
            if sets.kind(set) != SetKind::Choice || sets.actions(set).is_empty() {
                (0..=sets.actions(set).len()).for_each(|_| rows.close());
                continue;
            }
            let history = if self.settings.history { Some(sets.history(set).ok_or(Error::NoHistory)?) } else { None };
            self.describer.describe(scope, sets, set, history, rows)?;
        }
        Ok(())
    }
}
