//! Graph rules on small made-up vectors, and on GloVe where `PROOFLOG_DATA` has it.

use prooflog_induction::templates::{Learn, Learned, Lexicon, RuleSet, Search};
use prooflog_logic::{Budget, Program};

const VECTORS: &str = include_str!("../../examples/graph-rules/vectors.txt");
const PRESIDENT: [&str; 2] = [
    include_str!("../../examples/graph-rules/president.rules"),
    include_str!("../../examples/graph-rules/president.pairs"),
];
const APPLE: [&str; 2] =
    [include_str!("../../examples/graph-rules/apple.rules"), include_str!("../../examples/graph-rules/apple.pairs")];

fn lexicon(text: &str) -> Lexicon {
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(' ').collect()).collect();
    let values = rows.iter().flat_map(|row| &row[1..]).map(|value| value.parse().unwrap()).collect();
    Lexicon::new(rows.iter().map(|row| row[0].into()).collect(), rows[0].len() - 1, values).unwrap()
}

fn learn([templates, examples]: [&str; 2], seed: u64, lexicon: &mut Lexicon) -> Learned {
    let (templates, examples) = (RuleSet::read(templates, 0.6, lexicon).unwrap(), lexicon.examples(examples).unwrap());
    Learn { seed, starts: 1, ..Learn::default() }.run(&templates, &examples, lexicon).unwrap()
}

/// What each chain creates in the end.
fn created(rules: &RuleSet, facts: &str, search: Search, lexicon: &mut Lexicon) -> Vec<String> {
    let facts = lexicon.facts(facts).unwrap();
    let chains = search.apply(rules, &facts, None, lexicon).unwrap().chains;
    chains.into_iter().map(|mut chain| chain.steps.pop().unwrap().created).collect()
}

fn both_examples_are_learned_from_every_start(mut lexicon: Lexicon) {
    let patterns = |learned: Learned, lexicon: &Lexicon| {
        let text = learned.rules.text(lexicon).replace(">0.6", "");
        text.lines().filter(|line| line.starts_with(['M', 'C'])).collect::<Vec<_>>().join(" ")
    };
    let apple = |b: &str, c: &str| {
        format!(
            "MATCH fruit(a), {b}(b), {c}(c), be(a,b), be(a,c) CREATE (b), (c), and(b,c) \
             MATCH {b}(a), {c}(b), and>0.9(a,b) CREATE fruit(c), apple(d), be(c,d)"
        )
    };
    for seed in 0..10 {
        assert_eq!(
            patterns(learn(PRESIDENT, seed, &mut lexicon), &lexicon),
            "MATCH person(a), person(b), first-lady(c), spouse(a,b), be(a,c) CREATE (b), president(d), profession(b,d)"
        );
        let found = patterns(learn(APPLE, seed, &mut lexicon), &lexicon);
        assert!([apple("round", "delicious"), apple("delicious", "round")].contains(&found), "seed {seed}: {found}");
    }
}

#[test]
fn president_and_apple_are_learned_on_made_up_vectors() {
    both_examples_are_learned_from_every_start(lexicon(VECTORS));
}

#[test]
fn president_and_apple_are_learned_on_glove() {
    let Some(file) = prooflog_tests::real_data("glove/glove.6B.50d.slice.txt") else { return };
    let text = std::fs::read_to_string(file).unwrap();
    both_examples_are_learned_from_every_start(lexicon(&text));
}

#[test]
fn saved_rules_fire_on_similar_words_and_carry_the_matched_node() {
    let lexicon = &mut lexicon(VECTORS);
    let saved = learn(PRESIDENT, 0, lexicon).rules.save(lexicon);
    let rules = RuleSet::read(&saved, 0.6, lexicon).unwrap();
    for (facts, expected) in [
        ("woman(ada), wife(ada,d), Man(d), be(ada,r), first_lady(r)", &["man(d), president(d2), profession(d,d2)"][..]),
        ("woman(ada), wife(ada,ben), dog(ben), be(ada,r), first-lady(r)", &[]),
        ("woman(ada), wife(ben,ada), man(ben), be(ada,r), first-lady(r)", &[]),
    ] {
        assert_eq!(created(&rules, facts, Search::default(), lexicon), expected);
    }
    let other = &mut self::lexicon(&VECTORS.replace("president ", "president 9"));
    assert!(RuleSet::read(&saved, 0.6, other).unwrap_err().to_string().contains("other word vectors"));
    assert!(
        RuleSet::read(&saved.replace(":1,\"rules", ":2,\"rules"), 0.6, lexicon)
            .unwrap_err()
            .to_string()
            .contains("version 2")
    );
}

