//! `prooflog rules`: the ways of getting rules from data.

mod discover;
mod graph;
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
    Discover(discover::Args),
    Learn(graph::Learn),
    Apply(graph::Apply),
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        match self.command {
            RulesCommand::Mine(args) => args.run(),
            RulesCommand::Discover(args) => args.run(),
            RulesCommand::Learn(args) => args.run(),
            RulesCommand::Apply(args) => args.run(),
        }
    }
}
