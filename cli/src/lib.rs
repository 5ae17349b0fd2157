//! The `prooflog` command: arguments, progress and rendering. The algorithms live in the other crates.
//!
//! [`run`] is the whole command. The rest is what the Python package shares with it. Without the feature `libtorch`
//! there is no C++ to compile, and the only trainer is `kg`.
//!
//! ```
//! let code = prooflog::run(["prooflog", "query", "../examples/family.pl", "--goal", "ancestor(ann, X)"]);
//! assert_eq!(code, 0);
//! ```

mod checker;
mod commands;
mod download;
mod exit;
#[cfg(feature = "libtorch")]
mod failure;
mod input;
mod memory;
mod options;
mod output;
mod progress;
pub mod render;
pub mod report;
pub mod trainers;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::{CommandFactory, FromArgMatches, Parser};

pub use crate::checker::Checker;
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

Exit codes: 0 done, 1 the answer is no, 2 bad usage or input, 3 a limit was reached, 4 libtorch failed.";

/// Runs the command with these arguments, of which the first is its name, and gives the exit code.
///
/// It acts as the owner of the process: it writes to stdout and stderr, sizes the thread pools, and takes over Ctrl-C
/// while it trains.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    memory::keep_freed();
    let code = match parse(arguments.into_iter().map(Into::into).collect()) {
        Ok(cli) => exit::report(cli.command.run()),
        // Help and the version come this way too.
        Err(message) => {
            let _ = message.print();
            if message.use_stderr() { 2 } else { 0 }
        }
    };
    let _ = io::stdout().flush();
    code
}

fn parse(arguments: Vec<OsString>) -> Result<Cli, clap::Error> {
    let mut parser = Cli::command();
    // Asking for the devices starts the CUDA driver, which no other path should wait for.
    if arguments.get(1).is_some_and(|first| first == "--version") {
        parser = parser.long_version(&*format!("{}\n{}", env!("CARGO_PKG_VERSION"), trainers::abilities()).leak());
    }
    Cli::from_arg_matches(&parser.try_get_matches_from(arguments)?)
}
