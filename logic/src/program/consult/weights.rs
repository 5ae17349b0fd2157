//! What stands before `::` when it is no network: a weight, a weight to be learned, or those of an annotated disjunction.

use super::Rule;
use crate::{ProgramBuilder, Term, Terms};

/// How far the weights of a disjunction may pass 1 by rounding.
const SLACK: f64 = 1e-3;

struct Weight {
    /// None for `t(_)`.
    value: Option<f64>,
    is_learned: bool,
}

fn weight(terms: &Terms, label: Term) -> Result<Weight, String> {
    let (expression, is_learned) = match terms.named(label) {
        Some(("t", &[start])) if start.as_var().is_some() => return Ok(Weight { value: None, is_learned: true }),
        Some(("t", &[start])) => (start, true),
        Some(("t", [_, ..])) => {
            return Err("a learned weight for each value of a variable is not supported; \
                write a clause for each value, with `t(_) ::` before it"
                .into());
        }
        _ => (label, false),
    };
    if !expression.is_ground() && terms.named(expression).is_none_or(|(name, _)| "+-*/".contains(name)) {
        return Err("a weight that is a variable is not supported; write a clause for each value with its number, \
            or no weight, which gives each answer the same share"
            .into());
    }
    let value = terms.as_f64(expression).or_else(|| terms.as_f64(terms.evaluate(expression).ok()?));
    match value.filter(|value| value.is_finite() && *value >= 0.0) {
        None => Err(format!(
            "expected a weight of 0 or more, t(_), or nn(Network, Inputs, Output, Domain), found {}",
            terms.excerpt(label)
        )),
        value => Ok(Weight { value, is_learned }),
    }
}

/// The labels and the heads of `0.6 :: a ; 0.4 :: b`, which reads as `0.6 :: ((a ; 0.4) :: b)` unless it has brackets.
pub(super) fn annotated_disjunction(terms: &Terms, mut heads: Term) -> Option<Vec<(Term, Term)>> {
    let pair =
        |name, term| terms.named(term).and_then(|(own, args)| <[Term; 2]>::try_from(args).ok().filter(|_| own == name));
    let mut choices = Vec::new();
    while let Some([first, others]) = pair(";", heads) {
        choices.push(pair("::", first)?.into());
        heads = others;
    }
    let [mut label, mut rest] = pair("::", heads)?;
    while let Some([between, later]) = pair("::", rest) {
        let [head, next_label] = pair(";", between)?;
        choices.push((label, head));
        label = next_label;
        rest = later;
    }
    choices.push((label, rest));
    (choices.len() > 1).then_some(choices)
}

impl ProgramBuilder {
    /// Adds a rule with this weight, and gives its group.
    fn add_with_weight(&mut self, mut rule: Rule, value: f64, is_learned: bool) -> Result<usize, String> {
        if let Some((";", [_, _])) = self.terms().named(rule.head) {
            return Err("each head of an annotated disjunction needs a weight: `0.6 :: a ; 0.4 :: b`".into());
        }
        rule.group.weight = Some(value);
        self.add_plain(rule)?;
        let group = self.program.groups.len() - 1;
        if is_learned {
            self.program.declarations.learned.insert(group);
        }
        Ok(group)
    }

    pub(super) fn add_weighted(&mut self, label: Term, rule: Rule) -> Result<(), String> {
        let Weight { value, is_learned } = weight(self.terms(), label)?;
        let functor = self.terms().parts(rule.head).map(|(functor, _)| functor);
        let group = self.add_with_weight(rule, value.unwrap_or(0.0), is_learned)?;
        if let Some(functor) = functor.filter(|_| value.is_none()) {
            self.loading.unset_weights.entry(functor).or_default().push(group);
        }
        Ok(())
    }

    /// Adds an annotated disjunction as one weighted clause for each head.
    pub(super) fn add_disjunction(&mut self, choices: Vec<(Term, Rule)>) -> Result<(), String> {
        let weights = choices.iter().map(|&(label, _)| weight(self.terms(), label)).collect::<Result<Vec<_>, _>>()?;
        let total: f64 = weights.iter().filter_map(|weight| weight.value).sum();
        if total > 1.0 + SLACK {
            return Err(format!("the weights of an annotated disjunction add up to {total}, which is more than 1"));
        }
        let share = (1.0 - total).max(0.0) / weights.iter().filter(|weight| weight.value.is_none()).count() as f64;
        let mut first = None;
        for ((_, rule), Weight { value, is_learned }) in choices.into_iter().zip(weights) {
            let group = self.add_with_weight(rule, value.unwrap_or(share), is_learned)?;
            self.program.declarations.disjunctions.insert(group, *first.get_or_insert(group));
        }
        Ok(())
    }

    /// Starts each `t(_)` at an equal share of what the other weights of its predicate leave. A lone one starts at a half.
    pub(super) fn set_unset_weights(&mut self) {
        for (functor, groups) in std::mem::take(&mut self.loading.unset_weights) {
            let weights: Vec<_> = self.program.clauses_of(functor).filter_map(|clause| clause.weight()).collect();
            let left = 1.0 - weights.iter().sum::<f64>();
            let share = match weights.len() {
                ..=1 => 0.5,
                _ if left > SLACK => left / groups.len() as f64,
                count => 1.0 / count as f64,
            };
            for group in groups {
                self.program.groups[group].weight = Some(share);
            }
        }
    }
}
