//! `prooflog query`: plain Prolog.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::exit::{Exit, note};
use crate::input::ProgramArgs;
use crate::options::BudgetArgs;

/// Run a goal as plain Prolog, and print each answer
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog query examples/family.pl --goal 'ancestor(ann, X)'")]
pub struct Args {
    /// Prolog programs, fact, triple and rule files, or dataset folders
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The goal
    #[arg(long, allow_hyphen_values = true)]
    goal: String,
    /// Stop after this many answers
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    limit: Option<u64>,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    read: ProgramArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let program = self.read.program(&self.files)?;
        let query = program.query(&self.goal).context("in --goal")?;
        let (mut out, mut found) = (BufWriter::new(io::stdout().lock()), false);
        for answer in program.solve(&query, self.budget.budget()).take(self.limit.map_or(usize::MAX, |n| n as usize)) {
            writeln!(out, "{}", program.terms().display(answer?))?;
            found = true;
        }
        out.flush()?;
        if !found {
            note("no answer");
        }
        Ok(Exit::done_if(found))
    }
}
