//! The manual's commands, run as a reader would: each page's `sh` blocks in order, in a folder of its own.

use std::fs;

use prooflog_tests::{Ran, Scratch, binary, checkout};

fn pages() -> Vec<std::path::PathBuf> {
    let docs = fs::read_dir(checkout().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([checkout().join("README.md")])
        .collect()
}

/// The text with one space for each run of them, and no decimal fractions, since those of training vary with the CPU.
fn without_figures(text: &str) -> String {
    let is_figure = |word: &&str| word.contains('.') && word.trim_end_matches([',', ']', ')']).parse::<f64>().is_ok();
    let line = |line: &str| line.split_whitespace().filter(|word| !is_figure(word)).collect::<Vec<_>>().join(" ");
    text.lines().map(line).collect::<Vec<_>>().join("\n")
}

#[test]
fn every_shell_block_runs_and_prints_the_text_block_after_it() {
    let (path, mut blocks) =
        (format!("{}:{}", binary().parent().unwrap().display(), std::env::var("PATH").unwrap()), 0);
    for page in pages() {
        let (text, scratch) = (fs::read_to_string(&page).unwrap(), Scratch::default());
        scratch.copy("examples");
        for (block, after) in text.split("```sh\n").skip(1).map(|rest| rest.split_once("\n```").unwrap()) {
            let ran = Ran::from(scratch.program("sh").args(["-ec", block]).env("PATH", &path).output().unwrap());
            assert_eq!(ran.code, Some(0), "in {}:\n{block}\n{}", page.display(), ran.stderr);
            let shown = after.strip_prefix("\n\n```text\n").map_or("", |rest| rest.split("```").next().unwrap());
            let printed = without_figures(&ran.stdout);
            for line in without_figures(shown).lines() {
                assert!(printed.contains(line), "{} shows `{line}`, and got:\n{}", page.display(), ran.stdout);
            }
            blocks += 1;
        }
    }
    assert!(blocks > 10);
}

#[test]
fn every_link_leads_to_a_file() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose = text.split("```").step_by(2).flat_map(|outside| outside.split('`').step_by(2));
        for target in prose.flat_map(|prose| prose.split("](").skip(1)).filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(
                target.contains("://") || page.with_file_name(target).exists(),
                "{} links to {target}",
                page.display()
            );
        }
    }
}
