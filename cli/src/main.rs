//! The `prooflog` binary.

#[cfg(all(feature = "libtorch", target_os = "linux", target_env = "gnu"))]
mod early;

fn main() -> std::process::ExitCode {
    prooflog::run(std::env::args_os()).into()
}
