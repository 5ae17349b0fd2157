//! `prooflog query`: plain Prolog.

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use prooflog_logic::{SolveError, SolveErrorKind};

use crate::exit::{Exit, note};
use crate::input::ProgramArgs;
use crate::options::BudgetArgs;

/// Run a goal as plain Prolog, and print each answer
///
/// Here alone a program may write, assert and retract.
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
        let out = Arc::new(Mutex::new(BufWriter::new(io::stdout())));
        let lock = || out.lock().unwrap_or_else(PoisonError::into_inner);
        let mut answers = program.solve(&query, self.budget.budget()).writing_to(out.clone());
        let mut count = 0;
        while self.limit.is_none_or(|limit| count < limit)
            && let Some(answer) = answers.next()
        {
            let answer = answer.map_err(with_cause)?;
            writeln!(lock(), "{}", program.terms().display(answer).with_numbered_variables())?;
            let conditions = answers.conditions();
            if !conditions.is_empty() {
                lock().flush()?;
                note(format_args!(
                    "  provided that {}",
                    program.terms().display(program.terms().conjunction(&conditions))
                ));
            }
            count += 1;
        }
        lock().flush()?;
        if let Some(code) = answers.halted() {
            return Ok(Exit::done_if(code == 0));
        }
        if count == 0 {
            note("no answer");
        }
        Ok(Exit::done_if(count > 0))
    }
}

/// A failure to write is reported as any other, so that a closed pipe is no error.
fn with_cause(error: SolveError) -> anyhow::Error {
    match error.kind() {
        &SolveErrorKind::Output(kind) => anyhow::Error::new(io::Error::from(kind)).context("cannot write the output"),
        _ => error.into(),
    }
}
