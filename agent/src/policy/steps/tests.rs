use prooflog_env::{Example, Explorer, Settings};
use prooflog_experiment::generator;

use super::*;

/// Sets of every kind: choices, forced steps, dead ends and True.
fn part(source: &str, goal: &str) -> Part {
    let program = Arc::new(Program::from_source(source).unwrap());
    let example = Example::positive(program.query(goal).unwrap().goal().clone());
    let settings = Settings { skip_forced: true, ..Settings::default() };
    let sets = Explorer::new(program.clone(), settings).graph(&example).unwrap().sets().clone();
    Part { program, sets }
}

#[test]
fn plain_loops_agree_with_libtorch_as_the_weights_change() {
    let parts = [
        part("p(X) :- q(X, Y), r(Y). p(b). q(a, c). q(a, f(_)). q(_, d). r(f(e)) :- s. r(d). s.", "p(a)"),
        part("even(z). even(s(s(X))) :- even(X). even(s(X)) :- odd(X). odd(s(X)) :- even(X).", "even(s(s(s(s(z)))))"),
    ];
    for hidden in [0, 5] {
        let rng = &mut generator(0, "test", 0);
        let mut settings = StepSettings { hidden, ..StepSettings::default() };
        settings.features.bits = 10;
        let mut policy = StepPolicy::new(None, settings, AdamStep::new(0.02), Device::Cpu, rng);
        let batch = policy.batch_of_parts(&parts).unwrap();
        assert!(batch.sets.iter().any(|set| !set.is_choice) && batch.sets.iter().any(|set| set.actions == 0));

        let mut first_values = None;
        for _ in 0..3 {
            let by_loops = policy.outputs(&batch, true).unwrap();
            assert_ne!(first_values.replace(by_loops.values.clone()), Some(by_loops.values.clone()));
            let update = Update { rate: 1.0, for_episodes: true, noise: None };
            let mut compare = |by_libtorch: &Outputs, rng: &mut Rng| {
                let mut check = |ours: &[f64], theirs: &[f64]| {
                    assert_eq!(ours.len(), theirs.len());
                    assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-4), "{ours:?} {theirs:?}");
                    ours.iter().map(|_| rng.random_range(-1.0..1.0)).collect()
                };
                Ok(Outputs {
                    actions: check(&by_loops.actions, &by_libtorch.actions),
                    falses: check(&by_loops.falses, &by_libtorch.falses),
                    values: check(&by_loops.values, &by_libtorch.values),
                })
            };
            policy.update(&batch, update, rng, &mut compare).unwrap();
        }
    }
}
