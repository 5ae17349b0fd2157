use prooflog_env::ranking::{Negatives, Protocol, Side, Summary, rank_among};

const KNOWN: [[u32; 3]; 5] = [[0, 0, 1], [0, 0, 2], [0, 0, 49], [7, 0, 1], [0, 1, 3]];

#[test]
fn a_constant_scorer_ranks_in_the_middle() {
    let protocol = Protocol::new(KNOWN, 50, Negatives::Sampled(10), 0);
    assert_eq!(protocol.rank(KNOWN[0], Side::Tail, |_| f64::NEG_INFINITY), (11.0 + 1.0) / 2.0);
}

#[test]
fn a_known_triple_above_the_answer_is_filtered() {
    let protocol = Protocol::new(KNOWN, 50, Negatives::All, 0);
    let favouring = |best: u32| move |entity: u32| f64::from(entity == 1) + 2.0 * f64::from(entity == best);
    assert_eq!(protocol.rank(KNOWN[0], Side::Tail, favouring(2)), 1.0);
    assert_eq!(protocol.rank(KNOWN[0], Side::Tail, favouring(3)), 2.0);
}

#[test]
fn the_known_answers_are_those_that_a_scan_finds() {
    // Out of order, and many of them twice.
    let triples: Vec<[u32; 3]> = (0..200u32).map(|n| [n * n % 7, n % 3, n * n * n % 11]).collect();
    let protocol = Protocol::new(triples.clone(), 12, Negatives::All, 0);
    for (entity, relation) in (0..12).flat_map(|entity| (0..4).map(move |relation| (entity, relation))) {
        for side in Side::BOTH {
            let asked = [entity, relation, entity];
            let scanned: Vec<u32> = (0..12).filter(|&answer| triples.contains(&side.replace(asked, answer))).collect();
            assert_eq!(protocol.known(asked, side), scanned);
        }
    }
}

#[test]
fn negatives_are_distinct_unknown_corruptions_and_all_can_be_drawn() {
    for side in Side::BOTH {
        let mut drawn = std::collections::BTreeSet::new();
        for seed in 0..50 {
            let corruptions = Protocol::new(KNOWN, 50, Negatives::Sampled(20), seed).corruptions(KNOWN[0], side);
            assert!(corruptions.len() == 20 && corruptions.is_sorted_by(|a, b| a < b));
            drawn.extend(corruptions);
        }
        assert!(drawn.into_iter().eq((0..50).filter(|&entity| !KNOWN.contains(&side.replace(KNOWN[0], entity)))));
    }
}

#[test]
fn nan_never_flatters() {
    assert_eq!([rank_among(f64::NAN, [0.0, 1.0]), rank_among(1.0, [f64::NAN, 0.0])], [3.0, 2.0]);
}

#[test]
fn a_shared_first_place_is_no_hit_at_one() {
    let summary = Summary::of(&[1.0, 1.5, 4.0, 20.0]);
    assert_eq!([summary.hits_at_1, summary.hits_at_3, summary.hits_at_10], [0.25, 0.5, 0.75]);
    crate::assert_close(summary.mrr, (1.0 + 1.0 / 1.5 + 0.25 + 0.05) / 4.0);
}
