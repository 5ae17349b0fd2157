//! Gets libtorch from `scripts/libtorch.py`, compiles the shim in torch-sys's sources, and links the two.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The environment variables that decide which libtorch is used.
const SETTINGS: [&str; 3] = ["LIBTORCH", "XDG_CACHE_HOME", "PROOFLOG_LIBTORCH_FLAVOUR"];

fn output(command: &mut Command) -> Result<String, String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|error| format!("could not run {program}: {error}"))?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).trim_end().into()),
        false => Err(String::from_utf8_lossy(&output.stderr).into()),
    }
}

/// The folder of the shim's sources.
fn shim() -> Result<PathBuf, String> {
    let [cargo, target] = ["CARGO", "TARGET"].map(|name| env::var_os(name).unwrap_or_default());
    let json = output(Command::new(cargo).args(["metadata", "--format-version=1", "--filter-platform"]).arg(target))?;
    let metadata: serde_json::Value = serde_json::from_str(&json).map_err(|error| error.to_string())?;
    let package = metadata["packages"].as_array().into_iter().flatten().find(|package| package["name"] == "torch-sys");
    let manifest = package.and_then(|package| package["manifest_path"].as_str()).ok_or("torch-sys was not found")?;
    Ok(Path::new(manifest).with_file_name("libtch"))
}

fn compile(libtorch: &Path) -> Result<(), String> {
    // As one file, since reading libtorch's headers takes half as long as all the rest.
    let source = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join("shim.cpp");
    fs::write(&source, "#include \"torch_api.cpp\"\n#include \"torch_api_generated.cpp\"\n")
        .map_err(|error| format!("{}: {error}", source.display()))?;
    cc::Build::new()
        .cpp(true)
        .std("c++20")
        .warnings(false)
        // The shim only forwards calls, and takes minutes longer to compile when optimised further.
        .opt_level(1)
        .debug(false)
        .includes(["include", "include/torch/csrc/api/include"].map(|folder| libtorch.join(folder)))
        .define("_GLIBCXX_USE_CXX11_ABI", "1")
        .define("GLOG_USE_GLOG_EXPORT", None)
        // agent/tests/placement.rs replaces one of its functions, which must therefore not be inlined.
        .flag_if_supported("-fsemantic-interposition")
        .include(shim()?)
        .file(source)
        // The crates that call it do not depend on this one, so they may come later on the linker's command line.
        .link_lib_modifier("+whole-archive")
        .try_compile("tch")
        .map_err(|error| format!("prooflog needs a C++20 compiler: {error}"))
}

fn build() -> Result<(), String> {
    SETTINGS.iter().for_each(|name| println!("cargo::rerun-if-env-changed={name}"));
    let python = env::var_os("PYTHON").unwrap_or(if cfg!(windows) { "python" } else { "python3" }.into());
    let script = |flags: &[&str]| output(Command::new(&python).arg("../scripts/libtorch.py").args(flags));
    println!("cargo::rustc-env=PROOFLOG_LIBTORCH_VERSION={}", script(&["--version"])?);
    let libtorch = PathBuf::from(script(&[])?);
    let lib = libtorch.join("lib").canonicalize().map_err(|error| format!("{}: {error}", libtorch.display()))?;
    // `make` runs the script first, which rewrites this file if a driver has come or gone since the last build.
    let flavour = PathBuf::from(script(&["--watch"])?);
    for path in [Path::new("../scripts/libtorch.py"), &lib, &flavour].into_iter().filter(|path| path.exists()) {
        println!("cargo::rerun-if-changed={}", path.display());
    }
    println!("cargo::metadata=lib={}", lib.display());
    // Clippy links nothing.
    if !env::var("RUSTC_WORKSPACE_WRAPPER").is_ok_and(|wrapper| wrapper.contains("clippy-driver")) {
        compile(&libtorch)?;
    }
    println!("cargo::rustc-link-search=native={}", lib.display());
    ["torch_cpu", "torch", "c10"].iter().for_each(|name| println!("cargo::rustc-link-lib={name}"));
    Ok(())
}

fn main() {
    build().unwrap_or_else(|message| message.lines().for_each(|line| println!("cargo::error={line}")));
}
