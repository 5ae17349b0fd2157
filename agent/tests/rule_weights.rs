//! Weights over mined rules, trained through the environment.

use prooflog_agent::kg::{Request, Scorer, edge_of};
use prooflog_agent::{Existing, Recipe, Trained, Training};
use prooflog_datasets::Split;
use prooflog_datasets::generate::Kinship;
use prooflog_env::ranking::Negatives;
use tch::Device;

/// The recipe `rules-ppo` under another trainer, on a small kinship graph.
fn trained(trainer: &str, iterations: u32) -> Box<dyn Trained> {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data");
    Kinship { people: 70, ..Kinship::default() }.dataset().unwrap().write(&data).unwrap();
    let (_, text) = Recipe::built_in().find(|(name, _)| *name == "rules-ppo").unwrap();
    let file = folder.path().join("recipe.toml");
    std::fs::write(&file, text.replace(r#"trainer = "ppo""#, &format!("trainer = {trainer:?}"))).unwrap();

    let mut recipe = Recipe::load(file.to_str().unwrap()).unwrap();
    let iterations = format!("iterations={iterations}");
    // Rules with constants are many and mostly poor, which misleads the uniform policy.
    let rules = ["max_length=2", "constants=true", "constant_support=2"];
    for setting in [&iterations, "episodes=1024", "prior.model=none", "combine.queries=0"].into_iter().chain(rules) {
        recipe.set(setting).unwrap();
    }
    let training = Training {
        data: Some(data),
        out: folder.path().join("run"),
        seed: 0,
        device: Device::Cpu,
        threads: 1,
        existing: Existing::Refuse,
        stop: &false.into(),
    };
    prooflog_agent::open(&prooflog_agent::train(&recipe, &training, &mut |_| ()).unwrap(), Device::Cpu).unwrap()
}

#[test]
fn ppo_and_dp_both_rank_better_than_the_uniform_policy() {
    for (trainer, iterations) in [("ppo", 10), ("dp", 2)] {
        let run = trained(trainer, iterations);
        let scorers = [Scorer::Policy, Scorer::Uniform];
        let ranked = run.ranker().unwrap().evaluate(Split::Test, Some(Negatives::All), &scorers, 0, &mut |_| ());
        let mrrs: Vec<_> = ranked.unwrap().iter().map(|evaluation| evaluation.figures.ranks.mrr).collect();
        assert!(mrrs[0] > mrrs[1] + 0.02, "{trainer}: {mrrs:?}");
    }
}

#[test]
fn the_closed_form_equals_dp_on_the_goal_graph() {
    let run = trained("ppo", 2);
    let ranker = run.ranker().unwrap();
    let knowledge = ranker.knowledge();
    let triples = knowledge.dataset.test.iter().take(4).chain(knowledge.dataset.train.iter().take(4));
    let mut compared = 0;
    for asked in triples.map(|&triple| edge_of(triple)).flat_map(|edge| [edge, edge.reversed()]) {
        for edge in (0..knowledge.graph.entities() as u32).map(|answer| asked.query().answered(answer)) {
            let hidden = knowledge.graph.contains(edge).then_some(edge);
            let answers =
                ranker.prover().prove(&[Request { query: edge.query(), hidden, among: None }], false).unwrap();
            let closed = answers[0].iter().find(|one| one.answer == edge.to).map_or(0.0, |one| one.probability());
            let on_graph = ranker.prover().proofs(edge, 1).unwrap();
            assert!(
                (closed - on_graph.probability).abs() < 1e-5,
                "{}: {closed} {}",
                on_graph.goal,
                on_graph.probability
            );
            compared += usize::from(closed > 0.0);
        }
    }
    assert!(compared > 30, "{compared}");
}
