//! What the binary says of itself. Being here also makes `cargo test` build it for the end-to-end tests.

use std::process::Command;

fn output(args: &[&str]) -> String {
    let output =
        Command::new(env!("CARGO_BIN_EXE_prooflog")).args(args).env_remove("LD_LIBRARY_PATH").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_version_names_libtorch_and_the_devices() {
    let version = output(&["--version"]);
    assert!(version.contains("libtorch 2.15.0") && version.contains("devices: cpu"), "{version}");
}

#[test]
fn completions_know_the_flags() {
    assert!(output(&["completions", "bash"]).contains("--rule-depth"));
}
