//! The rule policy as a [`AnswerProver`]: its probabilities, and its proofs in the form that the checker replays.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use prooflog_experiment::{Explanation, Result};
use prooflog_induction::mining::{Edge, Grounding, OpenQuery};
use prooflog_logic::{Proof, ProofNode, ProofSet};
use rayon::prelude::*;

use super::{RulePolicy, Workspace};
use crate::goals::goal_text;
use crate::{AnswerProver, Knowledge, ProvedAnswer, Request, TracedProofs};

/// How many of the actions passed over are shown.
const ALTERNATIVES: usize = 4;

const SAMPLED: &str = "an estimate, from a sample of the paths through hubs";

/// A trained policy, whose rule number `i` is the dataset's.
pub struct RuleProver {
    pub knowledge: Arc<Knowledge>,
    pub policy: RulePolicy,
    /// Whether the paths of any query so far were sampled.
    was_sampled: AtomicBool,
}

/// One way to prove a triple.
struct Choice {
    rule: u32,
    bindings: Vec<u32>,
    /// The probability of choosing the rule, then of each fact of its body.
    steps: Vec<f64>,
}

impl Choice {
    fn probability(&self) -> f64 {
        self.steps.iter().product()
    }
}

impl RuleProver {
    pub fn new(knowledge: Arc<Knowledge>, policy: RulePolicy) -> Self {
        Self { knowledge, policy, was_sampled: false.into() }
    }

    /// The `count` likeliest groundings of a rule that is chosen with probability `chance`. They share it in
    /// proportion to their reach, so a fact's probability is the reach behind it over the reach behind its rivals too.
    fn choices(&self, rule: u32, chance: f64, mut groundings: Vec<Grounding>, count: usize) -> Vec<Choice> {
        groundings.sort_by(|a, b| b.reach.total_cmp(&a.reach));
        let body = &self.policy.rules.rules()[rule as usize].body;
        let mass =
            |group: &[&Grounding]| group.iter().map(|one| f64::from(one.reach.max(f32::MIN_POSITIVE))).sum::<f64>();
        let choice = |chosen: &Grounding| {
            let mut alive: Vec<&Grounding> = groundings.iter().collect();
            let facts = body.iter().map(|atom| {
                let before = mass(&alive);
                alive.retain(|other| atom.ground(&other.bindings) == atom.ground(&chosen.bindings));
                mass(&alive) / before
            });
            Choice { rule, bindings: chosen.bindings.clone(), steps: std::iter::once(chance).chain(facts).collect() }
        };
        groundings.iter().take(count).map(choice).collect()
    }

    fn proof(&self, choice: &Choice) -> Result<Proof> {
        let facts =
            self.policy.rules.rules()[choice.rule as usize].body.iter().map(|atom| atom.ground(&choice.bindings));
        let (program, facts) = self.knowledge.excerpt(facts, Some(choice.rule as usize))?;
        let terms = program.terms();
        let clause = program.clauses().last().expect("the rule comes after the facts");
        let values: Vec<_> = choice.bindings.iter().map(|&entity| terms.name(self.knowledge.name(entity))).collect();
        let ground = |atom: prooflog_logic::Atom| {
            let value =
                |&argument: &prooflog_logic::Term| argument.as_var().map_or(argument, |var| values[var as usize]);
            terms.compound(atom.functor().name(), &atom.args().iter().map(value).collect::<Vec<_>>())
        };
        let root = ProofNode::by_clause(terms, ground(clause.head()), clause, &values);
        let mut facts = facts.into_iter().zip(&choice.steps[1..]);
        let children: Vec<ProofNode> = (clause.body())
            .map(|atom| match program.is_builtin(atom.functor()) {
                true => ProofNode::bare(terms, ground(atom), prooflog_logic::NodeKind::Builtin),
                false => {
                    let (fact, &probability) = facts.next().expect("each atom of the body has its fact");
                    ProofNode { probability, ..ProofNode::by_clause(terms, ground(atom), program.clause(fact), &[]) }
                }
            })
            .collect();
        let answer = root.atom.clone();
        let root = (ProofNode { probability: choice.steps[0], ..root }, children.len());
        Ok(Proof::from_preorder(answer, std::iter::once(root).chain(children.into_iter().map(|child| (child, 0)))))
    }
}

