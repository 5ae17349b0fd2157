//! Tells the tests where libtorch is.

#[path = "../libtorch/rpath.rs"]
mod rpath;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    rpath::main();
    if std::env::var("CARGO_CFG_TARGET_OS").as_deref() == Ok("linux") {
        // tests/placement.rs replaces one function of tch's shim.
        println!("cargo::rustc-link-arg-tests=-Wl,--allow-multiple-definition");
    }
}
