//! Mining rules with a constant: `h(X,c) :- b(X,d)` and `h(X,c) :- b(X,A)`, with either atom in either direction.

use hashbrown::HashMap;
use rayon::prelude::*;

use super::walker::Budget;
use super::{Argument, Atom, Error, Graph, Measures, MinedRule, Rule, Settings, Step};

pub(super) fn mine(graph: &Graph, settings: &Settings) -> Result<Vec<MinedRule>, Error> {
    // Under object identity a loop does not satisfy `b(X,A)`.
    let leaving = |step| graph.sources(step).iter().filter(|&&from| graph.neighbours(from, step) != [from]).count();
    let sources: Vec<usize> = graph.steps().map(leaving).collect();
    let by_constant = (0..graph.entities() as u32).into_par_iter().map(|constant| {
        let mut mined = Vec::new();
        for (back, members) in graph.neighbourhood(constant) {
            if members.len() as u64 >= settings.constant_support {
                let head = back.reversed();
                for ((step, end), support) in shared_edges(graph, members, settings)? {
                    // `h(X,c) :- b(X,c)` is a chain rule's instance, and `h(X,c) :- h(X,A)` proves facts by themselves.
                    if support < settings.constant_support || end.map_or(step == head, |end| end == constant) {
                        continue;
                    }
                    let groundings = end.map_or(sources[step.index()], |e| graph.neighbours(e, step.reversed()).len());
                    let measures = Measures { support, groundings: groundings as u64, exact: true };
                    if measures.confidence() >= settings.constant_confidence {
                        mined.push(MinedRule { rule: rule(head, constant, step, end), measures });
                    }
                }
            }
        }
        Ok(mined)
    });
    Ok(by_constant.collect::<Result<Vec<_>, Error>>()?.into_iter().flatten().collect())
}

/// An edge that leaves an entity: its step and its end, or no end for any other entity.
type Feature = (Step, Option<u32>);

/// How many of `members` have each feature.
fn shared_edges(graph: &Graph, members: &[u32], settings: &Settings) -> Result<HashMap<Feature, u64>, Error> {
    let mut counts = HashMap::new();
    let mut budget = Budget::new(settings.max_paths);
    for &member in members {
        for (step, neighbours) in graph.neighbourhood(member) {
            budget.spend(neighbours.len())?;
            let any = (neighbours != [member]).then_some(None);
            let frequent = neighbours.iter().filter(|&&end| graph.degree(end) as u64 >= settings.constant_support);
            for end in frequent.map(|&end| Some(end)).chain(any) {
                *counts.entry((step, end)).or_default() += 1;
            }
        }
    }
    Ok(counts)
}

fn rule(head: Step, constant: u32, step: Step, end: Option<u32>) -> Rule {
    let subject = Argument::Variable(0);
    Rule {
        head: Atom::along(subject, head, Argument::Constant(constant)),
        body: vec![Atom::along(subject, step, end.map_or(Argument::Variable(1), Argument::Constant))],
        object_identity: true,
    }
}
