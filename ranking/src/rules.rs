//! Rules by name, as files have them, and by id, as the miner has them.

use std::time::Instant;

use hashbrown::HashSet;
use prooflog_datasets::{self as named, Arg, EntityId, RelationId};
use prooflog_experiment::{Error, Progress, Result};
use prooflog_induction::mining::{self, Argument, Atom, Edge, Measures, MinedRule, Rule, RuleSet, Sampling};

use super::Knowledge;
use super::prior::Shape;

/// The report that this share of mining is done.
pub(super) fn mining_progress(share: f64) -> Progress<'static> {
    Progress::Step { stage: "mining", done: (100.0 * share) as u64, total: 100, figures: &[] }
}

impl Knowledge {
    /// Mines rules from the training facts. Each has its support, groundings and confidence.
    pub fn mine(&self, settings: &mining::Settings, seed: u64) -> Result<Vec<named::Rule>> {
        self.mine_sampled(settings, Sampling::default(), seed, &mut |_| ())
    }

    /// The same, sampling through hubs. It reports its progress once it has taken a second.
    pub fn mine_sampled(
        &self,
        settings: &mining::Settings,
        sampling: Sampling,
        seed: u64,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Vec<named::Rule>> {
        let began = Instant::now();
        let mut report = |share| {
            if began.elapsed().as_secs() > 0 {
                progress(mining_progress(share));
            }
        };
        let mined = mining::mine_sampled(&self.graph, settings, sampling, seed, &mut report)?;
        Ok(mined.iter().map(|mined| self.named(mined)).collect())
    }

    /// The dataset's own rules with their measures counted on the training facts, without those that cannot
    /// fire there, which are counted in a warning.
    pub fn measure_rules(&self, max_paths: usize) -> Result<(Vec<named::Rule>, Option<String>)> {
        let shape = Shape::of(&self.graph);
        let mut seen = HashSet::new();
        let mut usable = Vec::new();
        let mut unusable = Vec::new();
        for rule in &self.dataset.rules {
            match self.numbered(rule, shape) {
                Ok(rule) => usable.extend(seen.insert(rule.canonical()).then_some(rule)),
                Err(reason) => unusable.push((rule, reason)),
            }
        }
        let warning = unusable.first().map(|(rule, reason)| {
            format!("warning: left out {} of the given rules, such as `{rule}`: {reason}", unusable.len())
        });
        let rules = RuleSet::new(&self.graph, usable)?;
        let measured = rules.rules().iter().zip(mining::measure(&self.graph, &rules, max_paths)?);
        let measured = measured.map(|(rule, measures)| self.named(&MinedRule { rule: rule.clone(), measures }));
        Ok((measured.collect(), warning))
    }

    /// Whether rule number `rule` says little more of `edge` than how common that answer is: the odds of its confidence
    /// are under twice those of the answer among the entities that have any.
    pub(super) fn is_base_rate(&self, rule: usize, edge: Edge) -> bool {
        let rule = &self.dataset.rules[rule];
        let forward = if edge.step.is_backward() { edge.reversed() } else { edge };
        let edge = match rule.head.args {
            [Arg::Var(_), Arg::Const(_)] => forward,
            [Arg::Const(_), Arg::Var(_)] => forward.reversed(),
            _ => edge,
        };
        let others = self.graph.sources(edge.step).len() + 1;
        let base_rate = self.graph.neighbours(edge.to, edge.step.reversed()).len() as f64 / others as f64;
        let is_counted = |_: &f64| rule.support.is_some();
        rule.confidence
            .filter(is_counted)
            .is_some_and(|confidence| confidence * (1.0 - base_rate) < 2.0 * base_rate * (1.0 - confidence))
    }

    /// The given rules that can be used, then the mined ones that repeat none of them.
    pub(super) fn merge(&self, mut given: Vec<named::Rule>, mined: Vec<named::Rule>) -> Vec<named::Rule> {
        let shape = Shape::of(&self.graph);
        let key = |rule: &named::Rule| self.numbered(rule, shape).map(|rule| rule.canonical());
        let seen: HashSet<_> = given.iter().map(key).collect();
        given.extend(mined.into_iter().filter(|rule| seen.is_empty() || !seen.contains(&key(rule))));
        given
    }

    /// The dataset's rules, indexed, with the measures that they carry.
    pub(super) fn rule_set(&self) -> Result<(RuleSet, Vec<Measures>)> {
        let shape = Shape::of(&self.graph);
        let numbered = |rule| {
            self.numbered(rule, shape).map_err(|reason| Error::Invalid(format!("`{rule}` cannot be used: {reason}")))
        };
        let rules = self.dataset.rules.iter().map(numbered).collect::<Result<_>>()?;
        let measures = self.dataset.rules.iter().map(|rule| Measures {
            support: rule.support.unwrap_or(0),
            groundings: rule.groundings.unwrap_or(0),
            exact: true,
        });
        Ok((RuleSet::new(&self.graph, rules)?, measures.collect()))
    }

    pub(super) fn numbered(&self, rule: &named::Rule, shape: Shape) -> Result<Rule, &'static str> {
        let names = &self.dataset.vocabulary;
        let argument = |arg: &Arg| match arg {
            Arg::Var(number) => Some(Argument::Variable(*number)),
            Arg::Const(name) => {
                names.entities.get(name).filter(|id| id.index() < shape.entities).map(|id| Argument::Constant(id.0))
            }
        };
        let atom = |atom: &named::Atom| {
            let relation = names.relations.get(&atom.relation).filter(|id| id.index() < shape.relations)?.0;
            Some(Atom { relation, arguments: [argument(&atom.args[0])?, argument(&atom.args[1])?] })
        };
        let atoms: Option<Vec<Atom>> = rule.atoms().map(atom).collect();
        let mut body = atoms.ok_or("it names a relation or an entity that no training fact has")?;
        let mut rule = Rule { head: body.remove(0), body, object_identity: rule.object_identity };
        // Object identity says nothing of a lone variable, and Prolog has no way to state it there.
        rule.object_identity |= rule.variables() < 2;
        RuleSet::objection(&self.graph, &rule).map_or(Ok(rule), Err)
    }

    pub(super) fn named(&self, MinedRule { rule, measures }: &MinedRule) -> named::Rule {
        let names = &self.dataset.vocabulary;
        let atom = |atom: &Atom| named::Atom {
            relation: names.relations.name(RelationId(atom.relation)).into(),
            args: atom.arguments.map(|argument| match argument {
                Argument::Variable(number) => Arg::Var(number),
                Argument::Constant(entity) => Arg::Const(names.entities.name(EntityId(entity)).into()),
            }),
        };
        named::Rule {
            object_identity: rule.object_identity,
            confidence: Some((measures.confidence() * 1e6).round() / 1e6),
            support: Some(measures.support),
            groundings: Some(measures.groundings),
            ..named::Rule::new(atom(&rule.head), rule.body.iter().map(atom).collect())
        }
    }
}
