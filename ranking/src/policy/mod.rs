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

mod context;
mod features;
mod learn;
mod proofs;
mod rule_model;

use prooflog_induction::mining::{
    Argument, Edge, Error, Graph, Measures, OpenQuery, Rule, RuleSet, Sampling, Step, Walker,
};
use serde::{Deserialize, Serialize};

use self::context::Context;
pub use self::context::ContextSettings;
use self::features::{FEATURES, KINDS, Layout, Traits, completed, features};
pub(super) use self::proofs::RuleProver;
pub use self::rule_model::RuleModel;
use super::prior::Shape;
use super::{ProvedAnswer, Request};
use crate::Knowledge;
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
    sampling: Sampling,
    context: ContextSettings,
    /// How many rules each relation was trained with.
    counts: Vec<u32>,
    /// Whether training leaves out the facts whose entities another fact links.
    skips_linked: bool,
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
        Self {
            rules,
            traits,
            layout,
            starts,
            weights,
            squares,
            settings: settings.clone(),
            max_paths,
            sampling: Sampling::default(),
            context: ContextSettings::default(),
            counts,
            skips_linked: false,
        }
    }

    /// The same policy, sampling through hubs.
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// Changes the most queries of an epoch for each step.
    pub fn limit_queries(&mut self, queries: usize) {
        self.settings.queries = queries;
    }

    /// The same untrained policy, with weights for the context too.
    pub fn with_context(self, context: ContextSettings, knowledge: &Knowledge) -> Self {
        let mut starts = vec![0];
        let mut weights = Vec::new();
        for step in (0..self.starts.len() - 1).map(Step::from_index) {
            weights.extend_from_slice(self.weights_of(step));
            weights.extend(context.initial_weights(&self.layout, self.rule_count(step), step));
            starts.push(weights.len());
        }
        let skips_linked = context.links && context::validation_avoids_links(knowledge);
        Self { starts, squares: vec![0.0; weights.len()], weights, context, skips_linked, ..self }
    }

    /// The trained policy for another graph with the same relations. `entity` gives the new id of a constant; a rule
    /// with one that has none is left out.
    fn transferred(&self, graph: &Graph, entity: impl Fn(u32) -> Option<u32>) -> Result<Self, Error> {
        let renumbered = |(rule, &traits): (&Rule, &Traits)| {
            let mut rule = rule.clone();
            for argument in std::iter::once(&mut rule.head).chain(&mut rule.body).flat_map(|atom| &mut atom.arguments) {
                if let Argument::Constant(constant) = argument {
                    *constant = entity(*constant)?;
                }
            }
            Some((rule, traits))
        };
        let (rules, traits) = self.rules.rules().iter().zip(&self.traits).filter_map(renumbered).unzip();
        Ok(Self {
            rules: RuleSet::new(graph, rules)?,
            traits,
            layout: Layout::new(graph, (self.starts.len() - 1) / 2),
            starts: self.starts.clone(),
            weights: self.weights.clone(),
            squares: Vec::new(),
            settings: self.settings.clone(),
            counts: self.counts.clone(),
            ..*self
        })
    }

    fn rule_count(&self, step: Step) -> usize {
        self.counts.get(step.relation() as usize).map_or(0, |&count| count as usize)
    }

    fn context_of(&self, weights: &[f32], graph: &Graph, query: OpenQuery, hidden: Option<Edge>) -> Context {
        Context::new(self.context, &self.layout, (weights, self.rule_count(query.step)), graph, query, hidden)
    }

    /// The weights and the optimiser's state, by name.
    pub fn arrays(&mut self) -> Arrays<'_> {
        vec![("weights", &mut self.weights), ("weights.adagrad", &mut self.squares)]
    }

    /// Scratch space for queries on `graph`, which is the graph that the policy was made for.
    fn workspace<'a>(&self, graph: &'a Graph) -> Workspace<'a> {
        let walker = Walker::new(graph, self.max_paths).sampling(self.sampling);
        let sums = vec![0.0; graph.entities()];
        Workspace { graph, walker, sums, answers: Vec::new(), firings: Vec::new() }
    }

    /// The provable answers of a request with their exact odds, under this policy or, if `uniform`, under the one that
    /// scores all the actions of the first step alike.
    fn prove(&self, space: &mut Workspace, request: &Request, uniform: bool) -> Result<Vec<ProvedAnswer>, Error> {
        let Request { query, hidden, .. } = *request;
        let weights = self.weights_of(query.step);
        let Workspace { graph, walker, sums, answers, .. } = space;
        let context = self.context_of(weights, graph, query, hidden);
        let walked = walker.fire(&self.rules, query, hidden, |firings| {
            let traits = self.traits[firings[0].rule as usize];
            let common = features(traits, false);
            let fit = context.rule_score(weights, traits.place);
            for firing in firings {
                let score = if uniform { 0.0 } else { self.score(weights, traits, &completed(common, firing)) + fit };
                accumulate(sums, answers, firing.answer, score.exp());
            }
        });
        let proved = answers.drain(..).map(|answer| {
            let against = if uniform { 0.0 } else { self.false_score(weights, graph, &context, answer, hidden) };
            ProvedAnswer { answer, log_odds: std::mem::take(&mut sums[answer as usize]).ln() as f32 - against }
        });
        let proved = proved.collect();
        walked.map(|()| proved)
    }

    /// For each of `answers`, the rules that prove it, best first, each with its score less that of False.
    fn actions(
        &self,
        space: &mut Workspace,
        query: OpenQuery,
        answers: &[u32],
        hidden: Option<Edge>,
    ) -> Result<Vec<Vec<(u32, f32)>>, Error> {
        let weights = self.weights_of(query.step);
        let context = self.context_of(weights, space.graph, query, hidden);
        let mut places = vec![None; space.graph.entities()];
        (0u32..).zip(answers).for_each(|(place, &answer)| places[answer as usize] = Some(place));

        let mut actions = vec![Vec::new(); answers.len()];
        space.walker.fire(&self.rules, query, hidden, |firings| {
            for (place, firing) in firings.iter().filter_map(|one| Some((places[one.answer as usize]?, one))) {
                let traits = self.traits[firing.rule as usize];
                let score = self.score(weights, traits, &completed(features(traits, false), firing));
                actions[place as usize].push((firing.rule, score + context.rule_score(weights, traits.place)));
            }
        })?;
        for (actions, &answer) in actions.iter_mut().zip(answers).filter(|(actions, _)| !actions.is_empty()) {
            let against = self.false_score(weights, space.graph, &context, answer, hidden);
            actions.iter_mut().for_each(|(_, score)| *score -= against);
            actions.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        }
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

    fn false_score(&self, weights: &[f32], graph: &Graph, context: &Context, answer: u32, hidden: Option<Edge>) -> f32 {
        let mut score = 0.0;
        self.layout.false_terms(graph, answer, hidden, |index| score += weights[index]);
        context.false_terms(answer, |index| score += weights[index]);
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
