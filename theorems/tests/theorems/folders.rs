//! Includes, and sets of problems.

use std::fs;

use flate2::write::GzEncoder;
use prooflog_datasets::{Reader, Result};
use prooflog_theorems::{Problem, ProblemSet};
use tempfile::TempDir;

use crate::assert_says;

const PROBLEM: &str = "fof(c, conjecture, p | ~p).";

fn folder(files: &[(impl AsRef<str>, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name.as_ref());
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// The clauses of the first of these files.
fn clauses(files: &[(&str, &str)]) -> Result<Vec<String>> {
    Ok(Problem::read(&mut Reader::default(), folder(files).path().join(files[0].0))?.clause_texts().collect())
}

fn names(set: &ProblemSet) -> [Vec<&str>; 3] {
    [&set.train, &set.valid, &set.test].map(|split| split.iter().map(Problem::name).collect())
}

#[test]
fn an_include_takes_the_formulas_that_it_selects() {
    let files = [
        ("Problems/SET/a.p", "include('Axioms/outer.ax', [one, 'three']). cnf(own, axiom, s)."),
        ("Axioms/outer.ax", "cnf(one, axiom, p). cnf(two, axiom, q). include('inner.ax')."),
        ("Axioms/inner.ax", "cnf(three, axiom, r). cnf(four, axiom, t)."),
    ];
    assert_eq!(clauses(&files).unwrap(), ["p", "r", "s"]);
}

#[test]
fn a_bad_include_names_its_file_and_line() {
    for (outer, inner, words) in [
        ("\ninclude('none.ax').", "", ["a.p:2", "$TPTP"]),
        ("include('b.ax', [y]).", "cnf(x, axiom, p).", ["a.p:1", "no formula named y"]),
        ("include('b.ax').", "\n\ninclude('./a.p').", ["b.ax:3", "includes itself"]),
        ("include('b.ax').", "\ncnf(x, axiom, p q).", ["b.ax:2:17", "found `q`"]),
    ] {
        assert_says(clauses(&[("a.p", outer), ("b.ax", inner)]).unwrap_err(), &words);
    }
}

#[test]
fn a_flat_folder_and_its_archive_are_split_by_the_order_of_names() {
    let files: Vec<_> = (1..=15).map(|number| (format!("{number:02}.p"), PROBLEM)).collect();
    let flat = folder(&files);
    fs::write(flat.path().join("README"), "not a problem").unwrap();
    let packed = folder(&[("COPYING", "not a problem")]);
    let file = fs::File::create(packed.path().join("all.tar.gz")).unwrap();
    let mut archive = tar::Builder::new(GzEncoder::new(file, flate2::Compression::fast()));
    archive.append_dir_all("all", flat.path()).unwrap();
    drop(archive);

    for root in [flat.path(), packed.path(), &packed.path().join("all.tar.gz")] {
        let set = ProblemSet::read(&mut Reader::default(), root).unwrap();
        let [train, valid, test] = names(&set);
        assert_eq!(test, ["05", "10", "15"]);
        assert_eq!(valid, ["12"]);
        assert_eq!(train.len(), 11);
        assert!(set.is_flat() && ProblemSet::is_in(root));
    }
}

#[test]
fn folders_give_their_own_splits() {
    let split =
        folder(&[("train/b.p", PROBLEM), ("train/a.p", PROBLEM), ("valid/c.p", PROBLEM), ("test/d.P", PROBLEM)]);
    let set = ProblemSet::read(&mut Reader::default(), split.path()).unwrap();
    assert_eq!(names(&set), [vec!["a", "b"], vec!["c"], vec!["d"]]);

    fs::write(split.path().join("stray.p"), PROBLEM).unwrap();
    assert_says(ProblemSet::read(&mut Reader::default(), split.path()).unwrap_err(), &["stray.p", "move"]);
    assert!(!ProblemSet::is_in(folder(&[("train.txt", "a r b")]).path()));
}
