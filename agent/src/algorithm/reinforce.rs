//! Off-policy REINFORCE: a query's success probability and its gradient, estimated from rollouts.
//!
//! Rollouts choose among the actions that lookahead leaves, so each one is a proof. That is not the policy's own
//! distribution, and the ratio of the two, the importance weight, corrects for it. The product of the ratios along
//! a whole rollout spreads exponentially with its length, until one rollout has all the weight. So by default each
//! step keeps its own ratio, and rollouts that meet in a goal share the returns that follow it. Both estimates of
//! the probability are unbiased, and neither looks at an action that no rollout took.

use prooflog_env::{GoalGraph, Success, log_add_exp};
use prooflog_experiment::{Result, require};
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Importance {
    /// One weight for each step; rollouts that meet in a goal share what follows it.
    Step,
    /// One weight for each whole rollout, as in the paper.
    Rollout,
}

/// The `[reinforce]` table of a recipe.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReinforceSettings {
    /// For each query.
    pub rollouts: u16,
    /// Rollouts follow the probabilities raised to the power 1 / temperature.
    pub temperature: f64,
    pub importance: Importance,
}

impl Default for ReinforceSettings {
    fn default() -> Self {
        ReinforceSettings { rollouts: 128, temperature: 3.0, importance: Importance::Step }
    }
}

impl ReinforceSettings {
    pub fn validate(&self) -> Result<()> {
        require(&[
            (self.rollouts > 0, "reinforce.rollouts", "at least 1"),
            ((0.1..=1e6).contains(&self.temperature), "reinforce.temperature", "between 0.1 and 1e6"),
        ])
    }
}

/// What [`GoalGraph::success`] gives exactly, from rollouts.
pub(super) fn sampled_success(
    graph: &GoalGraph,
    scores: &[f64],
    settings: &ReinforceSettings,
    rng: &mut impl Rng,
) -> Success {
    let mut behaviour = Behaviour { graph, scores, temperature: settings.temperature, odds: Vec::new(), total: 0.0 };
    match settings.importance {
        Importance::Step => weigh_steps(&mut behaviour, settings.rollouts.into(), rng),
        Importance::Rollout => weigh_rollouts(&mut behaviour, settings.rollouts.into(), rng),
    }
}

/// The distribution that rollouts follow, at one node at a time.
struct Behaviour<'a> {
    graph: &'a GoalGraph,
    scores: &'a [f64],
    temperature: f64,
    /// Each of the node's edges that can be taken, with a number in proportion to its probability.
    odds: Vec<(usize, f64)>,
    total: f64,
}

impl Behaviour<'_> {
    /// Moves to a node, and tells whether there is a way on from it.
    fn visit(&mut self, node: usize) -> bool {
        let edges = self.graph.sets().actions(node).filter(|&edge| self.scores[edge].is_finite());
        let highest = edges.clone().map(|edge| self.scores[edge]).fold(f64::MIN, f64::max);
        self.odds.clear();
        self.odds.extend(edges.map(|edge| (edge, ((self.scores[edge] - highest) / self.temperature).exp())));
        self.total = self.odds.iter().map(|(_, odds)| odds).sum();
        !self.odds.is_empty()
    }

    /// An edge, and the probability that it had of being drawn.
    fn draw(&self, rng: &mut impl Rng) -> (usize, f64) {
        let mut point = if self.odds.len() > 1 { self.total * rng.random::<f64>() } else { 0.0 };
        let passes = |&&(_, odds): &&(usize, f64)| {
            point -= odds;
            point < 0.0
        };
        let &(edge, odds) = self.odds.iter().find(passes).unwrap_or(&self.odds[0]);
        (edge, odds / self.total)
    }
}

fn weigh_steps(behaviour: &mut Behaviour, rollouts: u32, rng: &mut impl Rng) -> Success {
    let Behaviour { graph, scores, .. } = *behaviour;
    let mut visits = vec![0; graph.sets().len()];
    let mut weights = vec![0.0; scores.len()];
    visits[graph.root()] = rollouts;
    for node in (0..visits.len()).rev() {
        let here = visits[node];
        if here > 0 && behaviour.visit(node) {
            for (edge, probability) in (0..here).map(|_| behaviour.draw(rng)) {
                weights[edge] += 1.0 / (f64::from(here) * probability);
                visits[graph.targets()[edge] as usize] += 1;
            }
        }
    }
    let weigh = |(&weight, score): (&f64, &f64)| if weight > 0.0 { weight.ln() + score } else { f64::NEG_INFINITY };
    graph.success(&weights.iter().zip(scores).map(weigh).collect::<Vec<_>>())
}

fn weigh_rollouts(behaviour: &mut Behaviour, rollouts: u32, rng: &mut impl Rng) -> Success {
    let Behaviour { graph, scores, .. } = *behaviour;
    let mut proofs = Vec::new();
    for _ in 0..rollouts {
        let mut node = graph.root();
        let mut edges = Vec::new();
        let mut log_weight = -f64::from(rollouts).ln();
        while behaviour.visit(node) {
            let (edge, probability) = behaviour.draw(rng);
            node = graph.targets()[edge] as usize;
            log_weight = log_weight + scores[edge] - probability.ln();
            edges.push(edge);
        }
        proofs.extend(graph.is_true(node).then_some((edges, log_weight)));
    }
    let log_probability = proofs.iter().map(|&(_, log_weight)| log_weight).fold(f64::NEG_INFINITY, log_add_exp);
    let mut posteriors = vec![0.0; scores.len()];
    for (edges, log_weight) in proofs {
        edges.into_iter().for_each(|edge| posteriors[edge] += (log_weight - log_probability).exp());
    }
    Success { log_probability, posteriors }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use prooflog_env::{Example, Explorer, Settings};
    use prooflog_logic::Program;
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn both_weightings_average_to_the_exact_probability_and_gradient() {
        let program = Arc::new(Program::from_source(include_str!("../../../examples/mnist/addition.pl")).unwrap());
        let example = Example::positive(program.query("addition([a, b], [c, d], [3, 7])").unwrap().goal().clone());
        let graph =
            Explorer::new(program, Settings { lookahead: true, ..Settings::default() }).graph(&example).unwrap();
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(0);
        let scores: Vec<f64> = graph.targets().iter().map(|_| rng.random_range(-3.0..-1.0)).collect();
        let exact = graph.success(&scores);
        for importance in [Importance::Step, Importance::Rollout] {
            let mut total = 0.0;
            let mut gradient = vec![0.0; scores.len()];
            for _ in 0..20_000 {
                let found = sampled_success(
                    &graph,
                    &scores,
                    &ReinforceSettings { rollouts: 3, temperature: 2.0, importance },
                    rng,
                );
                let share = (found.log_probability - exact.log_probability).exp() / 20_000.0;
                gradient.iter_mut().zip(found.posteriors).for_each(|(sum, posterior)| *sum += share * posterior);
                total += share;
            }
            assert!((total - 1.0).abs() < 0.03, "{importance:?}: {total}");
            assert!(gradient.iter().zip(&exact.posteriors).all(|(found, exact)| (found - exact).abs() < 0.03));
        }
    }
}
