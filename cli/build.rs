//! Tells the binary where libtorch is, if it links that.

#[cfg(feature = "libtorch")]
#[path = "../libtorch/rpath.rs"]
mod rpath;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "libtorch")]
    rpath::main();
}
