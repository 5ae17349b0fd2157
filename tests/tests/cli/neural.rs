//! Neural predicates: training from sums and other queries, proofs, resuming, and bad input.

use std::process::{Command, Stdio};
use std::time::Duration;

use prooflog_tests::{Scratch, real_data};
use serde_json::Value;

const SIDE: usize = 12;

/// The label of a row of the generated digits.
fn label(row: usize) -> usize {
    (row as u64 + 1).pow(3).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(24) as usize % 10
}

/// A folder with the examples, and in `digits/` easy stand-ins for MNIST: digit `d` is a bright row `d + 1`.
fn with_digits() -> Scratch {
    let scratch = Scratch::default();
    scratch.copy("examples/mnist");
    for (prefix, rows) in [("train", 1200), ("t10k", 200)] {
        let header = |sizes: &[usize]| {
            let sizes = sizes.iter().flat_map(|&size| (size as u32).to_be_bytes());
            [0, 0, 8, (sizes.clone().count() / 4) as u8].into_iter().chain(sizes).collect::<Vec<_>>()
        };
        let (mut images, mut labels) = (header(&[rows, SIDE, SIDE]), header(&[rows]));
        for row in 0..rows {
            let pixel =
                |at| if at / SIDE == label(row) + 1 { 200 } else { 0 } + (5 * label(rows + row * 144 + at)) as u8;
            images.extend((0..SIDE * SIDE).map(pixel));
            labels.push(label(row) as u8);
        }
        scratch.write(&format!("digits/{prefix}-images-idx3-ubyte"), images);
        scratch.write(&format!("digits/{prefix}-labels-idx1-ubyte"), labels);
    }
    scratch
}

/// The command that trains a recipe on those digits, with a small network and no warps.
fn train(scratch: &Scratch, recipe: &str, out: &str, settings: &[&str]) -> Command {
    let mut command = scratch.command(&["train", recipe, "--data", "digits", "--out", out, "--threads", "1"]);
    let small = [
        r#"networks.digit_net={ kind = "mlp", hidden = [32] }"#,
        "batch=64",
        "epochs=8",
        "learning_rate=0.02",
        "attempts=0",
    ];
    command.args(small.iter().chain(settings).flat_map(|setting| ["--set", setting]));
    command
}

fn ran(mut command: Command) -> prooflog_tests::Ran {
    command.output().unwrap().into()
}

fn figure(scratch: &Scratch, run: &str, name: &str) -> f64 {
    scratch.run(&["eval", run, "--json"]).json()[name].as_f64().unwrap()
}

fn prove(scratch: &Scratch, run: &str, goal: &str) -> Value {
    scratch.run(&["prove", "--run", run, "--goal", goal, "--top", "10", "--format", "json"]).json()
}

#[test]
fn both_recipes_learn_digits_from_sums_and_prove_them() {
    let scratch = with_digits();
    for recipe in ["mnist-addition", "mnist-addition-pg"] {
        ran(train(&scratch, recipe, recipe, &["digits=2"])).ok();
        let figures = scratch.run(&["eval", recipe, "--json"]).json();
        assert_eq!([&figures["accuracy"], &figures["digit_accuracy"], &figures["queries"]], [1.0, 1.0, 50.0]);
    }
    assert_eq!(scratch.run(&["eval", "mnist-addition", "--split", "valid", "--json"]).json()["queries"], 50);

    let answer = prove(&scratch, "mnist-addition", "addition([test(0)], [test(1)], Sum)");
    let sum = label(0) + label(1);
    let digits = if sum < 10 { format!("[{sum}]") } else { format!("[{},1]", sum - 10) };
    assert_eq!(answer["proofs"][0]["answer"], format!("addition([test(0)],[test(1)],{digits})"));
    scratch.write("proof.json", answer.to_string());
    scratch.run(&["check", "proof.json", "mnist-addition/program.pl"]).ok();
}

