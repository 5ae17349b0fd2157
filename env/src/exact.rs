//! Exact inference by whichever of a goal graph and a chart is the smaller.

use std::sync::{Arc, OnceLock};

use prooflog_logic::{Derivation, DerivationStep, Program, Proof, Query};
use serde::{Deserialize, Serialize};

use crate::circuit::Circuit;
use crate::episode::hidden_fact;
use crate::recursion::Recursion;
use crate::{ActionSets, Chart, Cutoffs, Error, Example, Explorer, GoalGraph, Path, Result, Settings, Success, Tabler};

/// The nodes that the goal graph may have in the first round of a race, and by how much that grows in each round.
const FIRST_NODES: usize = 256;
const GROWTH: usize = 16;
/// A chart gets this many times the graph's nodes, since a graph that outgrows a round is often infinite.
const CHART_LEAD: usize = 128;

/// How the derivations of a query are summed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Inference {
    /// By tabling where that is smaller and gives the goal graph's probability. The policy must be
    /// [local](crate::Policy::is_local).
    #[default]
    Auto,
    /// By the goal graph, which serves any policy.
    Graph,
    /// By tabling, even where it [departs](Chart::departure) from the goal graph.
    Tables,
}

/// All the derivations of one query.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Derivations {
    /// With a node for each goal.
    Graph(GoalGraph),
    /// With a node for each call and answer.
    Chart(Chart),
}

macro_rules! either {
    ($derivations:expr, $inner:ident => $value:expr) => {
        match $derivations {
            Derivations::Graph($inner) => $value,
            Derivations::Chart($inner) => $value,
        }
    };
}

impl Derivations {
    /// The actions, for each of which the other methods take a log-probability.
    pub fn sets(&self) -> &ActionSets {
        either!(self, inner => &inner.sets)
    }

    /// Whether the query has a proof.
    pub fn is_provable(&self) -> bool {
        either!(self, inner => inner.is_provable())
    }

    /// As [`GoalGraph::cutoffs`].
    pub fn cutoffs(&self) -> Cutoffs {
        either!(self, inner => inner.cutoffs)
    }

    /// As [`GoalGraph::forget_goals`].
    pub fn forget_goals(&mut self) {
        either!(self, inner => inner.forget_goals())
    }

    /// Roughly the memory in use, in bytes.
    pub fn bytes(&self) -> usize {
        either!(self, inner => inner.bytes())
    }

    /// The log of the query's success probability.
    pub fn log_success(&self, log_probabilities: &[f64]) -> f64 {
        either!(self, inner => inner.log_sum(log_probabilities))
    }

    /// The query's success probability and its gradient.
    pub fn success(&self, log_probabilities: &[f64]) -> Success {
        either!(self, inner => inner.log_sum_with_gradient(log_probabilities))
    }

    /// Up to `count` derivations, the most probable first.
    pub fn best_paths(&self, log_probabilities: &[f64], count: usize) -> Vec<Path> {
        either!(self, inner => inner.largest(log_probabilities, count))
    }

    /// The action of each step of a path.
    pub fn actions(&self, path: &Path) -> Vec<usize> {
        either!(self, inner => path.edges.iter().filter_map(|&term| inner.action(term)).collect())
    }
}

/// Builds the [`Derivations`] of queries in one program. Each thread needs its own, and a clone serves.
#[derive(Clone)]
pub struct Exact {
    explorer: Explorer,
    tabler: Tabler,
    settings: Settings,
    inference: Inference,
    /// Whether goals can grow without bound, which is when tabling pays.
    has_growing_goals: Arc<OnceLock<bool>>,
}

impl Exact {
    /// A builder that follows these settings.
    pub fn new(program: Arc<Program>, settings: Settings, inference: Inference) -> Self {
        Exact {
            explorer: Explorer::new(program.clone(), settings),
            tabler: Tabler::new(program, settings),
            settings,
            inference,
            has_growing_goals: Arc::default(),
        }
    }

    /// The program.
    pub fn program(&self) -> &Arc<Program> {
        self.explorer.program()
    }

