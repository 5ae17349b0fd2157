//! `prooflog check`: replaying stored proofs against a program or a TPTP problem.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use prooflog_logic::{Budget, CheckError, PROOF_FORMAT, Program, Proof, ProofSet, Query};
use prooflog_theorems::{ProofError, REFUTATION_FORMAT, Refutation, is_problem_file};
use serde_json::Value;

use super::datalog;
use crate::Checker;
use crate::exit::{Exit, note};
use crate::input::ProgramArgs;
use crate::options::BudgetArgs;

/// Replay the proofs that `prove`, `predict` or `datalog` wrote as JSON against a program or a TPTP problem
#[derive(clap::Args)]
#[command(after_help = "Example:\n  prooflog check proof.json examples/family.pl")]
pub struct Args {
    /// The proofs
    #[arg(value_name = "PROOF.json")]
    proof: PathBuf,
    /// Prolog programs, fact, triple and rule files, dataset folders, the run folder that made the proofs, or a TPTP problem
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

/// `?(a,b)` asks for any relation, and is no goal of a program. Each of its proofs stands for its own answer.
fn by_goal(set: &ProofSet) -> Vec<ProofSet> {
    let is_open = set.goal.starts_with("?(") && set.proofs.iter().any(|proof| !proof.answer.starts_with("?("));
    let alone = |proof: &Proof| ProofSet::exact(proof.answer.clone(), set.probability, vec![proof.clone()]);
    if is_open { set.proofs.iter().map(alone).collect() } else { vec![set.clone()] }
}

fn not_proofs(path: &Path) -> String {
    format!("{}: this is not what `prove --format json` writes", path.display())
}

/// The one JSON value of a text, or an array of them if it has one on each line.
fn documents(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|error| {
        let lines: Option<Vec<Value>> = text.lines().map(|line| serde_json::from_str(line).ok()).collect();
        lines.filter(|lines| !lines.is_empty()).map(Value::Array).ok_or(error)
    })
}

/// The validation and test files of the folders among `files`, if the proofs say that they may rest on those.
fn held_out_files(stored: &Value, files: &[PathBuf]) -> Vec<PathBuf> {
    let sets = stored.as_array().map_or(std::slice::from_ref(stored), Vec::as_slice);
    let is_asked = sets.iter().any(|set| set["held_out_facts"] == true);
    let names = ["valid.txt", "test.txt", "valid.txt.gz", "test.txt.gz"];
    let paths = files.iter().flat_map(|folder| names.map(|name| folder.join(name)));
    paths.filter(|file| is_asked && file.is_file()).collect()
}

/// One set of proofs or an array of them, each with its `answers` if it has any.
fn parse(path: &Path, stored: Value) -> Result<Vec<(ProofSet, Vec<Value>)>> {
    let sets = match stored {
        Value::Array(sets) => sets,
        set => vec![set],
    };
    let read = |set: Value| {
        if let Some(format) = set["format"].as_u64().filter(|&format| format != u64::from(PROOF_FORMAT)) {
            bail!("{}: these proofs have format {format}, and this version reads {PROOF_FORMAT}", path.display())
        }
        let answers = set["answers"].as_array().cloned().unwrap_or_default();
        Ok((serde_json::from_value(set).with_context(|| not_proofs(path))?, answers))
    };
    sets.into_iter().map(read).collect()
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let text = self.read.files.with(|reader| reader.text(&self.proof))?;
        let stored = documents(text.as_str()).with_context(|| not_proofs(&self.proof))?;
        match self.files.iter().find(|file| is_problem_file(file)) {
            _ if stored.get("problem").is_some() => self.check_theorem(stored),
            Some(problem) if stored.get("goal").is_some() => {
                bail!("{} holds proofs of a goal, and {} is a TPTP problem", self.proof.display(), problem.display())
            }
            _ => self.check_goals(stored),
        }
    }

    fn check_theorem(&self, stored: Value) -> Result<Exit> {
        if let Some(format) = stored["format"].as_u64().filter(|&format| format != u64::from(REFUTATION_FORMAT)) {
            bail!(
                "{}: this proof has format {format}, and this version reads {REFUTATION_FORMAT}",
                self.proof.display()
            )
        }
        let proof: Refutation = serde_json::from_value(stored).with_context(|| not_proofs(&self.proof))?;
        let problem = self.read.problem(&self.files)?;
        let mut out = io::stdout().lock();
        let checked = proof.check(&problem);
        match &checked {
            Ok(()) => writeln!(out, "ok: a proof of {}, with the status {}", problem.name(), proof.status)?,
            Err(ProofError::Invalid { .. }) if proof.nodes.is_empty() => {
                writeln!(out, "rejected: the file holds no proof")?
            }
            Err(error) => writeln!(out, "rejected: {}: {error}", problem.name())?,
        }
        Ok(Exit::done_if(checked.is_ok()))
    }

    fn check_goals(&self, stored: Value) -> Result<Exit> {
        let held_out = held_out_files(&stored, &self.files);
        let mut sets = parse(&self.proof, stored)?;
        // A ranking may hold answers that claim no proof. It passes if it has some, and they hold.
        if sets.iter().any(|(set, _)| !set.proofs.is_empty()) {
            sets.retain(|(set, answers)| !set.proofs.is_empty() || !answers.is_empty());
        }
        let program = match sets.iter().any(|(set, _)| set.least_model) {
            true => datalog::load(&self.read, &self.files)?,
            false => self.read.program(&[&self.files[..], &held_out].concat())?,
        };
        let (mut checker, mut out) = (Checker::new(&program, self.budget.budget()), io::stdout().lock());
        let mut passed = !sets.is_empty();
        for (set, answers) in &sets {
            for answer in answers.iter().filter(|answer| !is_backed(&program, answer, set)) {
                passed = false;
                writeln!(out, "rejected: the answer {} claims a proof that the file does not hold", answer["answer"])?;
            }
        }
        for set in sets.iter().flat_map(|(set, _)| by_goal(set)) {
            match checker.check(&set)? {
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
        if passed && !held_out.is_empty() {
            note("held-out facts counted as facts, as the proofs ask");
        }
        if sets.is_empty() {
            writeln!(out, "rejected: the file holds no proof")?;
        }
        Ok(Exit::done_if(passed))
    }
}
