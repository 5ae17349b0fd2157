//! `prooflog check`: replaying stored proofs against a program.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use prooflog_logic::{Budget, CheckError, PROOF_FORMAT, Program, ProofSet, Query};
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

/// Whether `proved` is `claimed`, or a ground instance of it, as when a chain's proof names the entities between.
fn is_instance(program: &Program, claimed: &str, proved: &str) -> bool {
    let terms = program.terms();
    let unifies = || {
        let [claimed, proved] = [program.query(claimed).ok()?.term(), program.query(proved).ok()?.term()];
        let same = Query::from_term(terms, terms.compound(terms.symbol("="), &[claimed, proved])).ok()?;
        program.solve(&same, Budget::default()).next()?.ok().filter(|_| proved.is_ground())
    };
    claimed == proved || unifies().is_some()
}

/// Whether the set holds the proofs that an entry of `predict`'s `answers` claims.
fn is_backed(program: &Program, answer: &Value, set: &ProofSet) -> bool {
    let positions = answer["proofs"].as_array().map_or(&[][..], Vec::as_slice);
    let holds = |position: &Value| {
        let proof = position.as_u64().and_then(|position| set.proofs.get(position as usize));
        proof
            .zip(answer["answer"].as_str())
            .is_some_and(|(proof, claimed)| is_instance(program, claimed, &proof.answer))
    };
    let claims_none = matches!(answer["basis"].as_str(), Some("prior" | "none"));
    if positions.is_empty() { claims_none } else { positions.iter().all(holds) }
}

/// One set of proofs or an array of them, each with its `answers` if it has any.
fn parse(path: &Path, text: &str) -> Result<Vec<(ProofSet, Vec<Value>)>> {
    let not_proofs = || format!("{}: this is not what `prove --format json` writes", path.display());
    let sets = match serde_json::from_str(text).with_context(not_proofs)? {
        Value::Array(sets) => sets,
        set => vec![set],
    };
    let read = |set: Value| {
        if let Some(format) = set["format"].as_u64().filter(|&format| format != u64::from(PROOF_FORMAT)) {
            bail!("{}: these proofs have format {format}, and this version reads {PROOF_FORMAT}", path.display())
        }
        let answers = set["answers"].as_array().cloned().unwrap_or_default();
        Ok((serde_json::from_value(set).with_context(not_proofs)?, answers))
    };
    sets.into_iter().map(read).collect()
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let mut sets = parse(&self.proof, self.read.files.with(|reader| reader.text(&self.proof))?.as_str())?;
        // A ranking may hold answers that claim no proof. It passes if it has some, and they hold.
        if sets.iter().any(|(set, _)| !set.proofs.is_empty()) {
            sets.retain(|(set, answers)| !set.proofs.is_empty() || !answers.is_empty());
        }
        let program = match sets.iter().any(|(set, _)| set.least_model) {
            true => datalog::load(&self.read, &self.files)?,
            false => self.read.program(&self.files)?,
        };
        let (mut checker, mut out) = (datalog::Checker::new(&program, self.budget.budget()), io::stdout().lock());
        let mut passed = !sets.is_empty();
        for (set, answers) in &sets {
            for answer in answers.iter().filter(|answer| !is_backed(&program, answer, set)) {
                passed = false;
                writeln!(out, "rejected: the answer {} claims a proof that the file does not hold", answer["answer"])?;
            }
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
