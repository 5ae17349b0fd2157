//! The miner and the walks against enumeration of all variable assignments.

use std::collections::{BTreeMap, BTreeSet};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use prooflog_induction::mining::Argument::{Constant, Variable};
use prooflog_induction::mining::*;

const ENTITIES: u32 = 6;
const RELATIONS: u32 = 2;

type Triple = (u32, u32, u32);

fn random_facts(seed: u64, count: usize) -> BTreeSet<Triple> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut below = |bound| rng.random_range(0..bound);
    (0..count).map(|_| (below(ENTITIES), below(RELATIONS), below(ENTITIES))).collect()
}

fn graph_of(facts: &BTreeSet<Triple>) -> Graph {
    Graph::new(ENTITIES as usize, RELATIONS as usize, facts.iter().copied())
}

/// Each triple that `rule` proves, with its number of proofs.
fn conclusions(rule: &Rule, facts: &BTreeSet<Triple>) -> BTreeMap<Triple, u32> {
    let variables = rule.variables() as u32;
    let mut proved = BTreeMap::new();
    for code in 0..ENTITIES.pow(variables) {
        let bindings: Vec<u32> = (0..variables).map(|place| code / ENTITIES.pow(place) % ENTITIES).collect();
        let distinct = (1..bindings.len()).all(|i| !bindings[..i].contains(&bindings[i]));
        if (distinct || !rule.object_identity)
            && rule.body.iter().all(|atom| facts.contains(&atom.ground(&bindings).triple()))
        {
            *proved.entry(rule.head.ground(&bindings).triple()).or_default() += 1;
        }
    }
    proved
}

fn counted(rule: &Rule, facts: &BTreeSet<Triple>) -> Measures {
    let proved = conclusions(rule, facts);
    let support = proved.keys().filter(|triple| facts.contains(triple)).count() as u64;
    Measures { support, groundings: proved.len() as u64, exact: true }
}

fn all_chains(max_length: u32) -> Vec<Rule> {
    let steps = 2 * RELATIONS as usize;
    let body = move |length, code: usize| (0..length).map(move |i| Step::from_index(code / steps.pow(i) % steps));
    let bodies = (1..=max_length).flat_map(|length| (0..steps.pow(length)).map(move |code| body(length, code)));
    let bodies = bodies.map(Vec::from_iter);
    let rules = bodies.flat_map(|body| (0..RELATIONS).map(move |relation| Rule::chain(relation, &body)));
    rules.filter(|rule| rule.body != [rule.head]).collect()
}

fn all_constant_rules() -> Vec<Rule> {
    let steps = || (0..2 * RELATIONS as usize).map(Step::from_index);
    let mut rules = Vec::new();
    for (head, constant) in steps().flat_map(|head| (0..ENTITIES).map(move |constant| (head, constant))) {
        for step in steps() {
            let ends = (0..ENTITIES).filter(|&end| end != constant).map(Constant);
            rules.extend(ends.chain((step != head).then_some(Variable(1))).map(|end| Rule {
                head: Atom::along(Variable(0), head, Constant(constant)),
                body: vec![Atom::along(Variable(0), step, end)],
                object_identity: true,
            }));
        }
    }
    rules
}

/// Rules that no trie holds: chains without object identity, a branch, a loop, an unconnected body.
fn odd_rules() -> Vec<Rule> {
    let atom = |relation, from, to| Atom { relation, arguments: [Variable(from), Variable(to)] };
    let mut rules: Vec<Rule> = all_chains(2).into_iter().map(|rule| Rule { object_identity: false, ..rule }).collect();
    for object_identity in [false, true] {
        let shapes = [
            (atom(0, 0, 1), vec![atom(1, 0, 1), atom(0, 1, 0)]),
            (atom(0, 0, 0), vec![atom(1, 0, 1)]),
            (atom(1, 0, 1), vec![atom(0, 0, 2), atom(1, 1, 1)]),
            (atom(1, 0, 1), vec![atom(0, 2, 3), atom(1, 0, 2), atom(1, 2, 1)]),
        ];
        rules.extend(shapes.map(|(head, body)| Rule { head, body, object_identity }));
    }
    rules
}

fn fired(graph: &Graph, rules: &RuleSet, query: OpenQuery, hidden: Option<Edge>) -> Vec<Firing> {
    let mut all = Vec::new();
    Walker::new(graph, usize::MAX).fire(rules, query, hidden, |firings| all.extend(firings)).unwrap();
    all.sort_by_key(|firing: &Firing| (firing.rule, firing.answer));
    all
}

fn queries(graph: &Graph) -> impl Iterator<Item = OpenQuery> + use<> {
    graph.steps().flat_map(|step| (0..ENTITIES).map(move |anchor| OpenQuery { anchor, step }))
}

#[test]
fn mining_finds_exactly_the_rules_above_the_thresholds() {
    for (seed, max_length) in [(0, 1), (1, 2), (2, 3), (3, 4)] {
        let facts = random_facts(seed, 24);
        let settings = Settings {
            max_length: max_length as usize,
            min_confidence: 0.3,
            constants: true,
            constant_support: 2,
            constant_confidence: 0.3,
            ..Settings::default()
        };
        let mined = mine(&graph_of(&facts), &settings, seed).unwrap();
        let mined: BTreeMap<_, _> = mined.into_iter().map(|mined| (mined.rule, mined.measures)).collect();
        let rules = all_chains(max_length).into_iter().chain(all_constant_rules());
        let expected: BTreeMap<_, _> = rules
            .map(|rule| (rule.clone(), counted(&rule, &facts)))
            .filter(|(_, measures)| measures.support >= 2 && measures.confidence() >= 0.3)
            .collect();
        assert!(expected.len() > 10);
        assert_eq!(mined, expected);
    }
}

