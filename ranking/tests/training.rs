//! What training chooses and fits on the validation split, and how mining copes with caps and hubs.

use std::fmt::Write;

use prooflog_datasets::Split;
use prooflog_experiment::{Existing, Progress, Recipe, Training};
use prooflog_induction::mining::{self, Graph, OpenQuery, Rule, RuleSet, Sampling, Step, Walker};
use prooflog_ranking::{self as kg, Ranker, Scorer};
use tempfile::TempDir;

/// Trains `kg`, with a strong penalty to start from, on one file of facts, and gives the notes that it made.
fn train(facts: &str, settings: &[&str]) -> (TempDir, Ranker, String) {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("facts.tsv");
    std::fs::write(&data, facts).unwrap();
    let file = folder.path().join("recipe.toml");
    std::fs::write(&file, kg::RECIPES[0].1.replace("[prior]", "[prior]\nregularisation = 0.3")).unwrap();
    let mut recipe = Recipe::load(file.to_str().unwrap()).unwrap();
    settings.iter().for_each(|setting| recipe.set(setting).unwrap());
    let out = folder.path().join("run");
    let stop = &false.into();
    let training =
        Training { data: Some(data), out, seed: 0, device: (), threads: 1, existing: Existing::Refuse, stop };
    let mut notes = String::new();
    let run = kg::train(&recipe, &training, &mut |progress| {
        if let Progress::Note(note) = progress {
            writeln!(notes, "{note}").unwrap();
        }
    });
    (folder, kg::open(&run.unwrap()).unwrap(), notes)
}

/// Every two of 60 entities are related, by a table of their classes among ten.
fn dense() -> String {
    let pairs = (0..60).flat_map(|a| (0..60).map(move |b| (a, b))).filter(|(a, b)| a != b);
    pairs.map(|(a, b)| format!("e{a}\tr{}\te{b}\n", (a % 10 * 7 + b % 10 * (a % 10 + 3 + b % 10)) % 23)).collect()
}

#[test]
fn a_penalty_that_is_too_strong_is_lowered_unless_the_user_set_it() {
    let prior_only = [
        "max_length=0",
        "constants=false",
        "dimension=16",
        "prior.epochs=10",
        "combine.queries=50",
        "shortlist=0",
        "prior.model=complex",
    ];
    let chosen_penalty = |notes: &str| {
        let choices = notes.lines().find(|note| note.starts_with("chose")).unwrap();
        choices.split(' ').find_map(|choice| choice.strip_prefix("prior.regularisation=")?.parse::<f64>().ok())
    };
    let (_folder, _, notes) = train(&dense(), &[&prior_only[..], &["regularisation=0.3"]].concat());
    assert_eq!(chosen_penalty(&notes), None);

    let (_folder, ranker, notes) = train(&dense(), &prior_only);
    assert!(chosen_penalty(&notes).unwrap() <= 0.1, "{notes}");
    let evaluations = ranker.evaluate(Split::Test, None, &[Scorer::Prior], 0, &mut |_| ()).unwrap();
    assert!(evaluations[0].figures.ranks.mrr > 0.93, "{:?}", evaluations[0].figures);
}

#[test]
fn the_combination_validates_no_worse_than_its_parts_and_is_calibrated_on_new_queries() {
    // Three in four of the likings are returned, and nothing tells which.
    let likes = |a: u64| {
        let b = a * 7919 % 1499 + 1500;
        let back = if (a * a / 7).is_multiple_of(4) { a * 31 % 1499 } else { a };
        format!("e{a}\tlikes\te{b}\ne{b}\tthanks\te{back}\ne{a}\tis\tthing\ne{b}\tis\tthing\n")
    };
    let settings =
        ["max_length=2", "constants=false", "dimension=8", "prior.epochs=2", "tuning.choose=[]", "shortlist=16"];
    let (_folder, ranker, _) = train(&(0..1400).map(likes).collect::<String>(), &settings);
    let evaluations = ranker.evaluate(Split::Valid, None, &Scorer::ALL, 0, &mut |_| ()).unwrap();
    let [combined, policy, prior] = [0, 1, 2].map(|scorer| evaluations[scorer].figures.ranks.mrr);
    assert!(combined >= policy.max(prior), "{combined} {policy} {prior}");

    let (_, reliability) =
        ranker.evaluate_with_reliability(Split::Test, None, &[Scorer::Combined], 0, &mut |_| ()).unwrap();
    assert!(reliability.as_ref().unwrap().error() < 0.06, "{reliability:?}");
}

#[test]
fn the_main_tables_can_be_read_from_every_recipe() {
    for (name, _) in kg::RECIPES {
        Recipe::load(name).unwrap().settings::<kg::Settings>().unwrap().validate().unwrap();
    }
}

#[test]
fn a_cap_on_rules_leaves_some_to_every_relation() {
    // Relations 0 to 3 imply each other fifty times over, and 4 and 5 three times.
    let common = (0..50).flat_map(|pair| (0..4).map(move |relation| (pair, relation, pair + 50)));
    let rare = (100..103).flat_map(|pair| [(pair, 4, pair + 3), (pair + 3, 5, pair)]);
    let settings = mining::Settings { max_rules: 10, ..Default::default() };
    let mined = mining::mine(&Graph::new(106, 6, common.chain(rare)), &settings, 0).unwrap();
    let mut heads: Vec<u32> = mined.iter().map(|mined| mined.rule.head.relation).collect();
    heads.dedup();
    assert_eq!((mined.len(), heads), (10, vec![0, 1, 2, 3, 4, 5]));
}

/// 900 people share one hub by relation 0, and each has one of three colours by relation 1.
fn hub() -> Graph {
    Graph::new(904, 3, (0..900).flat_map(|person| [(person, 0, 900), (person, 1, 901 + person / 300)]))
}

#[test]
fn a_sample_through_a_hub_estimates_what_all_paths_would_give() {
    let graph = hub();
    let rules =
        RuleSet::new(&graph, vec![Rule::chain(2, &[Step::forward(0), Step::backward(0), Step::forward(1)])]).unwrap();
    let query = OpenQuery { anchor: 0, step: Step::forward(2) };
    assert!(Walker::new(&graph, 1200).fire(&rules, query, None, |_| ()).is_err());

    let mut walker = Walker::new(&graph, 1200).sampling(Sampling::beyond(240));
    let mut firings = Vec::new();
    walker.fire(&rules, query, None, |found| firings.extend_from_slice(found)).unwrap();
    assert!(walker.was_sampled() && firings.len() == 3);
    for firing in firings {
        assert!(firing.proofs.abs_diff(300) <= 30 && (firing.reach - 1.0 / 3.0).abs() < 0.04, "{firing:?}");
    }
}

#[test]
fn what_comes_from_a_sample_is_named_an_estimate() {
    let facts: String =
        (0..120).map(|person| format!("p{person}\tin\thub\np{person}\twears\tc{}\n", person % 3)).collect();
    let settings = ["max_length=3", "max_fanout=16", "prior.model=none", "tuning.choose=[]", "constants=false"];
    let (_folder, ranker, notes) = train(&facts, &settings);
    assert!(notes.contains("estimates"), "{notes}");
    let evaluation = ranker.evaluate(Split::Test, None, &[Scorer::Policy], 0, &mut |_| ()).unwrap().remove(0);
    assert!(evaluation.estimate.contains("estimate"), "{}", evaluation.estimate);
}