#[test]
fn a_negative_example_raises_the_threshold_of_a_frozen_word() {
    let lexicon = &mut lexicon(VECTORS);
    let template = "MATCH person(a) CREATE (a), *(a,b), *(b)";
    let positive = "FACTS person(a) GOAL (a), be(a,b), chef(b)";
    let fires = |examples: &str, lexicon: &mut Lexicon| {
        let rules = learn([template, examples], 0, lexicon).rules;
        ["person(x)", "man(x)"].map(|facts| created(&rules, facts, Search::default(), lexicon).len())
    };
    assert_eq!(fires(positive, lexicon), [1, 1]);
    assert_eq!(fires(&format!("{positive} FACTS man(a) NOT (a), be(a,b), chef(b)"), lexicon), [1, 0]);
}

#[test]
fn many_pairs_pick_what_they_share_from_among_other_facts() {
    let lexicon = &mut lexicon(VECTORS);
    let template = "MATCH *(a), *(a,b), *(b) CREATE *(c)  MATCH *(a), *(a,a) CREATE *(b)";
    let examples = "FACTS fruit(a), be(a,b), round(b), be(a,c), delicious(c) GOAL apple(a)
                    FACTS dog(x), wife(x,y), chef(y), fruit(a), be(a,c), delicious(c) GOAL apple(a)
                    FACTS fruit(a), be(a,b), round(b), dog(x), wife(x,y), chef(y) NOT apple(a)";
    let held_out =
        "FACTS fruit(a), be(a,c), tasty(c) GOAL apple(a) NOT chef(a)\nFACTS dog(a), be(a,c), tasty(c) GOAL apple(a)";
    for seed in 0..5 {
        let (learned, held_out) = (learn([template, examples], seed, lexicon), lexicon.examples(held_out).unwrap());
        assert_eq!((learned.accuracy.share(), learned.unused), (1.0, vec![2]));
        let accuracy = Search::default().accuracy(&learned.rules, &held_out, lexicon).unwrap();
        assert_eq!((accuracy.missed, accuracy.wrongly_derived), (vec![2], vec![]));
    }
}

#[test]
fn the_truth_of_a_chain_is_the_product_of_its_weights_and_matches() {
    let lexicon = &mut lexicon("x 3 0\ny 0 4\nz 1 0");
    let rules =
        RuleSet::read("MATCH z>0.5(a) CREATE y(b) WEIGHT 0.5 MATCH y>0.9(a) CREATE x(b)", 0.6, lexicon).unwrap();
    // The mean of x and y has a cosine of 0.6 with z.
    let (facts, goal) = (lexicon.facts("x-y(n)").unwrap(), lexicon.goal("x(m)").unwrap());
    let chains = Search::default().apply(&rules, &facts, Some(&goal), lexicon).unwrap().chains;
    assert_eq!((chains.len(), chains[0].steps.len()), (1, 2));
    assert!((chains[0].truth - 0.5 / (1.0 + (-2f64).exp()).powi(2)).abs() < 1e-5);
}

#[test]
fn a_rule_is_used_once_in_a_chain() {
    let lexicon = &mut lexicon(VECTORS);
    let rules = RuleSet::read("MATCH dog(a) CREATE (a)  MATCH (a) CREATE (a)", 0.6, lexicon).unwrap();
    assert_eq!(created(&rules, "dog(x)", Search::default(), lexicon).len(), 4);
    assert_eq!(created(&rules, "dog(x)", Search { max_chain: 1, ..Search::default() }, lexicon).len(), 2);
}

#[test]
fn matches_equal_brute_force_and_a_narrow_beam_says_that_it_is() {
    let lexicon = &mut lexicon(VECTORS);
    let rules =
        RuleSet::read("MATCH be(a,b), be(b,c), be(a,a), dog(d) CREATE (a), (b), (c), (d)", 0.6, lexicon).unwrap();
    for seed in 1..60u64 {
        let bits = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 20;
        let has = |from: usize, to: usize| bits >> (5 * from + to) & 1 == 1;
        let edges = (0..25).filter(|k| has(k / 5, k % 5)).map(|k| format!("be({},{})", k / 5, k % 5));
        let facts: String = (0..5).map(|node| format!("dog({node})")).chain(edges).collect();
        let tuples = (0..625).map(|k| [k / 125, k / 25 % 5, k / 5 % 5, k % 5]);
        let fits = |t: &[usize; 4]| {
            (1..4).all(|i| !t[..i].contains(&t[i])) && has(t[0], t[1]) && has(t[1], t[2]) && has(t[0], t[0])
        };
        let expected: Vec<String> =
            tuples.filter(fits).map(|t| t.map(|node| format!("dog({node})")).join(", ")).collect();
        let mut found = created(&rules, &facts, Search::default(), lexicon);
        found.sort();
        assert_eq!(found, expected);
        let facts = lexicon.facts(&facts).unwrap();
        let narrow = Search { beam: 2, ..Search::default() }.apply(&rules, &facts, None, lexicon).unwrap();
        assert!(narrow.chains.len() <= 2 && (!narrow.complete || narrow.chains.len() == expected.len()));
    }
}

