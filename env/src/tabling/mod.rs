//! Tabling: each distinct call is solved once, and the inside algorithm combines the results.
//!
//! A goal graph keeps all that is left to prove in each node, so a call is solved again under every continuation. A
//! *chart* splits a goal into its first call and the rest, as in Earley deduction (Pereira and Warren, 1983), and has a
//! node for each goal with each of its answers. That is the same sum as long as a call's actions have the same
//! probabilities whatever follows it.
//!
//! A chart is finite and has no cycle, so its query has finitely many proofs. No proof then repeats a goal, since the
//! steps between could be repeated at will, and so the loop memory has nothing to remove.

mod chart;
mod depth;
mod replay;
mod shares;
mod tables;

use std::sync::Arc;

use prooflog_logic::{Program, Resolver};

pub use self::chart::Chart;
use self::tables::Tables;
use crate::{ActionSets, Error, Example, Result, Settings};

/// Why tabling cannot stand in for a goal graph.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Obstacle {
    /// This setting makes a step depend on more than its call.
    #[error("{0} makes a step depend on more than its call")]
    Setting(&'static str),
    /// An answer to this call is used in its own proof.
    #[error("{0} can be proved from itself, so it has infinitely many proofs")]
    Cycle(String),
    /// What follows a call of this predicate decides how its weights are scaled.
    #[error(
        "what follows a call of {0} changes how its step is shared out; give its clauses weights that add up to at \
         most 1, and let the built-ins after it succeed at most once"
    )]
    Shares(String),
    /// A `dif/2` was left undecided.
    #[error("an undecided dif/2 ties a call to what follows it")]
    Dif,
    /// The program has classical negations.
    #[error("a step of this program also resolves with the call's ancestors")]
    Ancestors,
}

impl From<Obstacle> for Error {
    fn from(obstacle: Obstacle) -> Self {
        Error::Tabling(obstacle)
    }
}

/// Builds charts in one program. Each thread needs its own.
#[derive(Clone)]
pub struct Tabler {
    pub(crate) resolver: Resolver,
    settings: Settings,
}

impl Tabler {
    /// A tabler that follows these settings.
    pub fn new(program: Arc<Program>, settings: Settings) -> Self {
        Tabler { resolver: settings.resolver(program), settings }
    }

    /// The chart of an example. See [`Chart::departure`] for whether it gives the goal graph's probability.
    pub fn chart(&mut self, example: &Example) -> Result<Chart> {
        self.chart_within(example, self.settings.max_nodes)
    }

    pub(crate) fn chart_within(&mut self, example: &Example, max_nodes: usize) -> Result<Chart> {
        let settings = Settings { max_nodes, ..self.settings };
        let mut tables = self.begin(example, false)?;
        tables.fill(&mut self.resolver, &settings)?;
        Chart::new(self.resolver.program(), &settings, &tables)
    }

    /// The chart of each example in which every network gives one value alone, however many derivations there are with
    /// the others. `allows` gets the neural calls that all the examples are waiting for, and says of each action
    /// whether it may be taken.
    pub fn decode<E>(
        &mut self,
        examples: &[Example],
        allows: &mut dyn FnMut(&ActionSets) -> Result<Vec<bool>, E>,
    ) -> Result<Vec<Result<Chart>>, E> {
        let program = self.resolver.program().clone();
        let mut all: Vec<_> = examples.iter().map(|example| self.begin(example, true)).collect();
        let mut waiting = ActionSets::default();
        loop {
            waiting.clear();
            for result in &mut all {
                let Ok(tables) = result else { continue };
                match tables.fill(&mut self.resolver, &self.settings) {
                    Ok(()) => tables.list_waiting(&program, &mut waiting),
                    Err(error) => *result = Err(error),
                }
            }
            if waiting.is_empty() {
                return Ok(all.into_iter().map(|tables| Chart::new(&program, &self.settings, &tables?)).collect());
            }
            let allowed = &mut allows(&waiting)?.into_iter();
            all.iter_mut().flatten().for_each(|tables| tables.release(allowed));
        }
    }

    /// Why no query has a chart in this program under these settings, if none has.
    pub fn obstacle(&self) -> Option<Obstacle> {
        match () {
            () if self.resolver.program().has_complements() => Some(Obstacle::Ancestors),
            () if self.settings.rule_depth.is_some() => Some(Obstacle::Setting("rule_depth")),
            () if self.settings.skip_forced => Some(Obstacle::Setting("skip_forced")),
            () if self.settings.goal_size < Settings::default().goal_size => {
                Some(Obstacle::Setting("a lowered goal_size"))
            }
            () => None,
        }
    }

    fn begin(&self, example: &Example, waits_for_networks: bool) -> Result<Tables> {
        match self.obstacle() {
            Some(obstacle) => Err(obstacle.into()),
            None => Ok(Tables::new(self.resolver.program(), example, waits_for_networks)),
        }
    }
}
