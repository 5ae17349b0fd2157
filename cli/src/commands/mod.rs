//! One module for each command.

mod abduce;
mod bench;
mod check;
mod completions;
mod data;
mod datalog;
mod eval;
mod mln;
mod predict;
mod prove;
mod query;
mod report;
mod rules;
mod train;

use crate::exit::Exit;

#[derive(clap::Subcommand)]
pub enum Command {
    Train(train::Args),
    Eval(eval::Args),
    Predict(predict::Args),
    Prove(prove::Args),
    Check(check::Args),
    Query(query::Args),
    Datalog(datalog::Args),
    Abduce(abduce::Args),
    Rules(rules::Args),
    Mln(mln::Args),
    Report(report::Args),
    Data(data::Args),
    Bench(bench::Args),
    Completions(completions::Args),
}

impl Command {
    #[cfg(feature = "libtorch")]
    pub fn run(self) -> anyhow::Result<Exit> {
        let advice = match self {
            Command::Train(_) => "The last checkpoint is intact, and --resume goes on from it, on any --device",
            _ => "If a GPU is at fault, --device cpu does without it",
        };
        crate::failure::caught(advice, || self.dispatch())
    }

    #[cfg(not(feature = "libtorch"))]
    pub fn run(self) -> anyhow::Result<Exit> {
        self.dispatch()
    }

    fn dispatch(self) -> anyhow::Result<Exit> {
        match self {
            Command::Train(args) => args.run(),
            Command::Eval(args) => args.run(),
            Command::Predict(args) => args.run(),
            Command::Prove(args) => args.run(),
            Command::Check(args) => args.run(),
            Command::Query(args) => args.run(),
            Command::Datalog(args) => args.run(),
            Command::Abduce(args) => args.run(),
            Command::Rules(args) => args.run(),
            Command::Mln(args) => args.run(),
            Command::Report(args) => args.run(),
            Command::Data(args) => args.run(),
            Command::Bench(args) => args.run(),
            Command::Completions(args) => args.run(),
        }
    }
}