#[test]
fn the_prolog_form_proves_the_goal_and_stops() {
    let lexicon = &mut lexicon(VECTORS);
    let two = [
        PRESIDENT[0],
        &format!(
            "{} FACTS woman(a), wife(a,b), man(b), be(a,c), first-lady(c) GOAL man(a), profession(a,b), president(b)",
            PRESIDENT[1]
        ),
    ];
    for (task, facts, goal, answers) in [
        (APPLE, "fruit(f). be(f, r). be(f, d). round(r). delicious(d).", "fruit(X), be(X, Y), apple(Y)", 1),
        (APPLE, "fruit(f). be(f, r). round(r).", "apple(Y)", 0),
        (two, "woman(w). spouse(w, m). man(m). be(w, r). 'first-lady'(r).", "profession(m, P), president(P)", 1),
    ] {
        let (rules, examples) = (learn(task, 0, lexicon).rules, lexicon.examples(task[1]).unwrap());
        let program =
            Program::from_source(&(rules.prolog(&examples, Search::default(), lexicon).unwrap() + facts)).unwrap();
        let found: Result<Vec<_>, _> = program.solve(&program.query(goal).unwrap(), Budget::default()).collect();
        assert_eq!(found.unwrap().len(), answers, "{goal}");
    }
}

#[test]
fn odd_words_are_written_so_that_they_read_back() {
    let lexicon = &mut lexicon(", 1 0\n* 0 1\n's 1 1\nis 1 2\nu.s. 2 1");
    let rules = RuleSet::read(
        "version 1 match ','(a), is(a,'b c'), '*'>0.25(\"b c\"). create u.s.(a), '''s'(a,a)",
        0.6,
        lexicon,
    )
    .unwrap();
    let text = rules.text(lexicon);
    assert!(text.contains("MATCH ','>0.6(a), '*'>0.25('b c'), is>0.9(a,'b c')\nCREATE u.s.(a), '''s'(a,a)"), "{text}");
    assert_eq!(RuleSet::read(&text, 0.6, lexicon).unwrap().text(lexicon), text);
    Program::from_source(&rules.prolog(&[], Search::default(), lexicon).unwrap()).unwrap();
}

#[test]
fn mistakes_are_named_with_their_line() {
    let lexicon = &mut lexicon(VECTORS);
    for (text, cause) in [
        ("MATCH persn(a) CREATE (a)", "did you mean `person`?"),
        ("MATCH first-dame(a) CREATE (a)", "lack `dame`"),
        ("MATCH *(a) CREATE (b)", "MATCH does not have it"),
        ("MATCH *(a), *(a) CREATE (a)", "has a word already"),
        ("MATCH *(a,b,c) CREATE (a)", "an edge such as"),
        ("MATCH (a,b) CREATE (a)", "an edge needs a word"),
        ("MATCH *>1.5(a) CREATE (a)", "below 1"),
        ("MATCH *(a) CREATE *>0.7(b)", "only a MATCH"),
        ("MATCH *(a) CREATE (a) WEIGHT 2", "at most 1"),
        ("MATCH *(a)", "expected CREATE"),
        ("MATCH 'dog(a)", "closing quote"),
        ("VERSION 2", "unknown"),
        ("FACTS dog(a), be(a,b) GOAL dog(a)", "the node b has no word"),
        ("FACTS *(a) GOAL dog(a)", "only a rule"),
        ("FACTS dog(a) FACTS dog(b)", "expected GOAL or NOT"),
    ] {
        let text = format!("% a comment\n{text}");
        let error = if text.contains("FACTS") {
            lexicon.examples(&text).err()
        } else {
            RuleSet::read(&text, 0.6, lexicon).err()
        };
        let error = error.unwrap().to_string();
        assert!(error.starts_with("line 2,") && error.contains(cause), "{text} gave {error}");
    }
}
