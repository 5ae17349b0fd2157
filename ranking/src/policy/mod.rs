//! The lookahead policy over rules whose bodies are matched with facts, and its training by exact DP.
//!
//! Lookahead leaves the first step of a query with one action for each rule that fires, and False. Below it every
//! action leads to True, and this policy gives False no mass there. So the DP on the goal graph has a closed form:
//!
//! ```text
//! odds(p_success) = sum over the rules that fire of exp(score of the rule - score of False)
//! ```
//!
//! One walk of the rule trie gives that sum for all the answers of an open query. A rule's score is a learned bias
//! plus learned multiples of its [`features`]. False is scored from the kinds of edges that the answer already has.
//! Each step (a relation and a direction) has weights of its own, so the steps train independently.

mod features;
mod learn;
mod proofs;

use prooflog_induction::mining::{Edge, Error, Graph, Measures, Rule, RuleSet, Step, Walker};
use serde::{Deserialize, Serialize};

use self::features::{FEATURES, KINDS, Layout, Traits, completed, features};
pub(super) use self::proofs::RuleProver;
use super::prior::Shape;
use super::{ProvedAnswer, Request};
use crate::epochs::Arrays;

/// The `[policy]` table of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PolicySettings {
    /// Passes over the training queries.
    pub epochs: usize,
    /// The most queries in one pass for each relation and direction; 0 takes all.
    pub queries: usize,
    /// Adagrad's step size for the weights of single rules.
    pub learning_rate: f64,
    /// Adagrad's step size for the weights that the rules of a relation share, and for False.
    pub shared_learning_rate: f64,
    /// The loss is a softmax over `-sharpness * log(1 - p_success)`. Above 1, rules that agree count for more.
    pub sharpness: f64,
}

impl Default for PolicySettings {
    fn default() -> Self {
        Self { epochs: 2, queries: 5000, learning_rate: 0.1, shared_learning_rate: 0.03, sharpness: 2.0 }
    }
}

impl PolicySettings {
    /// Fails if a setting is out of range.
    pub fn validate(&self) -> prooflog_experiment::Result<()> {
        prooflog_experiment::require(&[
            ((0.0..=100.0).contains(&self.learning_rate), "policy.learning_rate", "from 0 to 100"),
            ((0.0..=100.0).contains(&self.shared_learning_rate), "policy.shared_learning_rate", "from 0 to 100"),
            ((0.1..=100.0).contains(&self.sharpness), "policy.sharpness", "from 0.1 to 100"),
        ])
    }
}

/// Rules with the weights of a lookahead policy.
#[derive(Clone, Debug)]
pub(super) struct RulePolicy {
    rules: RuleSet,
    traits: Vec<Traits>,
    layout: Layout,
    /// Step `s` owns `starts[s]..starts[s + 1]` of `weights` and of `squares`.
    starts: Vec<usize>,
    weights: Vec<f32>,
    squares: Vec<f32>,
    settings: PolicySettings,
    max_paths: usize,
}

/// One thread's scratch space.
#[derive(Debug)]
struct Workspace<'a> {
    graph: &'a Graph,
    walker: Walker<'a>,
    /// For each entity, the sum of `exp(score)` over the rules that prove it; 0 between queries.
    sums: Vec<f64>,
    answers: Vec<u32>,
    /// The firings of a training query: the answer, the rule, `exp(score)` and the features.
    firings: Vec<(u32, u32, f32, [f32; FEATURES])>,
}

impl RulePolicy {
    /// An untrained policy, which trusts each rule by its confidence. `measures` has an entry for each rule.
    pub fn new(
        graph: &Graph,
        rules: RuleSet,
        measures: &[Measures],
        settings: &PolicySettings,
        max_paths: usize,
    ) -> Self {
        let shape = Shape::of(graph);
        let mut counts = vec![0; graph.relations()];
        let traits = |(rule, measures): (&Rule, &Measures)| {
            let count = &mut counts[rule.head.relation as usize];
            *count += 1;
            Traits::new(rule, *measures, *count - 1)
        };
        let traits = rules.rules().iter().zip(measures).map(traits).collect();
        let layout = Layout::new(graph, shape.relations);
        let coefficients =
            [(shape.entities as f32).ln(), 1.0, 0.0, 0.0, 0.0, 0.0].map(|x| x / settings.sharpness as f32);
        let mut starts = vec![0];
        let mut weights = Vec::new();
        for step in graph.steps().take(2 * shape.relations) {
            let end = weights.len() + layout.biases() + counts[step.relation() as usize] as usize;
            weights.extend(coefficients.repeat(KINDS));
            weights.resize(end, 0.0);
            starts.push(end);
        }
        let squares = vec![0.0; weights.len()];
        Self { rules, traits, layout, starts, weights, squares, settings: settings.clone(), max_paths }
    }

