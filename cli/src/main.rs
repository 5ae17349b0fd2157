//! The `prooflog` command: arguments, progress and rendering. The algorithms live in the other crates.

mod commands;
mod download;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod early;
mod exit;
mod input;
mod memory;
mod options;
mod output;
mod progress;
mod render;
mod report;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::commands::Command;

/// A neural-guided prover that answers with a probability and a proof that can be checked.
#[derive(Parser)]
#[command(name = "prooflog", version, after_help = HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const HELP: &str = "\
Example:
  prooflog train demo

Exit codes: 0 done, 1 the answer is no, 2 bad usage or input, 3 a limit was reached.";

/// The parser, with a `--version` that says what this build can use on this machine.
fn parser() -> clap::Command {
    let (version, libtorch) = (env!("CARGO_PKG_VERSION"), prooflog_agent::LIBTORCH_VERSION);
    // Asking for the devices starts the CUDA driver, which no other path should wait for.
    if !std::env::args_os().any(|argument| argument == "--version") {
        return Cli::command();
    }
    let devices = prooflog_agent::devices().join(", ");
    Cli::command().long_version(&*format!("{version}\nlibtorch {libtorch}\ndevices: {devices}").leak())
}

fn main() -> ExitCode {
    memory::keep_freed();
    let cli = Cli::from_arg_matches(&parser().get_matches()).unwrap_or_else(|error| error.exit());
    exit::report(cli.command.run()).into()
}
