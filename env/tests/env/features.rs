use std::collections::BTreeSet;

use prooflog_env::features::{FeatureRows, FeatureSettings, StepFeatures};
use prooflog_env::{ActionSets, Env, Error, Explorer, Result, Settings};

use crate::load;

/// A row as a set of positions with the bits of their values.
type Row = BTreeSet<(u32, u32)>;

fn settings(change: impl FnOnce(&mut FeatureSettings)) -> FeatureSettings {
    let mut settings = FeatureSettings::default();
    settings.bits = 32;
    change(&mut settings);
    settings
}

/// The rows of the actions that are offered after these have been taken.
fn actions_after(source: &str, goal: &str, taken: &[usize], settings: FeatureSettings) -> Result<Vec<Row>> {
    let (program, example) = load(source, goal);
    let mut env = Env::new(program.clone(), Settings { loop_memory: false, ..Settings::default() });
    env.reset(&example)?;
    taken.iter().try_for_each(|&action| env.step(action).map(drop))?;
    let mut sets = ActionSets::default();
    sets.push_episode(&program, env.episode());
    let mut rows = FeatureRows::default();
    StepFeatures::new(&program, settings).describe(&program, &sets, &mut rows)?;
    assert_eq!(rows.len(), env.episode().action_count());
    let row = |row| rows.row(row).iter().map(|feature| (feature.index, feature.value.to_bits())).collect();
    Ok((1..rows.len()).map(row).collect())
}

fn actions(source: &str, goal: &str, change: impl FnOnce(&mut FeatureSettings)) -> Vec<Row> {
    actions_after(source, goal, &[], settings(change)).unwrap()
}

#[test]
fn a_step_has_the_same_features_in_any_program() {
    let alone = actions("p(f(X)) :- q(X, Y), q(Y, 'sk#1'). q(a, 2.5).", "p(Z)", |_| ());
    let among_others = actions("z(g(h)). q(a, 2.5). p(f(A)) :- q(A, B), q(B, 'sk#7').", "p(W)", |_| ());
    assert_eq!(alone, among_others);
}

#[test]
fn without_names_a_renaming_changes_nothing() {
    let both = |change: fn(&mut FeatureSettings)| {
        [
            actions("p(f(X)) :- q(g(X), a). q(_, a).", "p(f(b))", change),
            actions("r(h(X)) :- s(k(X), c). s(_, c).", "r(h(d))", change),
        ]
    };
    let [first, renamed] = both(|settings| settings.names = false);
    assert_eq!(first, renamed);
    let [first, renamed] = both(|_| ());
    assert!(first != renamed && first[0].intersection(&renamed[0]).count() > 20);
}

#[test]
fn shared_variables_are_told_from_distinct_ones() {
    let of = |goal| actions("p(X) :- q(X). q(_).", goal, |settings| settings.names = false);
    assert_eq!(of("p(f(g(A, B), g(B, A)))"), of("p(f(g(B, A), g(A, B)))"));
    assert_ne!(of("p(f(g(A, B), g(B, A)))"), of("p(f(g(A, B), g(A, B)))"));
}

#[test]
fn the_end_of_a_long_term_is_seen() {
    let of = |last, terms| {
        actions("p(X) :- q(X). q(_).", &format!("p([{}{last}])", "x, ".repeat(2000)), |settings| settings.terms = terms)
    };
    assert_ne!(of("l", true), of("r", true));
    assert_eq!(of("l", false), of("r", false));
}

#[test]
fn lookahead_sees_what_new_and_changed_atoms_match() {
    for (rule, goal) in [("p :- q(f(a), f(b)).", "p"), ("p(b).", "p(X), q(f(a), f(X))")] {
        let of = |fact, lookahead| actions(&format!("{rule} {fact}"), goal, |settings| settings.lookahead = lookahead);
        assert_eq!(of("q(_, _).", true), of("q(f(_), f(b)).", true));
        assert_ne!(of("q(_, _).", true), of("q(X, X).", true));
        assert_ne!(of("q(_, _).", true), of("q(_, _) :- r. r.", true));
        assert_eq!(of("q(_, _).", false), of("q(X, X).", false));
    }
}

#[test]
fn history_tells_a_repeated_clause_and_is_not_in_a_goal_graph() {
    let source = "p :- p. p.";
    let after = |taken, history| actions_after(source, "p", taken, settings(|s| s.history = history)).unwrap();
    assert_eq!(after(&[0], false), after(&[0, 0], false));
    assert_ne!(after(&[0], true)[0], after(&[0, 0], true)[0]);

    let (program, example) = load(source, "p");
    let graph = Explorer::new(program.clone(), Settings::default()).graph(&example).unwrap();
    let mut features = StepFeatures::new(&program, settings(|settings| settings.history = true));
    assert!(matches!(features.describe(&program, graph.sets(), &mut FeatureRows::default()), Err(Error::NoHistory)));
}

#[test]
fn a_program_adds_features_of_its_own() {
    let with =
        |helper| actions_after(&format!("p(N, _) :- q(N, _). q(_, _). {helper}"), "p(7, X)", &[], settings(|_| ()));
    let added = |helper| -> Vec<f32> {
        let plain = with("").unwrap();
        with(helper).unwrap()[0].difference(&plain[0]).map(|&(_, bits)| f32::from_bits(bits)).collect()
    };
    assert_eq!(added("step_feature(p(N, _), _, half = H) :- H is N / 2."), [4.0 * 3.5]);
    assert_eq!(added("step_feature(_, [q(N, _)], parity(P)) :- P is N mod 2."), [4.0]);
    assert!(added("step_feature(p(_, X), [q(_, Y)], shared) :- X == Y.").is_empty());

    for wrong in ["step_feature(_, _, _).", "step_feature(_, _, size = big).", "step_feature(_, _, again) :- repeat."] {
        assert!(with(wrong).unwrap_err().to_string().starts_with("step_feature/3"), "{wrong}");
    }
}
