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

/// Whether an entry of `predict`'s `answers` claims a proof that the set does not hold for it.
fn is_unbacked(answer: &Value, set: &ProofSet) -> bool {
    let (text, claimed) = (answer["answer"].as_str(), answer["proofs"].as_array().map_or(&[][..], Vec::as_slice));
    let proved = |position: &Value| Some(&*set.proofs.get(position.as_u64()? as usize)?.answer);
    (claimed.is_empty() && answer["basis"] != "prior") || claimed.iter().any(|position| proved(position) != text)
}

/// One set of proofs or an array of them, and the answers that they do not back.
fn parse(path: &Path, text: &str) -> Result<(Vec<ProofSet>, Vec<String>)> {
    let not_proofs = || format!("{}: this is not what `prove --format json` writes", path.display());
    let stored = match serde_json::from_str(text).with_context(not_proofs)? {
        Value::Array(sets) => sets,
        set => vec![set],
    };
    let (mut sets, mut unbacked) = (Vec::new(), Vec::new());
    for set in stored {
        if let Some(format) = set["format"].as_u64().filter(|&format| format != u64::from(PROOF_FORMAT)) {
            bail!("{}: these proofs have format {format}, and this version reads {PROOF_FORMAT}", path.display())
        }
        let answers = set["answers"].as_array().cloned().unwrap_or_default();
        let set = serde_json::from_value(set).with_context(not_proofs)?;
        unbacked.extend(
            answers.iter().filter(|answer| is_unbacked(answer, &set)).map(|answer| answer["answer"].to_string()),
        );
        sets.push(set);
    }
    Ok((sets, unbacked))
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let (mut sets, unbacked) =
            parse(&self.proof, self.read.files.with(|reader| reader.text(&self.proof))?.as_str())?;
        // A ranking may hold answers that claim no proof. It passes if it has some, and they hold.
        if sets.iter().any(|set| !set.proofs.is_empty()) {
            sets.retain(|set| !set.proofs.is_empty());
        }
        let program = match sets.iter().any(|set| set.least_model) {
            true => datalog::load(&self.read, &self.files)?,
            false => self.read.program(&self.files)?,
        };
        let (mut checker, mut out) = (datalog::Checker::new(&program, self.budget.budget()), io::stdout().lock());
        let mut passed = !sets.is_empty() && unbacked.is_empty();
        for answer in unbacked {
            writeln!(out, "rejected: the answer {answer} claims a proof that the file does not hold")?;
        }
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
