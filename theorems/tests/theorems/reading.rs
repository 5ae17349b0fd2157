//! The syntax, and the clauses that it gives.

use prooflog_theorems::{Problem, Status};

use crate::{assert_says, problem, status, status_of_formula};

fn clauses(text: &str) -> Vec<String> {
    problem(text).clause_texts().collect()
}

fn clauses_of(formula: &str) -> Vec<String> {
    clauses(&format!("fof(a, axiom, {formula})."))
}

#[test]
fn each_connective_has_its_truth_table() {
    // The values at (false, false), (false, true), (true, false) and (true, true).
    let tables = [
        ("&", "0001"),
        ("|", "0111"),
        ("=>", "1101"),
        ("<=", "1011"),
        ("<=>", "1001"),
        ("<~>", "0110"),
        ("~|", "1000"),
        ("~&", "1110"),
    ];
    for (connective, table) in tables {
        for (row, value) in table.chars().enumerate() {
            let [left, right] = [row / 2, row % 2].map(|bit| ["$false", "$true"][bit]);
            let expected = if value == '1' { Status::Theorem } else { Status::CounterSatisfiable };
            assert_eq!(status_of_formula(&format!("{left} {connective} {right}")), expected, "{connective} {row}");

            let facts = format!("fof(facts, axiom, (p <=> {left}) & (q <=> {right})).");
            assert_eq!(status(&format!("{facts} fof(c, conjecture, p {connective} q).")), expected);
        }
    }
}

#[test]
fn comments_annotations_and_quotes_are_read() {
    let text = r#"% a line
        /* a block, with fof(x, axiom, $false). inside */
        fof('a name', hypothesis, 'p'('A b', 'it\'s', "so % \"x\""), file('a.p', x), [note('.)'), $fof(![X]: q(X)), a:b, 1.5]).
        cnf(7, plain, (~ q(X) | X != -007)/**/, inference(r, [status(thm)], [1, 2]))."#;
    assert_eq!(clauses(text)[..2], [r#"p('A b','it\'s',"so % \"x\"")"#, "~q(X) | X != -7"]);
}

#[test]
fn negation_and_quantifiers_bind_tighter_than_binary_connectives() {
    assert_eq!(clauses_of("~p & q"), ["~p", "q"]);
    assert_eq!(clauses_of("~ ![X]: p(X) | q"), ["~p(sk1) | q"]);
    assert_eq!(clauses_of("~ a = b")[0], "a != b");
    assert_eq!(clauses_of("![X]: (p(X) | ![X]: q(X) | r(X))"), ["p(X) | q(X_1) | r(X)"]);
}

#[test]
fn a_skolem_term_is_new_and_takes_only_the_variables_that_it_needs() {
    assert_eq!(clauses_of("![X, Y]: (p(Y, sk1) | ?[Z]: ?[W]: q(X, Z, W))"), ["p(Y,sk1) | q(X,sk2(X),sk3(X))"]);
}

#[test]
fn numbers_and_distinct_objects_are_equal_only_to_themselves() {
    for formula in
        ["1 != 2", "+01 = 1", "2/4 = 1/2", "1.50 = 15e-1", "-0 = 0", "1E30 = 10.0e29", "0.1 != 0.01", r#""a" != "b""#]
    {
        assert_eq!(status_of_formula(formula), Status::Theorem, "{formula}");
    }
    for formula in ["a != b", "'1' = 1", r#""a" = a"#, "'1' != '2'"] {
        assert_ne!(status_of_formula(formula), Status::Theorem, "{formula}");
    }
    let many: Vec<_> = (0..1000).map(|number| format!("p({number})")).collect();
    let text = format!("fof(a, axiom, {} & ~p(x)). fof(c, conjecture, 17 != 529).", many.join(" & "));
    assert!(clauses(&text).len() < 12_000);
    assert_eq!(status(&text), Status::Theorem);
}

#[test]
fn an_error_has_its_place_and_its_cause() {
    for (text, words) in [
        ("\ntff(a, type, p: $o).", ["test.p:2:1", "tff (typed first-order logic)"]),
        ("thf(a, axiom, p @ a).", ["test.p:1:1", "thf (higher-order logic)"]),
        ("fof(a, axiom, ![X: $i]: p(X)).", ["1:18", "has a type"]),
        ("fof(a, axiom, ![P]: P(a)).", ["1:22", "higher-order"]),
        ("fof(a, axiom, ![P]: P).", ["1:21", "higher-order"]),
        ("fof(a, axiom, p @ a).", ["1:17", "higher-order"]),
        ("fof(a, axiom, $less(1, 2)).", ["1:15", "`$less` is not supported"]),
        ("fof(a, axiom, ![X]: p(X) & q(X)).", ["1:30", "no quantifier binds the variable `X`"]),
        ("fof(a, axiom, p & q | r).", ["1:21", "add brackets"]),
        ("fof(a, axiom, p => q => r).", ["1:22", "add brackets"]),
        ("cnf(a, axiom, p & q).", ["1:17", "use fof"]),
        ("fof(a, conjectur, p).", ["1:8", "did you mean `conjecture`"]),
        ("fof(a, axiom, p)\nfof(b, axiom, q).", ["2:1", "expected `.`"]),
        ("fof(a, axiom, (p & q).", ["1:22", "`)`"]),
        ("fof(a, axiom, p, [x).\nfof(b, axiom, q).", ["1:20", "expected `]`"]),
        ("fof(a, axiom, 'é\n').", ["1:15", "not closed"]),
        ("fof(a, axiom, p). /* fof(", ["1:19", "no closing"]),
        ("fof(a, axiom, p(1/0)).", ["1:17", "denominator"]),
        ("fof(a, axiom, p()).", ["1:17", "expected a term"]),
        ("% nothing", ["test.p", "no fof or cnf formula"]),
    ] {
        assert_says(Problem::parse("test.p", text).unwrap_err(), &words);
    }
}

#[test]
fn depth_overflows_no_stack() {
    let deep = |open: &str, inner: &str| format!("{}{inner}{}", open.repeat(20_000), ")".repeat(20_000));
    let ground = deep("f(", "a");
    assert_eq!(status_of_formula(&format!("p({ground}) => ?[X]: p(f(X))")), Status::Theorem);
    for open in ["(", "~~(", "![X]: (", "(q => ", "(~q | ?[X]: "] {
        assert_eq!(status_of_formula(&format!("p => {}", deep(open, "p"))), Status::Theorem, "{open}");
    }
}

#[test]
fn definitions_keep_the_clauses_linear() {
    let chain = (0..200).fold("p".to_string(), |inner, number| format!("(p{number} <=> {inner})"));
    assert!(clauses_of(&chain).len() < 200 * 16);
    let pairs: Vec<_> = (0..200).map(|number| format!("(p{number} & q{number})")).collect();
    assert!(clauses_of(&pairs.join(" | ")).len() < 200 * 4);
}

#[test]
fn a_problem_whose_clauses_would_be_huge_is_refused() {
    let variables = (0..4000).map(|number| format!("X{number}")).collect::<Vec<_>>().join(",");
    let text = format!("\nfof(a, axiom, ![{variables}]: ?[Y]: p({variables}{})).", ",Y".repeat(4000));
    assert_says(Problem::parse("test.p", &text).unwrap_err(), &["test.p:2", "limit"]);
}
