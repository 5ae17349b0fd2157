use prooflog_logic::Program;
use prooflog_tensor::mln::{Extract, KnowledgeBase, Learn, Rows};

use crate::{model, rng};

fn extract(program: &str, importance: &str, atoms: &[&str]) -> prooflog_tensor::mln::Result<(KnowledgeBase, Rows)> {
    let atoms = atoms.iter().map(|atom| atom.to_string()).collect();
    Extract { importance: importance.into(), atoms, ..Extract::default() }.run(&Program::from_source(program).unwrap())
}

/// Each distinct row as its true atoms and its count.
fn listed((base, rows): &(KnowledgeBase, Rows)) -> Vec<String> {
    let line = |(world, count): (Vec<bool>, u64)| {
        let atoms = base.atoms().iter().zip(world).filter(|pair| pair.1).map(|pair| base.text(*pair.0));
        format!("{count}: {}", atoms.collect::<Vec<_>>().join(" "))
    };
    let mut lines: Vec<String> = rows.distinct().map(line).collect();
    lines.sort();
    lines
}

#[test]
fn by_default_a_row_is_a_path_of_two_facts() {
    let program = Program::from_source("p(a, b). q(a, b). p(b, c). p(b, d). q(a, c). p(b, a). p(c, c).").unwrap();
    assert_eq!(
        listed(&Extract::default().run(&program).unwrap()),
        [
            "1: p(x,z) p(z,y)",
            "1: p(x,z) p(z,y) q(x,y)",
            "1: p(x,z) q(z,y) p(x,y)",
            "1: q(x,z) p(z,y)",
            "1: q(x,z) p(z,y) q(x,y)"
        ]
    );
    assert!(Extract { max_rows: 4, ..Extract::default() }.run(&program).unwrap_err().is_limit());
}

#[test]
fn atoms_are_evaluated_by_datalog_and_those_of_one_constant_become_a_categorical() {
    let program = "person(a). person(b). person(c). eyes(a, blue). eyes(b, brown). eyes(c, brown). parent(a, b).
                   childless(X) :- person(X), \\+ parent(X, _).";
    let extracted = extract(program, "person(P)", &["eyes(P, blue)", "eyes(P, brown)", "childless(P)"]).unwrap();
    assert_eq!(listed(&extracted), ["1: eyes(p,blue)", "2: eyes(p,brown) childless(p)"]);
    assert!(extracted.0.to_string().contains("categorical([eyes(p,blue), eyes(p,brown)])."));
    assert_eq!(extracted.0.facts(&[false, true, false], 1).unwrap(), ["person(p_1).", "eyes(p_1,brown)."]);
}

#[test]
fn a_planted_rule_is_learned_from_its_graph_after_a_round_trip_through_text() {
    // In a model, `domain` starts a declaration and `implies` looks like a connective.
    for head in ["grand", "domain", "implies"] {
        let family =
            |k| format!("parent(a{k}, b{k}). parent(b{k}, c{k}). {head}(a{k}, c{k}). knows(c{k}, a{}).\n", k + 1);
        let program = Program::from_source(&(0..30).map(family).collect::<String>()).unwrap();
        let (base, rows) = Extract::default().run(&program).unwrap();
        let mut base = model(&base.to_string());
        Learn::default().run(&mut base, &rows, &mut rng(0), |_, _| {}).unwrap();
        let rules: Vec<String> = base.rules(&rows).unwrap().iter().map(ToString::to_string).collect();
        assert_eq!(rules, [format!(r"1.000000 :: {head}(X,Y) :- parent(X,Z), parent(Z,Y), X\==Y, X\==Z, Z\==Y.")]);
    }
}

#[test]
fn goals_that_cannot_be_extracted_say_why() {
    for (importance, atom, cause) in [
        ("p(X, Y)", "p(Y, W)", "define one by a rule"),
        ("p(X, Y), \\+ p(Y, X)", "p(X, Y)", "define one by a rule"),
        ("p(X, _)", "p(X, X)", "start with a letter"),
        ("p(X, Y)", "p(X, y)", "rename the variable"),
        ("*(X, Y)", "p(X, Y)", "a column twice"),
        ("p(X, X)", "p(X, b)", "no rows"),
        ("p(X, Y)", "q(X, Y)", "q/2"),
    ] {
        let error = extract("p(a, b).", importance, &[atom]).unwrap_err().to_string();
        assert!(error.contains(cause), "{importance} with {atom} gave {error}");
    }
}
