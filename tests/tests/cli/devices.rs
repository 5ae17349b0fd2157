//! Devices and threads, with stand-ins for the NVIDIA driver and for memory that runs out.

use std::process::Command;

use prooflog_tests::{Ran, Scratch};
use serde_json::Value;

use crate::training::write_task;

/// Refuses libtorch memory after its first `ALLOWED` requests.
const FAILING_ALLOCATOR: &str = r#"
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
int posix_memalign(void **out, size_t alignment, size_t size) {
    static long served;
    Dl_info caller;
    int is_libtorch = dladdr(__builtin_return_address(0), &caller) && strstr(caller.dli_fname, "libc10");
    if (is_libtorch && served++ >= atol(getenv("ALLOWED"))) return ENOMEM;
    *out = aligned_alloc(alignment, size);
    return 0;
}
"#;

fn task() -> Scratch {
    let scratch = Scratch::default();
    write_task(&scratch);
    scratch
}

fn train(scratch: &Scratch, more: &str) -> Command {
    let words = format!("train dp --data task --set iterations=2 --set policy.dimension=8 {more}");
    scratch.command(&words.split_whitespace().collect::<Vec<_>>())
}

fn ran(command: &mut Command) -> Ran {
    command.output().unwrap().into()
}

fn compile_library(scratch: &Scratch, name: &str, source: &str) {
    scratch.write("library.c", source);
    ran(scratch.program("cc").args(["-shared", "-fPIC", "library.c", "-o", name])).ok();
}

#[test]
fn the_device_and_the_threads_are_printed_and_recorded_and_a_resumed_run_keeps_its_threads() {
    let scratch = task();
    for flags in ["--out run --threads 3", "--out run --resume"] {
        assert!(ran(&mut train(&scratch, flags)).code(0).stderr.contains("device cpu, 3 threads"));
        let manifest: Value = serde_json::from_slice(&scratch.read("run/run.json")).unwrap();
        assert!(manifest["device"] == "cpu" && manifest["threads"] == 3, "{manifest}");
    }
}

#[test]
fn a_missing_driver_an_old_one_and_missing_libraries_are_told_apart() {
    let scratch = task();
    let libraries = ran(scratch.program("ldd").arg(prooflog_tests::binary())).ok();
    if libraries.contains("libtorch_cuda") {
        return prooflog_tests::skip("this build has the CUDA libraries");
    }
    let version = |cuda| format!("int cuDriverGetVersion(int *version) {{ *version = {cuda}; return 0; }}");
    for (driver, reason) in [
        ("int unrelated;".into(), "cuda:0: there is no NVIDIA driver"),
        (version(12_040), "cuda:0: the NVIDIA driver is too old. It supports CUDA 12.4, and libtorch needs 13.0"),
        (version(13_000), "cuda:0: this build has no CUDA libraries"),
    ] {
        compile_library(&scratch, "libcuda.so.1", &driver);
        let refused = ran(train(&scratch, "--out run --device cuda").env("LD_LIBRARY_PATH", scratch.path("")));
        refused.fails(2, &[reason, "--device cpu"]);
    }
    assert!(!scratch.path("run").exists());
}

#[test]
fn a_failure_of_libtorch_is_one_line_and_spoils_no_checkpoint() {
    let scratch = task();
    compile_library(&scratch, "full.so", FAILING_ALLOCATOR);
    let fails = |mut command: Command, allowed: &str, advice: &str| {
        let stderr = ran(command.env("LD_PRELOAD", scratch.path("full.so")).env("ALLOWED", allowed)).code(4).stderr;
        let last = stderr.lines().last().unwrap();
        assert!(last.starts_with("error: libtorch: ") && last.contains("can't allocate memory"), "{stderr}");
        assert!(last.contains(advice) && !stderr.contains("frame #") && !stderr.contains("panicked"), "{stderr}");
    };
    let flags = "--threads 1 --set iterations=60 --set batch_size=1 --resume --out";
    ran(&mut train(&scratch, &format!("{flags} unbroken"))).ok();
    fails(scratch.command(&["eval", "unbroken"]), "0", "--device cpu");

    let resume = || train(&scratch, &format!("{flags} run"));
    crate::surviving::interrupt(crate::surviving::begun(resume(), "policy"));
    let saved = scratch.read("run/last.safetensors");
    // While the weights are made, while they are restored, and in an update.
    for allowed in ["0", "40", "500"] {
        fails(resume(), allowed, "--resume");
        assert!(scratch.read("run/last.safetensors") == saved);
    }
    ran(&mut resume()).ok();
    assert!(scratch.read("run/last.safetensors") == scratch.read("unbroken/last.safetensors"));
}
