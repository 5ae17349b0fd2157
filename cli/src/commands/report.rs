//! `prooflog report`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use prooflog_datasets::Split;
use prooflog_experiment::{ReportContents, Run};

use crate::exit::Exit;
use crate::options::{MachineArgs, split_parser};
use crate::progress::Display;
use crate::report;

/// Write one offline page about a run: learning curves, figures, rules and proofs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog report runs/out/demo --out demo.html")]
pub struct Args {
    /// The run folder
    run: PathBuf,
    /// The page to write, or - for stdout [default: report.html in the run folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The split to measure and list
    #[arg(long, default_value = "test", value_parser = split_parser())]
    split: Split,
    /// The most queries to list with their proofs, spread evenly over the split
    #[arg(long, value_name = "N", default_value_t = 1000)]
    queries: usize,
    /// Measure nothing, and show only the training so far; this works on a run that has not finished
    #[arg(long)]
    curves_only: bool,
    #[command(flatten)]
    machine: MachineArgs,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let run = Run::open(&self.run)?;
        let path = self.out.clone().unwrap_or_else(|| self.run.join("report.html"));
        if path == Path::new("-") {
            io::stdout().write_all(&self.page(&run)?)?;
            return Ok(Exit::Done);
        }
        report::check_destination(&path)?;
        fs::write(&path, self.page(&run)?).with_context(|| path.display().to_string())?;
        writeln!(io::stdout(), "{}", path.display())?;
        Ok(Exit::Done)
    }

    fn page(&self, run: &Run) -> Result<Vec<u8>> {
        let mut display = Display::default();
        let mut findings = ReportContents::default();
        if !self.curves_only {
            let trained =
                self.machine.open(run.path()).context("cannot measure the run (--curves-only needs no weights)")?;
            findings = trained.findings(self.split, self.queries, &mut |progress| display.show(progress))?;
        }
        Ok(report::page(run, self.split, &findings)?)
    }
}
