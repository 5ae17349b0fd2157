//! The build script of every crate that links libtorch: checks the version, and records the
//! library folder in the executables so that they run without `LD_LIBRARY_PATH`.

use std::path::{Path, PathBuf};
use std::{env, fs};

const VERSION: &str = "2.15.0";

fn installed_version(folder: &Path) -> Option<String> {
    ["torch/headeronly/version.h", "torch/csrc/api/include/torch/version.h"].iter().find_map(|header| {
        let text = fs::read_to_string(folder.join("include").join(header)).ok()?;
        let part = |name: &str| {
            let prefix = format!("#define TORCH_VERSION_{name} ");
            text.lines().find_map(|line| line.strip_prefix(&prefix))
        };
        Some(format!("{}.{}.{}", part("MAJOR")?, part("MINOR")?, part("PATCH")?))
    })
}

fn main() {
    println!("cargo::rerun-if-env-changed=LIBTORCH");
    let folder = PathBuf::from(env::var_os("LIBTORCH").unwrap_or_default());
    let found = installed_version(&folder);
    if found.as_deref() != Some(VERSION) {
        let holds = found.map_or("no libtorch".into(), |version| format!("libtorch {version}"));
        println!(
            "cargo::error=prooflog needs libtorch {VERSION}, and LIBTORCH ({}) holds {holds}. \
             In a checkout, run `make libtorch`. For `cargo install`, first run \
             `export LIBTORCH=$(python3 '{}/../scripts/libtorch.py')`, which fetches it once.",
            folder.display(),
            env!("CARGO_MANIFEST_DIR")
        );
        return;
    }
    let lib = folder.join("lib");
    let lib = lib.canonicalize().unwrap_or(lib);
    println!("cargo::rustc-env=PROOFLOG_LIBTORCH_VERSION={VERSION}");
    if env::var("CARGO_CFG_TARGET_OS").as_deref() == Ok("linux") {
        // RPATH, unlike RUNPATH, also serves the libraries that libtorch itself needs.
        println!("cargo::rustc-link-arg=-Wl,--disable-new-dtags,-rpath,$ORIGIN/../lib/prooflog");
        if lib.join("libtorch_cuda.so").exists() {
            // Nothing names a symbol of it, so the linker would drop it and CUDA with it.
            println!("cargo::rustc-link-arg=-Wl,--no-as-needed,-ltorch_cuda,--as-needed");
        }
    }
    println!("cargo::rustc-link-arg=-Wl,-rpath,{}", lib.display());
}
