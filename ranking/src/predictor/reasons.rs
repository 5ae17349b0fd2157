//! Why an answer holds, or why no rule proves it.

use prooflog_datasets::EntityId;
use prooflog_experiment::Result;
use prooflog_induction::mining::{Argument, Edge, OpenQuery, Rule, near_miss};

use super::{Grounds, MissingFact, Placed, PredictOptions, Predictor, RankedAnswer, RuleSummary};
use crate::goals::goal_text;
use crate::prior::Shape;
use crate::{TracedProofs, triple_of};

/// How many of a relation's rules are tried for a near miss, and how many paths each may follow.
const RULES_TRIED: usize = 300;
const PATHS_TRIED: usize = 20_000;

/// A rule of the dataset, with its number.
pub(super) type NumberedRule = (usize, Rule);

impl Predictor<'_> {
    /// Answers of one query, each with what it rests on.
    pub(super) fn described(
        &self,
        query: OpenQuery,
        placed: &[Placed],
        options: &PredictOptions,
    ) -> Result<Vec<RankedAnswer>> {
        let ranker = self.ranker();
        let knowledge = ranker.knowledge();
        let is_fact = |edge| knowledge.graph.contains(edge) && !self.is_held_out(edge);
        let derived: Vec<u32> =
            placed.iter().map(|one| one.answer).filter(|&answer| !is_fact(query.answered(answer))).collect();
        let mut traces = ranker.prover().trace_answers(query, &derived, options.proofs)?.into_iter();
        let prior = ranker.prior()?.filter(|prior| prior.own(query).is_some());

        let describe = |&Placed { answer, rank, score, calibrated }: &Placed| {
            let edge = query.answered(answer);
            let is_proof =
                |traced: &TracedProofs| !traced.rules.is_empty() || !traced.explanation.proofs.proofs.is_empty();
            let traced = if is_fact(edge) { None } else { traces.next() };
            let grounds = match &traced {
                None => Grounds::Fact,
                Some(_) if self.is_held_out(edge) => Grounds::HeldOut,
                Some(traced) if is_proof(traced) => Grounds::Proof,
                Some(_) if prior.is_some_and(|prior| prior.id(answer).is_some()) => Grounds::Prior,
                Some(_) => Grounds::None,
            };
            let traced = traced.filter(|traced| is_proof(traced) || !knowledge.graph.contains(edge));
            let rule = traced.as_ref().and_then(|traced| traced.rules.first()).map(|&rule| self.summary(rule, edge));
            let mut explanation =
                traced.map_or_else(|| ranker.stated(edge), |traced| Ok(ranker.annotated(edge, traced)))?;
            explanation.proofs.proofs.truncate(options.proofs);
            let is_unproved = matches!(grounds, Grounds::Prior | Grounds::None);
            Ok(RankedAnswer {
                rank,
                entity: knowledge.name(answer).into(),
                description: knowledge.dataset.description(EntityId(answer)).map(String::from),
                triple: Some(knowledge.dataset.vocabulary.names(triple_of(edge)).map(String::from)),
                calibrated,
                score,
                grounds,
                rule,
                explanation,
                why_not: if is_unproved && options.why_not > 0 {
                    self.why_not(edge, options.why_not)
                } else {
                    Vec::new()
                },
            })
        };
        placed.iter().map(describe).collect()
    }

    fn summary(&self, number: usize, edge: Edge) -> RuleSummary {
        let knowledge = self.ranker().knowledge();
        let rule = &knowledge.dataset.rules[number];
        RuleSummary {
            text: knowledge.rule_text(number),
            confidence: rule.confidence,
            support: rule.support,
            groundings: rule.groundings,
            base_rate: knowledge.is_base_rate(number, edge),
        }
    }

    /// The `count` most confident rules that one more fact would make prove `edge`.
    fn why_not(&self, edge: Edge, count: usize) -> Vec<MissingFact> {
        let knowledge = self.ranker().knowledge();
        let (head, relation, tail) = edge.triple();
        let may_conclude = |(_, rule): &&NumberedRule| {
            let fits = |(argument, end)| !matches!(argument, Argument::Constant(other) if other != end);
            rule.head.arguments.into_iter().zip([head, tail]).all(fits)
        };
        let rules = self.rules.get_or_init(|| self.rules_by_relation())[relation as usize].iter();
        let missing_fact = |(number, rule): &NumberedRule| {
            let near_miss = near_miss(&knowledge.graph, rule, edge, PATHS_TRIED)?;
            Some(MissingFact {
                rule: self.summary(*number, edge),
                lacks: goal_text(knowledge, near_miss.missing),
                has: near_miss.present.into_iter().map(|fact| goal_text(knowledge, fact)).collect(),
            })
        };
        rules.filter(may_conclude).take(RULES_TRIED).filter_map(missing_fact).take(count).collect()
    }

    /// The most confident first. Rare rules count as less confident than they seem.
    fn rules_by_relation(&self) -> Vec<Vec<NumberedRule>> {
        let knowledge = self.ranker().knowledge();
        let shape = Shape { entities: knowledge.graph.entities(), relations: knowledge.graph.relations() };
        let named = &knowledge.dataset.rules;
        let mut by_relation = vec![Vec::new(); shape.relations];
        for (number, rule) in
            named.iter().enumerate().filter_map(|(at, rule)| Some((at, knowledge.numbered(rule, shape).ok()?)))
        {
            by_relation[rule.head.relation as usize].push((number, rule));
        }
        let confidence = |(number, _): &NumberedRule| match named[*number].support.zip(named[*number].groundings) {
            Some((support, groundings)) => support as f64 / (groundings + 5) as f64,
            None => named[*number].confidence.unwrap_or(0.0),
        };
        by_relation.iter_mut().for_each(|rules| rules.sort_by(|a, b| confidence(b).total_cmp(&confidence(a))));
        by_relation
    }
}
