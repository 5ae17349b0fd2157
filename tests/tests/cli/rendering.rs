//! Proofs in each format, read back by the programs that people open them with.

use prooflog_tests::{Ran, Scratch, skip};
use serde_json::json;

use crate::browser::{evaluate, installed};

/// The atoms of the proof of `top`, as Prolog writes them.
const ATOMS: [&str; 6] =
    ["top", "n('<script>')", "n('a\"b')", "n('50%_{x}')", "n(北京)", "n('</svg>&lt;\\\\N],=$#^~')"];

fn awkward(format: &str) -> (Scratch, String) {
    let scratch = Scratch::default();
    scratch.write("names.pl", format!("top :- {}.\n{}.", ATOMS[1..].join(", "), ATOMS[1..].join(".\n")));
    let written = scratch.run(&["prove", "names.pl", "--goal", "top", "--format", format]).ok();
    (scratch, written)
}

/// A proof with a node at each of 600 depths, whose atoms hold long lists.
fn deep(scratch: &Scratch, format: &str) -> String {
    scratch.write("deep.pl", "walk([]). walk([X|Xs]) :- X > 0, walk(Xs). top :- numlist(1, 600, Xs), walk(Xs).");
    scratch.run(&["prove", "deep.pl", "--goal", "top", "--max-depth", "1000", "--format", format]).ok()
}

#[test]
fn text_shows_the_tree_with_clauses_bindings_and_probabilities() {
    let scratch = Scratch::default();
    scratch.write("p.pl", "e(a,b). e(b,c). p(X,Y) :- e(X,Z), e(Z,Y).");
    let expected = "\
p(a,W): proved; under the uniform policy, probability 0.1250 (exact)

proof 1, probability 0.1250: p(a,c)
p(a,c)  [rule, p = 0.5000]
│  by p(X,Y) :- e(X,Z), e(Z,Y)
│  with X = a, Y = c, Z = b
├─ e(a,b)  [fact, p = 0.5000]
└─ e(b,c)  [fact, p = 0.5000]
";
    assert_eq!(scratch.run(&["prove", "p.pl", "--goal", "p(a, W)"]).ok(), expected);
}

#[test]
fn awkward_names_stay_text_in_text_and_json() {
    let (text, json) = (awkward("text").1, awkward("json").1);
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    for (at, atom) in ATOMS.into_iter().enumerate() {
        assert!(text.contains(&format!("{atom}  [")), "{text}");
        assert_eq!(json["proofs"][0]["nodes"][at]["atom"], atom);
    }
}

#[test]
fn graphviz_draws_awkward_names_as_they_are() {
    if !installed("dot") {
        return;
    }
    let (scratch, dot) = awkward("dot");
    scratch.write("proof.dot", dot);
    let graph = Ran::from(scratch.program("dot").args(["-Tjson", "proof.dot"]).output().unwrap()).json();
    let operations = graph["objects"].as_array().unwrap().iter().flat_map(|node| node["_ldraw_"].as_array().unwrap());
    let drawn: Vec<_> = operations.filter_map(|operation| operation["text"].as_str()).collect();
    assert!(ATOMS.iter().all(|atom| drawn.contains(atom)), "{drawn:?}");
    assert_eq!(graph["edges"].as_array().unwrap().len(), 1 + ATOMS.len());
}

#[test]
fn latex_escapes_awkward_names_and_compiles() {
    let (scratch, latex) = awkward("latex");
    assert!(latex.contains(r"50\symbol{37}\symbol{95}\symbol{123}x\symbol{125}") && latex.contains("北京"), "{latex}");
    if !installed("pdflatex") {
        return;
    }
    if !scratch.program("kpsewhich").args(["standalone.cls", "forest.sty"]).output().unwrap().status.success() {
        return skip("LaTeX lacks standalone or forest");
    }
    // pdfLaTeX has no Chinese font.
    scratch.write("proof.tex", latex.replace("北京", "beijing"));
    let mut pdflatex = scratch.program("pdflatex");
    let log = Ran::from(pdflatex.args(["-interaction=nonstopmode", "proof.tex"]).output().unwrap()).ok();
    assert!(log.contains("proof.pdf (1 page"), "{log}");
}

#[test]
fn a_browser_shows_awkward_names_as_text_and_folds_nodes() {
    if !installed("chromium") {
        return;
    }
    let (scratch, page) = awkward("html");
    let svg = serde_json::to_string(&awkward("svg").1).unwrap().replace('<', "\\u003c");
    let body = format!(
        "const parsed = new DOMParser().parseFromString({svg}, 'image/svg+xml');
        const svg = document.body.appendChild(parsed.documentElement);
        const cards = [...svg.querySelectorAll('g rect')].map((card) => [card, card.nextElementSibling]);
        const visible = () => all('.node > summary').filter((node) => node.checkVisibility()).length;
        const before = visible();
        all('.node > summary')[0].click();
        return {{
            html: all('.node > summary code').map((code) => code.textContent),
            svg: cards.map(([, text]) => text.textContent),
            fits: cards.every(([card, text]) => text.getBBox().width < card.getBBox().width),
            scripts: document.scripts.length,
            visible: [before, visible()],
        }};"
    );
    let expected = json!({ "html": ATOMS, "svg": ATOMS, "fits": true, "scripts": 1, "visible": [6, 1] });
    assert_eq!(evaluate(&scratch, &page, false, &body), expected);
}

#[test]
fn a_deep_proof_has_every_node_on_a_short_line_in_every_format() {
    let scratch = Scratch::default();
    for format in ["text", "dot", "svg", "html", "latex"] {
        let written = deep(&scratch, format);
        assert!(written.contains("1,2,3,") && written.contains("597 more"), "{format}");
        assert_eq!(written.matches("built-in").count(), 601, "{format}");
        assert!(written.lines().all(|line| line.len() < 500 || line.starts_with("<path")), "{format}");
    }
    scratch.write("proof.json", deep(&scratch, "json"));
    scratch.run(&["check", "proof.json", "deep.pl"]).ok();
}

#[test]
fn an_unproved_goal_says_where_its_attempts_ended_in_every_format() {
    let scratch = Scratch::default();
    scratch.write("p.pl", "e(a,b). e(b,c). p(X,Y) :- e(X,Z), e(Z,Y).");
    for format in ["text", "json", "dot", "svg", "html", "latex"] {
        let written = scratch.run(&["prove", "p.pl", "--goal", "p(b, Y)", "--format", format]).code(1).stdout;
        assert!(written.contains("after 2 steps at e(c,") && written.contains("no clause applies"), "{written}");
    }
}

#[test]
fn predict_draws_each_ranked_answer_in_every_format() {
    let (scratch, run) = (Scratch::default(), "tests/fixtures/format-1/kg");
    scratch.copy(run);
    let predict = |format| scratch.run(&["predict", run, "--goal", "son(emil1, X)", "--top", "2", "--format", format]);
    let ranking = predict("json").json();
    for format in ["text", "dot", "svg", "html", "latex"] {
        let written = predict(format).ok();
        for (at, rank) in [(0, "rank 1, "), (1, "rank 2, ")] {
            let answer = ranking["answers"][at]["answer"].as_str().unwrap();
            assert!(written.lines().any(|line| line.contains(answer) && line.contains(rank)), "{written}");
        }
    }
}
