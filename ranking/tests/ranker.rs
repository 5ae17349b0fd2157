//! Rankers on small graphs: against the general engine, the protocol and hand calculations.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use prooflog_datasets::Split;
use prooflog_datasets::generate::Kinship;
use prooflog_env::ranking::Negatives;
use prooflog_env::{Example, Explorer};
use prooflog_experiment::{Error, Existing, Metrics, Progress, Recipe, Result, Run, Training};
use prooflog_induction::mining::{Edge, OpenQuery};
use prooflog_logic::{Budget, ProofSet};
use prooflog_ranking::{self as kg, AnswerProver, Basis, Knowledge, ProvedAnswer, Ranker, Request, Scorer, edge_of};
use tempfile::TempDir;

const SMALL: [&str; 4] = ["mining.max_length=2", "prior.dimension=16", "prior.epochs=6", "combine.queries=100"];
const WEIGHTS: [&str; 4] = ["rules.pl", "policy.safetensors", "prior.safetensors", "ranker.json"];

/// A folder whose `data` is a kinship graph with given rules.
fn kinship() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    Kinship { people: 70, ..Kinship::default() }.dataset().unwrap().write(folder.path().join("data")).unwrap();
    folder
}

fn graph(splits: [&str; 3]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("data")).unwrap();
    for (split, facts) in Split::ALL.into_iter().zip(splits) {
        fs::write(folder.path().join(format!("data/{split}.txt")), facts.replace(' ', "\n")).unwrap();
    }
    folder
}

/// Trains into `out`, or goes on there. It is asked to stop when `stop_at`, a stage and an epoch, is reported.
fn try_train(folder: &Path, out: &str, settings: &[&str], stop_at: Option<(&str, u64)>) -> Result<Run> {
    let mut recipe = Recipe::load("kg")?;
    let stop = &AtomicBool::new(false);
    SMALL.iter().chain(settings).try_for_each(|setting| recipe.set(setting))?;
    let data = Some(folder.join("data"));
    let out = folder.join(out);
    let training = Training { data, out, seed: 3, device: (), threads: 1, existing: Existing::Resume, stop };
    kg::train(&recipe, &training, &mut |progress| {
        if let Progress::Step { stage, done, .. } = progress {
            stop.fetch_or(stop_at == Some((stage, done)), Ordering::Relaxed);
        }
    })
}

fn train(folder: &Path, settings: &[&str]) -> Ranker {
    kg::open(&try_train(folder, "run", settings, None).unwrap()).unwrap()
}

fn mrr(ranker: &Ranker, scorer: Scorer, negatives: Negatives) -> f64 {
    ranker.evaluate(Split::Test, Some(negatives), &[scorer], 0, &mut |_| ()).unwrap()[0].figures.ranks.mrr
}

fn assert_same_weights(folder: &Path, runs: [&str; 2]) {
    for file in WEIGHTS {
        let [first, second] = runs.map(|run| fs::read(folder.join(run).join(file)).unwrap());
        assert!(first == second, "{file} differs");
    }
}

#[test]
fn the_trie_walk_equals_dp_on_the_goal_graph() {
    let folder = kinship();
    let ranker = train(folder.path(), &["prior.model=none", "mining.min_confidence=0.3"]);
    let knowledge = ranker.knowledge();
    let prover = ranker.prover();
    let program = Arc::new(knowledge.dataset.program().unwrap().0);
    let settings = prooflog_env::Settings { rule_depth: Some(1), lookahead: true, ..Default::default() };
    let mut explorer = Explorer::new(program.clone(), settings);
    let triples = knowledge.dataset.test.iter().take(3).chain(knowledge.dataset.train.iter().take(3));
    let mut proved = 0;
    for asked in triples.map(|&triple| edge_of(triple)).flat_map(|edge| [edge, edge.reversed()]) {
        for edge in (0..knowledge.graph.entities() as u32).map(|answer| asked.query().answered(answer)) {
            let request = [Request {
                query: edge.query(),
                hidden: Some(edge).filter(|&e| knowledge.graph.contains(e)),
                among: None,
            }];
            let [trained, uniform] = [false, true].map(|uniform| {
                let answers = prover.prove(&request, uniform).unwrap().concat();
                answers.iter().find(|proved| proved.answer == edge.to).map_or(0.0, |proved| proved.probability())
            });
            let set = prover.proofs(edge, 10_000).unwrap();
            let goal = program.query(&set.goal).unwrap().goal().clone();
            let graph = explorer.graph(&Example::training(goal, true)).unwrap();
            assert_eq!(graph.is_provable(), trained > 0.0, "{}", set.goal);
            if !graph.is_provable() {
                continue;
            }
            proved += 1;
            set.check(&program, Budget::default()).unwrap();
            assert!((set.proofs.iter().map(|proof| proof.probability).sum::<f64>() - trained).abs() < 1e-5);

            // False is an action at the root alone. A successor that several rules lead to has the mass of them all.
            let sets = graph.sets();
            let false_scores: Vec<f64> =
                (0..sets.len()).map(|set| if set == graph.root() { 0.0 } else { -1e3 }).collect();
            let success = |mass: &dyn Fn(String) -> f64| {
                let mut scores = vec![0.0; sets.action_count()];
                for action in sets.actions(graph.root()) {
                    let masses = sets.clauses(action).map(|id| mass(program.clause(id.unwrap()).to_string()));
                    scores[action] = masses.sum::<f64>().ln();
                }
                graph.log_success(&sets.log_softmax(&scores, &false_scores)).exp()
            };
            let roots =
                set.proofs.iter().map(|proof| (proof.nodes[0].clause.clone().unwrap(), proof.nodes[0].probability));
            let chances: HashMap<String, f64> = roots.collect();
            assert!((success(&|_| 1.0) - uniform).abs() < 1e-5, "{}", set.goal);
            assert!((success(&|clause| chances[&clause] / (1.0 - set.probability)) - trained).abs() < 1e-5);
        }
    }
    assert!(proved > 20, "{proved}");
}

