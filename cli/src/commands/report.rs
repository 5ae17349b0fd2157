//! `prooflog report`.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use prooflog_agent::{Metrics, ReportContents, Run};
use prooflog_datasets::Split;

use crate::exit::Exit;
use crate::options::{MachineArgs, split_parser};
use crate::progress::Display;
use crate::report::{Report, TITLE};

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
        ensure!(may_replace(&path), "{}: this is not a report; choose another file with --out", path.display());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), "{}: there is no such folder", folder.display());
        fs::write(&path, self.page(&run)?).with_context(|| path.display().to_string())?;
        writeln!(io::stdout(), "{}", path.display())?;
        Ok(Exit::Done)
    }

    fn page(&self, run: &Run) -> Result<Vec<u8>> {
        let (metrics, recipe, mut display) = (Metrics::load(run)?, run.read("recipe.toml")?, Display::default());
        let mut findings = ReportContents::default();
        if !self.curves_only {
            let trained =
                self.machine.open(run.path()).context("cannot measure the run (--curves-only needs no weights)")?;
            findings = trained.findings(self.split, self.queries, &mut |progress| display.show(progress))?;
        }
        let (recipe, mut page) = (String::from_utf8_lossy(&recipe), Vec::new());
        let report = Report {
            manifest: run.manifest(),
            recipe: &recipe,
            metrics: &metrics,
            split: self.split,
            findings: &findings,
        };
        report.write(&mut page)?;
        Ok(page)
    }
}

/// Whether the path holds nothing, or an earlier report.
fn may_replace(path: &Path) -> bool {
    if !path.metadata().is_ok_and(|file| file.len() > 0) {
        return true;
    }
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start)).is_ok()
        && String::from_utf8_lossy(&start).contains(&format!("<title>{TITLE}"))
}