impl RuleProver {
    /// The `count` best proofs of a triple that these `actions` prove. If a rule is `preferred`, its best one is first.
    fn traced(
        &self,
        space: &Workspace,
        edge: Edge,
        actions: &[(u32, f32)],
        preferred: Option<(u32, f32)>,
        count: usize,
    ) -> Result<TracedProofs> {
        let odds: f64 = actions.iter().fold(0.0, |odds, &(_, score)| odds + f64::from(score).exp());
        let chance = |score: f32| f64::from(score).exp() / (1.0 + odds);
        let choices = |(rule, score): (u32, f32), count| -> Result<Vec<Choice>> {
            let groundings = space.walker.groundings(&self.policy.rules, rule, edge, self.knowledge.to_hide(edge))?;
            Ok(self.choices(rule, chance(score), groundings, count))
        };
        let mut best: Vec<Choice> = Vec::new();
        for &(rule, score) in actions {
            // No proof is likelier than its rule, and the rules come best first.
            if best.len() == count && best.last().is_none_or(|worst| worst.probability() >= chance(score)) {
                break;
            }
            best.extend(choices((rule, score), count)?);
            best.sort_by(|a, b| b.probability().total_cmp(&a.probability()));
            best.truncate(count);
        }
        if let Some(action) = preferred.filter(|_| count > 0) {
            let first = choices(action, 1)?;
            best.retain(|other| {
                first.iter().all(|first| (first.rule, &first.bindings) != (other.rule, &other.bindings))
            });
            best = first.into_iter().chain(best).take(count).collect();
        }

        let proofs = best.iter().map(|choice| self.proof(choice)).collect::<Result<_>>()?;
        let mut set = ProofSet::exact(goal_text(&self.knowledge, edge), odds / (1.0 + odds), proofs);
        if space.walker.was_sampled() {
            set = ProofSet { exact: false, estimate: SAMPLED.into(), ..set };
        }
        let mut explanation = Explanation::from(set);
        if let Some(chosen) = best.first() {
            let others = actions.iter().filter(|(rule, _)| *rule != chosen.rule).take(ALTERNATIVES);
            let others = others.map(|&(rule, score)| (self.knowledge.rule_text(rule as usize), chance(score)));
            explanation.alternatives.insert((0, 0), others.chain([("False".into(), 1.0 / (1.0 + odds))]).collect());
        }
        let body = |choice: &Choice| &self.policy.rules.rules()[choice.rule as usize].body;
        let facts = best.iter().flat_map(|choice| body(choice).iter().map(|atom| atom.ground(&choice.bindings)));
        let entities = facts.flat_map(|fact| [fact.from, fact.to]).collect();
        let rule = best.first().map(|choice| choice.rule).or(preferred.map(|(rule, _)| rule));
        Ok(TracedProofs { explanation, rules: rule.into_iter().map(|rule| rule as usize).collect(), entities })
    }

    /// The best action, unless its rule is little more than a base rate: then the best one whose proof mentions both
    /// entities, or failing that the best that says more.
    fn most_telling(&self, edge: Edge, actions: &[(u32, f32)]) -> Option<(u32, f32)> {
        let says_more = |action: &&(u32, f32)| !self.knowledge.is_base_rate(action.0 as usize, edge);
        let links_both = |action: &&(u32, f32)| self.policy.traits[action.0 as usize].kind == 0;
        let best = actions.first();
        let telling = best.filter(says_more).or_else(|| actions.iter().find(links_both));
        telling.or_else(|| actions.iter().find(says_more)).or(best).copied()
    }
}

impl AnswerProver for RuleProver {
    fn prove(&self, requests: &[Request], uniform: bool) -> Result<Vec<Vec<ProvedAnswer>>> {
        let workspace = || self.policy.workspace(&self.knowledge.graph);
        let prove = |space: &mut Workspace, request| {
            let proved = self.policy.prove(space, request, uniform)?;
            self.was_sampled.fetch_or(space.walker.was_sampled(), Ordering::Relaxed);
            Ok(proved)
        };
        requests.par_iter().with_min_len(8).map_init(workspace, prove).collect()
    }

    fn proofs(&self, edge: Edge, count: usize) -> Result<ProofSet> {
        Ok(self.explain(edge, count)?.proofs)
    }

    fn explain(&self, edge: Edge, count: usize) -> Result<Explanation> {
        Ok(self.trace(edge, count)?.explanation)
    }

    fn trace(&self, edge: Edge, count: usize) -> Result<TracedProofs> {
        let mut space = self.policy.workspace(&self.knowledge.graph);
        let actions = self.policy.actions(&mut space, edge.query(), &[edge.to], self.knowledge.to_hide(edge))?;
        self.traced(&space, edge, &actions[0], None, count)
    }

    fn trace_answers(&self, query: OpenQuery, answers: &[u32], count: usize) -> Result<Vec<TracedProofs>> {
        let mut space = self.policy.workspace(&self.knowledge.graph);
        let together = self.policy.actions(&mut space, query, answers, None)?;
        let trace = |(&answer, mut actions): (&u32, Vec<(u32, f32)>)| {
            let edge = query.answered(answer);
            if let hidden @ Some(_) = self.knowledge.to_hide(edge) {
                actions = self.policy.actions(&mut space, query, &[answer], hidden)?.concat();
            }
            self.traced(&space, edge, &actions, self.most_telling(edge, &actions), count)
        };
        answers.iter().zip(together).map(trace).collect()
    }

    fn transfer(&self, knowledge: Arc<Knowledge>) -> Result<Option<Box<dyn AnswerProver>>> {
        let entities = &knowledge.dataset.vocabulary.entities;
        let entity = |constant| entities.get(self.knowledge.name(constant)).map(|entity| entity.0);
        let policy = self.policy.transferred(&knowledge.graph, entity)?;
        Ok(Some(Box::new(Self::new(knowledge, policy))))
    }

    fn estimate(&self) -> String {
        if self.was_sampled.load(Ordering::Relaxed) { SAMPLED } else { "exact" }.into()
    }

    fn weight(&self, rule: usize) -> f64 {
        self.policy.weight(rule as u32).into()
    }
}