#[test]
fn training_beats_the_uniform_policy_and_every_prediction_checks() {
    let folder = kinship();
    let ranker = train(folder.path(), &[]);
    let [combined, policy, prior, uniform] = Scorer::ALL.map(|scorer| mrr(&ranker, scorer, Negatives::All));
    assert!(policy > uniform && combined > prior && combined > 0.8, "{combined} {policy} {prior} {uniform}");

    let dataset = &ranker.knowledge().dataset;
    let mut seen = Vec::new();
    let program = dataset.program().unwrap().0;
    for [head, relation, tail] in dataset.test.iter().take(5).map(|&triple| dataset.vocabulary.names(triple)) {
        for goal in [format!("{relation}({head}, X)"), format!("{relation}(X, {tail})")] {
            let prediction = ranker.predict(&goal, 1000, 1, false).unwrap();
            assert_eq!(prediction.answers.len(), dataset.vocabulary.entities.len());
            prediction.proofs().check(&program, Budget::default()).unwrap();
            ranker.prove(&goal, 3).unwrap().proofs.check(&program, Budget::default()).unwrap();
            seen.extend(prediction.answers.iter().map(|answer| answer.basis));
        }
    }
    assert!([Basis::Fact, Basis::Proof, Basis::Prior].iter().all(|basis| seen.contains(basis)));

    let findings = ranker.findings(Split::Test, 4, &mut |_| ()).unwrap();
    assert_eq!((findings.tables[0].rows[0].1[0], findings.queries.len()), (combined, 4));
    assert!(findings.tables[2].rows.len() > 3, "{:?}", findings.tables[2]);
}

#[test]
fn replacing_the_test_split_changes_no_weight() {
    let folder = kinship();
    for model in ["complex", "rotate"] {
        for (out, test) in [("a", "uncle(newcomer,stranger).\n"), ("b", "knows(x,y).\nwife(y,z).\nson(w,z).\n")] {
            fs::write(folder.path().join("data/test.txt"), test).unwrap();
            try_train(folder.path(), &format!("{model}-{out}"), &[&format!("prior.model={model}")], None).unwrap();
        }
        assert_same_weights(folder.path(), [&format!("{model}-a"), &format!("{model}-b")]);
    }
    // Triples with unseen entities and relations are ranked like any other.
    let ranker = kg::open(&Run::open(&folder.path().join("rotate-b")).unwrap()).unwrap();
    let evaluations = ranker.evaluate(Split::Test, None, &Scorer::ALL, 0, &mut |_| ()).unwrap();
    assert!(evaluations.iter().all(|one| one.figures.queries == 6 && one.figures.ranks.mrr > 0.0));
}

#[test]
fn an_interrupted_run_resumes_to_the_same_weights() {
    let folder = kinship();
    let whole = try_train(folder.path(), "whole", &[], None).unwrap();
    for stop_at in [("policy", 1), ("prior", 2), ("prior", 6)] {
        assert!(matches!(try_train(folder.path(), "parts", &[], Some(stop_at)), Err(Error::Interrupted)));
        let error = kg::open(&Run::open(&folder.path().join("parts")).unwrap()).err().unwrap();
        assert!(error.to_string().contains("the option `resume`"), "{error}");
    }
    let parts = try_train(folder.path(), "parts", &[], None).unwrap();
    assert_same_weights(folder.path(), ["whole", "parts"]);
    assert_eq!(Metrics::load(&whole).unwrap().history, Metrics::load(&parts).unwrap().history);
}

