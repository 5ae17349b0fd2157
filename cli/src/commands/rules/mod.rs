//! `prooflog rules`: the ways of getting rules from data.

mod mine;

use anyhow::Result;

use crate::exit::Exit;

/// Find rules in data
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog rules mine my-graph --max-length 3")]
pub struct Args {
    #[command(subcommand)]
    command: RulesCommand,
}

#[derive(clap::Subcommand)]
enum RulesCommand {
    Mine(mine::Args),
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        match self.command {
            RulesCommand::Mine(args) => args.run(),
        }
    }
}
