//! Neural predicates on data as people have it: a table of features, and a folder of images.

use prooflog_tests::{Ran, Scratch};

fn train(scratch: &Scratch, out: &str, settings: &[&str]) -> Ran {
    let mut command = scratch.command(&["train", "recipe.toml", "--out", out, "--threads", "1"]);
    command.args(settings.iter().flat_map(|setting| ["--set", setting])).output().unwrap().into()
}

fn accuracy(scratch: &Scratch, run: &str) -> f64 {
    scratch.run(&["eval", run, "--json"]).json()["accuracy"].as_f64().unwrap()
}

fn write_task(scratch: &Scratch, rows: &str, query: impl Fn(usize) -> String) {
    scratch.write("program.pl", "nn(net, [X], Y, [0, 1]) :: class(X, Y).\n");
    let queries = "queries = { train = \"train.pl\", test = \"test.pl\" }";
    let rest = "networks.net.kind = \"mlp\"\ntraining = { batch = 16, precision = \"f32\" }";
    scratch
        .write("recipe.toml", format!("trainer = \"neural\"\nprogram = [\"program.pl\"]\n{queries}\n{rows}\n{rest}\n"));
    scratch.write("train.pl", (0..120).map(&query).collect::<String>());
    scratch.write("test.pl", (120..160).map(&query).collect::<String>());
}

/// The class shows only in a small column, beside a large one of noise.
fn patients() -> Scratch {
    let scratch = Scratch::default();
    let line = |n: usize| format!("p{n},{},0.00{}\n", 20_000 + n * 7919 % 50_000, 1 + 2 * (n % 2));
    scratch.write("patients.csv", format!("name,income,dose\n{}", (0..160).map(line).collect::<String>()));
    write_task(&scratch, "rows.patient.file = \"patients.csv\"", |n| format!("class(patient(p{n}), {}).\n", n % 2));
    scratch
}

#[test]
fn features_are_standardised_and_a_run_that_learned_nothing_says_so() {
    let scratch = patients();
    assert!(!train(&scratch, "run", &[]).code(0).stderr.contains("uniform outputs"));
    assert_eq!(accuracy(&scratch, "run"), 1.0);

    let said = train(&scratch, "raw", &["standardise=false"]).code(0).stderr;
    assert!(said.contains("no better than uniform outputs") && accuracy(&scratch, "raw") < 0.8, "{said}");
    scratch.run(&["prove", "--run", "run", "--goal", "class(patient(q7), X)"]).fails(2, &["no row is named `q7`"]);
}

#[test]
fn a_run_that_began_without_standardising_goes_on_without() {
    let scratch = patients();
    train(&scratch, "run", &["standardise=false"]).code(0);
    let expected = scratch.run(&["eval", "run", "--json"]).json();
    let recipe = String::from_utf8(scratch.read("run/recipe.toml")).unwrap();
    assert!(recipe.contains("standardise = false\n"));
    scratch.write("run/recipe.toml", recipe.replace("standardise = false\n", ""));

    scratch.run(&["train", "recipe.toml", "--out", "run", "--threads", "1", "--resume"]).ok();
    scratch.run(&["train", "run/recipe.toml", "--data", ".", "--out", "again", "--threads", "1"]).ok();
    for run in ["run", "again"] {
        assert_eq!(scratch.run(&["eval", run, "--json"]).json(), expected, "{run}");
    }
}

/// The answers that `predict` gives to these goals, with new rows.
fn predicted(scratch: &Scratch, goals: &str, rows: &str) -> Vec<String> {
    scratch.write("goals.txt", goals);
    let lines = scratch.run(&["predict", "run", "--goals", "goals.txt", "--rows", rows]).ok();
    let answer = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["answer"].as_str().unwrap().into();
    lines.lines().map(answer).collect()
}

#[test]
fn new_rows_are_read_by_their_column_names_with_no_training_data_at_hand() {
    let scratch = patients();
    train(&scratch, "run", &[]).ok();
    std::fs::remove_file(scratch.path("patients.csv")).unwrap();

    scratch.write("new.csv", "dose,ward,name,income\n0.003,east,ann,30000\n0.001,west,bo,60000\n");
    let answers = predicted(&scratch, "class(patient(ann), C)\nclass(patient(bo), C)\n", "patient=new.csv");
    assert_eq!(answers, ["class(patient(ann),1)", "class(patient(bo),0)"]);

    let prove = |rows| scratch.run(&["prove", "--run", "run", "--goal", "class(patient(ann), C)", "--rows", rows]);
    prove("patient=new.csv").ok();
    prove("patients=new.csv").fails(2, &["no rows named `patients`", "patient"]);
    scratch.write("lacking.csv", "name,income\nann,30000\n");
    prove("patient=lacking.csv").fails(2, &["lacking.csv", "dose"]);
}

/// A square picture that is bright in its upper half or in its lower.
fn picture(side: usize, is_upper: bool, seed: usize) -> Vec<u8> {
    let pixel = |at: usize| if (at < side * side / 2) == is_upper { 200 } else { (seed + at) as u8 % 50 };
    let pixels: Vec<u8> = (0..side * side).map(pixel).collect();
    let mut bytes = Vec::new();
    png::Encoder::new(&mut bytes, side as u32, side as u32).write_header().unwrap().write_image_data(&pixels).unwrap();
    bytes
}

#[test]
fn terms_name_the_files_of_a_folder_of_images_whose_folders_label_them() {
    let scratch = Scratch::default();
    let file = |n: usize| format!("{}/{n}.png", ["upper", "lower"][n % 2]);
    (0..160).for_each(|n| scratch.write(&format!("photos/{}", file(n)), picture(8, n % 2 == 0, n)));
    let rows = "rows.photo = { file = \"photos\", images = { size = [4, 4] } }";
    write_task(&scratch, rows, |n| format!("class(photo('{}'), {}).\n", file(n), ["upper", "lower"][n % 2]));
    scratch.write("program.pl", "nn(net, [X], Y, [lower, upper]) :: class(X, Y).\n");
    train(&scratch, "run", &[]).ok();
    let metrics = scratch.run(&["eval", "run", "--json"]).json();
    assert_eq!(
        ["accuracy", "digit_accuracy", "proof_accuracy", "digits"].map(|key| &metrics[key]),
        [1.0, 1.0, 1.0, 40.0]
    );

    scratch.write("new/a.png", picture(20, false, 0));
    scratch.write("new/b.png", picture(6, true, 0));
    let answers = predicted(&scratch, "class(photo('a.png'), C)\nclass(photo('b.png'), C)\n", "photo=new");
    assert_eq!(answers, ["class(photo('a.png'),lower)", "class(photo('b.png'),upper)"]);
}

#[test]
fn an_exported_program_is_refused_by_name() {
    let network = r#"networks.net={ kind = "torchscript", file = "net.pt2" }"#;
    train(&patients(), "run", &[network]).fails(2, &["net.pt2", "torch.export", "torch.jit.save"]);
}