/// Each query that a prover was asked, with the answers that mattered.
type Asked = Rc<RefCell<Vec<(OpenQuery, Vec<u32>)>>>;

/// Proves the same answers for every query.
struct Fixed(Vec<ProvedAnswer>, Asked);

impl AnswerProver for Fixed {
    fn prove(&self, requests: &[Request], _: bool) -> Result<Vec<Vec<ProvedAnswer>>> {
        self.1
            .borrow_mut()
            .extend(requests.iter().map(|request| (request.query, request.among.unwrap_or(&[]).to_vec())));
        Ok(vec![self.0.clone(); requests.len()])
    }

    fn proofs(&self, _: Edge, _: usize) -> Result<ProofSet> {
        Ok(ProofSet::exact(String::new(), 0.0, Vec::new()))
    }

    fn estimate(&self) -> String {
        "fixed".into()
    }

    fn weight(&self, _: usize) -> f64 {
        0.0
    }
}

/// Entities `a` to `f` are 0 to 5. The prover gives `proved` their probabilities, and there is no prior.
fn fixed(proved: &[(u32, f64)]) -> (Ranker, Asked) {
    let folder = graph(["s(a,b). s(c,d). r(e,f).", "r(a,c).", "r(a,b)."]);
    let run = try_train(folder.path(), "run", &["prior.model=none", "combine.method=paper"], None).unwrap();
    let proved = proved.iter().map(|&(answer, p)| ProvedAnswer::with_log_probability(answer, p.ln())).collect();
    let knowledge = Arc::new(Knowledge::open(&run).unwrap());
    let asked = Asked::default();
    (Ranker::open(&run, knowledge, Box::new(Fixed(proved, asked.clone()))).unwrap(), asked)
}

#[test]
fn a_constant_scorer_ranks_in_the_middle() {
    // The head has 6 candidates. The tail has 5, since r(a,c) is a validation triple.
    let expected = (1.0 / 3.5 + 1.0 / 3.0) / 2.0;
    assert!((mrr(&fixed(&[]).0, Scorer::Combined, Negatives::All) - expected).abs() < 1e-12);
    assert_eq!(mrr(&fixed(&[]).0, Scorer::Policy, Negatives::Sampled(3)), 1.0 / 2.5);
}

#[test]
fn a_validation_triple_above_the_answer_is_filtered() {
    // As a tail, c is passed over and b is first. As a head, a is behind both.
    let (ranker, _) = fixed(&[(2, 0.9), (1, 0.5), (0, 0.1)]);
    assert!((mrr(&ranker, Scorer::Policy, Negatives::All) - (1.0 + 1.0 / 3.0) / 2.0).abs() < 1e-12);
}

#[test]
fn every_negative_is_a_corruption_of_its_own_query() {
    let (ranker, asked) = fixed(&[]);
    mrr(&ranker, Scorer::Policy, Negatives::Sampled(4));
    let test = Edge::forward(0, 1, 1);
    let [(tails, tail_candidates), (heads, head_candidates)] = &asked.borrow()[..] else { panic!("two queries") };
    assert_eq!((*tails, *heads), (test.query(), test.reversed().query()));
    assert_eq!(tail_candidates, &[0, 3, 4, 5, 1]);
    assert!(head_candidates[..4].is_sorted_by(|a, b| a < b) && head_candidates[0] > 0 && head_candidates[4..] == [0]);
}

#[test]
fn the_papers_combination_follows_its_formula() {
    let answers = fixed(&[(3, 0.25)]).0.predict("r(a, X)", 2, 1, false).unwrap().answers;
    let k = (1.0f32 / 6.0).ln();
    assert_eq!(answers[0].entity, "d");
    assert!(
        (answers[0].score - (2.0 * k + 0.25f32.ln())).abs() < 1e-5 && (answers[1].score - (k - 100.0)).abs() < 1e-4
    );
}

#[test]
fn average_precision_counts_ties_together() {
    let scored = vec![(3.0, true), (2.0, true), (2.0, false), (1.0, false), (0.0, true)];
    assert!((kg::average_precision(scored) - (1.0 + 2.0 / 3.0 + 3.0 / 5.0) / 3.0).abs() < 1e-12);
}

#[test]
fn proving_a_goal_does_not_read_the_prior() {
    let folder = kinship();
    let run = try_train(folder.path(), "run", &[], None).unwrap();
    fs::write(run.path().join("prior.safetensors"), "damaged").unwrap();
    let ranker = kg::open(&run).unwrap();
    let goal = format!("uncle(X, {})", ranker.knowledge().name(0));
    ranker.prove(&goal, 1).unwrap();
    assert!(ranker.predict(&goal, 1, 1, false).unwrap_err().to_string().contains("prior.safetensors"));
}
