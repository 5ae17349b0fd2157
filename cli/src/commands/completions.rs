//! `prooflog completions`.

use std::io::{self, Write};

use anyhow::Result;
use clap::CommandFactory;

use crate::exit::Exit;

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog completions bash > ~/.local/share/bash-completion/completions/prooflog")]
pub struct Args {
    shell: clap_complete::Shell,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        // Into memory first, since the generator panics if a write fails.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut crate::Cli::command(), "prooflog", &mut script);
        io::stdout().write_all(&script)?;
        Ok(Exit::Done)
    }
}
