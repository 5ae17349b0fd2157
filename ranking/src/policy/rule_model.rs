//! Rule weights for algorithms that meet one triple at a time, such as PPO.
//!
//! A ground goal does not say which of its ends was asked for. So here the two directions of a relation share their
//! rules' weights, False is scored from the edges of both ends, and no feature depends on a walk from one of them. The
//! success probability has the same closed form as the [policy](super) that is trained query by query.

use std::sync::Arc;

use prooflog_experiment::Result;
use prooflog_induction::mining::{Edge, OpenQuery, RuleSet, Walker};
use rayon::prelude::*;

use super::accumulate;
use super::features::{FEATURES, Layout, Traits, features};
use crate::{Knowledge, ProvedAnswer, Request};

/// Which weights make the score of a rule and of False. The weights themselves are the caller's.
///
/// Each direction of each relation has a block of them, laid out as [`Layout`] says; a rule uses the forward one. One
/// bias for each rule follows the blocks.
pub struct RuleModel {
    knowledge: Arc<Knowledge>,
    rules: RuleSet,
    traits: Vec<Traits>,
    layout: Layout,
    max_paths: usize,
}

impl RuleModel {
    /// The model of the dataset's rules, which must carry their measures. A query may look at `max_paths` facts.
    pub fn new(knowledge: Arc<Knowledge>, max_paths: usize) -> Result<Self> {
        let (rules, measures) = knowledge.rule_set()?;
        let traits =
            rules.rules().iter().zip(measures).map(|(rule, measures)| Traits::new(rule, measures, 0)).collect();
        let layout = Layout::new(&knowledge.graph, knowledge.graph.relations());
        Ok(RuleModel { knowledge, rules, traits, layout, max_paths })
    }

    /// The dataset and its graph.
    pub fn knowledge(&self) -> &Knowledge {
        &self.knowledge
    }

    /// How many weights there are. If all are 0, the policy is uniform.
    pub fn size(&self) -> usize {
        self.first_bias() + self.traits.len()
    }

    fn first_bias(&self) -> usize {
        2 * self.knowledge.graph.relations() * self.layout.biases()
    }

    /// Visits each weight of a rule's score with its factor. `recalled` says that the goal is a training fact, which
    /// then does not count towards the rule's support.
    pub fn rule_terms(&self, rule: u32, recalled: bool, mut visit: impl FnMut(usize, f32)) {
        let traits = self.traits[rule as usize];
        let relation = self.rules.rules()[rule as usize].head.relation as usize;
        let shared = 2 * relation * self.layout.biases() + traits.kind * FEATURES;
        (shared..).zip(features(traits, recalled)).for_each(|(at, feature)| visit(at, feature));
        visit(self.first_bias() + rule as usize, 1.0);
    }

    /// Visits the weights whose sum is False's score for a triple.
    pub fn false_terms(&self, edge: Edge, hidden: Option<Edge>, mut visit: impl FnMut(usize)) {
        for edge in [edge, edge.reversed()] {
            let block = edge.step.index() * self.layout.biases();
            self.layout.false_terms(&self.knowledge.graph, edge.to, hidden, |at| visit(block + at));
        }
    }

    /// The score of a rule.
    pub fn rule_score(&self, weights: &[f32], rule: u32, recalled: bool) -> f32 {
        let mut score = 0.0;
        self.rule_terms(rule, recalled, |at, factor| score += weights[at] * factor);
        // Within these bounds the exponential is a normal number.
        score.clamp(-80.0, 80.0)
    }

    /// The score of False.
    pub fn false_score(&self, weights: &[f32], edge: Edge, hidden: Option<Edge>) -> f32 {
        let mut score = 0.0;
        self.false_terms(edge, hidden, |at| score += weights[at]);
        score
    }

    /// The answers that some rule proves, in order.
    pub fn provable(&self, query: OpenQuery) -> Result<Vec<u32>> {
        let mut answers = Vec::new();
        let mut walker = Walker::new(&self.knowledge.graph, self.max_paths);
        walker.fire(&self.rules, query, None, |firings| answers.extend(firings.iter().map(|firing| firing.answer)))?;
        answers.sort_unstable();
        answers.dedup();
        Ok(answers)
    }

    /// For each request, its provable answers with their exact odds, from one walk of the rules.
    pub fn prove(&self, weights: &[f32], requests: &[Request]) -> Result<Vec<Vec<ProvedAnswer>>> {
        let graph = &self.knowledge.graph;
        let workspace = || (Walker::new(graph, self.max_paths), vec![0.0; graph.entities()]);
        let prove = |(walker, sums): &mut (Walker, Vec<f64>), &Request { query, hidden, .. }: &Request| {
            let mut answers = Vec::new();
            let walked = walker.fire(&self.rules, query, hidden, |firings| {
                let masses = [false, true].map(|recalled| self.rule_score(weights, firings[0].rule, recalled).exp());
                for firing in firings {
                    let recalled = hidden == Some(query.answered(firing.answer));
                    accumulate(sums, &mut answers, firing.answer, masses[usize::from(recalled)]);
                }
            });
            let proved = answers.into_iter().map(|answer| {
                let against = self.false_score(weights, query.answered(answer), hidden);
                ProvedAnswer { answer, log_odds: std::mem::take(&mut sums[answer as usize]).ln() as f32 - against }
            });
            let proved = proved.collect();
            Ok(walked.map(|()| proved)?)
        };
        requests.par_iter().with_min_len(8).map_init(workspace, prove).collect()
    }
}
