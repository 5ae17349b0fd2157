//! `mln`.

use prooflog_tests::{Scratch, real_data};

const SPRINKLER: &str = "examples/mln/sprinkler.pl";

fn scratch() -> Scratch {
    let scratch = Scratch::default();
    scratch.copy("examples/mln");
    scratch
}

/// Runs `prooflog mln` with arguments that hold no spaces.
fn mln(scratch: &Scratch, line: &str) -> prooflog_tests::Ran {
    scratch.run(&["mln"].into_iter().chain(line.split(' ')).collect::<Vec<_>>())
}

#[test]
fn the_sprinkler_has_its_known_answers() {
    let scratch = scratch();
    let run = |command: &str, flags: &str| mln(&scratch, format!("{command} {SPRINKLER} {flags}").trim());
    assert_eq!(run("marginal", "--formula wet").ok(), "0.621906333995\n");
    assert_eq!(run("marginal", "--formula rain --given wet").ok(), "0.232696537619\n");
    assert!((run("info", "--json").json()["log_partition"].as_f64().unwrap().exp() - 41.803742706771).abs() < 1e-10);
    assert_eq!(run("count", "").ok(), "6\n");
    assert_eq!(run("ask", "--formula imp(rain,not(spr))").ok(), "entailed\n");
    assert_eq!(run("ask", "--formula wet").code(1).stdout, "contingent\n");
    assert_eq!(run("map", "--given rain").ok(), "log weight 1.800000 (exact)\ntrue\train\ntrue\twet\nfalse\tspr\n");
    assert!(run("tell", "--formula wet").ok().contains("\nwet.\n"));
    run("marginal", "--formula wett").fails(2, &["did you mean wet?"]);
    run("marginal", "--given rain --given spr").fails(2, &["no world"]);
}

#[test]
fn past_the_budget_the_table_is_named_and_approximations_are_offered_and_labelled() {
    let scratch = Scratch::default();
    let links =
        (0..1600).flat_map(|k| [(k, k + 1), (k, k + 40)]).filter(|&(a, b)| b < 1600 && (b - a == 40 || b % 40 > 0));
    scratch.write("grid.pl", links.map(|(a, b)| format!("0.2 :: eq(x{a}, x{b}).\n")).collect::<String>());
    mln(&scratch, "marginal grid.pl --formula x0").fails(3, &["2^4", "--max-memory", "gibbs", "mean-field", "loopy"]);
    for method in ["gibbs", "mean-field", "loopy"] {
        let line =
            mln(&scratch, &format!("marginal grid.pl --formula x0 --sweeps 60 --burn-in 5 --method {method}")).ok();
        let (number, label) = line.split_once('\t').unwrap();
        assert!((number.parse::<f64>().unwrap() - 0.5).abs() < 0.1 && label.starts_with("(approximate: "), "{line}");
    }
}

#[test]
fn sampled_rows_give_back_the_weights_and_no_file_is_replaced_unasked() {
    let scratch = scratch();
    scratch.write("rows.csv", mln(&scratch, &format!("sample {SPRINKLER} --count 50000")).ok());
    let fit = format!("fit {SPRINKLER} --data rows.csv --out fitted.pl");
    mln(&scratch, &fit).ok();
    let fitted = String::from_utf8(scratch.read("fitted.pl")).unwrap();
    let weights: Vec<f64> = fitted.lines().filter_map(|line| line.split_once(" :: ")?.0.parse().ok()).collect();
    assert!(weights.len() == 3 && weights.iter().zip([1.5, 0.8, -0.5]).all(|(a, b)| (a - b).abs() < 0.08), "{fitted}");
    mln(&scratch, &fit).fails(2, &["--force"]);
    mln(&scratch, &format!("{fit} --force")).ok();
}

#[test]
fn rows_are_read_as_spreadsheets_write_them_and_mistakes_are_named() {
    let scratch = Scratch::default();
    scratch.write("model.pl", "0 :: rain.");
    let fit = |rows: &str| {
        scratch.write("rows.csv", rows);
        mln(&scratch, "fit model.pl --data rows.csv")
    };
    let expected = fit("rain\n1\n0\n0\n").ok();
    assert!(expected.contains("-0.693147"), "{expected}");
    assert_eq!(fit("\u{feff}day;Rain\r\nmon;TRUE\r\ntue;no\r\nwed;0,0\r\n").ok(), expected);
    assert_eq!(fit("#count,rain\n1,1\n2,0\n").ok(), expected);
    fit("day,rain\nmon,1\ntue,2\n").fails(2, &["rows.csv:3", "`rain` holds `2`"]);
    fit("day,rain\nmon,1\ntue,\n").fails(2, &["rows.csv:3", "is empty"]);
    fit("rian\n1\n").fails(2, &["no column is the atom rain", "rian"]);
    fit("rain,Rain\n1,0\n").fails(2, &["two columns"]);
    fit("1\n0\n").fails(2, &["must name the atoms"]);
    fit("rain\n").fails(2, &["no rows"]);
    scratch.write("model.pl", "rain.\n1 :: imp(rain).");
    fit("rain\n1\n").fails(2, &["model.pl:2:1", "two arguments"]);
}

#[test]
fn kinship_rules_are_learned_from_family() {
    let Some(family) = real_data("family") else { return };
    let scratch = Scratch::default();
    scratch.run(&["mln", "extract", &family, "--out", "paths.csv", "--model-out", "paths.pl"]).ok();
    mln(&scratch, "learn paths.pl --data paths.csv --max-formulas 12 --max-sweeps 20 --rules-out rules.pl").ok();
    let rules = String::from_utf8(scratch.read("rules.pl")).unwrap();
    for rule in ["niece(X,Y) :- sister(X,Z), nephew(Z,Y)", "uncle(X,Y) :- brother(X,Z), uncle(Z,Y)"] {
        assert!(rules.contains(rule), "{rules}");
    }
    let rules = scratch.path("rules.pl").display().to_string();
    assert_eq!(scratch.run(&["data", "info", &family, "--rules", &rules, "--json"]).json()["rules"], 12);
}
