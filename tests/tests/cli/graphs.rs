//! Knowledge graphs from the command line: `rules mine`, `train kg`, `eval` and `predict`.

mod predictions;

use std::process::Stdio;

use prooflog_tests::{Scratch, real_data};

const SMALL: [&str; 6] = ["--set", "prior.dimension=16", "--set", "mining.max_length=2", "--threads", "1"];

/// Forty lines of three generations, with awkward names. The first line's `grand parent` fact is missing.
fn lineages() -> Scratch {
    let scratch = Scratch::default();
    let line = |i| {
        let known = if i == 0 { String::new() } else { format!("00{i}\tgrand parent\t{i}\n") };
        format!("00{i}\t/is/parent\tNew York {i}\nNew York {i}\t/is/parent\t{i}\n{known}")
    };
    scratch.write("graph/train.txt", (0..40).map(line).collect::<String>());
    scratch.write("graph/valid.txt", "a\t/is/parent\tb\n");
    scratch.write("graph/test.txt", "000\tgrand parent\t0\n");
    scratch.write("graph/entity2text.txt", "0\tZero, the youngest\n");
    scratch
}

fn train(scratch: &Scratch, data: &str, more: &[&str]) {
    scratch.run(&[&["train", "kg", "--data", data, "--out", "run"], &SMALL[..], more].concat()).ok();
}

#[test]
fn mined_rules_have_their_counts_in_every_format() {
    let scratch = lineages();
    let anyburl = scratch.run(&["rules", "mine", "graph", "--format", "anyburl"]).ok();
    assert!(
        anyburl.lines().any(|line| line.starts_with("40\t39\t0.975\t") && line.contains("grand parent")),
        "{anyburl}"
    );
    for format in ["prolog", "weighted", "anyburl"] {
        scratch.run(&["rules", "mine", "graph/train.txt", "--format", format, "--out", "mined", "--overwrite"]).ok();
        assert_eq!(scratch.run(&["rules", "mine", "graph", "--measure", "mined", "--format", "anyburl"]).ok(), anyburl);
    }
    scratch.run(&["rules", "mine", "graph", "--out", "mined"]).fails(2, &["--force"]);
    scratch.run(&["rules", "mine", "graph", "--out", "absent/mined"]).fails(2, &["does not exist"]);
    scratch.run(&["rules", "mine", "graph", "--max-length", "8"]).fails(2, &["max_length"]);
    scratch.run(&["rules", "mine", "graph", "--max-paths", "1"]).fails(3, &["max_paths"]);
    scratch.run(&["rules", "mine", "graph", "--min-support", "99"]).code(1);
}

#[test]
fn a_moved_run_predicts_with_proofs_that_check() {
    let scratch = lineages();
    train(&scratch, "graph", &["--set", "combine.method=paper"]);
    std::fs::rename(scratch.path("run"), scratch.path("moved")).unwrap();
    std::fs::remove_dir_all(scratch.path("graph")).unwrap();
    let figures = scratch.run(&["eval", "moved", "--json"]).json();
    assert_eq!((figures["mrr"].as_f64(), figures["proved"].as_f64()), (Some(1.0), Some(1.0)));

    let predict =
        |goal, more: &[&str]| scratch.run(&[&["predict", "moved", "--goal", goal, "--top", "2"], more].concat());
    let text = predict("'grand parent'(000, X)", &[]).ok();
    assert!(text.contains("0 is Zero") && text.contains("New York 0") && text.contains("prior alone"), "{text}");
    let json = predict("'grand parent'(000, X)", &["--json"]).json();
    let answers = &json["answers"];
    assert_eq!([&answers[0]["entity"], &answers[0]["basis"], &answers[1]["basis"]], ["0", "held_out", "prior"]);
    scratch.write("proofs.json", json.to_string());
    scratch.run(&["check", "proofs.json", "moved"]).ok();
    scratch.write("quoted.json", predict("'grand parent'(X, '0')", &["--json"]).ok());
    scratch.run(&["check", "quoted.json", "moved"]).ok();
    assert!(!json.to_string().contains("\"probability\":-0"));
    scratch.write("forged.json", json.to_string().replace("New York 0", "New York 1"));
    scratch.run(&["check", "forged.json", "moved"]).code(1);

    assert_eq!(predict("/is/parent(X, New York 7)", &["--json"]).json()["answers"][0]["entity"], "007");
    assert_ne!(predict("/is/parent(X, New York 7)", &["--json", "--new"]).json()["answers"][0]["entity"], "007");
    predict("'grand parnet'(X, 1)", &[]).fails(2, &["grand parent"]);
    predict("'grand parent'(X, nobody)", &[]).fails(2, &["no entity", "nobody"]);
    predict("'grand parent'(X)", &[]).fails(2, &["one relation between"]);
}

#[test]
fn one_file_is_split_by_its_seed() {
    let scratch = lineages();
    let test_split = |seed: &str| {
        train(&scratch, "graph/train.txt", &["--overwrite", "--set", seed, "--set", "prior.model=none"]);
        scratch.read("run/test.txt")
    };
    let first = test_split("split_seed=1");
    assert_eq!(first.iter().filter(|&&byte| byte == b'\n').count(), 12);
    assert!(first == test_split("split_seed=1") && first != test_split("split_seed=2"));
}

#[test]
fn a_killed_run_resumes_to_the_same_weights() {
    let (scratch, long) = (lineages(), ["--set", "prior.epochs=300", "--set", "tuning.choose=[]", "--resume"]);
    let arguments = [&["train", "kg", "--data", "graph", "--out", "killed"], &SMALL[..], &long].concat();
    let mut child = scratch.command(&arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !scratch.path("killed/policy.safetensors").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    scratch.run(&arguments).ok();
    train(&scratch, "graph", &long);
    for file in ["policy.safetensors", "prior.safetensors", "ranker.json"] {
        assert!(scratch.read(&format!("killed/{file}")) == scratch.read(&format!("run/{file}")), "{file} differs");
    }
}

#[test]
fn bad_settings_are_refused_before_any_work() {
    let scratch = lineages();
    for key in ["prior.dimension=0", "prior.batch=0", "policy.sharpness=0", "mining.min_confidence=2", "domain=regions"]
    {
        let name = key.split(['.', '=']).nth_back(1).unwrap();
        scratch.run(&["train", "kg", "--data", "graph", "--out", "run", "--set", key]).fails(2, &[name]);
        assert!(!scratch.path("run").exists());
    }
}

#[test]
fn countries_s1_is_solved_by_its_rule() {
    let Some(data) = real_data("countries_s1") else { return };
    let scratch = Scratch::default();
    scratch.run(&["train", "countries", "--data", &data, "--out", "run", "--threads", "1"]).ok();
    assert!(scratch.run(&["eval", "run", "--json"]).json()["auc_pr"].as_f64().unwrap() > 0.99);
}
