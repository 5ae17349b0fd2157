//! Range restriction: every variable takes its values from the facts.

use super::rule::{Literal, Rule, Variable};

/// Finds the inputs of each negation, and names a variable that nothing binds, if there is one.
pub(super) fn check(rule: &mut Rule) -> Result<(), Variable> {
    let mut in_head = vec![false; rule.variables];
    rule.head.variables().for_each(|variable| in_head[variable] = true);
    let bound = bind(&mut rule.body, &in_head, vec![false; rule.variables])?;
    rule.head.variables().find(|&variable| !bound[variable]).map_or(Ok(()), Err)
}

/// The variables bound after `body`. `outside` marks those that occur outside it.
fn bind(body: &mut [Literal], outside: &[bool], mut bound: Vec<bool>) -> Result<Vec<bool>, Variable> {
    body.iter().filter_map(Literal::atom).flat_map(|atom| atom.variables()).for_each(|variable| bound[variable] = true);
    let assigned = |bound: &[bool]| {
        body.iter().find_map(
            |literal| if let Literal::Condition(condition) = literal { condition.assigns(bound) } else { None },
        )
    };
    while let Some(variable) = assigned(&bound) {
        bound[variable] = true;
    }

    let occurrences: Vec<_> = body.iter().map(Literal::variables).collect();
    let require =
        |variables: &[Variable]| variables.iter().copied().find(|&variable| !bound[variable]).map_or(Ok(()), Err);
    for (position, literal) in body.iter_mut().enumerate() {
        let Literal::Not(negation) = literal else {
            require(&occurrences[position])?;
            continue;
        };
        let mut elsewhere = outside.to_vec();
        let others = occurrences.iter().enumerate().filter(|&(other, _)| other != position);
        others.flat_map(|(_, variables)| variables).for_each(|&variable| elsewhere[variable] = true);
        negation.inputs = occurrences[position].iter().copied().filter(|&variable| elsewhere[variable]).collect();
        negation.inputs.sort_unstable();
        negation.inputs.dedup();
        require(&negation.inputs)?;
        for alternative in &mut negation.alternatives {
            bind(alternative, &elsewhere, bound.clone())?;
        }
    }
    Ok(bound)
}