#[test]
fn ppo_trains_a_neural_predicate_from_episodes_alone() {
    let scratch = with_digits();
    scratch.copy("tests/fixtures/digit_net.pt");
    let by_ppo = [
        "digits=1",
        "method=ppo",
        "lookahead=false",
        "muon_rate=0",
        "learning_rate=0.01",
        "ppo={ episodes = 512, entropy = 0.3 }",
    ];
    let trained = |out, more: &[&str]| {
        ran(train(&scratch, "mnist-addition", out, &[&by_ppo[..], more].concat())).ok();
        figure(&scratch, out, "digit_accuracy")
    };
    assert!(trained("untrained", &["training.epochs=0"]) < 0.3);
    assert!(trained("run", &["training.epochs=80"]) > 0.95);

    let module = r#"networks.digit_net={ kind = "torchscript", file = "tests/fixtures/digit_net.pt" }"#;
    trained("module", &["training.epochs=4", module]);
    trained("unchanged", &["training.epochs=0", module]);
    assert_ne!(figure(&scratch, "module", "log_likelihood"), figure(&scratch, "unchanged", "log_likelihood"));
}

#[test]
fn a_probability_is_the_sum_over_readings_and_a_proof_shows_the_likeliest() {
    let scratch = with_digits();
    scratch.write("more.pl", "anything(Image) :- digit(Image, _).");
    let program = r#"program=["addition.pl", "sums.pl", "more.pl"]"#;
    ran(train(
        &scratch,
        "mnist-addition",
        "run",
        &["digits=1", "epochs=1", "muon_rate=0", "learning_rate=0.003", program],
    ))
    .ok();
    let [first, second] = [0, 1].map(|row| {
        let mut probabilities = [0.0; 10];
        for proof in prove(&scratch, "run", &format!("digit(test({row}), D)"))["proofs"].as_array().unwrap() {
            let digit = proof["answer"].as_str().unwrap().bytes().nth_back(1).unwrap() - b'0';
            probabilities[usize::from(digit)] = proof["probability"].as_f64().unwrap();
        }
        probabilities
    });
    let expected: f64 = (0..=4).map(|digit| first[digit] * second[4 - digit]).sum();
    let found = prove(&scratch, "run", "addition([test(0)], [test(1)], [4])")["probability"].as_f64().unwrap();
    assert!(expected < 0.9 && (found / expected - 1.0).abs() < 1e-4, "{found} against {expected}");

    // Nothing after the call depends on the digit, so all ten values lead to one successor.
    let merged = prove(&scratch, "run", "anything(test(0))");
    let likeliest = (0..10).max_by(|&a, &b| first[a].total_cmp(&first[b])).unwrap();
    assert!(likeliest != 0 && (merged["probability"].as_f64().unwrap() - 1.0).abs() < 1e-5);
    assert_eq!(merged["proofs"][0]["nodes"][1]["atom"], format!("digit(test(0),{likeliest})"));
}

#[test]
fn the_sorted_example_learns_from_one_bit_a_sequence() {
    let scratch = with_digits();
    ran(train(&scratch, "examples/mnist/sorted.toml", "run", &["epochs=20", "learning_rate=0.003"])).ok();
    assert!(figure(&scratch, "run", "accuracy") > 0.9);
}