    /// The weights and the optimiser's state, by name.
    pub fn arrays(&mut self) -> Arrays<'_> {
        vec![("weights", &mut self.weights), ("weights.adagrad", &mut self.squares)]
    }

    /// Scratch space for queries on `graph`, which is the graph that the policy was made for.
    fn workspace<'a>(&self, graph: &'a Graph) -> Workspace<'a> {
        let walker = Walker::new(graph, self.max_paths);
        let sums = vec![0.0; graph.entities()];
        Workspace { graph, walker, sums, answers: Vec::new(), firings: Vec::new() }
    }

    /// The provable answers of a request with their exact odds, under this policy or, if `uniform`, under the one that
    /// scores all the actions of the first step alike.
    fn prove(&self, space: &mut Workspace, request: &Request, uniform: bool) -> Result<Vec<ProvedAnswer>, Error> {
        let Request { query, hidden, .. } = *request;
        let weights = self.weights_of(query.step);
        let Workspace { graph, walker, sums, answers, .. } = space;
        let walked = walker.fire(&self.rules, query, hidden, |firings| {
            let traits = self.traits[firings[0].rule as usize];
            let common = features(traits, false);
            for firing in firings {
                let score = if uniform { 0.0 } else { self.score(weights, traits, &completed(common, firing)) };
                accumulate(sums, answers, firing.answer, score.exp());
            }
        });
        let proved = answers.drain(..).map(|answer| {
            let against = if uniform { 0.0 } else { self.false_score(weights, graph, answer, hidden) };
            ProvedAnswer { answer, log_odds: std::mem::take(&mut sums[answer as usize]).ln() as f32 - against }
        });
        let proved = proved.collect();
        walked.map(|()| proved)
    }

    /// The rules that prove `edge`, best first, each with its score less that of False.
    fn actions(&self, space: &mut Workspace, edge: Edge, hidden: Option<Edge>) -> Result<Vec<(u32, f32)>, Error> {
        let weights = self.weights_of(edge.step);
        let mut actions: Vec<(u32, f32)> = Vec::new();
        space.walker.fire(&self.rules, edge.query(), hidden, |firings| {
            if let Some(firing) = firings.iter().find(|firing| firing.answer == edge.to) {
                let traits = self.traits[firing.rule as usize];
                let score = self.score(weights, traits, &completed(features(traits, false), firing));
                actions.push((firing.rule, score - self.false_score(weights, space.graph, edge.to, hidden)));
            }
        })?;
        actions.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        Ok(actions)
    }

    /// The score of a rule before the terms that depend on the answer, as a mean over the two directions.
    fn weight(&self, rule: u32) -> f32 {
        let traits = self.traits[rule as usize];
        let forward = Step::forward(self.rules.rules()[rule as usize].head.relation);
        let score = |step| self.score(self.weights_of(step), traits, &features(traits, false));
        (score(forward) + score(forward.reversed())) / 2.0
    }

    fn weights_of(&self, step: Step) -> &[f32] {
        // A relation with no training facts has no rules and no weights.
        self.starts.get(step.index() + 1).map_or(&[], |&end| &self.weights[self.starts[step.index()]..end])
    }

    #[inline]
    fn score(&self, weights: &[f32], traits: Traits, features: &[f32; FEATURES]) -> f32 {
        let coefficients = &weights[traits.kind * FEATURES..][..FEATURES];
        let shared: f32 = coefficients.iter().zip(features).map(|(weight, feature)| weight * feature).sum();
        // Within these bounds the exponential is a normal number.
        (shared + weights[self.layout.biases() + traits.place as usize]).clamp(-80.0, 80.0)
    }

    fn false_score(&self, weights: &[f32], graph: &Graph, answer: u32, hidden: Option<Edge>) -> f32 {
        let mut score = 0.0;
        self.layout.false_terms(graph, answer, hidden, |index| score += weights[index]);
        score
    }
}

#[inline]
fn accumulate(sums: &mut [f64], answers: &mut Vec<u32>, answer: u32, mass: f32) {
    if sums[answer as usize] == 0.0 {
        answers.push(answer);
    }
    sums[answer as usize] += f64::from(mass);
}
