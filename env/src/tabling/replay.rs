//! Turning a derivation in a chart into the steps of whole goals, from which a proof tree is built.
//!
//! The steps are the same, but a step of a whole goal also runs the built-ins that follow a call which it ends. Those
//! remove and multiply outcomes, and so shift the [ordinal](prooflog_logic::Way::ordinal) of the one that is taken.

use prooflog_logic::{DerivationStep, GoalBuf, Resolver, SolveError, SolveErrorKind, Successors};

use super::tables::first_call;
use super::{Chart, Tabler};
use crate::circuit::Factor;
use crate::episode::hidden_fact;
use crate::{Example, Path, Result};

/// A goal whose first call is being proved, with the ordinal by which it goes on after that.
struct Caller {
    goal: GoalBuf,
    ordinal: u32,
}

impl Tabler {
    /// Changes the ordinal of each step of a path from that within its call to that within its whole goal.
    pub(crate) fn in_whole_goals(
        &mut self,
        example: &Example,
        chart: &Chart,
        path: &Path,
        steps: &mut [DerivationStep],
    ) -> Result<()> {
        let resolver = &mut self.resolver;
        resolver.hide(hidden_fact(example.goal.as_goal(), example.hide_fact));
        let mut steps = steps.iter_mut();
        let mut goal = example.goal.clone();
        let mut callers: Vec<Caller> = Vec::new();
        let outcomes = &mut Successors::default();

        // The first term only chooses among the query's answers.
        for term in path.edges.iter().skip(1).map(|&term| chart.sums.terms[term]) {
            if let Factor::Node(_) = term.first {
                let call = first_call(resolver, goal.as_goal()).expect("the chart has split this goal");
                callers.push(Caller { goal: std::mem::replace(&mut goal, call), ordinal: term.ordinal });
                continue;
            }

            let step = steps.next().expect("there is a step for each action");
            resolver.step(goal.as_goal(), outcomes)?;
            (goal, step.ordinal) = take(resolver, outcomes, step.ordinal, &callers)?;
            while let Some(caller) = callers.pop_if(|_| goal.as_goal().is_true()) {
                resolver.resume(caller.goal.as_goal(), goal.as_goal(), outcomes)?;
                let (next, before) = take(resolver, outcomes, caller.ordinal, &callers)?;
                goal = next;
                step.ordinal += before;
            }
        }
        Ok(())
    }
}

/// The outcome with this ordinal, and how many outcomes those before it have once they return to their callers.
fn take(resolver: &mut Resolver, outcomes: &Successors, ordinal: u32, callers: &[Caller]) -> Result<(GoalBuf, u32)> {
    let taken = outcomes.ways().iter().find(|way| way.ordinal == ordinal);
    let taken = taken.ok_or_else(|| SolveError::from(SolveErrorKind::Derivation))?;

    // Each answer with the number of callers that it has yet to return to. Until it does, it counts as one.
    let answers = |outcomes: &Successors, before: u32, depth: usize| -> Vec<(GoalBuf, usize)> {
        let earlier = outcomes.ways().iter().filter(|way| way.ordinal < before && depth > 0);
        let goals = earlier.map(|way| outcomes.goal(way.successor as usize));
        goals.filter(|goal| goal.is_true()).map(|goal| (goal.into(), depth)).collect()
    };
    let mut count = ordinal;
    let mut pending = answers(outcomes, ordinal, callers.len());
    let resumed = &mut Successors::default();
    while let Some((answer, depth)) = pending.pop() {
        resolver.resume(callers[depth - 1].goal.as_goal(), answer.as_goal(), resumed)?;
        count = count + resumed.ways().len() as u32 - 1;
        pending.extend(answers(resumed, u32::MAX, depth - 1));
    }
    Ok((outcomes.goal(taken.successor as usize).into(), count))
}
