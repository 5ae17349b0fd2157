//! `report`, on a small graph whose names are hostile to HTML.

use prooflog_tests::Scratch;
use serde_json::json;

use crate::browser::{evaluate, installed};

/// Thirty lines of three generations. Three test facts follow from the rules, and one does not.
fn trained() -> Scratch {
    let scratch = Scratch::default();
    let grand = |n| format!("<script>{n}\tgrand\t北京{n}\n");
    let parents = |n| format!("<script>{n}\tparent\ta\"b{n}\na\"b{n}\tparent\t北京{n}\n");
    scratch.write("graph/train.tsv", (0..30).map(parents).chain((5..30).map(grand)).collect::<String>());
    scratch.write("graph/valid.tsv", (3..5).map(grand).collect::<String>());
    scratch.write("graph/test.tsv", (0..3).map(grand).collect::<String>() + "北京0\tparent\t北京1\n");
    scratch.write("graph/rules.pl", "grand(X,Y) :- parent(X,Z), parent(Z,Y).");
    scratch.write("graph/entity2text.txt", "北京1\t</code>capital");
    let small = ["--set", "iterations=2", "--set", "prior.dimension=8", "--threads", "1"];
    scratch.run(&[&["train", "demo", "--data", "graph", "--out", "run"], &small[..]].concat()).ok();
    scratch
}

#[test]
fn a_report_replaces_only_a_report() {
    let scratch = trained();
    assert_eq!(scratch.run(&["report", "run"]).ok(), "run/report.html\n");
    assert!(String::from_utf8_lossy(&scratch.read("run/report.html")).contains("4 queries"));
    scratch.run(&["report", "run", "--curves-only"]).ok();
    let curves = String::from_utf8(scratch.read("run/report.html")).unwrap();
    assert!(curves.contains("<polyline") && !curves.contains("<table"));
    assert_eq!(scratch.run(&["report", "run", "--curves-only", "--out", "-"]).ok(), curves);

    scratch.write("notes.html", "<title>mine</title>");
    scratch.run(&["report", "run", "--out", "notes.html"]).fails(2, &["not a report"]);
    assert_eq!(scratch.read("notes.html"), b"<title>mine</title>");
    scratch.run(&["report", "graph"]).fails(2, &["not a run folder"]);
}

#[test]
fn in_a_browser_a_report_searches_sorts_and_folds_in_both_themes() {
    if !installed("chromium") {
        return;
    }
    let scratch = trained();
    let page = scratch.run(&["report", "run", "--out", "-"]).ok();
    let body = "
        const visible = (selector) => all(selector).filter((element) => element.checkVisibility());
        const texts = (selector) => visible(selector).map((element) => element.textContent);
        const find = (words) => {
            search.value = words;
            search.dispatchEvent(new Event('input'));
            return texts('.query > summary > code');
        };
        const result = { unproved: find('NO PROOF'), found: find('grand 北京1'), closed: texts('.node code') };
        visible('.query > summary')[0].click();
        result.facts = texts('.fact code');
        visible('.passed > summary')[0].click();
        result.passed = texts('.passed li code').includes('False');
        const [scorers, relations] = all('table');
        const names = (table) => [...table.tBodies[0].rows].map((row) => row.cells[0].textContent);
        result.scorers = names(scorers);
        result.sorted = [1, 1].map((column) => (relations.rows[0].cells[column].click(), names(relations)[0]));
        result.mrr = Number(scorers.rows[1].cells[1].textContent);
        result.curves = all('figure polyline').some((line) => line.points.length > 1);
        result.loaded = performance.getEntriesByType('resource').length;
        result.scripts = document.scripts.length;
        result.paper = getComputedStyle(document.body).backgroundColor;
        return result;";
    let mrr = scratch.run(&["eval", "run", "--json"]).json()["mrr"].as_f64().unwrap();
    for (dark, paper) in [(false, "rgb(255, 255, 255)"), (true, "rgb(18, 22, 28)")] {
        let mut seen = evaluate(&scratch, &page, dark, body);
        assert!((seen["mrr"].take().as_f64().unwrap() - mrr).abs() < 1e-4);
        let expected = json!({
            "unproved": ["parent(北京0,北京1 </code>capital)"],
            "found": ["grand('<script>1',北京1 </code>capital)"],
            "closed": [],
            "facts": ["parent('<script>1','a\"b1')", "parent('a\"b1',北京1 </code>capital)"],
            "passed": true,
            "scorers": ["combined", "policy", "prior", "uniform"],
            "sorted": ["grand", "parent"],
            "mrr": null,
            "curves": true,
            "loaded": 0,
            "scripts": 2,
            "paper": paper,
        });
        assert_eq!(seen, expected);
    }
}
