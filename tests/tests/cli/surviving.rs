//! Runs that are interrupted, killed, damaged or contended.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use prooflog_tests::{Ran, Scratch};

use crate::training::write_task;

const TRAIN: [&str; 12] = [
    "train",
    "ppo",
    "--data",
    "task",
    "--threads",
    "1",
    "--set",
    "iterations=200",
    "--set",
    "episodes=32",
    "--set",
    "policy.dimension=8",
];

fn task() -> Scratch {
    let scratch = Scratch::default();
    write_task(&scratch);
    scratch
}

fn train(scratch: &Scratch, more: &[&str]) -> Ran {
    scratch.run(&[&TRAIN, more].concat())
}

/// Starts or resumes training, and returns once it has made an iteration.
fn under_way(scratch: &Scratch, more: &[&str]) -> Child {
    started(scratch, &[&TRAIN[..], &["--out", "run", "--resume"], more].concat().join(" "), "policy")
}

/// Presses Ctrl-C. The deadline leaves room for a busy machine, and is far short of the endless work in these tests.
pub fn interrupt(mut child: Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    let deadline = Instant::now() + Duration::from_secs(15);
    while child.try_wait().unwrap().is_none() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

/// Starts a command, and returns once it has printed a line that begins with `words`.
fn started(scratch: &Scratch, command: &str, words: &str) -> Child {
    begun(scratch.command(&command.split_whitespace().collect::<Vec<_>>()), words)
}

/// The same for a command that is ready to run.
pub fn begun(mut command: Command, words: &str) -> Child {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().starts_with(words)));
    child
}

fn run(scratch: &Scratch, command: &str) -> Ran {
    scratch.run(&command.split_whitespace().collect::<Vec<_>>())
}

fn weights(scratch: &Scratch, run: &str) -> [Vec<u8>; 2] {
    ["best", "last"].map(|name| scratch.read(&format!("{run}/{name}.safetensors")))
}

#[test]
fn a_run_that_is_interrupted_and_killed_ends_as_an_unbroken_one() {
    let scratch = task();
    train(&scratch, &["--out", "unbroken"]).ok();
    for delay in [0, 60, 100, 140, 200] {
        let mut command = scratch.command(&[&TRAIN[..], &["--out", "run", "--resume"]].concat());
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_millis(delay));
        child.kill().unwrap();
        child.wait().unwrap();
        if delay == 60 {
            interrupt(under_way(&scratch, &[]));
            scratch.run(&["eval", "run"]).fails(2, &["--resume"]);
        }
    }
    train(&scratch, &["--out", "run", "--resume"]).ok();
    assert!(weights(&scratch, "run") == weights(&scratch, "unbroken"));
    let history = |run| {
        serde_json::from_slice::<serde_json::Value>(&scratch.read(&format!("{run}/metrics.json"))).unwrap()["history"]
            .take()
    };
    assert_eq!(history("run"), history("unbroken"));

    train(&scratch, &["--out", "other", "--seed", "1"]).ok();
    assert!(weights(&scratch, "other") != weights(&scratch, "unbroken"));
}

#[test]
fn a_folder_has_one_writer_and_is_never_overwritten_unasked() {
    let (scratch, endless) = (task(), ["--set", "iterations=100000000"]);
    let first = under_way(&scratch, &endless);
    train(&scratch, &["--out", "run", "--overwrite"]).fails(2, &["another process"]);
    interrupt(first);
    let saved = weights(&scratch, "run");
    train(&scratch, &["--out", "run"]).fails(2, &["--resume", "--overwrite"]);
    train(&scratch, &["--out", "task", "--overwrite"]).fails(2, &["other files"]);
    train(&scratch, &["--out", "run", "--resume"]).fails(2, &["iterations = 100000000"]);
    train(&scratch, &["--out", "run", "--resume", "--seed", "5"]).fails(2, &["--seed 0"]);
    scratch.write("task/train.txt", "1 :: good(0).\n");
    train(&scratch, &["--out", "run", "--resume"]).fails(2, &["data has changed", "train.txt"]);
    assert!(weights(&scratch, "run") == saved);
}

#[test]
fn a_full_disk_or_a_cut_off_checkpoint_is_named_and_spoils_nothing() {
    let scratch = task();
    interrupt(under_way(&scratch, &[]));
    let saved = scratch.read("run/last.safetensors");
    #[cfg(target_os = "linux")]
    {
        std::os::unix::fs::symlink("/dev/full", scratch.path("run/last.safetensors.partial")).unwrap();
        train(&scratch, &["--out", "run", "--resume"]).fails(2, &["last.safetensors", "No space left"]);
        assert!(scratch.read("run/last.safetensors") == saved);
    }
    fs::write(scratch.path("run/last.safetensors"), &saved[..saved.len() / 2]).unwrap();
    train(&scratch, &["--out", "run", "--resume"]).fails(2, &["last.safetensors", "cut off"]);
    fs::write(scratch.path("run/last.safetensors"), &saved).unwrap();
    train(&scratch, &["--out", "run", "--resume"]).ok();
}