#[test]
fn a_walk_finds_every_proof_of_every_rule() {
    let facts = random_facts(7, 22);
    let graph = graph_of(&facts);
    let rules = RuleSet::new(&graph, [all_chains(3), all_constant_rules(), odd_rules()].concat()).unwrap();
    let expected: Vec<_> = rules.rules().iter().map(|rule| conclusions(rule, &facts)).collect();
    let mut found = [vec![BTreeMap::new(); expected.len()], vec![BTreeMap::new(); expected.len()]];
    for query in queries(&graph) {
        for firing in fired(&graph, &rules, query, None) {
            let edge = query.answered(firing.answer);
            let side = &mut found[usize::from(query.step.is_backward())];
            assert_eq!(side[firing.rule as usize].insert(edge.triple(), firing.proofs), None);
            let groundings = Walker::new(&graph, usize::MAX).groundings(&rules, firing.rule, edge, None).unwrap();
            assert_eq!(groundings.len(), firing.proofs as usize);
            assert!((groundings.iter().map(|grounding| grounding.reach).sum::<f32>() - firing.reach).abs() < 1e-6);
        }
    }
    assert_eq!(found, [expected.clone(), expected]);
    let counts: Vec<_> = rules.rules().iter().map(|rule| counted(rule, &facts)).collect();
    assert_eq!(measure(&graph, &rules, usize::MAX).unwrap(), counts);
}

#[test]
fn hiding_a_fact_equals_removing_it() {
    let facts = random_facts(11, 22);
    let graph = graph_of(&facts);
    let rules = RuleSet::new(&graph, [all_chains(3), all_constant_rules(), odd_rules()].concat()).unwrap();
    for &(head, relation, tail) in &facts {
        let without = graph_of(&facts.iter().copied().filter(|&other| other != (head, relation, tail)).collect());
        let fact = Edge::forward(head, relation, tail);
        for edge in [fact, fact.reversed()] {
            assert_eq!(fired(&graph, &rules, edge.query(), Some(edge)), fired(&without, &rules, edge.query(), None));
        }
    }
}

#[test]
fn reach_is_the_chance_of_a_uniform_walk() {
    // From 0 to 1 or 2; then from 1 to 3, and from 2 to 3 or 4.
    let graph = Graph::new(6, 2, [(0, 0, 1), (0, 0, 2), (1, 0, 3), (2, 0, 3), (2, 0, 4)]);
    let rules = RuleSet::new(&graph, vec![Rule::chain(1, &[Step::forward(0); 2])]).unwrap();
    let firings = fired(&graph, &rules, OpenQuery { anchor: 0, step: Step::forward(1) }, None);
    let expected =
        [(3, 2, 0.75), (4, 1, 0.25)].map(|(answer, proofs, reach)| Firing { rule: 0, answer, proofs, reach });
    assert_eq!(firings, expected);
}

#[test]
fn sampled_measures_are_marked_and_close() {
    // A ring, with a chord over every other pair of its edges: the rule's confidence is one half.
    let ring = (0..2000).map(|i| (i, 0, (i + 1) % 2000)).chain((0..2000).step_by(2).map(|i| (i, 1, (i + 2) % 2000)));
    let settings = Settings { sample: 100, max_groundings: 200, ..Settings::default() };
    let mined = mine(&Graph::new(2000, 2, ring), &settings, 0).unwrap();
    let chord = mined.iter().find(|mined| mined.rule == Rule::chain(1, &[Step::forward(0); 2])).unwrap();
    assert_eq!(chord.measures, Measures { support: 1000, groundings: 2000, exact: false });
}

#[test]
fn limits_and_unusable_rules_are_errors() {
    let graph = graph_of(&random_facts(0, 30));
    let failure = |settings| mine(&graph, &settings, 0).unwrap_err();
    assert_eq!(failure(Settings { max_paths: 3, ..Settings::default() }), Error::TooManyPaths { limit: 3 });
    assert_eq!(failure(Settings { max_candidates: 3, ..Settings::default() }), Error::TooManyCandidates { limit: 3 });
    assert!(failure(Settings { max_length: 8, ..Settings::default() }).to_string().contains("max_length"));

    let chain = Rule::chain(0, &[Step::forward(1); 2]);
    let reordered = Rule { body: chain.body.iter().rev().copied().collect(), ..chain.clone() };
    let unbound = Rule { body: chain.body[..1].to_vec(), ..chain.clone() };
    for second in [reordered, unbound, Rule::chain(9, &[Step::forward(0)])] {
        let error = RuleSet::new(&graph, vec![chain.clone(), second]).unwrap_err();
        assert!(matches!(error, Error::UnusableRule { position: 2, .. }), "{error}");
    }
}

#[test]
fn chains_are_shortened_where_walks_are_many() {
    // Every entity of a ring has two edges, so there are 2^n walks of length n from each.
    let ring = Graph::new(10, 1, (0..10).map(|i| (i, 0, (i + 1) % 10)));
    let length = |mean_walks| Settings { max_length: 5, mean_walks, ..Settings::default() }.length_for(&ring);
    assert_eq!([0, 1, 15, 16, 1000].map(length), [5, 2, 3, 4, 5]);
}
