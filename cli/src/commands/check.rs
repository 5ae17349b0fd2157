//! `prooflog check`: replaying stored proofs against a program.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use prooflog_logic::{CheckError, PROOF_FORMAT, ProofSet};
use serde_json::Value;

use super::datalog;
use crate::exit::Exit;
use crate::input::ProgramArgs;
use crate::options::BudgetArgs;

/// Replay the proofs that `prove`, `predict` or `datalog` wrote as JSON against a program
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog check proof.json examples/family.pl")]
pub struct Args {
    /// The proofs
    #[arg(value_name = "PROOF.json")]
    proof: PathBuf,
    /// Prolog programs, fact, triple and rule files, dataset folders, or the run folder that made the proofs
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    budget: BudgetArgs,
    #[command(flatten)]
    read: ProgramArgs,
}

/// One set of proofs, or an array of them.
fn parse(path: &Path, text: &str) -> Result<Vec<ProofSet>> {
    let not_proofs = || format!("{}: this is not what `prove --format json` writes", path.display());
    let sets = match serde_json::from_str(text).with_context(not_proofs)? {
        Value::Array(sets) => sets,
        set => vec![set],
    };
    let read = |set: Value| match set["format"].as_u64() {
        Some(format) if format != u64::from(PROOF_FORMAT) => {
            bail!("{}: these proofs have format {format}, and this version reads {PROOF_FORMAT}", path.display())
        }
        _ => serde_json::from_value(set).with_context(not_proofs),
    };
    sets.into_iter().map(read).collect()
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let mut sets = parse(&self.proof, self.read.files.with(|reader| reader.text(&self.proof))?.as_str())?;
        // A ranking may hold answers that claim no proof. It passes if it has some, and they hold.
        if sets.iter().any(|set| !set.proofs.is_empty()) {
            sets.retain(|set| !set.proofs.is_empty());
        }
        let program = match sets.iter().any(|set| set.least_model) {
            true => datalog::load(&self.read, &self.files)?,
            false => self.read.program(&self.files)?,
        };
        let (mut checker, mut out) = (datalog::Checker::new(&program, self.budget.budget()), io::stdout().lock());
        let mut passed = !sets.is_empty();
        for set in &sets {
            match checker.check(set)? {
                Ok(()) => {
                    let count = set.proofs.len();
                    writeln!(out, "ok: {count} proof{} of {}", if count == 1 { "" } else { "s" }, set.goal)?;
                }
                Err(limit @ CheckError::Limit(_)) => return Err(limit.into()),
                Err(error) => {
                    passed = false;
                    writeln!(out, "rejected: {}: {error}", set.goal)?;
                }
            }
        }
        if sets.is_empty() {
            writeln!(out, "rejected: the file holds no proof")?;
        }
        Ok(Exit::done_if(passed))
    }
}
