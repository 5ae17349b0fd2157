use super::*;
use crate::{Clause, GoalBuf};

fn is_proved(resolver: &mut Resolver, goal: Goal, steps: usize) -> bool {
    let mut next = Successors::default();
    if steps > 0 {
        resolver.step(goal, &mut next).unwrap();
    }
    goal.is_true() || next.goals.iter().any(|goal| is_proved(resolver, goal, steps - 1))
}

#[test]
fn the_flat_step_agrees_with_the_machine() {
    let mut state = 1u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    let (mut compared, mut left_out) = (0, 0);
    for round in 0..400 {
        let mut atom = |choices: usize| {
            let args = ["a", "b", "1", "f(a)", "f(b)", "2.5", "X", "Y", "X", "Y", "Z", "_"];
            format!("{}({}, {})", ["p", "q"][below(2)], args[below(choices)], args[below(choices)])
        };
        let mut clauses: Vec<_> = (0..90)
            .map(|nth| match nth % 9 {
                _ if nth > 20 && round % 5 > 0 => String::new(),
                0 if round % 2 == 0 => format!("{}.", atom(12)),
                1 | 2 => format!("{} :- {}.", atom(12), atom(12)),
                3 => format!("{} :- {}, {}.", atom(12), atom(12), atom(12)),
                _ => format!("{}.", atom(6)),
            })
            .collect();
        if round % 3 > 0 {
            let mut seen = std::collections::HashSet::new();
            clauses.retain(|clause| seen.insert(clause.clone()));
        }
        let query = format!("{}, {}", atom(12), atom(12));
        let program = Arc::new(Program::from_source(&format!("p(c, c). q(c, c). {}", clauses.join(" "))).unwrap());
        let bounds = Bounds { rule_depth: [None, Some(1), Some(2)][below(3)], goal_size: 3 + below(16) };
        let mut resolver = Resolver::new(program.clone(), bounds, Budget::default());
        resolver.hide(program.clauses().nth(below(12)).map(Clause::head));
        let query = program.query(&query).unwrap();
        let mut goals = vec![query.goal().clone(), query.goal_with_answer()];
        for at in 0..30 {
            let Some(goal) = goals.get(at).cloned().filter(|goal| !goal.as_goal().is_true()) else { continue };
            assert!(FlatGoal::new(&program, goal.as_goal(), 1).is_some());
            let [mut flat, mut general] = [(); 2].map(|()| Successors::default());
            resolver.step(goal.as_goal(), &mut flat).unwrap();
            resolver.step_by_machine(Manner::Whole, goal.as_goal(), &mut general).unwrap();
            general.ways.sort_by_key(|way| way.successor);
            let whole =
                |s: &Successors| (s.goals.iter().map(GoalBuf::from).collect::<Vec<_>>(), s.ways.clone(), s.withheld);
            assert_eq!(whole(&flat), whole(&general), "round {round}");
            let mut viable = Successors::default();
            resolver.step_viable(goal.as_goal(), &mut viable).unwrap();
            let ways = |all: &Successors| -> Vec<_> {
                let goal = |way: &Way| GoalBuf::from(all.goal(way.successor as usize)).cells;
                all.ways.iter().map(|way| (way.ordinal, way.clause, goal(way))).collect()
            };
            let (all, kept) = (ways(&flat), ways(&viable));
            assert!(kept.iter().all(|way| all.contains(way)), "round {round}");
            for (way, _) in flat.ways.iter().zip(&all).filter(|(_, way)| !kept.contains(way)) {
                assert!(!is_proved(&mut resolver, flat.goal(way.successor as usize), 4), "round {round}");
                left_out += 1;
            }
            goals.extend(flat.goals.iter().step_by(2).map(GoalBuf::from));
            compared += flat.ways.len();
        }
    }
    assert!(compared > 5000 && left_out > 50, "{compared} {left_out}");
}
