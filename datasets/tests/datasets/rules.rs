//! Rule files in their four formats.

use prooflog_datasets::{Arg, Atom, Reader, Result, Rule, RuleFormat, Text, WarningKind, write_rules};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{assert_says, warnings};

fn read(text: &str) -> Result<Vec<Rule>> {
    Reader::default().parse_rules(&Text::new("rules.txt", text))
}

fn written(rules: &[Rule], format: RuleFormat) -> String {
    let mut bytes = Vec::new();
    write_rules(&mut bytes, rules, format).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn each_format_means_what_its_tool_means() {
    let amie = "Using HeadCoverage as pruning metric\n\
        Rule\tHead Coverage\tStd Confidence\tPCA Confidence\tPositive Examples\tBody size\n\
        ?a  b  ?f  ?f  c  New York   => ?a  h  ?b\t0,1\t0,75\t0,9\t3\t4\n1 rules mined.";
    for (file, prolog) in [
        ("r0:0,75:b(a,h) , c(h,b) -> h(a,b)", "h(X,Y) :- b(X,A), c(A,Y). % confidence 0.75"),
        ("r11:23498.5:/a/b./c(y,x) -> co-occurs(x,y)", "'co-occurs'(X,Y) :- '/a/b./c'(Y,X). % confidence 23498.5"),
        (
            "4\t3\t0.75\th(X,Y) <= b(X,A), c(A,Y)",
            "h(X,Y) :- b(X,A), X \\== A, c(A,Y), X \\== Y, A \\== Y. % confidence 0.75 support 3 groundings 4",
        ),
        (
            "9\t3\t0.3\tin(X,Washington,_D.C.) <= at(007,X)",
            "in(X,'Washington,_D.C.') :- at('007',X). % confidence 0.3 support 3 groundings 9",
        ),
        ("9\t3\t0.3\th(X,me_myself_i) <= b(X,7)", "h(X,X) :- b(X,7). % confidence 0.3 support 3 groundings 9"),
        (amie, "h(X,Y) :- b(X,A), c(A,'New York'). % confidence 0.75 support 3 groundings 4"),
        (":- dynamic b/2.\n0.3 :: h(P, Q) :-\n  b(Q, P).", "0.3 :: h(X,Y) :- b(Y,X)."),
    ] {
        assert_eq!(written(&read(file).unwrap(), RuleFormat::Prolog).trim_end(), prolog);
    }
    let constant_first = read("h(c, P) :- b(P, Q).").unwrap();
    assert_eq!(written(&constant_first, RuleFormat::AnyBurl), "0\t0\t1\th(c,Y) <= b(Y,A)\n");
}

#[test]
fn written_rules_read_back() {
    let names = [
        "a",
        "X",
        "7",
        "007",
        "-3",
        "-",
        "New York",
        "it's",
        "a\\b",
        "f(x,y)",
        "北京",
        "/m/0a.b",
        "%",
        "me_myself_i",
        "[]",
        "is",
        "<",
        "::",
        ",",
        ":-",
    ];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..500 {
        let mut atom = |first: Option<u32>| {
            let relation = names.choose(&mut rng).unwrap().to_string();
            let mut arg = || match rng.random_range(0..4) {
                0 => Arg::Const(names.choose(&mut rng).unwrap().to_string()),
                _ => Arg::Var(rng.random_range(0..4)),
            };
            Atom { relation, args: [first.map_or_else(&mut arg, Arg::Var), arg()] }
        };
        let plain = Rule { confidence: Some(0.25), ..Rule::new(atom(None), vec![atom(Some(0)), atom(Some(1))]) };
        let mined = Rule { object_identity: true, support: Some(1), groundings: Some(4), ..plain.clone() };
        for (rule, format) in [
            (&plain, RuleFormat::Weighted),
            (&plain, RuleFormat::Prolog),
            (&mined, RuleFormat::Prolog),
            (&mined, RuleFormat::AnyBurl),
        ] {
            if !format.can_state(rule) {
                assert_eq!(format, RuleFormat::AnyBurl);
                continue;
            }
            let rules = [rule.clone()];
            let text = written(&rules, format);
            assert_eq!(read(&text).unwrap_or_else(|error| panic!("{text}{error}")), rules, "{text}");
        }
    }
}

#[test]
fn anyburl_gets_names_with_no_quotes_or_not_at_all() {
    for name in ["New York", "Paris_(Texas)", "Washington, D.C.", "it's", "'s-Hertogenbosch", "a;b|c", "#1", "北京"] {
        let line = format!("4\t1\t0.25\tlives in(X,{name}) <= o'clock({name},X)\n");
        let rules = read(&line).unwrap();
        assert_eq!(rules[0].head.args[1], Arg::Const(name.into()));
        assert_eq!(written(&rules, RuleFormat::AnyBurl), line);
    }
    for name in ["'A'", "me_myself_i", "'a)b'", "'a\\tb'"] {
        let rules = read(&format!("h(X,{name}) :- b(X,Y).")).unwrap();
        assert_says(write_rules(&mut Vec::new(), &rules, RuleFormat::AnyBurl).unwrap_err(), &["cannot state", name]);
    }
}

#[test]
fn a_bad_rule_is_refused_at_its_line_and_column() {
    for (second, parts) in [
        ("r1:high:b(x,y) -> h(x,y)", ["rules.txt:2:4: ", "weight"]),
        ("r1:nan:b(x,y) -> h(x,y)", ["rules.txt:2:4: ", "weight"]),
        ("r1:1:b(x,y) c(x,y) -> h(x,y)", ["rules.txt:2:13: ", "expected `,` or `->`"]),
        ("r1:1:b(x) -> h(x,y)", ["rules.txt:2:6: ", "two arguments"]),
    ] {
        assert_says(read(&format!("r0:1:b(x,y) -> h(x,y)\n{second}")).unwrap_err(), &parts);
    }
    assert_says(read("h(X,Y) :- b(X,Y), X < Y.").unwrap_err(), &["rules.txt:1:1: ", "relations between"]);
    assert_says(read("h(X,Y) :- b(X,A), b(A,Y), X \\== Y.").unwrap_err(), &["every two of its variables"]);
    assert_says(read("a\tb\tc").unwrap_err(), &["rules.txt:1: ", "expected a rule"]);
}

#[test]
fn a_rule_with_other_variable_names_is_a_duplicate() {
    let mut reader = Reader::default();
    let rules = reader.parse_rules(&Text::new("rules.txt", "r0:1:b(x,y) -> h(y,x)\nr1:0.5:b(p,q) -> h(q,p)")).unwrap();
    assert_eq!(rules.len(), 1);
    assert_says(&warnings(&reader, WarningKind::Duplicates)[0], &["rules.txt:2: ", "1 duplicate rule"]);
}
