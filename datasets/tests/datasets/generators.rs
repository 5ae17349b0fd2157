//! Generated folders, held against the prover.

use std::collections::HashSet;
use std::fs;

use prooflog_datasets::generate::{Kinship, RandomGraph, Reachability};
use prooflog_datasets::{Reader, Split};

use crate::{answers, assert_says, folder};

#[test]
fn kinship_reads_back_without_warnings_and_its_confidences_are_the_provers() {
    let folder = folder(&[]);
    Kinship::default().write(folder.path()).unwrap();
    let mut reader = Reader::default();
    let mut data = reader.dataset(folder.path()).unwrap();
    assert_eq!(reader.warnings(), []);
    assert_eq!((data.vocabulary.entities.len(), data.vocabulary.relations.len(), data.rules.len()), (400, 12, 34));
    let rules = std::mem::take(&mut data.rules);
    let (facts, _) = data.program().unwrap();
    for rule in &rules {
        let text = rule.to_string();
        let (head, body) = text.trim_end_matches('.').split_once(" :- ").unwrap();
        let count = |goal: String| {
            let answer =
                answers(&facts, &format!("findall(X-Y, ({goal}), All), sort(All, Set), length(Set, N)")).remove(0);
            answer.rsplit(',').next().unwrap().trim_end_matches(')').parse().ok()
        };
        assert_eq!((count(body.into()), count(format!("{body}, {head}"))), (rule.groundings, rule.support), "{rule}");
    }
    assert!(rules[0].confidence > Some(0.7) && rules.last().unwrap().confidence < Some(0.4));
}

#[test]
fn reachability_labels_are_what_the_program_proves() {
    let folder = folder(&[]);
    Reachability { layers: vec![20, 6, 12, 30], branching: 3, seed: 5 }.write(folder.path()).unwrap();
    let mut reader = Reader::default();
    let task = reader.task(folder.path()).unwrap();
    assert_eq!(reader.warnings(), []);
    for split in Split::ALL {
        assert_eq!(task.split(split).iter().map(|query| query.label).collect::<HashSet<_>>().len(), 2);
        for query in task.split(split) {
            let goal = query.query.text(task.program.terms());
            assert_eq!(!answers(&task.program, &goal).is_empty(), query.label, "{goal}");
        }
    }
}

#[test]
fn a_random_graph_has_the_size_asked_for_and_depends_on_its_seed_alone() {
    let train = |seed| {
        let folder = folder(&[]);
        RandomGraph { entities: 30, relations: 3, facts: 1000, seed }.write(folder.path()).unwrap();
        let data = Reader::default().dataset(folder.path()).unwrap();
        assert_eq!((Split::ALL.map(|split| data.split(split).len()), data.rules.len()), ([980, 10, 10], 3));
        fs::read(folder.path().join("train.txt")).unwrap()
    };
    assert_eq!(train(1), train(1));
    assert_ne!(train(1), train(2));
    assert_says(
        RandomGraph { entities: 3, relations: 1, facts: 10, seed: 0 }.dataset().unwrap_err(),
        &["at most half"],
    );
}
