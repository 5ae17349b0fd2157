//! The build script of every crate whose executables link libtorch: records the library folder in them, so that they
//! run without `LD_LIBRARY_PATH`. Cargo does not pass a linker argument on from a dependency.

use std::env;
use std::path::PathBuf;

/// Prints the linker's arguments.
pub fn main() {
    println!("cargo::rerun-if-changed=../libtorch/rpath.rs");
    let lib = PathBuf::from(env::var_os("DEP_PROOFLOG_LIBTORCH_LIB").expect("the crate depends on prooflog-libtorch"));
    if env::var("CARGO_CFG_TARGET_OS").as_deref() == Ok("linux") {
        // RPATH, unlike RUNPATH, also serves the libraries that libtorch itself needs.
        println!("cargo::rustc-link-arg=-Wl,--disable-new-dtags,-rpath,$ORIGIN/../lib/prooflog");
        if lib.join("libtorch_cuda.so").exists() {
            // Nothing names a symbol of it, so the linker would drop it and CUDA with it.
            println!("cargo::rustc-link-arg=-Wl,--no-as-needed,-ltorch_cuda,--as-needed");
        }
    } else {
        // macOS calls the executable's folder by this name.
        println!("cargo::rustc-link-arg=-Wl,-rpath,@loader_path/../lib/prooflog");
    }
    println!("cargo::rustc-link-arg=-Wl,-rpath,{}", lib.display());
}