#[test]
fn a_loss_that_is_not_finite_stops_training() {
    train(&task(), &["--out", "run", "--set", "learning_rate=1e38"]).fails(2, &["not finite", "learning rate"]);
}

#[test]
fn ctrl_c_waits_for_neither_mining_nor_an_epoch() {
    let scratch = Scratch::default();
    let clique = (0..60).flat_map(|a| (0..60).map(move |b| format!("knows(p{a},p{b}).\n")));
    scratch.write("graph.pl", clique.collect::<String>());
    let train =
        "train kg --data graph.pl --threads 1 --set mean_walks=0 --set mining.sample=0 --set prior.model=rotate";
    for (settings, words) in [
        ("--out mining --set max_length=7 --set max_paths=1000000000000", "mining rules"),
        ("--out policy --set max_length=1 --set constants=true --set policy.epochs=1000", "0 given"),
        (
            "--out prior --set max_length=1 --set constants=false --set prior.batch=1 --set prior.negatives=50000",
            "policy 2/2",
        ),
    ] {
        let child = started(&scratch, &format!("{train} {settings}"), words);
        std::thread::sleep(Duration::from_millis(500));
        interrupt(child);
    }
    assert!(!scratch.path("mining/rules.pl").exists() && !scratch.path("prior/prior.safetensors").exists());
}

#[test]
fn a_pass_of_dp_that_is_interrupted_is_undone() {
    let scratch = task();
    let train =
        "train dp --data task --threads 1 --resume --set iterations=60 --set batch_size=1 --set policy.dimension=8";
    run(&scratch, &format!("{train} --out unbroken")).ok();
    let child = started(&scratch, &format!("{train} --out run"), "policy");
    interrupt(child);
    assert!(run(&scratch, &format!("{train} --out run")).code(0).stderr.contains("going on from iteration"));
    assert!(weights(&scratch, "run") == weights(&scratch, "unbroken"));
}

#[test]
fn a_resumed_run_takes_no_setting_that_it_began_without() {
    let (scratch, train) = (task(), "train dp --data task --out run --set iterations=1 --resume");
    run(&scratch, train).ok();
    run(&scratch, &format!("{train} --set rule_depth=1")).fails(2, &["began without env.rule_depth = 1"]);

    // A recipe that was written before a key existed has that key's default.
    let recipe = String::from_utf8(scratch.read("run/recipe.toml")).unwrap();
    assert!(recipe.contains("beam_width = 64\n"));
    scratch.write("run/recipe.toml", recipe.replace("beam_width = 64\n", ""));
    run(&scratch, train).ok();
    run(&scratch, &format!("{train} --set beam_width=2")).fails(2, &["beam_width = 2"]);
}

#[test]
fn a_run_is_not_overwritten_by_one_that_reads_its_data() {
    let scratch = task();
    run(&scratch, "train dp --data task --out run --set iterations=1").ok();
    run(&scratch, "train dp --data ./run --out run --overwrite").fails(2, &["would delete the data"]);
    run(&scratch, "eval run").ok();
}

#[test]
fn the_trainer_kg_names_each_mishap_and_then_resumes() {
    let scratch = Scratch::default();
    run(&scratch, "data generate kinship --out kin --size 40").ok();
    let train = |more: &str| {
        run(&scratch, &format!("train kg --data kin --threads 1 --set max_length=1 --set prior.epochs=3 {more}"))
    };
    train("--out wild --set prior.learning_rate=1e38").fails(2, &["not finite"]);
    assert!(!scratch.path("wild/prior.safetensors").exists());

    train("--out run").ok();
    let whole = scratch.read("run/prior.safetensors");
    fs::remove_file(scratch.path("run/ranker.json")).unwrap();
    scratch.write("run/prior.safetensors", &whole[..whole.len() / 2]);
    train("--out run --resume").fails(2, &["prior.safetensors", "cut off"]);
    fs::remove_file(scratch.path("run/prior.safetensors")).unwrap();
    #[cfg(target_os = "linux")]
    {
        std::os::unix::fs::symlink("/dev/full", scratch.path("run/prior.safetensors.partial")).unwrap();
        train("--out run --resume").fails(2, &["prior.safetensors", "No space left"]);
    }
    train("--out run --resume").ok();
    assert!(scratch.read("run/prior.safetensors") == whole);
    scratch.write("kin/test.txt", "uncle(no,one).\n");
    train("--out run --resume").fails(2, &["data has changed", "test.txt"]);
}
