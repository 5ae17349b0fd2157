//! The default size of a padded observation, worked out from the program.
//!
//! These are estimates. Successors past the one are paged, and atoms past the other are marked as cut.

use hashbrown::{HashMap, HashSet};
use prooflog_env::Settings;
use prooflog_logic::{Atom, Functor, Goal, Program, Term};

/// The most slots by default, since every observation pays for all of them.
const MAX_ACTIONS: usize = 128;
/// A successor, the action for more, and False.
const MIN_ACTIONS: usize = 3;
/// The slots to allow where a built-in or a helper binds a variable, and so may have any number of answers.
const GENERATOR_ACTIONS: usize = 16;
/// The slots for TPTP problems, whose programs are not all compiled to be looked at.
pub const THEOREM_ACTIONS: usize = 32;
pub const MAX_ATOMS: usize = 8;
/// The analysis stops after this many patterns, of which a predicate may have exponentially many.
const MAX_PATTERNS: usize = 4096;

/// A predicate, and which of its arguments are bound when it is called.
type Pattern = (Functor, Vec<bool>);

/// The patterns of a body's calls, if each call binds all its variables.
fn calls<'a>(body: impl Iterator<Item = Atom<'a>>, mut bound: HashSet<u32>) -> Vec<Pattern> {
    let call = |atom: Atom| {
        let is_bound = |arg: &Term| arg.as_var().is_none_or(|number| bound.contains(&number));
        let pattern = (atom.functor(), atom.args().iter().map(is_bound).collect());
        bound.extend(atom.args().iter().filter_map(|arg| arg.as_var()));
        pattern
    };
    body.map(call).collect()
}

/// The most clauses that match a call, with the calls that those make added to `called`.
fn matching_clauses(program: &Program, (functor, bound): &Pattern, called: &mut Vec<Pattern>) -> usize {
    let (mut facts, mut others, mut key) = (HashMap::<Vec<Term>, usize>::new(), 0, Vec::new());
    let all_bound = !bound.contains(&false);
    for clause in program.clauses_of(*functor) {
        let given = clause.head().args().iter().zip(bound).filter(|(_, bound)| **bound).map(|(&arg, _)| arg);
        if clause.is_fact() && clause.variable_count() == 0 {
            key.clear();
            key.extend(given.filter(|_| !all_bound));
            *facts.entry_ref(&key[..]).or_default() += 1;
        } else {
            others += 1;
            called.extend(calls(clause.body(), given.filter_map(Term::as_var).collect()));
        }
    }
    // Facts that match a bound call all lead to the same goal.
    others + facts.into_values().max().unwrap_or(0).min(if all_bound { 1 } else { usize::MAX })
}

/// Slots for the successors and False, if predicates are called by these queries or with every argument bound.
pub fn actions(program: &Program, queries: &[Goal], settings: &Settings) -> usize {
    let ground = program.predicates().iter().map(|&functor| (functor, vec![true; functor.arity()]));
    let mut level: Vec<Pattern> = queries.iter().flat_map(|goal| calls(goal.atoms(), HashSet::new())).collect();
    level.extend(ground);
    let (mut seen, mut most, mut depth) = (HashSet::new(), MIN_ACTIONS, 0);
    while !level.is_empty() && settings.rule_depth.is_none_or(|deepest| depth <= deepest) {
        for pattern in std::mem::take(&mut level) {
            if most >= MAX_ACTIONS || seen.len() >= MAX_PATTERNS || !seen.insert(pattern.clone()) {
                continue;
            }
            if program.is_decision(pattern.0) {
                most = most.max(1 + matching_clauses(program, &pattern, &mut level));
            } else if pattern.1.contains(&false) || program.terms().text(pattern.0.name()) == ";" {
                most = most.max(GENERATOR_ACTIONS);
            }
        }
        depth += 1;
    }
    most.min(MAX_ACTIONS)
}

/// The atoms of the longest goal that these queries, or any single atom, can lead to.
pub fn atoms(program: &Program, queries: &[Goal], settings: &Settings) -> usize {
    fn longest<'a>(body: impl Iterator<Item = Atom<'a>>, growth: &HashMap<Functor, usize>) -> usize {
        // Going right, each atom waits behind the longest goal so far, or is itself the one being proved.
        body.fold(0, |most, atom| (most + 1).max(growth.get(&atom.functor()).copied().unwrap_or(1))).min(MAX_ATOMS)
    }
    let is_rule = |clause: &prooflog_logic::Clause| !clause.is_fact() && program.is_decision(clause.head().functor());
    let rules: Vec<_> = program.clauses().filter(is_rule).collect();
    let mut growth = HashMap::new();
    for _ in 0..settings.max_depth.min(settings.rule_depth.map_or(u32::MAX, u32::from)) {
        let before = growth.clone();
        for rule in &rules {
            let most = growth.entry(rule.head().functor()).or_insert(1);
            *most = longest(rule.body(), &before).max(*most);
        }
        if growth == before {
            break;
        }
    }
    let grown = queries.iter().map(|goal| longest(goal.atoms(), &growth)).chain(growth.values().copied()).max();
    let called = rules.iter().flat_map(|rule| rule.body()).chain(queries.iter().flat_map(|goal| goal.atoms()));
    let fitting = settings.goal_size / called.map(|atom| 1 + atom.args().len()).min().unwrap_or(1);
    let given = queries.iter().map(|goal| goal.atoms().count().min(MAX_ATOMS));
    given.chain(grown.map(|grown| grown.min(fitting))).fold(1, usize::max)
}