    /// The derivations of an example. If they are too many, the error [says so](Error::is_too_large).
    pub fn derivations(&mut self, example: &Example) -> Result<Derivations> {
        self.derivations_within(example, self.settings.max_nodes)
    }

    /// The same under a lower limit on the nodes, for a caller that has a quicker way to fall back on.
    pub fn derivations_within(&mut self, example: &Example, max_nodes: usize) -> Result<Derivations> {
        let max_nodes = max_nodes.min(self.settings.max_nodes);
        let program = self.explorer.program();
        match self.inference {
            Inference::Tables => self.tabler.chart_within(example, max_nodes).map(Derivations::Chart),
            Inference::Auto if *self.has_growing_goals.get_or_init(|| Recursion::of(program).grows_goals()) => {
                self.race(example, max_nodes)
            }
            _ => self.explorer.graph_within(example, max_nodes).map(Derivations::Graph),
        }
    }

    /// Either may be infinite where the other is small, so each gets more nodes in turn until one finishes.
    fn race(&mut self, example: &Example, max_nodes: usize) -> Result<Derivations> {
        let mut nodes = FIRST_NODES.min(max_nodes);
        // Why there will be no chart, once that is known.
        let mut no_chart: Option<Error> = None;
        loop {
            let limit = match self.explorer.graph_within(example, nodes) {
                Err(error) if error.is_too_large() => error,
                graph => return graph.map(Derivations::Graph),
            };
            let is_last = nodes == max_nodes || matches!(limit, Error::Memory(_));

            if no_chart.is_none() {
                let chart_nodes = if is_last { max_nodes } else { nodes.saturating_mul(CHART_LEAD).min(max_nodes) };
                no_chart = match self.tabler.chart_within(example, chart_nodes) {
                    Ok(chart) => match chart.departure() {
                        Some(obstacle) => Some(obstacle.clone().into()),
                        None => return Ok(Derivations::Chart(chart)),
                    },
                    Err(Error::Nodes(_)) if chart_nodes < max_nodes => None,
                    Err(error) => Some(error),
                };
            }

            match no_chart {
                Some(why) if is_last && !why.is_too_large() => {
                    return Err(Error::Untabled { limit: limit.into(), why: why.into() });
                }
                _ if is_last => return Err(limit),
                Some(_) => nodes = max_nodes,
                None => nodes = nodes.saturating_mul(GROWTH).min(max_nodes),
            }
        }
    }

    /// A path of an example's derivations, as the steps from which [`Exact::proof_with_steps`] makes a tree. `way` gives for
    /// an action which of its ways to take.
    pub fn derivation(
        &mut self,
        example: &Example,
        derivations: &Derivations,
        path: &Path,
        log_probabilities: &[f64],
        way: &mut dyn FnMut(usize) -> Result<usize>,
    ) -> Result<Derivation> {
        let step = |action: usize| {
            let mut ordinals = derivations.sets().ordinals(action);
            let way = if ordinals.len() > 1 { way(action)? } else { 0 };
            let ordinal = ordinals.clone().nth(way).or(ordinals.next()).unwrap_or_default();
            Ok(DerivationStep { ordinal, probability: log_probabilities[action].exp().min(1.0) })
        };
        let mut steps = derivations.actions(path).into_iter().map(step).collect::<Result<Derivation>>()?;
        if let Derivations::Chart(chart) = derivations {
            self.tabler.in_whole_goals(example, chart, path, &mut steps)?;
        }
        Ok(steps)
    }

    /// The tree of a derivation of an example's query, with the position of the node at which each step began.
    pub fn proof_with_steps(
        &mut self,
        example: &Example,
        query: &Query,
        steps: &[DerivationStep],
    ) -> Result<(Proof, Vec<usize>)> {
        let resolver = &mut self.tabler.resolver;
        resolver.hide(hidden_fact(example.goal.as_goal(), example.hide_fact));
        Ok(resolver.proof_with_steps(query, steps)?)
    }
}
