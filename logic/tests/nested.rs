//! The shortcuts for nested terms, each held against a way round it on generated programs.

use std::sync::Arc;

use prooflog_logic::{Bounds, Budget, Goal, GoalBuf, GoalTable, Program, Resolver, Successors};

struct Generator(u64);

impl Generator {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    fn term(&mut self, depth: usize) -> String {
        match self.below(if depth == 0 { 3 } else { 7 }) {
            0 => ["a", "b", "1", "2.5"][self.below(4)].into(),
            1 | 2 => ["X", "Y", "Z", "_"][self.below(4)].into(),
            3 | 4 => format!("f({})", self.term(depth - 1)),
            _ => format!("g({}, {})", self.term(depth - 1), self.term(depth - 1)),
        }
    }

    /// The bodies of a connection prover's clauses, which carry their ancestors in `Path`.
    fn body(&mut self) -> String {
        let mut atoms = vec![match self.below(5) {
            0 => "true".to_string(),
            1 => format!("member({}, Path)", self.term(2)),
            2 => format!("member(M, Path), {} == M", self.term(1)),
            3 => format!("member(M, [{}, {} | Path]), M == X", self.term(1), self.term(1)),
            _ => "regular(X, Path)".to_string(),
        }];
        for _ in 0..self.below(3) {
            atoms.push(format!("p({}, [{} | Path])", self.term(3), self.term(1)));
        }
        atoms.join(", ")
    }

    /// The same program twice. The second has heads that no index can tell apart, and a `member/2` of its own.
    fn programs(&mut self) -> [Arc<Program>; 2] {
        let mut plain = "regular(L, Path) :- \\+ (member(M, Path), M == L).\n".to_string();
        let mut roundabout = plain.clone() + "member(_, _) :- fail, !.\n";
        roundabout += "member(X, [X | _]). member(X, [_ | T]) :- member(X, T).\n";
        for _ in 0..4 + self.below(30) {
            let head = self.term(4);
            let body = self.body();
            plain += &format!("p({head}, Path) :- {body}.\n");
            roundabout += &format!("p(Head, Path) :- Head = {head}, {body}.\n");
        }
        [plain, roundabout].map(|source| Arc::new(Program::from_source(&source).unwrap()))
    }
}

fn text(program: &Program, goal: Goal) -> String {
    let terms = program.terms().scope();
    terms.display(goal.to_term(&terms)).to_string()
}

/// Each way's ordinal with the text of its goal.
fn outcomes(program: &Program, successors: &Successors) -> Vec<(u32, String)> {
    successors.ways().iter().map(|way| (way.ordinal, text(program, successors.goal(way.successor as usize)))).collect()
}

#[test]
fn the_nested_index_and_the_scan_of_a_list_lose_no_successor() {
    let mut generator = Generator(1);
    let mut compared = 0;
    for round in 0..60 {
        let programs = generator.programs();
        let mut goals = vec![format!("p({}, [])", generator.term(4))];
        for at in 0..25 {
            let Some(goal) = goals.get(at * at).filter(|goal| *goal != "true") else { continue };
            let [found, expected] = programs.each_ref().map(|program| {
                let mut resolver = Resolver::new(program.clone(), Bounds::default(), Budget::default());
                let mut successors = Successors::default();
                resolver.step(program.query(goal).unwrap().goal().as_goal(), &mut successors).unwrap();
                outcomes(program, &successors)
            });
            assert_eq!(found, expected, "round {round}: {goal}");
            compared += found.len();
            goals.extend(found.into_iter().map(|(_, goal)| goal));
        }
    }
    assert!(compared > 1500, "{compared}");
}

/// Holds a lazy step against a whole one, and gives the successors.
#[track_caller]
fn assert_lazy_is_whole(resolver: &mut Resolver, goal: Goal, seen: &mut GoalTable) -> Successors {
    let mut lazy = Successors::default();
    let mut whole = Successors::default();
    resolver.step_lazily(goal, &mut lazy).unwrap();
    resolver.step(goal, &mut whole).unwrap();
    assert_eq!((lazy.len(), lazy.ways(), lazy.withheld()), (whole.len(), whole.ways(), whole.withheld()));
    for (position, expected) in whole.goals().iter().enumerate() {
        assert_eq!(GoalBuf::from(resolver.successor(&lazy, position)), GoalBuf::from(expected));
        assert_eq!(resolver.find_successor(&lazy, position, seen), seen.find(expected));
    }
    assert!(!lazy.was_built_late());
    assert!(lazy.goals().iter().map(GoalBuf::from).eq(whole.goals().iter().map(GoalBuf::from)));
    lazy
}

#[test]
fn a_lazy_step_gives_what_a_whole_one_does() {
    let mut generator = Generator(2);
    let mut lazy_steps = 0;
    let mut merged = 0;
    let mut met_again = 0;
    for round in 0..80 {
        let [program, _] = generator.programs();
        let bounds = Bounds { rule_depth: [None, Some(3)][round % 2], goal_size: [10_000, 10_000, 25][round % 3] };
        let mut resolver = Resolver::new(program.clone(), bounds, Budget::default());
        let mut seen = GoalTable::default();
        let mut goals = vec![program.query(&format!("p({}, [])", generator.term(3))).unwrap().goal_with_answer()];
        for at in 0..20 {
            let Some(goal) = goals.get(at * at).cloned() else { continue };
            let successors = assert_lazy_is_whole(&mut resolver, goal.as_goal(), &mut seen);
            lazy_steps += usize::from(successors.was_built_late());
            merged += successors.ways().len() - successors.len();
            met_again += successors.goals().iter().filter(|&goal| !seen.intern(goal).1).count();
            goals.extend(successors.goals().iter().map(GoalBuf::from));
        }
    }
    assert!(lazy_steps > 200 && merged > 100 && met_again > 50, "{lazy_steps} {merged} {met_again}");
}

#[test]
fn a_lazy_step_builds_what_is_too_deep_too_large_or_too_many_to_put_off() {
    let source = "q(_). deep(0, _) :- !. deep(N, f(T)) :- M is N - 1, deep(M, T).
        twice(0, _) :- !. twice(N, g(T, T)) :- M is N - 1, twice(M, T).
        p(deep) :- member(N, [1, 2, 250, 3, 1]), deep(N, T), q(T).
        p(large) :- member(N, [1, 2, 5000, 3, 1]), length(T, N), T = [A | _], q(f(A, N)).
        p(shared) :- member(N, [1, 2, 70, 3, 1]), twice(N, T), q(T).
        p(many) :- between(1, 600, N), M is N mod 400, q(f(M, _)).";
    let program = Arc::new(Program::from_source(source).unwrap());
    let mut resolver = Resolver::new(program.clone(), Bounds::default(), Budget::default());
    for (kind, count) in [("deep", 4), ("large", 4), ("shared", 3), ("many", 400)] {
        let query = program.query(&format!("p({kind})")).unwrap();
        assert_eq!(assert_lazy_is_whole(&mut resolver, query.goal().as_goal(), &mut GoalTable::default()).len(), count);
    }
}
