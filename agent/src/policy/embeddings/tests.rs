use prooflog_env::{Example, Explorer, Settings};
use prooflog_experiment::generator;

use super::*;

const PROGRAM: &str = "
    p(X, Y) :- q(X, Z), r(f(Z, [a, b]), Y), s.
    p(X, Y) :- q(Y, X).
    q(a, b). q(a, c). q(c, a). s.
    r(f(b, _), c). r(f(c, L), X) :- q(X, a), wide(L, 1, 2, 3, 4, 5, 6, 7, 8, X).
    wide(_, _, _, _, _, _, _, _, _, _).";

/// The outputs of a pass, and then the gradient of every weight by a sum of them.
fn outputs_and_gradients(settings: &EmbeddingSettings, taped: bool) -> Vec<Tensor> {
    let program = Arc::new(Program::from_source(PROGRAM).unwrap());
    let goal = program.query("p(a, c)").unwrap().goal().clone();
    let graph = Explorer::new(program.clone(), Settings::default()).graph(&Example::positive(goal)).unwrap();
    let symbols = symbol_table(&program, [].into_iter(), &|_| false);
    let mut parameters = Parameters::default();
    let mut rng = generator(0, "weights", 0);
    let mut policy = GoalNetwork::new(&program, symbols, settings, &mut parameters, Device::Cpu, &mut rng).unwrap();
    let names: Vec<_> = parameters.checkpoint(false).arrays.into_keys().filter(|name| name != Encoder::TABLE).collect();
    for name in names.iter().filter(|name| name.ends_with("bias")) {
        let _ = tch::no_grad(|| parameters.get(name).shallow_clone().fill_(0.1));
    }
    policy.encoder.as_mut().unwrap().suits_tape = taped;

    let batch = policy.batch(&program, graph.sets(), &|_| false);
    let pass = policy.pass(&parameters, &batch, true);
    assert_eq!(pass.tape.is_some(), taped);
    let outputs = Tensor::cat(&[&pass.forward.log_probabilities, pass.forward.values.as_ref().unwrap()], 0);
    let shares = |count: usize| (0..count).map(|at| (at as f64).sin()).collect();
    let sets = graph.sets();
    let gradient =
        Outputs { actions: shares(sets.action_count()), falses: shares(sets.len()), values: shares(sets.len()) };
    let rows = pass.backward(gradient);
    [outputs, rows[0].values.grad()].into_iter().chain(names.iter().map(|name| parameters.get(name).grad())).collect()
}

#[test]
fn the_tape_has_the_values_and_gradients_of_libtorch() {
    for atom_encoder in [AtomEncoder::TransE, AtomEncoder::Mlp] {
        for goal_encoder in [GoalEncoder::Sum, GoalEncoder::Mean, GoalEncoder::Learned] {
            let settings =
                EmbeddingSettings { dimension: 21, hidden: 9, atom_encoder, goal_encoder, ..Default::default() };
            let [taped, torch] = [true, false].map(|taped| outputs_and_gradients(&settings, taped));
            for (nth, (taped, torch)) in taped.iter().zip(&torch).enumerate() {
                assert!(torch.abs().max().double_value(&[]) > 1e-4, "tensor {nth} of {settings:?} is not tested");
                assert!(taped.allclose(torch, 1e-4, 2e-5, false), "tensor {nth} of {settings:?}: {taped} {torch}");
            }
        }
    }
}