#[test]
fn the_grammar_examples_learn_from_whole_sequences() {
    let scratch = with_digits();
    for (name, network, key) in [("brackets", "bracket_net", "proof_accuracy"), ("runs", "letter_net", "accuracy")] {
        let recipe = format!("examples/mnist/{name}.toml");
        let small = format!(r#"networks.{network}={{ kind = "mlp", hidden = [32] }}"#);
        let command = ["train", &recipe, "--data", "digits", "--out", name, "--threads", "1", "--set", &small];
        scratch.run(&[&command[..], &["--set", "batch=32", "--set", "longest=9"]].concat()).ok();
        assert_eq!(figure(&scratch, name, key), 1.0, "{name}");
    }
}

#[test]
fn a_policy_learns_from_rows_embedded_in_the_goal() {
    let scratch = with_digits();
    let command = ["train", "examples/mnist/parity.toml", "--data", "digits", "--out", "run", "--threads", "1"];
    let small = ["--set", r#"row_encoder={ kind = "mlp" }"#, "--set", "epochs=10"];
    scratch.run(&[&command[..], &small].concat()).ok();
    assert_eq!(figure(&scratch, "run", "accuracy"), 1.0);
    for row in 0..4 {
        let probability = prove(&scratch, "run", &format!("even(test({row}))"))["probability"].as_f64().unwrap();
        assert_eq!(probability > 0.5, label(row).is_multiple_of(2));
    }
}

#[test]
fn a_stuck_start_is_replaced_and_the_best_is_kept_if_all_are() {
    let scratch = with_digits();
    let stderr = |out, after, above| {
        ran(train(&scratch, "mnist-addition", out, &["digits=1", "attempts=3", after, above])).code(0).stderr
    };
    assert!(!stderr("healthy", "after=100", "above=0.3").contains("stuck"));
    let hopeless = stderr("hopeless", "after=8", "above=0");
    assert_eq!(hopeless.matches("starting again").count(), 2, "{hopeless}");
    let share = |line: &str| line.split("its loss is ").nth(1)?.split(' ').next()?.parse::<f64>().ok();
    let shares: Vec<f64> = hopeless.lines().filter_map(share).collect();
    let kept: usize = hopeless.split("goes on from start ").nth(1).unwrap()[..1].parse().unwrap();
    assert!(shares.len() == 3 && shares.iter().all(|&share| share >= shares[kept - 1]), "{hopeless}");
}

/// Trains once straight through and once with an interrupt and a kill, and compares the weights.
fn resumes_exactly(scratch: &Scratch, recipe: &str, settings: &[&str]) {
    ran(train(scratch, recipe, "straight", settings)).ok();
    let resume = || {
        let mut command = train(scratch, recipe, "broken", settings);
        command.arg("--resume");
        command
    };
    for (signal, code) in [("-INT", Some(130)), ("-KILL", None)] {
        let _ = std::fs::remove_file(scratch.path("broken/best.safetensors"));
        let mut child = resume().stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while !scratch.path("broken/best.safetensors").exists() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(2));
        }
        Command::new("kill").args([signal, &child.id().to_string()]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), code);
        scratch.run(&["eval", "broken"]).fails(2, &["not finished", "--resume"]);
    }
    assert!(ran(resume()).code(0).stderr.contains("going on from step"));
    assert!(scratch.read("straight/best.safetensors") == scratch.read("broken/best.safetensors"));
    assert_eq!(figure(scratch, "straight", "log_likelihood"), figure(scratch, "broken", "log_likelihood"));
}

#[test]
fn an_interrupted_and_killed_run_resumes_to_the_same_weights() {
    let network = r#"networks.digit_net={ kind = "cnn", convolutions = [{ channels = 8, pool = 2 }], augment = { shear = 0.1 } }"#;
    resumes_exactly(&with_digits(), "mnist-addition-pg", &["digits=2", "epochs=12", "validate_every=1", network]);
}

/// The module has batch normalisation and dropout, and ends in a softmax.
#[test]
fn a_torchscript_module_is_trained_and_resumed_with_its_running_means() {
    let scratch = with_digits();
    scratch.copy("tests/fixtures/digit_net.pt");
    let network = r#"networks.digit_net={ kind = "torchscript", file = "tests/fixtures/digit_net.pt" }"#;
    resumes_exactly(&scratch, "mnist-addition", &["digits=1", "epochs=12", "validate_every=1", network]);
    std::fs::remove_file(scratch.path("tests/fixtures/digit_net.pt")).unwrap();
    assert_eq!(figure(&scratch, "broken", "digit_accuracy"), 1.0);
    assert!(std::fs::read_dir(scratch.path("broken/modules")).unwrap().count() <= 2);
}

