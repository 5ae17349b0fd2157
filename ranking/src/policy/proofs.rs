//! The rule policy as a [`AnswerProver`]: its probabilities, and its proofs in the form that the checker replays.

use std::sync::Arc;

use prooflog_experiment::{Explanation, Result};
use prooflog_induction::mining::{Edge, Grounding};
use prooflog_logic::{Proof, ProofNode, ProofSet};
use rayon::prelude::*;

use super::RulePolicy;
use crate::goals::goal_text;
use crate::{AnswerProver, Knowledge, ProvedAnswer, Request, TracedProofs};

/// How many of the actions passed over are shown.
const ALTERNATIVES: usize = 4;

/// A trained policy, whose rule number `i` is the dataset's.
pub struct RuleProver {
    pub knowledge: Arc<Knowledge>,
    pub policy: RulePolicy,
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

impl AnswerProver for RuleProver {
    fn prove(&self, requests: &[Request], uniform: bool) -> Result<Vec<Vec<ProvedAnswer>>> {
        let workspace = || self.policy.workspace(&self.knowledge.graph);
        let prove = |space: &mut _, request| Ok(self.policy.prove(space, request, uniform)?);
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
        let hidden = self.knowledge.to_hide(edge);
        let actions = self.policy.actions(&mut space, edge, hidden)?;
        let odds: f64 = actions.iter().fold(0.0, |odds, &(_, score)| odds + f64::from(score).exp());
        let chance = |score: f32| f64::from(score).exp() / (1.0 + odds);
        let mut best: Vec<Choice> = Vec::new();
        for &(rule, score) in &actions {
            // No proof is likelier than its rule, and the rules come best first.
            if best.len() == count && best.last().is_none_or(|worst| worst.probability() >= chance(score)) {
                break;
            }
            let groundings = space.walker.groundings(&self.policy.rules, rule, edge, hidden)?;
            best.extend(self.choices(rule, chance(score), groundings, count));
            best.sort_by(|a, b| b.probability().total_cmp(&a.probability()));
            best.truncate(count);
        }
        let proofs = best.iter().map(|choice| self.proof(choice)).collect::<Result<_>>()?;
        let goal = goal_text(&self.knowledge, edge);
        let mut explanation = Explanation::from(ProofSet::exact(goal, odds / (1.0 + odds), proofs));
        if let Some(chosen) = best.first() {
            let others = actions.iter().filter(|(rule, _)| *rule != chosen.rule).take(ALTERNATIVES);
            let others = others.map(|&(rule, score)| (self.knowledge.rule_text(rule as usize), chance(score)));
            explanation.alternatives.insert((0, 0), others.chain([("False".into(), 1.0 / (1.0 + odds))]).collect());
        }
        let body = |choice: &Choice| &self.policy.rules.rules()[choice.rule as usize].body;
        let facts = best.iter().flat_map(|choice| body(choice).iter().map(|atom| atom.ground(&choice.bindings)));
        let entities = facts.flat_map(|fact| [fact.from, fact.to]).collect();
        let rules = best.first().map(|choice| choice.rule as usize).into_iter().collect();
        Ok(TracedProofs { explanation, rules, entities })
    }

    fn estimate(&self) -> String {
        "exact".into()
    }

    fn weight(&self, rule: usize) -> f64 {
        self.policy.weight(rule as u32).into()
    }
}