#[test]
fn bad_recipes_are_refused_before_a_run_folder_is_made() {
    let scratch = with_digits();
    scratch.write("digits/far.pl", "digit(train(1200), 3).");
    scratch.write("digits/open.pl", "digit(_, 3).");
    scratch.write("digits/never.pl", "addition([train(0)], [train(1)], [9, 1]).");
    for (setting, code, cause) in [
        ("digits=0", 2, "example_size/1"),
        ("digits=601", 2, "from 1 to 1200"),
        ("batch=0", 2, "training.batch"),
        ("networks.digit_nets.kind=mlp", 2, "digit_net"),
        ("networks.digit_net.kind=lenet", 2, "too small for convolution 2"),
        (r#"networks.digit_net={ kind = "torchscript", file = "digits/far.pl" }"#, 2, "not TorchScript"),
        ("rows.train.labels=t10k-labels-idx1-ubyte", 2, "each of the 1200 rows"),
        ("queries.train=far.pl", 2, "rows run from 0 to 1199"),
        ("queries.train=open.pl", 2, "must be bound"),
        ("queries.train=never.pl", 2, "nothing to learn"),
        ("max_nodes=10", 3, "max_nodes"),
        ("graphs_mb=0", 3, "graphs_mb"),
    ] {
        ran(train(&scratch, "mnist-addition", "run", &[setting])).fails(code, &[cause]);
        assert!(!scratch.path("run").exists(), "{setting}");
    }
}

#[test]
fn changed_data_is_noticed() {
    let scratch = with_digits();
    ran(train(&scratch, "mnist-addition", "run", &["epochs=0"])).ok();
    let mut labels = scratch.read("digits/t10k-labels-idx1-ubyte");
    labels[8] ^= 1;
    scratch.write("digits/t10k-labels-idx1-ubyte", labels);
    scratch.run(&["eval", "run"]).fails(2, &["t10k-labels", "has changed"]);
}

#[test]
fn a_moved_run_finds_its_data_or_is_told_where_it_is() {
    let scratch = with_digits();
    ran(train(&scratch, "mnist-addition", "run", &["epochs=0"])).ok();
    let expected = figure(&scratch, "run", "log_likelihood");
    let shift = |from: &str, to: &str| {
        std::fs::create_dir_all(scratch.path(to).parent().unwrap()).unwrap();
        std::fs::rename(scratch.path(from), scratch.path(to)).unwrap();
    };
    shift("run", "away/runs/run");
    let mut place = "digits";
    for next in ["away/digits", "away/runs/run/digits", "cache/prooflog/data/digits"] {
        shift(std::mem::replace(&mut place, next), next);
        assert_eq!(figure(&scratch, "away/runs/run", "log_likelihood"), expected, "{next}");
    }

    shift(place, "renamed");
    // Files of the right names are not enough.
    for file in ["train-images-idx3", "train-labels-idx1", "t10k-images-idx3", "t10k-labels-idx1"] {
        let mut bytes = scratch.read(&format!("renamed/{file}-ubyte"));
        *bytes.last_mut().unwrap() ^= 1;
        scratch.write(&format!("away/digits/{file}-ubyte"), bytes);
    }
    scratch.run(&["eval", "away/runs/run"]).fails(2, &["not there", "PROOFLOG_RUN_DATA"]);
    let told = |folder| {
        let mut command = scratch.command(&["eval", "away/runs/run", "--json"]);
        command.env("PROOFLOG_RUN_DATA", folder);
        ran(command)
    };
    assert_eq!(told("renamed").json()["log_likelihood"], expected);
    told("away/digits").fails(2, &["has changed"]);
}

#[test]
fn a_full_disk_a_cut_off_checkpoint_and_a_loss_that_is_not_finite_are_named() {
    let scratch = with_digits();
    let resume = || {
        let mut command = train(&scratch, "mnist-addition", "run", &["digits=1", "epochs=1"]);
        command.arg("--resume");
        ran(command)
    };
    resume().ok();
    let (best, last) = (scratch.read("run/best.safetensors"), scratch.read("run/last.safetensors"));
    scratch.write("run/last.safetensors", &last[..last.len() / 2]);
    resume().fails(2, &["last.safetensors", "cut off"]);
    std::fs::remove_file(scratch.path("run/last.safetensors")).unwrap();
    #[cfg(target_os = "linux")]
    {
        std::os::unix::fs::symlink("/dev/full", scratch.path("run/best.safetensors.partial")).unwrap();
        resume().fails(2, &["best.safetensors", "No space left"]);
        assert!(scratch.read("run/best.safetensors") == best);
    }
    resume().ok();
    assert!(scratch.read("run/best.safetensors") == best);

    scratch.write("digits/huge.pl", format!("digit([{}], 3).", ["3.0e38"; 64].join(",")));
    ran(train(&scratch, "mnist-addition", "wild", &["queries.train=huge.pl", "standardise=false"]))
        .fails(2, &["not finite"]);
}

#[test]
fn one_epoch_of_real_sums_reads_most_digits() {
    let (Some(data), scratch) = (real_data("mnist"), Scratch::default()) else { return };
    scratch
        .run(&["train", "mnist-addition", "--data", &data, "--out", "run", "--threads", "1", "--set", "epochs=1"])
        .ok();
    let figures = scratch.run(&["eval", "run", "--split", "valid", "--json"]).json();
    assert_eq!(figures["queries"], 1250);
    assert!(figures["digit_accuracy"].as_f64().unwrap() > 0.97, "{figures}");
}
